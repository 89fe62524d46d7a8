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
    /// A numerical routine failed.
    #[error(transparent)]
    Numerical(#[from] prezzo_core_math::Error),
}

impl Error {
    pub(crate) fn unsupported(field: &'static str, reason: &str) -> Self {
        Self::Unsupported { field, reason: reason.into() }
    }

    pub(crate) fn overflow() -> Self {
        Self::unsupported("expiry", "is too long for this market and model: the paths overflow")
    }

    /// The name of the field at fault, if there is one.
    pub fn field(&self) -> Option<&'static str> {
        match self {
            Self::Invalid(invalid) => Some(invalid.field()),
            Self::Model(error) => Some(error.field()),
            Self::Unsupported { field, .. } => Some(field),
            Self::Numerical(_) => None,
        }
    }
}
