use std::any::Any;
use std::fmt;
use std::sync::Arc;

use prezzo_core_math::Estimate;

/// Plain derivatives of a price. An engine fills those that its formula or grid gives.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Greeks {
    /// Per unit of spot, or of the initial rate under a short-rate model.
    pub delta: Option<f64>,
    /// The derivative of delta.
    pub gamma: Option<f64>,
    /// Per year of calendar time. Under a displaced diffusion a formula holds the shift where it is
    /// today, and a grid lets it grow with the forward.
    pub theta: Option<f64>,
    /// Per unit of the model's `volatility` or `sigma`.
    pub vega: Option<f64>,
    /// Per unit of a parallel shift of the zero rates.
    pub rho: Option<f64>,
}

impl Greeks {
    /// The three that a grid gives.
    #[doc(hidden)]
    pub fn from_grid(delta: f64, gamma: f64, theta: f64) -> Self {
        Self { delta: Some(delta), gamma: Some(gamma), theta: Some(theta), vega: None, rho: None }
    }

    /// All five.
    #[doc(hidden)]
    pub fn all(delta: f64, gamma: f64, theta: f64, vega: f64, rho: f64) -> Self {
        Self { vega: Some(vega), rho: Some(rho), ..Self::from_grid(delta, gamma, theta) }
    }

    /// Those of a payment made now that moves with the spot at the rate `delta`.
    #[doc(hidden)]
    pub fn linear(delta: f64) -> Self {
        Self::all(delta, 0.0, 0.0, 0.0, 0.0)
    }
}

/// Something that the user of a price should know.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The work limit or rounding came before the tolerance. The error estimate still holds.
    #[non_exhaustive]
    ToleranceNotMet {
        /// The tolerance asked for.
        tolerance: f64,
        /// The error estimate reached.
        error: f64,
    },
    /// A remark by the engine.
    Note(String),
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ToleranceNotMet { tolerance, error } => write!(
                f,
                "tolerance {tolerance:.1e} is out of reach of the work limit or of rounding; the error estimate is {error:.1e}"
            ),
            Self::Note(note) => f.write_str(note),
        }
    }
}

/// A price with a bound on its numerical error.
#[derive(Debug, Clone)]
pub struct Valuation {
    estimate: Estimate,
    greeks: Greeks,
    warnings: Vec<Warning>,
    plan: Option<Arc<dyn Any + Send + Sync>>,
}

impl Valuation {
    /// A price without Greeks or warnings.
    pub fn new(estimate: Estimate) -> Self {
        Self { estimate, greeks: Greeks::default(), warnings: Vec::new(), plan: None }
    }

    /// Sets the Greeks, leaving out any that is not finite.
    #[must_use]
    pub fn with_greeks(mut self, Greeks { delta, gamma, theta, vega, rho }: Greeks) -> Self {
        let [delta, gamma, theta, vega, rho] =
            [delta, gamma, theta, vega, rho].map(|g| g.filter(|g| g.is_finite()));
        self.greeks = Greeks { delta, gamma, theta, vega, rho };
        self
    }

    /// Adds a warning.
    #[must_use]
    pub fn with_warning(mut self, warning: Warning) -> Self {
        self.warnings.push(warning);
        self
    }

    /// Adds [`Warning::ToleranceNotMet`] if the error is above `tolerance`.
    #[must_use]
    pub fn held_to(self, tolerance: f64) -> Self {
        let error = self.error();
        if error <= tolerance {
            self
        } else {
            self.with_warning(Warning::ToleranceNotMet { tolerance, error })
        }
    }

    /// Records the grids or paths that an engine chose. Its `frozen_at` reads them back, so that
    /// a bumped price differs from this one by the bump alone.
    #[must_use]
    pub fn with_plan(mut self, plan: impl Any + Send + Sync) -> Self {
        self.plan = Some(Arc::new(plan));
        self
    }

    /// What [`with_plan`](Self::with_plan) recorded, if it is a `T`.
    pub fn plan<T: Any>(&self) -> Option<&T> {
        self.plan.as_deref()?.downcast_ref()
    }

    /// The price.
    pub fn value(&self) -> f64 {
        self.estimate.value()
    }

    /// The bound on the price's absolute numerical error.
    pub fn error(&self) -> f64 {
        self.estimate.error()
    }

    /// The price and its bound together.
    pub fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// The Greeks that the engine found along the way.
    pub fn greeks(&self) -> Greeks {
        self.greeks
    }

    /// What the user should know about this price.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl PartialEq for Valuation {
    fn eq(&self, other: &Self) -> bool {
        (self.estimate, self.greeks, &self.warnings)
            == (other.estimate, other.greeks, &other.warnings)
    }
}

impl fmt::Display for Valuation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.estimate.fmt(f)
    }
}
