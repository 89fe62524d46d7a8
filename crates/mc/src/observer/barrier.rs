//! The probability that each path has stayed between the barriers.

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
        if let Some((_, lines)) = self.lines.filter(|(known, _)| *known == charts) {
            return lines;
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
        for lane in 0..LANES {
            let (a, b) = (side * (piece.start[lane] - line[0]), side * (piece.x[lane] - line[1]));
            let crossing = simd::exp(simd, -2.0 * a * b / piece.variance[lane]);
            self.knock(lane, if (a > 0.0) & (b > 0.0) { crossing } else { 1.0 }, discount);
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
                let decay = -2.0 / variance;
                let below = ((order - 1.0) * w0 + a) * ((order - 1.0) * w1 + b);
                let above = (order * w0 - a) * (order * w1 - b);
                exits[lane] += simd::exp(simd, decay * below) + simd::exp(simd, decay * above)
                    - simd::exp(simd, decay * (order * order * area + skew))
                    - simd::exp(simd, decay * (order * order * area - skew));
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
