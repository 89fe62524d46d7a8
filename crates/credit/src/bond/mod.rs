//! Fixed-rate and floating-rate bonds, with a z-spread, a floor and the risk of default.

mod coupons;

use prezzo_contracts::{Bond, Coupon, FloatingRate};
use prezzo_core_math::{Estimate, InvalidInput, check, roots};
use prezzo_market::{Date, MAX_RATE, RateMarket, years_between};
use prezzo_models::Bachelier;

use crate::cds::legs::{Discounting, probability};
use crate::cds::timeline::quarters;
use crate::error::representable;
use crate::sensitivity::{shifted, slope};
use crate::{Credit, Error, Sensitivities};

/// The largest z-spread: 10,000% a year, which a distressed bond days from maturity can reach.
pub const MAX_Z_SPREAD: f64 = 100.0;

/// One future payment of a bond.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CashFlow {
    /// The day from which the coupon accrues.
    pub accrual_start: Date,
    /// The day of payment.
    pub date: Date,
    /// The period's length on the bond's day count.
    pub year_fraction: f64,
    /// The coupon rate: for a floater, the expected one, with its spread and floor.
    pub rate: f64,
    /// The coupon, and at maturity the face as well.
    pub amount: f64,
    /// The discount factor, with the z-spread.
    pub discount_factor: f64,
    /// The probability that the issuer survives to pay; 1 without a [`Credit`].
    pub survival: f64,
    /// The product of the amount, the discount factor and the survival probability.
    pub present_value: f64,
}

/// What a bond is worth on the valuation date, which is also the day of settlement.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct BondValue {
    /// The value of all payments after today, the running coupon counting in full.
    pub dirty_price: Estimate,
    /// The dirty price less the accrued interest.
    pub clean_price: f64,
    /// The running coupon's rate times the day count from its start to today.
    pub accrued: f64,
    /// The part of the dirty price that is recovered at default.
    pub recovery_value: f64,
    /// The payments, in order.
    pub cash_flows: Vec<CashFlow>,
}

/// Prices bonds. By default it discounts on the market's curve alone.
///
/// ```
/// use prezzo_contracts::Bond;
/// use prezzo_credit::bond::BondPricer;
/// use prezzo_market::{DayCount, DiscountCurve, RateMarket, Schedule, date};
///
/// let market = RateMarket::new(date(2024, 5, 14), DiscountCurve::flat(0.03)?)?;
/// let schedule = Schedule::new(date(2022, 6, 15), date(2028, 6, 15), 2)?;
/// let bond = Bond::fixed(schedule, DayCount::Thirty360, 0.05)?;
/// let value = BondPricer::default().z_spread(0.01).price(&bond, &market)?;
/// let z_spread = BondPricer::default().implied_z_spread(&bond, &market, value.clean_price)?;
/// assert!((z_spread - 0.01).abs() < 1e-14);
/// # Ok::<(), prezzo_credit::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct BondPricer {
    z_spread: f64,
    credit: Option<Credit>,
    index_model: Option<Bachelier>,
}

impl BondPricer {
    /// Adds a continuously compounded spread, on ACT/365F, to every discount rate.
    #[must_use]
    pub fn z_spread(self, z_spread: f64) -> Self {
        Self { z_spread, ..self }
    }

    /// Lets the issuer default. Payments then stop, and the recovery times the face is paid at
    /// once. A z-spread applies on top.
    #[must_use]
    pub fn credit(self, credit: Credit) -> Self {
        Self { credit: Some(credit), ..self }
    }

    /// Sets the normal volatility of a floater's index, which values its floor.
    #[must_use]
    pub fn index_model(self, model: Bachelier) -> Self {
        Self { index_model: Some(model), ..self }
    }

    /// The bond's prices and cash flows. On its last day everything has been paid, and all are 0.
    ///
    /// # Errors
    /// If the market has no date, the maturity is past, a floater lacks a fixing that it needs,
    /// a floor lacks an [`index_model`](Self::index_model), or the z-spread is out of range.
    pub fn price(&self, bond: &Bond, market: &RateMarket) -> Result<BondValue, Error> {
        let (today, last, face) =
            (market.valuation_date()?, bond.schedule().last_payment(), bond.face());
        if last < today {
            let requirement = format!("must not be before the valuation date ({today})");
            return Err(InvalidInput::new("maturity", requirement, last).into());
        }
        let z_spread = check::between("z_spread", self.z_spread, -MAX_RATE, MAX_Z_SPREAD)?;
        let curve = market.curve().shifted(z_spread);
        let mut periods = bond.schedule().periods();
        if periods.is_empty() {
            let requirement = "must follow the issue date once both are adjusted";
            return Err(InvalidInput::new("maturity", requirement, last).into());
        }
        periods.retain(|period| period.end() > today);
        let mut cash_flows = Vec::with_capacity(periods.len());
        let (mut total, mut magnitude, mut accrued) = (0.0, 0.0, 0.0);
        for period in periods {
            let (date, time) = (period.end(), years_between(today, period.end()));
            let coupon =
                coupons::project(bond, period, today, market.forward_curve(), self.index_model)?;
            let year_fraction = period.year_fraction(bond.day_count(), date);
            let principal = if date == last { 1.0 } else { 0.0 };
            let amount = face * (coupon.rate * year_fraction + principal);
            let exponent = curve.integrated_rate(0.0, time);
            let discount_factor = (-exponent).exp();
            let survival = match &self.credit {
                Some(credit) => probability(credit.curve(), time)?,
                None => 1.0,
            };
            let present_value = amount * discount_factor * survival;
            total += present_value;
            let exponents = exponent.abs() + z_spread.abs() * time;
            magnitude += total.abs()
                + 4.0 * face * discount_factor * (coupon.magnitude + principal) * (2.0 + exponents);
            accrued += face * coupon.rate * period.year_fraction(bond.day_count(), today);
            cash_flows.push(CashFlow {
                accrual_start: period.start(),
                date,
                year_fraction,
                rate: coupon.rate,
                amount,
                discount_factor,
                survival,
                present_value,
            });
        }
        let mut recovery = Estimate::new(0.0, 0.0);
        if let Some(credit) = &self.credit {
            let periods = quarters(years_between(today, last), 0);
            let (legs, errors) =
                Discounting::at_default(curve, 0.0).legs(&periods, credit.curve())?;
            recovery =
                Estimate::new(legs.protection, errors.protection) * (face * credit.recovery());
        }
        let dirty_price = Estimate::new(total, f64::EPSILON * magnitude) + recovery;
        let clean_price = representable(dirty_price.value() - accrued)?;
        let recovery_value = recovery.value();
        Ok(BondValue { dirty_price, clean_price, accrued, recovery_value, cash_flows })
    }

    /// The derivatives of the dirty price.
    ///
    /// # Errors
    /// As [`price`](Self::price).
    pub fn sensitivities(&self, bond: &Bond, market: &RateMarket) -> Result<Sensitivities, Error> {
        let dirty =
            |pricer: Self, market: &RateMarket| Ok(pricer.price(bond, market)?.dirty_price.value());
        let base = dirty(self.clone(), market)?;
        let by = |change: &dyn Fn(Self, f64) -> Result<Self, Error>| {
            slope(base, |shift| dirty(change(self.clone(), shift)?, market))
        };
        let rho = slope(base, |shift| {
            let market = shifted(market, shift);
            let credit =
                self.credit.as_ref().map(|credit| credit.in_market(&market)).transpose()?;
            dirty(Self { credit, ..*self }, &market)
        })?;
        let z_spread = Some(by(&|pricer, shift| Ok(pricer.z_spread(self.z_spread + shift)))?);
        let mut result = Sensitivities { rho, z_spread, ..Sensitivities::default() };
        if let Some(credit) = &self.credit {
            let widened = by(&|pricer, shift| Ok(pricer.credit(credit.widened(shift, market)?)));
            result.credit_spread = widened.ok();
        }
        let Coupon::Floating(rate) = bond.coupon() else { return Ok(result) };
        if market.has_forward_curve() {
            result.forward_rho = Some(slope(base, |shift| {
                let curve = market.forward_curve().shifted(shift);
                dirty(self.clone(), &market.clone().with_forward_curve(curve))
            })?);
        }
        if let Some(model) = rate.floor().and(self.index_model) {
            result.vega = Some(by(&|pricer, shift| {
                Ok(pricer.index_model(Bachelier::new(model.volatility() + shift)?))
            })?);
        }
        Ok(result)
    }

    /// The z-spread that gives `clean_price`. The pricer's own is not used.
    ///
    /// # Errors
    /// As [`price`](Self::price), or if no z-spread within the limits gives that price.
    pub fn implied_z_spread(
        &self,
        bond: &Bond,
        market: &RateMarket,
        clean_price: f64,
    ) -> Result<f64, Error> {
        let life = years_between(market.valuation_date()?, bond.schedule().last_payment());
        // Lower than this the discount factors could overflow.
        let lowest = -MAX_RATE.min(200.0 / life.abs());
        solve(clean_price, "z-spread", (lowest, MAX_Z_SPREAD), |z_spread| {
            self.clone().z_spread(z_spread).price(bond, market)
        })
    }

    /// The spread over the index at which a floater has `clean_price`. Its own is not used.
    ///
    /// # Errors
    /// As [`price`](Self::price); if the coupon is fixed; or if no spread gives that price, as
    /// when a floor keeps the bond above it.
    pub fn implied_spread(
        &self,
        bond: &Bond,
        market: &RateMarket,
        clean_price: f64,
    ) -> Result<f64, Error> {
        let Coupon::Floating(own) = bond.coupon() else {
            let reason = "must be a floating-rate bond to have a spread".into();
            return Err(Error::Unsupported { field: "instrument", reason });
        };
        solve(clean_price, "spread", (-MAX_RATE, MAX_RATE), |spread| {
            let rate = FloatingRate::new(spread)?;
            let rate = own.floor().map_or(Ok(rate), |floor| rate.with_floor(floor))?;
            let rate =
                own.current_fixing().map_or(Ok(rate), |fix| rate.with_current_fixing(fix))?;
            let trial = Bond::floating(bond.schedule().clone(), bond.day_count(), rate);
            self.price(&trial.with_face(bond.face())?, market)
        })
    }
}

/// The value of the `unknown`, within `limits`, at which `value` has the clean price.
fn solve(
    clean_price: f64,
    unknown: &str,
    limits: (f64, f64),
    value: impl Fn(f64) -> Result<BondValue, Error>,
) -> Result<f64, Error> {
    check::finite("clean_price", clean_price)?;
    if value(0.0)?.cash_flows.is_empty() {
        let reason = format!("is the valuation date, so no payment is left to imply a {unknown}");
        return Err(Error::Unsupported { field: "maturity", reason });
    }
    let excess = |x| value(x).map_or(f64::NAN, |value| value.clean_price - clean_price);
    roots::near(excess, 0.0, 0.01, limits, 1e-16).or_else(|_| {
        let (first, second) = (value(limits.0)?.clean_price, value(limits.1)?.clean_price);
        let requirement = format!(
            "must lie between {:.6e} and {:.6e}, which is all that any {unknown} gives",
            first.min(second),
            first.max(second)
        );
        Err(InvalidInput::number("clean_price", requirement, clean_price).into())
    })
}
