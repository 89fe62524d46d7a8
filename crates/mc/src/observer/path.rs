//! A payoff of the user's own.

use prezzo_market::Market;

use super::Observer;
use crate::grid::Step;
use crate::random::Lanes;

/// A payment that depends on the spot at a list of times, and is made at the last of them.
///
/// ```
/// use prezzo_market::Market;
/// use prezzo_mc::{Dynamics, MonteCarlo, PathPayoff};
/// use prezzo_models::BlackScholes;
///
/// struct AverageCall;
///
/// impl PathPayoff for AverageCall {
///     fn times(&self) -> &[f64] {
///         &[0.25, 0.5, 0.75, 1.0]
///     }
///
///     fn payoff(&self, spots: &[f64]) -> f64 {
///         (spots.iter().sum::<f64>() / 4.0 - 100.0).max(0.0)
///     }
/// }
///
/// let (market, model) = (Market::flat(100.0, 0.05)?, BlackScholes::new(0.2)?);
/// let price = MonteCarlo::default().price_path(&AverageCall, &market, Dynamics::Diffusion(&model))?;
/// assert!(price.value() > 6.0 && price.value() < 8.0 && price.error() <= 0.1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait PathPayoff: Send + Sync {
    /// The times at which the spot is read: positive and rising. A reading follows any cash
    /// dividend of that date.
    fn times(&self) -> &[f64];

    /// The payment, given the spot at each of the times.
    fn payoff(&self, spots: &[f64]) -> f64;

    /// The scale of the payment; by default the spot. The default tolerance refers to it, and so
    /// does the standard error when few paths pay.
    fn size(&self, market: &Market) -> f64 {
        market.spot().abs()
    }
}

/// The spots so far on the dates of a [`PathPayoff`].
pub(crate) struct Fixings<'a> {
    payoff: &'a dyn PathPayoff,
    spots: Vec<Lanes>,
}

impl<'a> Fixings<'a> {
    pub fn new(payoff: &'a dyn PathPayoff) -> Self {
        Self { payoff, spots: Vec::with_capacity(payoff.times().len()) }
    }
}

impl Observer for Fixings<'_> {
    fn observe(&mut self, _step: &Step, spots: &Lanes) {
        self.spots.push(*spots);
    }

    fn settle(&self, _spots: &[Lanes], discount: f64) -> Lanes {
        let mut path = Vec::with_capacity(self.spots.len());
        std::array::from_fn(|lane| {
            path.clear();
            path.extend(self.spots.iter().map(|spots| spots[lane]));
            discount * self.payoff.payoff(&path)
        })
    }
}
