//! Runs a scheme: refined to a tolerance, at sizes given by hand, or as an earlier price did.

use std::any::Any;
use std::sync::Arc;

use prezzo_contracts::ContractDate;
use prezzo_core_math::Estimate;
use prezzo_core_math::refine::{Refinement, Sample};

use crate::Error;
use crate::reading::Reading;

/// The most work in one run. The unit is about a nanosecond of a current processor.
pub(crate) const WORK_LIMIT: f64 = 6e9;

/// Refinement does not start a run that would cost more than this.
pub(crate) const REFINEMENT_BUDGET: f64 = 1e9;

/// The runs that a smaller budget than the limit must not cut short.
const LEAST_RUNS: usize = 4;

/// The most runs, which only a contract that costs next to nothing reaches.
pub(crate) const MAX_RUNS: usize = 16;

/// Refuses a run beyond the limit, naming the commonest kind of its `dates`.
pub(crate) fn within_limit(
    work: f64,
    dates: impl Iterator<Item = ContractDate>,
) -> Result<(), Error> {
    if work <= WORK_LIMIT {
        return Ok(());
    }
    let mut counts = [("dividends", 0), ("exercise", 0), ("monitoring", 0), ("expiry", 0)];
    for date in dates {
        for (count, is_kind) in
            counts.iter_mut().zip([date.dividend > 0.0, date.exercise, date.monitor])
        {
            count.1 += usize::from(is_kind);
        }
    }
    let field = counts.into_iter().max_by_key(|count| count.1).map_or("expiry", |count| count.0);
    Err(Error::unsupported(field, "needs more steps times nodes than a lattice's work limit"))
}

/// How a scheme's runs converge.
pub(crate) struct Rules {
    pub(crate) refinement: Refinement,
    /// The factor by which the work grows from one run to the next.
    pub(crate) growth: f64,
    /// The share of a first-order change between runs that may be erratic, so that no
    /// extrapolation removes it, however well the runs seem to line up.
    pub(crate) erratic: f64,
}

/// A way to price one contract at any resolution.
pub(crate) trait Scheme {
    /// Everything that fixes the resolution of a run.
    type Size: Any + Clone + Send + Sync;

    fn rules(&self) -> Rules;

    fn size(&self, level: usize) -> Self::Size;

    fn solve(&self, size: &Self::Size) -> Result<Reading, Error>;
}

/// The runs whose weighted sum was a price.
#[derive(Debug, Clone)]
pub(crate) struct Plan<Size> {
    runs: Arc<[(Size, f64)]>,
    error: f64,
}

/// A price with its derivatives, and how to repeat it.
pub(crate) struct Outcome<Size> {
    pub(crate) reading: Reading,
    /// The value of the finest run, before any extrapolation.
    pub(crate) finest: f64,
    pub(crate) plan: Plan<Size>,
}

impl<Size> Outcome<Size> {
    pub(crate) fn estimate(&self) -> Estimate {
        Estimate::new(self.reading.value, self.plan.error)
    }

    /// Adds an error that repeating the plan reports too.
    pub(crate) fn widen(&mut self, error: f64) {
        self.plan.error += error;
    }
}

/// Refines until the estimate is within `tolerance` or the next run would pass `budget`.
pub(crate) fn refine<S: Scheme>(
    scheme: &S,
    tolerance: f64,
    budget: f64,
) -> Result<Outcome<S::Size>, Error> {
    let Rules { refinement, growth, erratic } = scheme.rules();
    let mut values: Vec<f64> = Vec::new();
    let refined = refinement.run(tolerance, |level| {
        let size = scheme.size(level);
        let reading = scheme.solve(&size)?;
        values.push(reading.value);
        let changes = values.windows(2).rev().map(|pair| (pair[1] - pair[0]).abs());
        let change =
            changes.zip([1.0, 0.5]).map(|(change, share)| share * change).fold(0.0, f64::max);
        let allowed = if level + 1 < LEAST_RUNS { 0.7 * WORK_LIMIT } else { budget };
        let sample = Sample::new(reading.value, (size, reading))
            .with_floor(reading.floor)
            .with_doubt(reading.doubt + erratic * change);
        Ok::<_, Error>(sample.last_if(growth * reading.work > allowed || level + 1 == MAX_RUNS))
    })?;
    let error = refined.estimate().error();
    let (mut runs, mut reading) = (Vec::new(), Reading::default());
    for (level, sample) in refined.samples().enumerate() {
        let weight = refined.combine(|other, _| f64::from(other == level));
        if weight != 0.0 {
            runs.push((sample.detail().0.clone(), weight));
            reading = reading.plus(weight, sample.detail().1);
        }
    }
    Ok(Outcome {
        reading,
        finest: refined.finest().value(),
        plan: Plan { runs: runs.into(), error },
    })
}

/// One run at `size`. Its error is its distance from a refined price, plus the error of that.
pub(crate) fn by_hand<S: Scheme>(
    scheme: &S,
    size: S::Size,
    reference: impl FnOnce(&Reading) -> Result<Estimate, Error>,
) -> Result<Outcome<S::Size>, Error> {
    let reading = scheme.solve(&size)?;
    let reference = reference(&reading)?;
    let error = (reading.value - reference.value()).abs() + reference.error();
    Ok(Outcome { reading, finest: reading.value, plan: Plan { runs: [(size, 1.0)].into(), error } })
}

/// Makes the runs of `plan` again.
pub(crate) fn repeat<S: Scheme>(
    scheme: &S,
    plan: &Plan<S::Size>,
) -> Result<Outcome<S::Size>, Error> {
    let (mut reading, mut finest) = (Reading::default(), f64::NAN);
    for (size, weight) in plan.runs.iter() {
        let run = scheme.solve(size)?;
        (reading, finest) = (reading.plus(*weight, run), run.value);
    }
    Ok(Outcome { reading, finest, plan: plan.clone() })
}
