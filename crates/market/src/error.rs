use prezzo_core_math::InvalidInput;

/// Why market data was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A field holds a value that it does not allow.
    #[error(transparent)]
    Invalid(#[from] InvalidInput),
}

impl Error {
    /// The name of the field at fault.
    pub fn field(&self) -> &'static str {
        match self {
            Self::Invalid(invalid) => invalid.field(),
        }
    }
}
