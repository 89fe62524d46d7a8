//! The probability that each path has stayed between the barriers.

use std::f64::consts::{LN_2, LOG2_E};

use prezzo_contracts::{Knock, Payoff, Trigger};
use prezzo_core_math::simd::{self, Level, Simd, dispatch};

use super::{OVERSHOOT, Observer};
use crate::Crossing;
use crate::grid::Step;
use crate::process::{Chart, State};
use crate::random::{LANES, Lanes};

/// A bridge whose variance is more than this many squared widths of a corridor stays inside with
/// a probability below rounding.
const HOPELESS: f64 = 8.0;

/// Images are summed until their exponent passes twice this.
const NEGLIGIBLE: f64 = 16.0;

/// A barrier's coordinate at the start and the end of a piece of path.
type Line = [f64; 2];

/// exp(−2x) for x ≥ 0, to a relative 3e-10: far below any standard error, in half the
/// operations of the full function. It stays at 2⁻¹⁰⁰ from there on.
#[inline(always)]
fn reflection<S: Simd>(simd: S, x: f64) -> f64 {
    /// Adding this rounds to an integer, and leaves the biased exponent in the low bits.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64 + 1023.0;
    /// The series of 2ʳ.
    const TERMS: [f64; 9] = {
        let mut terms = [1.0; 9];
        let mut k = 1;
        while k < terms.len() {
            terms[k] = terms[k - 1] * LN_2 / k as f64;
            k += 1;
        }
        terms
    };
    let power = -2.0 * LOG2_E * x;
    let power = if power > -100.0 { power } else { -100.0 };
    let rounded = power + ROUNDER;
    let r = power - (rounded - ROUNDER);
    let even = simd::polynomial(simd, r * r, &[TERMS[0], TERMS[2], TERMS[4], TERMS[6], TERMS[8]]);
    let odd = simd::polynomial(simd, r * r, &[TERMS[1], TERMS[3], TERMS[5], TERMS[7]]);
    simd::mul_add(simd, odd, r, even) * f64::from_bits(rounded.to_bits() << 52)
}

#[repr(C, align(64))]
pub(crate) struct Survival<'a> {
    alive: Lanes,
    /// The value today of 1 paid at the hit.
    hits: Lanes,
    payoff: Payoff,
    trigger: &'a Trigger,
    crossing: Crossing,
    level: Level,
    /// The lower and upper barriers in the charts last seen, which seldom change.
    lines: Option<([Chart; 2], [Option<Line>; 2])>,
}

impl<'a> Survival<'a> {
    pub fn new(payoff: Payoff, trigger: &'a Trigger, crossing: Crossing, level: Level) -> Self {
        let (alive, hits) = ([1.0; LANES], [0.0; LANES]);
        Self { alive, hits, payoff, trigger, crossing, level, lines: None }
    }

    fn lines(&mut self, charts: [Chart; 2]) -> [Option<Line>; 2] {
        if let Some((known, lines)) = &self.lines
            && *known == charts
        {
            return *lines;
        }
        let line = |level: f64| charts.map(|chart| chart.coordinate(level));
        let lines = [self.trigger.lower().map(line), self.trigger.upper().map(line)];
        self.lines = Some((charts, lines));
        lines
    }

    #[inline(always)]
    fn knock(&mut self, lane: usize, probability: f64, discount: f64) {
        let hit = self.alive[lane] * probability;
        self.alive[lane] -= hit;
        self.hits[lane] += discount * hit;
    }

    /// A bridge that starts a and ends b inside a line crosses it with probability exp(−2ab/v).
    #[inline(always)]
    fn cross<S: Simd>(&mut self, simd: S, line: Line, side: f64, piece: &State, discount: f64) {
        // Two short loops keep more of the processor busy than one long chain.
        let mut ratios = [0.0; LANES];
        for lane in 0..LANES {
            let (a, b) = (side * (piece.start[lane] - line[0]), side * (piece.x[lane] - line[1]));
            ratios[lane] = if (a > 0.0) & (b > 0.0) { a * b / piece.variance[lane] } else { 0.0 };
        }
        for lane in 0..LANES {
            self.knock(lane, reflection(simd, ratios[lane]), discount);
        }
    }

    /// The same for two lines, by the series of images.
    #[inline(always)]
    fn leave<S: Simd>(&mut self, simd: S, lower: Line, upper: Line, piece: &State, discount: f64) {
        let (w0, w1) = (upper[0] - lower[0], upper[1] - lower[1]);
        let area = w0 * w1;
        let mut exits = [0.0; LANES];
        let mut order = 1.0;
        loop {
            let mut needs_more = 0u64;
            for lane in 0..LANES {
                let (a, b) = (piece.start[lane] - lower[0], piece.x[lane] - lower[1]);
                let (variance, skew) = (piece.variance[lane], order * (w0 * b - w1 * a));
                let inverse = 1.0 / variance;
                let below = ((order - 1.0) * w0 + a) * ((order - 1.0) * w1 + b);
                let above = (order * w0 - a) * (order * w1 - b);
                exits[lane] += reflection(simd, inverse * below)
                    + reflection(simd, inverse * above)
                    - reflection(simd, inverse * (order * order * area + skew))
                    - reflection(simd, inverse * (order * order * area - skew));
                let is_open = order * order * area < NEGLIGIBLE * variance;
                needs_more |= u64::from(is_open & (variance < HOPELESS * area));
            }
            if needs_more == 0 {
                break;
            }
            order += 1.0;
        }
        for lane in 0..LANES {
            let (a, b) = (piece.start[lane] - lower[0], piece.x[lane] - lower[1]);
            let is_inside = (a > 0.0) & (a < w0) & (b > 0.0) & (b < w1);
            let may_stay = is_inside & (piece.variance[lane] <= HOPELESS * area);
            self.knock(lane, if may_stay { exits[lane].clamp(0.0, 1.0) } else { 1.0 }, discount);
        }
    }

    /// Knocks the paths that end past the line, moved inwards by the mean overshoot.
    #[inline(always)]
    fn pass_shifted(&mut self, line: Line, side: f64, piece: &State, discount: f64) {
        for lane in 0..LANES {
            let (a, b) = (side * (piece.start[lane] - line[0]), side * (piece.x[lane] - line[1]));
            let stays = (a > 0.0) & (b > OVERSHOOT * piece.variance[lane].sqrt());
            self.knock(lane, f64::from(!stays), discount);
        }
    }
}

impl Observer for Survival<'_> {
    fn travel(&mut self, step: &Step, charts: [Chart; 2], piece: &State) {
        let ([lower, upper], discount) = (self.lines(charts), step.halfway_discount);
        if let (Some(lower), Some(upper), Crossing::Bridge) = (lower, upper, self.crossing) {
            return dispatch!(self.level, simd => self.leave(simd, lower, upper, piece, discount));
        }
        for (line, side) in [(lower, 1.0), (upper, -1.0)] {
            let Some(line) = line else { continue };
            dispatch!(self.level, simd => match self.crossing {
                Crossing::Bridge => self.cross(simd, line, side, piece, discount),
                Crossing::ShiftedBarrier => self.pass_shifted(line, side, piece, discount),
            });
        }
    }

    fn observe(&mut self, step: &Step, spots: &Lanes) {
        let lower = self.trigger.lower().unwrap_or(f64::NEG_INFINITY);
        let upper = self.trigger.upper().unwrap_or(f64::INFINITY);
        dispatch!(self.level, _ => for lane in 0..LANES {
            let is_breached = (spots[lane] <= lower) | (spots[lane] >= upper);
            self.knock(lane, f64::from(is_breached), step.discount);
        });
    }

    fn settle(&self, spots: &[Lanes], discount: f64) -> Lanes {
        let rebate = self.trigger.rebate();
        std::array::from_fn(|lane| {
            let (paid, alive) = (self.payoff.at(spots[0][lane]), self.alive[lane]);
            match self.trigger.knock() {
                Knock::Out => discount * alive * paid + rebate * self.hits[lane],
                Knock::In => discount * ((1.0 - alive) * paid + alive * rebate),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use prezzo_contracts::{Barrier, Vanilla};
    use prezzo_market::Market;
    use prezzo_models::Cev;

    use super::*;
    use crate::MonteCarlo;

    #[test]
    fn the_short_exponential_is_as_accurate_as_it_says() {
        for level in simd::levels() {
            for x in (0..3000).map(|i| 0.0113 * f64::from(i)) {
                let found = dispatch!(level, simd => reflection(simd, x));
                assert!((found / (-2.0 * x).exp() - 1.0).abs() < 3e-10, "{level:?} at {x}");
            }
            assert!(dispatch!(level, simd => reflection(simd, f64::INFINITY)) < 1e-30);
        }
    }

    #[test]
    fn every_instruction_level_gives_the_same_price() {
        let (market, model) = (Market::flat(100.0, 0.05).unwrap(), Cev::new(3.0, 0.5).unwrap());
        for upper in [None, Some(150.0)] {
            let option =
                Barrier::new(Vanilla::call(100.0, 1.0).unwrap(), Knock::Out, Some(80.0), upper);
            let option = option.unwrap();
            let price = |level: Level| {
                let mut engine = MonteCarlo::default().paths(8192).steps(16);
                engine.level = level;
                engine.price(&option, &market, &model).unwrap().value()
            };
            let baseline = price(Level::baseline());
            assert!(simd::levels().into_iter().all(|level| (price(level) - baseline).abs() < 1e-9));
        }
    }
}
