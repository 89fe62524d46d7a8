use std::f64::consts::TAU;

use super::{NoncentralChiSquared, Tails};

/// Above this shape the series and the continued fraction grow long, and a contour integral
/// takes over.
const LARGE_SHAPE: f64 = 1000.0;

/// ln |Γ(x)|.
pub fn ln_gamma(x: f64) -> f64 {
    libm::lgamma(x)
}

/// `mean^count · e^−mean / Γ(count + 1)` for a real `count > −1`, without the cancellation that
/// the plain logarithms suffer when both are large.
pub fn poisson_weight(count: f64, mean: f64) -> f64 {
    if count == 0.0 {
        return (-mean).exp();
    }
    if count < 16.0 {
        return (count * mean.ln() - mean - ln_gamma(count + 1.0)).exp();
    }
    let r = 1.0 / (count * count);
    let stirling = (1.0 / 12.0
        - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r * (1.0 / 1680.0 - r / 1188.0))))
        / count;
    (-stirling - deviance(count, mean)).exp() / (TAU * count).sqrt()
}

/// count·ln(count/mean) + mean − count.
fn deviance(count: f64, mean: f64) -> f64 {
    let v = (count - mean) / (count + mean);
    if v.abs() > 0.2 {
        return count * (count / mean).ln() + mean - count;
    }
    let series = (1..13).rev().fold(0.0, |sum, k| v * v * (sum + 1.0 / f64::from(2 * k + 1)));
    v * (count - mean + 2.0 * count * series)
}

/// The regularised incomplete gamma functions: `lower` is P(shape, x) and `upper` is Q(shape, x).
pub fn incomplete_gamma(shape: f64, x: f64) -> Tails {
    if shape.is_nan() || shape < 0.0 || x.is_nan() {
        return Tails::from_lower(f64::NAN);
    }
    if x == f64::INFINITY || (shape == 0.0 && x >= 0.0) {
        return Tails::from_upper(0.0);
    }
    if x <= 0.0 {
        return Tails::from_lower(0.0);
    }
    if shape > LARGE_SHAPE {
        return NoncentralChiSquared::new(2.0 * shape, 0.0).tails(2.0 * x);
    }
    let weight = poisson_weight(shape, x);
    if x < shape + 1.0 {
        let (mut term, mut sum, mut denominator) = (1.0, 1.0, shape);
        while term > 0.1 * f64::EPSILON * sum {
            denominator += 1.0;
            term *= x / denominator;
            sum += term;
        }
        return Tails::from_lower(weight * sum);
    }
    // Legendre's continued fraction, summed from a depth at which it has converged.
    let depth = 12 + (100.0 / x + 12.0 * shape.cbrt()) as u32;
    let tail = (1..=depth)
        .rev()
        .map(f64::from)
        .fold(0.0, |tail, k| k * (shape - k) / (x + 2.0 * k + 1.0 - shape + tail));
    Tails::from_upper(shape * weight / (x + 1.0 - shape + tail))
}
