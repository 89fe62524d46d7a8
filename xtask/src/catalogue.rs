//! Every kind of trade: a contract under a model, with random examples of each.

use prezzo::Method;
use serde_json::{Value, json};

use crate::draw::{Draw, round};
use crate::requests;

pub const SINGLE_ASSET_CONTRACTS: [&str; 8] = [
    "european",
    "digital",
    "american",
    "bermudan",
    "continuous barrier",
    "discrete barrier",
    "continuous lookback",
    "discrete lookback",
];

pub const SINGLE_ASSET_MODELS: [&str; 11] = [
    "black-scholes",
    "bachelier",
    "displaced-diffusion",
    "cev",
    "nonlinear-local-vol",
    "dupire",
    "merton",
    "kou",
    "variance-gamma",
    "nig",
    "heston",
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Kind {
    pub contract: &'static str,
    pub model: &'static str,
}

/// A trade without a method, and the size to which its tolerances refer.
pub struct Example {
    pub trade: Value,
    pub size: f64,
}

pub fn kinds() -> Vec<Kind> {
    let cross = |contracts: &[&'static str], models: &[&'static str]| -> Vec<Kind> {
        contracts
            .iter()
            .flat_map(|contract| models.iter().map(|model| Kind { contract, model }))
            .collect()
    };
    [
        cross(&SINGLE_ASSET_CONTRACTS, &SINGLE_ASSET_MODELS),
        cross(
            &["european basket of 2", "american basket of 2", "european basket of 3"],
            &["black-scholes", "merton", "kou"],
        ),
        cross(&["zero-coupon bond", "european bond option", "american bond option"], &["cir"]),
    ]
    .concat()
}

impl Kind {
    pub fn name(self) -> String {
        format!("{} under {}", self.contract, self.model)
    }

    pub fn has_two_factors(self) -> bool {
        self.model == "heston" || self.contract.contains("basket")
    }

    /// The methods that price a plain trade of this kind.
    pub fn methods(self) -> Vec<Method> {
        let Example { trade, size } = self.example(&mut Draw::new(1), true);
        let accepts =
            |method: &&Method| requests::price(&requests::by(&trade, **method, size)).is_ok();
        Method::ALL
            .iter()
            .filter(|method| !method.is_approximation())
            .filter(accepts)
            .copied()
            .collect()
    }

    /// The method that `auto` picks for a plain trade of this kind.
    pub fn automatic_method(self) -> Option<Method> {
        let Example { mut trade, size } = self.example(&mut Draw::new(1), true);
        trade["tolerance"] = json!(size);
        requests::price(&trade).ok().map(|pricing| pricing.method())
    }

    /// A random trade. A plain one has a flat positive rate, no cash dividends and a constant volatility.
    pub fn example(self, draw: &mut Draw, is_plain: bool) -> Example {
        let (spot, volatility, expiry) = if is_plain {
            (100.0, 0.25, 1.0)
        } else {
            (draw.scale(0.5, 5000.0), draw.scale(0.05, 0.9), draw.scale(3.0 / 365.0, 10.0))
        };
        let mut scene = Scene { draw, is_plain, spot, volatility, expiry };
        match self.contract {
            _ if self.model == "cir" => scene.short_rate_trade(self.contract),
            basket if basket.contains("basket") => scene.basket_trade(self),
            _ => scene.single_asset_trade(self),
        }
    }
}

struct Scene<'a> {
    draw: &'a mut Draw,
    is_plain: bool,
    spot: f64,
    volatility: f64,
    expiry: f64,
}

impl Scene<'_> {
    fn sometimes(&mut self, probability: f64) -> bool {
        !self.is_plain && self.draw.chance(probability)
    }

    /// The level that many standard deviations from the spot.
    fn level(&self, deviations: f64) -> f64 {
        round(self.spot * (deviations * (self.volatility * self.expiry.sqrt()).min(1.0)).exp())
    }

    fn times(&mut self, count: usize) -> Vec<f64> {
        (0..count)
            .map(|i| round(self.expiry * (i as f64 + self.draw.uniform(0.2, 0.9)) / count as f64))
            .collect()
    }

    fn rate(&mut self) -> Value {
        if self.is_plain {
            return json!(0.04);
        }
        let mut rate = || self.draw.uniform(-0.03, 0.1);
        let rates = [rate(), rate()];
        if self.draw.chance(0.1) {
            json!({"times": [round(0.4 * self.expiry), self.expiry], "zero_rates": rates})
        } else {
            json!(rates[0])
        }
    }

    fn dividend_yield(&mut self) -> f64 {
        if self.sometimes(0.6) { self.draw.uniform(-0.02, 0.08) } else { 0.0 }
    }

    fn option(&mut self, kind: &str, strike: f64) -> Value {
        let right = if self.is_plain { "put" } else { self.draw.pick(&["call", "put"]) };
        json!({"type": kind, "right": right, "strike": strike, "expiry": self.expiry})
    }

    fn single_asset_trade(&mut self, kind: Kind) -> Example {
        let mut market = json!({"spot": self.spot, "rate": self.rate(), "dividend_yield": self.dividend_yield()});
        if matches!(kind.model, "black-scholes" | "cev") && self.sometimes(0.15) {
            let count = self.draw.pick(&[1, 2, 4]);
            let times = self.times(count);
            let dividend = |time| json!({"time": time, "amount": round(self.spot * self.draw.uniform(0.002, 0.04))});
            market["dividends"] = times.into_iter().map(dividend).collect();
        }
        let deviations = self.draw.uniform(-2.0, 2.0);
        let strike = self.level(deviations);
        let mut instrument =
            self.option(kind.contract.split(' ').next_back().unwrap_or_default(), strike);
        match kind.contract {
            "european" | "american" => {
                (instrument["type"], instrument["exercise"]) =
                    (json!("vanilla"), json!(kind.contract))
            }
            "bermudan" => {
                let count = self.draw.pick(&[1, 3, 12, 30]);
                (instrument["type"], instrument["exercise"]) =
                    (json!("vanilla"), json!(self.times(count)));
            }
            "digital" => instrument["payout"] = json!(strike),
            "continuous barrier" | "discrete barrier" => self.add_barriers(&mut instrument),
            _ => self.add_extreme(&mut instrument),
        }
        if kind.contract.starts_with("discrete") {
            let count = self.draw.pick(&[1, 4, 12, 52, 126]);
            instrument["monitoring"] = if count <= 12 && self.sometimes(0.4) {
                json!(self.times(count))
            } else {
                json!(count)
            };
        }
        Example {
            trade: json!({"instrument": instrument, "market": market, "model": self.model(kind.model)}),
            size: strike,
        }
    }

    fn add_barriers(&mut self, instrument: &mut Value) {
        instrument["knock"] = json!(self.draw.pick(&["in", "out"]));
        let sides: &[(&str, f64)] = self.draw.pick(&[
            &[("lower", -1.0)][..],
            &[("upper", 1.0)],
            &[("lower", -1.0), ("upper", 1.0)],
        ]);
        for &(side, sign) in sides {
            let distance = if self.sometimes(0.25) {
                self.draw.scale(0.005, 0.1)
            } else {
                self.draw.uniform(0.2, 2.5)
            };
            instrument[side] = json!(self.level(sign * distance));
        }
        if self.sometimes(0.3) {
            instrument["rebate"] = json!(round(self.spot * self.draw.uniform(0.0, 0.05)));
        }
    }

    fn add_extreme(&mut self, instrument: &mut Value) {
        let is_floating = self.draw.chance(0.5);
        if is_floating {
            instrument["strike"] = Value::Null;
        }
        if self.sometimes(0.5) {
            let sign = if (instrument["right"] == "put") == is_floating { 1.0 } else { -1.0 };
            let distance = self.draw.uniform(0.01, 1.0);
            instrument["extreme"] = json!(self.level(sign * distance));
        }
    }

    fn basket_trade(&mut self, kind: Kind) -> Example {
        let count = if kind.contract.ends_with('2') { 2 } else { 3 };
        let spots: Vec<f64> =
            (0..count).map(|_| round(self.spot * self.draw.scale(0.5, 2.0))).collect();
        let mut weights: Vec<f64> = (0..count).map(|_| self.draw.uniform(0.2, 1.0)).collect();
        let gross: f64 = spots.iter().zip(&weights).map(|(spot, weight)| spot * weight).sum();
        if self.sometimes(0.3) {
            weights[1] = -weights[1];
        }
        let net: f64 = spots.iter().zip(&weights).map(|(spot, weight)| spot * weight).sum();
        let deviations = self.draw.uniform(-1.0, 1.0);
        let mut instrument =
            self.option("basket", round(net + gross * (self.level(deviations) / self.spot - 1.0)));
        (instrument["weights"], instrument["exercise"]) =
            (json!(weights), json!(kind.contract.split(' ').next()));
        let asset = |_| {
            self.volatility = round((self.volatility * self.draw.scale(0.6, 1.6)).clamp(0.05, 0.9));
            self.model(kind.model)
        };
        let assets: Vec<Value> = (0..count).map(asset).collect();
        let loadings: Vec<f64> =
            (0..count).map(|i| if i == 0 { 0.97 } else { self.draw.uniform(-0.9, 0.97) }).collect();
        let row = |i: usize| {
            (0..count)
                .map(|j| if i == j { 1.0 } else { round(loadings[i] * loadings[j]) })
                .collect()
        };
        let correlation: Vec<Vec<f64>> = (0..count).map(row).collect();
        let yields: Vec<f64> = (0..count).map(|_| self.dividend_yield()).collect();
        let market = json!({"spot": spots, "rate": self.rate(), "dividend_yield": yields});
        let model = json!({"type": "multi-asset", "assets": assets, "correlation": correlation});
        Example {
            trade: json!({"instrument": instrument, "market": market, "model": model}),
            size: gross,
        }
    }

    fn short_rate_trade(&mut self, contract: &str) -> Example {
        let (rate, sigma) = (self.draw.scale(0.002, 0.12), self.draw.scale(0.02, 0.4));
        let model = json!({"type": "cir", "initial_rate": rate, "mean_reversion": self.draw.scale(0.05, 1.5),
            "long_run_rate": self.draw.scale(0.01, 0.1), "sigma": sigma});
        let tenor = self.draw.uniform(0.25, 10.0);
        let mut instrument = json!({"type": "zero-coupon-bond", "maturity": self.expiry});
        if contract.ends_with("option") {
            let strike = round(100.0 * (-rate * tenor * self.draw.scale(0.6, 1.6)).exp());
            instrument = self.option("zero-coupon-bond-option", strike);
            (instrument["maturity"], instrument["exercise"]) =
                (json!(round(self.expiry + tenor)), json!(contract.split(' ').next()));
        }
        Example { trade: json!({"instrument": instrument, "model": model}), size: 100.0 }
    }

    /// A model whose volatility at the spot is about the scene's.
    fn model(&mut self, name: &str) -> Value {
        let (spot, volatility, expiry) = (self.spot, self.volatility, self.expiry);
        let is_piecewise = name == "black-scholes" && self.sometimes(0.08);
        let draw = &mut *self.draw;
        let mut model = match name {
            "black-scholes" if is_piecewise => {
                let volatilities = [volatility, round(volatility * draw.scale(0.6, 1.5))];
                json!({"volatility": {"times": [round(expiry * draw.uniform(0.2, 0.8)), expiry], "volatilities": volatilities}})
            }
            "black-scholes" => json!({"volatility": volatility}),
            "bachelier" => json!({"volatility": round(volatility * spot)}),
            "displaced-diffusion" => {
                let share = draw.uniform(-1.0, 0.4);
                json!({"volatility": round(volatility / (1.0 - share)), "shift": round(share * spot)})
            }
            "cev" => {
                let beta = draw.uniform(0.0, 1.0);
                json!({"sigma": round(volatility * spot.powf(1.0 - beta)), "beta": beta})
            }
            "nonlinear-local-vol" => {
                let (share, mu) = (draw.uniform(0.0, 0.6), draw.uniform(0.2, 0.8));
                let level = volatility * mu.exp();
                json!({"alpha": round((1.0 - share) * level), "beta": round(share * level), "mu": mu})
            }
            "dupire" => self.surface(),
            "merton" => json!({"volatility": volatility, "intensity": draw.scale(0.05, 4.0),
                "jump_mean": draw.uniform(-0.3, 0.1), "jump_stdev": draw.scale(0.03, 0.35)}),
            "kou" => {
                json!({"volatility": volatility, "intensity": draw.scale(0.05, 4.0), "up_probability": draw.uniform(0.1, 0.7),
                "up_decay": draw.scale(4.0, 40.0), "down_decay": draw.scale(3.0, 30.0)})
            }
            "variance-gamma" => {
                json!({"sigma": volatility, "nu": draw.scale(0.03, 0.6), "theta": draw.uniform(-0.3, 0.1)})
            }
            "nig" => {
                let alpha = draw.scale(5.0, 30.0);
                json!({"alpha": alpha, "beta": round(alpha * draw.uniform(-0.6, 0.2)), "delta": round(alpha * volatility * volatility)})
            }
            _ => json!({"v0": round(volatility * volatility), "kappa": draw.scale(0.3, 5.0),
                "theta": round(volatility * volatility * draw.scale(0.5, 2.0)),
                "sigma": round(volatility * draw.scale(0.5, 4.0)).min(1.2), "rho": draw.uniform(-0.9, 0.3)}),
        };
        model["type"] = json!(name);
        model
    }

    /// Quotes with a mild skew and smile, which is free of arbitrage.
    fn surface(&mut self) -> Value {
        let (skew, smile) = (self.draw.uniform(-0.06, 0.0), self.draw.uniform(0.0, 0.008));
        let deviations = [-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0];
        let row = deviations.map(|z: f64| round(self.volatility * (1.0 + z * (skew + smile * z))));
        json!({"expiries": [round(0.5 * self.expiry), self.expiry], "strikes": deviations.map(|z| self.level(z)), "volatilities": [row, row]})
    }
}
