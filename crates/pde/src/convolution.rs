//! Products with a Toeplitz matrix by the fast Fourier transform.

use std::sync::Arc;

use prezzo_models::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// Replaces each of a row of values vᵢ by Σⱼ wⱼ·vᵢ₊ⱼ, taking values past the ends as 0.
pub(crate) struct Convolution {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    kernel: Vec<Complex64>,
    padded: Vec<f64>,
    spectrum: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Convolution {
    /// For rows of `length` values. `weights` is wⱼ for j = −reach … reach.
    pub fn new(weights: &[f64], length: usize) -> Self {
        let reach = weights.len() / 2;
        let size = (length + reach).next_power_of_two().max(2);
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let scratch = forward.get_scratch_len().max(inverse.get_scratch_len());
        let mut convolution = Self {
            kernel: Vec::new(),
            padded: vec![0.0; size],
            spectrum: forward.make_output_vec(),
            scratch: vec![Complex64::ZERO; scratch],
            forward,
            inverse,
        };
        for (j, weight) in weights.iter().enumerate() {
            convolution.padded[(size + reach - j) % size] += weight / size as f64;
        }
        convolution.transform();
        convolution.kernel = convolution.spectrum.clone();
        convolution
    }

    /// `values` has the length given on construction.
    pub fn apply(&mut self, values: &mut [f64]) {
        let (row, padding) = self.padded.split_at_mut(values.len());
        row.copy_from_slice(values);
        padding.fill(0.0);
        self.transform();
        self.spectrum.iter_mut().zip(&self.kernel).for_each(|(term, weight)| *term *= weight);
        // It objects only to values that are not finite, and those show in the result.
        let _ = self.inverse.process_with_scratch(
            &mut self.spectrum,
            &mut self.padded,
            &mut self.scratch,
        );
        values.copy_from_slice(&self.padded[..values.len()]);
    }

    fn transform(&mut self) {
        // It objects only to buffers of the wrong length, and these were made to fit.
        let _ = self.forward.process_with_scratch(
            &mut self.padded,
            &mut self.spectrum,
            &mut self.scratch,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_matches_the_direct_sum_at_every_small_size() {
        for (length, reach) in (1..12).flat_map(|length| (0..14).map(move |reach| (length, reach)))
        {
            let weights: Vec<f64> = (0..=2 * reach).map(|j| (j as f64 + 0.3).sin()).collect();
            let values: Vec<f64> = (0..length).map(|i| (2.0 * i as f64).cos()).collect();
            let mut result = values.clone();
            Convolution::new(&weights, length).apply(&mut result);
            for (i, got) in result.iter().enumerate() {
                let term = |(j, weight): (usize, &f64)| {
                    Some(weight * values.get((i + j).checked_sub(reach)?)?)
                };
                let direct: f64 = weights.iter().enumerate().filter_map(term).sum();
                assert!((got - direct).abs() < 1e-13);
            }
        }
    }
}
