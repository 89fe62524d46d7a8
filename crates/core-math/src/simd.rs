//! Vector maths with run-time dispatch.
//!
//! A kernel is an `#[inline(always)]` function, generic over [`Simd`], whose loops the compiler
//! vectorises. [`dispatch!`] compiles it for each instruction level and picks one at run time.
//! [`exp`], [`ln`] and [`mul_add`] have no branches, so loops that call them still vectorise.
//!
//! ```
//! use prezzo_core_math::simd::{self, Level, Simd, dispatch};
//!
//! #[inline(always)]
//! fn bell<S: Simd>(simd: S, values: &mut [f64]) {
//!     for x in values {
//!         *x = simd::exp(simd, -0.5 * *x * *x);
//!     }
//! }
//!
//! let mut values = [0.0, 2.0];
//! dispatch!(Level::new(), simd => bell(simd, &mut values));
//! assert!((values[1] - (-2f64).exp()).abs() < 1e-16);
//! ```

pub use fearless_simd::{Level, Simd, dispatch};

/// ln 2 in two parts; the first has enough trailing zeros to be multiplied exactly.
const LN_2_HIGH: f64 = f64::from_bits(std::f64::consts::LN_2.to_bits() & !0xffff_ffff);
const LN_2_LOW: f64 = (std::f64::consts::LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;

/// Adding 1.5·2⁵² rounds to an integer and leaves it in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// Every instruction level that this processor runs, the baseline first.
pub fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return [
        Some(Level::baseline()),
        best.as_sse4_2().map(Level::Sse4_2),
        best.as_avx2().map(Level::Avx2),
        best.as_avx512().map(Level::Avx512),
    ]
    .into_iter()
    .flatten()
    .collect();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    vec![Level::baseline(), best]
}

/// `a·b + c`, fused where the level has the instruction. Elsewhere `f64::mul_add` would be a
/// slow library call.
#[inline(always)]
pub fn mul_add<S: Simd>(simd: S, a: f64, b: f64, c: f64) -> f64 {
    let level = simd.level();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let fuses = level.as_avx2().is_some();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let fuses = cfg!(target_arch = "aarch64") && !level.is_fallback();
    if fuses { a.mul_add(b, c) } else { a * b + c }
}

/// The polynomial with `coefficients`, lowest power first, at `x`.
#[inline(always)]
pub fn polynomial<S: Simd, const N: usize>(simd: S, x: f64, coefficients: &[f64; N]) -> f64 {
    let Some((&highest, rest)) = coefficients.split_last() else { return 0.0 };
    let mut sum = highest;
    for &coefficient in rest.iter().rev() {
        sum = mul_add(simd, sum, x, coefficient);
    }
    sum
}

/// eˣ to about one unit in the last place. It is 0 below −708 and stays at e⁷⁰⁹ above 709.
#[inline(always)]
pub fn exp<S: Simd>(simd: S, x: f64) -> f64 {
    const INVERSE_FACTORIALS: [f64; 14] = {
        let mut terms = [1.0; 14];
        let mut k = 1;
        while k < terms.len() {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    let clamped = x.clamp(-708.0, 709.0);
    let shifted = mul_add(simd, clamped, std::f64::consts::LOG2_E, ROUNDER);
    let twos = shifted - ROUNDER;
    let rest = mul_add(simd, twos, -LN_2_LOW, mul_add(simd, twos, -LN_2_HIGH, clamped));
    let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    let value = polynomial(simd, rest, &INVERSE_FACTORIALS) * power;
    if x < -708.0 { 0.0 } else { value }
}

/// ln x to about two units in the last place, for a positive, normal, finite `x`. Zero gives
/// about −709, and other arguments a meaningless number.
#[inline(always)]
pub fn ln<S: Simd>(simd: S, x: f64) -> f64 {
    const ATANH_TERMS: [f64; 10] = {
        let mut terms = [0.0; 10];
        let mut k = 0;
        while k < terms.len() {
            terms[k] = 2.0 / (2 * k + 3) as f64;
            k += 1;
        }
        terms
    };
    // Split x into 2ⁿ·m with m in [√½, √2); then ln m = 2·atanh((m − 1)/(m + 1)).
    let lowest = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - lowest);
    let twos = f64::from_bits(ROUNDER.to_bits() | (bits >> 52)) - (ROUNDER + 1023.0);
    let excess = f64::from_bits((bits & ((1 << 52) - 1)).wrapping_add(lowest)) - 1.0;
    let s = excess / (2.0 + excess);
    // 2s = excess − s·excess, which keeps the leading term exact.
    let correction = mul_add(simd, s * s, polynomial(simd, s * s, &ATANH_TERMS), -excess);
    let ln_mantissa = mul_add(simd, s, correction, excess);
    mul_add(simd, twos, LN_2_HIGH, mul_add(simd, twos, LN_2_LOW, ln_mantissa))
}

/// Replaces each value by its [`exp`].
pub fn exp_in_place(level: Level, values: &mut [f64]) {
    dispatch!(level, simd => for x in values { *x = exp(simd, *x) });
}

/// Replaces each value by its [`ln`].
pub fn ln_in_place(level: Level, values: &mut [f64]) {
    dispatch!(level, simd => for x in values { *x = ln(simd, *x) });
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_matches(vector: fn(Level, &mut [f64]), scalar: fn(f64) -> f64, arguments: &[f64]) {
        for level in levels() {
            for length in (0..40).chain([arguments.len()]) {
                let mut values = arguments[..length].to_vec();
                vector(level, &mut values);
                for (&x, got) in arguments.iter().zip(values) {
                    assert!(
                        (got - scalar(x)).abs() <= 4.5e-16 * scalar(x).abs(),
                        "{level:?} at {x}"
                    );
                }
            }
        }
    }

    #[test]
    fn exp_matches_the_library_at_every_level() {
        let arguments: Vec<f64> = (-7000..7000).map(|i| f64::from(i) * 0.100_37).collect();
        assert_matches(exp_in_place, f64::exp, &arguments);
        let mut edges = [f64::NEG_INFINITY, -800.0, 0.0];
        exp_in_place(Level::new(), &mut edges);
        assert_eq!(edges, [0.0, 0.0, 1.0]);
    }

    #[test]
    fn ln_matches_the_library_at_every_level() {
        let arguments: Vec<f64> =
            (-7000..7000).map(|i| (f64::from(i).powi(3) * 2e-9).exp()).collect();
        assert_matches(ln_in_place, f64::ln, &arguments);
    }
}
