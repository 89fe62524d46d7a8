//! Scrambled Sobol points, spent on the coarse shape of a Brownian path.
//!
//! Block `n` is point `n` of the sequence, and each lane holds an independent scramble of it.

use std::collections::VecDeque;

use prezzo_core_math::special::normal;
use sobol_burley::{NUM_DIMENSIONS, parts};

use super::{Key, LANES, Lanes, uniform};

/// The length of the sequence.
pub(crate) const MAX_POINTS: usize = 1 << 16;

/// The most times at which one factor's path is fixed by Sobol coordinates.
const MAX_ANCHORS: usize = 32;

/// One point of the sequence.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Point {
    pub index: usize,
    pub scrambles: Key,
}

impl Point {
    /// Overwrites `draws` with a coordinate. Past the last dimension it leaves them as they are.
    pub fn uniforms(self, dimension: usize, draws: &mut Lanes) {
        if dimension >= NUM_DIMENSIONS as usize {
            return;
        }
        let plain = parts::sobol_rev((self.index as u32).reverse_bits(), dimension as u32);
        for (lane, draw) in draws.iter_mut().enumerate() {
            let key = self.scrambles.child(dimension * LANES + lane);
            let nested = parts::owen_scramble_rev(plain, key.bits() as u32).reverse_bits();
            // The digital shift makes the draw exactly uniform, and fills its low bits.
            *draw = uniform((u64::from(nested) << 32) ^ key.child(0).bits());
        }
    }
}

/// Draws the path at the anchor `middle`, given it at two others.
struct Bisection {
    left: usize,
    middle: usize,
    right: usize,
    /// The weight of the right anchor in the conditional mean.
    weight: f64,
    deviation: f64,
}

/// Turns a step's free normal `z` into `pull·gap + freedom·z`, where `gap` is what the path must
/// still gain by the next anchor.
#[derive(Clone, Copy, Default)]
pub(super) struct Tether {
    pub pull: f64,
    pub freedom: f64,
    /// The anchor on which the step starts, if any.
    pub starts_at: Option<usize>,
}

/// The Brownian bridge order: the end of the path first, then its middle, its quarters and so on.
pub(super) struct Bridge {
    bisections: Vec<Bisection>,
    pub tethers: Vec<Tether>,
}

impl Bridge {
    /// For steps that take these `shares` of a clock that ends at 1.
    pub fn new(shares: &[f64], factors: usize) -> Self {
        let anchors = (NUM_DIMENSIONS as usize / factors).clamp(1, MAX_ANCHORS).min(shares.len());
        let node = |anchor: usize| anchor * shares.len() / anchors;
        let mut tethers = vec![Tether::default(); shares.len()];
        let mut clock = vec![0.0];
        for anchor in 0..anchors {
            let mut left = 0.0;
            for step in (node(anchor)..node(anchor + 1)).rev() {
                let after = left;
                left += shares[step];
                (tethers[step].pull, tethers[step].freedom) = if left > 0.0 {
                    (shares[step].sqrt() / left, (after / left).sqrt())
                } else {
                    (0.0, 1.0)
                };
            }
            tethers[node(anchor)].starts_at = Some(anchor);
            clock.push(clock[anchor] + left);
        }
        let deviation = clock[anchors].sqrt();
        let mut bisections =
            vec![Bisection { left: 0, middle: anchors, right: 0, weight: 0.0, deviation }];
        let mut spans = VecDeque::from([(0, anchors)]);
        while let Some((left, right)) = spans.pop_front() {
            let middle = (left + right) / 2;
            if middle > left {
                let span = (clock[right] - clock[left]).max(f64::MIN_POSITIVE);
                let weight = (clock[middle] - clock[left]) / span;
                let deviation = (weight * (clock[right] - clock[middle])).sqrt();
                bisections.push(Bisection { left, middle, right, weight, deviation });
                spans.extend([(left, middle), (middle, right)]);
            }
        }
        Self { bisections, tethers }
    }

    /// The number of anchors, with the one at time 0.
    pub fn anchors(&self) -> usize {
        self.bisections.len() + 1
    }

    /// Fills in `path` at the anchors. `uniforms(rank, draws)` gives the draws of each bisection.
    pub fn draw(&self, path: &mut [Lanes], mut uniforms: impl FnMut(usize, &mut Lanes)) {
        let mut draws = [0.0; LANES];
        for (rank, split) in self.bisections.iter().enumerate() {
            uniforms(rank, &mut draws);
            for (lane, &draw) in draws.iter().enumerate() {
                let (left, right) = (path[split.left][lane], path[split.right][lane]);
                path[split.middle][lane] =
                    left + split.weight * (right - left) + split.deviation * normal::quantile(draw);
            }
        }
    }
}
