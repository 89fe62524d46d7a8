use prezzo_contracts::Claim;
use prezzo_core_math::special::normal;
use prezzo_core_math::{check, extrapolation};
use prezzo_market::Market;
use prezzo_models::Diffusion;

use super::{Approximation, DownAndIn};
use crate::Error;

/// A second difference below this share of the spot is rounding, as under a flat volatility.
const FLAT: f64 = 1e-12;

/// Changes that shrink more slowly than this put Aitken's step near a pole.
const SLOWEST_CONTRACTION: f64 = 0.9;

/// Funahashi and Kijima's approximation of a down-and-in call under a local volatility without
/// drift, as Di Santo (2017) gives it. Its error is often several per cent:
/// [`ReflectionExpansion`](crate::ReflectionExpansion) is far more accurate.
///
/// ```
/// use prezzo_analytic::{Analytic, ChaosExpansion};
/// use prezzo_contracts::{Barrier, Vanilla};
/// use prezzo_market::Market;
/// use prezzo_models::BlackScholes;
///
/// let call = Barrier::down_and_in(Vanilla::call(100.0, 1.0)?, 95.0)?;
/// let (market, model) = (Market::flat(100.0, 0.0)?, BlackScholes::new(0.15)?);
/// let price = ChaosExpansion::default().price(&call, &market, &model)?;
/// let exact = Analytic::default().price(&call, &market, &model)?;
/// assert!((price.value() / exact.value() - 1.0).abs() < 0.005);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ChaosExpansion {
    smoothing: usize,
}

impl Default for ChaosExpansion {
    fn default() -> Self {
        Self { smoothing: 5 }
    }
}

impl ChaosExpansion {
    /// The largest [`smoothing`](Self::smoothing).
    pub const MAX_SMOOTHING: usize = 1000;

    /// Sets m, the sharpness with which the volatility is mirrored in the barrier. Aitken's step
    /// is applied to m − 2, m − 1 and m. The default is 5; the expansion diverges as m grows.
    #[must_use]
    pub fn smoothing(self, m: usize) -> Self {
        Self { smoothing: m }
    }

    /// Prices a continuous down-and-in call whose barrier is below the spot and the strike.
    ///
    /// # Errors
    /// If the smoothing is below 3 or above the limit; [`Error::Unsupported`] for any other
    /// contract, a rate, a dividend, or a volatility that changes with time.
    pub fn price(
        &self,
        claim: &dyn Claim,
        market: &Market,
        model: &dyn Diffusion,
    ) -> Result<Approximation, Error> {
        let m = check::count("smoothing", self.smoothing, 3, Self::MAX_SMOOTHING)? as f64;
        let trade = DownAndIn::new(claim, market, model)?;
        if trade.is_still() {
            return Approximation::new(0.0);
        }
        let terms @ [first, second, last] = [m - 2.0, m - 1.0, m].map(|m| term(&trade, m));
        if (last - 2.0 * second + first).abs() < FLAT * trade.spot {
            Approximation::new(last)
        } else if (last - second).abs() >= SLOWEST_CONTRACTION * (second - first).abs() {
            let note = "the chaos expansion does not converge here, so Aitken's step is left out";
            Ok(Approximation::new(last)?.noting(note))
        } else {
            Approximation::new(extrapolation::aitken(terms).unwrap_or(last))
        }
    }
}

/// The price at one smoothing m: three Europeans, two of them on the symmetrised process.
fn term(trade: &DownAndIn<'_>, m: f64) -> f64 {
    let DownAndIn { spot, strike, barrier, expiry, .. } = *trade;
    let sigma = |level: f64| trade.coefficient(level) / level;
    let (x, y) = (spot / barrier, barrier * m.recip().exp());
    let (h, e0, e2) = (x - 1.0, sigma(y), m * y * trade.derivatives(sigma, y).0);
    let e3 = -3.0 * e2;
    let p1 = e0 + h * h * e2 / 2.0 + h.powi(3) * e3 / 6.0;
    let p2 = p1 + x * (h * e2 + h * h * e3 / 2.0);
    let c = e0 + h * x * e2 + h * h * (e2 + x * e3) / 2.0;
    let variance = p1 * p1 * expiry;
    let skew = variance * expiry * (p2 * e0 + c * (p1 - e0)) / 2.0;
    let (mirrored, direct) = (barrier / (strike * x) - 1.0, strike / spot - 1.0);
    let plain = sigma(spot).powi(2) * expiry;
    // A put is a call plus its strike, and the formula for either is the same out of the money.
    strike * x * out_of_the_money(mirrored, variance, skew)
        + spot * out_of_the_money(direct, plain, plain * plain / 2.0)
        - spot * out_of_the_money(direct, variance, skew)
}

/// The time value of an option struck at the relative return `k`, to second order in the chaos.
fn out_of_the_money(k: f64, variance: f64, skew: f64) -> f64 {
    let deviation = variance.sqrt();
    normal::pdf(k / deviation) * (variance + skew * k / variance) / deviation
        - k.abs() * normal::cdf(-k.abs() / deviation)
}
