//! What one run of a lattice yields.

use prezzo_contracts::Greeks;

use crate::chart::Chart;

/// The value at the start, with its first two derivatives in the model's variable.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Reading {
    pub(crate) value: f64,
    pub(crate) delta: f64,
    pub(crate) gamma: f64,
    /// The change of the value with time, where a run measures it.
    pub(crate) theta: f64,
    /// Whether `theta` is to be trusted over `gamma`, as it is beside an exercise boundary.
    pub(crate) prefers_theta: bool,
    /// The error that no comparison of runs reveals.
    pub(crate) floor: f64,
    /// A further error that no comparison reveals, but that a finer run reduces.
    pub(crate) doubt: f64,
    /// The cost, in the unit of [`WORK_LIMIT`](crate::driver::WORK_LIMIT).
    pub(crate) work: f64,
}

impl Reading {
    /// Reads values at coordinates of `chart` at `start`.
    pub(crate) fn on_chart(points: &[(f64, f64)], chart: &Chart, start: f64) -> Self {
        let states: Vec<_> = points.iter().map(|&(y, value)| (chart.state(y), value)).collect();
        // The coordinate keeps its digits where the states, beside a large floor, may not.
        Self {
            value: Self::through(points, start).value,
            ..Self::through(&states, chart.state(start))
        }
    }

    /// Reads the polynomial through `points` at `state`. Points must differ in their state.
    fn through(points: &[(f64, f64)], state: f64) -> Self {
        let span = points.iter().map(|point| (point.0 - state).abs()).fold(0.0, f64::max);
        let offset = |k: usize| (points[k].0 - state) / span;
        // Neville's scheme, carrying the derivatives along.
        let mut column: Vec<[f64; 3]> = points.iter().map(|point| [point.1, 0.0, 0.0]).collect();
        for width in 1..points.len() {
            for k in 0..points.len() - width {
                let (near, far) = (offset(k), offset(k + width));
                let (left, right) = (column[k], column[k + 1]);
                let blend = |order: usize| (far * left[order] - near * right[order]) / (far - near);
                let rise = |order: usize| (right[order] - left[order]) / (far - near);
                column[k] = [blend(0), blend(1) + rise(0), blend(2) + 2.0 * rise(1)];
            }
        }
        let [value, slope, curvature] = column.first().copied().unwrap_or([f64::NAN; 3]);
        let value = points.iter().find(|point| point.0 == state).map_or(value, |point| point.1);
        Self { value, delta: slope / span, gamma: curvature / span / span, ..Self::default() }
    }

    /// The Greeks, with theta or gamma from the pricing equation that has these coefficients.
    pub(crate) fn greeks(self, rate: f64, drift: f64, diffusion: f64) -> Greeks {
        let rest = rate * self.value - drift * self.delta;
        let implied = 2.0 * (rest - self.theta) / diffusion / diffusion;
        if self.prefers_theta && implied.is_finite() {
            return Greeks::from_grid(self.delta, implied, self.theta);
        }
        Greeks::from_grid(self.delta, self.gamma, rest - 0.5 * diffusion * (diffusion * self.gamma))
    }

    /// This reading plus `weight` times another.
    pub(crate) fn plus(self, weight: f64, other: Self) -> Self {
        Self {
            value: self.value + weight * other.value,
            delta: self.delta + weight * other.delta,
            gamma: self.gamma + weight * other.gamma,
            theta: self.theta + weight * other.theta,
            prefers_theta: self.prefers_theta || other.prefers_theta,
            floor: self.floor + weight.abs() * other.floor,
            doubt: self.doubt.max(other.doubt),
            work: self.work + other.work,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_is_read_exactly_from_uneven_points() {
        let points = [0.5, 0.9, 1.4, 3.0].map(|x: f64| (x, x.powi(3)));
        let Reading { value, delta, gamma, .. } = Reading::through(&points, 2.0);
        assert!((value - 8.0).abs() + (delta - 12.0).abs() + (gamma - 12.0).abs() < 1e-12);
    }
}
