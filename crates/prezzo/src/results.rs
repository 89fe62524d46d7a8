//! What a request gives back. Each type converts to a [`Record`] in the result format, and
//! serialises as that.

use serde::{Serialize, Serializer};

use crate::{Error, Method, Record, Value};

/// The result of a pricing request.
#[derive(Debug, Clone, PartialEq)]
pub struct Pricing {
    pub(crate) price: f64,
    pub(crate) error_estimate: Option<f64>,
    pub(crate) standard_error: Option<f64>,
    pub(crate) method: Method,
    pub(crate) details: Record,
    pub(crate) greeks: Record,
    pub(crate) checks: Option<Vec<Check>>,
    pub(crate) consistent: Option<bool>,
    pub(crate) warnings: Vec<String>,
}

impl Pricing {
    pub(crate) fn new(method: Method, price: f64, error_estimate: Option<f64>) -> Self {
        Self {
            price,
            error_estimate,
            standard_error: None,
            method,
            details: Record::default(),
            greeks: Record::default(),
            checks: None,
            consistent: None,
            warnings: Vec::new(),
        }
    }

    /// The price.
    pub fn price(&self) -> f64 {
        self.price
    }

    /// The bound on the numerical error; `None` for an approximation.
    pub fn error_estimate(&self) -> Option<f64> {
        self.error_estimate
    }

    /// The standard error of a simulation.
    pub fn standard_error(&self) -> Option<f64> {
        self.standard_error
    }

    /// The method that was used.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The instrument's other figures, such as a bond's `clean_price`.
    pub fn details(&self) -> &Record {
        &self.details
    }

    /// The Greeks, if they were asked for. A basket's delta, gamma and vega are lists.
    pub fn greeks(&self) -> &Record {
        &self.greeks
    }

    /// The prices by other methods, if a check was asked for.
    pub fn checks(&self) -> &[Check] {
        self.checks.as_deref().unwrap_or_default()
    }

    /// Whether the checks agree with the price, if a check was asked for.
    pub fn consistent(&self) -> Option<bool> {
        self.consistent
    }

    /// What the user should know about the request or its price.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// The same trade's price by another method.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// The other method.
    pub method: Method,
    /// Its price.
    pub price: f64,
    /// The bound on its error.
    pub error_estimate: f64,
}

/// The result of a calibration request.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Calibration {
    pub(crate) details: Record,
    pub(crate) quotes: Vec<Record>,
    pub(crate) warnings: Vec<String>,
}

impl Calibration {
    /// What was calibrated, by the names of the result format.
    pub fn details(&self) -> &Record {
        &self.details
    }

    /// A row for each quote: what was fitted to it, and how well it is repriced.
    pub fn quotes(&self) -> &[Record] {
        &self.quotes
    }

    /// What the user should know about the request or its result.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// One entry of a book's results: the request's id, with its result or its error.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// The request's id, or [`Value::Null`].
    pub id: Value,
    /// What became of the request.
    pub result: Result<T, Error>,
}

impl From<&Pricing> for Record {
    fn from(pricing: &Pricing) -> Self {
        let mut record = Self::default()
            .with("price", pricing.price)
            .with("error_estimate", pricing.error_estimate);
        record.push_some("standard_error", pricing.standard_error);
        record.push("method", pricing.method.name());
        record.entries.extend_from_slice(&pricing.details.entries);
        record.push_some("greeks", (!pricing.greeks.is_empty()).then(|| pricing.greeks.clone()));
        let checks =
            pricing.checks.as_ref().map(|checks| checks.iter().map(Self::from).collect::<Vec<_>>());
        record.push_some("checks", checks);
        record.push_some("consistent", pricing.consistent);
        record.push_some("warnings", listed(&pricing.warnings));
        record
    }
}

impl From<&Check> for Record {
    fn from(check: &Check) -> Self {
        let record = Self::default().with("method", check.method.name());
        record.with("price", check.price).with("error_estimate", check.error_estimate)
    }
}

impl From<&Calibration> for Record {
    fn from(calibration: &Calibration) -> Self {
        let mut record = calibration.details.clone();
        record.push_some("quotes", listed(&calibration.quotes));
        record.push_some("warnings", listed(&calibration.warnings));
        record
    }
}

macro_rules! outcome_records {
    ($($result:ty),*) => {$(
        impl From<&Outcome<$result>> for Record {
            fn from(outcome: &Outcome<$result>) -> Self {
                let mut record = Self::default().with("id", outcome.id.clone());
                match &outcome.result {
                    Ok(result) => record.append(Self::from(result)),
                    Err(error) => record.push("error", error.to_string()),
                }
                record
            }
        }
    )*};
}
outcome_records!(Pricing, Calibration);

macro_rules! serialize_as_record {
    ($($result:ty),*) => {$(
        impl Serialize for $result {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                Record::from(self).serialize(serializer)
            }
        }
    )*};
}
serialize_as_record!(Pricing, Check, Calibration, Outcome<Pricing>, Outcome<Calibration>);

fn listed<T: Clone>(items: &[T]) -> Option<Vec<T>> {
    (!items.is_empty()).then(|| items.to_vec())
}
