use jiff::ToSpan;
use jiff::civil::{Date, date};

use super::{DateOrder, Notation};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// The spreadsheet day numbers of 1927 to 2199: no time in years is this large.
const SERIALS: std::ops::Range<i32> = 10_000..109_575;

/// The dates that `text` may spell: read with the day first, and with the month first.
fn readings(text: &str) -> Option<(Option<Date>, Option<Date>)> {
    let text = without_clock(text.trim()).to_ascii_lowercase();
    let words = text
        .split(|c: char| !c.is_ascii_alphabetic())
        .filter(|word| !["", "st", "nd", "rd", "th"].contains(word));
    let month_of =
        |word: &str| MONTHS.iter().position(|month| word.len() >= 3 && month.starts_with(word));
    let months: Vec<usize> = words.map(month_of).collect::<Option<_>>()?;
    let numbers: Vec<&str> =
        text.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty()).collect();
    let build = |year: &str, month: &str, day: &str| {
        let century = match (year.len(), year < "80") {
            (4, _) => 0,
            (2, true) => 2000,
            (2, false) => 1900,
            _ => return None,
        };
        Date::new(century + year.parse::<i16>().ok()?, month.parse().ok()?, day.parse().ok()?).ok()
    };
    let only = match (months.as_slice(), numbers.as_slice()) {
        ([], [digits]) if digits.len() == 8 && text.len() == 8 => {
            build(&digits[..4], &digits[4..6], &digits[6..])
        }
        ([], [serial]) if serial.len() == text.len() => {
            let days = serial.parse().ok().filter(|days| SERIALS.contains(days))?;
            date(1899, 12, 30).checked_add(days.days()).ok()
        }
        ([], [year, month, day]) if year.len() == 4 => build(year, month, day),
        // Only countries that put the day first join a date with points.
        ([], [day, month, year]) if text.contains('.') => build(year, month, day),
        ([], [first, second, year]) => {
            return Some((build(year, second, first), build(year, first, second)));
        }
        ([month], [year, day]) if year.len() == 4 => build(year, &(month + 1).to_string(), day),
        ([month], [day, year]) => build(year, &(month + 1).to_string(), day),
        _ => None,
    };
    Some((only, only))
}

/// Drops a time of day, which spreadsheets and databases append to dates.
fn without_clock(text: &str) -> &str {
    let Some(colon) = text.find(':') else { return text };
    text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches(['T', 't', ' '])
}

/// The order that `text` must have been written in, if only one fits.
pub(super) fn shown_order(text: &str) -> Option<DateOrder> {
    match readings(text)? {
        (Some(_), None) => Some(DateOrder::DayFirst),
        (None, Some(_)) => Some(DateOrder::MonthFirst),
        _ => None,
    }
}

impl Notation {
    /// The date that `text` spells, or the rest of a sentence that says why there is none.
    pub(crate) fn date(self, text: &str) -> Result<Date, String> {
        if let Some(iso) =
            Some(text).filter(|text| text.len() == 10).and_then(|text| text.parse().ok())
        {
            return Ok(iso);
        }
        match (readings(text).unwrap_or_default(), self.date_order) {
            ((None, None), _) => Err("must be a date such as 2025-04-30".into()),
            ((Some(date), None), _) | ((Some(date), _), Some(DateOrder::DayFirst)) => Ok(date),
            ((None, Some(date)), _) | ((_, Some(date)), Some(DateOrder::MonthFirst)) => Ok(date),
            ((Some(day_first), Some(month_first)), None) if day_first == month_first => {
                Ok(day_first)
            }
            ((Some(day_first), Some(month_first)), None) => Err(format!(
                "is ambiguous: it may be {day_first} or {month_first}. Write it as one of those, \
                 or run the command with --date-order day-first or month-first"
            )),
        }
    }
}
