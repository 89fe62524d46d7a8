//! E u(x + Y) at the nodes of a graded axis, for the P1 function u, in time linear in the nodes.
//! Beyond the ends u is constant.

use prezzo_core_math::simd::Simd;
use prezzo_core_math::special::{exprel, normal};
use prezzo_models::JumpLaw;

use super::lines::add_rows;
use super::problem::Jumps;

/// A normal density is cut at this many standard deviations, and its weights rescaled.
const CUT: f64 = 6.0;

/// The trapezoid rule's spacing over the jump's standard deviation; its error is then 5e-9.
const RELAY_SPACING: f64 = 0.5;

/// A matrix whose rows each have one run of entries.
struct Runs(Vec<(usize, Vec<f64>)>);

impl Runs {
    /// The expectations of the hat functions on `nodes`, under normal laws with `means`.
    fn of_hats(nodes: &[f64], means: impl Iterator<Item = f64>, deviation: f64) -> Self {
        let row = |mean: f64| {
            let first = nodes.partition_point(|&x| x <= mean - CUT * deviation).saturating_sub(1);
            let last = nodes.partition_point(|&x| x <= mean + CUT * deviation).min(nodes.len() - 1);
            let stop_loss = |x: f64| {
                let z = (mean - x) / deviation;
                if z.is_finite() {
                    deviation * (z * normal::cdf(z) + normal::pdf(z))
                } else {
                    (mean - x).max(0.0)
                }
            };
            // The mean over a cell of P(Y > x) is the weight of all the hats to the right of it.
            let beyond = nodes[first..=last]
                .windows(2)
                .map(|cell| (stop_loss(cell[0]) - stop_loss(cell[1])) / (cell[1] - cell[0]));
            let beyond: Vec<f64> = [1.0].into_iter().chain(beyond).chain([0.0]).collect();
            (first, beyond.windows(2).map(|pair| pair[0] - pair[1]).collect())
        };
        Self(means.map(row).collect())
    }

    /// `out += factor·self·grid`.
    #[inline(always)]
    fn add<S: Simd>(&self, simd: S, factor: f64, grid: &[f64], width: usize, out: &mut [f64]) {
        for ((first, weights), out) in self.0.iter().zip(out.chunks_exact_mut(width)) {
            let row = |k: usize| &grid[(first + k) * width..][..width];
            let (fours, rest) = weights.as_chunks::<4>();
            for (k, four) in fours.iter().enumerate() {
                add_rows(
                    simd,
                    four.map(|weight| factor * weight),
                    std::array::from_fn(|r| row(4 * k + r)),
                    out,
                );
            }
            for (k, weight) in rest.iter().enumerate() {
                add_rows(simd, [factor * weight], [row(4 * fours.len() + k)], out);
            }
        }
    }
}

enum Rule {
    /// Normal jumps that span few cells.
    Direct(Runs),
    /// A normal jump as two halves, relayed through evenly spaced points. Each node meets about
    /// seventeen of those, however many cells the jump spans.
    Relayed { gather: Runs, spread: Runs },
    /// An exponential jump has no memory, so each node's expectation follows from its
    /// neighbour's. For each side: its probability, and each cell's weights on the near node,
    /// the far node and the far node's expectation.
    Recursive([(f64, Vec<[f64; 3]>); 2]),
}

pub(super) struct JumpIntegral {
    intensity: f64,
    rule: Rule,
    buffer: Vec<f64>,
}

impl JumpIntegral {
    pub fn new(jumps: Jumps, nodes: &[f64]) -> Option<Self> {
        let rule = match jumps.law {
            JumpLaw::Normal(law) => normal_rule(nodes, law.mean(), law.stdev()),
            JumpLaw::DoubleExponential(law) => {
                let weights = |decay: f64| {
                    let cell = |cell: &[f64]| {
                        let exponent = -decay * (cell[1] - cell[0]);
                        [1.0 - exprel(exponent), exprel(exponent) - exponent.exp(), exponent.exp()]
                    };
                    nodes.windows(2).map(cell).collect()
                };
                let up = law.up_probability();
                Rule::Recursive([
                    (1.0 - up, weights(law.down_decay())),
                    (up, weights(law.up_decay())),
                ])
            }
            _ => return None,
        };
        Some(Self { intensity: jumps.intensity, rule, buffer: Vec::new() })
    }

    /// `out += λ·(E u(· + Y) − u)` down each column of `grid`.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, grid: &[f64], width: usize, out: &mut [f64]) {
        let factor = self.intensity;
        add_rows(simd, [-factor], [grid], out);
        self.buffer.clear();
        match &self.rule {
            Rule::Direct(runs) => runs.add(simd, factor, grid, width, out),
            Rule::Relayed { gather, spread } => {
                self.buffer.resize(gather.0.len() * width, 0.0);
                gather.add(simd, 1.0, grid, width, &mut self.buffer);
                spread.add(simd, factor, &self.buffer, width, out);
            }
            Rule::Recursive(sides) => {
                let row = |i: usize| &grid[i * width..][..width];
                for (is_up, (probability, cells)) in [false, true].into_iter().zip(sides) {
                    let node = |k: usize| if is_up { cells.len() - k } else { k };
                    self.buffer.clear();
                    self.buffer.extend_from_slice(row(node(0)));
                    for k in 0..=cells.len() {
                        if k > 0 {
                            let [near, far, beyond] = cells[node(k).min(node(k - 1))];
                            self.buffer.iter_mut().for_each(|expectation| *expectation *= beyond);
                            add_rows(
                                simd,
                                [near, far],
                                [row(node(k)), row(node(k - 1))],
                                &mut self.buffer,
                            );
                        }
                        add_rows(
                            simd,
                            [factor * probability],
                            [&self.buffer],
                            &mut out[node(k) * width..][..width],
                        );
                    }
                }
            }
        }
    }
}

fn normal_rule(nodes: &[f64], mean: f64, deviation: f64) -> Rule {
    let (half, spacing) = (deviation * std::f64::consts::FRAC_1_SQRT_2, RELAY_SPACING * deviation);
    let origin = nodes[0] - CUT * half;
    let relays = (nodes[nodes.len() - 1] + CUT * half - origin) / spacing + 2.0;
    let run = (2.0 * CUT * half / spacing) as usize + 1;
    let within = |x: f64| nodes.partition_point(|&node| node <= x);
    let direct_cost: usize = nodes
        .iter()
        .map(|x| within(x + mean + CUT * deviation) - within(x + mean - CUT * deviation))
        .sum();
    if deviation == 0.0 || direct_cost as f64 <= (2 * run * nodes.len()) as f64 + 2.0 * relays {
        return Rule::Direct(Runs::of_hats(nodes, nodes.iter().map(|x| x + mean), deviation));
    }
    let relay = |k: usize| origin + k as f64 * spacing;
    let row = |&x: &f64| {
        let first = ((x - nodes[0]) / spacing).ceil() as usize;
        let densities: Vec<f64> =
            (first..first + run).map(|k| normal::pdf((relay(k) - x) / half)).collect();
        let total: f64 = densities.iter().sum();
        (first, densities.iter().map(|density| density / total).collect())
    };
    let gather = Runs::of_hats(nodes, (0..=relays as usize).map(|k| relay(k) + mean), half);
    Rule::Relayed { gather, spread: Runs(nodes.iter().map(row).collect()) }
}
