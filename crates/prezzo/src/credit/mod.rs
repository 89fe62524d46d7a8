//! Requests for bonds, CDS, CVA and the credit calibrations.

use crate::pricing::Wishes;
use crate::read::Table;
use crate::{Calibration, Error, Pricing};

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

/// Prices the instrument, with its sensitivities and (through `checks::record`) its cross-check
/// if `wishes` asks for them. The request's top-level fields have been checked.
pub(crate) fn price(
    _instrument: CreditInstrument,
    request: &Table<'_>,
    _wishes: &Wishes<'_>,
) -> Result<Pricing, Error> {
    Err(request.refuse("instrument", "is not available"))
}

pub(crate) fn calibrate(
    _kind: CreditCalibration,
    request: &Table<'_>,
) -> Result<Calibration, Error> {
    Err(request.refuse("type", "is not available"))
}
