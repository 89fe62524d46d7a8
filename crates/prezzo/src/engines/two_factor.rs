//! `finite-element` and `finite-difference` on baskets and under Heston's model.

use prezzo_pde::TwoFactor;

use super::{Job, Priced};
use crate::read::Field;
use crate::trade::{Model, Trade};
use crate::{Error, Method};

pub(super) fn price(method: Method, job: &Job<'_>) -> Result<Priced, Error> {
    job.settings.allow(&["type", "nodes", "steps"])?;
    let mut engine = job.tolerance.map_or_else(TwoFactor::default, TwoFactor::with_tolerance);
    engine = engine.differences(method == Method::FiniteDifference);
    if let Some(nodes) = job.settings.optional("nodes", Field::count)? {
        engine = engine.nodes(nodes);
    }
    if let Some(steps) = job.settings.optional("steps", Field::count)? {
        engine = engine.steps(steps);
    }
    if let Some(valuation) = job.frozen {
        engine = engine.frozen_at(valuation);
    }
    let valuation = match job.trade {
        Trade::Basket { basket, market, model, .. } => {
            engine.price_basket(basket, market, model)?
        }
        Trade::Option { terms, market, model: Model::Heston(model) } => {
            engine.price_heston(terms, market, model)?
        }
        _ => return Err(job.unsupported(method)),
    };
    Ok(Priced::new(method, valuation))
}
