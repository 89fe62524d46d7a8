//! The `market` section.

use prezzo_market::{DiscountCurve, Dividend, Interpolation, Market, MultiMarket};

use super::Bump;
use crate::read::{Field, Table, vocabulary};
use crate::{Error, Value};

/// Allows the market fields in `used` and the valuation date, and warns of the others.
pub(crate) fn allow(fields: &Table<'_>, used: &[&str]) -> Result<(), Error> {
    fields.allow_and_warn(&[used, &["valuation_date"]].concat(), vocabulary::MARKET)
}

/// A flat rate, or a curve of zero rates or discount factors on times or dates.
pub(crate) fn curve(field: Field<'_>) -> Result<DiscountCurve, Error> {
    if !matches!(field.value(), Value::Record(_)) {
        return Ok(DiscountCurve::flat(field.rate()?)?);
    }
    field.section(|fields| {
        fields.allow(&["times", "dates", "zero_rates", "discount_factors", "interpolation"])?;
        let schemes = [
            ("log-linear", Interpolation::LogLinear),
            ("linear-zero", Interpolation::LinearZero),
            ("monotone-cubic", Interpolation::MonotoneCubic),
        ];
        let interpolation =
            fields.optional("interpolation", |field| field.keyword(&schemes))?.unwrap_or_default();
        let axis = fields.either("times", "dates")?;
        let mut times = fields.required(axis, Field::times)?;
        let curve = if fields.either("zero_rates", "discount_factors")? == "zero_rates" {
            let rates = fields.required("zero_rates", |field| field.list(|rate| rate.rate()))?;
            DiscountCurve::from_zero_rates(&times, &rates, interpolation)
        } else {
            let mut factors = fields
                .required("discount_factors", |field| field.list(|item| item.discount_factor()))?;
            // The factor 1 today is implied, and may also be written out.
            if let Some(today) = times.iter().zip(&factors).position(|node| node == (&0.0, &1.0)) {
                times.remove(today);
                factors.remove(today);
            }
            DiscountCurve::from_discount_factors(&times, &factors, interpolation)
        };
        curve.map_err(|error| match Error::from(error) {
            Error::Invalid { field, reason } if field == "times" && axis == "dates" => {
                fields.refuse(axis, format!("(as years after the valuation date) {reason}"))
            }
            other => other,
        })
    })
}

/// Reads `spot`, `rate`, `dividend_yield` and `dividends`. The caller says which are allowed.
pub(crate) fn asset(fields: &Table<'_>) -> Result<Market, Error> {
    let market =
        Market::new(fields.required("spot", Field::number)?, fields.required("rate", curve)?)?;
    let dividends =
        fields.optional("dividends", |field| field.list(|item| item.section(dividend)))?;
    let market = market
        .with_dividend_yield(fields.optional("dividend_yield", Field::rate)?.unwrap_or(0.0))?;
    Ok(market.with_dividends(dividends.unwrap_or_default())?)
}

fn dividend(fields: &Table<'_>) -> Result<Dividend, Error> {
    fields.allow(&["time", "amount"])?;
    Ok(Dividend::new(
        fields.required("time", Field::time)?,
        fields.required("amount", Field::number)?,
    )?)
}

/// The market of an option on one asset.
pub(crate) fn single(fields: &Table<'_>) -> Result<Market, Error> {
    allow(fields, &["spot", "rate", "dividend_yield", "dividends"])?;
    asset(fields)
}

pub(super) fn bumped(today: &Market, bump: Bump) -> Result<Market, Error> {
    let dividends = today.dividends_until(f64::INFINITY).iter();
    let dividends: Result<Vec<_>, _> =
        dividends.map(|paid| Dividend::new(bump.remaining(paid.time()), paid.amount())).collect();
    let market = Market::new(today.spot() + bump.spot, bumped_curve(today.curve(), bump))?;
    Ok(market.with_dividend_yield(today.dividend_yield())?.with_dividends(dividends?)?)
}

fn bumped_curve(curve: &DiscountCurve, bump: Bump) -> DiscountCurve {
    curve.shifted(bump.rate).rolled(bump.elapsed)
}

/// The market of a basket. One dividend yield may stand for all the assets.
pub(super) fn multi(fields: &Table<'_>, bump: Bump) -> Result<MultiMarket, Error> {
    allow(fields, &["spot", "rate", "dividend_yield", "dividends"])?;
    if fields
        .optional("dividends", |field| field.list(|_| Ok(())))?
        .is_some_and(|list| !list.is_empty())
    {
        return Err(fields.refuse("dividends", "cannot be given for a basket; use dividend_yield"));
    }
    let mut spots = fields.required("spot", Field::numbers)?;
    if let Some(spot) = spots.get_mut(bump.asset) {
        *spot += bump.spot;
    }
    let yields = fields.optional("dividend_yield", |field| match field.value() {
        Value::List(_) => field.list(|item| item.rate()),
        _ => Ok(vec![field.rate()?; spots.len()]),
    })?;
    let market = MultiMarket::new(&spots, &bumped_curve(&fields.required("rate", curve)?, bump))?;
    Ok(market.with_dividend_yields(&yields.unwrap_or_else(|| vec![0.0; spots.len()]))?)
}
