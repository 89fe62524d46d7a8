//! What a set of trials shows.

use std::time::Duration;

use prezzo::Method;

use super::trial::{Trial, Verdict};
use crate::catalogue::Kind;

/// The share of sound simulations that fall outside three standard errors.
const NOMINAL_MISS_RATE: f64 = 0.0027;

pub const HEADER: [&str; 7] =
    ["method", "trades", "decisive", "misses", "covered", "tolerance met", "median estimate/error"];

pub struct Tally {
    method: Method,
    kind: Option<Kind>,
    trades: usize,
    decisive: usize,
    misses: usize,
    met: usize,
    failures: usize,
    ratios: Vec<f64>,
    time: Duration,
}

impl Tally {
    /// Of all `trials`, or of those of one kind.
    pub fn of(method: Method, kind: Option<Kind>, trials: &[Trial]) -> Self {
        let mut tally = Self {
            method,
            kind,
            trades: 0,
            decisive: 0,
            misses: 0,
            met: 0,
            failures: 0,
            ratios: Vec::new(),
            time: Duration::ZERO,
        };
        for trial in trials.iter().filter(|trial| kind.is_none_or(|kind| kind == trial.kind)) {
            match &trial.verdict {
                Verdict::Refused(_) => {}
                Verdict::Failed(_) => tally.failures += 1,
                Verdict::Judged(judged) => {
                    tally.trades += 1;
                    tally.decisive += usize::from(judged.is_decisive());
                    tally.misses += usize::from(judged.is_miss());
                    tally.met += usize::from(judged.price.error() <= judged.tolerance);
                    tally.ratios.extend(judged.ratio());
                    tally.time += trial.time;
                }
            }
        }
        tally.ratios.sort_by(f64::total_cmp);
        tally
    }

    /// A deterministic method may not miss; a simulation may, as often as chance explains.
    pub fn passes(&self) -> bool {
        let expected = if self.method == Method::MonteCarlo {
            NOMINAL_MISS_RATE * self.trades as f64
        } else {
            0.0
        };
        let allowed = if expected > 0.0 { (expected + 3.0 * expected.sqrt()).ceil() } else { 0.0 };
        self.kind.is_some()
            || (self.trades > 0 && self.failures == 0 && self.misses as f64 <= allowed)
    }

    pub fn milliseconds(&self) -> f64 {
        1e3 * self.time.as_secs_f64() / self.trades.max(1) as f64
    }

    pub fn row(&self) -> Vec<String> {
        let share =
            |count: usize| format!("{:.2}%", 100.0 * count as f64 / self.trades.max(1) as f64);
        vec![
            self.kind.map_or(self.method.to_string(), |kind| format!("  {}", kind.name())),
            self.trades.to_string(),
            self.decisive.to_string(),
            (self.misses + self.failures).to_string(),
            share(self.trades - self.misses),
            share(self.met),
            self.ratios
                .get(self.ratios.len() / 2)
                .map_or("-".into(), |median| format!("{median:.0}")),
        ]
    }
}
