//! The `dupire` model.

use std::sync::Arc;

use prezzo_market::Market;
use prezzo_models::{Diffusion, Dupire};

use super::{Bump, market, model};
use crate::Error;
use crate::read::{Field, Table};

/// The local volatility of `today`'s quotes. A bump of the spot leaves σ(t, S) fixed, a bump of
/// the volatility moves every quote, a bump of the rate holds the quotes, and elapsed time moves
/// along the same σ(t, S).
pub(super) fn read(
    fields: &Table<'_>,
    today: &Market,
    bump: Bump,
) -> Result<Arc<dyn Diffusion>, Error> {
    let expiries = fields.required("expiries", Field::times)?;
    let strikes = fields.required("strikes", Field::numbers)?;
    let quotes = fields.required("volatilities", |field| {
        model::matrix(field, |quote| Ok(quote.volatility()? + bump.volatility))
    })?;
    let quoted_in = market::bumped(today, Bump { rate: bump.rate, ..Bump::default() })?;
    Ok(Arc::new(Dupire::new(&quoted_in, &expiries, &strikes, quotes.view())?.rolled(bump.elapsed)))
}
