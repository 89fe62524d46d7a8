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

/// The refusal of a valid trade. `reason` continues the field's name.
pub(crate) fn unsupported<T>(field: &'static str, reason: impl Into<String>) -> Result<T, Error> {
    Err(Error::Unsupported { field, reason: reason.into() })
}
