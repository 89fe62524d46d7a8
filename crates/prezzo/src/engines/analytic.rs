//! Closed forms, and the three approximations.

use prezzo_analytic::{Analytic, ChaosExpansion, ContinuityCorrection, ReflectionExpansion};

use super::{Job, Priced};
use crate::read::Field;
use crate::trade::Trade;
use crate::{Error, Method};

pub(super) fn price(method: Method, job: &Job<'_>) -> Result<Priced, Error> {
    let has_smoothing = method == Method::ChaosExpansion;
    job.settings.allow(if has_smoothing { &["type", "smoothing"] } else { &["type"] })?;
    if method.is_approximation() {
        return approximate(method, job);
    }
    let engine = job.tolerance.map_or_else(Analytic::default, Analytic::with_tolerance);
    let engine = job.frozen.map(|valuation| engine.frozen_at(valuation)).unwrap_or(engine);
    let valuation = match job.trade {
        Trade::Option { terms, market, model } => match (model.diffusion(), model.jumps()) {
            (Some(model), _) => engine.price(terms, market, model),
            (_, Some(model)) => engine.price_jumps(terms, market, model),
            _ => return Err(job.unsupported(method)),
        },
        Trade::Lookback { lookback, market, model } => {
            let model = model.diffusion().ok_or_else(|| job.unsupported(method))?;
            engine.price_lookback(lookback, market, model)
        }
        Trade::Basket { basket, market, model, .. } => engine.price_basket(basket, market, model),
        Trade::Bond { bond, model } => engine.price_bond(bond, model),
        Trade::BondOption { option, model } => engine.price_bond_option(option, model),
    };
    Ok(Priced::new(method, valuation?))
}

fn approximate(method: Method, job: &Job<'_>) -> Result<Priced, Error> {
    let (Trade::Option { market, model, .. } | Trade::Lookback { market, model, .. }) = job.trade
    else {
        return Err(job.unsupported(method));
    };
    let model = model.diffusion().ok_or_else(|| job.unsupported(method))?;
    let approximation = match (method, job.trade) {
        (Method::ChaosExpansion, Trade::Option { terms, .. }) => {
            let (engine, m) =
                (ChaosExpansion::default(), job.settings.optional("smoothing", Field::count)?);
            m.map_or(engine, |m| engine.smoothing(m)).price(terms, market, model)
        }
        (Method::ReflectionExpansion, Trade::Option { terms, .. }) => {
            ReflectionExpansion::default().price(terms, market, model)
        }
        (Method::ContinuityCorrection, Trade::Option { terms, .. }) => {
            ContinuityCorrection::default().price(terms, market, model)
        }
        (Method::ContinuityCorrection, Trade::Lookback { lookback, .. }) => {
            ContinuityCorrection::default().price_lookback(lookback, market, model)
        }
        _ => return Err(job.unsupported(method)),
    }?;
    Ok(Priced::approximate(method, approximation.value(), approximation.warnings()))
}
