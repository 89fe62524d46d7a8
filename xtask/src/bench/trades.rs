//! The benchmark's trades: spot and strike near 100, volatility 18% to 42%, 5 to 18 months.

use serde_json::{Value, json};
use xtask::amended;

use crate::draw::{Draw, round};

pub type Maker = fn(&mut Draw) -> Value;

/// `count` distinct trades, each with `changes`.
pub fn book(make: Maker, count: usize, changes: &Value) -> Vec<Value> {
    let mut draw = Draw::new(2024);
    (0..count).map(|_| amended(&make(&mut draw), changes.clone())).collect()
}

/// The expiry is a whole number of days, since QuantLib takes a date.
pub fn european_call(draw: &mut Draw) -> Value {
    let expiry = draw.uniform(152.0, 547.0).round() / 365.0;
    json!({
        "instrument": {"type": "vanilla", "right": "call", "strike": draw.uniform(95.0, 105.0), "expiry": expiry},
        "market": {"spot": draw.uniform(95.0, 105.0), "rate": 0.05},
        "model": {"type": "black-scholes", "volatility": draw.uniform(0.18, 0.42)},
    })
}

pub fn american_put(draw: &mut Draw) -> Value {
    amended(&european_call(draw), json!({"instrument": {"right": "put", "exercise": "american"}}))
}

pub fn down_and_in_call(draw: &mut Draw) -> Value {
    amended(
        &european_call(draw),
        json!({"instrument": {"type": "barrier", "knock": "in", "lower": draw.uniform(85.0, 93.0)}}),
    )
}

pub fn daily_barrier(draw: &mut Draw) -> Value {
    amended(&down_and_in_call(draw), json!({"instrument": {"knock": "out", "monitoring": 252}}))
}

pub fn cev_barrier(draw: &mut Draw) -> Value {
    let mut trade = down_and_in_call(draw);
    trade["model"] = json!({"type": "cev", "sigma": draw.uniform(1.8, 4.2), "beta": 0.5});
    trade
}

pub fn american_kou_put(draw: &mut Draw) -> Value {
    amended(&american_put(draw), json!({"model": kou()}))
}

fn kou() -> Value {
    json!({"type": "kou", "intensity": 1, "up_probability": 0.35, "up_decay": 15, "down_decay": 8})
}

pub fn american_basket(draw: &mut Draw) -> Value {
    let mut trade =
        amended(&american_put(draw), json!({"instrument": {"type": "basket", "weights": [1, 1]}}));
    let assets = [trade["model"].take(), european_call(draw)["model"].take()];
    trade["market"]["spot"] = json!([draw.uniform(47.5, 52.5), draw.uniform(47.5, 52.5)]);
    trade["model"] =
        json!({"type": "multi-asset", "assets": assets, "correlation": draw.uniform(0.2, 0.7)});
    trade
}

pub fn american_basket_with_jumps(draw: &mut Draw) -> Value {
    let mut trade = american_basket(draw);
    let merton = json!({"type": "merton", "intensity": 0.6, "jump_mean": -0.1, "jump_stdev": 0.17});
    for (asset, jumps) in
        trade["model"]["assets"].as_array_mut().into_iter().flatten().zip([merton, kou()])
    {
        *asset = amended(asset, jumps);
    }
    trade
}

fn quotes(level: f64, shape: [f64; 5]) -> Vec<Value> {
    let quote =
        |(tenor, share): (&str, f64)| json!({"tenor": tenor, "spread": round(level * share)});
    ["1Y", "3Y", "5Y", "7Y", "10Y"].into_iter().zip(shape).map(quote).collect()
}

pub fn cds(draw: &mut Draw) -> Value {
    let credit = json!({"recovery": 0.4, "quotes": quotes(draw.uniform(0.005, 0.03), [0.5, 0.75, 1.0, 1.15, 1.3])});
    json!({
        "instrument": {"type": "cds", "tenor": "5Y", "coupon": 0.01},
        "market": {"valuation_date": "2025-01-15", "rate": 0.03, "credit": credit},
    })
}

/// Near Morgan Stanley in October 2009.
pub fn structural(draw: &mut Draw) -> Value {
    json!({
        "type": "structural", "recovery": 0.4, "convention": "continuous",
        "market": {"rate": 0.03, "spot": 32.09},
        "equity": {"shift": -36.9, "times": [1, 2], "volatilities": [draw.uniform(0.21, 0.25), 0.2142]},
        "quotes": quotes(draw.uniform(0.012, 0.016), [0.87, 0.93, 1.0, 1.01, 1.03]),
    })
}
