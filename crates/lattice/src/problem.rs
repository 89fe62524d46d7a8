//! From a contract and a model to what a lattice solves, and from its reading to a valuation.

use std::any::Any;

use prezzo_contracts::{
    Claim, ContractDate, Exercise, Greeks, Knock, Reduced, Right, Terms, Valuation, Vanilla,
    ZeroCouponBond, ZeroCouponBondOption,
};
use prezzo_core_math::{Estimate, check};
use prezzo_market::Market;
use prezzo_models::{Cir, Diffusion, Instant};

use crate::Error;
use crate::driver::{Outcome, Plan};
use crate::events::Clauses;
use crate::process::{Asset, Process, ShortRate};
use crate::reading::Reading;

/// The default tolerance, as a share of the contract's size.
const DEFAULT_TOLERANCE: f64 = 1e-6;

/// A spread below this share of the spot is lost in the rounding of a lattice's coordinates.
pub(crate) const LEAST_SPREAD: f64 = 1e-10;

/// Below this σ the CIR density loses its digits, and the rate all but follows its mean.
const LEAST_CIR_SIGMA: f64 = 1e-7;

/// The tolerance asked for, or the default for a contract of this size.
fn tolerance(given: Option<f64>, size: f64) -> Result<f64, Error> {
    Ok(given.map_or(Ok(DEFAULT_TOLERANCE * size), |given| check::positive("tolerance", given))?)
}

/// An option that one backward induction prices.
#[derive(Clone)]
pub(crate) struct Leg {
    pub(crate) weight: f64,
    pub(crate) clauses: Clauses,
    pub(crate) dates: Vec<ContractDate>,
    /// What happens at all times between the dates: exercise, monitoring or nothing.
    pub(crate) between: ContractDate,
}

impl Leg {
    fn new(weight: f64, clauses: Clauses, terms: &Terms, market: &Market) -> Self {
        let monitoring = terms.trigger().map(|trigger| trigger.monitoring());
        let is_american = *terms.exercise() == Exercise::American;
        let dates = terms.dates(market);
        let mut between = dates[0];
        between.dividend = 0.0;
        between.exercise = is_american;
        between.monitor = monitoring.is_some_and(|monitoring| monitoring.is_continuous());
        Self { weight, clauses, dates, between }
    }

    /// Whether the payment at expiry grows with the spot without bound.
    fn is_unbounded(&self) -> bool {
        let Clauses { payoff, upper, .. } = self.clauses;
        let is_monitored = self.between.monitor || self.dates.last().is_some_and(|it| it.monitor);
        payoff.right() == Right::Call
            && payoff.payout().is_none()
            && !(upper.is_some() && is_monitored)
    }
}

/// A live contract under a process.
pub(crate) struct Problem<'a> {
    pub(crate) process: &'a dyn Process,
    /// A knock-in is its vanilla less a knock-out; anything else is one leg.
    pub(crate) legs: Vec<Leg>,
    pub(crate) expiry: f64,
    pub(crate) is_american: bool,
    /// Whether the process gives exact laws for steps of any length.
    pub(crate) is_exact: bool,
    /// Whether the coordinate has the same volatility everywhere.
    pub(crate) has_level_volatility: bool,
    /// A bound on what any path is worth today, per unit of probability.
    pub(crate) scale: f64,
    /// About the most that it costs per year to put off exercise.
    pub(crate) carry: f64,
    pub(crate) tolerance: f64,
    /// What exercise pays today, if it is allowed.
    intrinsic: Option<f64>,
}

impl Problem<'_> {
    /// A refined reading leaves out exercise today, which would hide its convergence.
    pub(crate) fn with_exercise_today(&self, estimate: Estimate) -> Estimate {
        let least = self.intrinsic.unwrap_or(0.0);
        Estimate::new(estimate.value().max(least), estimate.error())
    }

    /// The valuation of an outcome, given the Greeks of holding on and of exercising.
    fn value<Size: Any + Send + Sync>(
        &self,
        outcome: Outcome<Size>,
        held: Greeks,
        exercised: Greeks,
    ) -> Result<Valuation, Error> {
        let estimate = outcome.estimate().widened(self.process.defect()? * self.scale);
        if !(estimate.value() + estimate.error()).is_finite() {
            return Err(Error::out_of_range());
        }
        let exercises = self.intrinsic.is_some_and(|paid| paid > 0.0 && outcome.finest <= paid);
        Ok(Valuation::new(self.with_exercise_today(estimate))
            .with_greeks(if exercises { exercised } else { held })
            .with_plan(outcome.plan))
    }
}

/// An engine, as the two kinds of underlying use it.
pub(crate) trait Solver {
    type Size: Any + Send + Sync;

    /// The tolerance that the user named.
    fn tolerance(&self) -> Option<f64>;

    /// Whether it repeats the runs behind an earlier price.
    fn is_frozen(&self) -> bool;

    /// Checks the settings, and says whether the user gave sizes.
    fn is_sized_by_hand(&self) -> Result<bool, Error>;

    fn solve(&self, problem: &Problem) -> Result<Outcome<Self::Size>, Error>;

    /// Makes the runs of `plan` on another problem.
    fn repeat(
        &self,
        problem: &Problem,
        plan: &Plan<Self::Size>,
    ) -> Result<Outcome<Self::Size>, Error>;

    /// Runs `price` with the tolerance for a contract of `size`, and warns if it is missed.
    /// Sizes by hand answer only to a tolerance that was named.
    fn held(
        &self,
        size: f64,
        price: impl FnOnce(f64) -> Result<Valuation, Error>,
    ) -> Result<Valuation, Error> {
        let (is_by_hand, given) = (self.is_sized_by_hand()?, self.tolerance());
        let tolerance = tolerance(given, size)?;
        let valuation = price(tolerance)?;
        Ok(if is_by_hand && given.is_none() { valuation } else { valuation.held_to(tolerance) })
    }
}

/// Prices an option on a diffusion.
pub(crate) fn price_claim(
    solver: &impl Solver,
    terms: &Terms,
    market: &Market,
    model: &dyn Diffusion,
) -> Result<Valuation, Error> {
    let size = terms.size(market);
    solver.held(size, |tolerance| {
        let expiry = terms.expiry();
        model.check(market, expiry)?;
        let terms = match terms.reduce(market, model.is_deterministic(expiry))? {
            Reduced::Settled(valuation) => return Ok(valuation),
            Reduced::Live(terms) => terms,
        };
        let (payoff, spot, trigger) = (terms.payoff(), market.spot(), terms.trigger());
        let (lower, upper) = trigger.map_or((None, None), |it| (it.lower(), it.upper()));
        let least_level = ([Some(payoff.strike()), lower, upper].into_iter().flatten())
            .filter(|&level| level > 0.0)
            .fold(f64::INFINITY, f64::min);
        let process = Asset::new(model, market, expiry, least_level)?;
        let spread = process.chart(0.0).unit * process.spread(0.0, expiry)?;
        if spread <= LEAST_SPREAD * spot.abs() {
            return nearly_certain(&terms, market, spread);
        }

        let plain = Clauses::plain(payoff);
        let rebate = trigger.map_or(0.0, |trigger| trigger.rebate());
        let legs = match trigger.map(|trigger| trigger.knock()) {
            Some(Knock::In) => vec![
                Leg::new(1.0, plain, &terms.without_trigger(), market),
                Leg::new(
                    -1.0,
                    Clauses { lower, upper, deduction: rebate, ..plain },
                    &terms,
                    market,
                ),
            ],
            _ => vec![Leg::new(1.0, Clauses { lower, upper, rebate, ..plain }, &terms, market)],
        };
        let (rate, dividend_yield) = (market.curve().short_rate(0.0), market.dividend_yield());
        // Above a floor the spot's size is bounded by its mean; without one it spreads both ways.
        let has_floor = process.limits().0.is_finite();
        let range = if has_floor { process.chart(0.0).floor.abs() } else { 4.0 * spread };
        let in_cash = |amount: f64| amount * market.discount(expiry).max(1.0);
        let in_shares = (spot.abs() + range) * (-dividend_yield * expiry).exp().max(1.0);
        let is_american = *terms.exercise() == Exercise::American;
        let carry = |rate: f64| {
            let strike = payoff.strike();
            (rate * strike - dividend_yield * spot)
                .abs()
                .max((rate.abs().max(dividend_yield.abs()) * strike).abs())
        };
        let problem = Problem {
            process: &process,
            legs,
            expiry,
            is_american,
            is_exact: process.is_exact(),
            has_level_volatility: process.has_level_volatility(),
            scale: in_cash(rebate)
                + payoff.payout().map_or(in_shares.max(in_cash(payoff.strike().abs())), in_cash),
            carry: carry(rate).max(carry(market.curve().short_rate(0.99 * expiry))),
            tolerance,
            intrinsic: is_american.then(|| payoff.at(spot)),
        };
        let outcome = if solver.is_frozen() {
            solver.solve(&problem)?
        } else {
            let halved = || Asset::capped(model, market, expiry, least_level, 0.5);
            solve_under_cap(solver, &problem, process.runaway(), size, halved)?
        };
        let today = Instant::new(market, 0.0, expiry);
        let held = outcome.reading.greeks(
            rate,
            (rate - dividend_yield) * spot,
            model.coefficient(&today, spot),
        );
        problem.value(outcome, held, Greeks::linear(payoff.slope(spot)))
    })
}

/// Solves a problem of this `size`, with an estimate that covers the cap on a local volatility.
/// At most the share `runaway` of the spot's mean meets the cap, and `halved` has it half as high.
fn solve_under_cap<'a, S: Solver>(
    solver: &S,
    problem: &Problem,
    runaway: f64,
    size: f64,
    halved: impl FnOnce() -> Result<Asset<'a>, Error>,
) -> Result<Outcome<S::Size>, Error> {
    let (bound, is_unbounded) =
        (runaway * problem.scale, problem.legs.iter().any(Leg::is_unbounded));
    if is_unbounded && bound > problem.tolerance.max(DEFAULT_TOLERANCE * size) {
        let reason = "has a volatility that grows too fast with the spot for a lattice to price \
            a call: the spot may lose part of its mean at infinity";
        return Err(Error::unsupported("model", reason));
    }
    let mut outcome = solver.solve(problem)?;
    if is_unbounded || bound <= 0.1 * outcome.estimate().error() {
        outcome.widen(bound);
        return Ok(outcome);
    }
    // A bounded payoff feels only the time that paths linger above the cap. That falls at least
    // as the cap's square, so a third of the change is left, and half of it is safe.
    let other = Problem { process: &halved()?, legs: problem.legs.clone(), ..*problem };
    let change = solver.repeat(&other, &outcome.plan)?.reading.value - outcome.reading.value;
    outcome.widen(bound.min(0.5 * change.abs()));
    Ok(outcome)
}

/// The value along the forward, with the error that moving the spot by ten `spread` reveals.
fn nearly_certain(terms: &Terms, market: &Market, spread: f64) -> Result<Valuation, Error> {
    let along_forward = |shift: f64| {
        let moved = Market::new(market.spot() + shift, market.curve().clone())
            .and_then(|moved| moved.with_dividend_yield(market.dividend_yield()))
            .and_then(|moved| {
                moved.with_dividends(market.dividends_until(terms.expiry()).to_vec())
            });
        match moved.map(|moved| terms.reduce(&moved, true)) {
            Ok(Ok(Reduced::Settled(valuation))) => Ok(valuation.estimate()),
            _ => Err(Error::out_of_range()),
        }
    };
    let shift = 10.0 * spread + 4.0 * f64::EPSILON * market.spot().abs();
    let centre = along_forward(0.0)?;
    let distance = |shift| along_forward(shift).map(|moved| (moved.value() - centre.value()).abs());
    Ok(Valuation::new(centre.widened(distance(shift)?.max(distance(-shift)?))))
}

/// Prices a bond under CIR: a call on itself, with no strike.
pub(crate) fn price_bond(
    solver: &impl Solver,
    bond: ZeroCouponBond,
    model: &Cir,
) -> Result<Valuation, Error> {
    let call = Vanilla::call(0.0, bond.maturity()).map_err(|_| Error::out_of_range())?;
    price_on_bond(solver, call.terms(), bond, model)
}

/// Prices an option on a bond under CIR.
pub(crate) fn price_bond_option(
    solver: &impl Solver,
    option: &ZeroCouponBondOption,
    model: &Cir,
) -> Result<Valuation, Error> {
    price_on_bond(solver, option.option().terms(), option.bond(), model)
}

fn price_on_bond(
    solver: &impl Solver,
    terms: &Terms,
    bond: ZeroCouponBond,
    model: &Cir,
) -> Result<Valuation, Error> {
    let (payoff, expiry, rate) = (terms.payoff(), terms.expiry(), model.initial_rate());
    let size = if payoff.strike() > 0.0 { payoff.strike() } else { bond.face() };
    solver.held(size, |tolerance| {
        let price = bond.face() * model.discount(rate, bond.maturity());
        let duration = model.bond_coefficients(bond.maturity()).1;
        let drift = model.mean_reversion() * (model.long_run_rate() - rate);
        let greeks_of = |reading: Reading| reading.greeks(rate, drift, model.sigma() * rate.sqrt());
        let exposure = payoff.slope(price) * price;
        let mut exercised = greeks_of(Reading {
            value: exposure,
            delta: -duration * exposure,
            gamma: duration * duration * exposure,
            ..Reading::default()
        });
        let scale = bond.face().max(payoff.strike());
        let is_american = *terms.exercise() == Exercise::American;
        // Only the dates of the contract are read from this market.
        let market = Market::flat(price, 0.0).map_err(|_| Error::out_of_range())?;
        if let Reduced::Settled(valuation) = terms.reduce(&market, false)? {
            exercised.theta = None;
            return Ok(valuation.with_greeks(exercised));
        }
        let leg = Leg::new(1.0, Clauses::plain(payoff), terms, &market);
        if model.sigma() < LEAST_CIR_SIGMA {
            // The strike's present value only falls with time, so the best date is the first or last.
            let first = if is_american { 0.0 } else { leg.dates[0].time };
            let paid = |time| {
                payoff.right().intrinsic(price, payoff.strike() * model.discount(rate, time))
            };
            let spread = model.sigma() * (rate.max(model.long_run_rate()) * expiry).sqrt();
            let value = Estimate::rounded(paid(first).max(paid(expiry)), scale);
            return Ok(Valuation::new(value.widened(scale * spread * bond.maturity())));
        }
        let process = ShortRate { model: *model, bond };
        let problem = Problem {
            process: &process,
            legs: vec![leg],
            expiry,
            is_american,
            is_exact: true,
            has_level_volatility: true,
            scale,
            carry: rate.max(model.long_run_rate()) * payoff.strike(),
            tolerance,
            intrinsic: is_american.then(|| payoff.at(price)),
        };
        let outcome = solver.solve(&problem)?;
        let held = greeks_of(outcome.reading);
        problem.value(outcome, held, exercised)
    })
}
