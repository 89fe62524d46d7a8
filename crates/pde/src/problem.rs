//! What a contract and a model tell the solver.

use std::ops::Range;

use prezzo_models::{JumpDiffusion, JumpSize};

use crate::Error;
use crate::mesh::{Grading, Mesh};
use crate::operator::Coefficients;
use crate::stepper::Edge;

/// The spacing in ξ of the coarsest mesh.
const COARSEST_SPACING: f64 = 0.3;

/// The steps that the coarsest level gives a contract without dates.
const COARSEST_STEPS: f64 = 8.0;

/// The share of the tolerance that the chance of leaving the domain may cost on each side.
const TRUNCATION_SHARE: f64 = 0.002;

/// The chance of leaving the domain that is negligible when `stake` is lost by it.
pub(crate) fn negligible_chance(tolerance: f64, stake: f64) -> f64 {
    (TRUNCATION_SHARE * tolerance / stake.max(f64::MIN_POSITIVE)).clamp(1e-16, 1e-6)
}

/// The coarsest grid in space and time. Bumped prices reuse it.
#[derive(Debug, Clone)]
pub(crate) struct Design {
    pub grading: Grading,
    pub cells: usize,
    /// For each period.
    pub steps: Vec<usize>,
    /// The cells of the even grid on which jumps are convolved.
    pub even_cells: usize,
    /// Today the underlying is `origin + unit·x`.
    pub origin: f64,
    pub unit: f64,
    /// The contract's barriers, and whether the grid follows the forward. A design suits no other.
    pub purpose: ([Option<f64>; 2], bool),
}

impl Design {
    /// `finer` scales the usual counts of cells and of steps. No step is longer than 1/`pace`.
    pub fn new(grading: Grading, times: &[f64], finer: (f64, f64), pace: f64) -> Self {
        let expiry = times[times.len() - 1];
        // Each date restarts the solution from a kink, so a short period needs more than its share.
        let steps = |period: &[f64]| {
            let length = period[1] - period[0];
            (finer.1 * COARSEST_STEPS * (length / expiry).sqrt())
                .max(pace * length)
                .max(2.0)
                .ceil()
                .min(1e12) as usize
        };
        let cells =
            (finer.0 * (grading.extent() / COARSEST_SPACING).max(20.0)).ceil().min(1e9) as usize;
        let steps = times.windows(2).map(steps).collect();
        Self {
            grading,
            cells,
            steps,
            even_cells: 0,
            origin: 0.0,
            unit: 1.0,
            purpose: ([None; 2], false),
        }
    }

    /// Whether this design, made for an earlier price, can stand in for `fresh` at `underlying`.
    pub fn suits(&self, fresh: &Self, underlying: f64) -> bool {
        let Grading { axis, range, .. } = self.grading;
        let y = axis.coordinate((underlying - self.origin) / self.unit);
        (axis, self.purpose, self.steps.len())
            == (fresh.grading.axis, fresh.purpose, fresh.steps.len())
            && (self.even_cells == 0) == (fresh.even_cells == 0)
            && (range.0..=range.1).contains(&y)
    }
}

/// The facts about a problem that do not depend on the mesh.
pub(crate) struct Outline {
    pub design: Design,
    /// Today, then the end of each period: a date of the contract or a knot of the coefficients.
    pub times: Vec<f64>,
    /// Today's underlying.
    pub underlying: f64,
    /// How far y typically strays from today's.
    pub spread: f64,
    /// A bound on the error from cutting the domain short.
    pub truncation: f64,
    /// The order of the error that extrapolation leaves, an exercise boundary aside.
    pub remainder: f64,
    /// Under continuous exercise, whether the low states are in the money.
    pub exercised_below: Option<bool>,
    /// Whether the values move as √(time to the next date), as they do at an exercise boundary,
    /// and in the jump term beside a continuous barrier.
    pub is_graded: bool,
    /// How far the price moves, in its own units, with one deviation of the state at the strike.
    pub swing: f64,
    /// Whether drift that outweighs diffusion is to be upwinded.
    pub is_monotone: bool,
}

impl Outline {
    pub fn state(&self) -> f64 {
        (self.underlying - self.design.origin) / self.design.unit
    }
}

/// The price today, with its derivatives in the underlying and in time.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Reading {
    pub value: f64,
    pub delta: f64,
    pub gamma: f64,
    pub theta: f64,
}

/// u_t + ½a²·u_xx + b·u_x − r·u + jumps = 0, with what the contract does to u.
pub(crate) trait Problem {
    fn outline(&self) -> &Outline;

    /// The claims whose values, with these signs, add up to the contract's.
    fn legs<'a>(&'a self, mesh: &'a Mesh, is_smooth: bool) -> Vec<(f64, Box<dyn Leg + 'a>)>;

    /// Writes a, b and r at `nodes` of the mesh.
    fn coefficients(
        &self,
        time: f64,
        mesh: &Mesh,
        nodes: Range<usize>,
        into: &mut Coefficients,
    ) -> Result<(), Error>;

    /// Whether the coefficients stay the same throughout a period.
    fn is_steady(&self, period: (f64, f64)) -> bool;

    fn jumps(&self) -> Option<&JumpDiffusion<dyn JumpSize + '_>> {
        None
    }

    /// The spot or the short rate in a state.
    fn underlying(&self, time: f64, state: f64) -> f64;

    /// Writes what exercise pays, continued below zero where it is out of the money.
    fn exercise_values(&self, time: f64, states: &[f64], into: &mut [f64]);

    /// Today's reading if the holder exercises now.
    fn exercised(&self) -> Reading;

    /// The part of theta that the equation gives from the other Greeks, jumps aside.
    fn local_theta(&self, reading: &Reading) -> f64;
}

/// One claim on its way back from expiry.
pub(crate) trait Leg {
    /// The nodes on which the equation holds, with the two that bound them.
    fn nodes(&self) -> Range<usize>;

    /// Applies what happens at the end of a period; at expiry `values` starts as zeros. Returns
    /// the positions between which the holder exercises then.
    fn end_period(&mut self, period: usize, values: &mut [f64]) -> Option<(f64, f64)>;

    /// Moves back to `time`, and gives the conditions then.
    fn edges(&mut self, time: f64) -> [Edge; 2];

    /// du/dx above the mesh, at the time last moved to.
    fn far_slope(&self) -> f64 {
        0.0
    }
}
