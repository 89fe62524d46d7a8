use prezzo_core_math::{InvalidInput, check};
use prezzo_market::MAX_AMOUNT;

/// Returns `value` if it is a sum of money of either sign within the limit.
pub(crate) fn amount(field: &'static str, value: f64) -> Result<f64, InvalidInput> {
    check::require(field, value, value.abs() <= MAX_AMOUNT, "must not exceed 1e18 in size")
}

/// The right to buy or to sell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Right {
    /// Gains as the underlying rises.
    Call,
    /// Gains as the underlying falls.
    Put,
}

impl Right {
    /// 1 for a call and −1 for a put.
    pub fn sign(self) -> f64 {
        match self {
            Self::Call => 1.0,
            Self::Put => -1.0,
        }
    }

    /// max(±(underlying − strike), 0).
    #[inline]
    pub fn intrinsic(self, underlying: f64, strike: f64) -> f64 {
        (self.sign() * (underlying - strike)).max(0.0)
    }
}

/// What an option pays on exercise. It is linear on each side of the strike.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Payoff {
    pub(crate) right: Right,
    pub(crate) strike: f64,
    pub(crate) payout: Option<f64>,
}

impl Payoff {
    /// Call or put.
    pub fn right(self) -> Right {
        self.right
    }

    /// Where the payoff bends or jumps.
    pub fn strike(self) -> f64 {
        self.strike
    }

    /// A digital's cash amount; `None` for a vanilla payoff.
    pub fn payout(self) -> Option<f64> {
        self.payout
    }

    /// The payment at `spot`. A digital pays only strictly in the money.
    #[inline]
    pub fn at(self, spot: f64) -> f64 {
        let intrinsic = self.right.intrinsic(spot, self.strike);
        match self.payout {
            Some(payout) if intrinsic > 0.0 => payout,
            _ => intrinsic,
        }
    }

    /// The derivative of [`at`](Self::at), taken as 0 on the strike.
    pub fn slope(self, spot: f64) -> f64 {
        if self.payout.is_none() && self.at(spot) > 0.0 { self.right.sign() } else { 0.0 }
    }
}
