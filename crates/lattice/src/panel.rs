//! Polynomials on [−1, 1], held as their values at the Gauss–Legendre nodes.

use std::array::from_fn;
use std::sync::LazyLock;

use prezzo_core_math::quadrature::GaussRule;

/// The nodes in a panel: two vectors of the widest instruction set.
pub(crate) const POINTS: usize = 16;

/// One number for each node.
pub(crate) type Panel = [f64; POINTS];

struct Rule {
    nodes: Panel,
    weights: Panel,
    /// Row k holds the Legendre polynomial Pₖ at the nodes.
    basis: [Panel; POINTS],
    /// Row j holds the Legendre coefficients of the polynomial that is 1 at node j alone.
    cardinals: [Panel; POINTS],
}

static RULE: LazyLock<Rule> = LazyLock::new(|| {
    let rule = GaussRule::legendre(POINTS);
    let (nodes, weights): (Panel, Panel) =
        (from_fn(|j| rule.nodes()[j]), from_fn(|j| rule.weights()[j]));
    let mut basis = [[0.0; POINTS]; POINTS];
    for_each_degree(&nodes, |k, values| basis[k] = *values);
    let cardinals = from_fn(|j| from_fn(|k| (k as f64 + 0.5) * weights[j] * basis[k][j]));
    Rule { nodes, weights, basis, cardinals }
});

/// Calls `visit` with each degree k and Pₖ at `points`.
#[inline(always)]
fn for_each_degree<const N: usize>(points: &[f64; N], mut visit: impl FnMut(usize, &[f64; N])) {
    let (mut below, mut value) = ([0.0; N], [1.0; N]);
    for k in 0..POINTS {
        visit(k, &value);
        let share = k as f64 / (k + 1) as f64;
        for j in 0..N {
            let product = points[j] * value[j];
            (below[j], value[j]) = (value[j], product + share * (product - below[j]));
        }
    }
}

fn combine(rows: &[Panel; POINTS], factors: &Panel) -> Panel {
    let mut sum = [0.0; POINTS];
    for (row, factor) in rows.iter().zip(factors) {
        for (sum, entry) in sum.iter_mut().zip(row) {
            *sum += factor * entry;
        }
    }
    sum
}

/// The nodes of the panel from `low` to `high`.
#[inline]
pub(crate) fn nodes(low: f64, high: f64) -> Panel {
    RULE.nodes.map(|node| 0.5 * (low + high) + 0.5 * (high - low) * node)
}

/// The quadrature weights of a panel.
pub(crate) fn weights(width: f64) -> Panel {
    RULE.weights.map(|weight| 0.5 * width * weight)
}

/// A polynomial as its Legendre coefficients.
#[derive(Default)]
pub(crate) struct Series(Panel);

impl Series {
    /// The polynomial with these values at the nodes.
    pub(crate) fn through(values: &Panel) -> Self {
        Self(combine(&RULE.cardinals, values))
    }

    /// Its values at `points`.
    pub(crate) fn at<const N: usize>(&self, points: &[f64; N]) -> [f64; N] {
        let mut sum = [0.0; N];
        for_each_degree(points, |k, values| {
            for (sum, value) in sum.iter_mut().zip(values) {
                *sum += self.0[k] * value;
            }
        });
        sum
    }

    /// Its values at the nodes.
    pub(crate) fn values(&self) -> Panel {
        combine(&RULE.basis, &self.0)
    }

    /// Adds the least-squares projection of a function that has `values` at the nodes of
    /// `[low, high]` and is zero on the rest of [−1, 1].
    pub(crate) fn add_piece(&mut self, low: f64, high: f64, values: &Panel) {
        let weights = weights(high - low);
        let masses: Panel = from_fn(|j| weights[j] * values[j]);
        for_each_degree(&nodes(low, high), |k, basis| {
            let quarters: [f64; 4] =
                from_fn(|j| (0..POINTS / 4).map(|i| masses[4 * i + j] * basis[4 * i + j]).sum());
            self.0[k] += (k as f64 + 0.5) * quarters.iter().sum::<f64>();
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_survives_being_cut_and_projected_back() {
        let polynomial = |x: f64| x.powi(15) - 2.0 * x.powi(4) + 0.5;
        let whole = Series::through(&nodes(-1.0, 1.0).map(polynomial));
        let mut rebuilt = Series::default();
        for (low, high) in [(-1.0, 0.3), (0.3, 1.0)] {
            rebuilt.add_piece(low, high, &whole.at(&nodes(low, high)));
        }
        for (value, node) in rebuilt.values().into_iter().zip(nodes(-1.0, 1.0)) {
            assert!((value - polynomial(node)).abs() < 1e-13);
        }
    }
}
