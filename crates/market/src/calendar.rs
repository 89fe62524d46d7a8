use jiff::civil::Weekday;

use crate::{Date, add_days};

/// Where a date goes when it is not a business day.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Adjustment {
    /// It stays.
    #[default]
    Unadjusted,
    /// To the next business day.
    Following,
    /// To the next business day, or to the previous one if the next is in another month.
    ModifiedFollowing,
    /// To the previous business day.
    Preceding,
}

/// The days on which payments are made. By default, every day.
///
/// ```
/// use prezzo_market::{Adjustment, Calendar, date};
///
/// let good_friday = date(2024, 3, 29);
/// assert_eq!(Calendar::target().adjust(good_friday, Adjustment::Following), date(2024, 4, 2));
/// let own = Calendar::weekends().with_holidays([date(2024, 7, 4)]);
/// assert_eq!(own.add_business_days(date(2024, 7, 3), 2), date(2024, 7, 8));
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Calendar {
    weekends: bool,
    target: bool,
    /// In rising order.
    holidays: Vec<Date>,
}

impl Calendar {
    /// Closed on Saturdays and Sundays.
    pub const fn weekends() -> Self {
        Self { weekends: true, target: false, holidays: Vec::new() }
    }

    /// The euro's: closed on weekends, 1 January, Good Friday, Easter Monday, 1 May, and 25 and
    /// 26 December.
    pub const fn target() -> Self {
        Self { weekends: true, target: true, holidays: Vec::new() }
    }

    /// Also closed on `holidays`, given in any order.
    #[must_use]
    pub fn with_holidays(mut self, holidays: impl IntoIterator<Item = Date>) -> Self {
        self.holidays.extend(holidays);
        self.holidays.sort_unstable();
        self.holidays.dedup();
        self
    }

    /// Whether payments are made on `date`.
    #[inline]
    pub fn is_business_day(&self, date: Date) -> bool {
        !(self.weekends && matches!(date.weekday(), Weekday::Saturday | Weekday::Sunday)
            || self.target && is_target_holiday(date)
            || self.holidays.binary_search(&date).is_ok())
    }

    /// The business day to which `rule` moves `date`.
    #[inline]
    pub fn adjust(&self, date: Date, rule: Adjustment) -> Date {
        match rule {
            Adjustment::Unadjusted => date,
            Adjustment::Following => self.first_open(date, 1),
            Adjustment::Preceding => self.first_open(date, -1),
            Adjustment::ModifiedFollowing => match self.first_open(date, 1) {
                next if next <= date.last_of_month() => next,
                _ => self.first_open(date, -1),
            },
        }
    }

    /// The date `days` business days later, or earlier if negative.
    pub fn add_business_days(&self, date: Date, days: i16) -> Date {
        let step = i32::from(days.signum());
        (0..days.unsigned_abs()).fold(date, |date, _| self.first_open(add_days(date, step), step))
    }

    #[inline]
    fn first_open(&self, mut date: Date, step: i32) -> Date {
        while !self.is_business_day(date) {
            match if step > 0 { date.tomorrow() } else { date.yesterday() } {
                Ok(next) => date = next,
                Err(_) => break,
            }
        }
        date
    }
}

fn is_target_holiday(date: Date) -> bool {
    let from_easter = |march_day: i8| i32::from(march_day) - easter_in_march(date.year().into());
    match (date.month(), date.day()) {
        (1 | 5, 1) | (12, 25 | 26) => true,
        (3, day) => matches!(from_easter(day), -2 | 1),
        (4, day) => matches!(from_easter(day + 31), -2 | 1),
        _ => false,
    }
}

/// Easter Sunday as a day of March, so that 32 is 1 April: the Sunday after the Gregorian
/// paschal full moon.
fn easter_in_march(year: i32) -> i32 {
    let (cycle, century) = (year.rem_euclid(19), year.div_euclid(100));
    let dropped_leap_days = century - century.div_euclid(4);
    let lunar_drift = (8 * century + 13).div_euclid(25);
    let age = (19 * cycle + 15 + dropped_leap_days - lunar_drift).rem_euclid(30);
    let full_moon = 21 + age - i32::from(age == 29 || (age == 28 && cycle > 10));
    let weekday = (year + year.div_euclid(4) - dropped_leap_days + full_moon + 2).rem_euclid(7);
    full_moon + 7 - weekday
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::date;

    #[test]
    fn easter_is_a_sunday_in_season_and_meets_the_known_extremes() {
        let easter = |year: i16| add_days(date(year, 3, 1), easter_in_march(year.into()) - 1);
        for year in 1900..3000 {
            assert_eq!(easter(year).weekday(), Weekday::Sunday);
            assert!((date(year, 3, 22)..=date(year, 4, 25)).contains(&easter(year)));
        }
        for (year, month, day) in [
            (1954, 4, 18),
            (1981, 4, 19),
            (2008, 3, 23),
            (2024, 3, 31),
            (2038, 4, 25),
            (2285, 3, 22),
        ] {
            assert_eq!(easter(year), date(year, month, day));
        }
    }

    #[test]
    fn each_rule_moves_good_friday_its_own_way() {
        let adjusted = |rule| Calendar::target().adjust(date(2024, 3, 29), rule);
        assert_eq!(adjusted(Adjustment::Unadjusted), date(2024, 3, 29));
        assert_eq!(adjusted(Adjustment::Following), date(2024, 4, 2));
        assert_eq!(adjusted(Adjustment::ModifiedFollowing), date(2024, 3, 28));
        assert_eq!(adjusted(Adjustment::Preceding), date(2024, 3, 28));
        assert_eq!(
            Calendar::target().add_business_days(date(2024, 12, 27), -1),
            date(2024, 12, 24)
        );
    }

    #[test]
    fn target_has_256_business_days_in_2024() {
        let days = (0..366).map(|day| add_days(date(2024, 1, 1), day));
        assert_eq!(days.filter(|&day| Calendar::target().is_business_day(day)).count(), 256);
    }
}
