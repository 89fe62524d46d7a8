//! From a problem and settings to a price with an error estimate.

use prezzo_contracts::{Greeks, Valuation};
use prezzo_core_math::extrapolation::richardson;
use prezzo_core_math::refine::{Convergence, Refined, Refinement, Sample};
use prezzo_core_math::{Estimate, check};

use crate::mesh::{Axis, Mesh};
use crate::operator::Space;
use crate::problem::{Design, Problem, Reading};
use crate::rollback::{Level, Rollback};
use crate::settings::{Coordinate, JumpIntegral, Method, Settings, check_work};
use crate::{Error, MAX_NODES, MAX_STEPS, MIN_NODES, Solution};

/// The nodes times steps, of plain differences, past which refinement stops.
const REFINEMENT_WORK: f64 = 1.5e8;

/// The order of the error that extrapolation leaves at an exercise boundary, as observed.
const BOUNDARY_REMAINDER: f64 = 2.5;

/// The grids behind a price, for bumped prices to reuse.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub design: Design,
    sizes: Sizes,
    error: f64,
}

#[derive(Debug, Clone, Copy)]
enum Sizes {
    /// The finest level, and whether it was extrapolated with the one before.
    Refined {
        level: usize,
        is_extrapolated: bool,
    },
    ByHand {
        cells: usize,
        steps: usize,
    },
}

struct Outcome {
    finest: Level,
    reading: Reading,
    plan: Plan,
}

pub(crate) fn solve(
    problem: &dyn Problem,
    settings: &Settings,
    tolerance: f64,
    frozen: Option<&Plan>,
) -> Result<Solution, Error> {
    let (outline, method) = (problem.outline(), &settings.method);
    if method.coordinate == Coordinate::LogPrice && outline.design.grading.axis != Axis::Log {
        let reason = "must be the price under a model whose state reaches zero or below".into();
        return Err(Error::Unsupported { field: "coordinate", reason });
    }
    let solver = Solver { problem, method };
    let is_by_hand = settings.nodes.is_some() || settings.steps.is_some();
    let outcome = match frozen.filter(|plan| plan.design.suits(&outline.design, outline.underlying))
    {
        Some(plan) => solver.replay(plan)?,
        None if method.is_standard() && !is_by_hand => solver.refine(tolerance)?,
        // The user's choices may converge slowly, erratically or not at all, so their error is
        // measured against the standard method.
        None => {
            let reference = || {
                Solver { problem, method: &Method::standard(Space::Differences) }
                    .refine(0.25 * tolerance)
            };
            let (mut outcome, reference) = if is_by_hand {
                let reference = reference()?;
                (solver.by_hand(settings, &reference.finest)?, reference)
            } else {
                (solver.refine(0.75 * tolerance)?, reference()?)
            };
            outcome.plan.error =
                (outcome.reading.value - reference.reading.value).abs() + reference.plan.error;
            outcome
        }
    };
    let Outcome { finest, reading, plan } = outcome;
    // No price lies below these, so raising it to them only brings it nearer the truth.
    let least =
        if outline.exercised_below.is_some() { problem.exercised().value.max(0.0) } else { 0.0 };
    let mut valuation = Valuation::new(Estimate::new(reading.value.max(least), plan.error))
        .with_greeks(Greeks::from_grid(reading.delta, reading.gamma, reading.theta));
    if !is_by_hand || settings.tolerance.is_some() {
        valuation = valuation.held_to(tolerance);
    }
    let Level { underlyings, values, mut regions, steps, .. } = finest;
    regions.reverse();
    Ok(Solution {
        valuation: valuation.with_plan(plan),
        nodes: underlyings,
        values,
        regions,
        steps,
    })
}

struct Solver<'a> {
    problem: &'a dyn Problem,
    method: &'a Method,
}

impl Solver<'_> {
    fn on(&self, mesh: &Mesh, steps: &[usize]) -> Result<Level, Error> {
        Rollback { problem: self.problem, method: self.method, mesh, steps, wants_indicator: false }
            .run()
    }

    fn at_level(&self, design: &Design, level: usize) -> Result<Level, Error> {
        let steps: Vec<usize> = design
            .steps
            .iter()
            .map(|steps| steps << (level * self.method.step_doublings()))
            .collect();
        self.on(&design.grading.mesh(design.cells, level), &steps)
    }

    /// Whether a level is within the limits, with `budget` for its work.
    fn affords(&self, design: &Design, level: usize, budget: f64) -> bool {
        let outline = self.problem.outline();
        let nodes = design.cells as f64 * (level as f64).exp2();
        let steps = design.steps.iter().map(|&steps| steps as f64).sum::<f64>()
            * ((level * self.method.step_doublings()) as f64).exp2();
        let jumps = match (self.problem.jumps(), self.method.jump_integral) {
            (None, _) => 0.0,
            (_, JumpIntegral::Quadrature) => 40.0,
            (_, JumpIntegral::Galerkin) => {
                1.0 + 2.0 * design.even_cells as f64 / design.cells as f64
            }
        };
        let assembly =
            if self.problem.is_steady((outline.times[0], outline.times[1])) { 0.0 } else { 2.0 };
        nodes < MAX_NODES as f64
            && steps <= MAX_STEPS as f64
            && nodes * steps * (1.0 + jumps + assembly) <= budget
    }

    /// The coarsest grid, adapted to a first solution if the method says so.
    fn design(&self) -> Result<Design, Error> {
        let outline = self.problem.outline();
        let mut design = outline.design.clone();
        if !self.affords(&design, 1, 3.0 * REFINEMENT_WORK) {
            let reason =
                "holds more dates, jumps or drift than a grid can resolve within its limits".into();
            return Err(Error::Unsupported { field: "expiry", reason });
        }
        if self.method.is_adaptive {
            let (mesh, method) = (
                outline.design.grading.mesh(design.cells, 0),
                &Method::standard(self.method.space),
            );
            let pilot = Rollback {
                problem: self.problem,
                method,
                mesh: &mesh,
                steps: &design.steps,
                wants_indicator: true,
            };
            let mut errors = pilot.run()?.indicator;
            // An error matters as far as today's state can reach it, and relative to a large value.
            let today = design.grading.axis.coordinate(outline.state());
            for (error, (y, x)) in errors.iter_mut().zip(mesh.coordinates.iter().zip(&mesh.states))
            {
                *error *= (-0.125 * ((y - today) / outline.spread).powi(2)).exp() / x.max(1.0);
            }
            design.grading.adapt(&mesh, &errors);
        }
        Ok(design)
    }

    fn refine(&self, tolerance: f64) -> Result<Outcome, Error> {
        let mut design = self.design()?;
        loop {
            match self.refine_on(&design, tolerance) {
                Err(Error::Unstable { theta, steps, needed }) => {
                    let factor = 1.1 * needed as f64 / steps as f64;
                    design.steps.iter_mut().for_each(|steps| {
                        *steps = (*steps as f64 * factor).ceil().min(1e12) as usize
                    });
                    if !self.affords(&design, 1, REFINEMENT_WORK) {
                        let reason = format!(
                            "of {theta} needs more steps than the limit to be stable here; use 0.5 or more"
                        );
                        return Err(Error::Unsupported { field: "theta", reason });
                    }
                }
                refined => return Ok(conclude(refined?, design)),
            }
        }
    }

    fn refine_on(&self, design: &Design, tolerance: f64) -> Result<Refined<Level>, Error> {
        let outline = self.problem.outline();
        let remainder = outline
            .exercised_below
            .map_or(outline.remainder, |_| outline.remainder.min(BOUNDARY_REMAINDER));
        // A remainder of low order can pass for second order on three levels, but not on four.
        let levels = if remainder < 3.0 { 4 } else { 3 };
        let rules =
            Refinement::new(Convergence::algebraic(&[2.0], remainder)).with_levels(levels, 20);
        rules.run(tolerance, |level| {
            let solved = self.at_level(design, level)?;
            let Reading { value, delta, .. } = solved.reading;
            // A row's entries exceed their sum by about the square of the number of nodes.
            let roundings = (solved.values.len() as f64).powi(2) / 16.0 + solved.steps as f64;
            let rounding = f64::EPSILON
                * (roundings * value.abs() + 16.0 * (delta * outline.underlying).abs());
            let (floor, doubt) = (outline.truncation + rounding, solved.doubt);
            let is_last = !self.affords(design, level + 1, REFINEMENT_WORK);
            Ok(Sample::new(value, solved).with_floor(floor).with_doubt(doubt).last_if(is_last))
        })
    }

    /// A size that the user left out is that of the `reference`, or as many steps as are stable.
    fn by_hand(&self, settings: &Settings, reference: &Level) -> Result<Outcome, Error> {
        let cells = settings.nodes.unwrap_or(reference.values.len()) - 1;
        let mut plan =
            Plan { design: self.design()?, sizes: Sizes::ByHand { cells, steps: 0 }, error: 0.0 };
        let mut steps = settings.steps.unwrap_or(reference.steps);
        loop {
            plan.sizes = Sizes::ByHand { cells, steps };
            match self.replay(&plan) {
                Err(Error::Unstable { needed, .. }) if settings.steps.is_none() => {
                    steps = needed.saturating_add(needed / 10)
                }
                outcome => return outcome,
            }
        }
    }

    fn replay(&self, plan: &Plan) -> Result<Outcome, Error> {
        let design = &plan.design;
        let (finest, coarser) = match plan.sizes {
            Sizes::Refined { level, is_extrapolated } => (
                self.at_level(design, level)?,
                is_extrapolated.then(|| self.at_level(design, level - 1)).transpose()?,
            ),
            Sizes::ByHand { cells, steps } => {
                check::count("steps", steps, design.steps.len(), MAX_STEPS)?;
                // The quadrature keeps a row of some hundred weights for each node.
                let is_quadrature = self.problem.jumps().is_some()
                    && self.method.jump_integral == JumpIntegral::Quadrature;
                let weight = if is_quadrature { 20 } else { 1 };
                check::count("nodes", cells + 1, MIN_NODES, MAX_NODES / weight)?;
                check_work(weight * (cells + 1), steps)?;
                (self.on(&design.grading.mesh(cells, 0), &share_out(steps, &design.steps))?, None)
            }
        };
        let reading = coarser.map_or(finest.reading, |coarser| extrapolate(&coarser, &finest));
        Ok(Outcome { finest, reading, plan: plan.clone() })
    }
}

fn conclude(refined: Refined<Level>, design: Design) -> Outcome {
    let (estimate, finest) = (refined.estimate(), refined.finest());
    let (level, is_extrapolated) =
        (refined.samples().count() - 1, estimate.value() != finest.value());
    let coarser = refined.samples().nth(level - 1).filter(|_| is_extrapolated);
    let reading = coarser
        .map_or(finest.detail().reading, |coarser| extrapolate(coarser.detail(), finest.detail()));
    let plan =
        Plan { design, sizes: Sizes::Refined { level, is_extrapolated }, error: estimate.error() };
    Outcome { finest: refined.into_finest(), reading, plan }
}

fn extrapolate(coarse: &Level, fine: &Level) -> Reading {
    let limit = |part: fn(&Reading) -> f64| {
        richardson(part(&coarse.reading), part(&fine.reading), 2.0, 2.0)
    };
    let value = limit(|reading| reading.value);
    if coarse.is_exercised != fine.is_exercised {
        // Gamma jumps at the exercise boundary.
        return Reading { value, ..fine.reading };
    }
    Reading {
        value,
        delta: limit(|reading| reading.delta),
        gamma: limit(|reading| reading.gamma),
        theta: limit(|reading| reading.theta),
    }
}

/// Gives each period one of `total` steps, and the rest in proportion to `weights`.
fn share_out(total: usize, weights: &[usize]) -> Vec<usize> {
    let (spare, whole) = (
        (total - weights.len()) as u128,
        weights.iter().map(|&weight| weight as u128).sum::<u128>(),
    );
    let (mut reached, mut given) = (0, 0);
    let share = |&weight: &usize| {
        reached += weight as u128;
        let due = spare * reached / whole;
        1 + (due - std::mem::replace(&mut given, due)) as usize
    };
    weights.iter().map(share).collect()
}
