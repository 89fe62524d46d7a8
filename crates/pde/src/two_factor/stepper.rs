//! One level, by the modified Craig–Sneyd scheme: a step needs only tridiagonal solves.

use prezzo_core_math::simd::{Level, dispatch};

use super::axis::{Axis, Mass};
use super::lines::{add_rows, larger};
use super::operator::Operator;
use super::payoff::TERMS;
use super::problem::{Problem, Reading, Sizes};

/// The least weight of the implicit stages that is stable at every correlation. It damps stiff modes.
const DAMPED_THETA: f64 = 1.0 / 3.0;

/// The weight of each neighbour in an American's premium over its payoff.
const BLUR: f64 = 1.0 / 24.0;

pub(super) fn solve(problem: &Problem<'_>, axes: &[Axis; 2], sizes: Sizes, mass: Mass) -> Reading {
    let nodes = [0, 1].map(|axis| axes[axis].nodes(sizes.cells[axis]));
    let mut operator = Operator::new(problem, &nodes, mass);
    let mut state = State::at_expiry(problem, &nodes, &mut operator);
    for (start, end, steps) in problem.periods(sizes.steps) {
        // Steps are even in the root of the time since the kink, which also damps it. A count
        // that is not whole shortens the first, so that the error is smooth in the count.
        let mut time = end;
        for left in (0..steps.ceil() as usize).rev() {
            let next = end - (end - start) * (1.0 - left as f64 / steps).powi(2);
            if problem.is_american() {
                state.measure_shortfall((problem.payoff.coefficients)(next));
                state.step_above_payoff(&mut operator, time - next);
            } else {
                state.step(&mut operator, time - next);
            }
            time = next;
        }
        if start > 0.0 {
            state.measure_shortfall((problem.payoff.coefficients)(start));
            state
                .values
                .iter_mut()
                .zip(&state.shortfall)
                .for_each(|(value, gain)| *value += larger(*gain, 0.0));
        }
    }
    state.read(problem, &nodes)
}

struct State {
    theta: f64,
    values: Vec<f64>,
    /// What exercise pays, less the values.
    shortfall: Vec<f64>,
    /// The rate at which exercise added value in the last step, weighted by the mass in x.
    multiplier: Vec<f64>,
    factors: [[Vec<f64>; TERMS]; 2],
    change: Vec<f64>,
    predicted: Vec<f64>,
}

/// `out += factor·grid`.
fn add(factor: f64, grid: &[f64], out: &mut [f64]) {
    dispatch!(Level::new(), simd => add_rows(simd, [factor], [grid], out));
}

impl State {
    /// The L² projection of the payoff.
    fn at_expiry(problem: &Problem<'_>, nodes: &[Vec<f64>; 2], operator: &mut Operator) -> Self {
        let mut values = problem.payoff.load(problem.expiry, [&nodes[0], &nodes[1]]);
        operator.solve_in_y(0.0, &mut values);
        operator.solve_in_x(0.0, None, &mut values);
        let [shortfall, multiplier, change, predicted] =
            std::array::from_fn(|_| vec![0.0; values.len()]);
        let factors = [0, 1].map(|axis| problem.payoff.factors(axis, &nodes[axis]));
        // With no cross terms, a weight of ½ needs no corrector, and follows an exercise boundary better.
        let theta =
            if problem.is_american() && !problem.has_cross_terms() { 0.5 } else { DAMPED_THETA };
        Self { theta, values, shortfall, multiplier, factors, change, predicted }
    }

    /// Takes `change` from a forcing to the right-hand side of the last solve in x.
    fn advance(&mut self, operator: &mut Operator, dt: f64) {
        operator.apply(&self.values, [dt, dt], &mut self.change);
        if self.theta < 0.5 {
            self.predicted.copy_from_slice(&self.change);
            operator.solve_in_y(self.theta * dt, &mut self.predicted);
            operator.solve_in_x(self.theta * dt, None, &mut self.predicted);
            operator.apply(&self.predicted, [(0.5 - self.theta) * dt, 0.5 * dt], &mut self.change);
        }
        operator.solve_in_y(self.theta * dt, &mut self.change);
    }

    fn step(&mut self, operator: &mut Operator, dt: f64) {
        self.change.fill(0.0);
        self.advance(operator, dt);
        operator.solve_in_x(self.theta * dt, None, &mut self.change);
        add(1.0, &self.change, &mut self.values);
    }

    /// The last step's multiplier stands in for this one's until the final solve, which is an
    /// obstacle problem on each line and renews it. Projecting after the solve would instead be
    /// of first order once a step diffuses further than a cell.
    fn step_above_payoff(&mut self, operator: &mut Operator, dt: f64) {
        self.change.fill(0.0);
        operator.add_mass_in_y(dt, &self.multiplier, &mut self.change);
        self.advance(operator, dt);
        add(-dt, &self.multiplier, &mut self.change);
        self.multiplier
            .iter_mut()
            .zip(&self.change)
            .for_each(|(residual, right)| *residual = -right);
        operator.solve_in_x(self.theta * dt, Some(&self.shortfall), &mut self.change);
        operator.add_system_in_x(self.theta * dt, &self.change, &mut self.multiplier);
        let rate = 1.0 / dt.max(f64::MIN_POSITIVE);
        self.multiplier.iter_mut().for_each(|residual| *residual = larger(*residual, 0.0) * rate);
        add(1.0, &self.change, &mut self.values);
    }

    fn measure_shortfall(&mut self, coefficients: [f64; TERMS]) {
        let [along_x, along_y] = &self.factors;
        let [first, second, third] = along_x.each_ref().map(Vec::as_slice);
        self.shortfall.fill(0.0);
        let rows =
            self.shortfall.chunks_exact_mut(first.len()).zip(self.values.chunks_exact(first.len()));
        dispatch!(Level::new(), simd => for (j, (shortfall, values)) in rows.enumerate() {
            let [a, b, c] = std::array::from_fn(|k| coefficients[k] * along_y[k][j]);
            add_rows(simd, [a, b, c, -1.0], [first, second, third, values], shortfall);
        });
    }

    /// Today's point lies on a node in x, and is interpolated by a cubic in y.
    fn read(&self, problem: &Problem<'_>, [xs, ys]: &[Vec<f64>; 2]) -> Reading {
        let centre = xs.partition_point(|&x| x < 0.0).clamp(1, xs.len() - 2);
        let first = ys.partition_point(|&y| y < problem.start).saturating_sub(2).min(ys.len() - 4);
        let weight = |j: usize| {
            (first..first + 4)
                .filter(|&k| k != j)
                .map(|k| (problem.start - ys[k]) / (ys[j] - ys[k]))
                .product::<f64>()
        };
        let around = [centre - 1, centre, centre + 1];
        let [left, mut value, right] = around.map(|i| {
            (first..first + 4).map(|j| weight(j) * self.values[j * xs.len() + i]).sum::<f64>()
        });
        let (below, above) = (xs[centre] - xs[centre - 1], xs[centre + 1] - xs[centre]);
        let (slope, curvature) = (
            (right - left) / (above + below),
            2.0 * ((right - value) / above - (value - left) / below) / (above + below),
        );
        if problem.is_american() {
            // Coarse grids all exercise a spot just outside the boundary, and would agree on the
            // wrong value. A share of the neighbours' premium vanishes only well inside.
            let coefficients = (problem.payoff.coefficients)(0.0);
            let terms = || coefficients.iter().zip(problem.payoff.exponents);
            let paid = |i: usize| {
                terms()
                    .map(|(c, [alpha, beta])| c * (alpha * xs[i] + beta * problem.start).exp())
                    .sum::<f64>()
            };
            let bend = (left - paid(centre - 1)) + (right - paid(centre + 1))
                - 2.0 * (value - paid(centre));
            value = (value + BLUR * bend).max(paid(centre));
        }
        [value, slope, curvature]
    }
}
