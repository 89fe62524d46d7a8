//! One random trade, priced by one method and judged by another.

use std::time::{Duration, Instant};

use prezzo::core_math::Estimate;
use prezzo::{Error, Method, Pricing};
use serde_json::{Value, json};

use crate::catalogue::{Example, Kind};
use crate::draw::Draw;
use crate::requests;

/// How much finer than the estimate under test the reference is asked to be.
const REFERENCE_MARGIN: f64 = 100.0;

/// The finest tolerance asked of a reference, as a share of the trade's size.
const FINEST_FORMULA: f64 = 1e-11;
const FINEST_GRID: f64 = 1e-8;
const FINEST_TWO_FACTOR_GRID: f64 = 1e-6;

pub struct Trial {
    pub kind: Kind,
    pub time: Duration,
    pub verdict: Verdict,
    request: Value,
}

pub enum Verdict {
    /// The method, or every referee, does not price this trade.
    Refused(Error),
    /// The method broke down on a valid trade.
    Failed(Error),
    Judged(Judged),
}

pub struct Judged {
    pub price: Estimate,
    pub tolerance: f64,
    reference: Estimate,
    referee: Method,
    size: f64,
}

impl Judged {
    fn gap(&self) -> f64 {
        (self.price.value() - self.reference.value()).abs()
    }

    /// Whether the estimate fails to cover the error, wherever in its own bound the reference lies.
    pub fn is_miss(&self) -> bool {
        !self.price.agrees_with(self.reference)
    }

    /// Whether the reference is fine enough to have shown a miss.
    pub fn is_decisive(&self) -> bool {
        3.0 * self.reference.error() <= self.price.error()
    }

    /// The estimate over the true error. Where the reference cannot resolve that error, this is
    /// still the ratio to the gap, which understates it.
    pub fn ratio(&self) -> Option<f64> {
        (self.is_decisive() && self.gap() > 1e-13 * self.size)
            .then(|| self.price.error() / self.gap())
    }
}

/// Those of `methods` that can judge `method`, best first. Trees and simulation are too coarse.
pub fn referees(method: Method, methods: &[Method]) -> Vec<Method> {
    let is_fine = |other: &Method| {
        !matches!(other, Method::Binomial | Method::Trinomial | Method::MonteCarlo)
    };
    methods.iter().copied().filter(|other| *other != method && is_fine(other)).collect()
}

fn estimate(pricing: &Pricing) -> Estimate {
    Estimate::new(pricing.price(), pricing.error_estimate().unwrap_or(f64::INFINITY))
}

impl Trial {
    pub fn run(kind: Kind, method: Method, methods: &[Method], seed: u64, tightest: f64) -> Self {
        let mut draw = Draw::new(seed);
        let example = kind.example(&mut draw, false);
        let is_grid = |method| matches!(method, Method::FiniteDifference | Method::FiniteElement);
        let share = match method {
            Method::MonteCarlo => draw.scale(1e-3, 1e-2),
            _ if is_grid(method) && kind.has_two_factors() => draw.scale(tightest.max(1e-5), 1e-3),
            _ => draw.scale(tightest, 1e-3),
        };
        let tolerance = crate::draw::round(share * example.size);
        let mut request = requests::by(&example.trade, method, tolerance);
        if method == Method::MonteCarlo {
            request["method"]["seed"] = json!(seed);
        }
        let start = Instant::now();
        let result = requests::price(&request);
        let time = start.elapsed();
        let finest = |referee: Method| match referee {
            _ if is_grid(referee) && kind.has_two_factors() => FINEST_TWO_FACTOR_GRID,
            _ if is_grid(referee)
                || (referee != Method::Analytic && kind.contract.starts_with("american")) =>
            {
                FINEST_GRID
            }
            _ => FINEST_FORMULA,
        };
        let mut referees = referees(method, methods);
        // Repeated Bermudans are the slowest way to a fine American price.
        referees.sort_by_key(|referee| {
            kind.contract.starts_with("american")
                && matches!(referee, Method::Ckl | Method::Fourier)
        });
        let verdict = match result {
            Ok(pricing) => judge(&example, estimate(&pricing), tolerance, &referees, finest),
            Err(error @ Error::Failed(_)) => Verdict::Failed(error),
            Err(error) => Verdict::Refused(error),
        };
        Self { kind, time, verdict, request }
    }

    /// What is worth telling about this trial, with the request that reproduces it.
    pub fn complaint(&self, is_verbose: bool) -> Option<String> {
        let what = match &self.verdict {
            Verdict::Failed(error) => format!("FAILED {error}"),
            Verdict::Judged(judged) if judged.is_miss() => {
                let Judged { price, reference, referee, .. } = judged;
                format!("MISS by {:.1e}: {price} against {reference} by {referee}", judged.gap())
            }
            Verdict::Judged(judged) if is_verbose && judged.price.error() > judged.tolerance => {
                format!("unmet {}", judged.price)
            }
            Verdict::Refused(error @ Error::Invalid { .. }) if is_verbose => {
                format!("refused {error}")
            }
            _ => return None,
        };
        Some(format!("{}: {what}\n  {}", self.kind.name(), self.request))
    }
}

/// Judges by the first referee that prices the trade.
fn judge(
    example: &Example,
    price: Estimate,
    tolerance: f64,
    referees: &[Method],
    finest: impl Fn(Method) -> f64,
) -> Verdict {
    let mut refusal = Error::Failed("no referee".into());
    for &referee in referees {
        let wanted = (price.error() / REFERENCE_MARGIN).max(finest(referee) * example.size);
        match requests::price(&requests::by(&example.trade, referee, wanted)) {
            Ok(pricing) => {
                return Verdict::Judged(Judged {
                    price,
                    tolerance,
                    reference: estimate(&pricing),
                    referee,
                    size: example.size,
                });
            }
            Err(error) => refusal = error,
        }
    }
    Verdict::Refused(refusal)
}
