//! The law of a jump, integrated against the hat functions of an even grid.

use prezzo_models::JumpSize;

/// E φⱼ(Y) for j = −reach … reach, where φⱼ is the hat function at `j·spacing`.
///
/// The outermost hats stay at 1 beyond their peaks, so they collect the tails and the weights sum
/// to 1. `reach` is at least 1.
pub(crate) fn hat_weights(sizes: &dyn JumpSize, spacing: f64, reach: usize) -> Vec<f64> {
    let losses: Vec<f64> =
        (0..=2 * reach).map(|j| sizes.stop_loss((j as f64 - reach as f64) * spacing)).collect();
    // The mean of P(Y > y) over each cell.
    let tails = losses.windows(2).map(|pair| (pair[0] - pair[1]) / spacing);
    let mut before = 1.0;
    tails.chain([0.0]).map(|tail| std::mem::replace(&mut before, tail) - tail).collect()
}

#[cfg(test)]
mod tests {
    use prezzo_models::Merton;

    use super::*;

    #[test]
    fn a_point_mass_is_shared_between_its_two_neighbours() {
        let model = Merton::new(0.2, 1.0, -0.125, 0.0).unwrap();
        let weights = hat_weights(model.sizes(), 0.1, 3);
        let expected = [0.0, 0.25, 0.75, 0.0, 0.0, 0.0, 0.0];
        assert_eq!(weights.len(), 7);
        assert!(weights.iter().zip(expected).all(|(got, want)| (got - want).abs() < 1e-14));
    }
}
