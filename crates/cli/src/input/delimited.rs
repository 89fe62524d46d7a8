//! CSV and TSV. Lines are split one at a time, because a general CSV reader would let one
//! unclosed quote swallow every trade after it.

use std::sync::Arc;

use prezzo::Value;

use super::header::{self, Header, MAX_ROWS_ABOVE, NO_HEADER, SAMPLE_ROWS};
use super::text::Lines;
use super::{Book, Entry, Place};
use crate::output::remark;

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

/// The most lines over which one row's quoted cells may run.
const MAX_CONTINUATIONS: usize = 200;

pub struct Delimited {
    lines: Lines,
    separator: char,
    header: Arc<Header>,
    has_warned_of_short_row: bool,
}

impl Delimited {
    pub fn new(mut lines: Lines) -> Result<Self, String> {
        let mut above = Vec::new();
        let (separator, names) = loop {
            let line =
                lines.next()?.filter(|line| line.number <= MAX_ROWS_ABOVE).ok_or(NO_HEADER)?;
            let splits =
                SEPARATORS.into_iter().map(|separator| (separator, split(&line.text, separator).0));
            let scored = splits.filter_map(|split| Some((header::score(&split.1)?, split)));
            if let Some((_, best)) = scored.max_by_key(|(score, _)| *score) {
                break best;
            }
            above.push(line);
        };
        for line in above {
            header::warn_if_trade(
                &Place::Line(line.number),
                &split(&line.text, separator).0,
                &names,
            );
        }
        let sample: Vec<Vec<Value>> =
            lines.peek(SAMPLE_ROWS)?.iter().map(|line| split(&line.text, separator).0).collect();
        let header = Header::new(&names, sample.iter().map(Vec::as_slice))?;
        Ok(Self { lines, separator, header, has_warned_of_short_row: false })
    }

    /// The row that `start` begins, if its open quote closes on a later line with no whole row
    /// in between.
    fn continued(&mut self, start: &str) -> Result<Option<Vec<Value>>, String> {
        let mut text = start.to_owned();
        for (index, line) in
            self.lines.peek(MAX_CONTINUATIONS)?.iter().take(MAX_CONTINUATIONS).enumerate()
        {
            let separators = line.text.matches(self.separator).count();
            if separators + 1 >= self.header.width()
                && split(&line.text, self.separator).1
                && !line.text.contains('"')
            {
                break;
            }
            text = text + "\n" + &line.text;
            if let (cells, true) = split(&text, self.separator) {
                let swallows_a_row = |cell: &Value| {
                    cell.to_string().contains('\n')
                        && !cell.to_string().trim().starts_with(['[', '{'])
                        && cell.to_string().matches(self.separator).count() + 1
                            >= self.header.width()
                };
                if cells.len() != self.header.width() || cells.iter().any(swallows_a_row) {
                    break;
                }
                (0..=index).try_for_each(|_| self.lines.next().map(drop))?;
                return Ok(Some(cells));
            }
        }
        Ok(None)
    }
}

impl Book for Delimited {
    fn next_entry(&mut self) -> Result<Option<Entry>, String> {
        while let Some(line) = self.lines.next()? {
            let place = Place::Line(line.number);
            if let Some(reason) = line.excess() {
                return Ok(Some(Entry::broken(place, reason)));
            }
            let cells = match split(&line.text, self.separator) {
                (cells, true) => cells,
                (start, false) => match self.continued(&line.text)? {
                    Some(cells) => cells,
                    None => {
                        let reason = format!("the quote in column {} is not closed", start.len());
                        return Ok(Some(Entry::new(
                            place,
                            self.header.broken(&start[..start.len() - 1], reason),
                        )));
                    }
                },
            };
            let is_comment = line.text.starts_with('#') && cells[1..].iter().all(header::is_blank);
            let is_short = cells.len() < self.header.width();
            if let Some(content) = self.header.content(cells).filter(|_| !is_comment) {
                if is_short && !std::mem::replace(&mut self.has_warned_of_short_row, true) {
                    remark(
                        "warning",
                        &format!(
                            "{place} has fewer cells than the header; missing cells count as empty"
                        ),
                    );
                }
                return Ok(Some(Entry::new(place, content)));
            }
        }
        Ok(None)
    }
}

/// The cells of a line, and whether its last quote was closed.
fn split(line: &str, separator: char) -> (Vec<Value>, bool) {
    let (mut cells, mut rest) = (Vec::new(), line);
    loop {
        let mut cell = String::new();
        if let Some(mut quoted) = rest.trim_start_matches(' ').strip_prefix('"') {
            rest = loop {
                let Some((text, after)) = quoted.split_once('"') else {
                    cells.push(Value::Text(cell + quoted));
                    return (cells, false);
                };
                cell += text;
                let Some(after_doubled) = after.strip_prefix('"') else { break after };
                cell.push('"');
                quoted = after_doubled;
            };
        }
        let (text, after) =
            rest.split_once(separator).map_or((rest, None), |(text, after)| (text, Some(after)));
        cells.push(Value::Text(cell + text));
        match after {
            Some(after) => rest = after,
            None => return (cells, true),
        }
    }
}
