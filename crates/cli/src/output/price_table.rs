//! Prices for people: a line a trade, with anything further indented below it.

use prezzo::{Record, Value};

use super::Printer;
use super::layout::{self, Layout, shown};

const IN_THE_ROW: [&str; 4] = ["id", "price", "error_estimate", "method"];

#[derive(Default)]
pub struct PriceTable {
    layout: Layout,
    has_header: bool,
}

impl Printer for PriceTable {
    fn render(&mut self, results: Vec<Record>) -> String {
        let header = ["id", "price", "± error", "method"].map(String::from);
        let rows: Vec<Vec<String>> = results.iter().map(row).collect();
        self.layout.fit(&header);
        rows.iter().for_each(|row| self.layout.fit(row));
        let mut text = if std::mem::replace(&mut self.has_header, true) {
            String::new()
        } else {
            self.layout.line(&header)
        };
        for (row, result) in rows.iter().zip(&results) {
            text += &self.layout.line(row);
            text += &further(result);
        }
        text
    }
}

fn row(result: &Record) -> Vec<String> {
    let id = result.get("id").map(shown).unwrap_or_default();
    match result.get("method") {
        Some(method) => {
            [id].into_iter().chain(layout::price_and_error(result)).chain([shown(method)]).collect()
        }
        None => vec![id, "failed".into()],
    }
}

/// Tables such as a bond's cash flows are left to the other formats.
fn further(result: &Record) -> String {
    let figures = result
        .iter()
        .filter(|(name, value)| !IN_THE_ROW.contains(name) && value.as_f64().is_some());
    let mut lines = vec![layout::fields(figures)];
    lines.extend(result.get("greeks").map(shown));
    for check in result.get("checks").map(layout::records).unwrap_or_default() {
        let [price, error] = layout::price_and_error(check);
        lines.push(format!(
            "check: {price} ± {error} by {}",
            check.get("method").map(shown).unwrap_or_default()
        ));
    }
    if result.get("consistent") == Some(&Value::Bool(false)) {
        lines.push("INCONSISTENT".into());
    }
    let text: String =
        lines.iter().filter(|line| !line.is_empty()).map(|line| format!("    {line}\n")).collect();
    text + &layout::remarks(result)
}
