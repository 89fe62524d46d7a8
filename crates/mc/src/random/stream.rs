//! Keys, and xoshiro256++ generators that run side by side.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

use prezzo_core_math::simd::{self, Level, dispatch};
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::SeedableRng;

use super::{LANES, Lanes};

/// Each generator fills two lanes, since Box–Muller gives normals in pairs.
const GENERATORS: usize = LANES / 2;

/// The bits of a draw that make the angle of a pair of normals. The other 40 make the radius.
const ANGLE_BITS: u64 = (1 << 24) - 1;

/// The series in x² of sin(x)/x and cos x up to π/4, and of atanh(x)/x up to 0.18.
const SINC: [f32; 5] = [1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0];
const COSINE: [f32; 5] = [1.0, -0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40_320.0];
const ATANH: [f32; 5] = [1.0, 1.0 / 3.0, 0.2, 1.0 / 7.0, 1.0 / 9.0];

#[inline(always)]
fn series(x: f32, [a, b, c, d, e]: [f32; 5]) -> f32 {
    let square = x * x;
    a + square * (b + square * (c + square * (d + square * e)))
}

/// √(−2 ln u), for u = 2ⁿ·m with m in [√½, √2).
#[inline(always)]
fn radius(u: f32) -> f32 {
    let offset = u.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits());
    let twos = (offset as i32 >> 23) as f32;
    let m = f32::from_bits((offset & ((1 << 23) - 1)).wrapping_add(FRAC_1_SQRT_2.to_bits()));
    let s = (m - 1.0) / (m + 1.0);
    (-2.0 * LN_2 * twos - 4.0 * s * series(s, ATANH)).sqrt()
}

/// A node in a tree of seeds. A stream is named by its place in the tree, never by the order in
/// which threads reach it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Key(u64);

impl Key {
    pub fn new(seed: u64) -> Self {
        Self(seed).child(0)
    }

    /// Output number `index` of SplitMix64 started at this key.
    #[inline(always)]
    pub fn child(self, index: usize) -> Self {
        let position = (index as u64).wrapping_add(1);
        let z = self.0.wrapping_add(position.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(z ^ (z >> 31))
    }

    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0
    }

    /// A generator for one path, for draws whose number is not known in advance.
    pub fn scalar(self) -> SplitMix64 {
        SplitMix64::seed_from_u64(self.0)
    }
}

/// The top 52 bits as a number strictly between 0 and 1.
#[inline(always)]
pub(crate) fn uniform(bits: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | (bits >> 12)) - (1.0 - 0.5 * f64::EPSILON)
}

/// A source of independent draws for every lane.
#[repr(C, align(64))]
pub(crate) struct Stream {
    state: [[u64; GENERATORS]; 4],
    level: Level,
}

impl Stream {
    pub fn new(level: Level, key: Key) -> Self {
        let mut state = [[0; GENERATORS]; 4];
        dispatch!(level, _ => for (index, word) in state.as_flattened_mut().iter_mut().enumerate() {
            *word = key.child(index).bits();
        });
        Self { level, state }
    }

    #[inline(always)]
    fn next(&mut self, i: usize) -> u64 {
        let [a, b, c, d] = &mut self.state;
        let output = a[i].wrapping_add(d[i]).rotate_left(23).wrapping_add(a[i]);
        let shifted = b[i] << 17;
        c[i] ^= a[i];
        d[i] ^= b[i];
        b[i] ^= c[i];
        a[i] ^= d[i];
        c[i] ^= shifted;
        d[i] = d[i].rotate_left(45);
        output
    }

    pub fn uniforms(&mut self, draws: &mut Lanes) {
        dispatch!(self.level, _ => self.fill_uniforms(draws));
    }

    /// Exponentials of mean 1.
    pub fn exponentials(&mut self, draws: &mut Lanes) {
        self.uniforms(draws);
        dispatch!(self.level, simd => for draw in draws { *draw = -simd::ln(simd, *draw) });
    }

    /// Standard normals, which reach 7.5 standard deviations. They are made in single precision,
    /// at twice the speed: an error of 1e-7 is far below the noise of the most paths allowed.
    pub fn normals(&mut self, draws: &mut Lanes) {
        dispatch!(self.level, _ => self.box_muller(draws));
    }

    #[inline(always)]
    fn fill_uniforms(&mut self, draws: &mut Lanes) {
        for i in 0..GENERATORS {
            draws[i] = uniform(self.next(i));
            draws[GENERATORS + i] = uniform(self.next(i));
        }
    }

    #[inline(always)]
    fn box_muller(&mut self, draws: &mut Lanes) {
        let (mut uniforms, mut angles) = ([0.0; GENERATORS], [0; GENERATORS]);
        for i in 0..GENERATORS {
            let bits = self.next(i);
            uniforms[i] = uniform((bits & !ANGLE_BITS) | (ANGLE_BITS / 2)) as f32;
            angles[i] = bits as u32;
        }
        let mut normals = [0.0; LANES];
        for i in 0..GENERATORS {
            // An angle in the right half plane, as twice a small one; the last bit picks the half.
            let turn = ((angles[i] << 8) | 256) as i32 as f32;
            let half = turn * (FRAC_PI_2 / 4_294_967_296.0);
            let (sin, cos) = (half * series(half, SINC), series(half, COSINE));
            let radius = radius(uniforms[i]);
            let across = radius * (1.0 - 2.0 * sin * sin);
            normals[i] = f32::from_bits(across.to_bits() ^ (angles[i] << 31));
            normals[GENERATORS + i] = radius * 2.0 * sin * cos;
        }
        for lane in 0..LANES {
            draws[lane] = f64::from(normals[lane]);
        }
    }
}

#[cfg(test)]
mod tests {
    use prezzo_core_math::special::normal;
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::Rng;

    use super::*;

    #[test]
    fn every_level_is_the_reference_generator_under_the_library_functions() {
        let key = Key::new(5);
        assert_eq!(key.scalar().next_u64(), key.child(0).bits());
        for level in simd::levels() {
            let mut stream = Stream::new(level, key);
            let mut references: Vec<_> = (0..GENERATORS)
                .map(|i| stream.state.map(|words| words[i].to_le_bytes()))
                .map(|seed| Xoshiro256PlusPlus::from_seed(seed.as_flattened().try_into().unwrap()))
                .collect();
            let mut draws = [0.0; LANES];
            for _ in 0..200 {
                stream.normals(&mut draws);
                for (i, reference) in references.iter_mut().enumerate() {
                    let bits = reference.next_u64();
                    let radius = (-2.0 * (((bits >> 24) as f64 + 0.5) / 2f64.powi(40)).ln()).sqrt();
                    let turn = f64::from((bits as i32 | 1) << 8) / 2f64.powi(32);
                    let (sin, cos) = (std::f64::consts::PI * turn).sin_cos();
                    let side = if bits & 1 == 1 { -1.0 } else { 1.0 };
                    let allowed = 4e-7 * radius + 1e-7 / radius;
                    assert!((draws[i] - side * radius * cos).abs() < allowed, "{level:?}");
                    assert!((draws[GENERATORS + i] - radius * sin).abs() < allowed, "{level:?}");
                }
            }
        }
    }

    #[test]
    fn normals_have_their_moments_and_tails_and_lanes_are_uncorrelated() {
        const BLOCKS: usize = 200_000;
        let thresholds = [-4.5, -3.0, -1.0, 0.5, 2.0, 4.0];
        let (mut powers, mut above, mut products) = ([0.0; 4], [0.0; 6], [0.0; 2]);
        let mut draws = [0.0; LANES];
        for block in 0..BLOCKS {
            Stream::new(Level::new(), Key::new(1).child(block)).normals(&mut draws);
            for (lane, &z) in draws.iter().enumerate() {
                (0..4).for_each(|k| powers[k] += z.powi(k as i32 + 1));
                (0..6).for_each(|k| above[k] += f64::from(z > thresholds[k]));
                products[0] += z * draws[(lane + 1) % LANES];
                products[1] += (z * z - 1.0) * (draws[lane ^ GENERATORS].powi(2) - 1.0);
            }
        }
        let count = (BLOCKS * LANES) as f64;
        let is_near = |sum: f64, mean: f64, variance: f64| {
            (sum / count - mean).abs() < 4.0 * (variance / count).sqrt()
        };
        let moments = [(0.0, 1.0), (1.0, 2.0), (0.0, 15.0), (3.0, 96.0)];
        assert!(powers.iter().zip(moments).all(|(&sum, (mean, var))| is_near(sum, mean, var)));
        for (sum, tail) in above.into_iter().zip(thresholds.map(|x| normal::cdf(-x))) {
            assert!(is_near(sum, tail, tail * (1.0 - tail)), "{tail}");
        }
        assert!(is_near(products[0], 0.0, 1.0) && is_near(products[1], 0.0, 8.0));
        assert!(uniform(0) > 0.0 && uniform(u64::MAX) < 1.0);
    }
}
