//! `monte-carlo`.

use prezzo_mc::{Crossing, Dynamics, MonteCarlo, Simulation};

use super::{Job, Priced};
use crate::options::Progress;
use crate::read::{Field, Table};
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
    let names = ["type", "paths", "steps", "seed", "crossing"];
    job.settings.allow(&[&names[..], &SWITCHES.map(|(name, _)| name)].concat())?;
    let engine = engine(job.settings, job.tolerance, job.progress)?;
    let engine = job.frozen.map(|valuation| engine.frozen_at(valuation)).unwrap_or(engine);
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
    Ok(simulation.into())
}

impl From<Simulation> for Priced {
    fn from(simulation: Simulation) -> Self {
        Self {
            standard_error: Some(simulation.standard_error()),
            details: Record::default()
                .with("bias_estimate", simulation.bias())
                .with("paths", simulation.paths())
                .with("steps", simulation.steps()),
            ..Self::new(Method::MonteCarlo, simulation.into_valuation())
        }
    }
}

/// The engine with `settings`, whose names the caller has checked.
pub(crate) fn engine(
    settings: Table<'_>,
    tolerance: Option<f64>,
    progress: Option<&Progress>,
) -> Result<MonteCarlo, Error> {
    let mut engine = tolerance.map_or_else(MonteCarlo::default, MonteCarlo::with_tolerance);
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
    if let Some(report) = progress.cloned() {
        engine = engine.on_progress(move |done| report(done.paths as f64 / done.target as f64));
    }
    Ok(engine)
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
