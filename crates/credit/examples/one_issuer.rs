//! Fits a hazard curve and a structural model to one issuer's CDS quotes, and prices a CDS, a bond
//! and a CVA on each.

use prezzo_contracts::{Bond, Cds, Forward};
use prezzo_credit::Credit;
use prezzo_credit::bond::BondPricer;
use prezzo_credit::cds::{self, CdsQuote, CdsQuotes};
use prezzo_credit::cva::{self, Exposure};
use prezzo_credit::structural::PiecewiseBarrier;
use prezzo_market::{DayCount, DiscountCurve, Market, RateMarket, Schedule, Tenor, date};
use prezzo_models::{BlackScholes, DisplacedDiffusion};

fn main() -> Result<(), prezzo_credit::Error> {
    let rates = RateMarket::new(date(2024, 5, 14), DiscountCurve::flat(0.035)?)?;
    let mut quotes = Vec::new();
    for (years, spread) in [(1, 0.0045), (3, 0.0078), (5, 0.0112), (7, 0.0131), (10, 0.0146)] {
        quotes.push(CdsQuote::spread(Tenor::from_years(years)?, spread)?);
    }
    let quotes = CdsQuotes::new(quotes, 0.4)?;
    let share = DisplacedDiffusion::new(0.3, -25.0)?;
    let firm = PiecewiseBarrier::calibrate_jointly(&quotes, &rates, 0.4, 50.0, &share)?;
    println!("assets per share {:.4}, betas {:.3?}", firm.firm_value, firm.model.betas());

    let swap = Cds::new(Tenor::from_years(4)?, 0.01)?.with_notional(1e7)?;
    let schedule = Schedule::new(date(2022, 9, 1), date(2030, 9, 1), 1)?;
    let bond = Bond::fixed(schedule, DayCount::ActActIcma, 0.045)?;
    let (asset, model) = (Market::new(100.0, rates.curve().clone())?, BlackScholes::new(0.25)?);
    let exposure = Exposure::of_forward(Forward::new(110.0, 4.0)?, &asset, &model)?;
    for (name, credit) in [
        ("hazard curve", Credit::from_quotes(quotes, &rates)?),
        ("structural", Credit::new(firm.model, 0.4)?),
    ] {
        let upfront = cds::price(&swap, &rates, &credit)?.upfront;
        let adjustment = cva::price(&exposure, &credit)?;
        let clean = BondPricer::default().credit(credit).price(&bond, &rates)?.clean_price;
        println!("{name:>12}: upfront {upfront:.2}, bond {clean:.4}, CVA {adjustment:.6}");
    }
    Ok(())
}
