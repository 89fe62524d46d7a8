//! Engines.

mod error;

pub use error::Error;
