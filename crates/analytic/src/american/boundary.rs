//! The exercise boundary B(τ) of a put with strike 1.
//!
//! Smooth pasting gives the fixed point B = N/D, where, with d± those of B(τ) against B(τ − t),
//!
//! ```text
//! N = Σ r·e^{−rt}·n(d₋)/σ√t      D = Σ q·e^{−qt}·(N(d₊) + n(d₊)/σ√t)
//! ```
//!
//! and Σ is ∫₀^τ dt plus the European term: t = τ against the strike, without the factor r or q.
//! The unknown is the depth y = ln(B(0)/B), whose square is smooth enough to interpolate.

use prezzo_core_math::simd::{self, Simd, mul_add};

use super::Put;
use super::scheme::{Block, LANES, Scheme, interpolate};
use crate::mills::{PEAK, scaled_cdf};

const MAX_ITERATIONS: usize = 30;

pub(super) struct Boundary {
    pub scheme: &'static Scheme,
    /// y² at each node.
    squares: Vec<f64>,
}

/// One block of nodes at each point of the rule.
struct Workspace {
    /// σ√t, rt and qt.
    deviations: Vec<f64>,
    interest: Vec<f64>,
    dividends: Vec<f64>,
    /// y(τ − t), and ln(B(τ)/B(τ − t)).
    earlier: Vec<f64>,
    distances: Vec<f64>,
    /// The terms of N and D, and their derivatives in the distance.
    terms: [Vec<f64>; 4],
}

impl Boundary {
    /// Joins the boundary's behaviour near expiry to that of the perpetual put.
    #[inline(always)]
    pub fn guess<S: Simd>(simd: S, put: &Put, scheme: &'static Scheme) -> Self {
        let (deviation, perpetual) = (put.deviation(), put.perpetual_depth());
        let carry = (put.rate - put.dividend_yield).max(0.0) * put.expiry / deviation;
        let (interest, offset) = (put.rate * put.expiry / deviation, put.log_start / deviation);
        let mut squares = scheme.nodes.clone();
        for square in &mut squares {
            let x = *square;
            let gap = carry * x - offset / x;
            let crowding = 25.0 * gap * gap + 12.0 * interest * interest * deviation * x * x * x;
            let near = (0.41 + simd::ln(simd, 1.0 + 1.0 / crowding)) * (deviation * x).powi(2);
            *square = near / (1.0 + near / (perpetual * perpetual));
        }
        Self { scheme, squares }
    }

    /// This boundary on the nodes of a finer scheme.
    #[inline(always)]
    pub fn refined(&self, scheme: &'static Scheme) -> Self {
        let mut squares = scheme.nodes.clone();
        self.depths_at(&mut squares);
        squares.iter_mut().for_each(|depth| *depth *= *depth);
        Self { scheme, squares }
    }

    /// Replaces each x by the depth there. The length is a multiple of a block.
    #[inline(always)]
    pub fn depths_at(&self, points: &mut [f64]) {
        for block in points.as_chunks_mut::<LANES>().0 {
            let (sums, totals) = interpolate(&self.scheme.nodes, &self.squares, block);
            for lane in 0..LANES {
                block[lane] = (sums[lane] / totals[lane]).abs().sqrt();
            }
        }
    }

    /// Today's depth.
    pub fn depth(&self) -> f64 {
        self.squares.last().map_or(0.0, |square| square.sqrt())
    }

    /// Newton's method on y + ln(N/D) = ln B(0), until a step is below `settled` of today's depth.
    /// Returns whether it came to that.
    #[inline(always)]
    pub fn solve<S: Simd>(&mut self, simd: S, put: &Put, settled: f64) -> bool {
        let nodes = &self.scheme.nodes;
        let (count, blocks) = (nodes.len(), nodes.len() / LANES);
        let mut space = Workspace::new(self.scheme.roots.len() * LANES);
        let mut depths: Vec<f64> = self.squares.iter().map(|square| square.sqrt()).collect();
        // The columns of the Jacobian, and then the residual.
        let mut system = vec![[0.0; LANES]; (count + 1) * blocks];
        for _ in 0..MAX_ITERATIONS {
            for block in 0..blocks {
                self.linearise(simd, put, &depths, block, &mut space, &mut system);
            }
            eliminate(simd, &mut system, count);
            let (system, today) = (system.as_flattened(), depths[count - 1]);
            let mut is_settled = true;
            for (i, depth) in depths.iter_mut().enumerate() {
                let step = -system[count * count + i] / system[i * count + i];
                if !step.is_finite() {
                    return false;
                }
                is_settled &= (step * nodes[i]).abs() <= settled * today;
                *depth += step.max(-0.5 * *depth).min(0.5 * *depth);
                self.squares[i] = *depth * *depth;
            }
            if is_settled {
                return true;
            }
        }
        false
    }

    /// Writes one block of rows of the Newton system.
    #[inline(always)]
    fn linearise<S: Simd>(
        &self,
        simd: S,
        put: &Put,
        depths: &[f64],
        block: usize,
        space: &mut Workspace,
        system: &mut [Block],
    ) {
        let Scheme { nodes, weights, interpolation, .. } = self.scheme;
        let (count, blocks, points) = (nodes.len(), nodes.len() / LANES, weights.len());
        let (xs, own) = (nodes.as_chunks::<LANES>().0[block], depths.as_chunks::<LANES>().0[block]);
        let matrix = &interpolation[block * points * count..][..points * count];
        for (earlier, row) in
            blocks_of(&mut space.earlier).iter_mut().zip(matrix.chunks_exact(count))
        {
            let mut sum = [0.0; LANES];
            for (shares, &square) in row.iter().zip(&self.squares) {
                add_scaled(simd, &mut sum, shares, &[square; LANES]);
            }
            *earlier = sum;
        }
        space.evaluate(simd, put, &self.scheme.roots, &xs, &own);

        // Sum the rule, scale it by rτ or qτ, and add the European term.
        let mut sums = [[0.0; LANES]; 4];
        for (index, (sum, terms)) in sums.iter_mut().zip(&mut space.terms).enumerate() {
            let (terms, mut integral) = (blocks_of(terms), [0.0; LANES]);
            for (term, &weight) in terms.iter().zip(weights) {
                add_scaled(simd, &mut integral, term, &[weight; LANES]);
            }
            let rate =
                put.expiry * if index.is_multiple_of(2) { put.rate } else { put.dividend_yield };
            for lane in 0..LANES {
                sum[lane] = rate * xs[lane] * xs[lane] * integral[lane] + terms[points][lane];
            }
        }
        let [mut residual, mut diagonal, mut per_top, mut per_bottom] = [[0.0; LANES]; 4];
        for lane in 0..LANES {
            let (top, bottom, time) = (sums[0][lane], sums[1][lane], put.expiry * xs[lane].powi(2));
            let ratio = top / bottom;
            let log_ratio = if ratio > 0.0 { simd::ln(simd, ratio) } else { f64::NAN };
            residual[lane] = own[lane] - put.log_start + log_ratio;
            diagonal[lane] = 1.0 - sums[2][lane] / top + sums[3][lane] / bottom;
            per_top[lane] = put.rate * time / top;
            per_bottom[lane] = put.dividend_yield * time / bottom;
        }
        let [_, _, top_slopes, bottom_slopes] = &mut space.terms;
        let (pulls, bottom_slopes) = (blocks_of(top_slopes), blocks_of(bottom_slopes));
        for (k, (earlier, weight)) in blocks_of(&mut space.earlier).iter().zip(weights).enumerate()
        {
            for lane in 0..LANES {
                let slope =
                    pulls[k][lane] * per_top[lane] - bottom_slopes[k][lane] * per_bottom[lane];
                pulls[k][lane] = weight * slope / earlier[lane];
            }
        }
        for (j, &depth) in depths.iter().enumerate() {
            let mut column = [0.0; LANES];
            for (pull, row) in pulls.iter().zip(matrix.chunks_exact(count)) {
                add_scaled(simd, &mut column, pull, &row[j]);
            }
            system[j * blocks + block] = column.map(|entry| entry * depth);
        }
        for (lane, entry) in diagonal.into_iter().enumerate() {
            system[(block * LANES + lane) * blocks + block][lane] += entry;
        }
        system[count * blocks + block] = residual;
    }
}

impl Workspace {
    fn new(length: usize) -> Self {
        let zeros = || vec![0.0; length];
        Self {
            deviations: zeros(),
            interest: zeros(),
            dividends: zeros(),
            earlier: zeros(),
            distances: zeros(),
            terms: std::array::from_fn(|_| zeros()),
        }
    }

    /// Fills in the terms for the nodes `xs` with depths `own`, given y(τ − t)² in `earlier`.
    #[inline(always)]
    fn evaluate<S: Simd>(&mut self, simd: S, put: &Put, roots: &[f64], xs: &Block, own: &Block) {
        let deviation = put.deviation();
        for (k, root) in roots.iter().enumerate() {
            let [mut deviations, mut interest, mut dividends, mut distances] = [[0.0; LANES]; 4];
            let mut earlier = blocks_of(&mut self.earlier)[k];
            for lane in 0..LANES {
                let scaled = xs[lane] * root;
                let (time, depth) = (put.expiry * scaled * scaled, earlier[lane].abs().sqrt());
                deviations[lane] = deviation * scaled;
                (interest[lane], dividends[lane]) = (put.rate * time, put.dividend_yield * time);
                earlier[lane] = if k + 1 == roots.len() { put.log_start } else { depth };
                distances[lane] = earlier[lane] - own[lane];
            }
            blocks_of(&mut self.deviations)[k] = deviations;
            blocks_of(&mut self.interest)[k] = interest;
            blocks_of(&mut self.dividends)[k] = dividends;
            blocks_of(&mut self.earlier)[k] = earlier;
            blocks_of(&mut self.distances)[k] = distances;
        }
        let length = self.deviations.len();
        let [tops, bottoms, top_slopes, bottom_slopes] =
            self.terms.each_mut().map(|v| &mut v[..length]);
        let (interest, dividends) = (&self.interest[..length], &self.dividends[..length]);
        let distances = &self.distances[..length];
        for (i, &deviation) in self.deviations.iter().enumerate() {
            let inverse = 1.0 / deviation;
            let low = (distances[i] + interest[i] - dividends[i]) * inverse - 0.5 * deviation;
            let high = low + deviation;
            let cash = PEAK * simd::exp(simd, -0.5 * low * low - interest[i]) * inverse;
            let asset = PEAK * simd::exp(simd, -0.5 * high * high - dividends[i]);
            let held = scaled_cdf(simd, high, asset, simd::exp(simd, -dividends[i]));
            (tops[i], bottoms[i]) = (cash, mul_add(simd, asset, inverse, held));
            top_slopes[i] = -low * cash * inverse;
            bottom_slopes[i] = -low * asset * inverse * inverse;
        }
    }
}

#[inline(always)]
fn blocks_of(values: &mut [f64]) -> &mut [Block] {
    values.as_chunks_mut().0
}

#[inline(always)]
fn add_scaled<S: Simd>(simd: S, sum: &mut Block, a: &Block, b: &Block) {
    for lane in 0..LANES {
        sum[lane] = mul_add(simd, a[lane], b[lane], sum[lane]);
    }
}

/// Gauss–Jordan elimination on `count` columns and a right-hand side, which leaves unknown i as
/// the right-hand side's entry over the diagonal's. The equation is of the second kind, so the
/// diagonal dominates and no pivots are sought.
#[inline(always)]
fn eliminate<S: Simd>(simd: S, system: &mut [Block], count: usize) {
    let blocks = count / LANES;
    for pivot in 0..count {
        let (column, later) = system[pivot * blocks..].split_at_mut(blocks);
        let diagonal = std::mem::take(&mut column.as_flattened_mut()[pivot]);
        let inverse = -1.0 / diagonal;
        for other in later.chunks_exact_mut(blocks) {
            let factor = [other.as_flattened()[pivot] * inverse; LANES];
            for (entries, pivots) in other.iter_mut().zip(&*column) {
                let mut sum = *entries;
                add_scaled(simd, &mut sum, pivots, &factor);
                *entries = sum;
            }
        }
        column.as_flattened_mut()[pivot] = diagonal;
    }
}
