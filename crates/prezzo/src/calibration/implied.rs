//! The volatility implied by one option's price.

use prezzo_analytic::{Error as Refusal, implied_bachelier_volatility, implied_black_volatility};
use prezzo_contracts::Vanilla;
use prezzo_market::Market;

use crate::read::{Field, Table};
use crate::trade::{Bump, instrument, market};
use crate::{Calibration, Error, Record};

type Inverse = fn(&Vanilla, &Market, f64) -> Result<f64, Refusal>;

const INVERSES: [(&str, Inverse); 2] =
    [("black-scholes", implied_black_volatility), ("bachelier", implied_bachelier_volatility)];

pub(super) fn calibrate(request: &Table<'_>) -> Result<Calibration, Error> {
    request.allow(&["id", "type", "instrument", "market", "model", "price"])?;
    let market = request.section("market", market::single)?;
    let option = request.section("instrument", |fields| {
        fields.optional("type", |field| field.keyword(&[("vanilla", ())]))?;
        fields.allow(&["type", "right", "strike", "expiry", "exercise"])?;
        instrument::exercisable(fields, Bump::default())
    })?;
    let inverse = request.section("model", |fields| {
        fields.allow_and_warn(&["type"], &["volatility"])?;
        fields.required("type", |field| field.keyword(&INVERSES))
    })?;
    let volatility = inverse(&option, &market, request.required("price", Field::number)?)?;
    let details = Record::default().with("volatility", volatility);
    Ok(Calibration { details, quotes: Vec::new(), warnings: Vec::new() })
}
