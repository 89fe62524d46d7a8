//! Galerkin's integrals for double-exponential jumps, exactly, in one pass each way.
//!
//! For jumps in one direction, e = E u(y + Y) − u(y) solves a first-order equation. Its value at
//! one end of an element, and the rise of u over it, give its value at the other end and its
//! integrals against both hats.

use prezzo_models::DoubleExponentialJumps;

/// Each pair weighs e at the end towards which the jumps go, and the rise of u towards that end.
struct Element {
    carried: [f64; 2],
    near_hat: [f64; 2],
    far_hat: [f64; 2],
}

impl Element {
    fn new(probability: f64, decay: f64, width: f64) -> Self {
        let z = decay * width;
        // φₖ = Σ(−z)ʲ/(j + k)!, by recurrence in the direction that does not cancel.
        let [first, second, third] = if z < 0.1 {
            let third = (4..14).rev().fold(1.0, |sum, k| 1.0 - z * sum / f64::from(k)) / 6.0;
            [1.0 - z * (0.5 - z * third), 0.5 - z * third, third]
        } else {
            let first = -(-z).exp_m1() / z;
            let second = (1.0 - first) / z;
            [first, second, (0.5 - second) / z]
        };
        let weight = probability * width;
        Self {
            carried: [(-z).exp(), first],
            near_hat: [weight * second, weight * third],
            far_hat: [weight * (first - second), weight * (second - third)],
        }
    }

    #[inline]
    fn cross(&self, excess: &mut f64, rise: f64) -> [f64; 2] {
        let [carried, near, far] =
            [self.carried, self.near_hat, self.far_hat].map(|[a, b]| a * *excess + b * rise);
        *excess = carried;
        [near, far]
    }
}

pub(super) struct Recursion {
    up: Vec<Element>,
    down: Vec<Element>,
}

impl Recursion {
    pub fn new(law: DoubleExponentialJumps, logs: &[f64]) -> Self {
        let elements = |probability: f64, decay: f64| {
            logs.windows(2)
                .map(|ends| Element::new(probability, decay, ends[1] - ends[0]))
                .collect()
        };
        Self {
            up: elements(law.up_probability(), law.up_decay()),
            down: elements(1.0 - law.up_probability(), law.down_decay()),
        }
    }

    /// Writes ∫φᵢ·(E u(y + Y) − u) dy.
    pub fn apply(&self, values: &[f64], integrals: &mut [f64]) {
        let (mut excess, mut pending) = (0.0, 0.0);
        for ((element, ends), integral) in
            self.down.iter().zip(values.windows(2)).zip(&mut *integrals)
        {
            let [near, far] = element.cross(&mut excess, ends[0] - ends[1]);
            *integral = near + std::mem::replace(&mut pending, far);
        }
        integrals[values.len() - 1] = pending;
        (excess, pending) = (0.0, 0.0);
        for ((element, ends), integral) in
            self.up.iter().zip(values.windows(2)).zip(&mut integrals[1..]).rev()
        {
            let [near, far] = element.cross(&mut excess, ends[1] - ends[0]);
            *integral += near + std::mem::replace(&mut pending, far);
        }
        integrals[0] += pending;
    }
}
