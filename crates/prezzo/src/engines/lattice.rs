//! The adapter of the lattice engines.

use prezzo_contracts::Valuation;
use prezzo_lattice::Ckl;

use super::{Job, Priced};
use crate::trade::Trade;
use crate::{Error, Method};

pub(super) fn price(method: Method, job: &Job<'_>) -> Result<Priced, Error> {
    if method != Method::Ckl {
        return Err(job.unsupported(method));
    }
    Ok(Priced::new(method, ckl(job)?))
}

fn ckl(job: &Job<'_>) -> Result<Valuation, Error> {
    job.settings.allow(&["type", "steps", "nodes"])?;
    let mut engine = job.tolerance.map_or_else(Ckl::default, Ckl::with_tolerance);
    if let Some(steps) = job.settings.optional("steps", |field| field.count())? {
        engine = engine.steps(steps);
    }
    if let Some(nodes) = job.settings.optional("nodes", |field| field.count())? {
        engine = engine.nodes(nodes);
    }
    if let Some(valuation) = job.frozen {
        engine = engine.frozen_at(valuation);
    }
    let unsupported = || job.unsupported(Method::Ckl);
    Ok(match job.trade {
        Trade::Option { terms, market, model } => {
            engine.price(terms, market, model.diffusion().ok_or_else(unsupported)?)?
        }
        Trade::Lookback { lookback, market, model } => {
            engine.price_lookback(lookback, market, model.diffusion().ok_or_else(unsupported)?)?
        }
        Trade::Bond { bond, model } => engine.price_bond(bond, model)?,
        Trade::BondOption { option, model } => engine.price_bond_option(option, model)?,
        Trade::Basket { .. } => return Err(unsupported()),
    })
}
