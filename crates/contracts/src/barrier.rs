use prezzo_core_math::{InvalidInput, check};

use crate::payoff::amount;
use crate::{Claim, Error, Exercise, Monitoring, Terms, Vanilla};

/// What a breach of the barrier does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Knock {
    /// It brings the option to life. Without one, the rebate is paid at expiry.
    In,
    /// It ends the option, and the rebate is paid then.
    Out,
}

/// The barrier clause of a contract.
#[derive(Debug, Clone, PartialEq)]
pub struct Trigger {
    knock: Knock,
    lower: Option<f64>,
    upper: Option<f64>,
    monitoring: Monitoring,
    rebate: f64,
}

impl Trigger {
    /// In or out.
    pub fn knock(&self) -> Knock {
        self.knock
    }

    /// The lower barrier, if any.
    pub fn lower(&self) -> Option<f64> {
        self.lower
    }

    /// The upper barrier, if any.
    pub fn upper(&self) -> Option<f64> {
        self.upper
    }

    /// When the spot is compared with the barriers.
    pub fn monitoring(&self) -> &Monitoring {
        &self.monitoring
    }

    /// What is paid in place of the option.
    pub fn rebate(&self) -> f64 {
        self.rebate
    }

    /// Whether `spot` is on or past a barrier.
    #[inline]
    pub fn is_breached(&self, spot: f64) -> bool {
        self.lower.is_some_and(|lower| spot <= lower)
            || self.upper.is_some_and(|upper| spot >= upper)
    }
}

/// A European option with one or two barriers. Its [`terms`](Claim::terms) hold its fields.
#[derive(Debug, Clone, PartialEq)]
pub struct Barrier {
    terms: Terms,
}

impl Barrier {
    /// A continuously monitored option without rebate.
    ///
    /// # Errors
    /// If `option` is not European, there is no barrier, or `lower` is not below `upper`.
    pub fn new(
        option: Vanilla,
        knock: Knock,
        lower: Option<f64>,
        upper: Option<f64>,
    ) -> Result<Self, Error> {
        if *option.exercise() != Exercise::European {
            return Err(InvalidInput::new(
                "exercise",
                "must be european under a barrier",
                "early exercise",
            )
            .into());
        }
        let lower = lower.map(|level| amount("lower", level)).transpose()?;
        let upper = upper.map(|level| amount("upper", level)).transpose()?;
        match (lower, upper) {
            (None, None) => {
                Err(InvalidInput::new("lower", "or upper must be given", "neither").into())
            }
            (Some(lower), Some(upper)) if lower >= upper => {
                Err(InvalidInput::number("lower", format!("must be below upper ({upper})"), lower)
                    .into())
            }
            _ => {
                let trigger = Trigger {
                    knock,
                    lower,
                    upper,
                    monitoring: Monitoring::Continuous,
                    rebate: 0.0,
                };
                Ok(Self { terms: Terms { trigger: Some(trigger), ..option.terms } })
            }
        }
    }

    /// Ends when the spot falls to `lower`.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn down_and_out(option: Vanilla, lower: f64) -> Result<Self, Error> {
        Self::new(option, Knock::Out, Some(lower), None)
    }

    /// Starts when the spot falls to `lower`.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn down_and_in(option: Vanilla, lower: f64) -> Result<Self, Error> {
        Self::new(option, Knock::In, Some(lower), None)
    }

    /// Ends when the spot rises to `upper`.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn up_and_out(option: Vanilla, upper: f64) -> Result<Self, Error> {
        Self::new(option, Knock::Out, None, Some(upper))
    }

    /// Starts when the spot rises to `upper`.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn up_and_in(option: Vanilla, upper: f64) -> Result<Self, Error> {
        Self::new(option, Knock::In, None, Some(upper))
    }

    /// Observes the spot on `dates` evenly spaced dates, the last at expiry.
    ///
    /// # Errors
    /// If the count is zero or above [`MAX_DATES`](prezzo_market::MAX_DATES).
    pub fn monitored(self, dates: usize) -> Result<Self, Error> {
        self.with_monitoring(Monitoring::Regular(dates))
    }

    /// Sets when the spot is observed.
    ///
    /// # Errors
    /// If there are no dates or too many, or one is negative or after expiry.
    pub fn with_monitoring(self, monitoring: Monitoring) -> Result<Self, Error> {
        let monitoring = monitoring.validated(self.terms.expiry)?;
        Ok(self.amend(|trigger| Trigger { monitoring, ..trigger }))
    }

    /// Sets the rebate.
    ///
    /// # Errors
    /// If it is negative.
    pub fn with_rebate(self, rebate: f64) -> Result<Self, Error> {
        let rebate = check::non_negative("rebate", amount("rebate", rebate)?)?;
        Ok(self.amend(|trigger| Trigger { rebate, ..trigger }))
    }

    fn amend(mut self, change: impl FnOnce(Trigger) -> Trigger) -> Self {
        self.terms.trigger = self.terms.trigger.map(change);
        self
    }
}

impl Claim for Barrier {
    fn terms(&self) -> &Terms {
        &self.terms
    }
}
