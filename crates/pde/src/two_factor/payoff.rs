//! What exercise pays over the grid.

/// The terms of a payoff: two assets and the strike.
pub(super) const TERMS: usize = 3;

/// A cell that the strike cuts is integrated in this many parts along x and along y. Fewer
/// would leave a roughness in the spot that shows in a bumped gamma.
const PARTS_OF_A_CUT_CELL: [usize; 2] = [32, 8];

/// The positive part of Σₖ cₖ(t)·exp(αₖ·x + βₖ·y), discounted to today.
pub(super) struct Payoff<'a> {
    /// (αₖ, βₖ).
    pub exponents: [[f64; 2]; TERMS],
    /// cₖ(t).
    pub coefficients: Box<dyn Fn(f64) -> [f64; TERMS] + 'a>,
}

/// A quadrature point in a cell.
struct Point {
    /// Its weight times the cell's left and right hat functions.
    hats: [f64; 2],
    factors: [f64; TERMS],
}

impl Payoff<'_> {
    /// Each term's exponential at each of `nodes`, along one axis.
    pub fn factors(&self, axis: usize, nodes: &[f64]) -> [Vec<f64>; TERMS] {
        self.exponents.map(|exponent| nodes.iter().map(|x| (exponent[axis] * x).exp()).collect())
    }

    /// ∫payoff·φᵢ(x)·φⱼ(y) at `time`, a row for each j. Integrating, where sampling would do for a
    /// smooth function, keeps the error regular wherever the kink falls.
    pub fn load(&self, time: f64, [xs, ys]: [&[f64]; 2]) -> Vec<f64> {
        let coefficients = (self.coefficients)(time);
        let signed = |x: [f64; TERMS], y: [f64; TERMS]| {
            (0..TERMS).map(|k| coefficients[k] * x[k] * y[k]).sum::<f64>()
        };
        let corners = [self.factors(0, xs), self.factors(1, ys)];
        let corner = |axis: usize, i: usize| std::array::from_fn(|k| corners[axis][k][i]);
        let rules = |axis: usize, nodes: &[f64]| -> Vec<[Vec<Point>; 2]> {
            nodes
                .windows(2)
                .map(|cell| {
                    [1, PARTS_OF_A_CUT_CELL[axis]].map(|parts| self.points(axis, cell, parts))
                })
                .collect()
        };
        let (x_rules, y_rules) = (rules(0, xs), rules(1, ys));
        let mut load = vec![0.0; xs.len() * ys.len()];
        for (j, y_rule) in y_rules.iter().enumerate() {
            for (i, x_rule) in x_rules.iter().enumerate() {
                let paying = (0..4)
                    .filter(|c| signed(corner(0, i + c % 2), corner(1, j + c / 2)) > 0.0)
                    .count();
                let rule = usize::from(paying % 4 != 0);
                for y in &y_rule[rule] {
                    let mut line = [0.0; 2];
                    for x in &x_rule[rule] {
                        let value = signed(x.factors, y.factors).max(0.0);
                        line = [line[0] + value * x.hats[0], line[1] + value * x.hats[1]];
                    }
                    for c in 0..4 {
                        load[(j + c / 2) * xs.len() + i + c % 2] += line[c % 2] * y.hats[c / 2];
                    }
                }
            }
        }
        load
    }

    /// The two-point Gauss rule on each of `parts` parts of a cell.
    fn points(&self, axis: usize, cell: &[f64], parts: usize) -> Vec<Point> {
        let (length, offset) = (cell[1] - cell[0], 0.5 / 3f64.sqrt());
        let point = |k: usize| {
            let share = ((k / 2) as f64 + 0.5 + if k.is_multiple_of(2) { -offset } else { offset })
                / parts as f64;
            let weight = 0.5 * length / parts as f64;
            let factors =
                self.exponents.map(|exponent| (exponent[axis] * (cell[0] + share * length)).exp());
            Point { hats: [weight * (1.0 - share), weight * share], factors }
        };
        (0..2 * parts).map(point).collect()
    }
}
