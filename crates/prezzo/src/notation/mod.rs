//! Numbers and dates as people write them.

mod date;
mod number;

/// The mark between a number's whole and fractional parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// The order of a date that ends in its year.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 03/04/2025 is 3 April.
    DayFirst,
    /// 03/04/2025 is 4 March.
    MonthFirst,
}

/// How to read text that could be read two ways. By default such text is refused, except that a
/// lone point is a decimal point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Notation {
    decimal_mark: Option<DecimalMark>,
    /// A point may group thousands, so 1.234 is ambiguous too.
    doubts_points: bool,
    date_order: Option<DateOrder>,
}

impl Notation {
    /// The notation that a file's `cells` show: 0,25 shows a decimal comma, and 25/04/2025 that
    /// days come first. What they do not show, or show both ways, stays open.
    pub fn inferred<'a>(cells: impl IntoIterator<Item = &'a str>) -> Self {
        let (mut marks, mut orders) = (Vec::new(), Vec::new());
        for cell in cells {
            if let Some(mark) = number::shown_mark(cell).filter(|mark| !marks.contains(mark)) {
                marks.push(mark);
            }
            if let Some(order) = date::shown_order(cell).filter(|order| !orders.contains(order)) {
                orders.push(order);
            }
        }
        Self {
            decimal_mark: marks.first().copied().filter(|_| marks.len() == 1),
            doubts_points: marks.len() > 1,
            date_order: orders.first().copied().filter(|_| orders.len() == 1),
        }
    }

    /// Settles the decimal mark.
    #[must_use]
    pub fn with_decimal_mark(self, mark: DecimalMark) -> Self {
        Self { decimal_mark: Some(mark), ..self }
    }

    /// Settles the order of day and month.
    #[must_use]
    pub fn with_date_order(self, order: DateOrder) -> Self {
        Self { date_order: Some(order), ..self }
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn numbers_are_read_as_people_write_them() {
        for (text, number) in [
            (" 0.25 ", 0.25),
            ("7.3%", 0.073),
            ("7,3 %", 0.073),
            ("150bp", 0.015),
            ("1E-06", 1e-6),
            ("1,00E-06", 1e-6),
            ("0,125", 0.125),
            ("1.234", 1.234),
            ("1,234.5", 1234.5),
            ("1.234,5", 1234.5),
            ("10,000,000", 1e7),
            ("1\u{a0}234,5", 1234.5),
            ("1'234.5", 1234.5),
            ("\u{2212}0.5", -0.5),
            ("(0.5)", -0.5),
            ("$100", 100.0),
        ] {
            assert_eq!(Notation::default().number(text), Ok(number), "{text}");
        }
        for text in ["", "%", "nan", "inf", "1,2,3", "1 2", "12,34.5", "1e", "--1", "0x10"] {
            assert!(Notation::default().number(text).is_err(), "{text}");
        }
    }

    #[test]
    fn dates_are_read_as_people_write_them() {
        for text in [
            "2024-05-14",
            "2024/5/14",
            "2024-05-14T00:00:00",
            "2024-05-14 00:00",
            "14/05/2024",
            "5/14/2024 12:00:00 AM",
            "14.05.24",
            "14-May-24",
            "14 MAY 2024",
            "May 14th, 2024",
            "14May2024",
            "20240514",
            "45426",
        ] {
            assert_eq!(Notation::default().date(text), Ok(date(2024, 5, 14)), "{text}");
        }
        for text in ["2023-02-29", "13/13/2024", "May 2024", "2024", "soon", "2024-05-14 later"] {
            assert!(Notation::default().date(text).is_err(), "{text}");
        }
    }

    #[test]
    fn ambiguous_text_is_refused_unless_its_file_settles_it() {
        assert!(Notation::default().number("1,234").unwrap_err().contains("ambiguous"));
        assert!(Notation::default().date("03/04/2025").unwrap_err().contains("ambiguous"));
        let european = Notation::inferred(["0,05", "25/04/2025", "1.234"]);
        assert_eq!((european.number("1,234"), european.number("1.234")), (Ok(1.234), Ok(1234.0)));
        assert_eq!(european.date("03/04/2025"), Ok(date(2025, 4, 3)));
        assert_eq!(Notation::inferred(["0.05"]).number("1,234"), Ok(1234.0));
        assert!(Notation::inferred(["0.05", "0,05"]).number("1.234").is_err());
    }
}
