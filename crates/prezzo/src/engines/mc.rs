//! `monte-carlo`.

use prezzo_mc::{Crossing, Dynamics, MonteCarlo};

use super::{Job, Priced};
use crate::read::Field;
use crate::trade::{Model, Trade};
use crate::{Error, Method, Record};

/// The settings that are true or false.
type Switch = fn(MonteCarlo, bool) -> MonteCarlo;
const SWITCHES: [(&str, Switch); 4] = [
    ("antithetic", MonteCarlo::antithetic),
    ("control_variates", MonteCarlo::control_variates),
    ("importance_sampling", MonteCarlo::importance_sampling),
    ("sobol", MonteCarlo::sobol),
];

const CROSSINGS: [(&str, Crossing); 2] =
    [("bridge", Crossing::Bridge), ("shifted-barrier", Crossing::ShiftedBarrier)];

pub(super) fn price(method: Method, job: &Job<'_>) -> Result<Priced, Error> {
    let engine = engine(job)?;
    let simulation = match job.trade {
        Trade::Option { terms, market, model } => {
            let model = dynamics(model).ok_or_else(|| job.unsupported(method))?;
            engine.price_under(terms, market, model)?
        }
        Trade::Lookback { lookback, market, model } => {
            let model = dynamics(model).ok_or_else(|| job.unsupported(method))?;
            engine.price_lookback_under(lookback, market, model)?
        }
        Trade::Basket { basket, market, model, .. } => {
            engine.price_basket(basket, market, model)?
        }
        _ => return Err(job.unsupported(method)),
    };
    Ok(Priced {
        standard_error: Some(simulation.standard_error()),
        details: Record::default()
            .with("bias_estimate", simulation.bias())
            .with("paths", simulation.paths())
            .with("steps", simulation.steps()),
        ..Priced::new(method, simulation.into_valuation())
    })
}

fn engine(job: &Job<'_>) -> Result<MonteCarlo, Error> {
    let settings = job.settings;
    let names = ["type", "paths", "steps", "seed", "crossing"];
    settings.allow(&[&names[..], &SWITCHES.map(|(name, _)| name)].concat())?;
    let mut engine = job.tolerance.map_or_else(MonteCarlo::default, MonteCarlo::with_tolerance);
    if let Some(paths) = settings.optional("paths", Field::count)? {
        engine = engine.paths(paths);
    }
    if let Some(steps) = settings.optional("steps", Field::count)? {
        engine = engine.steps(steps);
    }
    if let Some(seed) = settings.optional("seed", Field::whole)? {
        engine = engine.seed(seed);
    }
    if let Some(crossing) = settings.optional("crossing", |field| field.keyword(&CROSSINGS))? {
        engine = engine.crossing(crossing);
    }
    for (name, switch) in SWITCHES {
        if let Some(is_on) = settings.optional(name, Field::boolean)? {
            engine = switch(engine, is_on);
        }
    }
    if let Some(report) = job.progress.cloned() {
        engine = engine.on_progress(move |done| report(done.paths as f64 / done.target as f64));
    }
    Ok(match job.frozen {
        Some(valuation) => engine.frozen_at(valuation),
        None => engine,
    })
}

fn dynamics(model: &Model) -> Option<Dynamics<'_>> {
    match model {
        Model::VarianceGamma(model) => Some(Dynamics::VarianceGamma(model)),
        Model::Merton(model) => Some(Dynamics::Jumps(model)),
        Model::Kou(model) => Some(Dynamics::Jumps(model)),
        Model::Nig(model) => Some(Dynamics::Nig(model)),
        Model::Heston(model) => Some(Dynamics::Heston(model)),
        _ => model.diffusion().map(Dynamics::Diffusion),
    }
}
