//! What CSV files and worksheets share: a header somewhere near the top, then a request a row.

use std::sync::Arc;

use prezzo::{Columns, Notation, Value};

use super::{Content, Place};
use crate::output::remark;

/// How far down the header may stand.
pub const MAX_ROWS_ABOVE: usize = 100;

/// How many rows are read to learn how the file writes numbers and dates.
pub const SAMPLE_ROWS: usize = 1000;

const MAX_COLUMNS: usize = 16_384;

pub const NO_HEADER: &str = "has no header row; name the columns by their fields, as in id, instrument.type, instrument.strike, market.spot";

pub struct Header {
    pub columns: Columns,
    pub notation: Notation,
    names: Vec<String>,
    id_column: Option<usize>,
}

pub fn is_blank(cell: &Value) -> bool {
    match cell {
        Value::Text(text) => text.trim().is_empty(),
        other => *other == Value::Null,
    }
}

/// How many of `cells` name fields, if they make a header row and not a title.
pub fn score(cells: &[Value]) -> Option<usize> {
    let names = || cells.iter().filter(|cell| !is_blank(cell)).map(Value::to_string);
    let known = names().filter(|name| Columns::is_column(name)).count();
    let has_path = names().any(|name| name.contains('.') && Columns::is_column(&name));
    (known >= 2 && has_path).then_some(known)
}

/// Warns of a row above the `header` that is too full to be a title, as sorting can leave one.
pub fn warn_if_trade(place: &Place, cells: &[Value], header: &[Value]) {
    let filled = |cells: &[Value]| cells.iter().filter(|cell| !is_blank(cell)).count();
    if filled(cells) > (filled(header) / 3).max(4) {
        remark("warning", &format!("{place} is above the header, and is passed over"));
    }
}

impl Header {
    /// `sample` holds the first rows below the header.
    pub fn new<'a>(
        cells: &[Value],
        sample: impl Iterator<Item = &'a [Value]>,
    ) -> Result<Arc<Self>, String> {
        if cells.len() > MAX_COLUMNS {
            return Err(format!("has more than {MAX_COLUMNS} columns"));
        }
        let names: Vec<String> = cells
            .iter()
            .map(|cell| if is_blank(cell) { String::new() } else { cell.to_string() })
            .collect();
        let columns = Columns::new(&names).map_err(|error| format!("in the header, {error}"))?;
        let id_column = names.iter().position(|name| name.trim().eq_ignore_ascii_case("id"));
        let texts =
            sample.flat_map(|row| row.iter().enumerate()).filter_map(|(column, cell)| match cell {
                Value::Text(text) if Some(column) != id_column => Some(text.as_str()),
                _ => None,
            });
        Ok(Arc::new(Self { columns, notation: Notation::inferred(texts), names, id_column }))
    }

    pub fn width(&self) -> usize {
        self.names.len()
    }

    /// What a row holds; `None` if it is empty or repeats the header.
    pub fn content(self: &Arc<Self>, cells: Vec<Value>) -> Option<Content> {
        let repeats =
            |(cell, name): (&Value, &String)| matches!(cell, Value::Text(text) if text == name);
        if cells.iter().all(is_blank)
            || (cells.len() == self.width() && cells.iter().zip(&self.names).all(repeats))
        {
            return None;
        }
        let is_named = |column: usize| self.names.get(column).is_some_and(|name| !name.is_empty());
        Some(match (0..cells.len()).find(|&column| !is_named(column) && !is_blank(&cells[column])) {
            Some(column) => self.broken(
                &cells,
                format!("column {} has a value but no name; in a CSV file, quote a cell that holds the separator", column + 1),
            ),
            None => Content::Row { header: Arc::clone(self), cells },
        })
    }

    pub fn broken(&self, cells: &[Value], reason: String) -> Content {
        let id = self.id_column.and_then(|column| cells.get(column)).filter(|cell| !is_blank(cell));
        Content::Broken { id: id.cloned().unwrap_or_default(), reason }
    }
}
