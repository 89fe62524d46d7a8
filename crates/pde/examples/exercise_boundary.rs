//! Prices an American put under a local volatility of one's own, and prints its exercise boundary.

use prezzo_contracts::Vanilla;
use prezzo_market::Market;
use prezzo_models::LocalVolatility;
use prezzo_pde::{FiniteDifference, FiniteElement};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (put, market) = (Vanilla::put(100.0, 1.0)?.american(), Market::flat(100.0, 0.05)?);
    let skew =
        LocalVolatility::new(|time, spot| 0.2 + 0.1 * (1.0 - spot / 100.0).tanh() / (1.0 + time));

    let solution = FiniteDifference::with_tolerance(1e-5).solve(&put, &market, &skew)?;
    println!("differences {:.6}", solution.valuation());
    println!("elements    {:.6}", FiniteElement::with_tolerance(1e-5).price(&put, &market, &skew)?);

    println!("time   exercise below");
    for region in solution.exercise_boundary().iter().step_by(solution.steps().div_ceil(10)) {
        if let Some(spot) = region.upper {
            println!("{:.3}  {spot:.2}", region.time);
        }
    }
    Ok(())
}
