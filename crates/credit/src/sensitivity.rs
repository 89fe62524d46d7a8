//! Derivatives of bond and CDS prices.

use prezzo_market::RateMarket;

use crate::Error;

/// A tenth of a basis point: rounding and truncation both stay near 1e-10 of the price.
const STEP: f64 = 1e-5;

/// Plain derivatives of a price; multiply by 1e-4 for the value of a basis point. One that does
/// not apply is `None`.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Sensitivities {
    /// Per unit of a parallel shift of the discount curve's zero rates, with CDS quotes held
    /// fixed. Floating coupons move with it unless they have a curve of their own.
    pub rho: f64,
    /// Per unit of a parallel shift of a separate forward curve.
    pub forward_rho: Option<f64>,
    /// Per unit of a bond's z-spread.
    pub z_spread: Option<f64>,
    /// Per unit of the issuer's spreads, as [`Credit::widened`](crate::Credit::widened) moves them.
    pub credit_spread: Option<f64>,
    /// Per unit of the normal volatility that values a floor.
    pub vega: Option<f64>,
}

/// The derivative at 0 of `moved`, which is `base` there. The third-order difference is
/// one-sided, since hazards and volatilities stop at zero, and looks down if it cannot look up.
pub(crate) fn slope(base: f64, moved: impl Fn(f64) -> Result<f64, Error>) -> Result<f64, Error> {
    let towards = |step: f64| {
        let rise = |steps: f64| moved(steps * step).map(|value| value - base);
        Ok((18.0 * rise(1.0)? - 9.0 * rise(2.0)? + 2.0 * rise(3.0)?) / (6.0 * step))
    };
    towards(STEP).or_else(|_: Error| towards(-STEP))
}

/// `market` with `shift` added to the discount curve's zero rates.
pub(crate) fn shifted(market: &RateMarket, shift: f64) -> RateMarket {
    market.clone().with_curve(market.curve().shifted(shift))
}
