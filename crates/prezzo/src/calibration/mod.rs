//! From a calibration request to its result.

mod implied;
mod model;

use crate::book::isolated;
use crate::credit_requests::{self, CreditCalibration};
use crate::read::{Context, Table};
use crate::{Calibration, Error, Request};

#[derive(Clone, Copy)]
enum Kind {
    ImpliedVolatility,
    Model,
    Credit(CreditCalibration),
}

const KINDS: [(&str, Kind); 8] = [
    ("hazard-curve", Kind::Credit(CreditCalibration::HazardCurve)),
    ("at1p", Kind::Credit(CreditCalibration::At1p)),
    ("displaced-diffusion", Kind::Credit(CreditCalibration::DisplacedDiffusion)),
    ("model", Kind::Model),
    ("structural", Kind::Credit(CreditCalibration::Structural)),
    ("implied-volatility", Kind::ImpliedVolatility),
    ("z-spread", Kind::Credit(CreditCalibration::ZSpread)),
    ("coupon-spread", Kind::Credit(CreditCalibration::CouponSpread)),
];

/// Runs one calibration request.
///
/// ```
/// let request: prezzo::Request = r#"{
///     "type": "implied-volatility", "price": 10.450583572185565,
///     "instrument": {"type": "vanilla", "right": "call", "strike": 100, "expiry": 1},
///     "market": {"spot": 100, "rate": 0.05},
///     "model": {"type": "black-scholes"}
/// }"#.parse()?;
/// let volatility = prezzo::calibrate(&request)?.details().get("volatility").and_then(prezzo::Value::as_f64);
/// assert!(volatility.is_some_and(|volatility| (volatility - 0.2).abs() < 1e-13));
/// # Ok::<(), prezzo::Error>(())
/// ```
///
/// # Errors
/// If a field is missing, unknown or invalid, or no parameters reprice the quotes.
pub fn calibrate(request: &Request) -> Result<Calibration, Error> {
    let (mut calibration, warnings) = isolated(|| Context::read(request, calibrate_fields))?;
    calibration.warnings.splice(..0, warnings);
    if let Some((name, _)) = calibration.details.iter().find(|(_, value)| !value.is_finite()) {
        return Err(Error::invalid("type", format!("gives no finite {name} for these inputs")));
    }
    Ok(calibration)
}

/// Each kind allows `id`, `type` and its own fields.
fn calibrate_fields(request: &Table<'_>) -> Result<Calibration, Error> {
    if request.get("type").is_none() && request.get("instrument").is_some() {
        let reason = "of calibration is missing; a pricing request is run by `price`";
        return Err(Error::invalid("type", reason));
    }
    match request.required("type", |field| field.keyword(&KINDS))? {
        Kind::ImpliedVolatility => implied::calibrate(request),
        Kind::Model => model::calibrate(request),
        Kind::Credit(kind) => credit_requests::calibrate(kind, request),
    }
}
