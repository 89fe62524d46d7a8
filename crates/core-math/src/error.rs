use crate::InvalidInput;

/// Why a numerical routine gave no answer.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is outside its domain.
    #[error(transparent)]
    Invalid(#[from] InvalidInput),
    /// The function has one sign over the whole range searched.
    #[error("no root between {lower} and {upper}: the function is {at_lower} and {at_upper} there")]
    #[non_exhaustive]
    NoRoot {
        /// The left end of the range.
        lower: f64,
        /// The right end of the range.
        upper: f64,
        /// The function's value at the left end.
        at_lower: f64,
        /// The function's value at the right end.
        at_upper: f64,
    },
    /// The function returned NaN or an infinity.
    #[error("the function is not finite at {at}")]
    #[non_exhaustive]
    NotFinite {
        /// The argument at which it did.
        at: f64,
    },
    /// A matrix cannot be factored.
    #[error("the matrix is singular at row {row}")]
    #[non_exhaustive]
    Singular {
        /// The row whose pivot vanished.
        row: usize,
    },
}
