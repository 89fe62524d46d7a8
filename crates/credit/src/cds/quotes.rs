//! Market quotes of credit default swaps.

use prezzo_contracts::{Cds, CdsConvention, CdsMaturity};
use prezzo_core_math::check;
use prezzo_market::{HazardCurve, RateMarket};

use super::ladder::Ladder;
use super::timeline::Dealing;
use crate::{Error, Survival};

/// The most quotes on one curve.
pub const MAX_QUOTES: usize = 120;

/// The price of protection to one maturity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CdsQuote {
    pub(crate) maturity: CdsMaturity,
    pub(crate) coupon: f64,
    /// `None` for a par spread.
    pub(crate) upfront: Option<f64>,
}

impl CdsQuote {
    /// A par spread: the running coupon at which no upfront is paid.
    ///
    /// # Errors
    /// If it is negative.
    pub fn spread(maturity: impl Into<CdsMaturity>, spread: f64) -> Result<Self, Error> {
        let contract = Cds::new(maturity, check::non_negative("spread", spread)?)?;
        Ok(Self { maturity: contract.maturity(), coupon: spread, upfront: None })
    }

    /// A clean upfront, per unit of notional, paid beside a running coupon.
    ///
    /// # Errors
    /// If the upfront is not finite or the coupon is negative.
    pub fn upfront(
        maturity: impl Into<CdsMaturity>,
        upfront: f64,
        coupon: f64,
    ) -> Result<Self, Error> {
        let maturity = Cds::new(maturity, coupon)?.maturity();
        Ok(Self { maturity, coupon, upfront: Some(check::finite("upfront", upfront)?) })
    }

    /// When protection ends.
    pub fn maturity(&self) -> CdsMaturity {
        self.maturity
    }
}

/// One quote, priced again on a survival curve.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct RepricedQuote {
    /// The quote.
    pub quote: CdsQuote,
    /// The years to its unadjusted maturity, on ACT/365F.
    pub time: f64,
    /// The probability of surviving to then.
    pub survival: f64,
    /// The curve's par spread to that maturity.
    pub par_spread: f64,
    /// The curve's upfront less the quoted one, per unit of notional.
    pub error: f64,
}

/// The quotes on one issuer, with the recovery and the convention that they assume.
///
/// ```
/// use prezzo_contracts::CdsConvention;
/// use prezzo_credit::cds::{CdsQuote, CdsQuotes};
/// use prezzo_market::{DiscountCurve, RateMarket};
///
/// let market = RateMarket::undated(DiscountCurve::flat(0.03)?);
/// let quotes = [CdsQuote::spread(5.0, 0.012)?, CdsQuote::upfront(1.0, -0.004, 0.01)?];
/// let quotes = CdsQuotes::new(quotes, 0.4)?.with_convention(CdsConvention::Continuous);
/// let curve = quotes.hazard_curve(&market)?;
/// assert!(quotes.reprice(&market, &curve)?.iter().all(|row| row.error.abs() < 1e-15));
/// # Ok::<(), prezzo_credit::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct CdsQuotes {
    quotes: Vec<CdsQuote>,
    recovery: f64,
    convention: CdsConvention,
}

impl CdsQuotes {
    /// Quotes on standard contracts, in any order.
    ///
    /// # Errors
    /// Unless there are 1 to [`MAX_QUOTES`], and the recovery is at least 0 and below 1.
    pub fn new(quotes: impl Into<Vec<CdsQuote>>, recovery: f64) -> Result<Self, Error> {
        let quotes = quotes.into();
        check::count("quotes", quotes.len(), 1, MAX_QUOTES)?;
        let loses = (0.0..1.0).contains(&recovery);
        check::require("recovery", recovery, loses, "must be at least 0 and below 1")?;
        Ok(Self { quotes, recovery, convention: CdsConvention::Isda })
    }

    /// Sets the convention.
    #[must_use]
    pub fn with_convention(self, convention: CdsConvention) -> Self {
        Self { convention, ..self }
    }

    /// The quotes, as given.
    pub fn quotes(&self) -> &[CdsQuote] {
        &self.quotes
    }

    /// The share of the notional recovered at default.
    pub fn recovery(&self) -> f64 {
        self.recovery
    }

    /// When premiums and protection are paid.
    pub fn convention(&self) -> CdsConvention {
        self.convention
    }

    /// Bootstraps one hazard rate a quote, with knots on the unadjusted maturities. The curve
    /// runs on ACT/365F; see [`CdsConvention::rate_scale`].
    ///
    /// # Errors
    /// [`Error::ImpossibleQuote`] if no hazard rate matches a quote; otherwise if a maturity is
    /// past or repeated, or the convention needs a valuation date that the market lacks.
    pub fn hazard_curve(&self, market: &RateMarket) -> Result<HazardCurve, Error> {
        super::bootstrap::hazard_curve(&Ladder::new(self, market)?)
    }

    /// Prices each quoted contract from scratch on `curve`. Rows come in order of maturity.
    ///
    /// # Errors
    /// If a maturity is past, or the convention needs a valuation date that the market lacks.
    pub fn reprice(
        &self,
        market: &RateMarket,
        curve: &dyn Survival,
    ) -> Result<Vec<RepricedQuote>, Error> {
        let (dealing, loss) = (Dealing::new(self.convention, market)?, 1.0 - self.recovery);
        let row = |&quote: &CdsQuote| {
            let end = dealing.end(quote.maturity)?;
            let timeline = dealing.timeline(end, 0);
            let (legs, _) = dealing.discounting.legs(&timeline.periods, curve)?;
            Ok(RepricedQuote {
                quote,
                time: end.time,
                survival: curve.survival(end.time),
                par_spread: timeline.par_spread(legs, loss),
                error: timeline.upfront(legs, loss, quote.coupon) - quote.upfront.unwrap_or(0.0),
            })
        };
        let mut rows = self.quotes.iter().map(row).collect::<Result<Vec<_>, Error>>()?;
        rows.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(rows)
    }

    /// The par spreads of `curve` at the quotes' maturities, each plus `spread`.
    pub(crate) fn widened(
        &self,
        spread: f64,
        market: &RateMarket,
        curve: &dyn Survival,
    ) -> Result<Self, Error> {
        let moved =
            |row: &RepricedQuote| CdsQuote::spread(row.quote.maturity, row.par_spread + spread);
        let quotes = self.reprice(market, curve)?.iter().map(moved).collect::<Result<_, _>>()?;
        Ok(Self { quotes, ..*self })
    }
}
