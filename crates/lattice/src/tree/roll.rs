//! Rolling a tree back over one period.

use std::ops::Range;

use prezzo_core_math::simd::Level;

use super::branching::Branches;
use super::layout::{Arity, Layer, overlap};
use super::period::{Frame, Period, RIM};
use super::uniform::{self, Gains};
use crate::Error;
use crate::chart::{Chart, Shape};
use crate::process::{Law, Step};
use crate::sheet::Sheet;

/// Smoothing undershoots beside a kink. Exercise waits this many steps, so as not to feed on that.
const SETTLING_STEPS: usize = 3;

/// One step of the roll.
struct Move<'a> {
    index: usize,
    law: &'a Step<'a>,
    /// Whether the law is new, or is that of the step after.
    is_new: bool,
    before: Chart<'a>,
    after: Chart<'a>,
    layer: Layer,
    /// The positions in the buffers of the nodes to be valued.
    slots: Range<usize>,
    exercises: bool,
}

impl Move<'_> {
    fn chart_moves(&self) -> bool {
        !self.before.coincides(&self.after)
    }
}

/// Steps with the same probabilities at every node.
struct Uniform {
    level: Level,
    weights: [f64; 3],
    /// The underlying at the period's first nodes, above its floor and in its unit.
    levels: Vec<f64>,
}

impl Uniform {
    fn weights(period: &Period, law: &Step, mean: f64) -> Result<[f64; 3], Error> {
        let (arity, spacing) = (period.arity, period.layer.spacing);
        let variance = (law.deviation / spacing).powi(2);
        let chances = match period.frame {
            Frame::Plain => uniform::plain_probabilities(arity, mean, law.deviation),
            Frame::Drifting => uniform::probabilities(arity, 0.0, variance),
            _ => uniform::probabilities(arity, mean / spacing, variance),
        };
        if arity == Arity::Two && (4.0 * variance - 1.0).abs() > 1e-3 {
            return Err(super::uneven_volatility());
        }
        if !chances.iter().all(|&chance| chance >= 0.0) {
            let reason = "are too few for this drift and volatility: a probability is negative";
            return Err(Error::unsupported("steps", reason));
        }
        Ok(chances.map(|chance| chance * law.discount))
    }

    fn step_back(&mut self, period: &Period, step: &Move, later: &[f64], values: &mut [f64]) {
        let gains = step.exercises.then(|| {
            let (clauses, chart) = (&period.leg.clauses, &step.before);
            let is_log = matches!(chart.shape, Shape::Log);
            if self.levels.is_empty() {
                let positions = period.nodes().map(|node| period.layer.position(node));
                self.levels = positions.map(|y| if is_log { y.exp() } else { y }).collect();
            }
            let moved = step.layer.origin - period.layer.origin;
            let (slope, intercept) = if is_log {
                (chart.unit * moved.exp(), chart.floor)
            } else {
                (chart.unit, chart.floor + chart.unit * moved)
            };
            let (levels, sign) = (&self.levels[step.slots.clone()], clauses.payoff.right().sign());
            Gains { levels, slope: sign * slope, offset: clauses.gain(intercept) }
        });
        let is_staggered = period.arity == Arity::Two && step.index % 2 == 1;
        let later = &later[step.slots.start - usize::from(!is_staggered)..];
        let values = &mut values[step.slots.clone()];
        uniform::step_back(self.level, period.arity, self.weights, later, gains, values);
    }
}

/// Steps that differ by node. Even and odd steps have one each, as their nodes may differ.
#[derive(Default)]
struct ByNode {
    states: Vec<f64>,
    branches: Vec<Branches>,
    gains: Vec<f64>,
}

impl ByNode {
    fn step_back(&mut self, period: &Period, step: &Move, later: &[f64], values: &mut [f64]) {
        let slots = step.slots.clone();
        if step.is_new || self.branches.is_empty() {
            self.branch(period, step, if step.is_new { slots.clone() } else { 0..values.len() });
        }
        let values = &mut values[slots.clone()];
        for (value, branches) in values.iter_mut().zip(&self.branches[slots.clone()]) {
            *value = branches.expectation(later);
        }
        if step.exercises {
            if step.chart_moves() || self.gains.is_empty() {
                let least = period.least();
                let spot = |node| step.before.spot(step.layer.position(node).max(least));
                self.gains =
                    period.nodes().map(|node| period.leg.clauses.gain(spot(node))).collect();
            }
            for (value, &gain) in values.iter_mut().zip(&self.gains[slots]) {
                *value = if gain > *value { gain } else { *value };
            }
        }
    }

    fn branch(&mut self, period: &Period, step: &Move, slots: Range<usize>) {
        let (all, least) = (period.nodes(), period.least());
        if self.states.is_empty() || (step.is_new && step.chart_moves()) {
            let next = period.layer_at(step.index + 1, 0.0);
            self.states =
                all.clone().map(|node| step.after.state(next.position(node).max(least))).collect();
            self.branches.resize(self.states.len(), Branches::default());
        }
        // Of the nodes that were moved up to zero, only the last is used.
        let repeats =
            self.states.iter().skip(1).take_while(|&&state| state == self.states[0]).count();
        let first = repeats.min(self.states.len() - 3);
        let states = &self.states[first..];
        let mut above = slots.start.saturating_sub(first).clamp(1, states.len() - 1);
        for slot in slots {
            let position = step.layer.position(all.start + slot as i64).max(least);
            let moments = step.law.moments(&step.before, position);
            self.branches[slot] =
                Branches::new(period.arity, moments, states, &mut above).moved(first);
        }
    }
}

/// The nodes at the start of `period` and their values, without exercise there.
pub(super) fn back(period: &Period, sheet: &Sheet) -> Result<Vec<(f64, f64)>, Error> {
    let Period { process, leg, frame, steps, .. } = *period;
    let (all, between, is_steady) = (period.nodes(), leg.between, process.is_steady());
    let slots =
        |nodes: &Range<i64>| (nodes.start - all.start) as usize..(nodes.end - all.start) as usize;
    let (mut drift, mut chart, mut base) =
        (period.drift, process.chart(period.times.1), sheet.base);
    let mut corridor = period.corridor(&chart);
    let mut later = period.last_values(sheet, &all);
    if between.monitor {
        period.knock(period.layer_at(steps, drift), corridor, &all, &all, &mut later);
    }
    let mut values = later.clone();
    let last_exercise =
        steps - if frame == Frame::Plain { 0 } else { SETTLING_STEPS.min(steps / 2) };
    let mut uniform = Uniform { level: Level::new(), weights: [0.0; 3], levels: Vec::new() };
    let mut by_node: [ByNode; 2] = Default::default();
    let mut law = process.step(period.time(0), period.time(1))?;
    let mut live = 0..0;
    for (stage, index) in
        period.stages.iter().flat_map(|it| it.steps.clone().map(move |k| (it, k))).rev()
    {
        let time = period.time(index);
        if !is_steady {
            law = process.step(time, period.time(index + 1))?;
        }
        if let Law::Gaussian { mean, .. } = law.law {
            if !is_steady || index + 1 == steps {
                uniform.weights = Uniform::weights(period, &law, mean)?;
            }
            drift = if frame == Frame::Drifting && index > 0 { drift - mean } else { 0.0 };
        }
        let (layer, after) = (period.layer_at(index, drift), chart);
        chart = process.chart(time);
        live = stage.nodes.clone();
        if between.monitor {
            if !chart.coincides(&after) {
                corridor = period.corridor(&chart);
            }
            live = overlap(&layer.inside(corridor), &live);
        }
        let exercises = between.exercise && (1..last_exercise).contains(&index);
        let (is_new, slots) = (!is_steady, slots(&live));
        let step = Move { index, law: &law, is_new, before: chart, after, layer, slots, exercises };
        match frame {
            Frame::Branching => by_node[index % 2].step_back(period, &step, &later, &mut values),
            _ => uniform.step_back(period, &step, &later, &mut values),
        }
        // A path that leaves the tree is worth as much as one on the floor.
        base *= law.discount;
        if exercises {
            base = base.max(leg.clauses.gain(chart.spot_at_floor()));
        }
        values[step.slots.start - RIM as usize..][..RIM as usize].fill(base);
        values[step.slots.end..][..RIM as usize].fill(base);
        if between.monitor {
            period.knock(layer, corridor, &(live.start - RIM..live.end + RIM), &all, &mut values);
        }
        std::mem::swap(&mut later, &mut values);
    }
    Ok(period.points(&live, &later[slots(&live)], corridor))
}
