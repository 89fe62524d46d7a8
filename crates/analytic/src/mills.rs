//! Mills' ratio R(x) = N(−x)/n(x) as a rational function, for loops that must vectorise.
//!
//! The coefficients are least-squares fits of the relative error, made in 50-digit arithmetic.

use prezzo_core_math::simd::{Simd, mul_add, polynomial};

/// n(0).
pub(crate) const PEAK: f64 = 0.398_942_280_401_432_7;

/// The least argument of [`difference`].
pub(crate) const LEAST: f64 = -0.3;

/// A fit on [−0.3, ∞) that is exact to rounding, lowest power first.
const NUMERATOR: [f64; 11] = [
    1.2533141373155003,
    2.113353059679364,
    1.7623765434164653,
    0.9407210504184615,
    0.35282534604389815,
    0.09674499501807536,
    0.019618238729335873,
    0.002909080399195071,
    0.0003030670983991525,
    2.0172893262052877e-05,
    6.594284360803193e-07,
];
const DENOMINATOR: [f64; 12] = [
    1.0,
    2.484096338646526,
    2.8881951504661094,
    2.0789464722381434,
    1.0318496526872856,
    0.3718440434598067,
    0.09961372966638331,
    0.01991998697025978,
    0.0029292532924632955,
    0.00030372652683520007,
    2.0172893262052945e-05,
    6.594284360803193e-07,
];

/// A shorter fit on [0, ∞), with a relative error of `SHORT_ACCURACY`.
const SHORT_NUMERATOR: [f64; 8] = [
    1.2533141373148173,
    1.7098560727592744,
    1.1405527225841814,
    0.4703076182468267,
    0.1284277323494281,
    0.02324609773274852,
    0.0026074808315987214,
    0.00014340037842773548,
];
const SHORT_DENOMINATOR: [f64; 9] = [
    1.0,
    2.162152322380062,
    2.135177365805082,
    1.2637615885169673,
    0.4932670559399451,
    0.13103521012458832,
    0.023389498145425947,
    0.002607480831451756,
    0.00014340037842783558,
];
pub(crate) const SHORT_ACCURACY: f64 = 7e-13;

/// `whole`·N(x), given `density` = `whole`·n(x).
#[inline(always)]
pub(crate) fn scaled_cdf<S: Simd>(simd: S, x: f64, density: f64, whole: f64) -> f64 {
    let size = if x.abs() < 1e4 { x.abs() } else { 1e4 };
    let tail = density * polynomial(simd, size, &SHORT_NUMERATOR)
        / polynomial(simd, size, &SHORT_DENOMINATOR);
    if x < 0.0 { tail } else { whole - tail }
}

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
