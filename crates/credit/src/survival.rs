//! The law of an issuer's default time, and what is recovered then.

use std::fmt::Debug;
use std::sync::Arc;

use prezzo_core_math::{check, roots};
use prezzo_market::{HazardCurve, RateMarket};

use crate::Error;
use crate::cds::CdsQuotes;

/// A survival curve. Hazard curves and structural models are all one, so each prices any CDS,
/// bond or CVA; a curve of your own needs only [`survival`](Self::survival).
pub trait Survival: Debug + Send + Sync {
    /// The probability of no default up to `time`: 1 at 0, continuous, and never rising.
    fn survival(&self, time: f64) -> f64;

    /// The times, in rising order, at which the hazard rate jumps or bends.
    fn knots(&self) -> &[f64] {
        &[]
    }

    /// The time at which −ln survival reaches `exponential`, or `None` if that is after
    /// `horizon`. A unit exponential draw makes it a draw of the default time.
    fn default_time(&self, exponential: f64, horizon: f64) -> Option<f64> {
        let level = (-exponential).exp();
        roots::bracketed(|time| self.survival(time) - level, 0.0, horizon, 0.0).ok()
    }

    /// The curve as piecewise-constant hazard rates, if it is that. Legs then have closed forms.
    fn as_hazard_curve(&self) -> Option<&HazardCurve> {
        None
    }
}

impl Survival for HazardCurve {
    fn survival(&self, time: f64) -> f64 {
        self.survival(time)
    }

    fn knots(&self) -> &[f64] {
        self.rates().knots()
    }

    fn default_time(&self, exponential: f64, horizon: f64) -> Option<f64> {
        Some(self.default_time(exponential)).filter(|&time| time <= horizon)
    }

    fn as_hazard_curve(&self) -> Option<&HazardCurve> {
        Some(self)
    }
}

/// A curve with a constant added to its hazard rate.
#[derive(Debug)]
struct Shifted {
    curve: Arc<dyn Survival>,
    hazard: f64,
}

impl Survival for Shifted {
    fn survival(&self, time: f64) -> f64 {
        self.curve.survival(time) * (-self.hazard * time).exp()
    }

    fn knots(&self) -> &[f64] {
        self.curve.knots()
    }
}

/// An issuer or counterparty: when it defaults, and what share of a claim is recovered then.
///
/// ```
/// use prezzo_credit::Credit;
/// use prezzo_market::HazardCurve;
///
/// let credit = Credit::new(HazardCurve::flat(0.02)?, 0.4)?;
/// assert!((credit.curve().survival(5.0) - (-0.1f64).exp()).abs() < 1e-15);
/// # Ok::<(), prezzo_credit::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Credit {
    curve: Arc<dyn Survival>,
    recovery: f64,
    quotes: Option<CdsQuotes>,
}

impl Credit {
    /// A given survival curve, whose times are on ACT/365F.
    ///
    /// # Errors
    /// Unless the recovery is between 0 and 1.
    pub fn new(curve: impl Survival + 'static, recovery: f64) -> Result<Self, Error> {
        let recovery = check::between("recovery", recovery, 0.0, 1.0)?;
        Ok(Self { curve: Arc::new(curve), recovery, quotes: None })
    }

    /// The hazard curve that `quotes` imply. They are kept, and held fixed by sensitivities.
    ///
    /// # Errors
    /// As [`CdsQuotes::hazard_curve`].
    pub fn from_quotes(quotes: CdsQuotes, market: &RateMarket) -> Result<Self, Error> {
        let curve = Arc::new(quotes.hazard_curve(market)?);
        Ok(Self { curve, recovery: quotes.recovery(), quotes: Some(quotes) })
    }

    /// The survival curve.
    pub fn curve(&self) -> &dyn Survival {
        self.curve.as_ref()
    }

    /// The share of a claim that is paid at default.
    pub fn recovery(&self) -> f64 {
        self.recovery
    }

    /// The share of a claim that is lost at default.
    pub fn loss_given_default(&self) -> f64 {
        1.0 - self.recovery
    }

    /// The same issuer under other interest rates: quotes are bootstrapped again, and a given
    /// curve stays as it is.
    ///
    /// # Errors
    /// If a quote cannot be matched in `market`.
    pub fn in_market(&self, market: &RateMarket) -> Result<Self, Error> {
        match &self.quotes {
            Some(quotes) => Self::from_quotes(quotes.clone(), market),
            None => Ok(self.clone()),
        }
    }

    /// The issuer with its spreads wider by `spread`: each quote's par spread rises by it, or
    /// a given curve's hazard rate by `spread` over the loss given default.
    ///
    /// # Errors
    /// If a moved quote cannot be matched; or, for a given curve, if `spread` is negative or
    /// nothing is lost at default.
    pub fn widened(&self, spread: f64, market: &RateMarket) -> Result<Self, Error> {
        if let Some(quotes) = &self.quotes {
            return Self::from_quotes(quotes.widened(spread, market, self.curve())?, market);
        }
        let loses = self.recovery < 1.0;
        check::require("recovery", self.recovery, loses, "must be below 1 for a spread to exist")?;
        let hazard = check::non_negative("spread", spread)? / self.loss_given_default();
        Self::new(Shifted { curve: Arc::clone(&self.curve), hazard }, self.recovery)
    }
}
