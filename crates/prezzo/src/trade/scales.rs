//! The distances over which a trade's price bends, which size the bumps for its Greeks.

use prezzo_contracts::{Claim, ContractDate};
use prezzo_market::Market;
use prezzo_models::{Asset, CharacteristicFunction, Cir, Diffusion, Instant};

use super::{Model, Trade};

/// Without volatility the price is piecewise linear, and any small bump will do.
const LEAST_SPREAD: f64 = 1e-3;

pub(crate) struct Scales {
    pub assets: Vec<AssetScales>,
    pub time: f64,
    /// `None` under a short-rate model, whose rho is its delta.
    pub rate: Option<f64>,
}

pub(crate) struct AssetScales {
    pub spot: f64,
    pub volatility: f64,
}

#[derive(Clone, Copy)]
struct Horizon {
    /// The time over which the spot's spread is measured.
    spread: f64,
    /// The scale of a bump in time, a tenth of which must not pass the first date.
    step: f64,
    expiry: f64,
}

impl Horizon {
    fn new(dates: &[ContractDate], is_noisy: bool) -> Self {
        let (first, expiry) = (dates[0].time, dates[dates.len() - 1].time);
        let (spread, step) =
            if is_noisy { (expiry, expiry.min(6.0 * first)) } else { (first, first) };
        Self { spread, step, expiry }
    }
}

impl Trade {
    /// A simulation (`is_noisy`) cannot resolve what happens by the first of many dates, so its
    /// scales are those of the whole life, as far as that date allows.
    pub fn scales(&self, is_noisy: bool) -> Scales {
        match self {
            Self::Option { terms, market, model } => {
                one_asset(market, model, Horizon::new(&terms.dates(market), is_noisy))
            }
            Self::Lookback { lookback, market, model } => {
                one_asset(market, model, Horizon::new(&lookback.dates(market), is_noisy))
            }
            Self::Basket { basket, market, model, volatilities } => {
                let dates = basket.option().terms().dates(&market.assets()[0]);
                let horizon = Horizon::new(&dates, is_noisy);
                let spread = |(asset, market): (&Asset, &Market)| match asset {
                    Asset::JumpDiffusion(model) => {
                        moment_spread(model.as_ref(), market, horizon.spread)
                    }
                    Asset::Diffusion(model) => {
                        diffusion_spread(model.as_ref(), market, horizon.spread)
                    }
                    _ => 0.0,
                };
                let spreads = model.assets().iter().zip(market.assets()).map(spread);
                scales(
                    market.assets().iter().zip(spreads).zip(volatilities.iter().copied()),
                    horizon,
                )
            }
            Self::Bond { bond, model } => short_rate(model, bond.maturity()),
            Self::BondOption { option, model } => {
                let option = option.option();
                short_rate(
                    model,
                    option.exercise().times().first().copied().unwrap_or(option.expiry()),
                )
            }
        }
    }
}

fn one_asset(market: &Market, model: &Model, horizon: Horizon) -> Scales {
    let spread = match (model.diffusion(), model.characteristic()) {
        (Some(diffusion), _) => diffusion_spread(diffusion, market, horizon.spread),
        (None, Some(moments)) => moment_spread(moments, market, horizon.spread),
        (None, None) => 0.0,
    };
    scales([((market, spread), model.vega_parameter())].into_iter(), horizon)
}

/// `assets` gives each market, the deviation of its spot over the horizon, and its vega parameter.
fn scales<'a>(
    assets: impl Iterator<Item = ((&'a Market, f64), f64)>,
    Horizon { spread: first, step, expiry }: Horizon,
) -> Scales {
    let mut narrowest = f64::INFINITY;
    let asset = |((market, spread), parameter): ((&Market, f64), f64)| {
        let level = if market.spot() > 0.0 {
            market.spot()
        } else {
            spread.max(market.spot().abs()).max(LEAST_SPREAD)
        };
        let relative = (spread / level).clamp(LEAST_SPREAD, 1.0);
        narrowest = narrowest.min(relative);
        AssetScales {
            spot: relative * level,
            volatility: if parameter > 0.0 { parameter } else { LEAST_SPREAD },
        }
    };
    let assets = assets.map(asset).collect();
    // A rate moves the forward by rate × expiry, which must stay small beside the final spread.
    let rate =
        if expiry > 0.0 { (narrowest * (expiry / first).sqrt()).min(0.5) / expiry } else { 0.0 };
    Scales { assets, time: step, rate: Some(rate.min(0.1)) }
}

fn diffusion_spread(model: &dyn Diffusion, market: &Market, horizon: f64) -> f64 {
    model.coefficient(&Instant::new(market, 0.0, horizon), market.spot()) * horizon.sqrt()
}

/// For a normal log return, ln E√(S/F) is an eighth of the variance.
fn moment_spread(
    model: &(impl CharacteristicFunction + ?Sized),
    market: &Market,
    horizon: f64,
) -> f64 {
    market.spot() * (-8.0 * model.log_moment(0.5.into(), horizon).re).max(0.0).sqrt()
}

fn short_rate(model: &Cir, horizon: f64) -> Scales {
    let spread =
        model.sigma() * (model.initial_rate().max(model.long_run_rate()) * horizon.min(1.0)).sqrt();
    let asset = AssetScales {
        spot: spread.clamp(LEAST_SPREAD, 0.1),
        volatility: model.sigma().max(LEAST_SPREAD),
    };
    Scales { assets: vec![asset], time: horizon.min(1.0), rate: None }
}
