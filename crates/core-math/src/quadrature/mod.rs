//! Numerical integration: Gaussian rules, and an adaptive integrator with an error estimate.

mod adaptive;
mod gauss;

pub use adaptive::integrate;
pub use gauss::GaussRule;
