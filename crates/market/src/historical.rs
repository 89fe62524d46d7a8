use prezzo_core_math::{InvalidInput, check};

use crate::Error;

/// The annualised sample standard deviation of the log returns of evenly spaced `prices`.
///
/// ```
/// let prices = [100.0, 101.0, 100.0];
/// let volatility = prezzo_market::historical_volatility(&prices, 252.0)?;
/// assert!((volatility - 1.01f64.ln() * (2.0 * 252.0f64).sqrt()).abs() < 1e-14);
/// # Ok::<(), prezzo_market::Error>(())
/// ```
///
/// # Errors
/// With fewer than three prices, or a price or `periods_per_year` that is not positive.
pub fn historical_volatility(prices: &[f64], periods_per_year: f64) -> Result<f64, Error> {
    check::positive("periods_per_year", periods_per_year)?;
    if prices.len() < 3 {
        return Err(
            InvalidInput::new("prices", "must have at least 3 entries", prices.len()).into()
        );
    }
    prices.iter().try_for_each(|&price| check::positive("prices", price).map(drop))?;
    let returns = || prices.windows(2).map(|pair| pair[1].ln() - pair[0].ln());
    let count = (prices.len() - 1) as f64;
    let mean = returns().sum::<f64>() / count;
    let variance = returns().map(|r| (r - mean).powi(2)).sum::<f64>() / (count - 1.0);
    Ok((variance * periods_per_year).sqrt())
}
