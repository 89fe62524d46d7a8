//! Checks on input that name the field at fault. Every one of them refuses NaN and infinities.

use std::fmt::Display;

/// A value that its field does not allow.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{field} {requirement}, got {value}")]
pub struct InvalidInput {
    field: &'static str,
    requirement: String,
    value: String,
}

impl InvalidInput {
    /// `requirement` continues the field's name, as in "must be positive".
    pub fn new(field: &'static str, requirement: impl Into<String>, value: impl Display) -> Self {
        Self { field, requirement: requirement.into(), value: value.to_string() }
    }

    /// As [`new`](Self::new) for a number, which is printed with an exponent when extreme.
    pub fn number(field: &'static str, requirement: impl Into<String>, value: f64) -> Self {
        if value == 0.0 || (1e-6..1e12).contains(&value.abs()) {
            Self::new(field, requirement, value)
        } else {
            Self::new(field, requirement, format_args!("{value:e}"))
        }
    }

    /// The name of the field at fault.
    pub fn field(&self) -> &'static str {
        self.field
    }

    /// What the field must satisfy.
    pub fn requirement(&self) -> &str {
        &self.requirement
    }

    /// The refused value, as text.
    pub fn value(&self) -> &str {
        &self.value
    }
}

/// Returns `value` if it is finite and `holds`.
pub fn require(
    field: &'static str,
    value: f64,
    holds: bool,
    requirement: &str,
) -> Result<f64, InvalidInput> {
    if !value.is_finite() {
        Err(InvalidInput::number(field, "must be a finite number", value))
    } else if holds {
        Ok(value)
    } else {
        Err(InvalidInput::number(field, requirement, value))
    }
}

/// Returns `value` if it is finite.
pub fn finite(field: &'static str, value: f64) -> Result<f64, InvalidInput> {
    require(field, value, true, "")
}

/// Returns `value` if it is above zero.
pub fn positive(field: &'static str, value: f64) -> Result<f64, InvalidInput> {
    require(field, value, value > 0.0, "must be positive")
}

/// Returns `value` if it is zero or more.
pub fn non_negative(field: &'static str, value: f64) -> Result<f64, InvalidInput> {
    require(field, value, value >= 0.0, "must not be negative")
}

/// Returns `value` if `low ≤ value ≤ high`.
pub fn between(field: &'static str, value: f64, low: f64, high: f64) -> Result<f64, InvalidInput> {
    if (low..=high).contains(&value) {
        Ok(value)
    } else {
        Err(InvalidInput::number(field, format!("must be between {low} and {high}"), value))
    }
}

/// Returns `count` if `low ≤ count ≤ high`.
pub fn count(
    field: &'static str,
    count: usize,
    low: usize,
    high: usize,
) -> Result<usize, InvalidInput> {
    if (low..=high).contains(&count) {
        Ok(count)
    } else {
        Err(InvalidInput::new(field, format!("must be between {low} and {high}"), count))
    }
}

/// Checks that the list `field` has one entry for each of the `expected` entries of `other`.
pub fn same_length(
    field: &'static str,
    length: usize,
    other: &str,
    expected: usize,
) -> Result<(), InvalidInput> {
    if length == expected {
        Ok(())
    } else {
        let requirement = format!("must have as many entries as {other} ({expected})");
        Err(InvalidInput::new(field, requirement, length))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_name_the_field_and_the_value() {
        let message = |result: Result<f64, InvalidInput>| result.unwrap_err().to_string();
        assert_eq!(message(positive("spot", -1.5)), "spot must be positive, got -1.5");
        assert_eq!(
            message(between("rho", 1e300, -1.0, 1.0)),
            "rho must be between -1 and 1, got 1e300"
        );
        assert_eq!(
            message(positive("spot", f64::INFINITY)),
            "spot must be a finite number, got inf"
        );
        assert!(between("rho", f64::NAN, -1.0, 1.0).is_err());
    }
}
