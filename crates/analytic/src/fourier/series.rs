//! A periodic function of x as a truncated Fourier series, and its exact products with indicators.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use prezzo_models::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// The function `amount`·e^{`power`·x} on `range`, and 0 elsewhere.
#[derive(Debug, Clone)]
pub(super) struct Piece {
    pub amount: f64,
    pub power: f64,
    pub range: Range<f64>,
}

impl Piece {
    pub fn constant(amount: f64, range: Range<f64>) -> Self {
        Self { amount, power: 0.0, range }
    }

    pub fn within(&self, range: &Range<f64>) -> Self {
        Self { range: self.range.start.max(range.start)..self.range.end.min(range.end), ..*self }
    }
}

/// The transforms between the modes 0 … size/4 − 1 and `size` samples on one period. That many
/// samples make the product with an indicator free of aliasing.
pub(super) struct Series {
    pub domain: Range<f64>,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    spectrum: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Series {
    /// The least size with `modes` modes that has a fast transform.
    pub fn size_for(modes: usize) -> usize {
        let fit = |factor: usize| factor * (4 * modes).div_ceil(factor).next_power_of_two().max(16);
        fit(1).min(fit(3)).min(fit(5))
    }

    pub fn new(domain: Range<f64>, size: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let scratch =
            vec![Complex64::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        Self { domain, spectrum: forward.make_output_vec(), forward, inverse, scratch }
    }

    pub fn size(&self) -> usize {
        self.forward.len()
    }

    pub fn modes(&self) -> usize {
        self.size() / 4
    }

    pub fn period(&self) -> f64 {
        self.domain.end - self.domain.start
    }

    /// The frequency of the first mode.
    pub fn fundamental(&self) -> f64 {
        TAU / self.period()
    }

    /// Adds the coefficients of `piece`.
    pub fn add(&self, coefficients: &mut [Complex64], piece: &Piece) {
        let Piece { amount, power, range } = piece.within(&self.domain);
        if range.is_empty() || amount == 0.0 {
            return;
        }
        let (height, fundamental) = (amount / self.period(), self.fundamental());
        let turns = [range.start, range.end].map(|x| Complex64::cis(-fundamental * x));
        let mut ends =
            [range.start, range.end].map(|x| Complex64::from(height * (power * x).exp()));
        coefficients[0] += if power == 0.0 {
            height * (range.end - range.start)
        } else {
            (ends[1].re - ends[0].re) / power
        };
        for (k, coefficient) in coefficients.iter_mut().enumerate().skip(1) {
            ends = [ends[0] * turns[0], ends[1] * turns[1]];
            *coefficient += (ends[1] - ends[0]) / Complex64::new(power, -fundamental * k as f64);
        }
    }

    /// The value and the slope at `x`.
    pub fn at(&self, coefficients: &[Complex64], x: f64) -> (f64, f64) {
        let turn = Complex64::cis(self.fundamental() * x);
        let (mut phase, mut value, mut slope) = (turn, 0.5 * coefficients[0].re, 0.0);
        for (k, coefficient) in coefficients.iter().enumerate().skip(1) {
            let term = coefficient * phase;
            (value, slope, phase) = (value + term.re, slope - k as f64 * term.im, phase * turn);
        }
        (2.0 * value, 2.0 * slope * self.fundamental())
    }

    /// Writes the values at the multiples of period/size.
    pub fn sample(&mut self, coefficients: &[Complex64], samples: &mut [f64]) {
        let (low, high) = self.spectrum.split_at_mut(coefficients.len());
        low.copy_from_slice(coefficients);
        low[0].im = 0.0;
        high.fill(Complex64::ZERO);
        if self
            .inverse
            .process_with_scratch(&mut self.spectrum, samples, &mut self.scratch)
            .is_err()
        {
            samples.fill(f64::NAN);
        }
    }

    /// Samples the sum of `pieces`, cut at twice the modes and scaled for [`multiply`](Self::multiply).
    pub fn mask(&mut self, pieces: &[Piece], samples: &mut [f64]) {
        let mut coefficients = vec![Complex64::ZERO; 2 * self.modes()];
        for piece in pieces {
            let amount = piece.amount / self.size() as f64;
            self.add(&mut coefficients, &Piece { amount, ..piece.clone() });
        }
        self.sample(&coefficients, samples);
    }

    /// Writes the coefficients of `samples`, which it overwrites, times `mask`.
    pub fn multiply(&mut self, samples: &mut [f64], mask: &[f64], coefficients: &mut [Complex64]) {
        samples.iter_mut().zip(mask).for_each(|(sample, factor)| *sample *= factor);
        match self.forward.process_with_scratch(samples, &mut self.spectrum, &mut self.scratch) {
            Ok(()) => coefficients.copy_from_slice(&self.spectrum[..coefficients.len()]),
            Err(_) => coefficients.fill(f64::NAN.into()),
        }
    }
}
