use prezzo_core_math::InvalidInput;

use crate::dates::supported;
use crate::{Adjustment, Calendar, Date, DayCount, Error, MAX_YEARS, add_months, days_between};

/// One coupon period of a [`Schedule`]. It accrues from its start and pays at its end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Period {
    start: Date,
    end: Date,
    /// Where the regular period with this end starts: before `start` for a stub.
    regular_start: Date,
    frequency: u32,
}

impl Period {
    /// The first day of accrual.
    pub fn start(self) -> Date {
        self.start
    }

    /// The day of payment.
    pub fn end(self) -> Date {
        self.end
    }

    /// The fraction of a year accrued by `date`: none up to the start, and all from the end on.
    pub fn year_fraction(self, day_count: DayCount, date: Date) -> f64 {
        let date = date.clamp(self.start, self.end);
        if day_count == DayCount::ActActIcma {
            let regular = f64::from(days_between(self.regular_start, self.end));
            f64::from(days_between(self.start, date)) / (f64::from(self.frequency) * regular)
        } else {
            day_count.year_fraction(self.start, date)
        }
    }
}

/// Coupon dates, rolled back from maturity. What is left at the front is a short stub.
///
/// ```
/// use prezzo_market::{Schedule, date};
///
/// let schedule = Schedule::new(date(2023, 12, 7), date(2025, 4, 30), 2)?.end_of_month(true);
/// let ends: Vec<_> = schedule.periods().iter().map(|period| period.end()).collect();
/// assert_eq!(ends, [date(2024, 4, 30), date(2024, 10, 31), date(2025, 4, 30)]);
/// # Ok::<(), prezzo_market::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Schedule {
    issue_date: Date,
    maturity: Date,
    frequency: u32,
    calendar: Calendar,
    adjustment: Adjustment,
    end_of_month: bool,
}

impl Schedule {
    /// Unadjusted dates, with `frequency` payments a year.
    ///
    /// # Errors
    /// Unless the frequency divides 12, both dates lie in the years 1900 to 2999, and maturity
    /// follows issue by at most [`MAX_YEARS`].
    pub fn new(issue_date: Date, maturity: Date, frequency: u32) -> Result<Self, Error> {
        if !12u32.is_multiple_of(frequency) {
            let requirement = "must be 1, 2, 3, 4, 6 or 12 payments a year";
            return Err(InvalidInput::new("frequency", requirement, frequency).into());
        }
        let latest = add_months(supported("issue_date", issue_date)?, 12 * MAX_YEARS as i32);
        if supported("maturity", maturity)? <= issue_date || maturity > latest {
            let requirement =
                format!("must follow the issue date ({issue_date}), by at most {MAX_YEARS} years");
            return Err(InvalidInput::new("maturity", requirement, maturity).into());
        }
        let (calendar, adjustment) = (Calendar::default(), Adjustment::Unadjusted);
        Ok(Self { issue_date, maturity, frequency, calendar, adjustment, end_of_month: false })
    }

    /// Moves every date, issue and maturity included, to a business day.
    #[must_use]
    pub fn adjusted(self, calendar: Calendar, adjustment: Adjustment) -> Self {
        Self { calendar, adjustment, ..self }
    }

    /// Whether a maturity on a month's last day puts every rolled date on one.
    #[must_use]
    pub fn end_of_month(self, end_of_month: bool) -> Self {
        Self { end_of_month, ..self }
    }

    /// The day on which the principal is repaid, after adjustment.
    pub fn last_payment(&self) -> Date {
        self.calendar.adjust(self.maturity, self.adjustment)
    }

    /// The periods in order. One that adjustment leaves without a day is dropped.
    pub fn periods(&self) -> Vec<Period> {
        let adjust = |date| self.calendar.adjust(date, self.adjustment);
        let on_month_ends = self.end_of_month && self.maturity == self.maturity.last_of_month();
        let (mut periods, mut end) = (Vec::new(), self.last_payment());
        for count in 1.. {
            // Always from maturity: stepping from the previous date would never regain a 31st.
            let rolled = add_months(self.maturity, -count * (12 / self.frequency) as i32);
            let rolled = if on_month_ends { rolled.last_of_month() } else { rolled };
            let start = adjust(rolled.max(self.issue_date));
            if start < end {
                let regular_start = adjust(rolled).min(start);
                periods.push(Period { start, end, regular_start, frequency: self.frequency });
                end = start;
            }
            if rolled <= self.issue_date {
                break;
            }
        }
        periods.reverse();
        periods
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::date;

    #[test]
    fn a_31st_survives_february() {
        let periods = Schedule::new(date(2023, 8, 31), date(2024, 8, 31), 4).unwrap().periods();
        let starts: Vec<_> = periods.iter().map(|period| period.start().day()).collect();
        assert_eq!(starts, [31, 30, 29, 31]);
    }

    #[test]
    fn a_stub_accrues_against_the_regular_period_that_ends_with_it() {
        let periods = Schedule::new(date(2023, 12, 7), date(2029, 4, 15), 1).unwrap().periods();
        let whole = |period: Period| period.year_fraction(DayCount::ActActIcma, Date::MAX);
        assert_eq!((whole(periods[0]), whole(periods[1])), (130.0 / 366.0, 1.0));
    }

    #[test]
    fn a_stub_within_a_weekend_vanishes() {
        let schedule = Schedule::new(date(2024, 6, 15), date(2025, 6, 16), 1).unwrap();
        assert_eq!(schedule.periods().len(), 2);
        let adjusted = schedule.adjusted(Calendar::weekends(), Adjustment::Following).periods();
        assert_eq!((adjusted.len(), adjusted[0].start()), (1, date(2024, 6, 17)));
    }

    #[test]
    fn refusals_name_the_field() {
        let field = |maturity, frequency| {
            Schedule::new(date(2020, 1, 1), maturity, frequency).unwrap_err().field()
        };
        assert_eq!(
            [0, 5, 24].map(|frequency| field(date(2030, 1, 1), frequency)),
            ["frequency"; 3]
        );
        assert_eq!([2020, 2221, 9999].map(|year| field(date(year, 1, 1), 2)), ["maturity"; 3]);
    }
}
