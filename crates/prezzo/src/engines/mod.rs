//! The adapters between a [`Trade`] and each engine's typed API.
//!
//! An adapter's `price` does four things:
//! 1. It calls `job.settings.allow(..)` with `"type"` and its own settings, and reads them.
//! 2. It builds its engine, with `job.tolerance` if there is one and the engine's default if not,
//!    and frozen at `job.frozen` if this is a bump.
//! 3. It matches on the trade and on the model's capabilities, and calls the engine.
//! 4. For any other trade it returns [`Job::unsupported`].
//!
//! `auto`, the cross-checks and the list of methods that would work all find out what a method
//! prices by asking it, so [`Error::Unsupported`] must mean just that another method might do.

mod analytic;
pub(crate) mod auto;
mod fourier;
mod lattice;
pub(crate) mod mc;
mod pde;
mod two_factor;

use prezzo_contracts::Valuation;
use prezzo_core_math::Estimate;

use crate::options::Progress;
use crate::read::Table;
use crate::trade::Trade;
use crate::{Error, Method, Pricing, Record};

/// One call of an engine.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub trade: &'a Trade,
    /// The request's `method` table.
    pub settings: Table<'a>,
    /// Absolute; `None` for the engine's default.
    pub tolerance: Option<f64>,
    /// The unbumped valuation, whose grids or random numbers a bumped trade reuses.
    pub frozen: Option<&'a Valuation>,
    pub progress: Option<&'a Progress>,
}

impl Job<'_> {
    /// The refusal of a method that has nothing for this contract and model.
    pub fn unsupported(&self, method: Method) -> Error {
        Error::unsupported(
            "method.type",
            format!("{method} cannot price {}", self.trade.describe()),
        )
    }

    /// Runs `work` on the same trade with `tolerance` and no settings.
    pub fn retry<T>(&self, tolerance: f64, work: impl FnOnce(&Job<'_>) -> T) -> T {
        work(&Job {
            settings: self.settings.empty("method"),
            tolerance: Some(tolerance),
            progress: None,
            ..*self
        })
    }
}

/// An engine's answer.
pub(crate) struct Priced {
    pub method: Method,
    pub valuation: Valuation,
    pub standard_error: Option<f64>,
    /// Further fields of the result.
    pub details: Record,
}

impl Priced {
    pub fn new(method: Method, valuation: Valuation) -> Self {
        Self { method, valuation, standard_error: None, details: Record::default() }
    }

    /// The answer of an approximation. Its error is not known, and the result gives none.
    pub fn approximate(method: Method, value: f64, warnings: &[prezzo_contracts::Warning]) -> Self {
        let valuation = Valuation::new(Estimate::new(value, f64::INFINITY));
        Self::new(method, warnings.iter().cloned().fold(valuation, Valuation::with_warning))
    }

    pub fn to_pricing(&self) -> Pricing {
        let error_estimate = (!self.method.is_approximation()).then(|| self.valuation.error());
        Pricing {
            standard_error: self.standard_error,
            details: self.details.clone(),
            warnings: self.valuation.warnings().iter().map(ToString::to_string).collect(),
            ..Pricing::new(self.method, self.valuation.value(), error_estimate)
        }
    }
}

/// Prices the job by `method`, and by no other.
pub(crate) fn price(method: Method, job: &Job<'_>) -> Result<Priced, Error> {
    match method {
        Method::Analytic
        | Method::ChaosExpansion
        | Method::ReflectionExpansion
        | Method::ContinuityCorrection => analytic::price(method, job),
        Method::Fourier => fourier::price(method, job),
        Method::Ckl | Method::Trinomial | Method::Binomial => lattice::price(method, job),
        Method::FiniteDifference | Method::FiniteElement if job.trade.has_two_factors() => {
            two_factor::price(method, job)
        }
        Method::FiniteDifference | Method::FiniteElement => pde::price(method, job),
        Method::MonteCarlo => mc::price(method, job),
    }
}
