//! The rate that each period pays.

use prezzo_analytic::bachelier;
use prezzo_contracts::{Bond, Coupon, Right};
use prezzo_core_math::InvalidInput;
use prezzo_market::{Date, DiscountCurve, Period, years_between};
use prezzo_models::Bachelier;

/// A coupon's rate, and the size of the terms whose rounding is in its amount.
pub(super) struct Projected {
    pub rate: f64,
    pub magnitude: f64,
}

/// The expected rate of a period that ends after `today`.
pub(super) fn project(
    bond: &Bond,
    period: Period,
    today: Date,
    forward_curve: &DiscountCurve,
    index_model: Option<Bachelier>,
) -> Result<Projected, InvalidInput> {
    let floating = match bond.coupon() {
        Coupon::Fixed(rate) => return Ok(Projected { rate, magnitude: rate.abs() }),
        Coupon::Floating(floating) => floating,
        other => return Err(InvalidInput::new("coupon", "has no pricer", format!("{other:?}"))),
    };
    let (start, end) = (years_between(today, period.start()), years_between(today, period.end()));
    let (index, magnitude) = if period.start() < today {
        let missing = || {
            let requirement = format!("is needed for the period that began on {}", period.start());
            InvalidInput::new("current_fixing", requirement, "none")
        };
        (floating.current_fixing().ok_or_else(missing)?, 0.0)
    } else {
        let growth = forward_curve.integrated_rate(start, end).exp_m1();
        // From a 30th to a 31st a thirty-day count has no days, and the coupon is nothing.
        let fraction = period.year_fraction(bond.day_count(), period.end());
        let index = if fraction > 0.0 { growth / fraction } else { 0.0 };
        (index, (1.0 + growth) * forward_curve.integrated_rate(0.0, end).abs())
    };
    let rate = index + floating.spread();
    let floored = match (floating.floor(), index_model) {
        (None, _) => rate,
        (Some(floor), _) if start <= 0.0 => rate.max(floor),
        (Some(floor), Some(model)) => {
            floor + bachelier::price(Right::Call, rate, floor, start, model.volatility())
        }
        (Some(_), None) => {
            let requirement = "must give a Bachelier volatility to value the floor";
            return Err(InvalidInput::new("model", requirement, "none"));
        }
    };
    let terms = index.abs() + rate.abs() + floored.abs() + floating.floor().map_or(0.0, f64::abs);
    Ok(Projected { rate: floored, magnitude: magnitude + terms })
}
