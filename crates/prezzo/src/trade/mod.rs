//! A request's contract, market and model as the typed values that engines take.

mod dupire;
pub(crate) mod instrument;
pub(crate) mod market;
pub(crate) mod model;
mod scales;

pub(crate) use instrument::Instrument;
pub(crate) use model::Model;
use prezzo_contracts::{Basket, Exercise, Lookback, Terms, ZeroCouponBond, ZeroCouponBondOption};
use prezzo_core_math::check;
use prezzo_market::{Market, MultiMarket};
use prezzo_models::{Cir, MultiAsset};

use crate::Error;
use crate::read::Table;

/// A small change applied while a trade is read, for a Greek. The default changes nothing.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Bump {
    /// The asset of a basket to which `spot` and `volatility` apply.
    pub asset: usize,
    /// Added to the spot, or to a short-rate model's initial rate.
    pub spot: f64,
    /// Added to the parameter to which vega refers.
    pub volatility: f64,
    /// Added to every zero rate.
    pub rate: f64,
    /// Calendar time that passes, with the spot and every forward rate unchanged.
    pub elapsed: f64,
}

impl Bump {
    /// The bump as one asset of a basket feels it.
    fn on_asset(self, asset: usize) -> Self {
        if asset == self.asset { self } else { Self { spot: 0.0, volatility: 0.0, ..self } }
    }

    /// What a future `time` becomes.
    fn remaining(self, time: f64) -> f64 {
        if time > 0.0 { time - self.elapsed } else { time }
    }
}

/// Everything that an option engine needs.
pub(crate) enum Trade {
    /// A vanilla, digital or barrier option.
    Option {
        terms: Terms,
        market: Market,
        model: Model,
    },
    Lookback {
        lookback: Lookback,
        market: Market,
        model: Model,
    },
    Basket {
        basket: Basket,
        market: MultiMarket,
        model: MultiAsset,
        volatilities: Vec<f64>,
    },
    Bond {
        bond: ZeroCouponBond,
        model: Cir,
    },
    BondOption {
        option: ZeroCouponBondOption,
        model: Cir,
    },
}

impl Trade {
    pub fn read(request: &Table<'_>, kind: Instrument, bump: Bump) -> Result<Self, Error> {
        match kind {
            Instrument::Basket => Self::read_basket(request, bump),
            Instrument::ZeroCouponBond | Instrument::ZeroCouponBondOption => {
                Self::read_short_rate(request, kind, bump)
            }
            _ => Self::read_single_asset(request, kind, bump),
        }
    }

    fn read_single_asset(request: &Table<'_>, kind: Instrument, bump: Bump) -> Result<Self, Error> {
        request.section("model", |fields| model::expect_family(fields, kind))?;
        let today = request.section("market", market::single)?;
        let market = market::bumped(&today, bump)?;
        let model = model::read(request, &today, bump)?;
        if kind == Instrument::Lookback {
            let lookback = request
                .section("instrument", |fields| instrument::lookback(fields, &today, bump))?;
            model.check(&market, lookback.expiry())?;
            lookback.extreme(&market)?;
            return Ok(Self::Lookback { lookback, market, model });
        }
        let terms =
            request.section("instrument", |fields| instrument::terms(fields, kind, bump))?;
        model.check(&market, terms.expiry())?;
        if !model.allows_negative_prices() {
            check::non_negative("strike", terms.payoff().strike())?;
            for (name, level) in
                terms.trigger().iter().flat_map(|t| [("lower", t.lower()), ("upper", t.upper())])
            {
                level.map(|level| check::positive(name, level)).transpose()?;
            }
        }
        Ok(Self::Option { terms, market, model })
    }

    fn read_basket(request: &Table<'_>, bump: Bump) -> Result<Self, Error> {
        request.section("model", |fields| model::expect_family(fields, Instrument::Basket))?;
        let today = request.section("market", |fields| market::multi(fields, Bump::default()))?;
        let market = request.section("market", |fields| market::multi(fields, bump))?;
        let (model, volatilities) = model::multi_asset(request, &today, bump)?;
        let basket = request.section("instrument", |fields| {
            instrument::basket(fields, model.assets().len(), bump)
        })?;
        basket.check_assets(&market, model.assets().len())?;
        Ok(Self::Basket { basket, market, model, volatilities })
    }

    fn read_short_rate(request: &Table<'_>, kind: Instrument, bump: Bump) -> Result<Self, Error> {
        request.section("model", |fields| model::expect_family(fields, kind))?;
        request.optional("market", |market| market::allow(&market.table()?, &[]))?;
        let model = request.section("model", |fields| model::cir(fields, bump))?;
        request.section("instrument", |fields| {
            Ok(match kind {
                Instrument::ZeroCouponBond => {
                    Self::Bond { bond: instrument::zero_coupon_bond(fields, bump)?, model }
                }
                _ => Self::BondOption {
                    option: instrument::zero_coupon_bond_option(fields, bump)?,
                    model,
                },
            })
        })
    }

    /// The scale of the price, to which default tolerances refer.
    pub fn size(&self) -> f64 {
        match self {
            Self::Option { terms, market, .. } => terms.size(market),
            Self::Lookback { lookback, market, .. } => lookback.size(market),
            Self::Basket { basket, market, .. } => basket.size(market),
            Self::Bond { bond, .. } => bond.face(),
            Self::BondOption { option, .. } => option.bond().face(),
        }
    }

    /// The model, if the trade is on one asset's price.
    pub fn model(&self) -> Option<&Model> {
        match self {
            Self::Option { model, .. } | Self::Lookback { model, .. } => Some(model),
            _ => None,
        }
    }

    /// Whether nothing about it is random.
    pub fn is_certain(&self) -> bool {
        let is_still = |model: &Model, expiry| {
            model.diffusion().is_some_and(|model| model.is_deterministic(expiry))
        };
        match self {
            Self::Option { terms, model, .. } => is_still(model, terms.expiry()),
            Self::Lookback { lookback, model, .. } => is_still(model, lookback.expiry()),
            Self::Basket { .. } => false,
            Self::Bond { model, .. } | Self::BondOption { model, .. } => model.sigma() == 0.0,
        }
    }

    /// Whether a grid for it has more than one dimension in space.
    pub fn has_two_factors(&self) -> bool {
        matches!(self, Self::Basket { .. } | Self::Option { model: Model::Heston(_), .. })
    }

    /// Whether the spot is on or past a barrier.
    pub fn has_knocked(&self) -> bool {
        matches!(self, Self::Option { terms, market, .. } if terms.trigger().is_some_and(|t| t.is_breached(market.spot())))
    }

    /// Whether a small move of a path can change the payment by a lump.
    pub fn jumps_along_a_path(&self) -> bool {
        let Self::Option { terms, .. } = self else { return false };
        terms.payoff().payout().is_some()
            || terms.trigger().is_some_and(|trigger| !trigger.monitoring().is_continuous())
    }

    /// The trade in words, for a refusal.
    pub fn describe(&self) -> String {
        let style = |exercise: &Exercise| match exercise {
            Exercise::European => "a European",
            Exercise::American => "an American",
            _ => "a Bermudan",
        };
        let observed =
            |is_continuous: bool| if is_continuous { "a continuous" } else { "a discrete" };
        match self {
            Self::Option { terms, model, .. } => match terms.trigger() {
                Some(trigger) => format!(
                    "{} barrier under {}",
                    observed(trigger.monitoring().is_continuous()),
                    model.name()
                ),
                None if terms.payoff().payout().is_some() => {
                    format!("a digital under {}", model.name())
                }
                None => format!("{} vanilla under {}", style(terms.exercise()), model.name()),
            },
            Self::Lookback { lookback, model, .. } => {
                format!(
                    "{} lookback under {}",
                    observed(lookback.monitoring().is_continuous()),
                    model.name()
                )
            }
            Self::Basket { basket, .. } => {
                format!(
                    "{} basket of {} assets",
                    style(basket.option().exercise()),
                    basket.weights().len()
                )
            }
            Self::Bond { .. } => "a zero-coupon bond under cir".into(),
            Self::BondOption { option, .. } => {
                format!("{} bond option under cir", style(option.option().exercise()))
            }
        }
    }
}
