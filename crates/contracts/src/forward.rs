use crate::Error;
use crate::payoff::amount;
use crate::timing::horizon;

/// An agreement to buy one unit of an asset for the strike at expiry.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Forward {
    strike: f64,
    expiry: f64,
}

impl Forward {
    /// A long position. The strike may be zero or negative.
    ///
    /// # Errors
    /// If the strike or the expiry is out of range.
    pub fn new(strike: f64, expiry: f64) -> Result<Self, Error> {
        Ok(Self { strike: amount("strike", strike)?, expiry: horizon("expiry", expiry)? })
    }

    /// The price agreed.
    pub fn strike(self) -> f64 {
        self.strike
    }

    /// The time to delivery.
    pub fn expiry(self) -> f64 {
        self.expiry
    }
}
