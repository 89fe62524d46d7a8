use std::fmt;
use std::sync::Arc;

/// Told the share of a long computation that is done, from 0 to 1.
pub(crate) type Progress = Arc<dyn Fn(f64) + Send + Sync>;

/// Settings for a whole run, on top of each request's own.
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) tolerance: Option<f64>,
    pub(crate) greeks: bool,
    pub(crate) check: bool,
    pub(crate) progress: Option<Progress>,
}

impl Options {
    /// Replaces every request's tolerance.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Whether to give Greeks even where the request does not ask for them.
    #[must_use]
    pub fn greeks(self, greeks: bool) -> Self {
        Self { greeks, ..self }
    }

    /// Whether to price each trade again by up to two independent methods.
    #[must_use]
    pub fn check(self, check: bool) -> Self {
        Self { check, ..self }
    }

    /// Calls `progress`, from any thread, with the share of a simulation that is done.
    #[must_use]
    pub fn on_progress(self, progress: impl Fn(f64) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(progress)), ..self }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Options");
        fields
            .field("tolerance", &self.tolerance)
            .field("greeks", &self.greeks)
            .field("check", &self.check);
        fields.finish_non_exhaustive()
    }
}
