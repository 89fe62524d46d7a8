//! Interest rates, CDS quotes and `market.credit`.

use prezzo_contracts::{CdsConvention, CdsMaturity};
use prezzo_core_math::check;
use prezzo_credit::Credit;
use prezzo_credit::cds::{CdsQuote, CdsQuotes};
use prezzo_market::{HazardCurve, RateMarket};

use crate::read::{Field, Table};
use crate::trade::market::{allow, curve};
use crate::{Error, Value};

/// Reads the request's `market.rate` and valuation date, allowing the market fields in `others`.
pub(super) fn rates(request: &Table<'_>, others: &[&str]) -> Result<RateMarket, Error> {
    request.section("market", |fields| {
        allow(fields, &[&["rate"], others].concat())?;
        let discount = fields.required("rate", curve)?;
        let market = match fields.valuation_date() {
            Some(today) => RateMarket::new(today, discount)?,
            None => RateMarket::undated(discount),
        };
        Ok(match fields.get("forward_rate").filter(|_| others.contains(&"forward_rate")) {
            Some(field) => market.with_forward_curve(curve(field)?),
            None => market,
        })
    })
}

pub(super) fn convention(fields: &Table<'_>) -> Result<Option<CdsConvention>, Error> {
    fields.optional("convention", |field| {
        field.keyword(&[
            ("isda", CdsConvention::Isda),
            ("period-end", CdsConvention::PeriodEnd),
            ("continuous", CdsConvention::Continuous),
        ])
    })
}

/// Reads `tenor`, or `maturity` as a date or in years.
pub(super) fn maturity(fields: &Table<'_>) -> Result<CdsMaturity, Error> {
    if fields.either("tenor", "maturity")? == "tenor" {
        return fields
            .required("tenor", |field| Ok(CdsMaturity::Tenor(field.value().to_string().parse()?)));
    }
    fields.required("maturity", |field| {
        let years = field.time()?;
        let is_date = !field.number().is_ok_and(|number| number == years);
        Ok(if is_date { CdsMaturity::Date(field.date()?) } else { CdsMaturity::Years(years) })
    })
}

/// Reads `quotes`, `recovery` and `convention`.
pub(super) fn quotes(fields: &Table<'_>) -> Result<CdsQuotes, Error> {
    let quotes = fields.required("quotes", |field| field.list(|item| item.section(quote)))?;
    let quotes = CdsQuotes::new(quotes, fields.required("recovery", Field::number)?)?;
    Ok(quotes.with_convention(convention(fields)?.unwrap_or_default()))
}

fn quote(fields: &Table<'_>) -> Result<CdsQuote, Error> {
    fields.allow(&["tenor", "maturity", "spread", "upfront", "coupon"])?;
    let maturity = maturity(fields)?;
    if fields.either("spread", "upfront")? == "upfront" {
        let upfront = fields.required("upfront", Field::number)?;
        return Ok(CdsQuote::upfront(maturity, upfront, fields.required("coupon", Field::rate)?)?);
    }
    if fields.get("coupon").is_some() {
        return Err(fields.refuse("coupon", "goes with an upfront; a spread is a par spread"));
    }
    Ok(CdsQuote::spread(maturity, fields.required("spread", Field::rate)?)?)
}

/// Reads `market.credit`. Hazard rates that are given are on the day count of `quoted_under`.
pub(super) fn credit(
    market: &Table<'_>,
    rates: &RateMarket,
    quoted_under: CdsConvention,
) -> Result<Credit, Error> {
    market.required("credit", |field| {
        let read = |fields: Table<'_>| {
            fields.allow(&["recovery", "hazard", "quotes", "convention"])?;
            if fields.either("hazard", "quotes")? == "quotes" {
                return Ok(Credit::from_quotes(quotes(&fields)?, rates)?);
            }
            fields.allow_and_warn(&["recovery", "hazard", "quotes"], &["convention"])?;
            let scale = quoted_under.rate_scale();
            let curve = fields.required("hazard", |field| hazard(field, scale))?;
            Ok(Credit::new(curve, fields.required("recovery", Field::number)?)?)
        };
        // The bootstrap may blame the market's own date or rate.
        let parent = |name: &str| match name {
            "valuation_date" | "rate" => Some("market".into()),
            _ => Some("market.credit".into()),
        };
        read(field.table()?).map_err(|error: Error| error.qualified(parent))
    })
}

fn hazard(field: Field<'_>, scale: f64) -> Result<HazardCurve, Error> {
    let rate = |field: Field<'_>, name| Ok(scale * check::non_negative(name, field.number()?)?);
    if !matches!(field.value(), Value::Record(_)) {
        return Ok(HazardCurve::flat(rate(field, "hazard")?)?);
    }
    field.section(|fields| {
        fields.allow(&["times", "dates", "rates"])?;
        let times = fields.required(fields.either("times", "dates")?, Field::times)?;
        let rates = fields.required("rates", |field| field.list(|item| rate(item, "rates")))?;
        Ok(HazardCurve::new(&times, &rates)?)
    })
}
