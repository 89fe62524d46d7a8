//! From a pricing request to its result.

use crate::book::isolated;
use crate::engines::{self, Job, auto};
use crate::read::{Context, Field, Table};
use crate::trade::{Bump, Instrument, Trade};
use crate::{Error, Method, Options, Pricing, Request, Value, checks, credit_requests, greeks};

/// Prices one request. See the [crate's example](crate).
///
/// # Errors
/// If a field is missing, unknown or invalid, or the method cannot price the trade.
pub fn price(request: &Request) -> Result<Pricing, Error> {
    price_with(request, &Options::default())
}

/// As [`price`], with settings for the run.
///
/// # Errors
/// As [`price`].
pub fn price_with(request: &Request, options: &Options) -> Result<Pricing, Error> {
    let (mut pricing, warnings) =
        isolated(|| Context::read(request, |fields| price_fields(fields, options)))?;
    pricing.warnings.splice(..0, warnings);
    let figures = pricing.details.iter().chain(pricing.greeks.iter());
    if !(pricing.price + pricing.error_estimate.unwrap_or(0.0)).is_finite()
        || !figures.map(|(_, v)| v).all(Value::is_finite)
    {
        let reason =
            "gives no finite result: its rates, times or volatilities are too extreme together";
        return Err(Error::invalid("instrument", reason));
    }
    Ok(pricing)
}

/// What a request and the run ask of the pricing, apart from the trade.
pub(crate) struct Wishes<'a> {
    /// The method that was named; `None` for `auto`.
    pub method: Option<Method>,
    /// The `method` table, whose other fields are the engine's settings.
    pub settings: Table<'a>,
    /// The run's options, with the request's `tolerance` and `greeks` merged in.
    pub options: Options,
}

impl<'a> Wishes<'a> {
    fn read(request: &'a Table<'a>, options: &Options) -> Result<Self, Error> {
        let own_tolerance = request.optional("tolerance", Field::number)?;
        let tolerance = options.tolerance.or(own_tolerance);
        tolerance
            .map(|tolerance| prezzo_core_math::check::positive("tolerance", tolerance))
            .transpose()?;
        let greeks = request.optional("greeks", Field::boolean)?.unwrap_or(false) || options.greeks;
        let (name, settings) = match request.get("method") {
            Some(name) if matches!(name.value(), Value::Text(_)) => {
                (Some(method_named(name)?), request.empty("method"))
            }
            Some(table) => (table.table()?.optional("type", method_named)?, table.table()?),
            None => (None, request.empty("method")),
        };
        let method = name.flatten();
        if method.is_none() {
            settings.allow(&["type"]).map_err(|error| match error {
                Error::Invalid { field, .. } if name.is_none() => {
                    Error::invalid(field, "is not a field of `auto`; name a method in method.type")
                }
                other => other,
            })?;
        }
        Ok(Self { method, settings, options: Options { tolerance, greeks, ..options.clone() } })
    }
}

fn method_named(field: Field<'_>) -> Result<Option<Method>, Error> {
    let named = Method::ALL.iter().map(|&method| (method.name(), Some(method)));
    field.keyword(&[("auto", None)].into_iter().chain(named).collect::<Vec<_>>())
}

fn price_fields(request: &Table<'_>, options: &Options) -> Result<Pricing, Error> {
    if request.get("instrument").is_none()
        && request.get("quotes").or(request.get("options")).is_some()
    {
        return Err(
            request.refuse("instrument", "is missing; a calibration request is run by `calibrate`")
        );
    }
    request.allow(&["id", "instrument", "market", "model", "method", "tolerance", "greeks"])?;
    let wishes = Wishes::read(request, options)?;
    let instrument = request.section("instrument", Instrument::read)?;
    if let Instrument::Credit(instrument) = instrument {
        return credit_requests::price(instrument, request, &wishes);
    }
    let trade = Trade::read(request, instrument, Bump::default())?;
    let Options { tolerance, ref progress, .. } = wishes.options;
    let job = Job {
        trade: &trade,
        settings: wishes.settings,
        tolerance,
        frozen: None,
        progress: progress.as_ref(),
    };
    let priced = match wishes.method {
        Some(method) => engines::price(method, &job)
            .map_err(|error| auto::with_alternatives(error, method, &job))?,
        None => auto::price(&job)?,
    };
    let mut pricing = priced.to_pricing();
    if wishes.options.greeks {
        greeks::add(&mut pricing, &priced, &job, |bump| Trade::read(request, instrument, bump));
    }
    if wishes.options.check {
        checks::add(&mut pricing, &job);
    }
    Ok(pricing)
}
