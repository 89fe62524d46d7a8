//! Two factors: baskets of two assets, with or without jumps, and Heston's model.
//!
//! Both become a [`problem::Problem`] in coordinates that move with the forward, so that the
//! operator does not change with time and rate curves cost nothing.

mod axis;
mod basket;
mod heston;
mod jumps;
mod lines;
mod operator;
mod payoff;
mod problem;
mod stepper;

use prezzo_contracts::{Basket, Claim, Reduced, Valuation};
use prezzo_core_math::refine::{Convergence, Refined, Refinement, Sample};
use prezzo_core_math::{Estimate, InvalidInput, check};
use prezzo_market::{Market, MultiMarket};
use prezzo_models::{Heston, MultiAsset};

use self::axis::{Axis, Mass};
use self::problem::{Problem, Reading, Sizes};
use crate::Error;

/// Each level has this many times the cells on each axis, and the steps, of the one before.
const RATIO: f64 = 1.5;

/// The nodes times the steps of the finest level that refinement may run: a second or two.
const WORK_LIMIT: f64 = 1.5e8;

/// The nodes times the steps that may be asked for by hand.
const WORK_LIMIT_BY_HAND: f64 = 2e10;

/// The share of the tolerance that each edge of the domain may cost.
const TRUNCATION_SHARE: f64 = 5e-5;

/// With sizes by hand, this many coarser levels give the estimate.
const LEVELS_BELOW: i32 = 3;

const SMOOTH: Refinement = Refinement::new(Convergence::algebraic(&[2.0], 3.0))
    .with_ratio(RATIO)
    .with_levels(4, 16)
    .with_safety(2.5);

/// An exercise boundary falls anywhere in a cell, which leaves an erratic second-order term.
const ROUGH: Refinement = Refinement::new(Convergence::algebraic(&[2.0], 1.5))
    .with_ratio(RATIO)
    .with_levels(4, 16)
    .with_safety(2.5);

/// Tensor-product P1 finite elements in two factors, stepped by the modified Craig–Sneyd scheme.
///
/// ```
/// use prezzo_contracts::{Basket, Vanilla};
/// use prezzo_market::MultiMarket;
/// use prezzo_models::{BlackScholes, MultiAsset};
///
/// let put = Basket::new(Vanilla::put(100.0, 1.0)?.american(), [1.0, 1.0])?;
/// let market = MultiMarket::flat(&[45.0, 55.0], 0.05)?;
/// let model = MultiAsset::pair(BlackScholes::new(0.2)?, BlackScholes::new(0.3)?, 0.5)?;
/// let price = prezzo_pde::TwoFactor::with_tolerance(1e-2).price_basket(&put, &market, &model)?;
/// assert!(price.error() <= 1e-2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct TwoFactor {
    tolerance: Option<f64>,
    mass: Mass,
    nodes: Option<usize>,
    steps: Option<usize>,
    frozen: Option<Plan>,
}

/// The domain and the levels of a valuation.
#[derive(Debug, Clone)]
struct Plan {
    axes: [Axis; 2],
    levels: Refined<(Sizes, Reading)>,
    is_by_hand: bool,
}

impl TwoFactor {
    /// The most nodes on each axis.
    pub const MAX_NODES: usize = 4000;

    /// The most time steps.
    pub const MAX_STEPS: usize = 1_000_000;

    /// Refines until the error estimate is within `tolerance`, in units of price. The default is
    /// 1e-5 of the contract's size.
    pub fn with_tolerance(tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..Self::default() }
    }

    /// Whether to use finite differences on the same grid: the elements with their mass lumped.
    #[must_use]
    pub fn differences(self, is_on: bool) -> Self {
        Self { mass: if is_on { Mass::Lumped } else { Mass::default() }, ..self }
    }

    /// Uses this many nodes on each axis, and does not refine.
    #[must_use]
    pub fn nodes(self, nodes: usize) -> Self {
        Self { nodes: Some(nodes), ..self }
    }

    /// Uses this many time steps, and does not refine.
    #[must_use]
    pub fn steps(self, steps: usize) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// Reuses the grids of `valuation`, so that a bumped price differs from it by the bump alone.
    /// It reports the error estimate of `valuation`, which holds only for trades close to that one.
    #[must_use]
    pub fn frozen_at(&self, valuation: &Valuation) -> Self {
        Self { frozen: valuation.plan().cloned(), ..*self }
    }

    /// Prices a European, American or Bermudan basket of two assets, each under Black–Scholes,
    /// Merton or Kou.
    ///
    /// # Errors
    /// If a setting is out of range, there are not two assets, or one has other dynamics.
    pub fn price_basket(
        &self,
        basket: &Basket,
        market: &MultiMarket,
        model: &MultiAsset,
    ) -> Result<Valuation, Error> {
        basket.check_assets(market, model.assets().len())?;
        let assets = basket::assets(model)?;
        let tolerance = self.checked_tolerance(basket.size(market))?;
        if basket.option().expiry() == 0.0 {
            let spots: Vec<f64> = market.assets().iter().map(Market::spot).collect();
            return Ok(Valuation::new(Estimate::rounded(
                basket.payoff(&spots),
                basket.size(market),
            )));
        }
        let problem = basket::problem(
            basket,
            market,
            assets,
            model.correlation()[[0, 1]],
            TRUNCATION_SHARE * tolerance,
        )?;
        Ok(self.solve(&problem, tolerance)?.0)
    }

    /// Prices a European, American or Bermudan option under Heston's model, with delta and gamma.
    ///
    /// # Errors
    /// If a setting is out of range; [`Error::Unsupported`] for a digital, a barrier or cash
    /// dividends.
    pub fn price_heston(
        &self,
        claim: &dyn Claim,
        market: &Market,
        model: &Heston,
    ) -> Result<Valuation, Error> {
        market.positive_spot()?;
        let terms = claim.terms();
        let tolerance = self.checked_tolerance(terms.size(market))?;
        let terms = match terms.reduce(market, model.mean_variance(terms.expiry()) == 0.0)? {
            Reduced::Settled(valuation) => return Ok(valuation),
            Reduced::Live(terms) => terms,
        };
        let problem = heston::problem(&terms, market, model, TRUNCATION_SHARE * tolerance)?;
        let (valuation, reading) = self.solve(&problem, tolerance)?;
        Ok(valuation.with_greeks(heston::greeks(&terms, market, reading)))
    }

    fn checked_tolerance(&self, size: f64) -> Result<f64, InvalidInput> {
        self.nodes.map(|nodes| check::count("nodes", nodes, 16, Self::MAX_NODES)).transpose()?;
        self.steps.map(|steps| check::count("steps", steps, 4, Self::MAX_STEPS)).transpose()?;
        check::positive("tolerance", self.tolerance.unwrap_or(1e-5 * size))
    }

    fn solve(&self, problem: &Problem<'_>, tolerance: f64) -> Result<(Valuation, Reading), Error> {
        let plan = self.frozen.clone().map_or_else(|| self.refine(problem, tolerance), Ok)?;
        let read = |&(sizes, reading): &(Sizes, Reading)| match self.frozen {
            Some(_) => stepper::solve(problem, &plan.axes, sizes, self.mass),
            None => reading,
        };
        let (reading, error) = if plan.is_by_hand {
            (read(plan.levels.finest().detail()), plan.levels.unextrapolated().error())
        } else {
            let mut known: Vec<Option<Reading>> = vec![None; plan.levels.samples().count()];
            let part = |k: usize| {
                plan.levels
                    .combine(|level, detail| known[level].get_or_insert_with(|| read(detail))[k])
            };
            (std::array::from_fn(part), plan.levels.estimate().error())
        };
        let estimate = Estimate::new((reading[0] + problem.offset).max(0.0), error);
        if !(reading[0] + error).is_finite() {
            let reason = "is too long for a two-factor grid at these volatilities and rates".into();
            return Err(Error::Unsupported { field: "expiry", reason });
        }
        let valuation = Valuation::new(estimate);
        let valuation = if plan.is_by_hand && self.tolerance.is_none() {
            valuation
        } else {
            valuation.held_to(tolerance)
        };
        Ok((valuation.with_plan(plan), reading))
    }

    fn refine(&self, problem: &Problem<'_>, tolerance: f64) -> Result<Plan, Error> {
        let by_hand = self.sizes_by_hand(problem)?;
        let sizes = |level: usize| match by_hand {
            Some(sizes) => problem.scaled(sizes, RATIO.powi(level as i32 - LEVELS_BELOW)),
            None => problem.scaled(problem.coarsest, RATIO.powi(level as i32)),
        };
        if by_hand.is_none() && problem.work(sizes(3)) > WORK_LIMIT {
            let reason =
                "holds too many exercise dates, jumps or standard deviations for a two-factor grid"
                    .into();
            return Err(Error::Unsupported { field: "expiry", reason });
        }
        let mut previous: Option<f64> = None;
        let sample = |level: usize| {
            let reading = stepper::solve(problem, &problem.axes, sizes(level), self.mass);
            let is_last = if by_hand.is_some() {
                level as i32 == LEVELS_BELOW
            } else {
                problem.work(sizes(level + 1)) > WORK_LIMIT
            };
            let change =
                previous.replace(reading[0]).map_or(0.0, |before| (reading[0] - before).abs());
            let rounding = 1e-13 * problem.scale;
            Ok::<_, Error>(
                Sample::new(reading[0], (sizes(level), reading))
                    .with_floor(problem.truncation + rounding)
                    .with_doubt(problem.doubt(change))
                    .last_if(is_last),
            )
        };
        let rules = if problem.has_early_exercise() { ROUGH } else { SMOOTH };
        Ok(Plan {
            axes: problem.axes,
            levels: rules.run(tolerance, sample)?,
            is_by_hand: by_hand.is_some(),
        })
    }

    /// Whichever of the nodes and the steps is not given follows the other.
    fn sizes_by_hand(&self, problem: &Problem<'_>) -> Result<Option<Sizes>, InvalidInput> {
        let Some(nodes) = self.nodes.or(self.steps.map(|steps| (2 * steps).clamp(16, 400))) else {
            return Ok(None);
        };
        let fewest_steps = problem
            .scaled(
                Sizes { cells: [0.0; 2], steps: problem.fewest_steps() },
                RATIO.powi(LEVELS_BELOW),
            )
            .steps
            .ceil() as usize;
        let steps = self.steps.unwrap_or((nodes / 2).max(fewest_steps));
        if steps < fewest_steps {
            return Err(InvalidInput::new(
                "steps",
                format!("must be at least {fewest_steps} for jumps this frequent"),
                steps,
            ));
        }
        let sizes = Sizes { cells: [nodes as f64 - 2.0; 2], steps: steps as f64 };
        if problem.work(sizes) > WORK_LIMIT_BY_HAND {
            return Err(InvalidInput::new(
                "nodes",
                format!("squared, times the steps, must not exceed {WORK_LIMIT_BY_HAND:e}"),
                nodes,
            ));
        }
        Ok(Some(sizes))
    }
}
