use prezzo_core_math::InvalidInput;

/// Why no price was given.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A field holds a value that it does not allow.
    #[error(transparent)]
    Invalid(#[from] InvalidInput),
    /// The model does not make sense in this market.
    #[error(transparent)]
    Model(#[from] prezzo_models::Error),
    /// The trade is valid, but this engine cannot price it.
    #[error("{field} {reason}")]
    #[non_exhaustive]
    Unsupported {
        /// The field that rules the engine out.
        field: &'static str,
        /// Why, as the rest of a sentence that starts with the field's name.
        reason: String,
    },
    /// A scheme with θ below ½ would blow up on the steps given.
    #[error(
        "steps must be at least {needed} for theta {theta} to be stable on this mesh, got {steps}"
    )]
    #[non_exhaustive]
    Unstable {
        /// The weight of the implicit part.
        theta: f64,
        /// The steps given.
        steps: usize,
        /// The steps that the first unstable period calls for.
        needed: usize,
    },
    /// A numerical routine failed.
    #[error(transparent)]
    Numerical(#[from] prezzo_core_math::Error),
}

impl Error {
    /// The name of the field at fault, if there is one.
    pub fn field(&self) -> Option<&'static str> {
        match self {
            Self::Invalid(invalid) => Some(invalid.field()),
            Self::Model(error) => Some(error.field()),
            Self::Unsupported { field, .. } => Some(field),
            Self::Unstable { .. } => Some("steps"),
            Self::Numerical(_) => None,
        }
    }

    pub(crate) fn overflow() -> Self {
        let reason = "is too long for a grid: at these rates and this volatility, prices leave the range of floating-point numbers";
        Self::Unsupported { field: "expiry", reason: reason.into() }
    }
}
