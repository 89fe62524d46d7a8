//! The two legs of a CDS on any survival curve.

use std::ops::Add;

use prezzo_core_math::Estimate;
use prezzo_core_math::quadrature::integrate;
use prezzo_market::DiscountCurve;

use super::cells::Cells;
use crate::error::representable;
use crate::{Error, Survival};

/// The error allowed in one cell's integral, per unit of what a default there would pay.
const CELL_TOLERANCE: f64 = 1e-14;

/// A premium period. A contract's periods tile the time from today to its maturity.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Period {
    pub start: f64,
    /// The time that the issuer must survive for the premium to be paid.
    pub end: f64,
    /// The time from which premium accrues to a default.
    pub accrual_start: f64,
    /// The premium for a coupon of 1.
    pub fraction: f64,
    pub payment: f64,
}

/// The values today of 1 paid on default and of a running coupon of 1; or weights on the two.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Legs {
    pub protection: f64,
    pub annuity: f64,
}

impl Legs {
    pub const PROTECTION: Self = Self { protection: 1.0, annuity: 0.0 };
    pub const ANNUITY: Self = Self { protection: 0.0, annuity: 1.0 };

    pub fn weighted(self, weights: Self) -> f64 {
        self.protection * weights.protection + self.annuity * weights.annuity
    }
}

impl Add for Legs {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            protection: self.protection + other.protection,
            annuity: self.annuity + other.annuity,
        }
    }
}

/// The discount curve, and what is paid on default.
#[derive(Debug)]
pub(crate) struct Discounting {
    pub curve: DiscountCurve,
    /// The premium that a coupon of 1 accrues in a year, if it and the protection are paid at
    /// default. Otherwise protection waits for the period's end, and nothing accrues.
    accrual_rate: Option<f64>,
}

impl Discounting {
    pub fn at_default(curve: DiscountCurve, accrual_rate: f64) -> Self {
        Self { curve, accrual_rate: Some(accrual_rate) }
    }

    pub fn at_period_end(curve: DiscountCurve) -> Self {
        Self { curve, accrual_rate: None }
    }

    /// The closed-form cells of `periods`, if the discount curve and the convention allow them.
    pub fn cells(&self, periods: &[Period], hazard_knots: &[f64]) -> Option<Cells> {
        let accrual_rate = self.accrual_rate.filter(|_| self.curve.has_flat_forwards())?;
        Some(Cells::new(periods, &self.curve, hazard_knots, accrual_rate))
    }

    /// The legs of `periods`, and bounds on their errors.
    pub fn legs(&self, periods: &[Period], issuer: &dyn Survival) -> Result<(Legs, Legs), Error> {
        if let (Some(hazard), Some(first)) = (issuer.as_hazard_curve(), periods.first())
            && let Some(cells) = self.cells(periods, issuer.knots())
        {
            let alive = self.curve.discount(first.start) * hazard.survival(first.start);
            let legs = cells.legs(alive, hazard.rates().values());
            representable(legs.protection + legs.annuity)?;
            let rounding = |leg: f64| cells.relative_rounding() * leg;
            let errors =
                Legs { protection: rounding(legs.protection), annuity: rounding(legs.annuity) };
            return Ok((legs, errors));
        }
        let protection = self.weighted(periods, issuer, Legs::PROTECTION)?;
        let annuity = self.weighted(periods, issuer, Legs::ANNUITY)?;
        Ok((
            Legs { protection: protection.value(), annuity: annuity.value() },
            Legs { protection: protection.error(), annuity: annuity.error() },
        ))
    }

    /// A weighted sum of the legs, by one quadrature that needs only survival probabilities.
    pub fn weighted(
        &self,
        periods: &[Period],
        issuer: &dyn Survival,
        weights: Legs,
    ) -> Result<Estimate, Error> {
        let mut knots: Vec<f64> = self.curve.knots().chain(issuer.knots().to_vec()).collect();
        knots.sort_by(f64::total_cmp);
        let (mut total, mut magnitude) = (Estimate::new(0.0, 0.0), 0.0);
        for period in periods {
            let paid = representable(self.curve.discount(period.payment))?;
            let alive = probability(issuer, period.end)?;
            let premium = weights.annuity * period.fraction * paid * alive;
            total = total + Estimate::new(premium, 0.0);
            if let Some(accrual_rate) = self.accrual_rate {
                let growth = weights.annuity * accrual_rate;
                let payout = |time| weights.protection + growth * (time - period.accrual_start);
                let inner = knots[knots.partition_point(|&knot| knot <= period.start)..]
                    .iter()
                    .take_while(|&&knot| knot < period.end);
                let mut start = period.start;
                for &end in inner.chain([&period.end]) {
                    total = total + self.paid_at_default(issuer, (start, end), payout, growth)?;
                    start = end;
                }
            } else {
                let defaults = probability(issuer, period.start)? - alive;
                total = total + Estimate::rounded(defaults, 1.0) * (weights.protection * paid);
            }
            let exponent = self.curve.integrated_rate(0.0, period.payment).abs();
            magnitude += total.value().abs() + (4.0 + exponent) * premium.abs();
        }
        representable(total.value())?;
        Ok(total.widened(f64::EPSILON * magnitude))
    }

    /// ∫w·D·(−dQ) over a cell, for a payout w that rises by `growth` a year. By parts, with
    /// F(t) = Q(start) − Q(t), it is [w·D·F] at the end plus ∫F·D·(f·w − w′) dt.
    fn paid_at_default(
        &self,
        issuer: &dyn Survival,
        (start, end): (f64, f64),
        payout: impl Fn(f64) -> f64,
        growth: f64,
    ) -> Result<Estimate, Error> {
        let alive = probability(issuer, start)?;
        let defaults = |time: f64| alive - issuer.survival(time);
        let (all, discount) = (alive - probability(issuer, end)?, self.curve.discount(end));
        let size = representable(discount.max(self.curve.discount(start)))?
            * (payout(end).abs() + growth.abs());
        // A large hazard crowds the defaults at the start, where the nodes could miss them.
        let (mut breaks, mut width, mut within) = (vec![end], end - start, all);
        while width * within > f64::EPSILON && defaults(start + 0.25 * width) > 0.6 * within {
            width *= 0.25;
            within = defaults(start + width);
            breaks.push(start + width);
        }
        breaks.push(start);
        breaks.reverse();
        let integrand = |time: f64| {
            let weight = self.curve.short_rate(time) * payout(time) - growth;
            defaults(time) * self.curve.discount(time) * weight
        };
        let integral = integrate(integrand, &breaks, CELL_TOLERANCE * size)?;
        Ok(integral + Estimate::rounded(payout(end) * discount * all, size))
    }
}

/// The survival probability at `time`, unless a curve from outside gives something else.
pub(crate) fn probability(issuer: &dyn Survival, time: f64) -> Result<f64, Error> {
    Ok(prezzo_core_math::check::between("survival", issuer.survival(time), 0.0, 1.0)?)
}
