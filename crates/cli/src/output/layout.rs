//! Aligned columns, and numbers for people to read.

use prezzo::{Record, Value};
use unicode_width::UnicodeWidthStr;

use super::printable;

/// A longer cell runs over, so that it does not widen every other row.
const WIDEST_COLUMN: usize = 48;

/// The widths of a table's columns, which only grow. Numbers line up on their decimal points.
#[derive(Default)]
pub struct Layout {
    /// The room left of the decimal point, and from it on.
    widths: Vec<(usize, usize)>,
}

fn halves(cell: &str) -> (usize, usize) {
    let whole =
        if cell.parse::<f64>().is_ok() { cell.find(['.', 'e']).unwrap_or(cell.len()) } else { 0 };
    (whole, cell.width() - whole)
}

impl Layout {
    /// Makes room for `row`, whose first cell is a label and never a number.
    pub fn fit(&mut self, row: &[String]) {
        self.widths.resize(self.widths.len().max(row.len()), (0, 0));
        for (column, (cell, width)) in row.iter().zip(&mut self.widths).enumerate() {
            let (left, right) = if column == 0 { (0, cell.width()) } else { halves(cell) };
            *width = (width.0.max(left), width.1.max(right.min(WIDEST_COLUMN)));
        }
    }

    /// A row that has been fitted, with its line end.
    pub fn line(&self, row: &[String]) -> String {
        let mut line = String::new();
        for (cell, &(left, right)) in row.iter().zip(&self.widths) {
            let before = if left > 0 && halves(cell).0 > 0 { left - halves(cell).0 } else { 0 };
            let after = (left + right).saturating_sub(before + cell.width());
            line += &format!("{:before$}{cell}{:after$}  ", "", "");
        }
        line.truncate(line.trim_end().len());
        line + "\n"
    }
}

/// `rows` as a table of its own, with the first row's names as its header.
pub fn table(rows: &[&Record], indent: &str) -> String {
    let Some(first) = rows.first() else { return String::new() };
    let header: Vec<String> = first.iter().map(|(name, _)| name.replace('_', " ")).collect();
    let cells = |row: &&Record| {
        first.iter().map(|(name, _)| row.get(name).map(shown).unwrap_or_default()).collect()
    };
    let lines: Vec<Vec<String>> = [header].into_iter().chain(rows.iter().map(cells)).collect();
    let mut layout = Layout::default();
    lines.iter().for_each(|line| layout.fit(line));
    lines.iter().map(|line| format!("{indent}{}", layout.line(line))).collect()
}

/// The records in a list.
pub fn records(value: &Value) -> Vec<&Record> {
    items(value)
        .iter()
        .filter_map(|item| if let Value::Record(record) = item { Some(record) } else { None })
        .collect()
}

/// The entries of a list; none for any other value.
pub fn items(value: &Value) -> &[Value] {
    if let Value::List(items) = value { items } else { &[] }
}

/// A value in a few characters.
pub fn shown(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::Number(number) => significant(*number),
        Value::List(items) => {
            format!("[{}]", items.iter().map(shown).collect::<Vec<_>>().join(", "))
        }
        Value::Record(record) => fields(record.iter()),
        other => printable(&other.to_string()).into_owned(),
    }
}

/// Names and values, on one line.
pub fn fields<'a>(fields: impl Iterator<Item = (&'a str, &'a Value)>) -> String {
    fields
        .map(|(name, value)| format!("{} {}", name.replace('_', " "), shown(value)))
        .collect::<Vec<_>>()
        .join(", ")
}

/// Seven significant digits, and always the cents.
fn significant(number: f64) -> String {
    match number.abs() {
        0.0 => "0".into(),
        size if !(1e-5..1e15).contains(&size) => format!("{number:.1e}"),
        size => {
            let decimals = (6.0 - size.log10().floor()).max(2.0) as usize;
            format!("{number:.decimals$}").trim_end_matches('0').trim_end_matches('.').to_owned()
        }
    }
}

/// A price with one digit more than its error leaves certain, and the error rounded up.
pub fn price_and_error(result: &Record) -> [String; 2] {
    let number = |name| result.get(name).and_then(Value::as_f64);
    let price = number("price").unwrap_or_default();
    let Some(error) = number("error_estimate") else {
        return [significant(price), "unknown".into()];
    };
    let decimals = (1.0 - error.log10().floor()).clamp(2.0, 10.0) as usize;
    let unit = 10f64.powf(error.log10().floor() - 1.0);
    [
        if price == 0.0 || (1e-7..1e15).contains(&price.abs()) || error > price.abs() {
            format!("{price:.decimals$}")
        } else {
            format!("{price:.4e}")
        },
        if unit > 0.0 { format!("{:.1e}", (error / unit).ceil() * unit) } else { "0".into() },
    ]
}

/// The lines for a result's warnings and its error.
pub fn remarks(result: &Record) -> String {
    let warnings = result
        .get("warnings")
        .map(items)
        .unwrap_or_default()
        .iter()
        .map(|warning| ("warning", warning));
    let all = warnings.chain(result.get("error").map(|error| ("error", error)));
    all.map(|(level, text)| format!("    {level}: {}\n", shown(text))).collect()
}
