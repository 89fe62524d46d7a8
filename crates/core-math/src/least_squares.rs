//! Non-linear least squares within bounds, by Levenberg–Marquardt.

use ndarray::{Array1, Array2, s};

use crate::{Error, InvalidInput, check, dense};

const MAX_ITERATIONS: usize = 300;
const MAX_DAMPING: f64 = 1e12;

/// The outcome of [`minimise`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The best parameters found.
    pub parameters: Vec<f64>,
    /// The residuals there.
    pub residuals: Vec<f64>,
    /// Whether the search came to rest before its iteration limit.
    pub converged: bool,
}

impl Fit {
    /// The root mean square of the residuals.
    pub fn rmse(&self) -> f64 {
        (sum_of_squares(&self.residuals) / self.residuals.len() as f64).sqrt()
    }
}

/// Minimises the sum of squared `residuals` from `start`, keeping each parameter within its
/// `bounds`. `residuals` returns `None` where the parameters are not valid, and the search backs
/// away. Derivatives are differences sized for parameters of order 0.01 or more.
///
/// ```
/// use prezzo_core_math::least_squares::minimise;
///
/// let valley = |p: &[f64]| Some(vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]]);
/// let fit = minimise(valley, &[-1.2, 1.0], &[(-5.0, 5.0); 2])?;
/// assert!((fit.parameters[0] - 1.0).abs() < 1e-9);
/// # Ok::<(), prezzo_core_math::Error>(())
/// ```
///
/// # Errors
/// If `bounds` has not one entry a parameter, or the residuals are not finite at `start`.
pub fn minimise(
    mut residuals: impl FnMut(&[f64]) -> Option<Vec<f64>>,
    start: &[f64],
    bounds: &[(f64, f64)],
) -> Result<Fit, Error> {
    check::same_length("bounds", bounds.len(), "start", start.len())?;
    let confine = |point: Vec<f64>| -> Vec<f64> {
        point.iter().zip(bounds).map(|(x, &(low, high))| x.max(low).min(high)).collect()
    };
    let parameters = confine(start.to_vec());
    let first = residuals(&parameters)
        .filter(|values| !values.is_empty() && sum_of_squares(values).is_finite());
    let first = first.ok_or_else(|| {
        InvalidInput::new("start", "must give finite residuals", format!("{start:?}"))
    })?;
    let (m, n) = (first.len(), start.len());
    let mut evaluate = |point: &[f64]| {
        residuals(point).filter(|values| values.len() == m && sum_of_squares(values).is_finite())
    };
    let mut fit = Fit { parameters, residuals: first, converged: false };
    let mut damping: f64 = 1e-3;
    let mut scales = vec![0.0; n];
    for _ in 0..MAX_ITERATIONS {
        let mut system = Array2::zeros((m + n, n));
        for (j, scale) in scales.iter_mut().enumerate() {
            let column = free_derivative(&mut evaluate, &fit, j, bounds[j]);
            *scale = column.dot(&column).sqrt().max(*scale);
            system.slice_mut(s![..m, j]).assign(&column);
        }
        let target: Array1<f64> = fit.residuals.iter().map(|r| -r).chain(vec![0.0; n]).collect();
        let cost = sum_of_squares(&fit.residuals);
        fit.converged = true;
        while damping < MAX_DAMPING {
            for (j, scale) in scales.iter().enumerate() {
                system[[m + j, j]] = damping.sqrt() * scale;
            }
            let step = dense::least_squares(system.view(), target.view())?;
            let trial = confine(fit.parameters.iter().zip(&step).map(|(x, dx)| x + dx).collect());
            if let Some(better) = evaluate(&trial).filter(|values| sum_of_squares(values) < cost) {
                let at_rest = trial
                    .iter()
                    .zip(&fit.parameters)
                    .all(|(a, b)| (a - b).abs() <= 1e-11 * size(*b));
                let converged = at_rest || cost - sum_of_squares(&better) <= 1e-13 * cost;
                fit = Fit { parameters: trial, residuals: better, converged };
                damping = (damping / 8.0).max(1e-16);
                break;
            }
            damping *= 6.0;
        }
        if fit.converged {
            break;
        }
    }
    Ok(fit)
}

/// The derivative of the residuals in parameter `j`, or zero if a bound holds it back.
fn free_derivative(
    evaluate: &mut impl FnMut(&[f64]) -> Option<Vec<f64>>,
    fit: &Fit,
    j: usize,
    (low, high): (f64, f64),
) -> Array1<f64> {
    let x = fit.parameters[j];
    let mut probe = |at: f64| {
        let mut point = fit.parameters.clone();
        point[j] = at;
        evaluate(&point).map_or_else(|| (x, fit.residuals.clone()), |values| (at, values))
    };
    let step = 1e-5 * size(x);
    let ((left, below), (right, above)) = (probe((x - step).max(low)), probe((x + step).min(high)));
    let column: Array1<f64> =
        above.iter().zip(&below).map(|(a, b)| (a - b) / (right - left)).collect();
    let slope: f64 = column.iter().zip(&fit.residuals).map(|(d, r)| d * r).sum();
    let held = right <= left || (x <= low && slope > 0.0) || (x >= high && slope < 0.0);
    if held { Array1::zeros(column.len()) } else { column }
}

fn size(parameter: f64) -> f64 {
    parameter.abs().max(0.01)
}

fn sum_of_squares(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decay(p: &[f64]) -> Option<Vec<f64>> {
        Some(
            (0..8)
                .map(f64::from)
                .map(|t| p[0] * (-p[1] * t).exp() - 3.0 * (-0.4 * t).exp())
                .collect(),
        )
    }

    #[test]
    fn known_parameters_are_recovered() {
        let fit = minimise(decay, &[1.0, 2.0], &[(0.0, 10.0); 2]).unwrap();
        assert!(fit.converged && fit.rmse() < 1e-12);
        assert!((fit.parameters[1] - 0.4).abs() < 1e-11);
    }

    #[test]
    fn a_binding_bound_leaves_the_other_parameter_optimal() {
        let fit = minimise(decay, &[1.0, 2.0], &[(0.0, 10.0), (0.5, 10.0)]).unwrap();
        let sum = |rate: f64| (0..8).map(|t| (-rate * f64::from(t)).exp()).sum::<f64>();
        assert_eq!(fit.parameters[1], 0.5);
        assert!((fit.parameters[0] - 3.0 * sum(0.9) / sum(1.0)).abs() < 1e-7);
    }
}
