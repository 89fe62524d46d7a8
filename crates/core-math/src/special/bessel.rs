use std::f64::consts::TAU;

use super::ln_gamma;

/// Debye's expansion is good to rounding once √(ν² + z²) is this large.
const ASYMPTOTIC_RADIUS: f64 = 30.0;
const TERMS: usize = 13;

/// Debye's polynomials uₖ(p) = pᵏ·Σⱼ DEBYE[k][j]·p²ʲ, from
/// uₖ₊₁ = ½p²(1 − p²)uₖ′ + ⅛∫(1 − 5p²)uₖ dp.
const DEBYE: [[f64; TERMS]; TERMS] = {
    let mut table = [[0.0; TERMS]; TERMS];
    table[0][0] = 1.0;
    let mut k = 0;
    while k + 1 < TERMS {
        let mut j = 0;
        while j <= k {
            let power = (k + 2 * j) as f64;
            table[k + 1][j] += table[k][j] * (0.5 * power + 0.125 / (power + 1.0));
            table[k + 1][j + 1] -= table[k][j] * (0.5 * power + 0.625 / (power + 3.0));
            j += 1;
        }
        k += 1;
    }
    table
};

/// e⁻ᶻ·I_ν(z), the scaled modified Bessel function, for `order` ν > −1 and z ≥ 0.
pub fn scaled_bessel_i(order: f64, z: f64) -> f64 {
    ln_scaled_bessel_i(order, z).exp()
}

/// The logarithm of [`scaled_bessel_i`], finite where the function itself underflows.
pub fn ln_scaled_bessel_i(order: f64, z: f64) -> f64 {
    if order.is_nan() || order <= -1.0 || z.is_nan() || z < 0.0 {
        return f64::NAN;
    }
    let radius = (order * order + z * z).sqrt();
    if radius < ASYMPTOTIC_RADIUS {
        let (mut term, mut sum, mut k) = (1.0, 1.0, 0.0);
        while term > 0.1 * f64::EPSILON * sum {
            k += 1.0;
            term *= 0.25 * z * z / (k * (k + order));
            sum += term;
        }
        let ln_power = if order == 0.0 { 0.0 } else { order * (0.5 * z).ln() };
        return ln_power - ln_gamma(order + 1.0) + sum.ln() - z;
    }
    // The expansion is even in ν; the odd part of I_ν is e⁻²ᶻ times smaller.
    let p_squared = (order / radius).powi(2);
    let (mut sum, mut scale) = (0.0, 1.0);
    for (k, coefficients) in DEBYE.iter().enumerate() {
        sum += scale * coefficients[..=k].iter().rev().fold(0.0, |value, c| value * p_squared + c);
        scale /= radius;
        if scale < 1e-3 * f64::EPSILON {
            break;
        }
    }
    order * order / (radius + z) - order * (order / z).asinh() + (sum / (TAU * radius).sqrt()).ln()
}
