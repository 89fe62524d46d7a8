//! The jump integral at each node by a Gaussian rule, with cubic interpolation between nodes.

use prezzo_core_math::quadrature::GaussRule;
use prezzo_models::{JumpLaw, JumpSize};

use crate::Error;
use crate::interpolation::stencil;

/// The points of a rule, before those of negligible weight are dropped.
const POINTS: usize = 128;

/// A sparse row for each node: the columns and their weights.
pub(super) struct Quadrature {
    rows: Vec<Vec<(usize, f64)>>,
}

impl Quadrature {
    pub fn new(sizes: &dyn JumpSize, logs: &[f64]) -> Result<Self, Error> {
        let mut jumps = rule(sizes)?;
        jumps.retain(|&(_, weight)| weight > 1e-14);
        let row = |(node, &y): (usize, &f64)| {
            let mut row = vec![(node, -jumps.iter().map(|(_, weight)| weight).sum::<f64>())];
            for &(jump, weight) in &jumps {
                let target = (y + jump).clamp(logs[0], logs[logs.len() - 1]);
                let around = stencil(logs, target, 4);
                for column in around.clone() {
                    let others = around.clone().filter(|&other| other != column);
                    let cardinal: f64 = others
                        .map(|other| (target - logs[other]) / (logs[column] - logs[other]))
                        .product();
                    row.push((column, weight * cardinal));
                }
            }
            row.sort_by_key(|&(column, _)| column);
            row.chunk_by(|a, b| a.0 == b.0)
                .map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum()))
                .collect()
        };
        Ok(Self { rows: logs.iter().enumerate().map(row).collect() })
    }

    /// Writes E u(y + Y) − u(y).
    pub fn apply(&self, values: &[f64], terms: &mut [f64]) {
        for (term, row) in terms.iter_mut().zip(&self.rows) {
            *term = row.iter().map(|&(column, weight)| weight * values[column]).sum();
        }
    }
}

/// Jumps with their weights: Hermite's for a normal law, Laguerre's on each side for a double
/// exponential, and Legendre's in the probability for any other.
fn rule(sizes: &dyn JumpSize) -> Result<Vec<(f64, f64)>, Error> {
    let mapped = |rule: &GaussRule, share: f64, jump: &dyn Fn(f64) -> f64| -> Vec<(f64, f64)> {
        rule.nodes()
            .iter()
            .zip(rule.weights())
            .map(|(&x, weight)| (jump(x), share * weight))
            .collect()
    };
    Ok(match sizes.law() {
        Some(JumpLaw::Normal(law)) => {
            mapped(&GaussRule::hermite(POINTS)?, 1.0, &|x| law.mean() + law.stdev() * x)
        }
        Some(JumpLaw::DoubleExponential(law)) => {
            let (rule, up) = (GaussRule::laguerre(POINTS)?, law.up_probability());
            [
                mapped(&rule, up, &|x| x / law.up_decay()),
                mapped(&rule, 1.0 - up, &|x| -x / law.down_decay()),
            ]
            .concat()
        }
        _ => mapped(&GaussRule::legendre(POINTS), 0.5, &|x| sizes.quantile(0.5 + 0.5 * x)),
    })
}
