//! Running requests that are written as JSON.

use prezzo::{Method, Pricing, Request};
use serde_json::{Value, json};

pub fn request(fields: &Value) -> Result<Request, prezzo::Error> {
    fields.to_string().parse()
}

/// `trade` with a method and a tolerance.
pub fn by(trade: &Value, method: Method, tolerance: f64) -> Value {
    let mut fields = trade.clone();
    fields["method"] = json!({"type": method.name()});
    fields["tolerance"] = json!(tolerance);
    fields
}

pub fn price(fields: &Value) -> Result<Pricing, prezzo::Error> {
    prezzo::price(&request(fields)?)
}
