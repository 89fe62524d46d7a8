//! The Chapman–Kolmogorov lattice.

mod band;
mod induction;
mod lookback;
mod mesh;
mod rows;
mod scheme;

use prezzo_contracts::{Claim, Lookback, Valuation, ZeroCouponBond, ZeroCouponBondOption};
use prezzo_core_math::{Estimate, check};
use prezzo_market::Market;
use prezzo_models::{Cir, Diffusion};

use self::scheme::{Lattice, Size};
use crate::driver::{self, Outcome, Plan, REFINEMENT_BUDGET};
use crate::panel::POINTS;
use crate::problem::{self, Problem, Solver};
use crate::{Error, MAX_NODES, MAX_STEPS};

/// The Chapman–Kolmogorov lattice: it integrates the value against the transition density, from
/// each contract date back to the one before.
///
/// Where the model has an [`ExactStep`](prezzo_models::ExactStep), discrete barriers, Bermudans and
/// cash dividends converge faster than any power of the node count. American exercise and other
/// diffusions are extrapolated from ever shorter steps.
///
/// ```
/// use prezzo_contracts::Vanilla;
/// use prezzo_lattice::Ckl;
/// use prezzo_market::Market;
/// use prezzo_models::BlackScholes;
///
/// let put = Vanilla::put(100.0, 1.0)?.bermudan([0.25, 0.5, 0.75])?;
/// let market = Market::flat(100.0, 0.05)?;
/// let price = Ckl::with_tolerance(1e-9).price(&put, &market, &BlackScholes::new(0.2)?)?;
/// assert!((price.value() - 5.956_634_543_7).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Ckl {
    tolerance: Option<f64>,
    steps: Option<usize>,
    nodes: Option<usize>,
    frozen: Option<Plan<Size>>,
}

impl Ckl {
    /// Refines until the error estimate is within `tolerance`, in units of price. The default is
    /// a millionth of the contract's size.
    pub fn with_tolerance(tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..Self::default() }
    }

    /// Takes steps no longer than the expiry over `steps`, and does not extrapolate. An American
    /// option is then exercised on those steps alone.
    #[must_use]
    pub fn steps(self, steps: usize) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// Uses `nodes` nodes, in panels of sixteen, on the date that needs most.
    #[must_use]
    pub fn nodes(self, nodes: usize) -> Self {
        Self { nodes: Some(nodes), ..self }
    }

    /// The engine that repeats the lattices behind `valuation`, so that its price is a smooth
    /// function of the inputs. It reports the error estimate of `valuation`.
    #[must_use]
    pub fn frozen_at(&self, valuation: &Valuation) -> Self {
        Self { frozen: valuation.plan().cloned(), ..self.clone() }
    }

    /// Prices a vanilla of any exercise style, a digital or a discretely monitored barrier.
    ///
    /// # Errors
    /// If a setting or the model is invalid, the barrier is monitored continuously, or the
    /// lattice would pass the work limit or overflow.
    pub fn price(
        &self,
        claim: &dyn Claim,
        market: &Market,
        model: &dyn Diffusion,
    ) -> Result<Valuation, Error> {
        problem::price_claim(self, claim.terms(), market, model)
    }

    /// Prices a discretely monitored lookback.
    ///
    /// # Errors
    /// As [`price`](Self::price), and if the model is not lognormal or there are cash dividends.
    pub fn price_lookback(
        &self,
        option: &Lookback,
        market: &Market,
        model: &dyn Diffusion,
    ) -> Result<Valuation, Error> {
        self.held(option.size(market), |tolerance| {
            lookback::price(self, option, market, model, tolerance)
        })
    }

    /// Prices a zero-coupon bond. The Greeks refer to the initial rate.
    ///
    /// # Errors
    /// If a setting is invalid, or the lattice would pass the work limit.
    pub fn price_bond(&self, bond: &ZeroCouponBond, model: &Cir) -> Result<Valuation, Error> {
        problem::price_bond(self, *bond, model)
    }

    /// Prices an option of any exercise style on a zero-coupon bond.
    ///
    /// # Errors
    /// As [`price_bond`](Self::price_bond).
    pub fn price_bond_option(
        &self,
        option: &ZeroCouponBondOption,
        model: &Cir,
    ) -> Result<Valuation, Error> {
        problem::price_bond_option(self, option, model)
    }

    /// `settle` turns a refined estimate into the price that sizes by hand are measured against.
    fn run(
        &self,
        lattice: &Lattice,
        tolerance: f64,
        settle: impl FnOnce(Estimate) -> Estimate,
    ) -> Result<Outcome<Size>, Error> {
        let refined = || driver::refine(lattice, tolerance, REFINEMENT_BUDGET);
        match &self.frozen {
            Some(plan) => driver::repeat(lattice, plan),
            None if self.is_sized_by_hand()? => {
                let size = lattice.size_by_hand(self.steps, self.nodes)?;
                driver::by_hand(lattice, size, |_| Ok(settle(refined()?.estimate())))
            }
            None => refined(),
        }
    }
}

impl Solver for Ckl {
    type Size = Size;

    fn tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    fn is_frozen(&self) -> bool {
        self.frozen.is_some()
    }

    fn is_sized_by_hand(&self) -> Result<bool, Error> {
        self.steps.map(|steps| check::count("steps", steps, 1, MAX_STEPS)).transpose()?;
        self.nodes.map(|nodes| check::count("nodes", nodes, POINTS, MAX_NODES)).transpose()?;
        Ok(self.steps.or(self.nodes).is_some())
    }

    fn repeat(&self, problem: &Problem, plan: &Plan<Size>) -> Result<Outcome<Size>, Error> {
        driver::repeat(&Lattice::of(problem), plan)
    }

    fn solve(&self, problem: &Problem) -> Result<Outcome<Size>, Error> {
        if problem.legs.iter().any(|leg| leg.between.monitor) {
            return Err(continuous_monitoring());
        }
        self.run(&Lattice::of(problem), problem.tolerance, |it| problem.with_exercise_today(it))
    }
}

fn continuous_monitoring() -> Error {
    Error::unsupported("monitoring", "must be discrete for the Chapman-Kolmogorov lattice")
}
