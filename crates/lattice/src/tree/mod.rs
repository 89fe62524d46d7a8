//! Binomial and trinomial trees.

mod branching;
mod layout;
mod period;
mod roll;
mod scheme;
mod transfer;
mod uniform;

use prezzo_contracts::{Claim, Valuation, ZeroCouponBond, ZeroCouponBondOption};
use prezzo_core_math::check;
use prezzo_market::Market;
use prezzo_models::{Cir, Diffusion};

use self::layout::Arity;
use self::scheme::{Size, Tree};
use crate::driver::{self, Outcome, Plan, REFINEMENT_BUDGET};
use crate::problem::{self, Problem, Solver};
use crate::{Error, MAX_STEPS};

/// The least work that the refined tree behind the estimate of a hand-sized one may use.
const LEAST_REFERENCE_BUDGET: f64 = 2e5;

/// How a trinomial tree meets a continuous barrier.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum BarrierFit {
    /// The spacing is stretched so that the barrier and the spot, or both barriers, lie on layers
    /// of nodes. A barrier that moves against the nodes, as under Bachelier, is interpolated.
    #[default]
    Stretch,
    /// The spacing is left alone, and the nodes next to a barrier that falls between layers
    /// take their values by interpolation towards it.
    Interpolation,
}

/// What the two trees share.
#[derive(Debug, Clone)]
struct Settings {
    arity: Arity,
    fit: BarrierFit,
    tolerance: Option<f64>,
    steps: Option<usize>,
    frozen: Option<Plan<Size>>,
}

impl Settings {
    fn new(arity: Arity, fit: BarrierFit) -> Self {
        Self { arity, fit, tolerance: None, steps: None, frozen: None }
    }
}

impl Solver for Settings {
    type Size = Size;

    fn tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    fn is_frozen(&self) -> bool {
        self.frozen.is_some()
    }

    fn is_sized_by_hand(&self) -> Result<bool, Error> {
        Ok(self
            .steps
            .map(|steps| check::count("steps", steps, 1, MAX_STEPS))
            .transpose()?
            .is_some())
    }

    fn repeat(&self, problem: &Problem, plan: &Plan<Size>) -> Result<Outcome<Size>, Error> {
        driver::repeat(&Tree::new(problem, self.arity, self.fit)?, plan)
    }

    fn solve(&self, problem: &Problem) -> Result<Outcome<Size>, Error> {
        let tree = Tree::new(problem, self.arity, self.fit)?;
        match (&self.frozen, self.steps) {
            (Some(plan), _) => driver::repeat(&tree, plan),
            (None, Some(steps)) => driver::by_hand(&tree, tree.size_by_hand(steps)?, |run| {
                let budget = (0.5 * run.work).clamp(LEAST_REFERENCE_BUDGET, REFINEMENT_BUDGET);
                let refined = driver::refine(&tree, problem.tolerance, budget)?;
                Ok(problem.with_exercise_today(refined.estimate()))
            }),
            (None, None) => driver::refine(&tree, problem.tolerance, REFINEMENT_BUDGET),
        }
    }
}

fn uneven_volatility() -> Error {
    let reason =
        "has a local volatility that changes with time, which a binomial tree cannot follow";
    Error::unsupported("model", reason)
}

/// The binomial tree.
///
/// By default it smooths the payoff, doubles its steps and extrapolates until it meets its
/// tolerance. With [`steps`](Self::steps), a vanilla or digital under Black–Scholes gets the plain
/// tree of Cox, Ross and Rubinstein.
///
/// ```
/// use prezzo_contracts::Vanilla;
/// use prezzo_lattice::Binomial;
/// use prezzo_market::Market;
/// use prezzo_models::BlackScholes;
///
/// let put = Vanilla::put(100.0, 1.0)?.american();
/// let (market, model) = (Market::flat(100.0, 0.05)?, BlackScholes::new(0.2)?);
/// let plain = Binomial::default().steps(500).price(&put, &market, &model)?;
/// let refined = Binomial::with_tolerance(1e-3).price(&put, &market, &model)?;
/// assert!(plain.estimate().covers(6.090_371) && refined.estimate().covers(6.090_371));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Binomial(Settings);

/// The trinomial tree.
///
/// By default it smooths the payoff and doubles its steps until it meets its tolerance. With
/// [`steps`](Self::steps), a vanilla or digital under Black–Scholes gets the plain tree with the
/// spacing σ√(3Δt).
///
/// ```
/// use prezzo_contracts::{Barrier, Vanilla};
/// use prezzo_lattice::{BarrierFit, Trinomial};
/// use prezzo_market::Market;
/// use prezzo_models::Cev;
///
/// let option = Barrier::down_and_out(Vanilla::call(100.0, 0.5)?, 90.0)?;
/// let (market, model) = (Market::flat(100.0, 0.05)?, Cev::new(2.5, 0.5)?);
/// let tree = Trinomial::with_tolerance(1e-3);
/// let stretched = tree.price(&option, &market, &model)?;
/// let interpolated = tree.barrier_fit(BarrierFit::Interpolation).price(&option, &market, &model)?;
/// assert!(stretched.estimate().agrees_with(interpolated.estimate()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Trinomial(Settings);

impl Default for Binomial {
    fn default() -> Self {
        Self(Settings::new(Arity::Two, BarrierFit::Interpolation))
    }
}

impl Default for Trinomial {
    fn default() -> Self {
        Self(Settings::new(Arity::Three, BarrierFit::default()))
    }
}

impl Trinomial {
    /// Sets how a continuous barrier is met.
    #[must_use]
    pub fn barrier_fit(self, fit: BarrierFit) -> Self {
        Self(Settings { fit, ..self.0 })
    }
}

macro_rules! tree_methods {
    ($($tree:ident),*) => {$(
        impl $tree {
            /// Refines until the error estimate is within `tolerance`, in units of price. The
            /// default is a millionth of the contract's size.
            pub fn with_tolerance(tolerance: f64) -> Self {
                Self(Settings { tolerance: Some(tolerance), ..Self::default().0 })
            }

            /// Takes this many steps, shared among the periods between the contract's dates, and
            /// does not extrapolate.
            #[must_use]
            pub fn steps(self, steps: usize) -> Self {
                Self(Settings { steps: Some(steps), ..self.0 })
            }

            /// The engine that repeats the trees behind `valuation`, so that its price moves
            /// with the inputs alone. It reports the error estimate of `valuation`.
            #[must_use]
            pub fn frozen_at(&self, valuation: &Valuation) -> Self {
                Self(Settings { frozen: valuation.plan().cloned(), ..self.0.clone() })
            }

            /// Prices a vanilla of any exercise style, a digital or a barrier.
            ///
            /// # Errors
            /// If a setting or the model is invalid, the steps are too few for the drift, or the
            /// tree would pass the work limit or overflow. A binomial tree also refuses a local
            /// volatility that changes with time.
            pub fn price(
                &self,
                claim: &dyn Claim,
                market: &Market,
                model: &dyn Diffusion,
            ) -> Result<Valuation, Error> {
                problem::price_claim(&self.0, claim.terms(), market, model)
            }

            /// Prices a zero-coupon bond. The Greeks refer to the initial rate.
            ///
            /// # Errors
            /// If a setting is invalid, or the tree would pass the work limit.
            pub fn price_bond(&self, bond: &ZeroCouponBond, model: &Cir) -> Result<Valuation, Error> {
                problem::price_bond(&self.0, *bond, model)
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
                problem::price_bond_option(&self.0, option, model)
            }
        }
    )*};
}
tree_methods!(Binomial, Trinomial);
