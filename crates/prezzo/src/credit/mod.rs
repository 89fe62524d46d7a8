//! Requests for bonds, CDS, CVA and the credit calibrations.

mod bond;
mod cds;
mod curves;
mod cva;
mod market;
mod structural;
#[cfg(test)]
mod tests;

use prezzo_contracts::Valuation;
use prezzo_core_math::Estimate;
use prezzo_credit::Sensitivities;

use crate::engines::Priced;
use crate::pricing::Wishes;
use crate::read::Table;
use crate::{Calibration, Error, Method, Pricing, Record, checks};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum CreditInstrument {
    FixedRateBond,
    FloatingRateBond,
    Cds,
    Cva,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum CreditCalibration {
    HazardCurve,
    At1p,
    DisplacedDiffusion,
    Structural,
    ZSpread,
    CouponSpread,
}

/// Prices the instrument, with its sensitivities and its cross-check if `wishes` asks for them.
/// The request's top-level fields have been checked.
pub(crate) fn price(
    instrument: CreditInstrument,
    request: &Table<'_>,
    wishes: &Wishes<'_>,
) -> Result<Pricing, Error> {
    match instrument {
        CreditInstrument::FixedRateBond => bond::price(false, request, wishes),
        CreditInstrument::FloatingRateBond => bond::price(true, request, wishes),
        CreditInstrument::Cds => cds::price(request, wishes),
        CreditInstrument::Cva => cva::price(request, wishes),
    }
}

pub(crate) fn calibrate(
    kind: CreditCalibration,
    request: &Table<'_>,
) -> Result<Calibration, Error> {
    match kind {
        CreditCalibration::HazardCurve => curves::hazard_curve(request),
        CreditCalibration::At1p => curves::at1p(request),
        CreditCalibration::DisplacedDiffusion => structural::displaced_diffusion(request),
        CreditCalibration::Structural => structural::joint(request),
        CreditCalibration::ZSpread => bond::z_spread(request),
        CreditCalibration::CouponSpread => bond::coupon_spread(request),
    }
}

/// The result of sums and quadrature, held to the tolerance for a contract of `size`.
fn analytic(price: Estimate, size: f64, wishes: &Wishes<'_>) -> Result<Pricing, Error> {
    wishes.settings.allow(&["type"])?;
    let tolerance = wishes.options.tolerance.unwrap_or(1e-6 * size);
    Ok(Priced::new(Method::Analytic, Valuation::new(price).held_to(tolerance)).to_pricing())
}

/// As [`analytic`], for a bond or a CDS, which no other method prices.
fn analytic_only(
    price: Estimate,
    size: f64,
    wishes: &Wishes<'_>,
    sensitivities: impl FnOnce() -> Result<Sensitivities, prezzo_credit::Error>,
) -> Result<Pricing, Error> {
    if let Some(method) = wishes.method.filter(|&method| method != Method::Analytic) {
        let reason = format!("{method} cannot price a bond or a CDS; analytic can");
        return Err(Error::unsupported("method.type", reason));
    }
    let mut pricing = analytic(price, size, wishes)?;
    if wishes.options.greeks {
        let found = sensitivities()?;
        pricing.greeks = Record::default().with("rho", found.rho);
        pricing.greeks.push_some("forward_rho", found.forward_rho);
        pricing.greeks.push_some("z_spread", found.z_spread);
        pricing.greeks.push_some("credit_spread", found.credit_spread);
        pricing.greeks.push_some("vega", found.vega);
    }
    if wishes.options.check {
        checks::record(&mut pricing, Vec::new());
    }
    Ok(pricing)
}

/// Warns of a `model` in a request that has no use for one, unless it came from the defaults.
fn without_model(request: &Table<'_>) -> Result<(), Error> {
    let others =
        ["id", "type", "instrument", "market", "method", "tolerance", "greeks", "clean_price"];
    request.allow_and_warn(&others, &["model"])
}
