//! A model of your own, priced by three engines that have never heard of it.

use prezzo::contracts::{Barrier, Vanilla};
use prezzo::lattice::Ckl;
use prezzo::market::Market;
use prezzo::mc::MonteCarlo;
use prezzo::models::{Diffusion, Instant};
use prezzo::pde::FiniteDifference;

/// A volatility that rises as the spot falls, and whose skew fades with time.
struct FadingSkew;

impl Diffusion for FadingSkew {
    fn coefficient(&self, at: &Instant, spot: f64) -> f64 {
        spot * (0.25 - 0.1 * (-at.time).exp() * ((spot - 100.0) / 30.0).tanh())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let option = Barrier::down_and_out(Vanilla::call(100.0, 1.0)?, 85.0)?.monitored(12)?;
    let market = Market::flat(100.0, 0.03)?;

    let grid = FiniteDifference::with_tolerance(1e-5).price(&option, &market, &FadingSkew)?;
    let lattice = Ckl::with_tolerance(1e-4).price(&option, &market, &FadingSkew)?;
    let paths = MonteCarlo::with_tolerance(0.05).price(&option, &market, &FadingSkew)?;

    println!("finite differences  {grid:.6}");
    println!("CKL                 {lattice:.6}");
    println!("Monte Carlo         {:.6}", paths.estimate());
    Ok(())
}
