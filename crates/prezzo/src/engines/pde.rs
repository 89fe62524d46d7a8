//! Finite differences and finite elements in one factor.

use prezzo_pde::{Coordinate, FiniteDifference, FiniteElement, JumpIntegral};

use super::{Job, Priced};
use crate::read::Field;
use crate::trade::Trade;
use crate::{Error, Method};

/// The settings of finite elements. Finite differences have all but the last.
const SETTINGS: [&str; 9] = [
    "type",
    "nodes",
    "steps",
    "theta",
    "rannacher",
    "smoothing",
    "coordinate",
    "jump_integral",
    "adaptive",
];

const COORDINATES: [(&str, Coordinate); 2] =
    [("price", Coordinate::Price), ("log-price", Coordinate::LogPrice)];

const JUMP_INTEGRALS: [(&str, JumpIntegral); 2] =
    [("galerkin", JumpIntegral::Galerkin), ("quadrature", JumpIntegral::Quadrature)];

/// Applies `setter` if the request gave a `value`.
fn set<E, T>(engine: E, value: Option<T>, setter: fn(E, T) -> E) -> E {
    match value {
        Some(value) => setter(engine, value),
        None => engine,
    }
}

/// The two engines have the same methods, but no trait in common.
macro_rules! run {
    ($engine:ident, $method:expr, $job:expr, $finish:expr) => {{
        let (job, settings) = ($job, &$job.settings);
        let mut engine = job.tolerance.map_or_else($engine::default, $engine::with_tolerance);
        engine = set(engine, settings.optional("nodes", Field::count)?, $engine::nodes);
        engine = set(engine, settings.optional("steps", Field::count)?, $engine::steps);
        engine = set(engine, settings.optional("theta", Field::number)?, $engine::theta);
        engine = set(engine, settings.optional("rannacher", Field::count)?, $engine::rannacher);
        engine = set(engine, settings.optional("smoothing", Field::boolean)?, $engine::smoothing);
        let coordinate = settings.optional("coordinate", |field| field.keyword(&COORDINATES))?;
        let form = settings.optional("jump_integral", |field| field.keyword(&JUMP_INTEGRALS))?;
        engine = set(set(engine, coordinate, $engine::coordinate), form, $engine::jump_integral);
        engine = $finish(engine);
        if let Some(valuation) = job.frozen {
            engine = engine.frozen_at(valuation);
        }
        match job.trade {
            Trade::Option { terms, market, model } => match (model.diffusion(), model.jumps()) {
                (Some(model), _) => engine.price(terms, market, model),
                (_, Some(model)) => engine.price_jumps(terms, market, model),
                _ => return Err(job.unsupported($method)),
            },
            Trade::Bond { bond, model } => engine.price_bond(bond, model),
            Trade::BondOption { option, model } => engine.price_bond_option(option, model),
            _ => return Err(job.unsupported($method)),
        }
    }};
}

pub(super) fn price(method: Method, job: &Job<'_>) -> Result<Priced, Error> {
    let valuation = if method == Method::FiniteElement {
        job.settings.allow(&SETTINGS)?;
        let adaptive = job.settings.optional("adaptive", Field::boolean)?;
        run!(FiniteElement, method, job, |engine| set(engine, adaptive, FiniteElement::adaptive))
    } else {
        job.settings.allow(&SETTINGS[..SETTINGS.len() - 1])?;
        run!(FiniteDifference, method, job, std::convert::identity)
    };
    Ok(Priced::new(method, valuation?))
}
