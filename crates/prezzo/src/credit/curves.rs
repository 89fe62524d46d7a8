//! The calibrations of a survival curve to CDS quotes alone.

use prezzo_credit::Survival;
use prezzo_credit::cds::{CdsQuotes, RepricedQuote};
use prezzo_credit::structural::At1p;
use prezzo_market::RateMarket;

use super::market;
use crate::read::{Field, Table};
use crate::{Calibration, Error, Record};

/// Upfronts are normally repriced to 1e-13 of the notional; above this a warning is due.
const WELL_REPRICED: f64 = 1e-10;

/// The quotes of a request, and the rates that go with them.
pub(super) struct Quoted {
    pub quotes: CdsQuotes,
    pub rates: RateMarket,
}

/// One figure a quote: its name as a list in the result, its name in a row, and the values.
pub(super) type Column<'a> = (&'static str, &'static str, &'a [f64]);

impl Quoted {
    /// Allows the calibration's `own` fields, and `own_market` in its market.
    pub fn read(request: &Table<'_>, own: &[&str], own_market: &[&str]) -> Result<Self, Error> {
        let shared = ["id", "type", "market", "recovery", "convention", "quotes"];
        request.allow(&[&shared, own].concat())?;
        Ok(Self { quotes: market::quotes(request)?, rates: market::rates(request, own_market)? })
    }

    pub fn reprice(&self, curve: &dyn Survival) -> Result<Vec<RepricedQuote>, Error> {
        Ok(self.quotes.reprice(&self.rates, curve)?)
    }
}

/// The error of a calibration to quotes. A maturity at fault is that of a quote.
pub(super) fn blamed(error: prezzo_credit::Error) -> Error {
    Error::from(error)
        .qualified(|name| matches!(name, "tenor" | "maturity").then(|| "quotes".into()))
}

/// Adds `columns`, the survival probabilities and the repricing errors to `details`, and makes a
/// row of them for each quote.
pub(super) fn report(
    mut details: Record,
    columns: &[Column<'_>],
    repriced: &[RepricedQuote],
) -> Calibration {
    for &(name, _, values) in columns {
        details.push(name, values.to_vec());
    }
    details.push("survival", repriced.iter().map(|row| row.survival).collect::<Vec<_>>());
    let worst = repriced.iter().map(|row| row.error.abs()).fold(0.0, f64::max);
    details.push("max_repricing_error", worst);
    let row = |(index, quote): (usize, &RepricedQuote)| {
        let mut row = Record::default()
            .with("tenor", quote.quote.maturity().to_string())
            .with("time", quote.time)
            .with("par_spread", Some(quote.par_spread).filter(|spread| spread.is_finite()))
            .with("survival", quote.survival);
        for &(_, name, values) in columns {
            row.push(name, values[index]);
        }
        row.with("repricing_error", quote.error)
    };
    let quotes = repriced.iter().enumerate().map(row).collect();
    let warning = (worst > WELL_REPRICED).then(|| {
        format!("an upfront is repriced only to {worst:.1e}: these inputs strain floating point")
    });
    Calibration { details, quotes, warnings: warning.into_iter().collect() }
}

pub(super) fn hazard_curve(request: &Table<'_>) -> Result<Calibration, Error> {
    let quoted = Quoted::read(request, &[], &[])?;
    let curve = quoted.quotes.hazard_curve(&quoted.rates).map_err(blamed)?;
    let rates = curve.rates().map(|rate| rate / quoted.quotes.convention().rate_scale());
    let columns = [("hazard_rates", "hazard", rates.values())];
    Ok(report(Record::default(), &columns, &quoted.reprice(&curve)?))
}

pub(super) fn at1p(request: &Table<'_>) -> Result<Calibration, Error> {
    let quoted = Quoted::read(request, &["barrier_ratio", "beta"], &[])?;
    let barrier_ratio = request.required("barrier_ratio", Field::number)?;
    let beta = request.required("beta", Field::number)?;
    let model =
        At1p::calibrate(&quoted.quotes, &quoted.rates, barrier_ratio, beta).map_err(blamed)?;
    let columns = [("volatilities", "volatility", model.volatility().rates().values())];
    Ok(report(Record::default(), &columns, &quoted.reprice(&model)?))
}
