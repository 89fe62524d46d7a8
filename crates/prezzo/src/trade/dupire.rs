//! The `dupire` model.

use std::sync::Arc;

use prezzo_market::Market;
use prezzo_models::Diffusion;

use super::Bump;
use crate::Error;
use crate::read::Table;

/// The local volatility of `today`'s quotes. A bump of the spot leaves σ(t, S) fixed, a bump of
/// the volatility moves every quote, a bump of the rate holds the quotes, and elapsed time moves
/// along the same σ(t, S).
pub(super) fn read(
    fields: &Table<'_>,
    _today: &Market,
    _bump: Bump,
) -> Result<Arc<dyn Diffusion>, Error> {
    Err(fields.refuse("type", "dupire is not available"))
}
