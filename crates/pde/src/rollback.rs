//! One solve on one grid, from expiry back to today.

use crate::Error;
use crate::interpolation::interpolate;
use crate::jumps::JumpTerm;
use crate::mesh::Mesh;
use crate::obstacle::{Contact, Front};
use crate::operator::Coefficients;
use crate::problem::{Leg, Problem, Reading};
use crate::settings::{Coordinate, Method};
use crate::solution::ExerciseRegion;
use crate::stepper::{Scheme, Step, Stepper};

/// At expiry an exercise boundary leaves the strike faster than any steps can follow. Extrapolation
/// leaves about this much of that, in swings over the square of the steps, and on a few levels it
/// can hide behind a remainder of the other sign. Measured on puts and calls against finer grids.
const START_ERROR: f64 = 0.004;

/// What one grid gives.
#[derive(Debug, Default)]
pub(crate) struct Level {
    pub reading: Reading,
    pub is_exercised: bool,
    /// Error at an exercise boundary that a comparison of levels may not show.
    pub doubt: f64,
    pub underlyings: Vec<f64>,
    pub values: Vec<f64>,
    /// From expiry back to today.
    pub regions: Vec<ExerciseRegion>,
    /// For each node, ∫|u − the chord between its neighbours| dt, if it was asked for.
    pub indicator: Vec<f64>,
    pub steps: usize,
}

/// A grid and the method to use on it.
pub(crate) struct Rollback<'a> {
    pub problem: &'a dyn Problem,
    pub method: &'a Method,
    pub mesh: &'a Mesh<'a>,
    /// For each period.
    pub steps: &'a [usize],
    pub wants_indicator: bool,
}

impl Rollback<'_> {
    pub fn run(&self) -> Result<Level, Error> {
        let (problem, states) = (self.problem, &self.mesh.states);
        let outline = problem.outline();
        let mut jumps = problem
            .jumps()
            .map(|model| {
                JumpTerm::new(model, self.method.jump_integral, self.mesh, &outline.design)
            })
            .transpose()?;
        let mut level = Level {
            underlyings: states
                .iter()
                .map(|&x| outline.design.origin + outline.design.unit * x)
                .collect(),
            values: vec![0.0; states.len()],
            indicator: vec![0.0; if self.wants_indicator { states.len() } else { 0 }],
            steps: self.steps.iter().sum(),
            ..Level::default()
        };
        for (sign, mut leg) in problem.legs(self.mesh, self.method.is_smooth) {
            let mut values = vec![0.0; states.len()];
            let contact = self.roll(&mut *leg, &mut values, jumps.as_mut(), &mut level)?;
            level.values.iter_mut().zip(&values).for_each(|(sum, value)| *sum += sign * value);
            if let Some(jumps) = &mut jumps {
                level.reading.theta -=
                    sign * jumps.rate_at(outline.state(), &values, leg.far_slope(), leg.nodes());
            }
            self.read(sign, &*leg, values, contact, &mut level);
        }
        if !level.is_exercised {
            level.reading.theta += problem.local_theta(&level.reading);
            if !level.regions.is_empty() && outline.exercised_below.is_some() {
                level.doubt = START_ERROR * outline.swing.min(10.0 * level.reading.value.abs())
                    / (level.steps as f64).powi(2);
            }
        }
        if level.reading.value.is_finite() { Ok(level) } else { Err(Error::overflow()) }
    }

    fn roll(
        &self,
        leg: &mut dyn Leg,
        values: &mut [f64],
        mut jumps: Option<&mut JumpTerm>,
        level: &mut Level,
    ) -> Result<Option<Contact>, Error> {
        let (problem, outline, live) = (self.problem, self.problem.outline(), leg.nodes());
        let states = &self.mesh.states[live.clone()];
        let in_logs = self.method.coordinate == Coordinate::LogPrice;
        let nodes = if in_logs { &self.mesh.coordinates[live.clone()] } else { states };
        let mut stepper = Stepper::new(self.method.space, nodes);
        let mut coefficients = Coefficients::zeros(nodes.len());
        let mut floor = vec![0.0; nodes.len()];
        let scheme = self.method.scheme(outline.is_graded);
        let is_graded = outline.is_graded && !self.method.is_conditionally_stable();
        let region = |time: f64, (lower, upper): (f64, f64)| {
            ExerciseRegion::new(
                time,
                problem.underlying(time, lower),
                problem.underlying(time, upper),
            )
        };
        let mut contact = None;
        for (index, &count) in self.steps.iter().enumerate().rev() {
            let period = (outline.times[index], outline.times[index + 1]);
            if let Some((lower, upper)) = leg.end_period(index, values) {
                level
                    .regions
                    .push(region(period.1, (self.mesh.state_at(lower), self.mesh.state_at(upper))));
            }
            let (is_steady, mut sampled_at) = (problem.is_steady(period), None);
            for step in scheme.steps(period, count, is_graded) {
                if sampled_at.is_none_or(|time| !is_steady && time != step.sampled_at) {
                    problem.coefficients(
                        step.sampled_at,
                        self.mesh,
                        live.clone(),
                        &mut coefficients,
                    )?;
                    if in_logs {
                        coefficients.take_logarithm(states);
                    }
                    stepper.set_coefficients(&coefficients, outline.is_monotone);
                    sampled_at = Some(step.sampled_at);
                    check_stability(
                        scheme,
                        &stepper,
                        (period.1 - period.0) / count as f64,
                        level.steps,
                    )?;
                }
                let slope_before = jumps.as_ref().map_or(0.0, |_| leg.far_slope());
                let edges = leg.edges(step.time);
                let source = jumps.as_mut().map(|jumps| {
                    let slope = slope_before + step.lead * (leg.far_slope() - slope_before);
                    jumps.source(
                        values,
                        (&stepper.previous, step.lead * step.growth),
                        slope,
                        live.clone(),
                    )
                });
                let obstacle = outline.exercised_below.map(|below| {
                    problem.exercise_values(step.time, states, &mut floor);
                    (&floor[..], below)
                });
                contact =
                    stepper.advance(&step, &mut values[live.clone()], edges, source, obstacle)?;
                if in_logs {
                    contact = contact.map(out_of_logs);
                }
                level.regions.extend(contact.map(|contact| region(step.time, contact.states())));
                if self.wants_indicator {
                    add_residuals(
                        &step,
                        nodes,
                        &values[live.clone()],
                        &mut level.indicator[live.clone()],
                    );
                }
            }
        }
        Ok(contact)
    }

    /// Adds a leg's value and derivatives at today's state, from the nodes on its smooth side.
    fn read(
        &self,
        sign: f64,
        leg: &dyn Leg,
        mut values: Vec<f64>,
        contact: Option<Contact>,
        level: &mut Level,
    ) {
        let (outline, states) = (self.problem.outline(), &self.mesh.states);
        let (state, mut smooth) = (outline.state(), leg.nodes());
        let Contact { lower, upper } = contact.unwrap_or_default();
        if let Some(front) = upper.filter(|front| state > front.state) {
            (smooth.start, values[front.node]) = (front.node, front.ghost);
        } else if let Some(front) = lower.filter(|front| state < front.state) {
            (smooth.end, values[front.node]) = (front.node + 1, front.ghost);
        } else if contact.is_some() && self.touches(&values) {
            // The spot may in fact lie just outside the region.
            let doubt = |front: Front| {
                let cell = 0.5 * (states[front.node + 1] - states[front.node - 1]);
                front.curvature * (0.5 * cell - (state - front.state).abs()).max(0.0).powi(2)
            };
            level.doubt = lower.into_iter().chain(upper).map(doubt).sum();
            (level.reading, level.is_exercised) = (self.problem.exercised(), true);
            return;
        }
        let [value, slope, bend] =
            interpolate::<6>(&states[smooth.clone()], &values[smooth], state);
        let unit = outline.design.unit;
        level.reading.value += sign * value;
        level.reading.delta += sign * slope / unit;
        level.reading.gamma += sign * bend / unit / unit;
    }

    /// Whether a node beside today's state is exercised. Between the outermost boundaries one
    /// need not be, if the region is in several parts.
    fn touches(&self, values: &[f64]) -> bool {
        let states = &self.mesh.states;
        let above = states.partition_point(|&x| x < self.problem.outline().state());
        let around = above.saturating_sub(2)..(above + 2).min(states.len());
        let mut floor = [0.0; 4];
        self.problem.exercise_values(0.0, &states[around.clone()], &mut floor[..around.len()]);
        values[around].iter().zip(floor).any(|(&value, floor)| value <= floor)
    }
}

fn out_of_logs(Contact { lower, upper }: Contact) -> Contact {
    let convert = |front: Front| Front {
        state: front.state.exp(),
        curvature: front.curvature * (-2.0 * front.state).exp(),
        ..front
    };
    Contact { lower: lower.map(convert), upper: upper.map(convert) }
}

/// Below θ = ½ a step is stable only if (1 − 2θ)·Δt·stiffness ≤ 2.
fn check_stability(
    scheme: Scheme,
    stepper: &Stepper,
    length: f64,
    steps: usize,
) -> Result<(), Error> {
    match scheme {
        Scheme::Theta { theta, .. } if theta < 0.5 => {
            let excess = (0.5 - theta) * length * stepper.operator.stiffness();
            if excess > 1.0 {
                return Err(Error::Unstable {
                    theta,
                    steps,
                    needed: (excess * steps as f64).ceil() as usize,
                });
            }
            Ok(())
        }
        _ => Ok(()),
    }
}

/// The jump in slope at a node, times the size of its elements, is the residual of a piecewise
/// linear solution and measures its local error.
fn add_residuals(step: &Step, nodes: &[f64], values: &[f64], indicator: &mut [f64]) {
    for ((x, u), sum) in nodes.windows(3).zip(values.windows(3)).zip(&mut indicator[1..]) {
        let chord = u[0] + (u[2] - u[0]) * (x[1] - x[0]) / (x[2] - x[0]);
        *sum += step.length * (u[1] - chord).abs();
    }
}
