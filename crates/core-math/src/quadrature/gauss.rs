use std::f64::consts::PI;

use ndarray::Array2;

use crate::{Error, check, dense};

/// Beyond this the outer Hermite and Laguerre weights underflow.
const MAX_WEIGHTED_POINTS: usize = 160;

/// Finding the nodes takes time quadratic in their number.
const MAX_LEGENDRE_POINTS: usize = 10_000;

/// The nodes, in rising order, and weights of a Gaussian rule. With `n` points it is exact for
/// polynomials of degree `2n − 1` times its weight function.
///
/// ```
/// use prezzo_core_math::quadrature::GaussRule;
///
/// let area = GaussRule::legendre(12).integrate(0.0, std::f64::consts::PI, f64::sin);
/// assert!((area - 2.0).abs() < 1e-14);
/// let kurtosis = GaussRule::hermite(3)?.sum(|x| x.powi(4));
/// assert!((kurtosis - 3.0).abs() < 1e-14);
/// # Ok::<(), prezzo_core_math::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct GaussRule {
    nodes: Vec<f64>,
    weights: Vec<f64>,
}

impl GaussRule {
    /// Weight 1 on [−1, 1]. `points` is brought into the range from 1 to 10,000.
    pub fn legendre(points: usize) -> Self {
        let points = points.clamp(1, MAX_LEGENDRE_POINTS);
        let n = points as f64;
        let mut rule = Self { nodes: vec![0.0; points], weights: vec![0.0; points] };
        for i in 0..points.div_ceil(2) {
            // Tricomi's approximation is close enough for three Newton steps to reach rounding.
            let mut x =
                (1.0 - (n - 1.0) / (8.0 * n.powi(3))) * (PI * (i as f64 + 0.75) / (n + 0.5)).cos();
            let mut slope = 1.0;
            for _ in 0..4 {
                let (mut below, mut value) = (1.0, x);
                for k in 1..points {
                    let share = k as f64 / (k + 1) as f64;
                    (below, value) = (value, x * value + share * (x * value - below));
                }
                slope = n * (below - x * value) / (1.0 - x * x);
                x -= value / slope;
            }
            let weight = 2.0 / ((1.0 - x * x) * slope * slope);
            (rule.nodes[i], rule.nodes[points - 1 - i]) = (-x, x);
            (rule.weights[i], rule.weights[points - 1 - i]) = (weight, weight);
        }
        rule
    }

    /// The standard normal density as weight, so that [`sum`](Self::sum) is an expectation.
    ///
    /// # Errors
    /// Unless `points` is between 1 and 160.
    pub fn hermite(points: usize) -> Result<Self, Error> {
        Self::from_recurrence(points, |k| (0.0, (k + 1.0).sqrt()))
    }

    /// Weight e⁻ˣ on [0, ∞).
    ///
    /// # Errors
    /// Unless `points` is between 1 and 160.
    pub fn laguerre(points: usize) -> Result<Self, Error> {
        Self::from_recurrence(points, |k| (2.0 * k + 1.0, k + 1.0))
    }

    /// Golub–Welsch, for orthonormal polynomials with `x·pₖ = bₖ·pₖ₊₁ + aₖ·pₖ + bₖ₋₁·pₖ₋₁` and
    /// `recurrence(k) = (aₖ, bₖ)`. The weights are 1/Σpₖ², which keeps the small ones accurate.
    fn from_recurrence(
        points: usize,
        recurrence: impl Fn(f64) -> (f64, f64),
    ) -> Result<Self, Error> {
        check::count("points", points, 1, MAX_WEIGHTED_POINTS)?;
        let terms: Vec<(f64, f64)> = (0..points).map(|k| recurrence(k as f64)).collect();
        let matrix = Array2::from_shape_fn((points, points), |(i, j)| match i.abs_diff(j) {
            0 => terms[i].0,
            1 => terms[i.min(j)].1,
            _ => 0.0,
        });
        let nodes = dense::symmetric_eigen(matrix.view())?.0.to_vec();
        let weight = |&x: &f64| {
            let (mut below, mut value, mut squares) = (0.0, 1.0, 0.0);
            for &(centre, coupling) in &terms {
                squares += value * value;
                (below, value) = (coupling * value, ((x - centre) * value - below) / coupling);
            }
            1.0 / squares
        };
        Ok(Self { weights: nodes.iter().map(weight).collect(), nodes })
    }

    /// The nodes.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The weights.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Σ wᵢ·f(xᵢ): the integral of `f` times the weight function.
    pub fn sum(&self, mut f: impl FnMut(f64) -> f64) -> f64 {
        self.nodes.iter().zip(&self.weights).map(|(&x, w)| w * f(x)).sum()
    }

    /// The nodes and weights of a Legendre rule, moved from [−1, 1] to `[lower, upper]`.
    pub fn on(&self, lower: f64, upper: f64) -> impl Iterator<Item = (f64, f64)> + '_ {
        let (middle, half) = (0.5 * (lower + upper), 0.5 * (upper - lower));
        self.nodes.iter().zip(&self.weights).map(move |(x, w)| (middle + half * x, half * w))
    }

    /// The integral of `f` over `[lower, upper]` by a Legendre rule.
    pub fn integrate(&self, lower: f64, upper: f64, mut f: impl FnMut(f64) -> f64) -> f64 {
        self.on(lower, upper).map(|(x, w)| w * f(x)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_moment(rule: &GaussRule, degree: usize, exact: f64) {
        let moment = rule.sum(|x| x.powi(degree as i32));
        assert!((moment / exact - 1.0).abs() < 2e-12, "degree {degree}: {moment} against {exact}");
    }

    #[test]
    fn each_rule_is_exact_up_to_its_degree() {
        for n in [1, 2, 3, 4, 7, 16, 33, 64] {
            for degree in [0, 2 * (n / 2), 2 * n - 2] {
                let product =
                    |step: usize| (1..=degree).step_by(step).map(|k| k as f64).product::<f64>();
                assert_moment(&GaussRule::legendre(n), degree, 2.0 / (degree as f64 + 1.0));
                assert_moment(&GaussRule::hermite(n).unwrap(), degree, product(2));
                assert_moment(&GaussRule::laguerre(n).unwrap(), degree, product(1));
            }
        }
    }
}
