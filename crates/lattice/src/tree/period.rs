//! One period between contract dates: its nodes, and how they meet its ends and its barriers.

use std::ops::Range;

use super::layout::{Arity, Layer, ON_NODE, hull, overlap};
use super::transfer;
use crate::Error;
use crate::chart::Chart;
use crate::events::Events;
use crate::problem::Leg;
use crate::process::{Law, Process, Window};
use crate::sheet::Sheet;

/// The most nodes on one date.
const MAX_LAYER: i64 = 1_000_000;

/// The nodes next to a barrier, or to the end of the coordinate, that are treated apart.
pub(super) const RIM: i64 = 3;

/// The nodes from zero within which a kink is as good as not smoothed.
const ROUGH_NODES: f64 = 3.0;

/// How the probabilities of a period arise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Frame {
    /// The textbook formulas, on a payoff that is not smoothed.
    Plain,
    /// A Gaussian law, on nodes that move with its mean: no drift can make them negative.
    Drifting,
    /// A Gaussian law, on nodes that stand still beside a barrier.
    Fixed,
    /// Any other law, node by node.
    Branching,
}

/// A run of steps over which the same nodes are kept.
pub(super) struct Stage {
    pub(super) steps: Range<usize>,
    pub(super) nodes: Range<i64>,
}

/// One period of one leg.
pub(super) struct Period<'a> {
    pub(super) process: &'a dyn Process,
    pub(super) leg: &'a Leg,
    pub(super) arity: Arity,
    pub(super) frame: Frame,
    pub(super) times: Window,
    pub(super) steps: usize,
    /// The nodes at the start.
    pub(super) layer: Layer,
    /// How far a drifting frame has moved by the end.
    pub(super) drift: f64,
    pub(super) stages: Vec<Stage>,
}

impl Period<'_> {
    pub(super) fn time(&self, step: usize) -> f64 {
        self.times.0 + (self.times.1 - self.times.0) * (step as f64 / self.steps as f64)
    }

    /// The nodes of a step. Those of a binomial tree lie between those of the step before.
    pub(super) fn layer_at(&self, step: usize, drift: f64) -> Layer {
        let is_staggered = self.arity == Arity::Two && step % 2 == 1;
        self.layer.moved(drift + if is_staggered { 0.5 * self.layer.spacing } else { 0.0 })
    }

    /// Every node that the period uses.
    pub(super) fn nodes(&self) -> Range<i64> {
        let all = self.stages.iter().map(|stage| stage.nodes.clone()).reduce(hull);
        all.map_or(0..0, |all| all.start - RIM - 1..all.end + RIM + 1)
    }

    /// The cost of rolling back.
    pub(super) fn work(&self) -> f64 {
        let count = |nodes: &Range<i64>| (nodes.end - nodes.start) as f64;
        if count(&self.nodes()) > MAX_LAYER as f64 {
            return f64::INFINITY;
        }
        let is_steady = self.process.is_steady();
        let (per_step, per_node) = match self.frame {
            Frame::Branching if !is_steady => (5e3, 100.0),
            Frame::Branching => (40.0, if self.leg.between.exercise { 4.0 } else { 2.0 }),
            _ => (if is_steady { 40.0 } else { 150.0 }, 0.2),
        };
        let rolling = (self.stages.iter())
            .map(|stage| stage.steps.len() as f64 * (per_step + per_node * count(&stage.nodes)));
        let setup = if self.frame == Frame::Branching { 1500.0 } else { 150.0 };
        rolling.sum::<f64>() + setup * count(&self.nodes())
    }

    /// The erratic error of continuous barriers, for a contract of this `scale` whose coordinate
    /// has this `deviation` over its life. It is of third order in the spacing, and of second
    /// order where the payoff jumps at a barrier that falls between layers.
    pub(super) fn barrier_doubt(&self, deviation: f64, scale: f64) -> f64 {
        let (clauses, coarseness) = (&self.leg.clauses, self.layer.spacing / deviation);
        let (lower, upper) = self.corridor(&self.process.chart(self.times.1));
        let layers_per_spacing = if self.arity == Arity::Two { 2.0 } else { 1.0 };
        let doubt = |(level, barrier): (Option<f64>, f64)| {
            let layers = layers_per_spacing * self.layer.locate(barrier);
            let is_between = (layers - layers.round()).abs() > 1e-6;
            let level = level.filter(|_| barrier.is_finite())?;
            let jump = if is_between { clauses.jump_at(level) } else { 0.0 };
            Some(
                coarseness.powi(2)
                    * (0.02 * jump + 0.005 * scale * deviation.min(1.0) * coarseness),
            )
        };
        [(clauses.lower, lower), (clauses.upper, upper)].into_iter().filter_map(doubt).sum()
    }

    /// The erratic error of a strike within a few nodes of zero at the end of the period. The
    /// payoff is not smoothed there, and the density may be singular.
    pub(super) fn strike_doubt(&self) -> Result<f64, Error> {
        let (chart, payoff) = (self.process.chart(self.times.1), self.leg.clauses.payoff);
        let (strike, spacing) = (chart.coordinate(payoff.strike()), self.layer.spacing);
        if !(chart.is_half_line() && strike > 0.0 && strike.is_finite()) {
            return Ok(0.0);
        }
        let step = self.process.step(0.0, self.times.1)?;
        let Law::Bessel(law) = step.law else { return Ok(0.0) };
        let start = self.process.start();
        let discount = step.discount * (-law.duration * start * start).exp();
        let cell = spacing * law.density(start, strike.max(spacing));
        // A strike below the first node misprices all paths between the two, where the density
        // may rise as 1/y.
        let mass = (cell * (0.25 + 1.5 * (spacing / strike).ln().max(0.0))).min(1.0);
        let across_a_cell = (payoff.strike() - chart.spot((strike - spacing).max(0.0))).abs();
        let nearness = (ROUGH_NODES * spacing / strike).min(1.0).powi(4);
        Ok(discount * mass * nearness * payoff.payout().unwrap_or(across_a_cell))
    }

    /// The values at the end of the period.
    pub(super) fn last_values(&self, sheet: &Sheet, nodes: &Range<i64>) -> Vec<f64> {
        let (layer, chart) =
            (self.layer_at(self.steps, self.drift), self.process.chart(self.times.1));
        if self.frame == Frame::Plain {
            let paid = |node| self.leg.clauses.payoff.at(chart.spot(layer.position(node)));
            return nodes.clone().map(paid).collect();
        }
        let mut values = transfer::smoothed(sheet, layer, nodes);
        if chart.is_half_line() {
            // The kernel must not reach across zero. Much of the mass may sit on it, where a
            // panel follows a fractional power worst, so it takes the exact value.
            for (node, value) in nodes.clone().zip(&mut values) {
                let y = layer.position(node);
                if y < (RIM as f64 - ON_NODE) * layer.spacing {
                    *value = if y > 0.0 { sheet.at(y) } else { sheet.base };
                }
            }
        }
        values
    }

    /// The lowest coordinate there is.
    pub(super) fn least(&self) -> f64 {
        if self.process.limits().0 == 0.0 { 0.0 } else { f64::NEG_INFINITY }
    }

    pub(super) fn corridor(&self, chart: &Chart) -> Window {
        if self.leg.between.monitor {
            self.leg.clauses.corridor(chart)
        } else {
            (f64::NEG_INFINITY, f64::INFINITY)
        }
    }

    /// Pays the rebate at those of `nodes` that are on or past a barrier. Where a barrier falls
    /// between layers, the node whose branch would cross it takes its value from the parabola
    /// through the rebate on the barrier and the next two nodes.
    pub(super) fn knock(
        &self,
        layer: Layer,
        corridor: Window,
        nodes: &Range<i64>,
        all: &Range<i64>,
        values: &mut [f64],
    ) {
        let (rebate, inside) = (self.leg.clauses.rebate, layer.inside(corridor));
        let slot = |node: i64| (node - all.start) as usize;
        for dead in [nodes.start..inside.start, inside.end..nodes.end] {
            let dead = overlap(&overlap(&dead, nodes), all);
            values[slot(dead.start)..slot(dead.end)].fill(rebate);
        }
        let branch = if self.arity == Arity::Two { 0.5 } else { 1.0 };
        let usable = overlap(&overlap(&inside, nodes), all);
        for (node, inward, barrier) in
            [(inside.start, 1, corridor.0), (inside.end - 1, -1, corridor.1)]
        {
            let gap = (layer.locate(barrier) - node as f64).abs();
            if gap < branch - ON_NODE
                && usable.contains(&node)
                && usable.contains(&(node + 2 * inward))
            {
                let excess = |distance: i64| values[slot(node + distance * inward)] - rebate;
                values[slot(node)] =
                    rebate + gap * (2.0 * excess(1) / (1.0 + gap) - excess(2) / (2.0 + gap));
            }
        }
    }

    /// The first layer as points to interpolate, with the ends of the coordinate among them.
    pub(super) fn points(
        &self,
        nodes: &Range<i64>,
        values: &[f64],
        corridor: Window,
    ) -> Vec<(f64, f64)> {
        let (spacing, least, rebate) = (self.layer.spacing, self.least(), self.leg.clauses.rebate);
        // Two points much closer than the rest would magnify their errors.
        let is_clear = |y: f64| {
            let room = (y - corridor.0).min(corridor.1 - y);
            room > 0.3 * spacing
                && (y <= least || y - least > 0.3 * spacing)
                && y + spacing > least + ON_NODE * spacing
        };
        let layer = nodes.clone().map(|node| self.layer.position(node)).zip(values.iter().copied());
        let inner = layer.filter(|&(y, _)| is_clear(y)).map(|(y, value)| (y.max(least), value));
        let ends = (self.layer.position(nodes.start - 2), self.layer.position(nodes.end + 1));
        let lower = (corridor.0 > ends.0.max(least)).then_some((corridor.0, rebate));
        let upper = (corridor.1 < ends.1).then_some((corridor.1, rebate));
        lower.into_iter().chain(inner).chain(upper).collect()
    }
}
