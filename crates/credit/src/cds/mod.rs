//! Credit default swaps: their legs, their quotes, and the hazard curve that quotes imply.

mod bootstrap;
mod cells;
pub(crate) mod ladder;
pub(crate) mod legs;
mod quotes;
pub(crate) mod timeline;

use prezzo_contracts::Cds;
use prezzo_core_math::Estimate;
use prezzo_market::RateMarket;
pub use quotes::{CdsQuote, CdsQuotes, MAX_QUOTES, RepricedQuote};

use self::timeline::Dealing;
use crate::error::representable;
use crate::sensitivity::{shifted, slope};
use crate::{Credit, Error, Sensitivities};

/// What a CDS is worth to the buyer of protection. Amounts scale with the notional.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CdsValue {
    /// The clean upfront that the buyer pays; under the standard model, at cash settlement.
    pub upfront: Estimate,
    /// The coupon at which the upfront is zero. It is infinite if default is certain before any
    /// premium is earned.
    pub par_spread: f64,
    /// The value today of the protection.
    pub protection_leg: f64,
    /// The value today of the premiums, with the first in full and with accrual on default.
    pub premium_leg: f64,
    /// The part of the first premium that accrued before step-in, and is paid back.
    pub accrued: f64,
}

/// Prices a CDS on any survival curve.
///
/// # Errors
/// If the maturity is past, or the convention needs a valuation date that the market lacks.
pub fn price(cds: &Cds, market: &RateMarket, credit: &Credit) -> Result<CdsValue, Error> {
    let dealing = Dealing::new(cds.convention(), market)?;
    let timeline = dealing.timeline(dealing.end(cds.maturity())?, 0);
    let (legs, errors) = dealing.discounting.legs(&timeline.periods, credit.curve())?;
    let (loss, coupon, notional) = (credit.loss_given_default(), cds.coupon(), cds.notional());
    let upfront = representable(notional * timeline.upfront(legs, loss, coupon))?;
    let error = (loss * errors.protection + coupon * errors.annuity) / timeline.settlement;
    let accrued = notional * coupon * timeline.accrued;
    Ok(CdsValue {
        upfront: Estimate::rounded(upfront, accrued).widened(notional * error),
        par_spread: timeline.par_spread(legs, loss),
        protection_leg: notional * loss * legs.protection,
        premium_leg: notional * coupon * legs.annuity,
        accrued,
    })
}

/// The upfront's `rho` and `credit_spread`.
///
/// # Errors
/// As [`price`], or if the quotes behind `credit` can be moved neither up nor down.
pub fn sensitivities(
    cds: &Cds,
    market: &RateMarket,
    credit: &Credit,
) -> Result<Sensitivities, Error> {
    let upfront =
        |market: &RateMarket, credit: &Credit| Ok(price(cds, market, credit)?.upfront.value());
    let base = upfront(market, credit)?;
    let rho = slope(base, |shift| {
        let market = shifted(market, shift);
        upfront(&market, &credit.in_market(&market)?)
    })?;
    let credit_spread = slope(base, |shift| upfront(market, &credit.widened(shift, market)?)).ok();
    Ok(Sensitivities { rho, credit_spread, ..Sensitivities::default() })
}

/// The upfront that a quoted spread stands for: the contract's price on the flat hazard curve
/// whose par spread to its maturity is `quoted_spread`.
///
/// ```
/// use prezzo_contracts::Cds;
/// use prezzo_credit::cds;
/// use prezzo_market::{DiscountCurve, RateMarket, Tenor, date};
///
/// let market = RateMarket::new(date(2024, 5, 14), DiscountCurve::flat(0.04)?)?;
/// let contract = Cds::new(Tenor::from_years(5)?, 0.01)?.with_notional(1e7)?;
/// let upfront = cds::upfront_from_spread(&contract, &market, 0.4, 0.025)?;
/// assert!((cds::spread_from_upfront(&contract, &market, 0.4, upfront)? - 0.025).abs() < 1e-14);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// As [`CdsQuotes::hazard_curve`].
pub fn upfront_from_spread(
    cds: &Cds,
    market: &RateMarket,
    recovery: f64,
    quoted_spread: f64,
) -> Result<f64, Error> {
    let quote = CdsQuote::spread(cds.maturity(), quoted_spread)?;
    Ok(on_flat_curve(cds, market, recovery, quote)?.upfront.value())
}

/// The inverse of [`upfront_from_spread`]. The upfront is on the contract's whole notional.
///
/// # Errors
/// As [`CdsQuotes::hazard_curve`].
pub fn spread_from_upfront(
    cds: &Cds,
    market: &RateMarket,
    recovery: f64,
    upfront: f64,
) -> Result<f64, Error> {
    let quote = CdsQuote::upfront(cds.maturity(), upfront / cds.notional(), cds.coupon())?;
    Ok(on_flat_curve(cds, market, recovery, quote)?.par_spread)
}

fn on_flat_curve(
    cds: &Cds,
    market: &RateMarket,
    recovery: f64,
    quote: CdsQuote,
) -> Result<CdsValue, Error> {
    let quotes = CdsQuotes::new([quote], recovery)?.with_convention(cds.convention());
    price(cds, market, &Credit::from_quotes(quotes, market)?)
}
