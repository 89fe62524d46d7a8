//! The legs in closed form, where the forward rate and the hazard rate are both piecewise constant.

use prezzo_market::DiscountCurve;

use super::legs::{Legs, Period};

/// A stretch of one period on which neither rate changes.
#[derive(Debug, Clone, Copy)]
struct Cell {
    width: f64,
    forward: f64,
    /// Which hazard rate applies.
    piece: usize,
    /// The premium accrued at the start.
    accrued: f64,
    /// The premium earned by surviving to the end, discounted to then.
    premium: f64,
}

/// Everything about a run of periods that does not depend on the hazard rates.
#[derive(Debug)]
pub(crate) struct Cells {
    cells: Vec<Cell>,
    accrual_rate: f64,
    /// How many cells come before the last period.
    shared: usize,
}

impl Cells {
    pub fn new(
        periods: &[Period],
        curve: &DiscountCurve,
        hazard_knots: &[f64],
        accrual_rate: f64,
    ) -> Self {
        let (mut cells, mut shared) = (Vec::with_capacity(periods.len() + 8), 0);
        let mut rate_knots = curve.knots();
        let (mut rate_until, mut forward, mut piece) = (0.0, 0.0, 0);
        for period in periods {
            shared = cells.len();
            let mut start = period.start;
            while start < period.end {
                if rate_until <= start {
                    rate_until = rate_knots.find(|&knot| knot > start).unwrap_or(f64::INFINITY);
                    forward = curve.short_rate(start);
                }
                piece += hazard_knots[piece..].iter().take_while(|&&knot| knot <= start).count();
                let hazard_until = hazard_knots.get(piece).copied().unwrap_or(f64::INFINITY);
                let end = period.end.min(rate_until).min(hazard_until);
                let premium = if end < period.end {
                    0.0
                } else if period.payment <= rate_until {
                    period.fraction * (forward * (end - period.payment)).exp()
                } else {
                    period.fraction * curve.integrated_rate(period.payment, end).exp()
                };
                let accrued = accrual_rate * (start - period.accrual_start);
                cells.push(Cell { width: end - start, forward, piece, accrued, premium });
                start = end;
            }
        }
        Self { cells, accrual_rate, shared }
    }

    /// The legs, given D·Q at the start and the hazard rates.
    pub fn legs(&self, alive: f64, hazards: &[f64]) -> Legs {
        self.sum(&self.cells, alive, hazards).0
    }

    /// The legs of all periods but the last, and D·Q where that one starts.
    pub fn shared_legs(&self, alive: f64, hazards: &[f64]) -> (Legs, f64) {
        self.sum(&self.cells[..self.shared], alive, hazards)
    }

    /// D·Q is carried as a product, so each cell adds a few roundings to all that follow.
    pub fn relative_rounding(&self) -> f64 {
        f64::EPSILON * (16.0 + 4.0 * self.cells.len() as f64)
    }

    fn sum(&self, cells: &[Cell], mut alive: f64, hazards: &[f64]) -> (Legs, f64) {
        let mut legs = Legs::default();
        for cell in cells {
            let hazard = hazards[cell.piece];
            let [decay, mean, moment] = exponential_moments((cell.forward + hazard) * cell.width);
            let intensity = hazard * cell.width;
            let accrual = cell.accrued * mean + self.accrual_rate * cell.width * moment;
            legs.protection += alive * (intensity * mean);
            legs.annuity += alive * (intensity * accrual + decay * cell.premium);
            alive *= decay;
        }
        (legs, alive)
    }
}

/// e⁻ˣ, and the integrals of e⁻ˣˢ and s·e⁻ˣˢ over s from 0 to 1.
#[inline]
fn exponential_moments(x: f64) -> [f64; 3] {
    /// 1/(k + 2)!, the series of (e⁻ˣ − 1 + x)/x² in −x.
    const SERIES: [f64; 11] = {
        let (mut terms, mut k) = ([0.5; 11], 1);
        while k < terms.len() {
            terms[k] = terms[k - 1] / (k + 2) as f64;
            k += 1;
        }
        terms
    };
    if x.abs() < 0.25 {
        // Estrin's scheme, whose chain of dependent operations is a third as long as Horner's.
        let (square, pair) = (x * x, |k: usize| SERIES[k] - x * SERIES[k + 1]);
        let (low, middle) = (pair(0) + square * pair(2), pair(4) + square * pair(6));
        let fourth = square * square;
        let second = low + fourth * (middle + fourth * (pair(8) + square * SERIES[10]));
        let mean = 1.0 - x * second;
        [1.0 - x * mean, mean, mean - second]
    } else {
        let decay = (-x).exp();
        let mean = (1.0 - decay) / x;
        [decay, mean, (mean - decay) / x]
    }
}

#[cfg(test)]
mod tests {
    use prezzo_core_math::quadrature::GaussRule;

    use super::*;

    #[test]
    fn the_moments_match_quadrature_on_both_sides_of_the_series() {
        let rule = GaussRule::legendre(20);
        for x in [-3.0, -0.2501, -0.2499, -1e-9, 0.0, 1e-4, 0.2499, 0.2501, 8.0] {
            let moment = |power| rule.integrate(0.0, 1.0, |s| s.powi(power) * (-x * s).exp());
            let expected = [f64::exp(-x), moment(0), moment(1)];
            for (got, expected) in exponential_moments(x).into_iter().zip(expected) {
                assert!((got / expected - 1.0).abs() < 8e-15, "{x}: {got} against {expected}");
            }
        }
    }
}
