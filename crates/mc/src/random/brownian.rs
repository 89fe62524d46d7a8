//! The correlated Brownian motions that drive every model, on a clock that ends at 1.

use ndarray::{Array2, array};
use prezzo_core_math::simd::{self, dispatch};
use prezzo_models::MultiAsset;

use super::sobol::Bridge;
use super::{Block, LANES, Lanes, Purpose, Stream};

/// What all blocks share.
pub(crate) struct Design {
    /// The root of each step's share of the clock.
    deviations: Vec<f64>,
    correlation: Array2<f64>,
    cholesky: Array2<f64>,
    /// Importance sampling. Half of the paths pick one of these `(factor, θ)`, and on them that
    /// factor has the drift θ.
    tilts: Vec<(usize, f64)>,
    bridge: Bridge,
}

impl Design {
    /// One factor, or one for each asset of `basket`, over steps as long as `clock` says.
    pub fn new(clock: &[f64], basket: Option<&MultiAsset>, tilts: Vec<(usize, f64)>) -> Self {
        let total: f64 = clock.iter().sum();
        let share = |tick: &f64| if total > 0.0 { tick / total } else { 1.0 / clock.len() as f64 };
        let shares: Vec<f64> = clock.iter().map(share).collect();
        let (correlation, cholesky) = basket.map_or_else(
            || (array![[1.0]], array![[1.0]]),
            |basket| (basket.correlation().clone(), basket.cholesky().clone()),
        );
        Self {
            deviations: shares.iter().map(|share| share.sqrt()).collect(),
            bridge: Bridge::new(&shares, cholesky.nrows()),
            correlation,
            cholesky,
            tilts,
        }
    }

    pub fn factors(&self) -> Factors {
        let (zeros, anchors) = ([0.0; LANES], Vec::new());
        let factor = Factor { normals: zeros, total: zeros, drift: zeros, gap: zeros, anchors };
        Factors(vec![factor; self.cholesky.nrows()])
    }
}

/// One factor of a block.
#[derive(Clone)]
#[repr(C, align(64))]
struct Factor {
    normals: Lanes,
    total: Lanes,
    drift: Lanes,
    /// For Sobol points: the independent motion's distance to its next anchor, and its anchors.
    gap: Lanes,
    anchors: Vec<Lanes>,
}

impl Factor {
    #[inline(always)]
    fn accumulate(&mut self, deviation: f64) {
        for lane in 0..LANES {
            self.normals[lane] += deviation * self.drift[lane];
            self.total[lane] += deviation * self.normals[lane];
        }
    }
}

/// The storage of a block's motions, which the next block reuses.
pub(crate) struct Factors(Vec<Factor>);

/// The motions of one block, drawn step by step.
pub(crate) struct Brownian<'a> {
    design: &'a Design,
    block: Block,
    stream: Stream,
    factors: &'a mut [Factor],
}

impl<'a> Brownian<'a> {
    pub fn new(design: &'a Design, block: Block, Factors(factors): &'a mut Factors) -> Self {
        factors.iter_mut().for_each(|factor| factor.total = [0.0; LANES]);
        let stream = Stream::new(block.level, block.key_for(Purpose::Brownian));
        let mut motion = Self { design, block, stream, factors };
        motion.pick_drifts();
        motion.place_anchors();
        motion
    }

    fn pick_drifts(&mut self) {
        let Design { tilts, correlation, .. } = self.design;
        if tilts.is_empty() {
            return;
        }
        let mut picks = [0.0; LANES];
        self.stream.uniforms(&mut picks);
        self.block.point.inspect(|point| point.uniforms(0, &mut picks));
        for lane in 0..LANES {
            let pick = picks[if self.block.is_antithetic { lane % (LANES / 2) } else { lane }];
            let tilt = tilts.get((2.0 * pick * tilts.len() as f64) as usize);
            for (index, factor) in self.factors.iter_mut().enumerate() {
                factor.drift[lane] =
                    tilt.map_or(0.0, |&(tilted, theta)| theta * correlation[[tilted, index]]);
            }
        }
    }

    fn place_anchors(&mut self) {
        let Some(point) = self.block.point else { return };
        let (first, count) = (usize::from(!self.design.tilts.is_empty()), self.factors.len());
        for (index, factor) in self.factors.iter_mut().enumerate() {
            factor.anchors.resize(self.design.bridge.anchors(), [0.0; LANES]);
            self.design.bridge.draw(&mut factor.anchors, |rank, draws| {
                self.stream.uniforms(draws);
                point.uniforms(first + rank * count + index, draws);
            });
        }
    }

    /// Draws the [`normals`](Self::normals) of `step`. Steps come in order.
    pub fn advance(&mut self, step: usize) {
        let (design, block) = (self.design, self.block);
        let deviation = design.deviations[step];
        for Factor { normals, gap, anchors, .. } in self.factors.iter_mut() {
            self.stream.normals(normals);
            if block.point.is_some() {
                let tether = design.bridge.tethers[step];
                if let Some(at) = tether.starts_at {
                    *gap = std::array::from_fn(|lane| anchors[at + 1][lane] - anchors[at][lane]);
                }
                dispatch!(block.level, _ => for (z, gap) in normals.iter_mut().zip(gap) {
                    *z = tether.pull * *gap + tether.freedom * *z;
                    *gap -= deviation * *z;
                });
            }
            if block.is_antithetic {
                let (drawn, mirrored) = normals.split_at_mut(LANES / 2);
                mirrored.iter_mut().zip(drawn).for_each(|(image, z)| *image = -*z);
            }
        }
        // From the last row up, so that each row still finds independent normals before it.
        for row in (1..self.factors.len()).rev() {
            let mut sum = [0.0; LANES];
            let terms = self.factors[..=row].iter().zip(design.cholesky.row(row));
            dispatch!(block.level, simd => for (factor, &loading) in terms {
                for (sum, &z) in sum.iter_mut().zip(&factor.normals) {
                    *sum = simd::mul_add(simd, loading, z, *sum);
                }
            });
            self.factors[row].normals = sum;
        }
        for factor in self.factors.iter_mut() {
            dispatch!(block.level, _ => factor.accumulate(deviation));
        }
    }

    /// The last step's increment of `factor`, in standard deviations.
    pub fn normals(&self, factor: usize) -> &Lanes {
        &self.factors[factor].normals
    }

    /// The sum of its increments so far: a standard normal after the last step.
    pub fn total(&self, factor: usize) -> &Lanes {
        &self.factors[factor].total
    }

    /// exp(θW − θ²/2) at the end of the path, whose mean is 1.
    pub fn exponential(&self, factor: usize, theta: f64) -> Lanes {
        let mut values = *self.total(factor);
        dispatch!(self.block.level, simd => for value in &mut values {
            *value = simd::exp(simd, theta * (*value - 0.5 * theta));
        });
        values
    }

    /// The likelihood ratios that undo the tilts. None is above 2.
    pub fn weights(&self) -> Lanes {
        let tilts = &self.design.tilts;
        let mut densities = [1.0; LANES];
        if tilts.is_empty() {
            return densities;
        }
        for &(factor, theta) in tilts {
            for (density, ratio) in densities.iter_mut().zip(self.exponential(factor, theta)) {
                *density += ratio / tilts.len() as f64;
            }
        }
        densities.map(|density| 2.0 / density)
    }
}

#[cfg(test)]
mod tests {
    use prezzo_core_math::simd::Level;
    use prezzo_models::BlackScholes;

    use super::*;
    use crate::random::{Key, Point};

    #[test]
    fn weighted_increments_are_standard_and_correlated_under_every_design() {
        const BLOCKS: usize = 1024;
        let asset = || BlackScholes::new(0.2).unwrap();
        let basket = MultiAsset::pair(asset(), asset(), -0.6).unwrap();
        let clock: Vec<f64> = (0..70).map(|step| f64::from(step % 3)).collect();
        for (is_sobol, tilts) in [(false, vec![(1, 2.0)]), (true, vec![]), (true, vec![(0, 1.0)])] {
            let design = Design::new(&clock, Some(&basket), tilts);
            let (mut means, mut factors) = ([0.0; 5], design.factors());
            for index in 0..BLOCKS {
                let point = is_sobol.then_some(Point { index, scrambles: Key::new(3) });
                let key = Key::new(2).child(index);
                let block = Block { level: Level::new(), key, is_antithetic: is_sobol, point };
                let mut motion = Brownian::new(&design, block, &mut factors);
                let first: Vec<Lanes> = (0..clock.len())
                    .map(|step| {
                        motion.advance(step);
                        *motion.normals(0)
                    })
                    .collect();
                for (lane, weight) in motion.weights().into_iter().enumerate() {
                    let (w0, w1) = (motion.total(0)[lane], motion.total(1)[lane]);
                    let (early, late) = (first[4][lane], first[5][lane]);
                    let terms = [w1, w1 * w1, w0 * w1, late * late, early * late];
                    (0..5).for_each(|k| means[k] += weight * terms[k] / (BLOCKS * LANES) as f64);
                }
            }
            for (mean, expected) in means.into_iter().zip([0.0, 1.0, -0.6, 1.0, 0.0]) {
                assert!((mean - expected).abs() < 0.035, "{mean} for {expected}");
            }
        }
    }
}
