//! The mean payoff of a vanilla or a unit digital when the forward is a martingale of known law.

use prezzo_contracts::Right;
use prezzo_core_math::special::{NoncentralChiSquared, Tails, normal};

use crate::scope::log_ratio;

/// The relative errors of a normal and of a non-central χ² probability, over 1 + d² at d
/// deviations from the mean.
const NORMAL_ACCURACY: f64 = 4.0 * f64::EPSILON;
const CHI_SQUARED_ACCURACY: f64 = 64.0 * f64::EPSILON;

/// CEV is lognormal to within (1 − β)σ√T. Below these sizes of that product, the lognormal
/// Greeks and then the lognormal price are the more accurate.
const LOGNORMAL_GREEKS: f64 = 2e-6;
const LOGNORMAL_PRICE: f64 = 1e-17;

/// An option on the forward.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Terminal {
    pub right: Right,
    pub is_digital: bool,
    pub forward: f64,
    pub strike: f64,
}

/// An undiscounted value with its derivatives.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Mean {
    pub value: f64,
    /// The rounding of the formula, for exact inputs.
    pub error: f64,
    /// The first and second derivatives in the forward.
    pub slope: f64,
    pub curvature: f64,
    /// The derivative in the strike.
    pub strike_slope: f64,
}

impl Terminal {
    pub fn vanilla(right: Right, forward: f64, strike: f64) -> Self {
        Self { right, is_digital: false, forward, strike }
    }

    /// The payoff at the forward: the mean when the side of the strike is not in doubt.
    fn certain(self) -> Mean {
        let value = self.right.intrinsic(self.forward, self.strike);
        let slope = if value > 0.0 { self.right.sign() } else { 0.0 };
        if self.is_digital {
            Mean { value: slope.abs(), ..Mean::default() }
        } else {
            Mean { value, error: f64::EPSILON * value, slope, curvature: 0.0, strike_slope: -slope }
        }
    }

    /// Black's formula. `deviation` is that of the logarithm.
    pub fn lognormal(self, deviation: f64) -> Mean {
        let Self { forward, strike, .. } = self;
        if deviation == 0.0 || forward <= 0.0 || strike <= 0.0 {
            return self.certain();
        }
        let (sign, centre) = (self.right.sign(), log_ratio(forward, strike) / deviation);
        let (d1, d2) = (centre + 0.5 * deviation, centre - 0.5 * deviation);
        let (exercised, spread) = (normal::cdf(sign * d2), forward * deviation);
        let accuracy = |d: f64| NORMAL_ACCURACY * (1.0 + (sign * d).clamp(-40.0, 0.0).powi(2));
        if self.is_digital {
            let density = sign * normal::pdf(d2);
            return Mean {
                value: exercised,
                error: accuracy(d2) * exercised,
                slope: density / spread,
                curvature: -density * d1 / spread / spread,
                strike_slope: -density / (strike * deviation),
            };
        }
        let shares = normal::cdf(sign * d1);
        Mean {
            value: (sign * (forward * shares - strike * exercised)).max(0.0),
            error: accuracy(d1) * forward * shares + accuracy(d2) * strike * exercised,
            slope: sign * shares,
            curvature: normal::pdf(d1) / spread,
            strike_slope: -sign * exercised,
        }
    }

    /// Bachelier's formula. `deviation` is in units of price.
    pub fn normal(self, deviation: f64) -> Mean {
        let sign = self.right.sign();
        let gain = sign * (self.forward - self.strike);
        let d = gain / deviation;
        if !d.is_finite() {
            return self.certain();
        }
        let (exercised, density) = (normal::cdf(d), normal::pdf(d));
        let accuracy = NORMAL_ACCURACY * (1.0 + d.clamp(-40.0, 0.0).powi(2));
        let (value, size, slope, curvature) = if self.is_digital {
            (exercised, exercised, density / deviation, -d * density / deviation / deviation)
        } else {
            let (linear, convex) = (gain * exercised, deviation * density);
            ((linear + convex).max(0.0), linear.abs() + convex, exercised, density / deviation)
        };
        let slope = sign * slope;
        Mean { value, error: accuracy * size, slope, curvature, strike_slope: -slope }
    }

    /// Schroder's formula for dF = σF^β dW absorbed at 0, where σF^{β−1}√T is `deviation`.
    /// It leaves the derivative in the strike unset.
    pub fn cev(self, beta: f64, deviation: f64) -> Mean {
        let Self { forward, strike, .. } = self;
        let (sign, gamma) = (self.right.sign(), 1.0 - beta);
        let skew = gamma * deviation;
        if skew < LOGNORMAL_PRICE || strike < 0.0 || (strike == 0.0 && !self.is_digital) {
            return self.lognormal(deviation);
        }
        if strike == 0.0 && self.right == Right::Put {
            return Mean::default();
        }
        // The forward and the strike as squared Bessel variables x and y = x + gap.
        let (degrees, x) = (gamma.recip(), skew.powi(-2));
        let exponent = 2.0 * gamma * log_ratio(strike, forward);
        let (y, gap) = (x * exponent.exp(), x * exponent.exp_m1());
        if y.is_infinite() {
            return self.certain();
        }
        let side = |tails: Tails, sign: f64| if sign > 0.0 { tails.upper } else { tails.lower };
        let law = NoncentralChiSquared::new;
        let exercised = side(law(degrees, y).tails_with_excess(x, -gap), -sign);
        let stretch = 2.0 * gamma * x / forward;
        let mean = if self.is_digital {
            let (density, next) = (law(degrees, y).pdf(x), law(degrees + 2.0, y).pdf(x));
            let slope = sign * stretch * density;
            let curvature = sign * stretch * gamma / forward * (y * next - x * density);
            let error = chi_squared_error(exercised);
            Mean { value: exercised, error, slope, curvature, strike_slope: 0.0 }
        } else {
            let shares = side(law(degrees + 2.0, x).tails_with_excess(y, gap), sign);
            Mean {
                value: (sign * (forward * shares - strike * exercised)).max(0.0),
                error: forward * chi_squared_error(shares) + strike * chi_squared_error(exercised),
                slope: sign * side(law(degrees, x).tails_with_excess(y, gap), sign),
                curvature: stretch * law(degrees + 2.0, x).pdf(y),
                strike_slope: 0.0,
            }
        };
        if skew < LOGNORMAL_GREEKS {
            Mean { value: mean.value, error: mean.error, ..self.lognormal(deviation) }
        } else {
            mean
        }
    }
}

/// A bound on the error of a non-central χ² `probability`.
pub(super) fn chi_squared_error(probability: f64) -> f64 {
    CHI_SQUARED_ACCURACY * probability * (1.0 - 2.0 * probability.max(f64::MIN_POSITIVE).ln())
}
