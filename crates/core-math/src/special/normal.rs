//! The standard normal distribution.
//!
//! ```
//! use prezzo_core_math::special::normal;
//!
//! assert!((normal::quantile(normal::cdf(-20.0)) + 20.0).abs() < 1e-13);
//! ```

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, SQRT_2};

const FRAC_1_SQRT_2PI: f64 = 0.5 * FRAC_2_SQRT_PI * FRAC_1_SQRT_2;

/// From here on the continued fraction for Mills' ratio is exact with few terms.
const FAR_TAIL: f64 = 6.0;

/// The density n(x).
#[inline]
pub fn pdf(x: f64) -> f64 {
    FRAC_1_SQRT_2PI * (-0.5 * x * x).exp()
}

/// The distribution function N(x). For the upper tail call it at −x.
#[inline]
pub fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// ln N(x), finite long after N(x) has underflowed.
pub fn ln_cdf(x: f64) -> f64 {
    if x > 0.0 {
        (-cdf(-x)).ln_1p()
    } else if x > -FAR_TAIL {
        cdf(x).ln()
    } else {
        (FRAC_1_SQRT_2PI * mills_ratio(-x)).ln() - 0.5 * x * x
    }
}

/// Mills' ratio N(−x)/n(x).
pub fn mills_ratio(x: f64) -> f64 {
    if x < FAR_TAIL {
        return cdf(-x) / pdf(x);
    }
    // Laplace's continued fraction 1/(x + 1/(x + 2/(x + …))).
    let terms = 6 + (110.0 / x) as u32;
    1.0 / (1..=terms).rev().fold(x, |tail, k| x + f64::from(k) / tail)
}

/// The inverse of [`cdf`].
pub fn quantile(probability: f64) -> f64 {
    if !(0.0..=1.0).contains(&probability) {
        return f64::NAN;
    }
    -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * probability)
}
