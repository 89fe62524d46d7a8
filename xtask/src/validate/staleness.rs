//! Comparing a committed page with a fresh one at the precision printed. Another processor
//! rounds differently, which may move a last digit by one.

/// The text's numbers, and the pieces between them without spaces or table rules.
fn tokens(text: &str) -> Vec<&str> {
    let is_separator = |c: char| c.is_whitespace() || "|,\"()[]%<>=".contains(c);
    text.split(is_separator).filter(|token| !token.chars().all(|c| c == '-')).collect()
}

/// A number, and the worth of its last digit.
fn number(token: &str) -> Option<(f64, f64)> {
    let (digits, exponent) = token.split_once('e').unwrap_or((token, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
    Some((token.parse().ok()?, 10f64.powi(exponent.parse::<i32>().ok()? - decimals)))
}

/// The first difference that rounding does not explain.
pub fn difference(committed: &str, fresh: &str) -> Option<String> {
    let (committed, fresh) = (tokens(committed), tokens(fresh));
    let is_same = |(old, new): &(&&str, &&str)| {
        old == new
            || number(old)
                .zip(number(new))
                .is_some_and(|(old, new)| (old.0 - new.0).abs() <= 1.01 * old.1.max(new.1))
    };
    match committed.iter().zip(&fresh).find(|pair| !is_same(pair)) {
        Some((old, new)) => Some(format!("{old} is now {new}")),
        None => (committed.len() != fresh.len()).then(|| "its length has changed".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_last_digit_may_move() {
        assert_eq!(difference("| 1.2345 | 9e-7 | -0.00 |", "|1.2346|1e-6|+0.00|"), None);
        for fresh in [
            "| 1.2347 | 9e-7 | put |",
            "| 1.2345 | 5e-7 | put |",
            "| 1.2345 | 9e-7 | call |",
            "| 1.2345 |",
        ] {
            assert!(difference("| 1.2345 | 9e-7 | put |", fresh).is_some(), "{fresh}");
        }
    }
}
