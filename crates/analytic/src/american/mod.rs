//! American options by the integral equation for the exercise boundary, collocated on Chebyshev
//! nodes as in Andersen, Lake and Offengenden (2016).

mod boundary;
mod premium;
mod scheme;

use prezzo_contracts::{Greeks, Payoff, Right, Valuation};
use prezzo_core_math::Estimate;
use prezzo_core_math::simd::{Level, Simd, dispatch};

use self::boundary::Boundary;
use self::premium::Premium;
use self::scheme::{NODES, Scheme};
use crate::Error;
use crate::closed::terminal::{Mean, Terminal};
use crate::error::unsupported;
use crate::mills::SHORT_ACCURACY;
use crate::precision::{Levels, Precision};
use crate::scope::{Flat, log_ratio};

/// The range of σ√T over which the collocation is trusted.
const DEVIATIONS: std::ops::RangeInclusive<f64> = 1e-6..=6.0;

/// The drift over the option's life, in deviations, sets how sharply the boundary and the
/// integrands bend. Each of these that it passes skips a level, and past the last it is refused.
const SHARPNESS: [f64; 4] = [1.5, 5.0, 10.0, 20.0];

/// Newton's method stops after a relative step of this size, which leaves about its square.
const SETTLED: f64 = 1e-5;

/// The estimate is this multiple of the change between two levels. They can agree by chance, so it
/// also includes a share of what the change would be if no part of it cancelled.
const SAFETY: f64 = 1.5;
const GROSS_SHARE: f64 = 0.04;

/// A spot fewer deviations than this above the boundary is on it.
const ON_BOUNDARY: f64 = 1e-7;

/// A put with strike 1. A call is the put with spot and strike, and rate and yield, exchanged.
#[derive(Clone, Copy)]
struct Put {
    log_spot: f64,
    /// The logarithm of the boundary at expiry, min(1, r/q).
    log_start: f64,
    rate: f64,
    dividend_yield: f64,
    volatility: f64,
    expiry: f64,
}

pub(crate) fn price(
    payoff: Payoff,
    flat: Flat,
    precision: Precision,
    tolerance: f64,
) -> Result<Valuation, Error> {
    let Flat { spot, rate, dividend_yield, volatility, expiry } = flat;
    let (right, strike) = (payoff.right(), payoff.strike());
    let (given, unit, rate, dividend_yield) = match right {
        Right::Put => (spot, strike, rate, dividend_yield),
        Right::Call => (strike, spot, dividend_yield, rate),
    };
    if strike <= 0.0 || !(given / unit).is_normal() {
        return unsupported(
            "strike",
            "must be positive and comparable to the spot for this formula",
        );
    }
    if rate < 0.0 {
        return unsupported("rate", "and the dividend yield give two exercise boundaries");
    }
    let log_start = if dividend_yield > rate { log_ratio(rate, dividend_yield) } else { 0.0 };
    let log_spot = log_ratio(given, unit);
    let put = Put { log_spot, log_start, rate, dividend_yield, volatility, expiry };
    let sharpness = (rate - dividend_yield).abs() * expiry / put.deviation()
        + (rate.max(dividend_yield.abs()) * expiry).sqrt()
        + 0.5 * put.deviation();
    let first = SHARPNESS.iter().take_while(|&&limit| sharpness > limit).count();
    if first == SHARPNESS.len() || !DEVIATIONS.contains(&put.deviation()) {
        return unsupported("volatility", "is too extreme for the exercise boundary's equation");
    }

    let (forward, discount) =
        ((log_spot + (rate - dividend_yield) * expiry).exp(), (-rate * expiry).exp());
    let european = Terminal::vanilla(Right::Put, forward, 1.0).lognormal(put.deviation());
    let intrinsic = right.intrinsic(spot, strike);
    let rounding = 4.0 * SHORT_ACCURACY * (rate + dividend_yield.abs()) * expiry
        + 8.0 * f64::EPSILON * (1.0 + (-dividend_yield * expiry).exp());
    // The estimate rests on the whole boundary, not on the prices alone, so the levels are run here.
    let last =
        precision.frozen_levels().map_or(NODES.len(), |levels| first + levels).min(NODES.len());
    let mut coarser: Option<(Boundary, f64)> = None;
    let mut level = first;
    let (estimate, premium) = loop {
        let (scheme, seed) = (Scheme::of(level), coarser.as_ref().map(|coarser| &coarser.0));
        let Some((boundary, premium)) =
            dispatch!(Level::new(), simd => put.solve(simd, scheme, seed))
        else {
            return unsupported("exercise", "boundary's equation does not converge for this trade");
        };
        let held =
            premium.map_or(0.0, |premium| unit * (discount * european.value + premium.value));
        let value = held.max(intrinsic);
        level += 1;
        if let Some((coarser, coarse_value)) = &coarser {
            let unseen = premium
                .map_or_else(|| put.doubt(&boundary, coarser), |p| GROSS_SHARE * p.gross_change);
            let change = SAFETY * (value - coarse_value).abs() + unit * unseen;
            let error = change + unit * rounding;
            let is_enough = error <= tolerance || change <= unit * rounding;
            if level >= last || (is_enough && precision.frozen_levels().is_none()) {
                break (Estimate::new(value, error), premium);
            }
        }
        coarser = Some((boundary, value));
    };

    let greeks = premium.map_or(Greeks::linear(right.sign()), |premium| {
        let Mean { slope, curvature, .. } = european;
        let value = estimate.value();
        let slope = unit * (discount * forward * slope + premium.slope);
        let gamma =
            unit * (discount * forward * (forward * curvature) + premium.curvature) / spot / spot;
        let delta = if right == Right::Put { slope } else { value - slope } / spot;
        Greeks::from_grid(delta, gamma, flat.theta(value, delta, gamma))
    });
    Ok(Valuation::new(estimate).with_greeks(greeks).with_plan(Levels(level - first)))
}

impl Put {
    #[inline(always)]
    fn deviation(&self) -> f64 {
        self.volatility * self.expiry.sqrt()
    }

    /// The depth of the boundary of a put that never expires, which may be infinite.
    fn perpetual_depth(&self) -> f64 {
        let variance = self.volatility * self.volatility;
        let (drift, interest) =
            ((self.rate - self.dividend_yield) / variance - 0.5, 2.0 * self.rate / variance);
        let root = (drift * drift + interest).sqrt();
        let decay = if drift >= 0.0 { root + drift } else { interest / (root - drift) };
        self.log_start + decay.recip().ln_1p()
    }

    /// The logarithm of the spot over today's boundary.
    fn height(&self, boundary: &Boundary) -> f64 {
        self.log_spot - self.log_start + boundary.depth()
    }

    /// One level's boundary, with the premium unless the put is exercised today.
    #[inline(always)]
    fn solve<S: Simd>(
        &self,
        simd: S,
        scheme: &'static Scheme,
        coarser: Option<&Boundary>,
    ) -> Option<(Boundary, Option<Premium>)> {
        let mut boundary = match coarser {
            Some(coarser) => coarser.refined(simd, scheme),
            None => Boundary::guess(simd, self, scheme),
        };
        if !boundary.solve(simd, self, SETTLED) {
            return None;
        }
        let clearance = self.height(&boundary) / self.deviation();
        if clearance < ON_BOUNDARY {
            return Some((boundary, None));
        }
        let premium = premium::integrate(simd, self, clearance, &boundary, coarser);
        Some((boundary, Some(premium)))
    }

    /// The time value that an exercised put would have if the boundary were off by a few times its
    /// last move. On the boundary ½σ²S²·Γ = r − qS.
    fn doubt(&self, boundary: &Boundary, coarser: &Boundary) -> f64 {
        let slack = 4.0 * (boundary.depth() - coarser.depth()).abs() + SETTLED * boundary.depth();
        let height = (self.height(boundary) + slack).max(0.0);
        (self.rate + self.dividend_yield.abs()) * (height / self.volatility).powi(2)
    }
}
