//! The adapter of the lattice engines.

use prezzo_lattice::{BarrierFit, Binomial, Ckl, Trinomial};

use super::{Job, Priced};
use crate::trade::Trade;
use crate::{Error, Method};

const BARRIER_FITS: [(&str, BarrierFit); 2] =
    [("stretch", BarrierFit::Stretch), ("interpolation", BarrierFit::Interpolation)];

pub(super) fn price(method: Method, job: &Job<'_>) -> Result<Priced, Error> {
    let settings = &job.settings;
    let unsupported = || job.unsupported(method);
    // The three engines have methods of the same names, and no trait in common.
    macro_rules! configured {
        ($engine:ident, $own:expr) => {{
            settings.allow(&[&["type", "steps"][..], &$own].concat())?;
            let mut engine = job.tolerance.map_or_else($engine::default, $engine::with_tolerance);
            if let Some(steps) = settings.optional("steps", |field| field.count())? {
                engine = engine.steps(steps);
            }
            job.frozen.map(|valuation| engine.frozen_at(valuation)).unwrap_or(engine)
        }};
    }
    macro_rules! priced {
        ($engine:expr) => {
            match job.trade {
                Trade::Option { terms, market, model } => {
                    $engine.price(terms, market, model.diffusion().ok_or_else(unsupported)?)?
                }
                Trade::Bond { bond, model } => $engine.price_bond(bond, model)?,
                Trade::BondOption { option, model } => $engine.price_bond_option(option, model)?,
                Trade::Lookback { .. } | Trade::Basket { .. } => return Err(unsupported()),
            }
        };
    }
    let valuation = match method {
        Method::Binomial => {
            let tree = configured!(Binomial, []);
            priced!(tree)
        }
        Method::Trinomial => {
            let tree = configured!(Trinomial, ["barrier_fit"]);
            let fit = settings.optional("barrier_fit", |field| field.keyword(&BARRIER_FITS))?;
            let tree = tree.barrier_fit(fit.unwrap_or_default());
            priced!(tree)
        }
        _ => {
            let mut lattice = configured!(Ckl, ["nodes"]);
            if let Some(nodes) = settings.optional("nodes", |field| field.count())? {
                lattice = lattice.nodes(nodes);
            }
            match job.trade {
                Trade::Lookback { lookback, market, model } => {
                    let model = model.diffusion().ok_or_else(unsupported)?;
                    lattice.price_lookback(lookback, market, model)?
                }
                _ => priced!(lattice),
            }
        }
    };
    Ok(Priced::new(method, valuation))
}
