//! Tests that cross crates.
#![allow(clippy::unwrap_used, clippy::panic)]

mod extremes;
mod greeks;
mod layering;
mod reference_cases;
mod requests;

use prezzo::{Error, Options, Record, Request};
use serde_json::Value;

/// The result of pricing or calibrating `request`, as JSON.
fn run(command: &str, request: &Value, options: &Options) -> Result<Value, Error> {
    let request: Request = request.to_string().parse()?;
    let record = match command {
        "price" => Record::from(&prezzo::price_with(&request, options)?),
        _ => Record::from(&prezzo::calibrate(&request)?),
    };
    Ok(serde_json::to_value(record).unwrap())
}

fn price(request: &Value) -> Result<Value, Error> {
    run("price", request, &Options::default())
}

/// `base` with the fields of `changes` merged over it.
fn amended(base: &Value, changes: Value) -> Value {
    let (Value::Object(base), Value::Object(changes)) = (base, &changes) else { return changes };
    let mut merged = base.clone();
    for (name, change) in changes {
        merged
            .insert(name.clone(), amended(base.get(name).unwrap_or(&Value::Null), change.clone()));
    }
    merged.into()
}

/// The reference cases of one topic.
fn cases(topic: &str) -> Vec<Value> {
    let text =
        std::fs::read_to_string(format!("{}/cases/{topic}.jsonl", env!("CARGO_MANIFEST_DIR")))
            .unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}
