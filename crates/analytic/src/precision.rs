//! The tolerance of an engine, and the depth of refinement at which it may be frozen.

use prezzo_contracts::Valuation;
use prezzo_core_math::check;
use prezzo_core_math::refine::Refinement;

use crate::Error;

/// The default tolerance, as a share of the contract's size.
const RELATIVE_TOLERANCE: f64 = 1e-6;

/// The plan of a valuation: how many levels of refinement it took.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Levels(pub usize);

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Precision {
    tolerance: Option<f64>,
    frozen: Option<Levels>,
}

impl Precision {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), frozen: None }
    }

    pub fn frozen_at(self, valuation: &Valuation) -> Self {
        Self { frozen: valuation.plan().copied().filter(|&Levels(levels)| levels > 0), ..self }
    }

    /// The tolerance asked for, or the default for a contract of `size`.
    pub fn tolerance(self, size: f64) -> Result<f64, Error> {
        let default = (RELATIVE_TOLERANCE * size).max(f64::MIN_POSITIVE);
        Ok(check::positive("tolerance", self.tolerance.unwrap_or(default))?)
    }

    pub fn frozen_levels(self) -> Option<usize> {
        self.frozen.map(|Levels(levels)| levels)
    }

    /// `rules`, held to the frozen number of levels if there is one.
    pub fn rules(self, rules: Refinement) -> Refinement {
        self.frozen.map_or(rules, |Levels(levels)| rules.with_levels(levels, levels))
    }
}
