//! Greeks against the spot, and the exercise boundary.

use anyhow::Result;
use prezzo::contracts::Vanilla;
use prezzo::market::Market;
use prezzo::models::BlackScholes;
use prezzo::pde::FiniteDifference;
use rayon::prelude::*;
use serde_json::{Value, json};
use xtask::number;

use super::page::{Page, price};
use super::plot::Plot;

const GREEKS: [&str; 5] = ["delta", "gamma", "theta", "vega", "rho"];

/// The largest gap between two engines' Greeks, as a share of the Greek's largest size.
const ALLOWED_GAP: f64 = 0.005;

pub fn write(page: &mut Page) -> Result<()> {
    page.say(
        "# Greeks and early exercise\n\nK = 100, σ = 25%, r = 5%, T = 0.5. The curves come from finite differences. The table gives their largest gap\n\
         from the `analytic` Greeks over spots from 60 to 140, as a share of the Greek's largest size. It must be under 0.5%.",
    );
    let contracts = [
        ("European put", json!({"type": "vanilla", "right": "put"})),
        ("American put", json!({"type": "vanilla", "right": "put", "exercise": "american"})),
        (
            "up-and-out call at 135",
            json!({"type": "barrier", "right": "call", "knock": "out", "upper": 135}),
        ),
        ("digital call of 10", json!({"type": "digital", "right": "call", "payout": 10})),
    ];
    let trade = json!({
        "instrument": {"strike": 100, "expiry": 0.5},
        "market": {"rate": 0.05},
        "model": {"type": "black-scholes", "volatility": 0.25},
        "greeks": true,
        "tolerance": 1e-5,
    });
    let spots: Vec<f64> = (60..140).map(|spot| f64::from(spot) + 0.5).collect();
    let mut plots = ["delta", "gamma", "vega"]
        .map(|name| (name, Plot::new(&format!("{name} against the spot"), "spot", name)));
    let mut rows = Vec::new();
    for (contract, instrument) in contracts {
        let by = |method: &str| -> Result<Vec<Value>> {
            spots.par_iter().map(|spot| price(&trade, json!({"instrument": instrument, "market": {"spot": spot}, "method": method}))).collect()
        };
        let (grid, formula) = (by("finite-difference")?, by("analytic")?);
        let curve = |results: &[Value], name: &str| {
            results.iter().map(|result| number(&result["greeks"][name])).collect::<Vec<_>>()
        };
        let gaps = GREEKS.map(|name| {
            let pairs = curve(&grid, name).into_iter().zip(curve(&formula, name));
            let (gap, size) = pairs.fold((0.0, 0.0), |(gap, size), (ours, exact)| {
                ((ours - exact).abs().max(gap), exact.abs().max(size))
            });
            page.require(
                gap <= ALLOWED_GAP * size,
                format!("{name} of the {contract} is off by {gap}"),
            );
            format!("{:.2}%", 100.0 * gap / size)
        });
        rows.push([contract.to_owned()].into_iter().chain(gaps).collect());
        plots.iter_mut().for_each(|(name, plot)| {
            plot.line(contract, spots.iter().copied().zip(curve(&grid, name)))
        });
    }
    page.table(&[&["contract"][..], &GREEKS].concat(), &rows);
    plots.iter().try_for_each(|(name, plot)| page.plot(name, plot))?;

    page.say("## The exercise boundary\n\nOf a one-year put with K = 100 and σ = 10%. With q < r < 0 it is exercised between two boundaries.");
    let mut plot = Plot::new("Exercise boundary of a put", "years from today", "spot");
    for (rate, dividend_yield, name) in
        [(0.05, 0.0, "r 5%, q 0"), (-0.04, -0.055, "r −4%, q −5.5%")]
    {
        let market = Market::flat(100.0, rate)?.with_dividend_yield(dividend_yield)?;
        let engine = FiniteDifference::default().nodes(3000).steps(200);
        let solution = engine.solve(
            &Vanilla::put(100.0, 1.0)?.american(),
            &market,
            &BlackScholes::new(0.1)?,
        )?;
        let regions = || solution.exercise_boundary().iter();
        plot.line(name, regions().filter_map(|region| Some((region.time, region.upper?))));
        if rate < 0.0 {
            plot.line(
                format!("{name}, lower"),
                regions().filter_map(|region| Some((region.time, region.lower?))),
            );
        }
    }
    page.plot("exercise-boundary", &plot)
}
