//! Fitting a model's parameters to option prices.
//!
//! ```
//! use prezzo_analytic::fit::{self, Quote};
//! use prezzo_analytic::{Analytic, Error};
//! use prezzo_contracts::Vanilla;
//! use prezzo_market::Market;
//! use prezzo_models::Cev;
//!
//! let (market, truth) = (Market::flat(100.0, 0.03)?, Cev::new(2.5, 0.5)?);
//! let price = |option: &Vanilla, model: &Cev| {
//!     Ok::<_, Error>(Analytic::default().price(option, &market, model)?.value())
//! };
//! let mut quotes = Vec::new();
//! for strike in [80.0, 100.0, 120.0] {
//!     let call = Vanilla::call(strike, 1.0)?;
//!     quotes.push(Quote::new(call.clone(), price(&call, &truth)?)?);
//! }
//! let start = Cev::new(0.3, 0.9)?;
//! let fitted = fit::to_quotes(&quotes, &market, &start, |i, cev| price(quotes[i].option(), cev))?;
//! assert!((fitted.model().beta() - 0.5).abs() < 1e-8 && fitted.rmse() < 1e-10);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use prezzo_contracts::{Vanilla, Warning};
use prezzo_core_math::{check, least_squares};
use prezzo_market::Market;
use prezzo_models::{Cev, Heston, Kou, Merton, Nig, NonlinearLocalVol, VarianceGamma};

use crate::Error;

/// The most quotes in one fit.
pub const MAX_QUOTES: usize = 10_000;

/// An option with its market price.
#[derive(Debug, Clone, PartialEq)]
pub struct Quote {
    option: Vanilla,
    price: f64,
}

impl Quote {
    /// The quote `price` for `option`.
    ///
    /// # Errors
    /// If the price or the expiry is not positive.
    pub fn new(option: Vanilla, price: f64) -> Result<Self, Error> {
        check::positive("expiry", option.expiry())?;
        Ok(Self { option, price: check::positive("price", price)? })
    }

    /// The option.
    pub fn option(&self) -> &Vanilla {
        &self.option
    }

    /// Its price.
    pub fn price(&self) -> f64 {
        self.price
    }
}

/// One direction in which a fit may move a model.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Coordinate {
    name: &'static str,
    value: f64,
    bounds: (f64, f64),
}

impl Coordinate {
    /// The model's `value`, which the search keeps between `lowest` and `highest`. It works best
    /// with values of order 0.01 to 100.
    pub fn new(name: &'static str, value: f64, lowest: f64, highest: f64) -> Self {
        Self { name, value, bounds: (lowest, highest) }
    }
}

/// A model that can be fitted.
pub trait Parametric: Sized {
    /// Where this model lies in its family.
    fn coordinates(&self, market: &Market) -> Vec<Coordinate>;

    /// The member of the family with one of `values` for each coordinate, if there is one.
    fn moved_to(&self, values: &[f64], market: &Market) -> Option<Self>;
}

/// The outcome of [`to_quotes`].
#[derive(Debug, Clone, PartialEq)]
pub struct Fitted<M> {
    model: M,
    prices: Vec<f64>,
    rmse: f64,
    warnings: Vec<Warning>,
}

impl<M> Fitted<M> {
    /// The best model found.
    pub fn model(&self) -> &M {
        &self.model
    }

    /// Its price for each quote.
    pub fn prices(&self) -> &[f64] {
        &self.prices
    }

    /// The root mean square of the relative errors of those prices.
    pub fn rmse(&self) -> f64 {
        self.rmse
    }

    /// Whether the search ran out, ended on a bound, or had too few quotes.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// Finds the model near `start` with the least squared relative errors on `quotes`. `price` values
/// the quote with the given index. It must be smooth in the model, so give it a fixed grid or a
/// tight tolerance; where it fails, the search backs away.
///
/// # Errors
/// If there are no quotes or more than [`MAX_QUOTES`], or `price` fails on `start`.
pub fn to_quotes<M: Parametric, E: From<Error>>(
    quotes: &[Quote],
    market: &Market,
    start: &M,
    mut price: impl FnMut(usize, &M) -> Result<f64, E>,
) -> Result<Fitted<M>, E> {
    check::count("options", quotes.len(), 1, MAX_QUOTES).map_err(Error::from)?;
    market.positive_spot().map_err(Error::from)?;
    let mut prices = |model: &M| -> Result<Vec<f64>, E> {
        (0..quotes.len()).map(|index| price(index, model)).collect()
    };
    prices(start)?;
    let coordinates = start.coordinates(market);
    let (values, bounds): (Vec<_>, Vec<_>) =
        coordinates.iter().map(|c| (c.value, c.bounds)).unzip();
    let mut search = |from: &[f64], unit: &dyn Fn(&Quote) -> f64| {
        let residuals = |values: &[f64]| {
            let prices = prices(&start.moved_to(values, market)?).ok()?;
            Some(prices.iter().zip(quotes).map(|(price, q)| (price - q.price) / unit(q)).collect())
        };
        least_squares::minimise(residuals, from, &bounds).map_err(Error::from)
    };
    // Far from the answer, cheap options have relative errors that are flat or huge. So the
    // search first follows errors that weigh them less.
    let rough = search(&values, &|quote| (quote.price * market.spot()).sqrt())?;
    let best = search(&rough.parameters, &|quote| quote.price)?;
    let model =
        start.moved_to(&best.parameters, market).map_or_else(crate::scope::out_of_range, Ok)?;

    let mut notes = Vec::new();
    if quotes.len() < coordinates.len() {
        notes.push("there are fewer quotes than parameters, so other models fit as well".into());
    }
    if !best.converged {
        notes.push("the fit stopped at its limit of iterations".into());
    }
    for (Coordinate { name, bounds, .. }, value) in coordinates.iter().zip(&best.parameters) {
        if [bounds.0, bounds.1].contains(value) {
            notes.push(format!("the fit ended with {name} at the edge of its range"));
        }
    }
    let warnings = notes.into_iter().map(Warning::Note).collect();
    Ok(Fitted { prices: prices(&model)?, model, rmse: best.rmse(), warnings })
}

/// The range of a lognormal volatility in a fit. Some diffusion keeps every transform decaying.
fn volatility(name: &'static str, value: f64) -> Coordinate {
    Coordinate::new(name, value, 1e-3, 10.0)
}

fn intensity(value: f64) -> Coordinate {
    Coordinate::new("intensity", value, 0.0, 1000.0)
}

impl Parametric for Cev {
    /// The volatility at the spot stands in for σ, which would have to move with every change in β.
    fn coordinates(&self, market: &Market) -> Vec<Coordinate> {
        let at_spot = self.sigma() * market.spot().powf(self.beta() - 1.0);
        vec![volatility("sigma", at_spot), Coordinate::new("beta", self.beta(), 0.0, 1.0)]
    }

    fn moved_to(&self, values: &[f64], market: &Market) -> Option<Self> {
        let &[at_spot, beta] = values else { return None };
        Self::new(at_spot * market.spot().powf(1.0 - beta), beta).ok()
    }
}

impl Parametric for NonlinearLocalVol {
    /// α and β are taken times e^{−μ}, so that their sum is the volatility at the reference spot.
    fn coordinates(&self, _market: &Market) -> Vec<Coordinate> {
        let level = |name, value: f64| Coordinate::new(name, value * (-self.mu()).exp(), 0.0, 10.0);
        vec![
            level("alpha", self.alpha()),
            level("beta", self.beta()),
            Coordinate::new("mu", self.mu(), -10.0, 10.0),
        ]
    }

    fn moved_to(&self, values: &[f64], _market: &Market) -> Option<Self> {
        let &[alpha, beta, mu] = values else { return None };
        Self::new(alpha * mu.exp(), beta * mu.exp(), mu, self.reference_spot()).ok()
    }
}

impl Parametric for Merton {
    fn coordinates(&self, _market: &Market) -> Vec<Coordinate> {
        vec![
            volatility("volatility", self.volatility()),
            intensity(self.intensity()),
            Coordinate::new("jump_mean", self.sizes().mean(), -5.0, 3.0),
            Coordinate::new("jump_stdev", self.sizes().stdev(), 1e-3, 3.0),
        ]
    }

    fn moved_to(&self, values: &[f64], _market: &Market) -> Option<Self> {
        let &[volatility, intensity, mean, stdev] = values else { return None };
        Self::new(volatility, intensity, mean, stdev).ok()
    }
}

impl Parametric for Kou {
    /// Prices are nearly linear in the mean jumps, which therefore stand in for the decays.
    fn coordinates(&self, _market: &Market) -> Vec<Coordinate> {
        vec![
            volatility("volatility", self.volatility()),
            intensity(self.intensity()),
            Coordinate::new("up_probability", self.sizes().up_probability(), 0.0, 1.0),
            Coordinate::new("up_decay", self.sizes().up_decay().recip(), 1e-3, 0.999),
            Coordinate::new("down_decay", self.sizes().down_decay().recip(), 1e-3, 100.0),
        ]
    }

    fn moved_to(&self, values: &[f64], _market: &Market) -> Option<Self> {
        let &[volatility, intensity, up_probability, up, down] = values else { return None };
        Self::new(volatility, intensity, up_probability, up.recip(), down.recip()).ok()
    }
}

impl Parametric for VarianceGamma {
    fn coordinates(&self, _market: &Market) -> Vec<Coordinate> {
        vec![
            volatility("sigma", self.sigma()),
            Coordinate::new("nu", self.nu(), 1e-4, 100.0),
            Coordinate::new("theta", self.theta(), -10.0, 10.0),
        ]
    }

    fn moved_to(&self, values: &[f64], _market: &Market) -> Option<Self> {
        let &[sigma, nu, theta] = values else { return None };
        Self::new(sigma, nu, theta).ok()
    }
}

impl Parametric for Nig {
    /// The decays of the two tails turn the valid range into a box.
    fn coordinates(&self, _market: &Market) -> Vec<Coordinate> {
        vec![
            Coordinate::new("alpha - beta", self.alpha() - self.beta(), 1.001, 1e4),
            Coordinate::new("alpha + beta", self.alpha() + self.beta(), 1e-3, 1e4),
            Coordinate::new("delta", self.delta(), 1e-4, 1e3),
        ]
    }

    fn moved_to(&self, values: &[f64], _market: &Market) -> Option<Self> {
        let &[up, down, delta] = values else { return None };
        Self::new(0.5 * (up + down), 0.5 * (down - up), delta).ok()
    }
}

impl Parametric for Heston {
    fn coordinates(&self, _market: &Market) -> Vec<Coordinate> {
        vec![
            Coordinate::new("v0", self.v0(), 1e-5, 25.0),
            Coordinate::new("kappa", self.kappa(), 1e-3, 100.0),
            Coordinate::new("theta", self.theta(), 1e-5, 25.0),
            volatility("sigma", self.sigma()),
            Coordinate::new("rho", self.rho(), -0.999, 0.999),
        ]
    }

    fn moved_to(&self, values: &[f64], _market: &Market) -> Option<Self> {
        let &[v0, kappa, theta, sigma, rho] = values else { return None };
        Self::new(v0, kappa, theta, sigma, rho).ok()
    }
}
