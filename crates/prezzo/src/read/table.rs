use jiff::civil::Date;

use super::{Context, Field, Path, excerpt, nearest, vocabulary};
use crate::value::{Entry, same_name};
use crate::{Error, Record, Value};

/// The fields of a request, or of one of its sections.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    pub(super) path: Path<'a>,
    pub(super) record: &'a Record,
    pub(super) context: &'a Context,
}

impl<'a> Table<'a> {
    /// Refuses a field that is not among `names`, or that is given twice.
    pub fn allow(&self, names: &[&str]) -> Result<(), Error> {
        self.allow_and_warn(names, &[])
    }

    /// As [`allow`](Self::allow), but a field among `unused` only draws a warning. That suits
    /// market data, which a book may give to every trade alike.
    pub fn allow_and_warn(&self, names: &[&str], unused: &[&str]) -> Result<(), Error> {
        let mut seen = 0u64;
        for entry in &self.record.entries {
            let path = Path::Name(&self.path, &entry.name);
            let exact = names.iter().position(|name| *name == entry.name);
            match exact.or_else(|| names.iter().position(|name| same_name(name, &entry.name))) {
                Some(index) if seen & (1 << index) != 0 => {
                    return Err(Error::invalid(path, "is given twice"));
                }
                Some(index) => seen |= 1 << index,
                None if entry.value == Value::Null || self.passes_over(entry) => {}
                None if unused.iter().any(|name| same_name(name, &entry.name)) => {
                    self.warn(format!("{path} has no effect on this request"));
                }
                None => {
                    let hint = match nearest(&entry.name, names.iter().copied()) {
                        Some(name) => format!("did you mean `{name}`?"),
                        None => format!("the fields here are {}", names.join(", ")),
                    };
                    let shown = excerpt(&entry.name);
                    return Err(Error::invalid(
                        Path::Name(&self.path, &shown),
                        format!("is an unknown field; {hint}"),
                    ));
                }
            }
        }
        Ok(())
    }

    /// Whether `entry` is a default that was meant for other requests, and is spelt right.
    fn passes_over(&self, entry: &Entry) -> bool {
        let section = vocabulary::SECTIONS.iter().find(
            |(section, _)| matches!(self.path, Path::Name(Path::Root, name) if name == *section),
        );
        let known = |names: &[&str]| names.iter().any(|name| same_name(name, &entry.name));
        entry.inherited
            && match (self.path, section) {
                (Path::Root, _) => known(vocabulary::REQUEST),
                (_, Some((_, names))) => known(names),
                _ => vocabulary::contains(&entry.name),
            }
    }

    /// The field `name`, unless it is absent or null.
    pub fn get<'b>(&'b self, name: &'b str) -> Option<Field<'b>> {
        let value = self.record.get(name).filter(|value| **value != Value::Null)?;
        Some(Field { path: Path::Name(&self.path, name), value, context: self.context })
    }

    /// Reads the field `name`, if it is there.
    pub fn optional<'b, T>(
        &'b self,
        name: &'b str,
        read: impl FnOnce(Field<'b>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.get(name).map(read).transpose()
    }

    /// Reads the field `name`, which must be there.
    pub fn required<'b, T>(
        &'b self,
        name: &'b str,
        read: impl FnOnce(Field<'b>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.get(name).map(read).unwrap_or_else(|| {
            let unknown = self
                .record
                .iter()
                .map(|(given, _)| given)
                .filter(|given| !vocabulary::contains(given));
            Err(match nearest(name, unknown) {
                Some(given) => self.refuse(
                    &excerpt(given),
                    format!("is an unknown field; did you mean `{name}`?"),
                ),
                None => self.refuse(name, "is missing"),
            })
        })
    }

    /// Reads the table `name`, which must be there, as [`Field::section`] does.
    pub fn section<T>(
        &self,
        name: &str,
        read: impl FnOnce(&Table<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.required(name, |field| field.section(read))
    }

    /// Which of two fields that exclude each other is given. The request's own wins over a default.
    pub fn either<'n>(&self, first: &'n str, second: &'n str) -> Result<&'n str, Error> {
        let rank = |name| {
            self.get(name)
                .and(self.record.position(name))
                .map(|i| !self.record.entries[i].inherited)
        };
        match rank(first).cmp(&rank(second)) {
            std::cmp::Ordering::Greater => Ok(first),
            std::cmp::Ordering::Less => Ok(second),
            _ if rank(first).is_none() => {
                Err(self.refuse(first, format!("or {second} must be given")))
            }
            _ => Err(self.refuse(first, format!("and {second} cannot both be given"))),
        }
    }

    /// A table at `name` with no fields.
    pub fn empty<'b>(&'b self, name: &'b str) -> Table<'b> {
        static EMPTY: Record = Record { entries: Vec::new() };
        self.holding(name, &EMPTY)
    }

    /// A table at `name` with the fields of `record`, in place of the request's own.
    pub fn holding<'b>(&'b self, name: &'b str, record: &'b Record) -> Table<'b> {
        Table { path: Path::Name(&self.path, name), record, context: self.context }
    }

    /// The error that the field `name` is at fault. `reason` continues its name.
    pub fn refuse(&self, name: &str, reason: impl Into<String>) -> Error {
        Error::invalid(Path::Name(&self.path, name), reason)
    }

    /// Adds a warning to the request's result.
    pub fn warn(&self, warning: String) {
        self.context.warn(warning);
    }

    /// The request's `market.valuation_date`.
    pub fn valuation_date(&self) -> Option<Date> {
        self.context.valuation_date.get()
    }

    /// The section of this request that holds, or would hold, a field that an engine blames.
    pub(super) fn section_of(&self, name: &str) -> Option<String> {
        let holds = |section: &str| matches!(self.record.get(section), Some(Value::Record(fields)) if fields.get(name).is_some());
        let sections = || vocabulary::SECTIONS.iter().filter(|_| self.get(name).is_none());
        let found = sections().find(|(section, _)| holds(section));
        let found = found.or_else(|| {
            sections()
                .find(|(_, names)| names.contains(&name) && !vocabulary::REQUEST.contains(&name))
        });
        found.map(|(section, _)| section.to_string())
    }
}
