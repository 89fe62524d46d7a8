//! The CIR short rate, in the coordinate √r.

use prezzo_contracts::ZeroCouponBond;
use prezzo_core_math::special::exprel;
use prezzo_models::Cir;

use super::{Bessel, Process, Step, Window};
use crate::Error;
use crate::chart::{Chart, Shape};

/// The short rate, with a bond as the underlying.
pub(crate) struct ShortRate {
    pub(crate) model: Cir,
    pub(crate) bond: ZeroCouponBond,
}

impl Process for ShortRate {
    fn start(&self) -> f64 {
        self.model.initial_rate().sqrt()
    }

    fn chart(&self, time: f64) -> Chart<'_> {
        let (log_level, duration) = self.model.bond_coefficients(self.bond.maturity() - time);
        Chart { shape: Shape::Bond(duration), floor: 0.0, unit: self.bond.face() * log_level.exp() }
    }

    /// The law with the bond that matures at `to` as numeraire, so that the discount is exact.
    fn step(&self, from: f64, to: f64) -> Result<Step<'_>, Error> {
        let (span, speed) = (to - from, self.model.mean_reversion());
        let variance_rate = self.model.sigma().powi(2);
        let h = (speed * speed + 2.0 * variance_rate).sqrt();
        let decayed = span * exprel(-h * span);
        let denominator = 2.0 * (-h * span).exp() + (speed + h) * decayed;
        let dimension = 4.0 * speed * self.model.long_run_rate() / variance_rate;
        let (log_level, duration) = self.model.bond_coefficients(span);
        let index = 0.5 * dimension - 1.0;
        let law = Bessel {
            scale: 2.0 * (-0.5 * h * span).exp() / denominator,
            variance: 0.5 * variance_rate * decayed / denominator,
            index,
            absorbs: index <= -1.0,
            duration,
        };
        Ok(Step::bessel(law, log_level.exp()))
    }

    fn spread(&self, from: f64, to: f64) -> Result<f64, Error> {
        Ok(0.5 * self.model.sigma() * (to - from).sqrt())
    }

    fn limits(&self) -> Window {
        (0.0, f64::INFINITY)
    }

    fn is_steady(&self) -> bool {
        true
    }

    /// Discounting weighs against high rates, which adds to the model's own reversion.
    fn reversion(&self) -> f64 {
        self.model.mean_reversion().hypot(2f64.sqrt() * self.model.sigma())
    }

    /// One step would be the closed form of the bond, and no check on it.
    fn least_steps(&self) -> usize {
        4
    }
}
