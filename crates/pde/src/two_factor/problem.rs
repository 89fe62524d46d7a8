//! The form to which baskets and Heston's model are both reduced.

use prezzo_contracts::Exercise;
use prezzo_models::JumpLaw;

use super::axis::{Axis, Linear};
use super::payoff::Payoff;
use crate::Error;

/// The share of a change between levels that varies with where the kink and today's point fall
/// in their cells. Up to half of this is observed.
const ERRATIC: f64 = 0.005;

/// A level misses the premium for exercise, by up to the first share of its change, until that
/// change is below the second share of the carry.
const UNSEEN_PREMIUM: f64 = 0.2;
const SEEN_CARRY: f64 = 0.05;

/// A solution today: its value, and its first two derivatives in x.
pub(super) type Reading = [f64; 3];

/// The resolution of one level. The numbers need not be whole.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sizes {
    pub cells: [f64; 2],
    pub steps: f64,
}

/// Jumps along one axis.
#[derive(Clone, Copy)]
pub(super) struct Jumps {
    pub intensity: f64,
    pub law: JumpLaw,
}

/// With u the value discounted to today, and τ the time left,
///
/// u_τ = s(y)·(a₀·u_xx + b₀·u_x + c·u_xy) + a₁(y)·u_yy + b₁(y)·u_y + Σ λ·(E u(· + jump) − u).
pub(super) struct Problem<'a> {
    pub axes: [Axis; 2],
    /// s.
    pub scaling: Linear,
    /// a₀ and a₁.
    pub diffusion: [Linear; 2],
    /// b₀ and b₁.
    pub drift: [Linear; 2],
    /// c.
    pub covariance: f64,
    pub jumps: [Option<Jumps>; 2],
    pub payoff: Payoff<'a>,
    pub expiry: f64,
    pub exercise: &'a Exercise,
    /// Today's y. Today's x is 0.
    pub start: f64,
    /// Added to the solution: the forward, where parity has made the payoff bounded.
    pub offset: f64,
    /// The bound on the error of ending the domain where it ends.
    pub truncation: f64,
    /// The size of the terms that rounding acts on.
    pub scale: f64,
    /// The most that the payoff's terms lose by waiting until expiry: the motive for early exercise.
    pub carry: f64,
    pub coarsest: Sizes,
}

/// The error that an edge of the domain may cost: `wanted`, within what suits terms of size `scale`.
pub(super) fn edge_budget(wanted: f64, scale: f64) -> Result<f64, Error> {
    if scale.is_finite() {
        Ok(wanted.clamp(1e-15 * scale, 1e-3 * scale))
    } else {
        Err(Error::overflow())
    }
}

impl Problem<'_> {
    pub fn has_early_exercise(&self) -> bool {
        *self.exercise != Exercise::European
    }

    pub fn is_american(&self) -> bool {
        *self.exercise == Exercise::American
    }

    /// Whether there are terms that a splitting must treat explicitly.
    pub fn has_cross_terms(&self) -> bool {
        self.covariance != 0.0 || self.jumps.iter().any(Option::is_some)
    }

    /// `sizes` with `factor` times the cells. Splitting across an exercise boundary is of order
    /// 4/3 in time, so an American's steps grow faster, to keep the whole at second order.
    pub fn scaled(&self, sizes: Sizes, factor: f64) -> Sizes {
        let in_time = if self.is_american() { factor.powf(1.5) } else { factor };
        Sizes { cells: sizes.cells.map(|cells| cells * factor), steps: sizes.steps * in_time }
    }

    /// The error that no extrapolation removes, given the last `change` between levels.
    pub fn doubt(&self, change: f64) -> f64 {
        // A grid whose error outweighs the carry does not exercise, and converges tidily to the
        // European's value until it is fine enough to see the premium.
        let unseen = if self.has_early_exercise() && self.carry > 0.0 {
            (UNSEEN_PREMIUM * change * (change / (SEEN_CARRY * self.carry)).min(1.0))
                .min(self.carry)
        } else {
            0.0
        };
        ERRATIC * change + unseen
    }

    /// The jump term is explicit, so no step may expect more than about one jump.
    pub fn fewest_steps(&self) -> f64 {
        2.0 * self.expiry * self.jumps.iter().flatten().map(|jumps| jumps.intensity).sum::<f64>()
    }

    /// The periods between exercise dates, the last first, each with its share of `steps`.
    pub fn periods(&self, steps: f64) -> Vec<(f64, f64, f64)> {
        let inner = self.exercise.times().iter().copied().filter(|&time| time < self.expiry);
        let edges: Vec<f64> = [0.0].into_iter().chain(inner).chain([self.expiry]).collect();
        let period =
            |pair: &[f64]| (pair[0], pair[1], steps * ((pair[1] - pair[0]) / self.expiry).sqrt());
        edges.windows(2).rev().map(period).collect()
    }

    /// Nodes times steps, with jumps counted as doubling the cost.
    pub fn work(&self, sizes: Sizes) -> f64 {
        let steps: f64 = self.periods(sizes.steps).iter().map(|period| period.2.ceil()).sum();
        let effort = if self.jumps.iter().any(Option::is_some) { 2.0 } else { 1.0 };
        sizes.cells[0] * sizes.cells[1] * steps * effort
    }
}

/// The distance that a process passes with a probability of at most `probability`, by the
/// Chernoff–Doob bound. `log_moment(z)` is ln sup E e^{zX}, or infinite, and `deviation` is about
/// the process's standard deviation.
pub(super) fn reach(log_moment: impl Fn(f64) -> f64, deviation: f64, probability: f64) -> f64 {
    let rarity = -probability.clamp(1e-16, 1e-3).ln();
    let distance = |k: i32| {
        let z = 12.0 * 0.88f64.powi(k) / deviation;
        let moment = log_moment(z);
        if moment.is_finite() { (moment.max(0.0) + rarity) / z } else { f64::INFINITY }
    };
    (0..120).map(distance).fold(f64::INFINITY, f64::min)
}
