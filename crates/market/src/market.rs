use prezzo_core_math::{InvalidInput, check};

use crate::{DiscountCurve, Error, MAX_AMOUNT, MAX_DATES, MAX_RATE};

/// A cash dividend: at its time the spot drops by its amount, but not below zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Dividend {
    time: f64,
    amount: f64,
}

impl Dividend {
    /// A dividend that the spot has not yet paid.
    ///
    /// # Errors
    /// If the time is not positive or the amount is negative.
    pub fn new(time: f64, amount: f64) -> Result<Self, Error> {
        Ok(Self {
            time: check::positive("time", time)?,
            amount: check::between("amount", amount, 0.0, MAX_AMOUNT)?,
        })
    }

    /// When the spot drops.
    pub fn time(self) -> f64 {
        self.time
    }

    /// By how much it drops.
    pub fn amount(self) -> f64 {
        self.amount
    }
}

/// The market of one asset: its spot and dividends, and the discount curve.
#[derive(Debug, Clone, PartialEq)]
pub struct Market {
    spot: f64,
    curve: DiscountCurve,
    dividend_yield: f64,
    dividends: Vec<Dividend>,
}

impl Market {
    /// An asset without dividends. A spot of zero or less suits only a model that allows it,
    /// such as Bachelier's; the others refuse it when they price.
    ///
    /// # Errors
    /// If the size of the spot is above [`MAX_AMOUNT`], or the curve was shifted or rolled by an
    /// amount that is not finite.
    pub fn new(spot: f64, curve: DiscountCurve) -> Result<Self, Error> {
        check::require("spot", spot, spot.abs() <= MAX_AMOUNT, "must not exceed 1e18 in size")?;
        check::finite("rate", curve.integrated_rate(0.0, 1.0))?;
        Ok(Self { spot, curve, dividend_yield: 0.0, dividends: Vec::new() })
    }

    /// As [`new`](Self::new), with one continuously compounded rate.
    ///
    /// # Errors
    /// If the spot or the rate is out of range.
    pub fn flat(spot: f64, rate: f64) -> Result<Self, Error> {
        Self::new(spot, DiscountCurve::flat(rate)?)
    }

    /// Sets the continuous dividend yield q.
    ///
    /// # Errors
    /// If its size is above [`MAX_RATE`].
    pub fn with_dividend_yield(mut self, dividend_yield: f64) -> Result<Self, Error> {
        self.dividend_yield =
            check::between("dividend_yield", dividend_yield, -MAX_RATE, MAX_RATE)?;
        Ok(self)
    }

    /// Sets the cash dividends, in any order.
    ///
    /// # Errors
    /// If there are more than [`MAX_DATES`].
    pub fn with_dividends(
        mut self,
        dividends: impl IntoIterator<Item = Dividend>,
    ) -> Result<Self, Error> {
        self.dividends = dividends
            .into_iter()
            .filter(|dividend| dividend.amount > 0.0)
            .take(MAX_DATES + 1)
            .collect();
        check::count("dividends", self.dividends.len(), 0, MAX_DATES)?;
        self.dividends.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(self)
    }

    /// Today's price of the asset.
    pub fn spot(&self) -> f64 {
        self.spot
    }

    /// The spot, for a model that needs it above zero.
    ///
    /// # Errors
    /// If it is not.
    pub fn positive_spot(&self) -> Result<f64, InvalidInput> {
        check::positive("spot", self.spot)
    }

    /// The discount curve.
    pub fn curve(&self) -> &DiscountCurve {
        &self.curve
    }

    /// The continuous dividend yield.
    pub fn dividend_yield(&self) -> f64 {
        self.dividend_yield
    }

    /// The cash dividends up to and including `expiry`, in order of time.
    pub fn dividends_until(&self, expiry: f64) -> &[Dividend] {
        &self.dividends[..self.dividends.partition_point(|dividend| dividend.time <= expiry)]
    }

    /// The value today of 1 paid at `time`.
    pub fn discount(&self, time: f64) -> f64 {
        self.curve.discount(time)
    }

    /// ∫(r − q) dt between two times.
    pub fn log_growth(&self, from: f64, to: f64) -> f64 {
        self.curve.integrated_rate(from, to) - self.dividend_yield * (to - from)
    }

    /// The spot grown at r − q to `time`, dropping at each cash dividend up to and including it.
    pub fn forward(&self, time: f64) -> f64 {
        let (mut level, mut since) = (self.spot, 0.0);
        for dividend in self.dividends_until(time) {
            level =
                (level * self.log_growth(since, dividend.time).exp() - dividend.amount).max(0.0);
            since = dividend.time;
        }
        level * self.log_growth(since, time).exp()
    }
}

/// Several assets under one discount curve.
#[derive(Debug, Clone, PartialEq)]
pub struct MultiMarket {
    assets: Vec<Market>,
}

impl MultiMarket {
    /// Assets without dividends.
    ///
    /// # Errors
    /// If there are no spots, or one is not positive.
    pub fn new(spots: &[f64], curve: &DiscountCurve) -> Result<Self, Error> {
        if spots.is_empty() {
            return Err(
                InvalidInput::new("spot", "must have an entry for each asset", "none").into()
            );
        }
        let asset = |&spot| Market::new(check::positive("spot", spot)?, curve.clone());
        Ok(Self { assets: spots.iter().map(asset).collect::<Result<_, _>>()? })
    }

    /// As [`new`](Self::new), with one continuously compounded rate.
    ///
    /// # Errors
    /// If a spot or the rate is out of range.
    pub fn flat(spots: &[f64], rate: f64) -> Result<Self, Error> {
        Self::new(spots, &DiscountCurve::flat(rate)?)
    }

    /// Sets each asset's continuous dividend yield.
    ///
    /// # Errors
    /// Unless there is one yield for each asset, within [`MAX_RATE`].
    pub fn with_dividend_yields(self, yields: &[f64]) -> Result<Self, Error> {
        check::same_length("dividend_yield", yields.len(), "spot", self.assets.len())?;
        let assets =
            self.assets.into_iter().zip(yields).map(|(asset, &q)| asset.with_dividend_yield(q));
        Ok(Self { assets: assets.collect::<Result<_, _>>()? })
    }

    /// The market of each asset.
    pub fn assets(&self) -> &[Market] {
        &self.assets
    }

    /// The discount curve.
    pub fn curve(&self) -> &DiscountCurve {
        self.assets[0].curve()
    }
}
