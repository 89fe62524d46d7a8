//! Methods that work from a characteristic function.

use prezzo_analytic::Fourier;
use prezzo_models::{Levy, Merton};

use super::{Job, Priced};
use crate::trade::{Model, Trade};
use crate::{Error, Method};

pub(super) fn price(method: Method, job: &Job<'_>) -> Result<Priced, Error> {
    job.settings.allow(&["type"])?;
    let engine = job.tolerance.map_or_else(Fourier::default, Fourier::with_tolerance);
    let engine = job.frozen.map(|valuation| engine.frozen_at(valuation)).unwrap_or(engine);
    let valuation = match job.trade {
        Trade::Option { terms, market, model } => {
            let brownian = match model {
                Model::BlackScholes(model) => model.volatility().flat_volatility(terms.expiry()),
                _ => None,
            };
            let brownian = brownian.map(|sigma| Merton::new(sigma, 0.0, 0.0, 0.0)).transpose()?;
            let levy = brownian.as_ref().map(|model| model as &dyn Levy).or(model.levy());
            match (levy, model.characteristic()) {
                (Some(model), _) => engine.price_levy(terms, market, model),
                (_, Some(model)) => engine.price(terms, market, model),
                _ => return Err(job.unsupported(method)),
            }
        }
        Trade::Basket { basket, market, model, .. } => engine.price_basket(basket, market, model),
        _ => return Err(job.unsupported(method)),
    };
    Ok(Priced::new(method, valuation?))
}
