//! Roots of a function of one variable, always kept inside a bracket.

use crate::Error;

/// Bisection alone crosses the whole range of `f64` in fewer steps than this.
const MAX_STEPS: usize = 2200;

/// The root of `f` between `lower` and `upper`, to within `tolerance` or rounding.
///
/// Chandrupatla's rule: inverse quadratic interpolation where the last three points make it
/// monotone, and bisection elsewhere.
///
/// ```
/// let root = prezzo_core_math::roots::bracketed(|x| x * x - 2.0, 0.0, 2.0, 0.0)?;
/// assert!((root - 2f64.sqrt()).abs() < 1e-15);
/// # Ok::<(), prezzo_core_math::Error>(())
/// ```
///
/// # Errors
/// If `f` has the same sign at both ends, or returns NaN.
pub fn bracketed(
    mut f: impl FnMut(f64) -> f64,
    lower: f64,
    upper: f64,
    tolerance: f64,
) -> Result<f64, Error> {
    let ends = (Point::on(&mut f, lower)?, Point::on(&mut f, upper)?);
    narrow(f, ends, tolerance)
}

/// The root of `f` near `guess`, within `limits`. The bracket grows from `step`, towards the
/// side on which `f` is smaller, so a monotone function costs few evaluations.
///
/// # Errors
/// If no change of sign is found within `limits`, or `f` returns NaN.
pub fn near(
    mut f: impl FnMut(f64) -> f64,
    guess: f64,
    step: f64,
    (least, most): (f64, f64),
    tolerance: f64,
) -> Result<f64, Error> {
    let mut low = Point::on(&mut f, guess.max(least).min(most))?;
    let mut high = low;
    let mut step = step.abs().max(f64::MIN_POSITIVE);
    for _ in 0..MAX_STEPS {
        let (can_fall, can_rise) = (low.x > least, high.x < most);
        if low.y == 0.0 || !(can_fall || can_rise) {
            break;
        }
        let (end, x) = if can_rise && (!can_fall || high.y.abs() <= low.y.abs()) {
            let x = (high.x + step).min(most);
            (&mut high, x)
        } else {
            let x = (low.x - step).max(least);
            (&mut low, x)
        };
        let next = Point::on(&mut f, x)?;
        if end.brackets(next) {
            return narrow(f, (*end, next), tolerance);
        }
        *end = next;
        step *= 2.0;
    }
    narrow(f, (low, high), tolerance)
}

#[derive(Clone, Copy)]
struct Point {
    x: f64,
    y: f64,
}

impl Point {
    fn on(f: &mut impl FnMut(f64) -> f64, x: f64) -> Result<Self, Error> {
        let y = f(x);
        if y.is_nan() { Err(Error::NotFinite { at: x }) } else { Ok(Self { x, y }) }
    }

    fn brackets(self, other: Self) -> bool {
        self.y == 0.0 || other.y == 0.0 || (self.y < 0.0) != (other.y < 0.0)
    }
}

fn narrow(
    mut f: impl FnMut(f64) -> f64,
    (mut new, mut far): (Point, Point),
    tolerance: f64,
) -> Result<f64, Error> {
    if !new.brackets(far) {
        return Err(Error::NoRoot { lower: new.x, upper: far.x, at_lower: new.y, at_upper: far.y });
    }
    let secant = new.y / (new.y - far.y);
    let mut share = if secant > 0.0 && secant < 1.0 { secant } else { 0.5 };
    for _ in 0..MAX_STEPS {
        let best = if new.y.abs() < far.y.abs() { new } else { far };
        let resolution = (f64::EPSILON * best.x.abs()).max(0.5 * tolerance).max(f64::MIN_POSITIVE);
        let least_share = resolution / (far.x - new.x).abs();
        if best.y == 0.0 || least_share >= 0.5 {
            return Ok(best.x);
        }
        let next = Point::on(
            &mut f,
            new.x + share.max(least_share).min(1.0 - least_share) * (far.x - new.x),
        )?;
        let dropped = if next.brackets(far) { new } else { std::mem::replace(&mut far, new) };
        new = next;
        let xi = (new.x - far.x) / (dropped.x - far.x);
        let phi = (new.y - far.y) / (dropped.y - far.y);
        share = if phi * phi < xi && (1.0 - phi).powi(2) < 1.0 - xi {
            let spacing = (dropped.x - new.x) / (far.x - new.x);
            new.y / (far.y - new.y) * dropped.y / (far.y - dropped.y)
                + spacing * new.y / (dropped.y - new.y) * far.y / (dropped.y - far.y)
        } else {
            0.5
        };
    }
    Ok(new.x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_smooth_root_takes_few_evaluations() {
        let mut calls = 0;
        let counted = |x: f64| {
            calls += 1;
            x.cos() - x
        };
        assert!(
            (bracketed(counted, 0.0, 1.0, 0.0).unwrap() - 0.739_085_133_215_160_7).abs() < 4e-16
        );
        assert!(calls <= 10, "{calls}");
    }

    #[test]
    fn jumps_flat_stretches_and_infinities_are_bisected() {
        let step = bracketed(|x| if x < 0.3 { -1.0 } else { 1.0 }, 0.0, 1.0, 0.0).unwrap();
        assert!((step - 0.3).abs() < 1e-15);
        assert!((bracketed(f64::ln, 0.0, 9.0, 0.0).unwrap() - 1.0).abs() < 1e-15);
        assert!(bracketed(|x| x.powi(9), -1.0, 4.0, 1e-12).unwrap().abs() < 1e-12);
    }

    #[test]
    fn the_bracket_grows_either_way_and_respects_its_limits() {
        for target in [-500.0, 0.0, 0.01, 7e5] {
            let root = near(|x| (x - target).atan(), 0.0, 0.1, (-1e6, 1e6), 0.0).unwrap();
            assert!((root - target).abs() <= 1e-15 * target.abs());
        }
        assert!(matches!(near(|x| x - 5.0, 0.0, 0.1, (-1.0, 1.0), 0.0), Err(Error::NoRoot { .. })));
        assert!(matches!(bracketed(f64::sqrt, -1.0, 1.0, 0.0), Err(Error::NotFinite { .. })));
    }
}
