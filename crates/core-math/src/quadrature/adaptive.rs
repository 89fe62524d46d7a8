use std::sync::LazyLock;

use super::GaussRule;
use crate::{Error, Estimate};

const MAX_PANELS: usize = 2000;

static RULE: LazyLock<GaussRule> = LazyLock::new(|| GaussRule::legendre(10));

/// A stretch of the range, integrated in two halves. Their disagreement with the rule on the
/// whole stretch bounds the error.
struct Panel {
    lower: f64,
    upper: f64,
    halves: [f64; 2],
    magnitude: f64,
    error: f64,
}

impl Panel {
    fn new(
        f: &mut dyn FnMut(f64) -> f64,
        lower: f64,
        upper: f64,
        whole: f64,
    ) -> Result<Self, Error> {
        let middle = 0.5 * (lower + upper);
        let (mut halves, mut magnitude) = ([0.0; 2], 0.0);
        for (half, (from, to)) in halves.iter_mut().zip([(lower, middle), (middle, upper)]) {
            for (x, weight) in RULE.on(from, to) {
                let term = weight * f(x);
                *half += term;
                magnitude += term.abs();
            }
        }
        let error = (halves[0] + halves[1] - whole).abs();
        if error.is_finite() {
            Ok(Self { lower, upper, halves, magnitude, error })
        } else {
            Err(Error::NotFinite { at: middle })
        }
    }
}

/// The integral of `f` from the first of `breaks` to the last, splitting the worst panel until
/// the bound is within `tolerance`, is down to rounding, or 2,000 panels are in use. Put a break
/// on every kink, jump and narrow peak; `f` must be bounded, and is never called on a break.
///
/// ```
/// let area = prezzo_core_math::quadrature::integrate(f64::sqrt, &[0.0, 1.0], 1e-12)?;
/// assert!(area.covers(2.0 / 3.0) && area.error() <= 1e-12);
/// # Ok::<(), prezzo_core_math::Error>(())
/// ```
///
/// # Errors
/// If `f` is not finite.
pub fn integrate(
    mut f: impl FnMut(f64) -> f64,
    breaks: &[f64],
    tolerance: f64,
) -> Result<Estimate, Error> {
    let mut panels = Vec::new();
    for pair in breaks.windows(2).filter(|pair| pair[0] != pair[1]) {
        let whole = RULE.integrate(pair[0], pair[1], &mut f);
        panels.push(Panel::new(&mut f, pair[0], pair[1], whole)?);
    }
    loop {
        let error: f64 = panels.iter().map(|panel| panel.error).sum();
        let rounding = 8.0 * f64::EPSILON * panels.iter().map(|panel| panel.magnitude).sum::<f64>();
        let done = error + rounding <= tolerance
            || error <= rounding
            || panels.len() >= MAX_PANELS + breaks.len();
        let worst = (0..panels.len()).max_by(|&a, &b| panels[a].error.total_cmp(&panels[b].error));
        let Some(worst) = worst.filter(|_| !done) else {
            let value = panels.iter().map(|panel| panel.halves[0] + panel.halves[1]).sum();
            return Ok(Estimate::new(value, error + rounding));
        };
        let Panel { lower, upper, halves, .. } = panels.swap_remove(worst);
        let middle = 0.5 * (lower + upper);
        panels.push(Panel::new(&mut f, lower, middle, halves[0])?);
        panels.push(Panel::new(&mut f, middle, upper, halves[1])?);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_covers_peaks_and_oscillation() {
        for tolerance in [1e-4, 1e-8, 1e-12, 0.0] {
            let peak =
                integrate(|x| 1.0 / (1.0 + 1e4 * x * x), &[-1.0, 0.0, 2.0], tolerance).unwrap();
            assert!(peak.covers((100f64.atan() + 200f64.atan()) / 100.0));
            let wave = integrate(|x| (40.0 * x).cos(), &[0.0, 3.0], tolerance).unwrap();
            assert!(wave.covers(120f64.sin() / 40.0));
            assert!(peak.error().max(wave.error()) <= tolerance.max(1e-14));
        }
    }

    #[test]
    fn an_undefined_integrand_is_an_error() {
        assert!(integrate(f64::ln, &[-1.0, 1.0], 1e-6).is_err());
    }
}
