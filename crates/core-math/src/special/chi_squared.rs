use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::{Tails, incomplete_gamma, ln_scaled_bessel_i, poisson_weight};

/// With this many degrees of freedom plus non-centrality at the saddle point, the contour
/// integrand is nearly Gaussian.
const NEARLY_GAUSSIAN: f64 = 300.0;

/// Beyond this non-centrality, a point that is not nearly Gaussian has a probability that
/// underflows.
const LONGEST_SERIES: f64 = 4000.0;

/// The non-central χ² distribution, for parameters of any size.
///
/// ```
/// use prezzo_core_math::special::{NoncentralChiSquared, normal};
///
/// // With one degree of freedom it is the square of a normal variable of mean √λ.
/// let lower = NoncentralChiSquared::new(1.0, 4.0).tails(9.0).lower;
/// assert!((lower - (normal::cdf(1.0) - normal::cdf(-5.0))).abs() < 1e-15);
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NoncentralChiSquared {
    degrees: f64,
    noncentrality: f64,
}

impl NoncentralChiSquared {
    /// Both parameters must be finite and not negative; otherwise every result is NaN.
    pub fn new(degrees: f64, noncentrality: f64) -> Self {
        Self { degrees, noncentrality }
    }

    /// The density at `x > 0`, for positive degrees of freedom.
    pub fn pdf(self, x: f64) -> f64 {
        let Self { degrees, noncentrality } = self;
        let order = 0.5 * degrees - 1.0;
        if noncentrality == 0.0 {
            return 0.5 * poisson_weight(order, 0.5 * x);
        }
        let gap = x.sqrt() - noncentrality.sqrt();
        let ln_bessel = ln_scaled_bessel_i(order, (noncentrality * x).sqrt());
        0.5 * (0.5 * order * (x / noncentrality).ln() - 0.5 * gap * gap + ln_bessel).exp()
    }

    /// The probabilities on either side of `x`.
    pub fn tails(self, x: f64) -> Tails {
        self.tails_with_excess(x, x - self.noncentrality)
    }

    /// As [`tails`](Self::tails), given also `excess = x − noncentrality`. When both are huge,
    /// the caller can often form that difference without cancellation.
    pub fn tails_with_excess(self, x: f64, excess: f64) -> Tails {
        let Self { degrees, noncentrality } = self;
        if !(degrees >= 0.0 && noncentrality >= 0.0 && (degrees + noncentrality).is_finite())
            || x.is_nan()
        {
            return Tails::from_lower(f64::NAN);
        }
        if x <= 0.0 {
            let atom = if x == 0.0 && degrees == 0.0 { (-0.5 * noncentrality).exp() } else { 0.0 };
            return Tails::from_lower(atom);
        }
        let deviation = excess - degrees;
        // Both tails lie below exp(−t) at 2√((k + 2λ)t) + 2t from the mean.
        if deviation.abs() > 56.0 * (degrees + 2.0 * noncentrality).sqrt() + 1600.0 {
            return if deviation > 0.0 { Tails::from_upper(0.0) } else { Tails::from_lower(0.0) };
        }
        // The saddle point s has w = 1/(1 − 2s) with k·w + λ·w² = x. This is w − 1.
        let root = degrees.hypot(2.0 * noncentrality.sqrt() * x.sqrt());
        let stretch = 2.0 * deviation / (degrees + 2.0 * noncentrality + root);
        if degrees + noncentrality * (1.0 + stretch).min(1.0) > NEARLY_GAUSSIAN {
            self.by_contour(deviation, 0.5 * stretch / (1.0 + stretch))
        } else if noncentrality > LONGEST_SERIES {
            Tails::from_lower(0.0)
        } else {
            self.by_poisson_mixture(x, deviation > 0.0)
        }
    }

    /// Σⱼ Poisson(j; λ/2)·Gamma(k/2 + j; x/2), in the direction in which the recurrence for the
    /// gamma tails only adds.
    fn by_poisson_mixture(self, x: f64, upper: bool) -> Tails {
        let (shape, mean, y) = (0.5 * self.degrees, 0.5 * self.noncentrality, 0.5 * x);
        let peak = if upper { mean.max((mean * y).sqrt()) } else { mean.min((mean * y).sqrt()) };
        let last = (peak + 9.0 * peak.sqrt() + 12.0) as u32;
        let mut sum = 0.0;
        if upper {
            let mut tail = incomplete_gamma(shape, y).upper;
            for j in (0..=last).map(f64::from) {
                sum += poisson_weight(j, mean) * tail;
                tail += poisson_weight(shape + j, y);
            }
            Tails::from_upper(sum)
        } else {
            let mut tail = incomplete_gamma(shape + f64::from(last) + 1.0, y).lower;
            for j in (0..=last).rev().map(f64::from) {
                tail += poisson_weight(shape + j, y);
                sum += poisson_weight(j, mean) * tail;
            }
            Tails::from_lower(sum)
        }
    }

    /// The inversion integral ∫E[e^{s(X − x)}] ds/(2πi·s) on a vertical line near the saddle
    /// point, by the trapezoid rule.
    fn by_contour(self, deviation: f64, saddle: f64) -> Tails {
        let Self { degrees, noncentrality } = self;
        let spread_at = |s: f64| {
            let w = 1.0 / (1.0 - 2.0 * s);
            w * (2.0 * degrees + 4.0 * noncentrality * w).sqrt()
        };
        if !saddle.is_finite() {
            return Tails::from_lower(0.0);
        }
        // Stay two standard deviations from the pole at 0, or the step would have to be tiny.
        let line = saddle.abs().max(2.0 / spread_at(0.0)).copysign(saddle);
        let spread = spread_at(line);
        let distance = line.abs() * spread;
        let step = TAU / (spread * (40.0 / distance + distance + 12.0));
        let term = |u: f64| {
            let s = Complex64::new(line, u);
            let exponent = 0.5 * degrees * log_excess(2.0 * s)
                + 2.0 * noncentrality * s * s / (1.0 - 2.0 * s)
                - s * deviation;
            (exponent.exp() / s).re
        };
        let points = (11.0 / (spread * step)) as u32;
        let sum = 0.5 * term(0.0) + (1..=points).map(|j| term(f64::from(j) * step)).sum::<f64>();
        let tail = sum * step / PI;
        if line > 0.0 { Tails::from_upper(tail) } else { Tails::from_lower(-tail) }
    }
}

/// −ln(1 − w) − w, without cancellation near 0.
fn log_excess(w: Complex64) -> Complex64 {
    if w.norm_sqr() > 0.09 {
        return -(1.0 - w).ln() - w;
    }
    // −ln(1 − w) = 2·atanh(v) with v = w/(2 − w), and 2v − w = v·w.
    let v = w / (2.0 - w);
    let series =
        (1..12).rev().fold(Complex64::ZERO, |sum, k| v * v * (sum + 1.0 / f64::from(2 * k + 1)));
    v * (w + 2.0 * series)
}
