//! Why a request gave no result.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pyo3::create_exception!(
    prezzo,
    RequestError,
    PyValueError,
    "A request was refused. `field` is the path of the field at fault, or None."
);

/// An error of the pricer's, or a Python object that has no counterpart in a request.
#[derive(Clone)]
pub struct Refusal {
    pub field: Option<String>,
    pub message: String,
}

impl Refusal {
    pub fn into_exception(self, py: Python<'_>) -> PyErr {
        let error = RequestError::new_err(self.message);
        error.value(py).setattr("field", self.field).err().unwrap_or(error)
    }
}

impl From<prezzo::Error> for Refusal {
    fn from(error: prezzo::Error) -> Self {
        Self { field: error.field().map(String::from), message: error.to_string() }
    }
}
