//! The choice of method.

use prezzo_contracts::{Exercise, Warning};

use super::{Job, Priced};
use crate::Method::{self, Analytic, Ckl, FiniteDifference, FiniteElement, Fourier, MonteCarlo};
use crate::trade::Trade;
use crate::{Error, Record};

/// About the least error, as a share of the trade's size, that a simulation reaches in its work limit.
const SIMULATION_REACH: f64 = 1e-4;

/// The methods worth trying on `trade`, fastest first.
fn candidates(trade: &Trade) -> &'static [Method] {
    match trade {
        Trade::Option { terms, market, model } => {
            let expiry = terms.expiry();
            let is_continuous =
                terms.trigger().is_some_and(|trigger| trigger.monitoring().is_continuous());
            match model.diffusion() {
                None if *terms.exercise() == Exercise::American => {
                    &[Analytic, FiniteDifference, Fourier]
                }
                None => &[Analytic, Fourier, FiniteDifference, MonteCarlo],
                Some(_) if *terms.exercise() == Exercise::American => {
                    &[Analytic, FiniteDifference, Ckl]
                }
                Some(model)
                    if !is_continuous
                        && model.exact_step(market, 0.0, expiry, expiry).is_some() =>
                {
                    &[Analytic, Ckl, FiniteDifference, MonteCarlo]
                }
                Some(_) => &[Analytic, FiniteDifference, Ckl, MonteCarlo],
            }
        }
        Trade::Lookback { .. } => &[Analytic, Ckl, MonteCarlo],
        Trade::Basket { .. } => &[Analytic, Fourier, FiniteElement, MonteCarlo],
        Trade::Bond { .. } | Trade::BondOption { .. } => &[Analytic, FiniteDifference, Ckl],
    }
}

fn misses_tolerance(priced: &Priced) -> bool {
    priced
        .valuation
        .warnings()
        .iter()
        .any(|warning| matches!(warning, Warning::ToleranceNotMet { .. }))
}

/// Prices by the first method that accepts the trade. If that misses the tolerance by more than
/// rounding explains, one more method is tried, and the better price is kept.
pub(crate) fn price(job: &Job<'_>) -> Result<Priced, Error> {
    let (mut best, mut refusals): (Option<Priced>, _) = (None, Vec::new());
    for &method in candidates(job.trade) {
        let is_fine = |best: &Priced| best.valuation.error() < SIMULATION_REACH * job.trade.size();
        if method == MonteCarlo && best.as_ref().is_some_and(is_fine) {
            break;
        }
        match (super::price(method, job), best.take()) {
            (Ok(second), Some(first)) => {
                return Ok(if second.valuation.error() < first.valuation.error() {
                    second
                } else {
                    first
                });
            }
            (Ok(first), None)
                if misses_tolerance(&first)
                    && first.valuation.error() > 1e-12 * job.trade.size() =>
            {
                best = Some(first);
            }
            (Ok(first), None) => return Ok(first),
            (Err(error @ Error::Invalid { .. }), None) => return Err(error),
            (Err(error), first) => {
                best = first;
                if error.field() != Some("method.type") {
                    refusals.push((method, error));
                }
            }
        }
    }
    best.ok_or_else(|| no_method(job.trade, refusals))
}

/// The refusal of the first method that came near. Formulas refuse most trades, so theirs says least.
fn no_method(trade: &Trade, refusals: Vec<(Method, Error)>) -> Error {
    match refusals.into_iter().min_by_key(|(method, _)| *method == Analytic) {
        Some((_, Error::Unsupported { field, reason })) => {
            Error::unsupported(field, format!("{reason}; no method can price this trade"))
        }
        Some((_, other)) => other,
        None => Error::unsupported("model.type", format!("has no method for {}", trade.describe())),
    }
}

/// Whether `method` prices the trade, found by as rough a run as it allows.
fn accepts(method: Method, job: &Job<'_>) -> bool {
    let mut settings = Record::default();
    if method == MonteCarlo {
        settings = settings.with("paths", 64).with("steps", 2);
    }
    let (settings, tolerance) = (job.settings.holding("method", &settings), Some(job.trade.size()));
    super::price(method, &Job { settings, tolerance, progress: None, ..*job }).is_ok()
}

/// Adds to `method`'s refusal the methods that do price the trade.
pub(crate) fn with_alternatives(error: Error, method: Method, job: &Job<'_>) -> Error {
    let Error::Unsupported { field, reason } = error else { return error };
    let works =
        |&&other: &&Method| other != method && !other.is_approximation() && accepts(other, job);
    let names: Vec<&str> = Method::ALL.iter().filter(works).map(|other| other.name()).collect();
    let advice = if names.is_empty() {
        "no method can".into()
    } else {
        format!("methods that can: {}", names.join(", "))
    };
    let culprit = if field == "method.type" {
        String::new()
    } else {
        format!(", so method {method} cannot price this trade")
    };
    Error::unsupported(field, format!("{reason}{culprit}; {advice}"))
}
