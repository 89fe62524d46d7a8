//! Branch-free kernels for Black prices and implied volatilities.
//!
//! With x = |ln(F/K)|, s = σ√T and p = x/s − s/2, the time value over min(F, K) is
//! b = n(p)·(R(p) − R(p + s)), where R is Mills' ratio, and 1 − b = n(p)·(R(−p) + R(p + s)).
//! Its derivative in s is n(p).

use prezzo_contracts::Right;
use prezzo_core_math::simd::{self, Simd, mul_add, polynomial};

use super::Quotes;
use crate::mills::{self, PEAK};

/// Options solved together. Their iterations are independent, which hides the latency of each.
const LANES: usize = 32;

/// The iteration is of fourth order, so after a relative step this small it is at rounding.
const SETTLED: f64 = 1e-4;
const MAX_ITERATIONS: usize = 40;

/// Beyond this many deviations every density is zero, and the polynomials would overflow.
const FAR: f64 = 1e4;

/// G(u) to 0.13%, where a = u/√G(u) solves ln(1 + a/(n(a) − a·N(−a))) = u.
const GUESS_NUMERATOR: [f64; 4] = [6.284_95, 0.918_586, 0.133_783, 0.006_361_69];
const GUESS_DENOMINATOR: [f64; 3] = [1.0, 0.147_944, 0.012_662_7];

/// ln(1 + y) for y ≥ 0. The second term restores what the sum rounds away.
#[inline(always)]
fn ln_1p<S: Simd>(simd: S, y: f64) -> f64 {
    let sum = 1.0 + y.min(f64::MAX);
    simd::ln(simd, sum) + if y < 1.0 { (y - (sum - 1.0)) * (1.0 - 0.5 * y) } else { 0.0 }
}

/// The normal deviation, to 0.1%, of an option `distance` out of the money and worth `value`.
#[inline(always)]
pub(crate) fn normal_guess<S: Simd>(simd: S, distance: f64, value: f64) -> f64 {
    let u = ln_1p(simd, distance / value);
    let g = polynomial(simd, u, &GUESS_NUMERATOR) / polynomial(simd, u, &GUESS_DENOMINATOR);
    g.sqrt() * if u < 1e-8 { value } else { distance / u }
}

/// The intrinsic value, min(F, K) and x, which is NaN unless F and K are positive and finite.
#[inline(always)]
fn moneyness<S: Simd>(simd: S, right: Right, forward: f64, strike: f64) -> (f64, f64, f64) {
    let gain = if right == Right::Call { forward - strike } else { strike - forward };
    let lesser = if forward < strike { forward } else { strike };
    let is_valid = (lesser > 0.0) & (gain.abs() < f64::INFINITY);
    let x = ln_1p(simd, gain.abs() / lesser);
    (if gain > 0.0 { gain } else { 0.0 }, lesser, if is_valid { x } else { f64::NAN })
}

/// b/n(p), or (1 − b)/n(p) if `complement`.
#[inline(always)]
fn over_density<S: Simd>(simd: S, p: f64, s: f64, complement: bool) -> f64 {
    let (near, gap) = if complement { (-p, s + 2.0 * p) } else { (p, s) };
    let (difference, far) = mills::difference(simd, near.min(FAR), gap.min(FAR));
    if complement { mul_add(simd, 2.0, far, difference) } else { difference }
}

#[inline(always)]
pub(super) fn prices<S: Simd>(simd: S, quotes: &Quotes<'_>, volatilities: &[f64], out: &mut [f64]) {
    let count = out.len();
    let (rights, forwards) = (&quotes.rights[..count], &quotes.forwards[..count]);
    let (strikes, expiries) = (&quotes.strikes[..count], &quotes.expiries[..count]);
    let volatilities = &volatilities[..count];
    for i in 0..count {
        let (intrinsic, lesser, x) = moneyness(simd, rights[i], forwards[i], strikes[i]);
        let deviation = volatilities[i] * expiries[i].sqrt();
        let s = deviation.clamp(f64::MIN_POSITIVE, FAR);
        let p = x / s - 0.5 * s;
        let complement = p < mills::LEAST;
        let part = PEAK * simd::exp(simd, -0.5 * p * p) * over_density(simd, p, s, complement);
        let share = if complement { 1.0 - part } else { part };
        let price = if deviation == 0.0 { intrinsic + 0.0 * x } else { intrinsic + lesser * share };
        out[i] = if volatilities[i] >= 0.0 { price } else { f64::NAN };
    }
}

#[inline(always)]
pub(super) fn volatilities<S: Simd>(simd: S, quotes: &Quotes<'_>, prices: &[f64], out: &mut [f64]) {
    for (block, out) in out.chunks_mut(LANES).enumerate() {
        let (range, count) = (block * LANES..block * LANES + out.len(), out.len().min(LANES));
        let (rights, forwards) = (&quotes.rights[range.clone()], &quotes.forwards[range.clone()]);
        let (strikes, expiries) = (&quotes.strikes[range.clone()], &quotes.expiries[range.clone()]);
        let prices = &prices[range];
        let [mut xs, mut shares, mut deviations, mut steps] = [[0.0; LANES]; 4];
        for i in 0..count {
            let (intrinsic, lesser, x) = moneyness(simd, rights[i], forwards[i], strikes[i]);
            let share = (prices[i] - intrinsic) / lesser;
            let is_solvable = (f64::MIN_POSITIVE..1.0).contains(&share);
            let unsolved = if (0.0..1.0).contains(&share) { 0.0 * x } else { f64::NAN };
            (xs[i], shares[i]) = (x, share);
            deviations[i] = if is_solvable { guess(simd, x, share) } else { unsolved };
            steps[i] = deviations[i];
        }
        for _ in 0..MAX_ITERATIONS {
            let mut unsettled = 0u64;
            for i in 0..count {
                let (s, is_live) = (deviations[i], steps[i].abs() > SETTLED * deviations[i]);
                let step = householder_step(simd, xs[i], shares[i], s);
                steps[i] = if is_live { step } else { 0.0 };
                deviations[i] = s + steps[i];
                unsettled += u64::from(steps[i].abs() > SETTLED * deviations[i]);
            }
            if unsettled == 0 {
                break;
            }
        }
        for i in 0..count {
            out[i] = if expiries[i] > 0.0 { deviations[i] / expiries[i].sqrt() } else { f64::NAN };
        }
    }
}

/// A first deviation for the time value `share`.
#[inline(always)]
fn guess<S: Simd>(simd: S, x: f64, share: f64) -> f64 {
    // Over √(FK) the time value is nearly Bachelier's on the logarithm.
    let normal = normal_guess(simd, x, share * simd::exp(simd, -0.5 * x).max(1e-8));
    let low = normal * mul_add(simd, normal * normal, 1.0 / 24.0, 1.0).min(1.25);
    // 1 − b is between one and two normal tails at −p, which Pólya's formula inverts.
    let root = x.sqrt();
    let tail = (1.0 - share) * (1.0 + root) / (2.0 + root);
    let p = (-1.65 * simd::ln(simd, 4.0 * tail * (1.0 - tail))).abs().sqrt();
    let p = if share > 0.5 { p } else { 0.7 };
    let high = p + mul_add(simd, p, p, 2.0 * x).sqrt();
    if (share > 0.5) | (high < low) { high } else { low }
}

/// A step of Householder's third method on ln b, or on ln(1 − b) where b is large.
#[inline(always)]
fn householder_step<S: Simd>(simd: S, x: f64, share: f64, s: f64) -> f64 {
    let inverse = 1.0 / s;
    let (a, t) = (x * inverse, 0.5 * s);
    let p = a - t;
    let complement = p < mills::LEAST;
    let ratio = over_density(simd, p, s, complement);
    let target = if complement { 1.0 - share } else { share };
    let excess = mul_add(simd, -0.5 * p, p, simd::ln(simd, PEAK * ratio / target));
    // Newton's step is −excess/f′, and `pull` is f′ times it.
    let (newton, pull) = (if complement { excess * ratio } else { -excess * ratio }, -excess);
    let bend = p * (a + t) * inverse * newton;
    let relative = newton * inverse;
    let second = bend - pull;
    let third = second * (second - pull) - (3.0 * a * a + t * t) * relative * relative;
    let factor = mul_add(simd, 0.5, second, 1.0) / (1.0 + second + third / 6.0);
    (newton * factor.clamp(0.5, 2.0)).max(-0.5 * s)
}
