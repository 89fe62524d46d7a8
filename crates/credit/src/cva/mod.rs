//! The credit valuation adjustment, −L·∫D(t)·EE(t)·(−dQ(t)), with default independent of the market.

mod exposure;

pub use exposure::Exposure;
use prezzo_core_math::quadrature::integrate;
use prezzo_core_math::{Estimate, InvalidInput, check};
use prezzo_mc::{MonteCarlo, Simulation};

use crate::cds::legs::probability;
use crate::{Credit, Error};

/// Survival below exp(−this) is lost in the rounding of the rest.
const LAST_EXPONENTIAL: f64 = 64.0;

/// The error allowed in the integral, as a share of its size.
const RELATIVE_TOLERANCE: f64 = 1e-12;

/// The intervals on which a profile is sampled for its largest value.
const PROBES: u32 = 32;

/// The adjustment to a position's value for its counterparty's default, by quadrature. It is
/// negative or zero.
///
/// ```
/// use prezzo_credit::Credit;
/// use prezzo_credit::cva::{self, Exposure};
/// use prezzo_market::{DiscountCurve, HazardCurve};
///
/// let loan = Exposure::new(5.0, &DiscountCurve::flat(0.0)?, |_time| 100.0)?;
/// let adjustment = cva::price(&loan, &Credit::new(HazardCurve::flat(0.02)?, 0.4)?)?;
/// assert!(adjustment.covers(60.0 * (-0.1f64).exp_m1()));
/// # Ok::<(), prezzo_credit::Error>(())
/// ```
///
/// # Errors
/// If the exposure is negative or not finite.
pub fn price(exposure: &Exposure<'_>, credit: &Credit) -> Result<Estimate, Error> {
    // In u = √(−ln Q) no hazard rate can crowd the defaults, and an exposure that starts as √t
    // is smooth.
    let (curve, horizon) = (credit.curve(), exposure.horizon());
    let variable = |time: f64| Ok((-probability(curve, time)?.ln()).min(LAST_EXPONENTIAL).sqrt());
    let knots = exposure.knots().iter().chain(curve.knots()).copied();
    let times = knots.filter(|&knot| knot > 0.0 && knot < horizon).chain([horizon]);
    let mut breaks = times.map(variable).collect::<Result<Vec<f64>, Error>>()?;
    let last = breaks[breaks.len() - 1];
    // Near the money the exposure bends at a time that may be very small.
    let graded = (1..=6).map(|k| last * 0.25f64.powi(k));
    breaks.extend(graded.chain([0.0]));
    breaks.sort_by(f64::total_cmp);
    let mut lowest = 0.0f64;
    let mut integrand = |u: f64| {
        let owed = exposure.discounted(curve.default_time(u * u, horizon).unwrap_or(horizon));
        lowest = lowest.min(owed);
        2.0 * u * (-u * u).exp() * owed
    };
    let refuse = |value| InvalidInput::new("exposure", "must be finite and not negative", value);
    let rough = integrate(&mut integrand, &breaks, f64::INFINITY).map_err(|_| refuse(f64::NAN))?;
    // The survival probability at the horizon is known only to within rounding.
    let rounding = 4.0 * f64::EPSILON * (exposure.scale() + exposure.discounted(horizon));
    let tolerance = RELATIVE_TOLERANCE * rough.value() + rounding;
    let loss = integrate(&mut integrand, &breaks, tolerance).map_err(|_| refuse(f64::NAN))?;
    if lowest < 0.0 || !rounding.is_finite() {
        return Err(refuse(lowest.min(rounding)).into());
    }
    Ok(Estimate::new(0.0, 0.0) - loss.widened(rounding) * credit.loss_given_default())
}

/// The same adjustment, as the mean loss over simulated default times.
///
/// ```
/// use prezzo_credit::Credit;
/// use prezzo_credit::cva::{self, Exposure};
/// use prezzo_market::{DiscountCurve, HazardCurve};
/// use prezzo_mc::MonteCarlo;
///
/// let swap = Exposure::new(5.0, &DiscountCurve::flat(0.03)?, |time| time.sqrt() * (5.0 - time))?;
/// let credit = Credit::new(HazardCurve::flat(0.05)?, 0.4)?;
/// let simulated = cva::simulate(&swap, &credit, &MonteCarlo::default().paths(100_000))?;
/// assert!(simulated.confidence_interval(0.999)?.contains(&cva::price(&swap, &credit)?.value()));
/// # Ok::<(), prezzo_credit::Error>(())
/// ```
///
/// # Errors
/// As [`price`], or if a setting of the engine is out of range.
pub fn simulate(
    exposure: &Exposure<'_>,
    credit: &Credit,
    engine: &MonteCarlo,
) -> Result<Simulation, Error> {
    let (curve, horizon) = (credit.curve(), exposure.horizon());
    let loss = |time: f64| credit.loss_given_default() * exposure.discounted(time);
    let mut largest = 0.0f64;
    for time in (0..=PROBES).map(|i| horizon * (f64::from(i) / f64::from(PROBES))) {
        largest = largest.max(check::non_negative("exposure", loss(time))?);
    }
    let size = if probability(curve, horizon)? < 1.0 { largest } else { 0.0 };
    let default_time = |draw: f64| curve.default_time(draw, horizon).unwrap_or(f64::INFINITY);
    Ok(engine.mean_at_default(size, default_time, |time| 0.0 - loss(time))?)
}
