//! Zero-coupon bonds and their options under the Cox–Ingersoll–Ross short rate.

use prezzo_contracts::{Exercise, Greeks, Right, Valuation, ZeroCouponBond, ZeroCouponBondOption};
use prezzo_core_math::Estimate;
use prezzo_core_math::special::{NoncentralChiSquared, exprel};
use prezzo_models::Cir;

use super::terminal::chi_squared_error;
use crate::Error;
use crate::error::unsupported;

/// A value and its first two derivatives in today's short rate.
#[derive(Clone, Copy)]
struct Leg {
    value: Estimate,
    delta: f64,
    gamma: f64,
}

impl Leg {
    /// `amount` paid at `time`.
    fn payment(model: &Cir, amount: f64, time: f64) -> Self {
        let (log_level, duration) = model.bond_coefficients(time);
        let value = amount * (log_level - duration * model.initial_rate()).exp();
        let exponents = 2.0 * model.long_run_rate() * time + duration * model.initial_rate();
        let estimate = Estimate::rounded(value, value * (1.0 + exponents));
        Self { value: estimate, delta: -duration * value, gamma: duration * duration * value }
    }

    fn times(self, other: Self) -> Self {
        let (a, b) = (self.value.value(), other.value.value());
        Self {
            value: (self.value * b).widened(a * other.value.error()),
            delta: self.delta * b + a * other.delta,
            gamma: self.gamma * b + 2.0 * self.delta * other.delta + a * other.gamma,
        }
    }

    /// ±(self − other).
    fn less(self, other: Self, sign: f64) -> Self {
        Self {
            value: (self.value - other.value) * sign,
            delta: sign * (self.delta - other.delta),
            gamma: sign * (self.gamma - other.gamma),
        }
    }

    fn valuation(self, model: &Cir) -> Valuation {
        let (rate, value) = (model.initial_rate(), self.value.value().max(0.0));
        let theta = rate * value
            - model.mean_reversion() * (model.long_run_rate() - rate) * self.delta
            - 0.5 * model.sigma().powi(2) * rate * self.gamma;
        Valuation::new(Estimate::new(value, self.value.error()))
            .with_greeks(Greeks::from_grid(self.delta, self.gamma, theta))
    }
}

pub(crate) fn bond(bond: &ZeroCouponBond, model: &Cir) -> Valuation {
    Leg::payment(model, bond.face(), bond.maturity()).valuation(model)
}

pub(crate) fn option(contract: &ZeroCouponBondOption, model: &Cir) -> Result<Valuation, Error> {
    let (option, bond) = (contract.option(), contract.bond());
    let (sign, strike, expiry) = (option.right().sign(), option.strike(), option.expiry());
    // Rates are never negative, so a call gains nothing by paying its strike early.
    if option.right() == Right::Put && *option.exercise() != Exercise::European && expiry > 0.0 {
        return unsupported("exercise", "must be european for the formula of a put on a bond");
    }
    let asset = Leg::payment(model, bond.face(), bond.maturity());
    let cash = Leg::payment(model, strike, expiry);
    let forward = asset.less(cash, sign);
    let nothing = Leg { value: Estimate::new(0.0, forward.value.error()), delta: 0.0, gamma: 0.0 };
    let mut intrinsic = if forward.value.value() > 0.0 { forward } else { nothing };

    let (log_level, duration) = model.bond_coefficients(bond.maturity() - expiry);
    let log_strike = (strike / bond.face()).ln();
    let critical_rate = (log_level - log_strike) / duration;
    if !(critical_rate > 0.0 && critical_rate.is_finite()) {
        return Ok(intrinsic.valuation(model));
    }
    let (a, variance) = (model.mean_reversion(), model.sigma().powi(2));
    let h = (a * a + 2.0 * variance).sqrt();
    let decayed = expiry * exprel(-h * expiry);
    let (pull, degrees) = (2.0 / (variance * decayed), 4.0 * a * model.long_run_rate() / variance);
    let rho = pull * (-h * expiry).exp();
    let critical_error =
        8.0 * f64::EPSILON * (1.0 + log_strike.abs() + model.long_run_rate() * bond.maturity())
            / duration;
    // The chance of exercise, when the numeraire has `duration` left at expiry.
    let chance = |duration: f64| {
        let scale = rho + (a + h) / variance + duration;
        let (x, per_rate) = (2.0 * scale * critical_rate, 2.0 * rho * pull / scale);
        let law = |more| NoncentralChiSquared::new(degrees + more, per_rate * model.initial_rate());
        let (tails, next, after) = (law(0.0).tails(x), law(2.0).pdf(x), law(4.0).pdf(x));
        let value = if sign > 0.0 { tails.lower } else { tails.upper };
        let error = chi_squared_error(value) + 8.0 * f64::EPSILON * x * next;
        Leg {
            value: Estimate::new(value, error),
            delta: -sign * per_rate * next,
            gamma: 0.5 * sign * per_rate * per_rate * (next - after),
        }
    };
    let mut formula = asset.times(chance(duration)).less(cash.times(chance(0.0)), sign);
    // A critical rate that is slightly off exercises where the payoff is slightly off zero.
    formula.value = formula.value.widened(cash.value.value() * duration * critical_error);

    // The time value is at most the deviation of the bond at expiry, which for a tiny σ is less
    // than the formula's rounding.
    let highest_mean = model.initial_rate().max(model.long_run_rate());
    let time_value = bond.face() * duration * (variance * highest_mean * expiry).sqrt();
    intrinsic.value = intrinsic.value.widened(time_value);
    let best = if formula.value.error() < intrinsic.value.error() { formula } else { intrinsic };
    Ok(best.valuation(model))
}
