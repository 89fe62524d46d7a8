//! Arithmetic on calendar dates, and tenors.

use std::fmt;
use std::str::FromStr;

use jiff::SignedDuration;
use prezzo_core_math::InvalidInput;

use crate::{Date, Error, MAX_YEARS};

const SECONDS_A_DAY: i64 = 86_400;

/// Returns `date` if its year leaves room for any schedule on either side.
pub(crate) fn supported(field: &'static str, date: Date) -> Result<Date, InvalidInput> {
    if (1900..=2999).contains(&date.year()) {
        Ok(date)
    } else {
        Err(InvalidInput::new(field, "must lie in the years 1900 to 2999", date))
    }
}

/// The number of days from one date to another, negative if `to` comes first.
#[inline]
pub fn days_between(from: Date, to: Date) -> i32 {
    (to.duration_since(from).as_secs() / SECONDS_A_DAY) as i32
}

/// The time between two dates on ACT/365F, the clock of every curve.
#[inline]
pub fn years_between(from: Date, to: Date) -> f64 {
    f64::from(days_between(from, to)) / 365.0
}

/// The date `days` later, or earlier if negative, stopping at the ends of [`Date`]'s range.
#[inline]
pub fn add_days(date: Date, days: i32) -> Date {
    date.saturating_add(SignedDuration::from_secs(i64::from(days) * SECONDS_A_DAY))
}

/// The same day `months` later, or earlier if negative, clipped to the month's length.
///
/// ```
/// use prezzo_market::{add_months, date};
///
/// assert_eq!(add_months(date(2024, 8, 31), -6), date(2024, 2, 29));
/// ```
#[inline]
pub fn add_months(date: Date, months: i32) -> Date {
    let count = (12 * i32::from(date.year()) + i32::from(date.month()) - 1).saturating_add(months);
    let year = count.div_euclid(12).clamp(i16::MIN.into(), i16::MAX.into()) as i16;
    let month = count.rem_euclid(12) as i8 + 1;
    Date::new(year, month, date.day())
        .or_else(|_| Date::new(year, month, 1).map(Date::last_of_month))
        .unwrap_or(if months < 0 { Date::MIN } else { Date::MAX })
}

/// A length of time in whole months, written as `6M`, `5Y` or `1Y6M`.
///
/// ```
/// let tenor: prezzo_market::Tenor = "3y6m".parse()?;
/// assert_eq!((tenor.months(), tenor.to_string().as_str()), (42, "42M"));
/// # Ok::<(), prezzo_market::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tenor {
    months: u32,
}

impl Tenor {
    /// So many months.
    ///
    /// # Errors
    /// If that is longer than [`MAX_YEARS`].
    pub fn from_months(months: u32) -> Result<Self, Error> {
        let tenor = Self { months };
        if tenor.years() > MAX_YEARS {
            let requirement = format!("must not exceed {MAX_YEARS} years");
            return Err(InvalidInput::new("tenor", requirement, tenor).into());
        }
        Ok(tenor)
    }

    /// So many years.
    ///
    /// # Errors
    /// If that is longer than [`MAX_YEARS`].
    pub fn from_years(years: u32) -> Result<Self, Error> {
        Self::from_months(years.saturating_mul(12))
    }

    /// The length in months.
    pub fn months(self) -> u32 {
        self.months
    }

    /// The length in years of twelve equal months.
    pub fn years(self) -> f64 {
        f64::from(self.months) / 12.0
    }

    /// The date this long after `start`, unadjusted.
    pub fn after(self, start: Date) -> Date {
        add_months(start, self.months as i32)
    }
}

impl FromStr for Tenor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let count = |digits: &str| digits.trim().parse::<u32>().ok();
        let months = || {
            let (years, rest) = match text.trim().split_once(['Y', 'y']) {
                Some((years, "")) => return Some(count(years)?.saturating_mul(12)),
                Some((years, rest)) => (count(years)?, rest),
                None => (0, text.trim()),
            };
            Some(years.saturating_mul(12).saturating_add(count(rest.strip_suffix(['M', 'm'])?)?))
        };
        let requirement = "must be whole months or years, such as 6M, 5Y or 1Y6M";
        let malformed = || InvalidInput::new("tenor", requirement, format_args!("{text:?}"));
        Self::from_months(months().ok_or_else(malformed)?)
    }
}

impl fmt::Display for Tenor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.months {
            months if months > 0 && months % 12 == 0 => write!(f, "{}Y", months / 12),
            months => write!(f, "{months}M"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::date;

    #[test]
    fn month_arithmetic_agrees_with_spans_and_saturates() {
        for start in [date(2023, 1, 31), date(2024, 2, 29), date(1999, 12, 15)] {
            for months in -60..60 {
                assert_eq!(add_months(start, months), start + jiff::Span::new().months(months));
            }
            assert_eq!(add_months(start, i32::MAX), Date::MAX);
            assert_eq!(add_months(start, i32::MIN), Date::MIN);
            assert_eq!(days_between(start, add_days(start, -400)), -400);
        }
    }

    #[test]
    fn tenors_are_read_in_any_case_and_nonsense_is_refused() {
        let months = |text: &str| text.parse().map(Tenor::months).map_err(|error| error.field());
        assert_eq!(["6M", " 5 y ", "1Y 6m", "0M"].map(months), [Ok(6), Ok(60), Ok(18), Ok(0)]);
        for text in ["", "Y", "5", "2W", "1.5Y", "-1Y", "6M1Y", "201Y", "4000000000Y"] {
            assert_eq!(months(text), Err("tenor"), "{text}");
        }
    }
}
