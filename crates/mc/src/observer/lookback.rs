//! The running maximum or minimum.

use prezzo_contracts::Lookback;
use prezzo_core_math::simd::{Level, dispatch};

use super::{OVERSHOOT, Observer};
use crate::Crossing;
use crate::grid::Step;
use crate::process::{Chart, State};
use crate::random::{Block, LANES, Lanes, Purpose, Stream};

pub(crate) struct Extremes<'a> {
    lookback: &'a Lookback,
    crossing: Crossing,
    level: Level,
    stream: Stream,
    /// 1 for a maximum and −1 for a minimum.
    side: f64,
    extremes: Lanes,
}

impl<'a> Extremes<'a> {
    pub fn new(lookback: &'a Lookback, so_far: f64, crossing: Crossing, block: Block) -> Self {
        Self {
            lookback,
            crossing,
            level: block.level,
            stream: Stream::new(block.level, block.key_for(Purpose::Extremes)),
            side: if lookback.tracks_maximum() { 1.0 } else { -1.0 },
            extremes: [so_far; LANES],
        }
    }
}

impl Observer for Extremes<'_> {
    fn travel(&mut self, step: &Step, [from, to]: [Chart; 2], piece: &State) {
        // The reach is twice the distance from the middle of the chord to the extreme.
        let mut reaches = [0.0; LANES];
        let (side, is_bridged) = (self.side, self.crossing == Crossing::Bridge);
        if is_bridged {
            self.stream.exponentials(&mut reaches);
        }
        dispatch!(self.level, _ => for lane in 0..LANES {
            let (rise, variance) = (piece.x[lane] - piece.start[lane], piece.variance[lane]);
            let reach = if is_bridged {
                (rise * rise + 2.0 * variance * reaches[lane]).sqrt()
            } else {
                rise.abs() + 2.0 * OVERSHOOT * variance.sqrt()
            };
            reaches[lane] = piece.start[lane] + 0.5 * (rise + side * reach);
        });
        self.observe(step, &from.halfway_to(to).spots(self.level, &reaches));
    }

    fn observe(&mut self, _step: &Step, spots: &Lanes) {
        let side = self.side;
        dispatch!(self.level, _ => for (extreme, &spot) in self.extremes.iter_mut().zip(spots) {
            *extreme = if side * spot > side * *extreme { spot } else { *extreme };
        });
    }

    fn settle(&self, spots: &[Lanes], discount: f64) -> Lanes {
        std::array::from_fn(|lane| {
            discount * self.lookback.payoff(spots[0][lane], self.extremes[lane])
        })
    }
}
