use prezzo_core_math::{InvalidInput, check};
use prezzo_market::MultiMarket;

use crate::payoff::amount;
use crate::{Error, Vanilla};

/// An option on the weighted sum Σ wᵢSᵢ. Negative weights make it a spread.
///
/// ```
/// use prezzo_contracts::{Basket, Vanilla};
///
/// let spread = Basket::new(Vanilla::call(5.0, 1.0)?, [1.0, -1.0])?;
/// assert_eq!(spread.payoff(&[110.0, 100.0]), 5.0);
/// # Ok::<(), prezzo_contracts::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Basket {
    option: Vanilla,
    weights: Vec<f64>,
}

impl Basket {
    /// `option`, written on the sum with `weights`.
    ///
    /// # Errors
    /// If there are no weights, or one is out of range.
    pub fn new(option: Vanilla, weights: impl Into<Vec<f64>>) -> Result<Self, Error> {
        let weights = weights.into();
        if weights.is_empty() {
            return Err(
                InvalidInput::new("weights", "must have an entry for each asset", "none").into()
            );
        }
        weights.iter().try_for_each(|&weight| amount("weights", weight).map(drop))?;
        Ok(Self { option, weights })
    }

    /// The right, strike, expiry and exercise style.
    pub fn option(&self) -> &Vanilla {
        &self.option
    }

    /// The weight of each asset.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// What exercise pays at `spots`, which has an entry for each weight. An asset with no entry
    /// counts as worthless.
    #[inline]
    pub fn payoff(&self, spots: &[f64]) -> f64 {
        let sum = self.weights.iter().zip(spots).map(|(weight, spot)| weight * spot).sum();
        self.option.right().intrinsic(sum, self.option.strike())
    }

    /// The scale of the price, to which default tolerances refer: the strike, else the largest
    /// weighted spot, else 1.
    pub fn size(&self, market: &MultiMarket) -> f64 {
        let legs = self
            .weights
            .iter()
            .zip(market.assets())
            .map(|(weight, asset)| (weight * asset.spot()).abs());
        [self.option.strike().abs(), legs.fold(0.0, f64::max)]
            .into_iter()
            .find(|&size| size > 0.0)
            .unwrap_or(1.0)
    }

    /// Checks that the basket and `market` both have the model's number of `assets`.
    ///
    /// # Errors
    /// If either does not.
    #[doc(hidden)]
    pub fn check_assets(&self, market: &MultiMarket, assets: usize) -> Result<(), InvalidInput> {
        check::same_length("spot", market.assets().len(), "the model has assets", assets)?;
        check::same_length("weights", self.weights.len(), "the model has assets", assets)
    }
}
