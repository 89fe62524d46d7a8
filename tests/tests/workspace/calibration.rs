//! A `model` calibration recovers the parameters that made its quotes.

use prezzo::Options;
use rayon::prelude::*;
use serde_json::{Value, json};
use xtask::number;

use crate::{amended, price, run};

#[test]
fn known_parameters_are_recovered_from_a_distant_guess() {
    let market = json!({"spot": 100, "rate": 0.02});
    let models = [
        json!({"type": "cev", "sigma": 2.5, "beta": 0.5}),
        json!({"type": "nonlinear-local-vol", "alpha": 0.4, "beta": 0.3, "mu": 1.1}),
        json!({"type": "merton", "volatility": 0.18, "intensity": 0.7, "jump_mean": -0.15, "jump_stdev": 0.2}),
        json!({"type": "kou", "volatility": 0.16, "intensity": 1.5, "up_probability": 0.35, "up_decay": 12, "down_decay": 7}),
        json!({"type": "variance-gamma", "sigma": 0.2, "nu": 0.3, "theta": -0.15}),
        json!({"type": "nig", "alpha": 12, "beta": -4, "delta": 0.5}),
        json!({"type": "heston", "v0": 0.04, "kappa": 1.5, "theta": 0.06, "sigma": 0.5, "rho": -0.6}),
    ];
    models.par_iter().for_each(|model| {
        let quote = |index: u32| {
            let (strike, expiry) = (70 + 15 * (index % 5), [0.4, 1.5][index as usize / 5]);
            let option = json!({"right": if strike < 100 { "put" } else { "call" }, "strike": strike, "expiry": expiry});
            let trade = json!({"instrument": amended(&option, json!({"type": "vanilla"})), "market": market, "model": model, "tolerance": 1e-7});
            amended(&option, json!({"price": price(&trade).unwrap()["price"]}))
        };
        let parameters = || model.as_object().unwrap().iter().filter(|(_, value)| value.is_number());
        let guess = parameters().map(|(name, value)| (name.clone(), json!(0.75 * number(value)))).collect();
        let options: Vec<Value> = (0..10).map(quote).collect();
        let request = json!({"type": "model", "market": market, "options": options, "model": amended(model, Value::Object(guess))});
        let fit = run("calibrate", &request, &Options::default()).unwrap();
        for (name, value) in parameters() {
            assert!((number(&fit["model"][name]) / number(value) - 1.0).abs() < 2e-3, "{name}: {fit}");
        }
    });
}
