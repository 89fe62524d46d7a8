//! Limits of converging sequences.

/// Richardson's step: removes the error term in `h^order` from two values whose steps `h`
/// differ by the factor `ratio`.
///
/// ```
/// use prezzo_core_math::extrapolation::richardson;
///
/// assert_eq!(richardson(1.0 + 4.0, 1.0 + 1.0, 2.0, 2.0), 1.0);
/// ```
pub fn richardson(coarse: f64, fine: f64, ratio: f64, order: f64) -> f64 {
    fine + (fine - coarse) / (ratio.powf(order) - 1.0)
}

/// The order of convergence shown by three values, coarsest first, whose steps shrink by
/// `ratio`. `None` if they do not move steadily in one direction.
pub fn observed_order([coarse, middle, fine]: [f64; 3], ratio: f64) -> Option<f64> {
    let order = ((middle - coarse) / (fine - middle)).ln() / ratio.ln();
    order.is_finite().then_some(order)
}

/// Aitken's Δ² limit of three terms, exact when their errors shrink geometrically. `None` at
/// its pole, where the two differences are equal.
pub fn aitken([first, second, third]: [f64; 3]) -> Option<f64> {
    let (earlier, later) = (second - first, third - second);
    let limit = third - later * later / (later - earlier);
    limit.is_finite().then_some(limit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_geometric_error_is_recognised_and_removed() {
        let terms = [0, 1, 2].map(|k| 7.0 + 3.0 * 0.125f64.powi(k));
        assert!((observed_order(terms, 2.0).unwrap() - 3.0).abs() < 1e-12);
        assert!((aitken(terms).unwrap() - 7.0).abs() < 1e-14);
        assert!((richardson(terms[1], terms[2], 2.0, 3.0) - 7.0).abs() < 1e-14);
    }

    #[test]
    fn oscillation_has_no_order_and_a_straight_line_no_limit() {
        assert_eq!(observed_order([1.0, 2.0, 1.5], 2.0), None);
        assert_eq!(aitken([1.0, 2.0, 3.0]), None);
    }
}
