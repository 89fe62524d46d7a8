//! JSON and TOML books: one request, a list, or `defaults` and `requests`.

use std::sync::Arc;

use prezzo::{Record, Request, Value};
use serde::de::{self, Deserialize, Deserializer, MapAccess};
use serde_json::value::RawValue;

use super::{Content, Entry, Place};

const TOML_REQUEST: &str = "[[requests]]";

type Defaults = Option<Arc<Request>>;

/// The `defaults` and `requests` of a book, if its top level is not itself a request.
fn split(top: &Record) -> Result<Option<(Defaults, &[Value])>, String> {
    let (defaults, requests) = (top.get("defaults"), top.get("requests"));
    if defaults.or(requests).is_none() {
        return Ok(None);
    }
    let is_known = |value: &Value| {
        [defaults, requests].into_iter().flatten().any(|known| std::ptr::eq(known, value))
    };
    if let Some((name, _)) = top.iter().find(|(_, value)| !is_known(value)) {
        return Err(format!(
            "`{name}` is an unknown or repeated field; a book holds `defaults` and `requests`"
        ));
    }
    let defaults = match defaults {
        None | Some(Value::Null) => None,
        Some(table @ Value::Record(_)) => Some(Arc::new(table.clone().into())),
        Some(_) => return Err("`defaults` must be a table of fields".into()),
    };
    match requests {
        None => Ok(Some((defaults, &[]))),
        Some(Value::List(requests)) => Ok(Some((defaults, requests))),
        Some(_) => {
            Err(format!("`requests` must be a list; in TOML, start each with {TOML_REQUEST}"))
        }
    }
}

/// Each request is kept as text and parsed alone, so that one with a number out of range or
/// nested too deeply loses no other.
pub fn json(text: &str) -> Result<Vec<Entry>, String> {
    let invalid = |error: serde_json::Error| format!("not valid JSON: {error}");
    let (mut defaults, mut list) = (None, text);
    if !text.trim_start().starts_with('[') {
        let RawFields(fields) = serde_json::from_str(text).map_err(invalid)?;
        let mut outline = Record::default();
        for (name, raw) in fields {
            let is = |wanted: &str| name.trim().eq_ignore_ascii_case(wanted);
            let value = if is("defaults") {
                serde_json::from_str(raw.get()).map_err(invalid)?
            } else if is("requests") && raw.get().starts_with('[') {
                list = raw.get();
                Value::List(Vec::new())
            } else {
                Value::Null
            };
            outline.push(name, value);
        }
        match split(&outline)? {
            None => return Ok(vec![Entry::new(Place::Line(1), Content::Json(text.to_owned()))]),
            Some(_) if outline.get("requests").is_none() => return Ok(Vec::new()),
            Some((found, _)) => defaults = found,
        }
    }
    let (mut line, mut counted) = (1, 0);
    let entry = |raw: &RawValue| {
        let offset = raw.get().as_ptr().addr() - text.as_ptr().addr();
        line += text[std::mem::replace(&mut counted, offset)..offset].matches('\n').count();
        Entry {
            place: Place::Line(line),
            content: Content::Json(raw.get().to_owned()),
            defaults: defaults.clone(),
        }
    };
    Ok(serde_json::from_str::<Vec<&RawValue>>(list)
        .map_err(invalid)?
        .into_iter()
        .map(entry)
        .collect())
}

/// An object's fields in order, repeats included, each still as text.
struct RawFields<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for RawFields<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> de::Visitor<'de> for RawFields<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a request, a list of requests, or defaults and requests")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Self)
    }
}

/// If the file is not valid as a whole, each `[[requests]]` is parsed alone.
pub fn toml(text: &str) -> Result<Vec<Entry>, String> {
    let lines: Vec<&str> = text.lines().collect();
    let starts: Vec<usize> =
        (0..lines.len()).filter(|&index| starts_request(lines[index])).collect();
    let fault = match parse_toml(text, 1).map(|whole| toml_entries(&whole, &starts)) {
        Ok(Ok(entries)) => return Ok(entries),
        Ok(Err(reason)) => reason,
        Err((line, reason)) => format!("line {line}: {reason}"),
    };
    let unusable = || fault.clone();
    let head = parse_toml(&lines[..*starts.first().ok_or_else(unusable)?].join("\n"), 1)
        .map_err(|_| unusable())?;
    let defaults = if head.is_empty() { None } else { split(&head)?.ok_or_else(unusable)?.0 };
    let mut entries = Vec::new();
    for (&start, end) in starts.iter().zip(starts[1..].iter().copied().chain([lines.len()])) {
        let own = &lines[start..end];
        // Defaults further down would have been missed by the requests above them.
        if own.iter().any(|line| header_name(line).is_some_and(|name| name.starts_with("default")))
        {
            return Err(unusable());
        }
        let piece = parse_toml(&own.join("\n"), start + 1).and_then(|piece| {
            let entries = match piece.get("requests") {
                Some(_) => toml_entries(&piece, &[start]),
                None => Err(format!("a request must start with {TOML_REQUEST}")),
            };
            entries.map_err(|reason| (start + 1, reason))
        });
        match piece {
            Ok(piece) => entries.extend(piece),
            Err((line, reason)) => entries.push(Entry::broken(Place::Line(line), reason)),
        }
    }
    let broken =
        entries.iter().filter(|entry| matches!(entry.content, Content::Broken { .. })).count();
    if broken == 0 || broken == entries.len() {
        return Err(unusable());
    }
    Ok(entries.into_iter().map(|entry| Entry { defaults: defaults.clone(), ..entry }).collect())
}

/// The name in a table's header, whether or not its brackets match.
fn header_name(line: &str) -> Option<String> {
    let header = line.split('#').next()?.trim().strip_prefix('[')?;
    Some(header.replace(['[', ']', ' ', '\t'], "").to_ascii_lowercase())
}

/// A mistyped header counts, so that its fault does not fall on the request before it.
fn starts_request(line: &str) -> bool {
    header_name(line).is_some_and(|name| name == "requests" || name == "request")
}

/// The fields of `text`, which starts on `first_line`; or the line and the reason of its fault.
fn parse_toml(text: &str, first_line: usize) -> Result<Record, (usize, String)> {
    match toml::from_str(text) {
        Ok(Value::Record(record)) => Ok(record),
        Ok(_) => Err((first_line, "not a TOML table".into())),
        Err(error) => {
            let before =
                &text.as_bytes()[..error.span().map_or(0, |span| span.start.min(text.len()))];
            let line = first_line + before.iter().filter(|&&byte| byte == b'\n').count();
            Err((line, format!("not valid TOML: {}", error.message())))
        }
    }
}

/// `starts` are the indices of the lines on which the requests begin.
fn toml_entries(top: &Record, starts: &[usize]) -> Result<Vec<Entry>, String> {
    let alone = [Value::Record(top.clone())];
    let (defaults, requests) =
        split(top)?.unwrap_or((None, if top.is_empty() { &[] } else { &alone }));
    let entry = |(index, request): (usize, &Value)| Entry {
        place: Place::Line(starts.get(index).map_or(1, |start| start + 1)),
        content: Content::Fields(request.clone()),
        defaults: defaults.clone(),
    };
    Ok(requests.iter().enumerate().map(entry).collect())
}
