//! The `cds` instrument.

use prezzo_contracts::Cds;
use prezzo_credit::cds;

use super::{analytic_only, market, without_model};
use crate::pricing::Wishes;
use crate::read::{Field, Table};
use crate::{Error, Pricing, Record};

pub(super) fn price(request: &Table<'_>, wishes: &Wishes<'_>) -> Result<Pricing, Error> {
    without_model(request)?;
    let contract = request.section("instrument", contract)?;
    let rates = market::rates(request, &["credit"])?;
    let credit = request
        .section("market", |fields| market::credit(fields, &rates, contract.convention()))?;
    let value = cds::price(&contract, &rates, &credit)?;
    let sensitivities = || cds::sensitivities(&contract, &rates, &credit);
    let mut pricing = analytic_only(value.upfront, contract.notional(), wishes, sensitivities)?;
    pricing.details = Record::default()
        .with("par_spread", Some(value.par_spread).filter(|spread| spread.is_finite()))
        .with("protection_leg", value.protection_leg)
        .with("premium_leg", value.premium_leg)
        .with("accrued", value.accrued);
    Ok(pricing)
}

fn contract(fields: &Table<'_>) -> Result<Cds, Error> {
    fields.allow(&["type", "tenor", "maturity", "coupon", "notional", "convention"])?;
    Ok(Cds::new(market::maturity(fields)?, fields.required("coupon", Field::rate)?)?
        .with_notional(fields.optional("notional", Field::number)?.unwrap_or(1.0))?
        .with_convention(market::convention(fields)?.unwrap_or_default()))
}
