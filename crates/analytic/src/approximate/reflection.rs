use prezzo_contracts::Claim;
use prezzo_core_math::quadrature;
use prezzo_core_math::special::normal;
use prezzo_market::Market;
use prezzo_models::Diffusion;

use super::{Approximation, DownAndIn};
use crate::Error;

/// Beyond this |Q|·T the first-order correction is no longer small.
const LARGE_POTENTIAL: f64 = 0.5;

/// An approximation of a down-and-in call under a local volatility a(S) without drift, which
/// reflects paths in the coordinate ∫dS/a. Its error is of second order in the variance.
///
/// ```
/// use prezzo_analytic::{Analytic, ReflectionExpansion};
/// use prezzo_contracts::{Barrier, Vanilla};
/// use prezzo_market::Market;
/// use prezzo_models::BlackScholes;
///
/// let call = Barrier::down_and_in(Vanilla::call(100.0, 1.0)?, 95.0)?;
/// let (market, model) = (Market::flat(100.0, 0.0)?, BlackScholes::new(0.15)?);
/// let price = ReflectionExpansion::default().price(&call, &market, &model)?;
/// let exact = Analytic::default().price(&call, &market, &model)?;
/// assert!((price.value() - exact.value()).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct ReflectionExpansion {}

impl ReflectionExpansion {
    /// Prices a continuous down-and-in call whose barrier is below the spot and the strike.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for any other contract, a rate, a dividend, or a volatility that
    /// changes with time.
    pub fn price(
        &self,
        claim: &dyn Claim,
        market: &Market,
        model: &dyn Diffusion,
    ) -> Result<Approximation, Error> {
        let trade = DownAndIn::new(claim, market, model)?;
        if trade.is_still() {
            return Approximation::new(0.0);
        }
        let DownAndIn { spot, strike, barrier, expiry, .. } = trade;
        let a = |level: f64| trade.coefficient(level);
        let from_barrier = |level: f64| {
            quadrature::integrate(|x| x.exp() / a(x.exp()), &[barrier.ln(), level.ln()], 0.0)
        };
        let distance = from_barrier(spot)?.value() + from_barrier(strike)?.value();
        let (slope, curvature) = trade.derivatives(a, barrier);
        let potential = a(barrier) * curvature / 4.0 - slope * slope / 8.0;
        let (root, z) = (expiry.sqrt(), distance / expiry.sqrt());
        let local_time = root * normal::pdf(z) * (1.0 - z * normal::mills_ratio(z));
        let moment = expiry * (root * normal::pdf(z) - z * (z * local_time)) / 3.0;
        let scale = a(spot).sqrt() * a(strike).sqrt();
        let price = Approximation::new(scale * (local_time + potential * moment))?;
        Ok(if (potential * expiry).abs() > LARGE_POTENTIAL {
            price.noting("the variance is too large for the reflection expansion to be trusted")
        } else {
            price
        })
    }
}
