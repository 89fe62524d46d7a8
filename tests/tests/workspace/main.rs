//! Tests that cross crates.
#![allow(clippy::unwrap_used, clippy::panic)]

mod calibration;
mod extremes;
mod greeks;
mod layering;
mod reference_cases;
mod requests;

use prezzo::{Error, Options};
use prezzo_tests::{amended, cases, numbers, run};
use serde_json::Value;

fn price(request: &Value) -> Result<Value, Error> {
    run("price", request, &Options::default())
}
