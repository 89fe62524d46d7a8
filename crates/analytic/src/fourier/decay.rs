//! How far out a characteristic function matters.

use prezzo_models::{CharacteristicFunction, Complex64};

/// The ratio between the frequencies at which decay is probed.
const PROBE_RATIO: f64 = 1.15;

/// Many jumps of nearly one size make the modulus rise again at multiples of 2π over that size.
/// No peak is narrower than 1/deviation, and the next lies within this many strides.
const STRIDE: f64 = 4.0;
const STRIDES: u32 = 48;
const MAX_REVIVALS: usize = 100;

/// The standard deviation of X at `time` under the measure tilted by e^{`line`·X}.
pub(super) fn deviation(model: &dyn CharacteristicFunction, line: f64, time: f64) -> f64 {
    const PROBE: f64 = 0.05;
    let at = |u: f64| model.log_moment(Complex64::new(line, u), time).re;
    (2.0 * (at(0.0) - at(PROBE))).max(0.0).sqrt() / PROBE
}

/// The frequency from which on a modulus stays below a threshold.
pub(super) struct Reach {
    pub frequency: f64,
    /// Whether the modulus fell below the threshold and rose again before that.
    pub revives: bool,
    /// A bound on ∫ modulus du/u over the later revivals, which stay below the threshold.
    pub echoes: f64,
}

/// Searches up to `limit` for the reach of `size`, and for revivals if the `deviation` is given.
/// `None` if they do not end.
pub(super) fn reach(
    mut size: impl FnMut(f64) -> f64,
    threshold: f64,
    deviation: Option<f64>,
    limit: f64,
) -> Option<Reach> {
    let mut frequency: f64 = 0.5;
    for revivals in 0..MAX_REVIVALS {
        while frequency < limit && size(frequency) > threshold {
            frequency *= PROBE_RATIO;
        }
        let stride = deviation.map_or(f64::INFINITY, |deviation| STRIDE / deviation);
        let ahead = (1..=STRIDES).map(|k| frequency + f64::from(k) * stride);
        let mut echoes = 0.0;
        let revival = ahead.take_while(|&u| u < limit).find(|&u| {
            let modulus = size(u);
            // Half a stride from a sample, the modulus is at most e² times as large.
            echoes += (STRIDE * STRIDE / 8.0).exp() * modulus * stride / u;
            modulus > threshold
        });
        match revival {
            Some(revival) => frequency = revival,
            None => return Some(Reach { frequency, revives: revivals > 0, echoes }),
        }
    }
    None
}

/// An upper sum for ∫ `size`(u) du/u from `start` on.
pub(super) fn tail(size: impl Fn(f64) -> f64, start: f64) -> f64 {
    const STEP: f64 = 0.5;
    let mut sum = 0.0;
    for k in 0..160 {
        let term = STEP * size(start * (STEP * f64::from(k)).exp());
        sum += term;
        if term <= 1e-4 * sum {
            break;
        }
    }
    sum
}

/// A smooth filter that falls from 1 at `share` 0 to rounding at 1.
pub(crate) fn taper(share: f64) -> f64 {
    (-36.0 * share.powi(8)).exp()
}
