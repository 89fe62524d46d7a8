//! Backward induction by the Chapman–Kolmogorov equation.

use std::collections::HashMap;
use std::ops::Range;

use prezzo_core_math::simd::Level;

use super::band;
use super::mesh::Mesh;
use super::rows::Rows;
use crate::Error;
use crate::chart::Shape;
use crate::course::{Course, Edge, Stop};
use crate::driver;
use crate::events::{Date, Events};
use crate::panel::{self, POINTS, Panel};
use crate::process::{Law, Process, Step, Window};
use crate::reading::Reading;
use crate::sheet::Sheet;

/// Panels are sized for no larger a deviation than this, so that they resolve eʸ too.
const LARGEST_DEVIATION: f64 = 0.5;

/// The points from which the Greeks are read, and their spacing in deviations of the first step.
const STENCIL: usize = 7;
const STENCIL_SPACING: f64 = 0.04;

/// How far from the exercise boundary gamma feels it, in deviations of the first step.
const SMOOTHED_DEVIATIONS: f64 = 4.0;

/// The most panels on one date: with one set of rows for all, and with rows for each.
const MAX_SHARED_PANELS: f64 = 131_072.0;
const MAX_OWN_PANELS: f64 = 8_192.0;

fn resolution(step: &Step) -> f64 {
    step.deviation.min(LARGEST_DEVIATION)
}

fn stencil_spacing(laws: &[Step]) -> f64 {
    STENCIL_SPACING * laws.iter().map(resolution).find(|&scale| scale > 0.0).unwrap_or(0.0)
}

/// How far from the start the value is needed today.
pub(super) fn margin(laws: &[Step]) -> f64 {
    STENCIL as f64 * stencil_spacing(laws)
}

/// How many times the resolution of its step fits across the paths at a stop.
fn breadth(course: &Course, stop: &Stop) -> f64 {
    stop.breadth() / resolution(&course.laws[stop.law])
}

/// Whether a step is too short to resolve across all paths, so that its spread is left out.
fn is_instant(course: &Course, stop: &Stop) -> bool {
    let step = &course.laws[stop.law];
    let most = if let Law::Gaussian { .. } = step.law { MAX_SHARED_PANELS } else { MAX_OWN_PANELS };
    step.deviation == 0.0
        || (breadth(course, stop) > 4.0 * most
            && matches!(step.law, Law::Gaussian { .. } | Law::Bessel(_)))
}

/// The panel width, in deviations, at which the broadest date has `nodes` nodes.
pub(super) fn width_for(course: &Course, nodes: usize) -> f64 {
    let resolved = course.stops.iter().filter(|stop| !is_instant(course, stop));
    resolved.map(|stop| breadth(course, stop)).fold(1.0, f64::max) * POINTS as f64 / nodes as f64
}

/// The cost of a run.
fn work(course: &Course, width: f64, deviations: f64) -> f64 {
    let (mut work, mut law, mut built) = (0.0, usize::MAX, 0.0f64);

    for stop in course.stops.iter().filter(|stop| !is_instant(course, stop)) {
        let step = &course.laws[stop.law];
        let panels = breadth(course, stop) / width + 1.0;
        let entries = 256.0 * (1.0 + 2.0 * deviations * step.widest / (resolution(step) * width));
        let (per_entry, panels_built) = match step.law {
            Law::Gaussian { .. } => (2.0, 1.0),
            Law::Local(_) => (8.0, panels),
            Law::Bessel(_) | Law::Given(..) => (70.0, panels),
        };
        if std::mem::replace(&mut law, stop.law) != stop.law {
            built = 0.0;
            work += 500.0 * panels;
        }
        work += (panels_built - built).max(0.0) * entries * per_entry;
        built = built.max(panels_built);
        let terms = stop.date.terms;
        work += panels * (entries / 24.0 + if terms.exercise { 60.0 } else { 0.0 });
        work += if terms.dividend > 0.0 { 2000.0 * panels } else { 0.0 };
        if panels_built * entries > 3e7 || panels > 8.0 * MAX_SHARED_PANELS {
            work = f64::INFINITY;
        }
    }
    work
}

/// The transition matrix of one law on one mesh, built as it is needed.
struct Matrix<'a> {
    step: &'a Step<'a>,
    mesh: Mesh,
    deviations: f64,
    /// By panel.
    rows: HashMap<i64, Rows>,
    /// The rows of panel 0, which serve every panel under a Gaussian law.
    shared: Option<Rows>,
    /// Whether paths bounce back from zero, and the row from there.
    reflects: bool,
    from_zero: Option<Rows>,
}

/// Buffers that last for a run.
#[derive(Default)]
struct Sources {
    edges: Vec<f64>,
    panels: Vec<Panel>,
    first: i64,
}

impl Sources {
    /// Projects `sheet` onto the panels that hold `nodes`.
    fn load(&mut self, sheet: &Sheet, mesh: &Mesh, nodes: Range<i64>) {
        let points = POINTS as i64;
        let panels = nodes.start.div_euclid(points)..(nodes.end + points - 1).div_euclid(points);
        mesh.write_edges(&panels, &mut self.edges);
        sheet.project(&self.edges, &mut self.panels);
        self.first = panels.start * points;
    }

    /// The discounted expectations of `sheet` along one set of `rows`.
    fn expectations(&mut self, rows: &Rows, sheet: &Sheet, mesh: &Mesh, step: &Step) -> Panel {
        self.load(sheet, mesh, span(rows));
        let mut values = [[0.0; POINTS]];
        self.apply(rows, rows.first, sheet.base, &mut values);
        values[0].map(|excess| excess + sheet.base * step.discount)
    }

    /// Applies `rows` to the sources from the node `first` on.
    fn apply(&self, rows: &Rows, first: i64, base: f64, targets: &mut [Panel]) {
        let sources = &self.panels.as_flattened()[(first - self.first) as usize..];
        band::multiply(Level::new(), &rows.columns, sources, targets);
        if let Some(lift) = rows.lift {
            for (target, lift) in targets.as_flattened_mut().iter_mut().zip(lift) {
                *target += base * lift;
            }
        }
    }
}

fn span(rows: &Rows) -> Range<i64> {
    rows.first..rows.first + rows.columns.len() as i64
}

impl<'a> Matrix<'a> {
    fn new(step: &'a Step<'a>, stop: &Stop, edge: Edge, width: f64, deviations: f64) -> Self {
        let (date, near) = (&stop.date, stop.departures.0);
        let mesh =
            Mesh::new(width * resolution(step), date.corridor, near, date.chart.is_half_line());
        let reflects =
            edge == Edge::Reflecting || matches!(step.law, Law::Bessel(law) if !law.absorbs);
        Self {
            step,
            mesh,
            deviations,
            rows: HashMap::new(),
            shared: None,
            reflects,
            from_zero: None,
        }
    }

    /// Replaces `sheet` by its discounted expectation over the step, from anywhere in `window`.
    fn step_back(&mut self, sheet: &mut Sheet, window: Window, sources: &mut Sources) {
        let Self { step, mesh, deviations, .. } = *self;
        let panels = mesh.covering(window);
        let build = |index: i64| {
            Rows::new(
                step,
                &mesh,
                &panel::nodes(mesh.edge(index), mesh.edge(index + 1)),
                deviations,
            )
        };
        let count = (panels.end - panels.start) as usize;
        // Much of the mass may sit on zero, so its value is integrated and not interpolated.
        let at_zero = (self.reflects && mesh.edge(panels.start) == 0.0).then(|| {
            let build = || Rows::new(step, &mesh, &[0.0; POINTS], deviations);
            sources.expectations(self.from_zero.get_or_insert_with(build), sheet, &mesh, step)[0]
        });
        if let Law::Gaussian { .. } = step.law {
            let rows = self.shared.get_or_insert_with(|| build(0));
            let (nodes, points) = (span(rows), POINTS as i64);
            let first = nodes.start + panels.start * points;
            sources.load(sheet, &mesh, first..nodes.end + (panels.end - 1) * points);
            sheet.panels.resize(count, [0.0; POINTS]);
            sources.apply(rows, first, sheet.base, &mut sheet.panels);
        } else {
            let nodes = (panels.clone())
                .map(|index| span(self.rows.entry(index).or_insert_with(|| build(index))))
                .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
            sources.load(sheet, &mesh, nodes.unwrap_or_default());
            sheet.panels.resize(count, [0.0; POINTS]);
            for (index, target) in panels.clone().zip(sheet.panels.chunks_mut(1)) {
                let rows = &self.rows[&index];
                sources.apply(rows, rows.first, sheet.base, target);
            }
        }
        mesh.write_edges(&panels, &mut sheet.edges);
        (sheet.base, sheet.above) = (sheet.base * step.discount, 0.0);
        if let Some(value) = at_zero {
            sheet.rebase(value);
        }
    }

    /// The discounted expectation of `sheet` from each of `starts`, with no interpolation.
    fn values_at(&self, sheet: &Sheet, starts: &Panel, sources: &mut Sources) -> Panel {
        let rows = Rows::new(self.step, &self.mesh, starts, self.deviations);
        sources.expectations(&rows, sheet, &self.mesh, self.step)
    }
}

/// The value of holding an American after the first step, with the spot or rate unchanged.
///
/// The first step smooths the jump of gamma at the exercise boundary over a few deviations. It
/// does so alike on both dates, so the change of the value between them is still theta.
struct Later {
    time: f64,
    value: f64,
    is_beside_exercise: bool,
}

impl Later {
    /// From the sheets without and with exercise, unless the second step differs from the first.
    fn read(process: &dyn Process, course: &Course, held: &Sheet, raised: &Sheet) -> Option<Self> {
        let [first, second] = course.stops.first_chunk()?;
        let (Date { terms, chart, .. }, start) = (first.date, process.start());
        let is_even = (second.date.terms.time / terms.time - 2.0).abs() < 1e-6;
        let (low, high) = course.laws[first.law].reach((start, start), SMOOTHED_DEVIATIONS);
        // At the end of the coordinate the diffusion vanishes, and theta says nothing of gamma.
        if !is_even || terms.dividend > 0.0 || low <= process.limits().0 {
            return None;
        }
        let unchanged = match chart.shape {
            Shape::Bond(_) => start,
            _ => chart.coordinate(process.chart(0.0).spot(start)),
        };
        (low..high).contains(&unchanged).then(|| Self {
            time: terms.time,
            value: held.at(unchanged),
            is_beside_exercise: [low, high].iter().any(|&y| {
                raised.at(y) - held.at(y) > 1e-12 * (raised.at(y).abs() + raised.base.abs())
            }),
        })
    }
}

/// Prices a contract on panels `width` deviations wide, with kernels cut at `deviations`. The
/// reading's floor is a share of the contract's scale.
pub(super) fn solve(
    process: &dyn Process,
    events: &dyn Events,
    course: &Course,
    width: f64,
    deviations: f64,
    is_american: bool,
) -> Result<Reading, Error> {
    let work = work(course, width, deviations);
    driver::within_limit(work, course.stops.iter().map(|stop| stop.date.terms))?;
    let Some(last) = course.stops.last() else { return Err(Error::out_of_range()) };
    let matrix_for =
        |stop: &Stop| Matrix::new(&course.laws[stop.law], stop, course.edge, width, deviations);

    let mesh = matrix_for(last).mesh;
    let mut sheet = if is_instant(course, last) {
        Sheet::spanning(course.ends, 0.0)
    } else {
        let mut edges = Vec::new();
        mesh.write_edges(&mesh.covering(course.ends), &mut edges);
        Sheet::zero(edges)
    };
    events.pay(&last.date.chart, &mut sheet);

    let (start, spacing) = (process.start(), stencil_spacing(&course.laws));
    let below = ((start - process.limits().0) / spacing).min((STENCIL / 2) as f64).floor();
    let starts: Panel =
        std::array::from_fn(|k| start + (k.min(STENCIL - 1) as f64 - below) * spacing);
    let (mut values, mut later) = (None, None);
    let (mut sources, mut matrix, mut law) = (Sources::default(), matrix_for(last), last.law);
    for (index, stop) in course.stops.iter().enumerate().rev() {
        let held = (index == 0 && is_american).then(|| sheet.clone());
        events.apply(&stop.date, &mut sheet);
        if let Some(held) = held {
            later = Later::read(process, course, &held, &sheet);
        }
        if std::mem::replace(&mut law, stop.law) != stop.law {
            matrix = matrix_for(stop);
        }
        if is_instant(course, stop) {
            matrix.step.shift_back(&mut sheet);
        } else if index > 0 {
            matrix.step_back(&mut sheet, stop.departures, &mut sources);
        } else {
            // No later step damps the error of this one, and it has few rows, so its panels are finer.
            let matrix = Matrix::new(matrix.step, stop, course.edge, 0.5 * width, deviations);
            values = Some(matrix.values_at(&sheet, &starts, &mut sources));
        }
    }
    let values = values.unwrap_or_else(|| starts.map(|y| sheet.at(y)));
    let points: [(f64, f64); STENCIL] = std::array::from_fn(|k| (starts[k], values[k]));
    let floor = course.floor(deviations, |stop| is_instant(course, stop));
    let reading = Reading::on_chart(&points, &process.chart(0.0), start);
    let (theta, prefers_theta) = later.map_or((f64::NAN, false), |later| {
        ((later.value - reading.value) / later.time, later.is_beside_exercise)
    });
    Ok(Reading { theta, prefers_theta, floor, work, ..reading })
}
