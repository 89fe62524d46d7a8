use std::fmt;

use prezzo_core_math::check;
use prezzo_core_math::simd::{self, Level, dispatch};

use super::{Diffusion, Instant};
use crate::{Error, volatility};

/// dS = (r − q)·S dt + σ(t, S)·S dW for any function σ, absorbed at 0.
#[derive(Clone)]
pub struct LocalVolatility<F> {
    volatility: F,
    knots: Vec<f64>,
    is_time_homogeneous: bool,
}

impl<F: Fn(f64, f64) -> f64 + Send + Sync> LocalVolatility<F> {
    /// `volatility(time, spot)` must be finite and not negative at every positive spot.
    pub fn new(volatility: F) -> Self {
        Self { volatility, knots: Vec::new(), is_time_homogeneous: false }
    }

    /// Promises that the function ignores the time, which lets engines reuse their matrices.
    #[must_use]
    pub fn time_homogeneous(self) -> Self {
        Self { is_time_homogeneous: true, ..self }
    }

    /// Names the times at which the function jumps, so that engines put a step on each.
    ///
    /// # Errors
    /// If a time is not positive.
    pub fn with_knots(self, times: impl Into<Vec<f64>>) -> Result<Self, Error> {
        let mut knots = times.into();
        knots.iter().try_for_each(|&time| check::positive("times", time).map(drop))?;
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        Ok(Self { knots, ..self })
    }
}

impl<F: Fn(f64, f64) -> f64 + Send + Sync> Diffusion for LocalVolatility<F> {
    fn coefficient(&self, at: &Instant, spot: f64) -> f64 {
        (self.volatility)(at.time, spot) * spot
    }

    fn is_time_homogeneous(&self) -> bool {
        self.is_time_homogeneous
    }

    fn knots(&self) -> &[f64] {
        &self.knots
    }
}

impl<F> fmt::Debug for LocalVolatility<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LocalVolatility").field("knots", &self.knots).finish_non_exhaustive()
    }
}

/// The lognormal local volatility σ(S) = (α + β·S/S₀)·exp(−μ·S/S₀).
///
/// When it grows without bound (μ < 0, or μ = 0 < β) the discounted spot is a strict local
/// martingale. Prices are then expectations, and put–call parity fails.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NonlinearLocalVol {
    alpha: f64,
    beta: f64,
    mu: f64,
    reference_spot: f64,
}

impl NonlinearLocalVol {
    /// `reference_spot` is S₀, which stays fixed when the market's spot moves.
    ///
    /// # Errors
    /// If `alpha` or `beta` is negative, the reference spot is not positive, or the volatility
    /// there is above [`MAX_VOLATILITY`](crate::MAX_VOLATILITY).
    pub fn new(alpha: f64, beta: f64, mu: f64, reference_spot: f64) -> Result<Self, Error> {
        let (alpha, beta) =
            (volatility::lognormal("alpha", alpha)?, volatility::lognormal("beta", beta)?);
        let plausible = (alpha + beta) * (-check::between("mu", mu, -50.0, 50.0)?).exp()
            <= volatility::MAX_VOLATILITY;
        check::require("mu", mu, plausible, "must give a volatility of at most 5000% at the spot")?;
        Ok(Self { alpha, beta, mu, reference_spot: check::positive("spot", reference_spot)? })
    }

    /// The level α.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    /// The slope β.
    pub fn beta(&self) -> f64 {
        self.beta
    }

    /// The decay μ.
    pub fn mu(&self) -> f64 {
        self.mu
    }

    /// S₀.
    pub fn reference_spot(&self) -> f64 {
        self.reference_spot
    }
}

impl Diffusion for NonlinearLocalVol {
    fn coefficient(&self, _at: &Instant, spot: f64) -> f64 {
        let x = spot / self.reference_spot;
        (self.alpha + self.beta * x) * (-self.mu * x).exp() * spot
    }

    fn log_volatilities(&self, _at: &Instant, log_spots: &[f64], volatilities: &mut [f64]) {
        let (Self { alpha, beta, mu, .. }, origin) = (*self, self.reference_spot.ln());
        dispatch!(Level::new(), simd => for (volatility, log_spot) in volatilities.iter_mut().zip(log_spots) {
            let x = simd::exp(simd, log_spot - origin);
            *volatility = (alpha + beta * x) * simd::exp(simd, -mu * x);
        });
    }

    fn is_time_homogeneous(&self) -> bool {
        true
    }

    fn is_deterministic(&self, _expiry: f64) -> bool {
        self.alpha == 0.0 && self.beta == 0.0
    }
}
