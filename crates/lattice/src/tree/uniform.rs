//! A step whose probabilities are the same at every node.

use prezzo_core_math::simd::{self, Level, Simd, dispatch};

use super::layout::Arity;

/// The probabilities of the lowest, middle and highest branch, given the mean and variance of the
/// move in spacings. A binomial tree has its variance by construction, and no middle branch.
pub(super) fn probabilities(arity: Arity, mean: f64, variance: f64) -> [f64; 3] {
    match arity {
        Arity::Two => [0.5 - mean, 0.0, 0.5 + mean],
        Arity::Three => {
            let square = variance + mean * mean;
            [0.5 * (square - mean), 1.0 - square, 0.5 * (square + mean)]
        }
    }
}

/// Those of the textbook trees, for a lognormal move with this mean and deviation.
pub(super) fn plain_probabilities(arity: Arity, mean: f64, deviation: f64) -> [f64; 3] {
    match arity {
        Arity::Two => {
            let growth = (mean + 0.5 * deviation * deviation).exp_m1();
            let up = (growth - (-deviation).exp_m1()) / (2.0 * deviation.sinh());
            [1.0 - up, 0.0, up]
        }
        Arity::Three => {
            let tilt = mean / (12f64.sqrt() * deviation);
            [1.0 / 6.0 - tilt, 2.0 / 3.0, 1.0 / 6.0 + tilt]
        }
    }
}

/// What exercise pays at each node: `slope·level + offset`.
#[derive(Clone, Copy)]
pub(super) struct Gains<'a> {
    pub(super) levels: &'a [f64],
    pub(super) slope: f64,
    pub(super) offset: f64,
}

#[inline(always)]
fn sweep<S: Simd, const N: usize>(
    simd: S,
    weights: [f64; N],
    later: &[f64],
    gains: Option<Gains>,
    values: &mut [f64],
) {
    let count = values.len();
    let branches: [&[f64]; N] = std::array::from_fn(|branch| &later[branch..][..count]);
    let held = |node: usize| {
        (1..N).fold(weights[0] * branches[0][node], |sum, branch| {
            simd::mul_add(simd, weights[branch], branches[branch][node], sum)
        })
    };
    let Some(Gains { levels, slope, offset }) = gains else {
        return (0..count).for_each(|node| values[node] = held(node));
    };
    let levels = &levels[..count];
    for node in 0..count {
        let (held, gain) = (held(node), simd::mul_add(simd, slope, levels[node], offset));
        values[node] = if gain > held { gain } else { held };
    }
}

/// Sets each of `values` to the weighted sum of its branches, the lowest of which has the same
/// index in `later`, or to its gain if that is more.
pub(super) fn step_back(
    level: Level,
    arity: Arity,
    [down, middle, up]: [f64; 3],
    later: &[f64],
    gains: Option<Gains>,
    values: &mut [f64],
) {
    dispatch!(level, simd => match arity {
        Arity::Two => sweep(simd, [down, up], later, gains, values),
        Arity::Three => sweep(simd, [down, middle, up], later, gains, values),
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_level_gives_the_plain_step() {
        let later: Vec<f64> = (0..80).map(|k| f64::from(k).sin()).collect();
        let levels: Vec<f64> = (0..80).map(|k| f64::from(k).cos()).collect();
        let gains = Some(Gains { levels: &levels, slope: 0.7, offset: -0.1 });
        for (level, count) in
            simd::levels().into_iter().flat_map(|it| (0..70).map(move |n| (it, n)))
        {
            let mut values = vec![f64::NAN; count];
            step_back(level, Arity::Three, [0.2, 0.5, 0.3], &later, gains, &mut values);
            for (k, value) in values.into_iter().enumerate() {
                let held = 0.2 * later[k] + 0.5 * later[k + 1] + 0.3 * later[k + 2];
                assert!((value - held.max(0.7 * levels[k] - 0.1)).abs() < 1e-15, "{level:?}");
            }
        }
    }
}
