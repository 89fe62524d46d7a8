//! Tridiagonal systems by the Thomas algorithm: factor once, solve often.

use crate::{Error, check};

/// The LU factors of a tridiagonal matrix, without pivoting.
///
/// ```
/// use prezzo_core_math::tridiagonal::Thomas;
///
/// let factors = Thomas::factor(&[0.0, 1.0, 1.0], &[2.0, 2.0, 2.0], &[1.0, 1.0, 0.0])?;
/// let mut x = [4.0, 8.0, 8.0];
/// factors.solve(&mut x)?;
/// assert!(x.iter().zip([1.0, 2.0, 3.0]).all(|(x, exact)| (x - exact).abs() < 1e-14));
/// # Ok::<(), prezzo_core_math::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Thomas {
    rows: Vec<Row>,
}

/// A row's off-diagonal entries, already divided by its pivot.
#[derive(Debug, Clone, Copy)]
struct Row {
    lower: f64,
    inverse_pivot: f64,
    upper: f64,
}

impl Thomas {
    /// Factors the matrix whose row `i` is `lower[i], diagonal[i], upper[i]`. The first of
    /// `lower` and the last of `upper` lie outside it, and must only be finite.
    ///
    /// # Errors
    /// If the lengths differ, or a pivot vanishes.
    pub fn factor(lower: &[f64], diagonal: &[f64], upper: &[f64]) -> Result<Self, Error> {
        let mut factors = Self::default();
        factors.refactor(lower, diagonal, upper)?;
        Ok(factors)
    }

    /// As [`factor`](Self::factor), reusing this value's memory.
    ///
    /// # Errors
    /// If the lengths differ, or a pivot vanishes.
    pub fn refactor(
        &mut self,
        lower: &[f64],
        diagonal: &[f64],
        upper: &[f64],
    ) -> Result<(), Error> {
        check::same_length("lower", lower.len(), "diagonal", diagonal.len())?;
        check::same_length("upper", upper.len(), "diagonal", diagonal.len())?;
        self.rows.clear();
        let mut above = 0.0;
        for (row, ((&lower, &diagonal), &upper)) in
            lower.iter().zip(diagonal).zip(upper).enumerate()
        {
            let inverse_pivot = 1.0 / (diagonal - lower * above);
            if !inverse_pivot.is_finite() {
                return Err(Error::Singular { row });
            }
            above = upper * inverse_pivot;
            self.rows.push(Row { lower: lower * inverse_pivot, inverse_pivot, upper: above });
        }
        Ok(())
    }

    /// Replaces the right-hand side `values` by the solution.
    ///
    /// # Errors
    /// If `values` has not one entry a row.
    pub fn solve(&self, values: &mut [f64]) -> Result<(), Error> {
        check::same_length("values", values.len(), "the matrix has rows", self.rows.len())?;
        let (pairs, odd) = values.as_chunks_mut();
        let (row_pairs, odd_row) = self.rows.as_chunks();
        let mut neighbour = 0.0;
        for ([first, second], [a, b]) in pairs.iter_mut().zip(row_pairs) {
            let terms = [*first * a.inverse_pivot, *second * b.inverse_pivot];
            [*first, *second] = two_rows(terms, [a.lower, b.lower], neighbour);
            neighbour = *second;
        }
        // An odd row is the last, which the forward sweep leaves solved.
        neighbour = odd.first_mut().zip(odd_row.first()).map_or(0.0, |(value, row)| {
            *value = *value * row.inverse_pivot - row.lower * neighbour;
            *value
        });
        for ([first, second], [a, b]) in pairs.iter_mut().zip(row_pairs).rev() {
            [*second, *first] = two_rows([*second, *first], [b.upper, a.upper], neighbour);
            neighbour = *first;
        }
        Ok(())
    }
}

/// Two steps of x ← term − factor·x. A sweep's time is that of waiting for each x, so the second
/// is found without the first.
#[inline]
fn two_rows(terms: [f64; 2], factors: [f64; 2], x: f64) -> [f64; 2] {
    [terms[0] - factors[0] * x, (terms[1] - factors[1] * terms[0]) + factors[0] * factors[1] * x]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_solve_inverts_the_product_at_every_small_size() {
        for n in 1..12 {
            let entries = |phase: f64| (0..n).map(|i| (i as f64 + phase).sin()).collect::<Vec<_>>();
            let (lower, upper, x) = (entries(0.3), entries(1.7), entries(2.9));
            let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
            let mut single: Vec<f64> = (0..n)
                .map(|i| lower[i] * at(i.wrapping_sub(1)) + 3.0 * x[i] + upper[i] * at(i + 1))
                .collect();
            let factors = Thomas::factor(&lower, &vec![3.0; n], &upper).unwrap();
            factors.solve(&mut single).unwrap();
            for i in 0..n {
                assert!((single[i] - x[i]).abs() < 1e-14);
            }
        }
    }

    #[test]
    fn a_zero_pivot_is_reported() {
        let singular = Thomas::factor(&[0.0, 1.0], &[1.0, 1.0], &[1.0, 0.0]);
        assert_eq!(singular.unwrap_err(), Error::Singular { row: 1 });
    }
}
