//! The nodes, quadrature rules and interpolation weights of each level, which no trade changes.
//!
//! The boundary is known at the Chebyshev extrema of x = √(τ/T), where τ is the time left.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::OnceLock;

use prezzo_core_math::quadrature::GaussRule;

/// Nodes are handled in blocks of this many, one to a vector lane.
pub(super) const LANES: usize = 8;
pub(super) type Block = [f64; LANES];

/// The nodes of each level, without the one at expiry.
pub(super) const NODES: [usize; 6] = [8, 16, 24, 32, 48, 64];

pub(super) struct Scheme {
    /// x at each node; the last is today.
    pub nodes: Vec<f64>,
    /// √(t/τ) at each point of the rule for ∫₀^τ dt, and then 1 for the European term.
    pub roots: Vec<f64>,
    /// The weights of that rule, for τ = 1.
    pub weights: Vec<f64>,
    /// By block of nodes, then point, then node: that node's weight in the boundary at τ − t.
    pub interpolation: Vec<Block>,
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
                let totals = interpolate(&nodes, &[], &earlier).1;
                interpolation.extend((0..count).map(|j| {
                    std::array::from_fn(|lane| barycentric(&nodes, j, earlier[lane]) / totals[lane])
                }));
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
}

/// Node `j`'s term in the barycentric formula at `x`. On the node it swamps the others.
#[inline(always)]
fn barycentric(nodes: &[f64], j: usize, x: f64) -> f64 {
    let sign = if j.is_multiple_of(2) { -1.0 } else { 1.0 };
    (if j + 1 == nodes.len() { 0.5 * sign } else { sign }) / (x - nodes[j] + 1e-200)
}

/// The numerator and denominator, at each of `points`, of the polynomial that is 0 at 0 and takes
/// `values` at the first of `nodes`.
#[inline(always)]
pub(super) fn interpolate(nodes: &[f64], values: &[f64], points: &Block) -> (Block, Block) {
    let (mut sums, mut totals) = ([0.0; LANES], [0.0; LANES]);
    for lane in 0..LANES {
        totals[lane] = 0.5 / (points[lane] + 1e-200);
    }
    for j in 0..nodes.len() {
        let value = values.get(j).copied().unwrap_or(0.0);
        for lane in 0..LANES {
            let term = barycentric(nodes, j, points[lane]);
            sums[lane] += term * value;
            totals[lane] += term;
        }
    }
    (sums, totals)
}
