//! The nodes, quadrature rules and interpolation weights of each level, which no trade changes.
//!
//! The boundary is known at the Chebyshev extrema of x = √(τ/T), where τ is the time left.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::OnceLock;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use prezzo_core_math::quadrature::GaussRule;

/// Nodes are handled in blocks of this many, one to a vector lane.
pub(super) const LANES: usize = 8;
pub(super) type Block = [f64; LANES];

/// A block that lies within one cache line.
#[repr(align(64))]
pub(super) struct Aligned(pub Block);

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, block: Block) -> f64x8<S> {
    f64x8::simd_from(simd, block)
}

/// The nodes of each level, without the one at expiry.
pub(super) const NODES: [usize; 6] = [8, 16, 24, 32, 48, 64];

/// Keeps the barycentric formula finite on a node, whose term then swamps the others.
const NUDGE: f64 = 1e-200;

pub(super) struct Scheme {
    /// x at each node; the last is today.
    pub nodes: Vec<f64>,
    /// √(t/τ) at each point of the rule for ∫₀^τ dt, and then 1 for the European term.
    pub roots: Vec<f64>,
    /// The weights of that rule, for τ = 1.
    pub weights: Vec<f64>,
    /// By block of nodes, then point, then node: that node's weight in the boundary at τ − t.
    pub interpolation: Vec<Aligned>,
    /// The rule on each panel of the premium's integral.
    pub panel: GaussRule,
}

impl Scheme {
    pub fn of(level: usize) -> &'static Self {
        static SCHEMES: [OnceLock<Scheme>; NODES.len()] = [const { OnceLock::new() }; NODES.len()];
        SCHEMES[level].get_or_init(|| Self::new(NODES[level]))
    }

    fn new(count: usize) -> Self {
        let nodes: Vec<f64> =
            (1..=count).map(|i| 0.5 * (1.0 - (PI * i as f64 / count as f64).cos())).collect();
        // t = τ·sin²θ removes the square roots at both ends.
        let angles: Vec<(f64, f64)> = GaussRule::legendre(count).on(0.0, FRAC_PI_2).collect();
        let mut interpolation = Vec::with_capacity(count * count * count / LANES);
        for block in nodes.as_chunks::<LANES>().0 {
            for (angle, _) in &angles {
                let earlier = block.map(|x| x * angle.cos());
                let terms = |j: usize| earlier.map(|x| weight(count, j) / (x - nodes[j] + NUDGE));
                let mut totals = earlier.map(|x| 0.5 / x);
                (0..count).for_each(|j| {
                    totals.iter_mut().zip(terms(j)).for_each(|(total, term)| *total += term)
                });
                let shares =
                    |j: usize| Aligned(std::array::from_fn(|lane| terms(j)[lane] / totals[lane]));
                interpolation.extend((0..count).map(shares));
            }
        }
        Self {
            roots: angles.iter().map(|(angle, _)| angle.sin()).chain([1.0]).collect(),
            weights: angles.iter().map(|(angle, weight)| weight * (2.0 * angle).sin()).collect(),
            interpolation,
            panel: GaussRule::legendre(count + LANES),
            nodes,
        }
    }

    /// The polynomial that is 0 at expiry and takes `values` at the nodes, at each of `points`.
    #[inline(always)]
    pub fn interpolate<S: Simd>(&self, simd: S, values: &[f64], points: f64x8<S>) -> f64x8<S> {
        let mut sum = f64x8::splat(simd, 0.0);
        let mut total = f64x8::splat(simd, 0.5) / (points + NUDGE);
        for (j, (&node, &value)) in self.nodes.iter().zip(values).enumerate() {
            let term = f64x8::splat(simd, weight(values.len(), j)) / (points - node + NUDGE);
            (sum, total) = (term.mul_add(value, sum), total + term);
        }
        sum / total
    }
}

/// The weight of node `j` in the barycentric formula, in which the node at expiry has ½.
#[inline(always)]
fn weight(count: usize, j: usize) -> f64 {
    let sign = if j.is_multiple_of(2) { -1.0 } else { 1.0 };
    if j + 1 == count { 0.5 * sign } else { sign }
}
