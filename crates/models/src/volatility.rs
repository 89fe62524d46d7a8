use prezzo_core_math::{InvalidInput, check};
use prezzo_market::PiecewiseConstant;

use crate::Error;

/// The largest lognormal volatility: 5,000% a year.
pub const MAX_VOLATILITY: f64 = 50.0;

/// Returns `value` if it is a lognormal volatility within the limit.
pub(crate) fn lognormal(field: &'static str, value: f64) -> Result<f64, InvalidInput> {
    check::between(field, check::non_negative(field, value)?, 0.0, MAX_VOLATILITY)
}

/// A lognormal volatility that is constant, or piecewise constant in time.
#[derive(Debug, Clone, PartialEq)]
pub struct Volatility {
    rates: PiecewiseConstant,
    variances: PiecewiseConstant,
}

impl Volatility {
    /// One volatility for all times.
    ///
    /// # Errors
    /// If it is negative or above [`MAX_VOLATILITY`].
    pub fn constant(volatility: f64) -> Result<Self, Error> {
        Ok(Self::from_rates(PiecewiseConstant::constant(lognormal("volatility", volatility)?)))
    }

    /// Each volatility holds up to its time, and the last continues.
    ///
    /// # Errors
    /// Unless the times are positive and distinct, with one valid volatility each.
    pub fn piecewise(times: &[f64], volatilities: &[f64]) -> Result<Self, Error> {
        volatilities.iter().try_for_each(|&value| lognormal("volatilities", value).map(drop))?;
        Ok(Self::from_rates(PiecewiseConstant::named(times, "volatilities", volatilities)?))
    }

    fn from_rates(rates: PiecewiseConstant) -> Self {
        Self { variances: rates.map(|rate| rate * rate), rates }
    }

    /// The volatility as a function of time.
    pub fn rates(&self) -> &PiecewiseConstant {
        &self.rates
    }

    /// ∫σ² dt between two times.
    pub fn variance(&self, from: f64, to: f64) -> f64 {
        match self.variances.values() {
            [constant] => constant * (to - from),
            _ => self.variances.integral(to) - self.variances.integral(from),
        }
    }

    /// The volatility, if it is constant from today to `horizon`.
    pub fn flat_volatility(&self, horizon: f64) -> Option<f64> {
        let values =
            &self.rates.values()[..=self.rates.knots().partition_point(|&knot| knot < horizon)];
        values.iter().all(|&value| value == values[0]).then_some(values[0])
    }
}
