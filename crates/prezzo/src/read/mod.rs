//! Reading a request's fields, with errors that give the path of the field at fault.
//!
//! A reader first calls [`Table::allow`] with the names that it knows, which refuses all others,
//! and then takes each through [`Table::required`] or [`Table::optional`] with one of
//! [`Field`]'s methods.

mod field;
mod table;
pub(crate) mod vocabulary;

use std::cell::{Cell, RefCell};
use std::fmt;

pub(crate) use field::Field;
use jiff::civil::Date;
pub(crate) use table::Table;

use crate::{Error, Notation, Request};

/// What the fields of one request share.
pub(crate) struct Context {
    notation: Notation,
    valuation_date: Cell<Option<Date>>,
    warnings: RefCell<Vec<String>>,
}

impl Context {
    /// Runs `read` on the request's fields. Returns its result, and the warnings that it raised.
    pub fn read<T>(
        request: &Request,
        read: impl FnOnce(&Table<'_>) -> Result<T, Error>,
    ) -> Result<(T, Vec<String>), Error> {
        let context = Self {
            notation: request.notation,
            valuation_date: Cell::default(),
            warnings: RefCell::default(),
        };
        let root = Field { path: Path::Root, value: &request.fields, context: &context }.table()?;
        let valuation_date = root
            .optional("market", |market| market.table()?.optional("valuation_date", Field::date))?;
        context.valuation_date.set(valuation_date.flatten());
        let result = read(&root).map_err(|error| error.qualified(|name| root.section_of(name)))?;
        Ok((result, context.warnings.into_inner()))
    }

    fn warn(&self, warning: String) {
        let mut warnings = self.warnings.borrow_mut();
        if !warnings.contains(&warning) && warnings.len() < MAX_WARNINGS {
            warnings.push(warning);
        }
    }
}

/// A surface quoted in percent would otherwise warn of every node.
const MAX_WARNINGS: usize = 8;

/// Where a field stands. It is put into words only for a message.
#[derive(Clone, Copy)]
enum Path<'a> {
    Root,
    Name(&'a Path<'a>, &'a str),
    Index(&'a Path<'a>, usize),
}

impl fmt::Display for Path<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Root => f.write_str("the request"),
            Self::Name(Self::Root, name) => f.write_str(name),
            Self::Name(parent, name) => write!(f, "{parent}.{name}"),
            Self::Index(parent, index) => write!(f, "{parent}[{index}]"),
        }
    }
}

/// The start of `text`, so that a message stays short whatever it quotes.
fn excerpt(text: &str) -> String {
    let end = text.char_indices().nth(60).map_or(text.len(), |(index, _)| index);
    format!("{}{}", &text[..end], if end < text.len() { "…" } else { "" })
}

/// The name among `valid` of which `given` is most likely a misspelling.
fn nearest<'n>(given: &str, valid: impl IntoIterator<Item = &'n str>) -> Option<&'n str> {
    let given = excerpt(given.trim()).to_lowercase();
    let likeness = |name: &str| {
        let name = name.to_lowercase();
        let is_part =
            given.len() >= 3 && name.len() >= 3 && (name.contains(&given) || given.contains(&name));
        strsim::normalized_damerau_levenshtein(&given, &name) + if is_part { 0.5 } else { 0.0 }
    };
    let scored = valid.into_iter().map(|name| (likeness(name), name));
    scored
        .filter(|&(score, _)| score >= 0.55)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}
