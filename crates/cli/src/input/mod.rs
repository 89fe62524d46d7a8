//! Reading books. An error of this module means that the whole file cannot be used; a broken
//! line or row becomes an [`Entry`] that fails alone.

mod delimited;
mod document;
mod header;
mod json_lines;
mod text;
mod workbook;

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::sync::Arc;

use prezzo::{Notation, Request, Value};

use self::header::Header;
use self::text::Lines;

/// The largest TOML, JSON or xlsx book. These are read whole; JSON Lines and CSV stream.
const MAX_DOCUMENT_BYTES: u64 = 256 << 20;

/// A source of requests.
pub trait Book {
    fn next_entry(&mut self) -> Result<Option<Entry>, String>;

    /// Whether the next entry may have to wait for another program to write it.
    fn would_wait(&self) -> bool {
        false
    }
}

impl Book for std::vec::IntoIter<Entry> {
    fn next_entry(&mut self) -> Result<Option<Entry>, String> {
        Ok(self.next())
    }
}

/// Where in its file a request stands, counted from 1.
pub enum Place {
    Line(usize),
    Row { sheet: Arc<str>, row: u32 },
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Row { sheet, row } => write!(f, "sheet {sheet}, row {row}"),
        }
    }
}

/// One request, not yet parsed, so that parsing can run in parallel.
pub struct Entry {
    place: Place,
    content: Content,
    defaults: Option<Arc<Request>>,
}

enum Content {
    Json(String),
    Fields(Value),
    Row { header: Arc<Header>, cells: Vec<Value> },
    Broken { id: Value, reason: String },
}

impl Entry {
    fn new(place: Place, content: Content) -> Self {
        Self { place, content, defaults: None }
    }

    fn broken(place: Place, reason: String) -> Self {
        Self::new(place, Content::Broken { id: Value::Null, reason })
    }

    /// About how many bytes it holds.
    pub fn size(&self) -> usize {
        let cell_size = |cell: &Value| {
            size_of::<Value>() + if let Value::Text(text) = cell { text.len() } else { 0 }
        };
        match &self.content {
            Content::Json(json) => json.len(),
            Content::Row { cells, .. } => cells.iter().map(cell_size).sum(),
            Content::Fields(_) | Content::Broken { .. } => 0,
        }
    }

    /// Its place, its id, and the request or the reason that there is none. `settle` applies the
    /// flags to the notation that the file shows.
    pub fn into_request(
        self,
        settle: impl Fn(Notation) -> Notation,
    ) -> (Place, Value, Result<Request, String>) {
        let (request, shown) = match self.content {
            Content::Json(json) => match json_lines::parse(&json) {
                Ok(request) => (request, Notation::default()),
                Err((id, reason)) => return (self.place, id, Err(reason)),
            },
            Content::Fields(fields) => (fields.into(), Notation::default()),
            Content::Row { header, cells } => (header.columns.request(cells), header.notation),
            Content::Broken { id, reason } => return (self.place, id, Err(reason)),
        };
        let request = match &self.defaults {
            Some(defaults) => request.with_defaults(defaults),
            None => request,
        };
        (self.place, request.id().clone(), Ok(request.with_notation(settle(shown))))
    }
}

/// What messages call the book.
pub fn name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// Opens a book by its extension or, failing that, by how it starts.
pub fn open(path: &Path) -> Result<Box<dyn Book>, String> {
    if path == Path::new("-") {
        return Ok(Box::new(json_lines::JsonLines::new(Lines::new(io::stdin().lock())?, true)));
    }
    let mut file = BufReader::new(File::open(path).map_err(cannot_read)?);
    let start = file.fill_buf().map_err(cannot_read)?;
    if start.starts_with(b"PK\x03\x04") {
        return Ok(Box::new(workbook::read(file)?.into_iter()));
    }
    if start.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("is an old-style or encrypted workbook; save it as xlsx or CSV".into());
    }
    let mut lines = Lines::new(file)?;
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let format = match extension.as_str() {
        "xlsx" | "xlsm" => return Err("is not an xlsx workbook".into()),
        known @ ("toml" | "json" | "jsonl" | "ndjson" | "csv" | "tsv") => known,
        _ => sniff(&mut lines)?,
    };
    Ok(match format {
        "toml" => Box::new(document::toml(&lines.read_whole()?)?.into_iter()),
        "json" if !json_lines::holds_a_request_a_line(&mut lines)? => {
            Box::new(document::json(&lines.read_whole()?)?.into_iter())
        }
        "csv" | "tsv" => Box::new(delimited::Delimited::new(lines)?),
        _ => Box::new(json_lines::JsonLines::new(lines, false)),
    })
}

fn sniff(lines: &mut Lines) -> Result<&'static str, String> {
    let ahead = lines.peek(header::MAX_ROWS_ABOVE)?;
    let first = ahead
        .iter()
        .map(|line| line.text.trim())
        .find(|text| !text.is_empty() && !text.starts_with('#'));
    let first = first.unwrap_or("{");
    let is_toml_table = first.starts_with('[')
        && first.trim_start_matches(['[', ' ']).starts_with(char::is_alphabetic);
    Ok(match first {
        _ if is_toml_table => "toml",
        _ if first.starts_with(['{', '[']) => "json",
        _ if first.contains('=') && !first.starts_with("sep=") => "toml",
        _ => "csv",
    })
}

fn cannot_read(error: io::Error) -> String {
    format!("cannot be read: {error}")
}

fn too_large() -> String {
    format!("is larger than {} MiB; use JSON Lines or CSV, which stream", MAX_DOCUMENT_BYTES >> 20)
}
