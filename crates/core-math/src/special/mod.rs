//! Special functions, accurate in the tails. An argument outside the domain gives NaN.

mod bessel;
mod chi_squared;
mod gamma;
pub mod normal;

pub use bessel::{ln_scaled_bessel_i, scaled_bessel_i};
pub use chi_squared::NoncentralChiSquared;
pub use gamma::{incomplete_gamma, ln_gamma, poisson_weight};

/// The probabilities on the two sides of a point. The smaller is computed directly, so it keeps
/// its relative accuracy.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tails {
    /// The probability of a value at or below the point.
    pub lower: f64,
    /// The probability of a value above the point.
    pub upper: f64,
}

impl Tails {
    fn from_lower(lower: f64) -> Self {
        Self { lower, upper: 1.0 - lower }
    }

    fn from_upper(upper: f64) -> Self {
        Self { lower: 1.0 - upper, upper }
    }
}

/// (eˣ − 1)/x, which is 1 at 0.
pub fn exprel(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.exp_m1() / x }
}
