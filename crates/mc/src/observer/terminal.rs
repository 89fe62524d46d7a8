//! Options that look at the final spots alone.

use prezzo_contracts::Payoff;

use super::Observer;
use crate::random::{LANES, Lanes};

/// A payoff on a weighted sum of the assets. A plain option has the one weight 1.
pub(crate) struct WeightedSum<'a> {
    pub payoff: Payoff,
    pub weights: &'a [f64],
}

impl Observer for WeightedSum<'_> {
    fn settle(&self, spots: &[Lanes], discount: f64) -> Lanes {
        let mut sums = [0.0; LANES];
        for (weight, spots) in self.weights.iter().zip(spots) {
            sums.iter_mut().zip(spots).for_each(|(sum, spot)| *sum += weight * spot);
        }
        sums.map(|sum| discount * self.payoff.at(sum))
    }
}
