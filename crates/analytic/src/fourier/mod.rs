//! The engine that works from characteristic functions.

pub(crate) mod contour;
mod dated;
pub(crate) mod decay;
pub(crate) mod european;
mod recursion;
mod series;

use prezzo_contracts::{Basket, Claim, Exercise, Reduced, Terms, Valuation};
use prezzo_market::{Market, MultiMarket};
use prezzo_models::{CharacteristicFunction, Levy, MultiAsset};

use crate::error::unsupported;
use crate::precision::Precision;
use crate::{Error, basket, scope};

/// Prices from a model's characteristic function.
///
/// ```
/// use prezzo_analytic::Fourier;
/// use prezzo_contracts::Vanilla;
/// use prezzo_market::Market;
/// use prezzo_models::Kou;
///
/// let (market, model) = (Market::flat(100.0, 0.05)?, Kou::new(0.15, 0.1, 0.3445, 3.0465, 3.0775)?);
/// let call = Fourier::default().price(&Vanilla::call(100.0, 0.25)?, &market, &model)?;
/// assert!((call.value() - 3.973_479).abs() < 1e-6);
///
/// let bermudan = Vanilla::put(100.0, 1.0)?.bermudan([0.25, 0.5, 0.75])?;
/// assert!(Fourier::with_tolerance(1e-8).price_levy(&bermudan, &market, &model)?.error() <= 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Fourier {
    precision: Precision,
}

impl Fourier {
    /// An engine held to an absolute `tolerance`. The default is 1e-6 of the contract's size.
    pub fn with_tolerance(tolerance: f64) -> Self {
        Self { precision: Precision::new(tolerance) }
    }

    /// The engine for bumped prices around `valuation`.
    #[must_use]
    pub fn frozen_at(&self, valuation: &Valuation) -> Self {
        Self { precision: self.precision.frozen_at(valuation) }
    }

    /// Prices a European vanilla or digital, with delta, gamma, theta and rho where their
    /// integrals converge. Theta takes the law to depend on the time left alone.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for other contracts, cash dividends, and a characteristic function
    /// that is not finite or keeps reviving.
    pub fn price(
        &self,
        claim: &dyn Claim,
        market: &Market,
        model: &dyn CharacteristicFunction,
    ) -> Result<Valuation, Error> {
        self.value(claim, market, model, |terms, tolerance| {
            scope::require_european(terms, market, "Fourier inversion under this model")?;
            european::price(terms, market, model, tolerance)
        })
    }

    /// As [`price`](Self::price), and also Bermudans and discretely monitored barriers. For
    /// Black–Scholes pass a [`Merton`](prezzo_models::Merton) model of intensity 0.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for American exercise, continuous monitoring and cash dividends.
    pub fn price_levy(
        &self,
        claim: &dyn Claim,
        market: &Market,
        model: &dyn Levy,
    ) -> Result<Valuation, Error> {
        self.value(claim, market, model, |terms, tolerance| {
            scope::no_cash_dividends(market, terms.expiry())?;
            match terms.trigger() {
                Some(trigger) if trigger.monitoring().is_continuous() => {
                    unsupported("monitoring", "must be discrete for a Fourier series")
                }
                None if scope::is_held_to_expiry(terms, market) => {
                    european::price(terms, market, model, tolerance)
                }
                None if *terms.exercise() == Exercise::American => unsupported(
                    "exercise",
                    "must be european or a list of times for a Fourier series",
                ),
                _ => dated::price(terms, market, model, self.precision, tolerance),
            }
        })
    }

    /// Prices a European option on up to three assets with jumps of any law. Weights and strike
    /// may have any signs.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for early exercise, more than three assets that are random and have
    /// a weight, or an asset whose volatility is not constant.
    pub fn price_basket(
        &self,
        option: &Basket,
        market: &MultiMarket,
        model: &MultiAsset,
    ) -> Result<Valuation, Error> {
        let tolerance = self.precision.tolerance(option.size(market))?;
        let legs = basket::Legs::new(option, market, model)?;
        scope::finish(basket::mellin::price(&legs, self.precision, tolerance)?, tolerance)
    }

    /// Settles what needs no model, and gives the rest to `live` with the tolerance.
    fn value(
        &self,
        claim: &dyn Claim,
        market: &Market,
        model: &dyn CharacteristicFunction,
        live: impl FnOnce(&Terms, f64) -> Result<Valuation, Error>,
    ) -> Result<Valuation, Error> {
        let terms = claim.terms();
        let tolerance = self.precision.tolerance(terms.size(market))?;
        market.positive_spot()?;
        // By Jensen's inequality E√(S/F) is 1 only if S is certain.
        let is_deterministic = model.log_moment(0.5.into(), terms.expiry()).re == 0.0;
        let valuation = match terms.reduce(market, is_deterministic)? {
            Reduced::Settled(valuation) => valuation,
            Reduced::Live(terms) => live(&terms, tolerance)?,
        };
        scope::finish(valuation, tolerance)
    }
}
