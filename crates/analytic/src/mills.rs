//! Mills' ratio R(x) = N(−x)/n(x) as a rational function, for loops that must vectorise.
//!
//! The coefficients are least-squares fits of the relative error, made in 50-digit arithmetic.

use prezzo_core_math::simd::{Simd, mul_add};

/// n(0).
pub(crate) const PEAK: f64 = 0.398_942_280_401_432_7;

/// The least argument of [`difference`].
pub(crate) const LEAST: f64 = -0.3;

/// A fit on [−0.3, ∞) that is exact to rounding, lowest power first.
const NUMERATOR: [f64; 12] = [
    1.2533141373155003,
    2.246510070484659,
    1.994775966569023,
    1.1407763751839652,
    0.4630425486101773,
    0.13945967251367328,
    0.03174545810297378,
    0.005462794878495819,
    0.0006978522727201388,
    6.328286283658278e-05,
    3.6905090016774193e-06,
    1.0597755538717925e-07,
];
const DENOMINATOR: [f64; 13] = [
    1.0,
    2.5903402617307316,
    3.15839344804704,
    2.4010326156278587,
    1.2699354645212784,
    0.4934292064799644,
    0.14479696146425272,
    0.03243592935724025,
    0.0055258657862277075,
    0.0007015427817217665,
    6.338884039197018e-05,
    3.690509001677419e-06,
    1.0597755538717925e-07,
];

/// R(p) − R(q) and R(q), for q = p + `gap`. The difference is formed from divided differences of
/// the two polynomials, so it keeps its relative accuracy however small the gap.
#[inline(always)]
pub(crate) fn difference<S: Simd>(simd: S, p: f64, gap: f64) -> (f64, f64) {
    let q = p + gap;
    let (top, top_slope) = divided(simd, p, q, &NUMERATOR);
    let (bottom, bottom_slope) = divided(simd, p, q, &DENOMINATOR);
    // From p outwards every term has one sign.
    let (far_top, far_bottom) =
        (mul_add(simd, gap, top_slope, top), mul_add(simd, gap, bottom_slope, bottom));
    let inverse = 1.0 / (bottom * far_bottom);
    (gap * (top * bottom_slope - top_slope * bottom) * inverse, far_top * bottom * inverse)
}

/// P(p) and (P(q) − P(p))/(q − p).
#[inline(always)]
fn divided<S: Simd, const N: usize>(simd: S, p: f64, q: f64, terms: &[f64; N]) -> (f64, f64) {
    let (mut value, mut slope) = (terms[N - 1], 0.0);
    for &term in terms[..N - 1].iter().rev() {
        slope = mul_add(simd, slope, q, value);
        value = mul_add(simd, value, p, term);
    }
    (value, slope)
}
