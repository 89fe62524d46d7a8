//! JSON Lines: a request a line.

use prezzo::{Request, Value};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::text::Lines;
use super::{Book, Content, Entry, Place};

pub struct JsonLines {
    lines: Lines,
    is_pipe: bool,
}

impl JsonLines {
    pub fn new(lines: Lines, is_pipe: bool) -> Self {
        Self { lines, is_pipe }
    }
}

impl Book for JsonLines {
    fn next_entry(&mut self) -> Result<Option<Entry>, String> {
        while let Some(line) = self.lines.next()? {
            let place = Place::Line(line.number);
            match line.excess() {
                Some(reason) => return Ok(Some(Entry::broken(place, reason))),
                None if line.text.trim().is_empty() => {}
                None => return Ok(Some(Entry::new(place, Content::Json(line.text)))),
            }
        }
        Ok(None)
    }

    fn would_wait(&self) -> bool {
        self.is_pipe && self.lines.is_drained()
    }
}

/// Whether a file called JSON is really JSON Lines: a whole object on a line, and more after it.
pub fn holds_a_request_a_line(lines: &mut Lines) -> Result<bool, String> {
    let mut filled =
        lines.peek(16)?.iter().map(|line| line.text.trim()).filter(|text| !text.is_empty());
    let is_object =
        |text: &str| text.starts_with('{') && serde_json::from_str::<IgnoredAny>(text).is_ok();
    Ok(filled.next().zip(filled.next()).is_some_and(|(first, _)| is_object(first)))
}

/// The request, or the id that can still be made out and the reason.
pub fn parse(json: &str) -> Result<Request, (Value, String)> {
    serde_json::from_str(json).map_err(|error| {
        let after_id =
            json.split_once("\"id\"").and_then(|(_, rest)| rest.trim_start().strip_prefix(':'));
        let id = after_id.and_then(|rest| {
            Value::deserialize(&mut serde_json::Deserializer::from_str(rest)).ok()
        });
        let message = error.to_string();
        let cause = message
            .split(" at line ")
            .next()
            .unwrap_or_default()
            .replace("recursion limit exceeded", "nesting too deep");
        (id.unwrap_or_default(), format!("not valid JSON: {cause} at column {}", error.column()))
    })
}
