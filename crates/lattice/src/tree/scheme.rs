//! How a tree is laid over a contract's dates, and how it refines itself.

use std::sync::Arc;

use prezzo_contracts::ContractDate;
use prezzo_core_math::refine::{Convergence, Refinement};

use super::layout::{Arity, Layer, hull};
use super::period::{Frame, Period, Stage};
use super::{BarrierFit, roll, transfer};
use crate::Error;
use crate::chart::Shape;
use crate::course::{self, Course, Edge, Stop};
use crate::driver::{self, MAX_RUNS, Rules, Scheme, WORK_LIMIT};
use crate::events::Events;
use crate::problem::{Leg, Problem};
use crate::process::{Law, Window};
use crate::reading::Reading;
use crate::sheet::Sheet;

/// The steps of the first run, across the whole life and in each period.
const FIRST_STEPS: f64 = 24.0;
const FIRST_STEPS_PER_PERIOD: f64 = 3.0;

/// The same in the time that mean reversion takes. On longer steps the paths all stay within a
/// node or two, and runs agree without having seen the tails.
const FIRST_STEPS_PER_REVERSION: f64 = 2.0;

/// A binomial step loses the square of its drift from its variance. Past this drift, in
/// deviations, the loss no longer halves with the step.
const MOST_BINOMIAL_DRIFT: f64 = 0.35;

/// The stages across the whole life. The nodes are trimmed to the paths once in each.
const STAGES: f64 = 16.0;

/// Nodes further from the forward than this many standard deviations are left out.
const DEVIATIONS: f64 = 7.8;

/// A stretched tree's spacing is at least this many deviations, which leaves the middle branch a
/// third of the probability.
const LEAST_STRETCH: f64 = 1.224_744_871_391_589;

/// The nodes from which the Greeks are read beside an exercise boundary. More would magnify noise.
const HELD_STENCIL: usize = 4;

/// The fewest spacings between two barriers.
const LEAST_CORRIDOR: f64 = 5.0;

/// A period whose paths are this many of its deviations apart is too short to have a tree.
const MAX_BREADTH: f64 = 2e4;

/// The steps of one period, and the spacings that are fitted to its barriers, if any.
#[derive(Debug, Clone, Copy)]
struct Cut {
    steps: usize,
    cells: usize,
}

/// The resolution of a run.
#[derive(Debug, Clone)]
pub(crate) struct Size {
    /// For each leg and period.
    cuts: Arc<[Vec<Cut>]>,
    doublings: usize,
    is_plain: bool,
}

#[derive(Clone)]
pub(super) struct Tree<'a> {
    problem: &'a Problem<'a>,
    arity: Arity,
    /// Whether there is a continuous barrier, and whether the spacing is stretched to it.
    is_monitored: bool,
    stretches: bool,
    is_gaussian: bool,
    /// For each leg, with the knots of the process.
    dates: Vec<Vec<ContractDate>>,
    first: Arc<[Vec<Cut>]>,
}

fn spans(dates: &[ContractDate]) -> impl Iterator<Item = Window> + '_ {
    dates.iter().scan(0.0, |from, date| Some((std::mem::replace(from, date.time), date.time)))
}

impl<'a> Tree<'a> {
    pub(super) fn new(problem: &'a Problem, arity: Arity, fit: BarrierFit) -> Result<Self, Error> {
        let (process, expiry) = (problem.process, problem.expiry);
        if arity == Arity::Two && !problem.has_level_volatility {
            return Err(super::uneven_volatility());
        }
        let is_monitored = problem.legs.iter().any(|leg| leg.between.monitor);
        let stands_still = [0.5, 1.0]
            .iter()
            .all(|share| process.chart(0.0).coincides(&process.chart(share * expiry)));
        let dates = |leg: &Leg| course::with_knots(&leg.dates, process.knots(), leg.between);
        let mut tree = Self {
            problem,
            arity,
            is_monitored,
            stretches: is_monitored && stands_still && fit == BarrierFit::Stretch,
            is_gaussian: matches!(process.step(0.0, expiry)?.law, Law::Gaussian { .. }),
            dates: problem.legs.iter().map(dates).collect(),
            first: Arc::default(),
        };
        tree.first = tree.cuts(|leg, times| {
            let share = (times.1 - times.0) / expiry;
            let steps = (FIRST_STEPS * share)
                .max(FIRST_STEPS_PER_PERIOD)
                .max(FIRST_STEPS_PER_REVERSION * process.reversion() * (times.1 - times.0));
            Ok(steps.max(tree.steps_for_barriers(leg, times, 16.0)?))
        })?;
        Ok(tree)
    }

    /// The size with about `steps` steps, shared among the periods.
    pub(super) fn size_by_hand(&self, steps: usize) -> Result<Size, Error> {
        let Problem { process, expiry, ref legs, .. } = *self.problem;
        let cuts = self.cuts(|leg, times| {
            let share = (steps as f64 * (times.1 - times.0) / expiry).round().max(1.0);
            if share < self.steps_for_barriers(leg, times, 0.0)? {
                return Err(Error::unsupported(
                    "steps",
                    "are too few to put nodes between the barriers",
                ));
            }
            Ok(share)
        })?;
        let (chart, clauses) = (process.chart(0.0), legs[0].clauses);
        let is_plain = matches!(chart.shape, Shape::Log)
            && chart.floor == 0.0
            && legs.len() == 1
            && clauses.lower.or(clauses.upper).is_none()
            && matches!(self.dates[0][..], [date] if date.dividend == 0.0);
        Ok(Size { cuts, doublings: 0, is_plain })
    }

    /// The steps that put enough nodes between a leg's continuous barriers, and make the variance
    /// of a step `dominance` times its squared drift.
    fn steps_for_barriers(
        &self,
        leg: &Leg,
        (from, to): Window,
        dominance: f64,
    ) -> Result<f64, Error> {
        let process = self.problem.process;
        let deviation = process.spread(from, to)?;
        if !leg.between.monitor || deviation == 0.0 {
            return Ok(0.0);
        }
        let (before, after) =
            (leg.clauses.corridor(&process.chart(from)), leg.clauses.corridor(&process.chart(to)));
        let width = (before.1 - before.0).min(after.1 - after.0);
        let drift = process.step(from, to)?.centres(process.start()).0 - process.start();
        let moves = [after.0 - before.0, after.1 - before.1]
            .map(|it| if it.is_finite() { it } else { 0.0 });
        let speed = drift.abs() + moves[0].abs().max(moves[1].abs());
        let for_corridor = (LEAST_CORRIDOR * self.arity.spacing() * deviation / width).powi(2);
        Ok(for_corridor.max(dominance * (speed / deviation).powi(2)))
    }

    /// The barrier that a layer is put on, and the distance that is a whole number of spacings.
    fn barrier_span(&self, leg: &Leg, time: f64) -> Option<(f64, f64)> {
        let process = self.problem.process;
        let (lower, upper) = leg.clauses.corridor(&process.chart(time));
        let jump = |level: Option<f64>| level.map(|level| leg.clauses.jump_at(level));
        match (lower.is_finite(), upper.is_finite()) {
            _ if !leg.between.monitor => None,
            (true, true) if jump(leg.clauses.upper) > jump(leg.clauses.lower) => {
                Some((upper, upper - lower))
            }
            (true, true) => Some((lower, upper - lower)),
            (true, false) => Some((lower, process.start() - lower)),
            (false, true) => Some((upper, upper - process.start())),
            (false, false) => None,
        }
    }

    fn cuts(
        &self,
        steps: impl Fn(&Leg, Window) -> Result<f64, Error>,
    ) -> Result<Arc<[Vec<Cut>]>, Error> {
        let cut = |leg: &Leg, times: Window| {
            let steps = (steps(leg, times)? - 1e-9).ceil().min(WORK_LIMIT);
            let least =
                LEAST_STRETCH * self.problem.process.spread(times.0, times.1)? / steps.sqrt();
            let span = self.barrier_span(leg, times.0).filter(|_| self.stretches);
            // A spot within a spacing or two of its barrier is interpolated instead.
            let cells = span.map_or(0.0, |(_, span)| (span / least).min(WORK_LIMIT)) as usize;
            Ok(Cut { steps: steps as usize, cells: if cells < 2 { 0 } else { cells } })
        };
        (self.problem.legs.iter().zip(&self.dates))
            .map(|(leg, dates)| spans(dates).map(|times| cut(leg, times)).collect())
            .collect()
    }

    /// The layer at the start of a period.
    fn layer(
        &self,
        leg: &Leg,
        times: Window,
        cut: Cut,
        reaches_zero: bool,
    ) -> Result<Layer, Error> {
        let process = self.problem.process;
        let step = (times.0, times.0 + (times.1 - times.0) / cut.steps as f64);
        let spacing = self.arity.spacing() * process.spread(step.0, step.1)?;
        Ok(match self.barrier_span(leg, times.0) {
            Some((barrier, span)) if cut.cells > 0 => {
                Layer { origin: barrier, spacing: span / cut.cells as f64 }
            }
            Some((barrier, _)) if (barrier - process.start()).abs() < 1e6 * spacing => {
                Layer { origin: barrier, spacing }
            }
            _ => Layer { origin: if reaches_zero { 0.0 } else { process.start() }, spacing },
        })
    }

    fn solve_leg(
        &self,
        leg: &Leg,
        dates: &[ContractDate],
        cuts: &[Cut],
        is_plain: bool,
    ) -> Result<Reading, Error> {
        let Problem { process, expiry, scale, .. } = *self.problem;
        let stage_counts: Vec<usize> = (spans(dates).zip(cuts))
            .map(|((from, to), cut)| {
                ((STAGES * (to - from) / expiry).ceil() as usize).clamp(1, cut.steps)
            })
            .collect();
        let mut stage_dates = Vec::new();
        for (((from, to), cut), (&count, &date)) in
            spans(dates).zip(cuts).zip(stage_counts.iter().zip(dates))
        {
            let time = |stage: usize| {
                from + (to - from) * (stage * cut.steps / count) as f64 / cut.steps as f64
            };
            stage_dates
                .extend((1..count).map(|stage| course::at(leg.between, time(stage))).chain([date]));
        }
        let margin = 4.0 * self.layer(leg, (0.0, dates[0].time), cuts[0], false)?.spacing;
        let margin = margin.max(1e-4 * process.spread(0.0, expiry)?);
        let course =
            Course::new(process, &leg.clauses, &stage_dates, Edge::Absorbing, DEVIATIONS, |_| {
                margin
            })?;
        let is_instant = |stop: &Stop| stop.breadth() >= MAX_BREADTH * course.laws[stop.law].widest;

        let frame = match (self.is_gaussian, leg.between.monitor) {
            _ if is_plain => Frame::Plain,
            (true, false) => Frame::Drifting,
            (true, true) => Frame::Fixed,
            (false, _) => Frame::Branching,
        };
        let (mut periods, mut rest, mut work) = (Vec::new(), &course.stops[..], 0.0);
        for ((times, &cut), &count) in spans(dates).zip(cuts).zip(&stage_counts) {
            let stops;
            (stops, rest) = rest.split_at(count);
            if stops.iter().all(is_instant) {
                if (leg.between.exercise || leg.between.monitor)
                    && times.1 - times.0 > 1e-6 * expiry
                {
                    return Err(Error::unsupported(
                        "volatility",
                        "must not vanish for part of a tree's life",
                    ));
                }
                periods.push((stops, None));
                continue;
            }
            let reaches_zero =
                stops[0].date.chart.is_half_line() && stops[count - 1].date.arrivals.0 <= 0.0;
            let layer = self.layer(leg, times, cut, reaches_zero)?;
            let mut drift = 0.0;
            let stage = |(index, stop): (usize, &Stop)| {
                let before = layer.moved(drift).around(stop.departures);
                if let (Frame::Drifting, &Law::Gaussian { mean, .. }) =
                    (frame, &course.laws[stop.law].law)
                {
                    drift += mean;
                }
                let nodes = hull(before, layer.moved(drift).around(stop.date.arrivals));
                Stage { steps: index * cut.steps / count..(index + 1) * cut.steps / count, nodes }
            };
            let stages = stops.iter().enumerate().map(stage).collect();
            let (arity, steps) = (self.arity, cut.steps);
            let period = Period { process, leg, arity, frame, times, steps, layer, drift, stages };
            work += period.work();
            periods.push((stops, Some(period)));
        }
        driver::within_limit(work, dates.iter().copied())?;

        let last_spacing =
            periods.iter().rev().find_map(|(_, period)| Some(period.as_ref()?.layer.spacing));
        let mut sheet = Sheet::spanning(course.ends, 4.0 * last_spacing.unwrap_or(0.0));
        leg.clauses.pay(&process.chart(expiry), &mut sheet);
        let mut points = Vec::new();
        for (index, (stops, period)) in periods.iter().enumerate().rev() {
            leg.clauses.apply(&stops[stops.len() - 1].date, &mut sheet);
            let mut laws = stops.iter().rev().map(|stop| &course.laws[stop.law]);
            let Some(period) = period else {
                laws.by_ref().for_each(|law| law.shift_back(&mut sheet));
                let near = (-3..=3).map(|k| process.start() + 0.25 * margin * f64::from(k));
                points =
                    near.filter(|&y| y >= process.limits().0).map(|y| (y, sheet.at(y))).collect();
                continue;
            };
            points = roll::back(period, &sheet)?;
            if index > 0 {
                let base = match points.first() {
                    Some(&(0.0, at_zero)) if stops[0].date.chart.is_half_line() => at_zero,
                    _ => laws.fold(sheet.base, |base, law| base * law.discount),
                };
                sheet = transfer::interpolated(&points, base);
            }
        }
        let lengths =
            course::periods(dates).zip(cuts).map(|(period, cut)| period / cut.steps as f64);
        let longest = lengths.fold(0.0, f64::max);
        let mut reading = self.read(leg, &points, longest);
        let deviation = process.spread(0.0, expiry)?;
        if leg.between.exercise {
            // Where exercise gains little, its first-order error can cancel the second-order one.
            reading.doubt += 0.1 * scale * deviation.min(1.0) * (longest / expiry).powi(2);
        }
        let trees = periods.iter().filter_map(|(_, period)| period.as_ref());
        reading.doubt +=
            trees.map(|period| period.barrier_doubt(deviation, scale)).fold(0.0, f64::max);
        for ((_, period), date) in periods.iter().zip(dates) {
            if let Some(period) = period.as_ref().filter(|_| date.exercise || date.time == expiry) {
                reading.doubt += period.strike_doubt()?;
            }
        }
        let steps = cuts.iter().map(|cut| cut.steps as f64).sum::<f64>();
        reading.floor += scale * (course.floor(DEVIATIONS, is_instant) + steps * f64::EPSILON);
        Ok(Reading { work, ..reading })
    }

    /// Whether the drift outruns the branches of a binomial tree, anywhere along the forward.
    fn outruns_branches(&self, dates: &[ContractDate], cuts: &[Cut]) -> Result<bool, Error> {
        if self.arity == Arity::Three || self.is_gaussian {
            return Ok(false);
        }
        let process = self.problem.process;
        let mut centre = process.start();
        for ((from, to), cut) in spans(dates).zip(cuts) {
            let end = from + (to - from) / cut.steps as f64;
            let (step, last) =
                (process.step(from, end)?, process.step(from, to)?.centres(centre).0);
            let most = MOST_BINOMIAL_DRIFT * process.spread(from, end)?;
            // Within a few nodes of zero the drift is of the order of a node on any step.
            let outruns = |y: f64| {
                y - process.limits().0 > 20.0 * most && (step.centres(y).0 - y).abs() > most
            };
            if outruns(centre) || outruns(last) {
                return Ok(true);
            }
            centre = last;
        }
        Ok(false)
    }

    /// The reading from today's `points`, in a tree whose longest step is `step`.
    fn read(&self, leg: &Leg, points: &[(f64, f64)], step: f64) -> Reading {
        let (start, chart) = (self.problem.process.start(), self.problem.process.chart(0.0));
        let nearest = points.partition_point(|point| point.0 < start);
        let near = transfer::stencil(points, nearest);
        let mut reading = Reading::on_chart(near, &chart, start);
        // The value depends on where the exercise boundary falls between nodes, by a share of what
        // exercise gains over a step: a large one when the spot is within a few nodes of it.
        if leg.between.exercise {
            let exercises = |&(y, value): &(f64, f64)| leg.clauses.gain(chart.spot(y)) > value;
            let is_near = near.iter().any(exercises) && !near.iter().all(exercises);
            reading.doubt = if is_near { 0.5 } else { 0.05 } * self.problem.carry * step;
            // Gamma jumps at the boundary, so the derivatives come from the held side alone.
            let around = &points[nearest.saturating_sub(2 * HELD_STENCIL)..];
            let distance =
                |run: &[(f64, f64)]| (run[0].0 + run[HELD_STENCIL - 1].0 - 2.0 * start).abs();
            let held = (around.windows(HELD_STENCIL).take(3 * HELD_STENCIL))
                .filter(|run| is_near && !run.iter().any(exercises))
                .min_by(|a, b| distance(a).total_cmp(&distance(b)));
            if let Some(held) = held {
                let Reading { delta, gamma, .. } = Reading::on_chart(held, &chart, start);
                (reading.delta, reading.gamma) = (delta, gamma);
            }
        }
        reading
    }
}

impl Scheme for Tree<'_> {
    type Size = Size;

    fn rules(&self) -> Rules {
        let is_smooth =
            self.is_gaussian && !self.problem.is_american && (self.stretches || !self.is_monitored);
        let (convergence, erratic) = match (is_smooth, self.arity) {
            (true, Arity::Three) if !self.is_monitored => (Convergence::algebraic(&[], 2.0), 0.0),
            (true, _) => (Convergence::algebraic(&[1.0], 1.5), 0.0),
            (false, _) if self.is_gaussian => (Convergence::algebraic(&[1.0], 1.0), 0.5),
            // Branches skip nodes, and meet the end of the coordinate, differently in each run.
            (false, _) => (Convergence::algebraic(&[1.0], 1.0), 1.5),
        };
        let refinement = Refinement::new(convergence).with_safety(2.0).with_levels(4, MAX_RUNS);
        // Four times the steps halve the spacing, which keeps the stretch as it is.
        if self.stretches {
            Rules { refinement: refinement.with_ratio(4.0), growth: 8.0, erratic: 0.1 * erratic }
        } else {
            Rules { refinement, growth: 3.0, erratic }
        }
    }

    fn size(&self, level: usize) -> Size {
        let doublings = if self.stretches { 2 * level } else { level };
        Size { cuts: Arc::clone(&self.first), doublings, is_plain: false }
    }

    fn solve(&self, size: &Size) -> Result<Reading, Error> {
        let fits = size.cuts.iter().map(Vec::len).eq(self.dates.iter().map(Vec::len));
        let all_cuts = if fits { &size.cuts } else { &self.first };
        let mut sum = Reading::default();
        for ((leg, dates), cuts) in self.problem.legs.iter().zip(&self.dates).zip(all_cuts.iter()) {
            let refined = |cut: &Cut| Cut {
                steps: cut.steps << size.doublings,
                cells: cut.cells << (size.doublings / 2),
            };
            let cuts: Vec<Cut> = cuts.iter().map(refined).collect();
            let mut reading = self.solve_leg(leg, dates, &cuts, size.is_plain && fits)?;
            if self.outruns_branches(dates, &cuts)? {
                // A third branch holds the variance, and so measures what two leave out.
                let wider = Self { arity: Arity::Three, ..self.clone() };
                let check = wider.solve_leg(leg, dates, &cuts, false)?;
                reading.doubt += 2.0 * (check.value - reading.value).abs();
                reading.work += check.work;
            }
            sum = sum.plus(leg.weight, reading);
        }
        Ok(sum)
    }
}
