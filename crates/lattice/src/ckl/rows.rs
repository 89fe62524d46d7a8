//! Rows of the transition matrix: the density of a step times the quadrature weights.

use std::array::from_fn;

use prezzo_core_math::simd::{self, Level, dispatch};

use super::band::Column;
use super::mesh::Mesh;
use crate::panel::{self, POINTS, Panel};
use crate::process::{Law, Step, Window};

/// A model's own density may have heavier tails than the kernel that locates it.
const EXTRA_DEVIATIONS_FOR_A_GIVEN_DENSITY: f64 = 3.0;

/// The rows for sixteen starting points, discounted, without the columns that are negligible.
pub(super) struct Rows {
    /// The number of the first column's node, counted from the start of panel 0.
    pub(super) first: i64,
    pub(super) columns: Vec<Column>,
    /// Each row's discount factor less that of the step, where it depends on the start.
    pub(super) lift: Option<Panel>,
}

impl Rows {
    pub(super) fn new(step: &Step, mesh: &Mesh, starts: &Panel, deviations: f64) -> Self {
        let hull = |windows: [Window; POINTS]| {
            windows.into_iter().fold(windows[0], |a, b| (a.0.min(b.0), a.1.max(b.1)))
        };
        let reach = |deviations| hull(starts.map(|y| step.reach((y, y), deviations)));
        let whole = [Some(1.0); POINTS];
        match &step.law {
            Law::Gaussian { mean, .. } => {
                let means = starts.map(|y| y + mean);
                let density = normal(means, [step.deviation; POINTS], [0.0; POINTS]);
                Self::sampled(mesh, reach(deviations), density).scaled(whole, step.discount)
            }
            Law::Local(local) => {
                let all = starts.map(|y| local.cumulants(y));
                let (means, spreads) = (all.map(|it| it.mean), all.map(|it| it.deviation));
                let spread = |row: usize| (deviations + 1.0) * spreads[row];
                let (low, high) =
                    hull(from_fn(|row| (means[row] - spread(row), means[row] + spread(row))));
                let window = (low, high.max(step.reach((low, starts[POINTS - 1]), deviations).1));
                let density = normal(means, spreads, all.map(|it| it.skewness));
                Self::sampled(mesh, window, density).scaled(whole, step.discount)
            }
            Law::Given(local, law) => {
                let spots = starts.map(|y| local.departure(y));
                let window = reach(deviations + EXTRA_DEVIATIONS_FOR_A_GIVEN_DENSITY);
                let rows = Self::sampled(mesh, window, |y| {
                    let (spot, slope) = local.arrival(y);
                    spots.map(|from| law.density(from, spot) * slope)
                });
                rows.scaled(spots.map(|from| Some(1.0 - law.absorbed(from))), step.discount)
            }
            Law::Bessel(law) => {
                let mut rows =
                    Self::sampled(mesh, reach(deviations), |to| starts.map(|y| law.density(y, to)));
                // The mass that a row lacks near zero is absorbed there, or too close to tell.
                let masses =
                    starts.map(|y| (step.reach((y, y), deviations + 1.0).0 > 0.0).then_some(1.0));
                rows = rows.scaled(masses, step.discount);
                if law.duration > 0.0 {
                    let factors = starts.map(|y| (-law.duration * y * y).exp());
                    rows.multiply(&factors);
                    rows.lift = Some(factors.map(|factor| step.discount * (factor - 1.0)));
                }
                rows
            }
        }
    }

    fn sampled(mesh: &Mesh, window: Window, density: impl Fn(f64) -> Panel) -> Self {
        let panels = mesh.covering(window);
        let mut rows =
            Self { first: panels.start * POINTS as i64, columns: Vec::new(), lift: None };
        for index in panels {
            let (low, high) = (mesh.edge(index), mesh.edge(index + 1));
            for (node, weight) in
                panel::nodes(low, high).into_iter().zip(panel::weights(high - low))
            {
                if node < window.0 {
                    rows.first += 1;
                } else if node <= window.1 {
                    rows.columns.push(Column(density(node).map(|density| density * weight)));
                }
            }
        }
        rows
    }

    /// Scales each row to its known mass, if any, times `discount`. That keeps the error of the
    /// quadrature and the cut of the tails from compounding over many steps.
    fn scaled(mut self, masses: [Option<f64>; POINTS], discount: f64) -> Self {
        let sums = (self.columns.iter())
            .fold([0.0; POINTS], |sums: Panel, column| from_fn(|row| sums[row] + column.0[row]));
        self.multiply(&from_fn(|row| match masses[row] {
            Some(mass) if sums[row] > f64::MIN_POSITIVE => discount * mass / sums[row],
            _ => discount,
        }));
        self
    }

    fn multiply(&mut self, factors: &Panel) {
        for Column(column) in &mut self.columns {
            *column = from_fn(|row| column[row] * factors[row]);
        }
    }
}

/// Normal densities with a Gram–Charlier term for the skewness, each up to a factor.
fn normal(means: Panel, deviations: Panel, skewness: Panel) -> impl Fn(f64) -> Panel {
    let (level, precisions) = (Level::new(), deviations.map(f64::recip));
    move |to| {
        let mut densities = [0.0; POINTS];
        dispatch!(level, simd => for row in 0..POINTS {
            let z = (to - means[row]) * precisions[row];
            let correction = 1.0 + skewness[row] * (1.0 / 6.0) * z * (z * z - 3.0);
            densities[row] = correction * simd::exp(simd, -0.5 * z * z);
        });
        densities
    }
}
