//! Prices derivatives and credit to a tolerance, with error estimates that hold.
//!
//! This crate re-exports the typed API of every other prezzo crate, and adds the [`Request`]:
//! a trade as data, for which it chooses a method.
//!
//! ```
//! let request: prezzo::Request = r#"{
//!     "instrument": {"type": "barrier", "right": "call", "strike": 100, "expiry": 0.2,
//!                    "knock": "out", "lower": 95, "monitoring": 25},
//!     "market": {"spot": 100, "rate": 0.1},
//!     "model": {"type": "black-scholes", "volatility": 0.3},
//!     "tolerance": 1e-6
//! }"#.parse()?;
//! let pricing = prezzo::price(&request)?;
//! assert_eq!(pricing.method(), prezzo::Method::Ckl);
//! assert!((pricing.price() - 5.081415).abs() < 2e-6);
//! # Ok::<(), prezzo::Error>(())
//! ```

mod book;
mod calibration;
mod checks;
#[path = "credit/mod.rs"]
mod credit_requests;
mod engines;
mod error;
mod greeks;
mod method;
mod notation;
mod options;
mod pricing;
mod read;
mod request;
mod results;
mod trade;
mod value;

pub use book::price_book;
pub use calibration::calibrate;
pub use error::Error;
pub use method::Method;
pub use notation::{DateOrder, DecimalMark, Notation};
pub use options::Options;
pub use pricing::{price, price_with};
pub use request::{Columns, Request};
pub use results::{Calibration, Check, Outcome, Pricing};
pub use value::{Record, Value};
pub use {
    prezzo_analytic as analytic, prezzo_contracts as contracts, prezzo_core_math as core_math,
    prezzo_credit as credit, prezzo_lattice as lattice, prezzo_market as market, prezzo_mc as mc,
    prezzo_models as models, prezzo_pde as pde,
};
