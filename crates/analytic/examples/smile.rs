//! Prices a strip of options under Heston's model, and prints the smile that they imply.

use prezzo_analytic::{Fourier, implied_black_volatility};
use prezzo_contracts::Vanilla;
use prezzo_market::Market;
use prezzo_models::Heston;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (market, model) = (Market::flat(100.0, 0.03)?, Heston::new(0.04, 1.5, 0.06, 0.6, -0.7)?);
    println!("strike  volatility  call");
    for strike in (70..=130).step_by(10).map(f64::from) {
        let call = Vanilla::call(strike, 1.0)?;
        let price = Fourier::with_tolerance(1e-8).price(&call, &market, &model)?;
        let volatility = implied_black_volatility(&call, &market, price.value())?;
        println!("{strike:6}  {volatility:10.6}  {price:.8}");
    }
    Ok(())
}
