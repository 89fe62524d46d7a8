//! The `cva` instrument.

use prezzo_contracts::{CdsConvention, Forward, Vanilla};
use prezzo_core_math::Estimate;
use prezzo_credit::Credit;
use prezzo_credit::cva::{self, Exposure};
use prezzo_market::{Market, RateMarket};
use prezzo_mc::{MonteCarlo, Simulation};

use super::{analytic, market};
use crate::engines::{Priced, mc};
use crate::pricing::Wishes;
use crate::read::{Field, Table};
use crate::trade::{self, Bump, Model, instrument};
use crate::{Check, Error, Method, Pricing, Record, checks};

/// The most intervals in a reported exposure profile.
const MAX_PROFILE: usize = 10_000;

/// A simulation's default tolerance, as a share of the strike.
const SIMULATION_TOLERANCE: f64 = 1e-3;

/// What the counterparty has sold.
enum Position {
    Forward(Forward),
    Option(Vanilla),
}

/// The position with its markets.
struct Adjustment<'a> {
    request: &'a Table<'a>,
    position: Position,
    asset: Market,
    model: Model,
    rates: RateMarket,
    credit: Credit,
}

pub(super) fn price(request: &Table<'_>, wishes: &Wishes<'_>) -> Result<Pricing, Error> {
    let trade = Adjustment::read(request)?;
    let exposure = trade.exposure(&trade.asset, &trade.model)?;
    let integral = cva::price(&exposure, &trade.credit)?;
    let mut pricing = match wishes.method {
        None | Some(Method::Analytic) => analytic(integral, trade.size(), wishes)?,
        Some(Method::MonteCarlo) => {
            let tolerance = wishes.options.tolerance.unwrap_or(SIMULATION_TOLERANCE * trade.size());
            simulated(cva::simulate(&exposure, &trade.credit, &engine(wishes, tolerance)?)?)?
        }
        Some(other) => {
            let reason = format!("{other} cannot price a CVA; analytic and monte-carlo can");
            return Err(Error::unsupported("method.type", reason));
        }
    };
    let intervals = request.section("instrument", |fields| {
        fields.optional("profile", |field| {
            Ok(prezzo_core_math::check::count("profile", field.count()?, 1, MAX_PROFILE)?)
        })
    })?;
    pricing.details.push_some("profile", intervals.map(|count| trade.profile(&exposure, count)));
    if wishes.options.greeks {
        for (name, greek) in trade.greeks(&exposure, integral) {
            if greek.is_none() {
                pricing
                    .warnings
                    .push(format!("{name} is not available: its bump leaves the valid inputs"));
            }
            pricing.greeks.push(name, greek);
        }
    }
    if wishes.options.check {
        let (method, other) = if pricing.method == Method::MonteCarlo {
            (Method::Analytic, integral)
        } else {
            let engine = MonteCarlo::default();
            (Method::MonteCarlo, cva::simulate(&exposure, &trade.credit, &engine)?.estimate())
        };
        let check = Check { method, price: other.value(), error_estimate: other.error() };
        checks::record(&mut pricing, vec![check]);
    }
    Ok(pricing)
}

/// A default time has no steps and no barrier, so few of the engine's settings apply.
fn engine(wishes: &Wishes<'_>, tolerance: f64) -> Result<MonteCarlo, Error> {
    wishes.settings.allow(&["type", "paths", "seed", "sobol"])?;
    mc::engine(wishes.settings, Some(tolerance), wishes.options.progress.as_ref())
}

fn simulated(simulation: Simulation) -> Result<Pricing, Error> {
    let (low, high) = simulation.confidence_interval(0.95)?.into_inner();
    let mut pricing = Priced::from(simulation).to_pricing();
    pricing.details.push("confidence_interval", vec![low, high]);
    Ok(pricing)
}

impl<'a> Adjustment<'a> {
    fn read(request: &'a Table<'a>) -> Result<Self, Error> {
        let position = request.section("instrument", |fields| {
            fields.allow(&["type", "exposure", "profile"])?;
            fields.section("exposure", position)
        })?;
        let rates = market::rates(request, &["spot", "dividend_yield", "dividends", "credit"])?;
        let (asset, credit) = request.section("market", |fields| {
            Ok((
                trade::market::asset(fields)?,
                market::credit(fields, &rates, CdsConvention::Isda)?,
            ))
        })?;
        let model = trade::model::read(request, &asset, Bump::default())?;
        Ok(Self { request, position, asset, model, rates, credit })
    }

    fn size(&self) -> f64 {
        let strike = match &self.position {
            Position::Forward(forward) => forward.strike(),
            Position::Option(option) => option.strike(),
        };
        [strike, self.asset.spot()].into_iter().find(|&size| size != 0.0).map_or(1.0, f64::abs)
    }

    fn exposure<'m>(&self, asset: &'m Market, model: &'m Model) -> Result<Exposure<'m>, Error> {
        let diffusion = model.diffusion().ok_or_else(|| {
            let reason = "must be black-scholes, bachelier or displaced-diffusion for a CVA";
            Error::unsupported("model.type", format!("{reason}, got {}", model.name()))
        })?;
        Ok(match &self.position {
            Position::Forward(forward) => Exposure::of_forward(*forward, asset, diffusion)?,
            Position::Option(option) => {
                Exposure::of_option(option, asset, diffusion).map_err(|error| {
                    Error::from(error).qualified(|name| {
                        (name == "exercise").then(|| "instrument.exposure".into())
                    })
                })?
            }
        })
    }

    fn profile(&self, exposure: &Exposure<'_>, intervals: usize) -> Vec<Record> {
        let row = |index: usize| {
            let time = exposure.horizon() * (index as f64 / intervals as f64);
            Record::default()
                .with("time", time)
                .with("expected_exposure", exposure.expected(time))
                .with("survival", self.credit.curve().survival(time))
        };
        (0..=intervals).map(row).collect()
    }

    /// The adjustment by quadrature after `bump`, with credit spreads wider by `spread`.
    fn bumped(&self, bump: Bump, spread: f64) -> Result<f64, Error> {
        let rates = self.rates.clone().with_curve(self.rates.curve().shifted(bump.rate));
        let asset = Market::new(self.asset.spot() + bump.spot, rates.curve().clone())?
            .with_dividend_yield(self.asset.dividend_yield())?;
        let model = trade::model::read(self.request, &self.asset, bump)?;
        let credit = if spread == 0.0 {
            self.credit.in_market(&rates)?
        } else {
            self.credit.widened(spread, &rates)?
        };
        Ok(cva::price(&self.exposure(&asset, &model)?, &credit)?.value())
    }

    /// The quadrature is good to about twelve digits, so plain differences with small steps do.
    fn greeks(
        &self,
        exposure: &Exposure<'_>,
        centre: Estimate,
    ) -> [(&'static str, Option<f64>); 5] {
        let rise = |bump, spread| Some(self.bumped(bump, spread).ok()? - centre.value());
        // Upwards only, since a volatility or a hazard rate may be zero.
        let slope = |step: f64, moved: &dyn Fn(f64) -> Option<f64>| {
            Some((4.0 * moved(step)? - moved(2.0 * step)?) / (2.0 * step))
        };
        let (none, spot) = (Bump::default(), self.asset.spot());
        let (spot_scale, volatility_scale) = match &self.model {
            Model::Bachelier(_) => {
                let scale =
                    spot.abs().max(self.size()).max(exposure.discounted(exposure.horizon()));
                (scale, scale)
            }
            Model::DisplacedDiffusion(model) => (spot - model.shift(), 1.0),
            _ => (spot, 1.0),
        };
        let step = 2e-5 * spot_scale;
        let [up, down] = [step, -step].map(|spot| rise(Bump { spot, ..none }, 0.0));
        let by_volatility = |volatility| rise(Bump { volatility, ..none }, 0.0);
        let greeks = [
            ("delta", up.zip(down).map(|(up, down)| (up - down) / (2.0 * step))),
            ("gamma", up.zip(down).map(|(up, down)| (up + down) / step / step)),
            ("vega", slope(1e-6 * volatility_scale, &by_volatility)),
            ("rho", slope(1e-6, &|rate| rise(Bump { rate, ..none }, 0.0))),
            ("credit_spread", slope(1e-6, &|spread| rise(none, spread))),
        ];
        greeks.map(|(name, greek)| (name, greek.filter(|greek| greek.is_finite())))
    }
}

fn position(fields: &Table<'_>) -> Result<Position, Error> {
    if fields.required("type", |field| field.keyword(&[("forward", true), ("vanilla", false)]))? {
        fields.allow(&["type", "strike", "expiry"])?;
        let strike = fields.required("strike", Field::number)?;
        return Ok(Position::Forward(Forward::new(
            strike,
            fields.required("expiry", Field::time)?,
        )?));
    }
    fields.allow(&["type", "right", "strike", "expiry", "exercise"])?;
    Ok(Position::Option(instrument::exercisable(fields, Bump::default())?))
}
