//! Branches chosen node by node, for CEV, local volatility and CIR.
//!
//! The nodes are evenly spaced in the unit-volatility coordinate, so the tree recombines. Each
//! node branches to those around the mean of the spot or rate, however far the drift takes it.

use super::layout::Arity;
use crate::process::Moments;

/// The nodes that one node leads to, and their discounted probabilities.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Branches {
    nodes: [u32; 3],
    weights: [f64; 3],
}

impl Branches {
    /// Matches the mean on `states`, which rise, and with three branches the variance too.
    /// `above` is a guess at the first state above the mean, and is left there.
    pub(super) fn new(arity: Arity, moments: Moments, states: &[f64], above: &mut usize) -> Self {
        let Moments { mean, deviation, discount } = moments;
        let last = states.len() - 1;
        while *above < last && states[*above] <= mean {
            *above += 1;
        }
        while *above > 1 && states[*above - 1] > mean {
            *above -= 1;
        }
        let (low, high) = (*above - 1, *above);
        let branches = |nodes: [usize; 3], chances: [f64; 3]| Self {
            nodes: nodes.map(|node| node as u32),
            weights: chances.map(|chance| discount * chance),
        };
        if arity == Arity::Three {
            let nearest = if mean - states[low] < states[high] - mean { low } else { high };
            // The outer branches move apart until they can hold the variance.
            let centre = nearest.clamp(1, last - 1);
            for reach in 1..=centre.max(last - centre).min(64) {
                let nodes = [centre.saturating_sub(reach), centre, (centre + reach).min(last)];
                let span = states[nodes[2]] - states[nodes[0]];
                let [a, b, c] = nodes.map(|node| (states[node] - mean) / span);
                let square = (deviation / span).powi(2);
                let (down, up) = ((square + b * c) / (b - a), (square + a * b) / (c - b));
                if !(down >= 0.0 && up >= 0.0) {
                    break;
                } else if down + up <= 1.0 {
                    return branches(nodes, [down, 1.0 - down - up, up]);
                }
            }
        }
        let gap = (states[high] - states[low]).max(f64::MIN_POSITIVE);
        let up = ((mean - states[low]) / gap).clamp(0.0, 1.0);
        branches([low, low, high], [1.0 - up, 0.0, up])
    }

    /// The same branches, in a list that has `count` more nodes in front.
    pub(super) fn moved(self, count: usize) -> Self {
        Self { nodes: self.nodes.map(|node| node + count as u32), ..self }
    }

    #[inline]
    pub(super) fn expectation(&self, later: &[f64]) -> f64 {
        (0..3).map(|branch| self.weights[branch] * later[self.nodes[branch] as usize]).sum()
    }
}
