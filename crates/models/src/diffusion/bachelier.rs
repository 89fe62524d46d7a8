use prezzo_core_math::check;
use prezzo_market::{MAX_AMOUNT, Market};

use super::{Diffusion, ExactStep, Instant, refuse_cash_dividends};
use crate::Error;

/// The forward to the contract's expiry follows dF = σ dW, so prices may turn negative.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bachelier {
    volatility: f64,
}

impl Bachelier {
    /// `volatility` is in units of price.
    ///
    /// # Errors
    /// If it is negative or out of range.
    pub fn new(volatility: f64) -> Result<Self, Error> {
        check::non_negative("volatility", volatility)?;
        check::require("volatility", volatility, volatility <= MAX_AMOUNT, "must not exceed 1e18")?;
        Ok(Self { volatility })
    }

    /// The normal volatility of the forward.
    pub fn volatility(&self) -> f64 {
        self.volatility
    }
}

impl Diffusion for Bachelier {
    fn coefficient(&self, at: &Instant, _spot: f64) -> f64 {
        self.volatility / at.growth_to_expiry
    }

    fn floor(&self, _at: &Instant) -> f64 {
        f64::NEG_INFINITY
    }

    fn is_deterministic(&self, _expiry: f64) -> bool {
        self.volatility == 0.0
    }

    fn exact_step(&self, market: &Market, from: f64, to: f64, expiry: f64) -> Option<ExactStep> {
        let coefficient = self.volatility * (-market.log_growth(to, expiry)).exp();
        let growth = market.log_growth(from, to).exp();
        Some(ExactStep::Normal { growth, variance: coefficient * coefficient * (to - from) })
    }

    fn check(&self, market: &Market, expiry: f64) -> Result<(), Error> {
        refuse_cash_dividends(market, expiry, "the Bachelier model")
    }
}
