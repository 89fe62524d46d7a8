//! One knock-out under five models of about the same volatility, with a delta on common random
//! numbers.

use prezzo_contracts::{Barrier, Vanilla};
use prezzo_market::Market;
use prezzo_mc::{Dynamics, MonteCarlo};
use prezzo_models::{BlackScholes, Cev, Heston, Kou, VarianceGamma};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let option = Barrier::down_and_out(Vanilla::put(100.0, 1.0)?, 75.0)?;
    let engine = MonteCarlo::with_tolerance(0.1).seed(1);
    let models = [
        ("Black–Scholes", Dynamics::Diffusion(&BlackScholes::new(0.2)?)),
        ("CEV", Dynamics::Diffusion(&Cev::new(2.0, 0.5)?)),
        ("Kou", Dynamics::Jumps(&Kou::new(0.14, 1.0, 0.3, 20.0, 8.0)?)),
        ("variance-gamma", Dynamics::VarianceGamma(&VarianceGamma::new(0.19, 0.2, -0.14)?)),
        ("Heston", Dynamics::Heston(&Heston::new(0.04, 1.5, 0.04, 0.4, -0.7)?)),
    ];
    for (name, model) in models {
        let price = engine.price_under(&option, &Market::flat(100.0, 0.03)?, model)?;
        let frozen = engine.frozen_at(&price);
        let up = frozen.price_under(&option, &Market::flat(102.0, 0.03)?, model)?;
        let down = frozen.price_under(&option, &Market::flat(98.0, 0.03)?, model)?;
        let delta = (up.value() - down.value()) / 4.0;
        let (paths, steps) = (price.paths(), price.steps());
        println!("{name:15}{price:.3}  delta {delta:.3}  {paths} paths of {steps} steps");
    }
    Ok(())
}
