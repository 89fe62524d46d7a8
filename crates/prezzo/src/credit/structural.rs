//! The calibrations that use the share: its displaced diffusion, and the joint structural model.

use prezzo_contracts::Right;
use prezzo_core_math::check;
use prezzo_credit::structural::{DisplacedFit, PiecewiseBarrier, Quote, fit_displaced_diffusion};
use prezzo_market::Market;
use prezzo_models::{DisplacedDiffusion, Volatility};

use super::curves::{Quoted, blamed, report};
use crate::read::{Field, Table};
use crate::trade::{Bump, instrument, market};
use crate::{Calibration, Error, Record};

pub(super) fn displaced_diffusion(request: &Table<'_>) -> Result<Calibration, Error> {
    request.allow(&["id", "type", "market", "options"])?;
    let options = request.required("options", options)?;
    let fit = fitted(request, &options, &request.section("market", market::single)?)?;
    let row = |(quote, error): (&Quote, &f64)| {
        let (option, price) = (quote.option(), quote.price());
        Record::default()
            .with("right", if option.right() == Right::Call { "call" } else { "put" })
            .with("strike", option.strike())
            .with("expiry", option.expiry())
            .with("price", price)
            .with("model_price", price * (1.0 + error))
            .with("relative_error", *error)
    };
    let quotes = options.iter().zip(&fit.relative_errors).map(row).collect();
    Ok(Calibration { details: described(&fit), quotes, warnings: Vec::new() })
}

pub(super) fn joint(request: &Table<'_>) -> Result<Calibration, Error> {
    let quoted = Quoted::read(request, &["equity", "barrier_ratio"], &["spot"])?;
    let asset = request.section("market", |fields| {
        let spot = check::positive("spot", fields.required("spot", Field::number)?)?;
        Ok(Market::new(spot, quoted.rates.curve().clone())?)
    })?;
    let (share, fit) = request.section("equity", |fields| equity(fields, &asset))?;
    let barrier_ratio = request.optional("barrier_ratio", Field::number)?;
    let barrier_ratio = barrier_ratio.unwrap_or(quoted.quotes.recovery());
    let Quoted { quotes, rates } = &quoted;
    let joint =
        PiecewiseBarrier::calibrate_jointly(quotes, rates, barrier_ratio, asset.spot(), &share)
            .map_err(|error| {
                let source = if fit.is_some() { "options" } else { "volatilities" };
                match blamed(error) {
                    Error::Invalid { field, reason } | Error::Unsupported { field, reason }
                        if field == "volatility" =>
                    {
                        Error::invalid(
                            format!("equity.{source}"),
                            format!("do not work: the volatility {reason}"),
                        )
                    }
                    other => other.qualified(|name| (name == "shift").then(|| "equity".into())),
                }
            })?;
    let (model, repriced) = (&joint.model, quoted.reprice(&joint.model)?);
    let barrier = |time| joint.firm_value * model.barrier(time, rates.curve());
    let barriers: Vec<f64> = repriced.iter().map(|row| barrier(row.time)).collect();
    let details = Record::default()
        .with("firm_value", joint.firm_value)
        .with("asset_volatilities", model.volatility().rates().values().to_vec());
    let columns = [("betas", "beta", &model.betas()[..]), ("barriers", "barrier", &barriers)];
    let mut calibration = report(details, &columns, &repriced);
    calibration.details.push_some("equity", fit.as_ref().map(described));
    Ok(calibration)
}

/// The share's model, and its fit if it came from options.
fn equity(
    fields: &Table<'_>,
    asset: &Market,
) -> Result<(DisplacedDiffusion, Option<DisplacedFit>), Error> {
    fields.allow(&["shift", "times", "volatilities", "options"])?;
    if fields.either("volatilities", "options")? == "options" {
        fields.allow(&["options"])?;
        let fit = fitted(fields, &fields.required("options", options)?, asset)?;
        return Ok((fit.model.clone(), Some(fit)));
    }
    let rates = fields.required("volatilities", |field| field.list(|item| item.volatility()))?;
    let volatility = Volatility::piecewise(&fields.required("times", Field::times)?, &rates)?;
    let shift = fields.optional("shift", Field::number)?.unwrap_or(0.0);
    Ok((DisplacedDiffusion::with_term_structure(volatility, shift)?, None))
}

fn options(field: Field<'_>) -> Result<Vec<Quote>, Error> {
    field.list(|item| {
        item.section(|fields| {
            fields.allow(&["right", "strike", "expiry", "price"])?;
            let option = instrument::european(fields, Bump::default())?;
            Ok(Quote::new(option, fields.required("price", Field::number)?)?)
        })
    })
}

fn fitted(fields: &Table<'_>, options: &[Quote], asset: &Market) -> Result<DisplacedFit, Error> {
    let fit = fit_displaced_diffusion(options, asset)?;
    if options.len() <= fit.expiries.len() {
        fields.warn("one option an expiry does not determine the shift".into());
    } else if !fit.converged {
        fields.warn("the fit did not settle: the skew may be beyond a displaced diffusion".into());
    }
    Ok(fit)
}

fn described(fit: &DisplacedFit) -> Record {
    Record::default()
        .with("shift", fit.model.shift())
        .with("times", fit.expiries.clone())
        .with("volatilities", fit.model.volatility().rates().values().to_vec())
        .with("rmse", fit.rmse)
}
