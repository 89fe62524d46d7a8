//! How a knock-out call falls towards its continuous limit as it is observed more often.

use prezzo_contracts::{Barrier, Vanilla};
use prezzo_lattice::{Ckl, Trinomial};
use prezzo_market::Market;
use prezzo_models::BlackScholes;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (market, model) = (Market::flat(100.0, 0.1)?, BlackScholes::new(0.3)?);
    let option = Barrier::down_and_out(Vanilla::call(100.0, 1.0)?, 95.0)?;
    for dates in [4, 12, 52, 252, 2520] {
        let option = option.clone().monitored(dates)?;
        let price = Ckl::with_tolerance(1e-8).price(&option, &market, &model)?;
        println!("{dates:>10} dates  {price:.8}");
    }
    let price = Trinomial::with_tolerance(1e-4).price(&option, &market, &model)?;
    println!("{:>16}  {price:.8}", "continuous");
    Ok(())
}
