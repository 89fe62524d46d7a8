use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::read::vocabulary;
use crate::value::{Entry, same_name};
use crate::{Error, Notation, Record, Value};

/// The most parts in a column's path.
const MAX_PATH_DEPTH: usize = 8;

/// The largest list index in a column's path.
const MAX_COLUMN_INDEX: usize = 9_999;

/// A trade to price or a calibration to run, as data in the request format.
///
/// It deserialises from any self-describing format, and holds whatever it is given: its fields
/// are checked when it is run, so that one bad request does not stop a book from loading.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Request {
    pub(crate) fields: Value,
    #[serde(skip)]
    pub(crate) notation: Notation,
}

impl Request {
    /// The request's `id`, or [`Value::Null`].
    pub fn id(&self) -> &Value {
        match &self.fields {
            Value::Record(record) => record.get("id").unwrap_or(&Value::Null),
            _ => &Value::Null,
        }
    }

    /// Fills in, field by field, whatever `defaults` has and this request lacks. A default that
    /// the request has no use for is passed over, but a misspelt one is refused.
    #[must_use]
    pub fn with_defaults(mut self, defaults: &Self) -> Self {
        inherit(&mut self.fields, &defaults.fields);
        self
    }

    /// Says how numbers and dates in text are to be read where they could be read two ways.
    #[must_use]
    pub fn with_notation(self, notation: Notation) -> Self {
        Self { notation, ..self }
    }
}

fn inherit(own: &mut Value, defaults: &Value) {
    let (Value::Record(own), Value::Record(defaults)) = (own, defaults) else { return };
    for default in &defaults.entries {
        match own.position(&default.name) {
            Some(index) => inherit(&mut own.entries[index].value, &default.value),
            None => {
                let mut value = match &default.value {
                    Value::Record(_) => Value::Record(Record::default()),
                    other => other.clone(),
                };
                inherit(&mut value, &default.value);
                own.entries.push(Entry { name: default.name.clone(), value, inherited: true });
            }
        }
    }
}

impl From<Value> for Request {
    fn from(fields: Value) -> Self {
        Self { fields, notation: Notation::default() }
    }
}

/// Parses JSON.
impl FromStr for Request {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self, Error> {
        serde_json::from_str(json)
            .map_err(|error| Error::Failed(format!("not valid JSON: {error}")))
    }
}

#[derive(Debug, Clone, PartialEq)]
enum Step {
    Name(String),
    Index(usize),
}

impl Step {
    fn matches(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Name(a), Self::Name(b)) => same_name(a, b),
            _ => self == other,
        }
    }
}

/// The header of a table that holds a request a row.
///
/// A column is named by its field's path. List entries are counted from 0, as in
/// `model.assets.0.volatility`, or a cell holds the whole list as JSON.
///
/// ```
/// use prezzo::{Columns, Value};
///
/// let columns = Columns::new(["id", "instrument.type", "market.spot"])?;
/// let request = columns.request(["first", "vanilla", "101.5"].map(Value::from));
/// assert_eq!(request.id(), &Value::from("first"));
/// # Ok::<(), prezzo::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Columns {
    paths: Vec<Vec<Step>>,
}

impl Columns {
    /// From the header's cells. A blank name is allowed, for a column that is empty.
    ///
    /// # Errors
    /// If a column is repeated, or its path is too deep or has too large an index.
    pub fn new<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> Result<Self, Error> {
        let mut paths: Vec<Vec<Step>> = Vec::new();
        for (number, name) in names.into_iter().enumerate() {
            let name = name.as_ref().trim();
            let mut path = split_path(name)?;
            if path.is_empty() {
                path.push(Step::Name(format!("unnamed column {}", number + 1)));
            }
            let same = |other: &Vec<Step>| {
                other.len() == path.len() && other.iter().zip(&path).all(|(a, b)| a.matches(b))
            };
            if paths.iter().any(same) {
                return Err(Error::invalid(name, "names two columns"));
            }
            paths.push(path);
        }
        Ok(Self { paths })
    }

    /// Whether `name` starts with a field of a request: the mark of a header row.
    pub fn is_column(name: &str) -> bool {
        let first = name.split(['.', '[']).next().unwrap_or_default();
        vocabulary::REQUEST.iter().any(|field| same_name(field, first))
    }

    /// The request of one row. An empty cell is an absent field.
    pub fn request(&self, cells: impl IntoIterator<Item = Value>) -> Request {
        let mut fields = Value::Record(Record::default());
        for (number, cell) in cells.into_iter().enumerate() {
            let surplus;
            let path = match self.paths.get(number) {
                Some(path) => path.as_slice(),
                None => {
                    surplus = [Step::Name(format!("unnamed column {}", number + 1))];
                    &surplus
                }
            };
            let is_id = matches!(path, [Step::Name(name)] if same_name(name, "id"));
            let cell = match cell {
                Value::Text(text) => cell_value(text, is_id),
                other => other,
            };
            if cell != Value::Null {
                place(&mut fields, path, cell);
            }
        }
        fields.into()
    }
}

fn split_path(name: &str) -> Result<Vec<Step>, Error> {
    let parts = name.split(['.', '[', ']']).map(str::trim).filter(|part| !part.is_empty());
    let step = |(depth, part): (usize, &str)| match part.parse::<usize>() {
        _ if depth >= MAX_PATH_DEPTH => {
            Err(Error::invalid(name, format!("has more than {MAX_PATH_DEPTH} parts")))
        }
        Ok(index) if depth > 0 && index > MAX_COLUMN_INDEX => Err(Error::invalid(
            name,
            format!("has an index above {MAX_COLUMN_INDEX}; put the whole list in one cell"),
        )),
        Ok(index) if depth > 0 => Ok(Step::Index(index)),
        _ => Ok(Step::Name(part.to_owned())),
    };
    parts.enumerate().map(step).collect()
}

/// Text that is not valid JSON stays text, and is refused by the field that reads it.
fn cell_value(text: String, is_id: bool) -> Value {
    match text.trim() {
        "" => Value::Null,
        json if !is_id && json.starts_with(['[', '{']) => {
            serde_json::from_str(json).unwrap_or(Value::Text(text))
        }
        trimmed if trimmed.len() < text.len() => trimmed.into(),
        _ => Value::Text(text),
    }
}

/// Puts `cell` at `path` below `parent`, unless something else is in the way: then it hands the
/// cell back, and the nearest record keeps it under a repeated name, which is refused later.
fn place(parent: &mut Value, path: &[Step], cell: Value) -> Option<Value> {
    let Some((step, rest)) = path.split_first() else {
        if *parent != Value::Null {
            return Some(cell);
        }
        *parent = cell;
        return None;
    };
    if *parent == Value::Null {
        *parent = if matches!(step, Step::Name(_)) {
            Record::default().into()
        } else {
            Value::List(Vec::new())
        };
    }
    match (parent, step) {
        (Value::Record(record), Step::Name(name)) => {
            let index = record.position(name).unwrap_or_else(|| {
                record.push(name.clone(), Value::Null);
                record.entries.len() - 1
            });
            let blocked = place(&mut record.entries[index].value, rest, cell)?;
            record.push(name.clone(), blocked);
            None
        }
        (Value::List(items), &Step::Index(index)) => {
            items.resize(items.len().max(index + 1), Value::Null);
            place(&mut items[index], rest, cell)
        }
        _ => Some(cell),
    }
}
