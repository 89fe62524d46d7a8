//! CDS, the hazard bootstrap, the structural model and CVA.

use anyhow::Result;
use prezzo::market::HazardCurve;
use serde_json::{Value, json};
use xtask::{number, numbers};

use super::page::{Page, bounded, price, select, text};
use super::plot::Plot;
use crate::draw::Draw;

const TENORS: [f64; 5] = [1.0, 3.0, 5.0, 7.0, 10.0];

fn name(start: &'static str) -> impl Fn(&Value) -> String {
    move |case| text(&case["id"]).trim_start_matches(start).trim_end_matches("-printed").into()
}

pub fn write(page: &mut Page) -> Result<()> {
    page.say("# Credit\n\nA calibration has no error estimate; its quotes are repriced to rounding. See [how to read the tables](README.md).");
    page.say("## Markit's upfronts\n\nThe ISDA Standard Model on a notional of 10 million, as quoted in QuantLib's test suite. The case gives the\ntenor, the quoted spread and the recovery.");
    page.figures(
        &select("credit", |id| id.starts_with("credit-markit"))?,
        3,
        name("credit-markit-"),
    )?;

    page.say("## The hazard bootstrap\n\nSection 2.1 of Arebalo Apaza et al. (2024): upfronts of 5.3% at 3 years and 7.76%, or 10%, at 5, with a coupon\nof 1%, under the `period-end` convention.");
    let is_printed = |id: &str| {
        id.starts_with("credit-table")
            || (id.starts_with("credit-upfront") && id.ends_with("printed"))
    };
    page.figures(&select("credit", is_printed)?, 7, name("credit-"))?;

    page.say(
        "## Morgan Stanley, 10 October 2007 to 2009\n\nAgainst chapter 3 of Aluigi (2012), which prints no interest rates: they are inferred, and the allowances reflect\n\
         that. Figures 1 to 5 are at 1, 3, 5, 7 and 10 years. The firm value of 2008\n[cannot be reproduced](misprints.md). First the bootstrapped hazard curve:",
    );
    page.figures(
        &select("credit", |id| id.starts_with("credit-ms") && id.ends_with("printed"))?,
        5,
        name("credit-ms-"),
    )?;
    page.say("Then the structural model:");
    let is_shown = |id: &str| id.ends_with("curve-printed") || id == "structural-ms-2008-printed";
    let structural = select("structural", is_shown)?;
    page.figures(&structural, 4, name("structural-ms-"))?;
    let mut survival =
        Plot::new("Survival in the structural model", "years", "survival probability");
    let mut barriers = Plot::new("Calibrated barriers", "years", "barrier over today's firm value");
    for (year, result) in ["2007", "2008", "2009"].into_iter().zip(page.run(&structural)?) {
        let from_today = |first: f64, rest: Vec<f64>| {
            [(0.0, first)].into_iter().chain(TENORS.into_iter().zip(rest))
        };
        survival.line(year, from_today(1.0, numbers(&result["survival"])));
        let shares = numbers(&result["barriers"])
            .iter()
            .map(|barrier| barrier / number(&result["firm_value"]))
            .collect();
        barriers.line(year, from_today(0.4, shares));
    }
    page.plot("survival", &survival)?;
    page.plot("barriers", &barriers)?;
    counterparty(page)
}

fn counterparty(page: &mut Page) -> Result<()> {
    page.say("## CVA\n\nQuadrature and simulated default times against independent quadrature. Both must cover it.");
    let mut cases = select("credit", |id| id.contains("cva"))?;
    cases.retain(|case| case["request"]["method"].is_null());
    let mut rows = Vec::new();
    for (case, result) in cases.iter().zip(page.run(&cases)?) {
        let simulated = price(
            &case["request"],
            json!({"method": {"type": "monte-carlo", "paths": 200_000, "seed": 1}, "tolerance": null}),
        )?;
        page.require_covers(&simulated, case);
        rows.push(vec![
            name("credit-")(case),
            format!("{:.7}", number(&case["expect"]["price"][0])),
            bounded(&result, 7),
            bounded(&simulated, 4),
        ]);
    }
    page.table(&["case", "independent", "quadrature", "simulation"], &rows);

    page.say("A five-year forward struck at the forward, with S = 100 and no drift, against a hazard rate of 2%, 8% and 4%\nup to 1, 3 and 5 years. The histogram holds 200,000 default times.");
    let (times, rates) = ([1.0, 3.0, 5.0], [0.02, 0.08, 0.04]);
    let (curve, mut draw, mut counts) =
        (HazardCurve::new(&times, &rates)?, Draw::new(1), [0.0; 20]);
    for _ in 0..200_000 {
        let quarter = 4.0 * curve.default_time(-(1.0 - draw.uniform(0.0, 1.0)).ln());
        counts.get_mut(quarter as usize).into_iter().for_each(|share| *share += 1.0 / 200_000.0);
    }
    let mut defaults = Plot::new("Default times", "years", "density");
    let bar = |(quarter, share): (u32, f64)| {
        [quarter, quarter + 1].map(|edge| (0.25 * f64::from(edge), 4.0 * share))
    };
    defaults.line("simulated", (0..).zip(counts).flat_map(bar));
    defaults.line(
        "hazard × survival",
        (0..=250)
            .map(|i| f64::from(i) / 50.0)
            .map(|t| (t, curve.rates().at(t) * curve.survival(t))),
    );
    page.plot("default-times", &defaults)?;

    let forward = json!({
        "instrument": {"type": "cva", "exposure": {"type": "forward", "strike": 100, "expiry": 5}, "profile": 100},
        "market": {"spot": 100, "rate": 0, "credit": {"recovery": 0.4, "hazard": {"times": times, "rates": rates}}},
    });
    let mut exposure = Plot::new("Expected exposure of a forward", "years", "expected exposure");
    for (model, volatility) in [("black-scholes", 0.4), ("bachelier", 40.0)] {
        let result = price(&forward, json!({"model": {"type": model, "volatility": volatility}}))?;
        let points = result["profile"].as_array().into_iter().flatten();
        exposure.line(
            format!("{model}, σ = {volatility}"),
            points.map(|point| (number(&point["time"]), number(&point["expected_exposure"]))),
        );
    }
    page.plot("exposure", &exposure)
}
