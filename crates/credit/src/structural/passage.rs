//! First passage to 0 of a Brownian motion with drift. Its clock is the asset variance ∫σ² dt.

use prezzo_core_math::special::normal;
use prezzo_core_math::{InvalidInput, check};

/// ln(V₀/H₀), for a barrier that starts at `barrier_ratio` of the firm's value.
pub(super) fn distance(barrier_ratio: f64) -> Result<f64, InvalidInput> {
    let inside = barrier_ratio > 0.0 && barrier_ratio < 1.0;
    Ok(-check::require("barrier_ratio", barrier_ratio, inside, "must be above 0 and below 1")?.ln())
}

/// A path that starts above 0 and runs for a span of its clock.
#[derive(Debug, Clone, Copy)]
pub(super) struct Passage {
    pub start: f64,
    pub drift: f64,
    pub variance: f64,
}

impl Passage {
    /// The probability of touching 0.
    pub fn hit(self) -> f64 {
        self.weighted_failure(0.0, 0.0).min(1.0)
    }

    /// exp(`ln_weight`) times the probability of touching 0 or ending below `level`. The weight
    /// and the reflection's factor e^(−2βx) can each overflow, so they join the exponent.
    pub fn weighted_failure(self, ln_weight: f64, level: f64) -> f64 {
        let Self { start, drift, variance } = self;
        if variance <= 0.0 {
            return if start < level { ln_weight.exp() } else { 0.0 };
        }
        let (travel, deviation) = (drift * variance - level, variance.sqrt());
        let (direct, mirrored) = ((travel + start) / deviation, (travel - start) / deviation);
        let reflected = if mirrored < 0.0 {
            let exponent = ln_weight - 0.5 * direct * direct - 2.0 * start * level / variance;
            exponent.exp() * normal::pdf(0.0) * normal::mills_ratio(-mirrored)
        } else {
            (ln_weight - 2.0 * drift * start).exp() * normal::cdf(mirrored)
        };
        (ln_weight + normal::ln_cdf(-direct)).exp() + reflected
    }
}
