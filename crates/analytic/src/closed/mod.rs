//! The engine of closed forms.

pub(crate) mod barrier;
mod cir;
pub(crate) mod european;
pub(crate) mod jet;
pub(crate) mod lookback;
pub(crate) mod merton;
pub(crate) mod terminal;

use prezzo_contracts::{
    Basket, Claim, Exercise, Lookback, Reduced, Terms, Valuation, ZeroCouponBond,
    ZeroCouponBondOption,
};
use prezzo_market::{Market, MultiMarket};
use prezzo_models::{Cir, Diffusion, Instant, JumpDiffusion, JumpSize, MultiAsset};

use self::jet::Inputs;
use crate::error::unsupported;
use crate::precision::Precision;
use crate::scope::{self, Flat};
use crate::{Error, american, basket};

/// Closed forms, series, and formulas that need only a short quadrature. The estimate of a closed
/// form bounds its rounding and truncation; American options and baskets are refined to the
/// tolerance. See the [crate's example](crate).
#[derive(Debug, Clone, Default)]
pub struct Analytic {
    precision: Precision,
}

impl Analytic {
    /// An engine held to an absolute `tolerance`. The default is 1e-6 of the contract's size.
    pub fn with_tolerance(tolerance: f64) -> Self {
        Self { precision: Precision::new(tolerance) }
    }

    /// The engine for bumped prices around `valuation`.
    #[must_use]
    pub fn frozen_at(&self, valuation: &Valuation) -> Self {
        Self { precision: self.precision.frozen_at(valuation) }
    }

    /// Prices a European vanilla or digital under any model with a named
    /// [`ExactStep`](prezzo_models::ExactStep), and a continuous barrier or an American option
    /// under Black–Scholes with a flat rate and volatility.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for any other trade, for cash dividends before expiry, and for an
    /// American option with two exercise boundaries.
    pub fn price(
        &self,
        claim: &dyn Claim,
        market: &Market,
        model: &dyn Diffusion,
    ) -> Result<Valuation, Error> {
        let (terms, expiry) = (claim.terms(), claim.terms().expiry());
        let tolerance = self.precision.tolerance(terms.size(market))?;
        model.check(market, expiry)?;
        let valuation = match terms.reduce(market, model.is_deterministic(expiry))? {
            Reduced::Settled(valuation) => valuation,
            Reduced::Live(terms) => self.live(&terms, market, model, tolerance)?,
        };
        scope::finish(valuation, tolerance)
    }

    /// Prices a continuous lookback under Black–Scholes with a flat rate and volatility. The
    /// Greeks hold the extreme fixed.
    ///
    /// # Errors
    /// If the extreme is on the wrong side of the spot; [`Error::Unsupported`] for other trades.
    pub fn price_lookback(
        &self,
        option: &Lookback,
        market: &Market,
        model: &dyn Diffusion,
    ) -> Result<Valuation, Error> {
        let tolerance = self.precision.tolerance(option.size(market))?;
        model.check(market, option.expiry())?;
        let extreme = option.extreme(market)?;
        if !option.monitoring().is_continuous() && option.expiry() > 0.0 {
            return needs_continuous_monitoring();
        }
        let inputs = Inputs::new(Flat::new(market, model, option.expiry())?);
        scope::finish(inputs.valuation(lookback::value(&inputs, option, extreme, 0.0)), tolerance)
    }

    /// Prices a European vanilla or digital by Merton's series.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for other trades, jumps that are not normal, and cash dividends.
    pub fn price_jumps(
        &self,
        claim: &dyn Claim,
        market: &Market,
        model: &JumpDiffusion<dyn JumpSize + '_>,
    ) -> Result<Valuation, Error> {
        let tolerance = self.precision.tolerance(claim.terms().size(market))?;
        market.positive_spot()?;
        let is_deterministic = model.volatility() == 0.0 && model.intensity() == 0.0;
        let valuation = match claim.terms().reduce(market, is_deterministic)? {
            Reduced::Settled(valuation) => valuation,
            Reduced::Live(terms) => {
                scope::require_european(&terms, market, "Merton's series")?;
                merton::price(&terms, market, model)?
            }
        };
        scope::finish(valuation, tolerance)
    }

    /// Prices a zero-coupon bond. Delta and gamma refer to the initial rate.
    ///
    /// # Errors
    /// If the tolerance is not positive.
    pub fn price_bond(&self, bond: &ZeroCouponBond, model: &Cir) -> Result<Valuation, Error> {
        scope::finish(cir::bond(bond, model), self.precision.tolerance(bond.face())?)
    }

    /// Prices an option on a zero-coupon bond. Delta and gamma refer to the initial rate.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for a put with early exercise.
    pub fn price_bond_option(
        &self,
        option: &ZeroCouponBondOption,
        model: &Cir,
    ) -> Result<Valuation, Error> {
        let strike = option.option().strike();
        let size = if strike > 0.0 { strike } else { option.bond().face() };
        scope::finish(cir::option(option, model)?, self.precision.tolerance(size)?)
    }

    /// Prices a European option on up to three assets, each lognormal with or without normal
    /// jumps: exactly along one factor, and by quadrature across the others.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for other trades, and where the quadrature would be long: with many
    /// jumps, or a correlation that is nearly singular. [`Fourier`](crate::Fourier) prices those.
    pub fn price_basket(
        &self,
        option: &Basket,
        market: &MultiMarket,
        model: &MultiAsset,
    ) -> Result<Valuation, Error> {
        let tolerance = self.precision.tolerance(option.size(market))?;
        let legs = basket::Legs::new(option, market, model)?;
        scope::finish(Valuation::new(basket::conditional::price(&legs, tolerance)?), tolerance)
    }

    fn live(
        &self,
        terms: &Terms,
        market: &Market,
        model: &dyn Diffusion,
        tolerance: f64,
    ) -> Result<Valuation, Error> {
        let expiry = terms.expiry();
        scope::no_cash_dividends(market, expiry)?;
        if let Some(trigger) = terms.trigger() {
            if !trigger.monitoring().is_continuous() {
                return needs_continuous_monitoring();
            }
            let inputs = Inputs::new(Flat::new(market, model, expiry)?);
            return Ok(inputs.valuation(barrier::value(&inputs, terms.payoff(), trigger, 1.0)));
        }
        let stays_positive = || model.floor(&Instant::new(market, 0.0, expiry)) >= 0.0;
        if *terms.exercise() == Exercise::European
            || (scope::is_held_to_expiry(terms, market) && stays_positive())
        {
            return european::price(terms, market, model);
        }
        if *terms.exercise() != Exercise::American {
            return unsupported("exercise", "must be european or american for a formula");
        }
        american::price(
            terms.payoff(),
            Flat::new(market, model, expiry)?,
            self.precision,
            tolerance,
        )
    }
}

fn needs_continuous_monitoring<T>() -> Result<T, Error> {
    unsupported("monitoring", "must be continuous for a closed form")
}
