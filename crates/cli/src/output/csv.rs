//! Prices as CSV. The columns are fixed, since the header goes out before the book has been read.

use prezzo::{Record, Value};

use super::{Printer, printable};

/// `other` holds, as JSON, the figures that have no column of their own.
#[rustfmt::skip]
const COLUMNS: [&str; 25] = [
    "id", "price", "error_estimate", "standard_error", "method",
    "clean_price", "accrued", "par_spread", "protection_leg", "premium_leg",
    "greeks.delta", "greeks.gamma", "greeks.theta", "greeks.vega", "greeks.rho",
    "checks.0.method", "checks.0.price", "checks.0.error_estimate",
    "checks.1.method", "checks.1.price", "checks.1.error_estimate", "consistent",
    "other", "warnings", "error",
];

#[derive(Default)]
pub struct Csv {
    has_header: bool,
}

impl Printer for Csv {
    fn render(&mut self, results: Vec<Record>) -> String {
        let header =
            (!std::mem::replace(&mut self.has_header, true)).then(|| COLUMNS.map(String::from));
        let mut writer = csv::Writer::from_writer(Vec::new());
        // Writing to memory cannot fail.
        let _ = header
            .into_iter()
            .chain(results.into_iter().map(row))
            .try_for_each(|row| writer.write_record(row));
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }
}

fn row(result: Record) -> [String; COLUMNS.len()] {
    let (mut cells, mut other) = (COLUMNS.map(|_| String::new()), Record::default());
    let column = |name: &str| COLUMNS.iter().position(|column| *column == name);
    for (name, value) in result.flattened().iter() {
        match column(name) {
            Some(index) => cells[index] = cell(value),
            None => other.push(name.to_owned(), value.clone()),
        }
    }
    if let Some(index) = column("other").filter(|_| !other.is_empty()) {
        cells[index] = cell(&other.into());
    }
    cells
}

/// A spreadsheet would run text that starts like a formula; a leading apostrophe keeps it text.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Text(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("'{}", printable(text))
        }
        other => printable(&other.to_string()).into_owned(),
    }
}
