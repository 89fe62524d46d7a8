//! The piecewise-constant hazard curve that matches a ladder of quotes.

use prezzo_market::HazardCurve;

use super::ladder::{Ladder, Rung, Search};
use super::legs::Legs;
use crate::Error;

/// A hazard rate beyond which default is immediate to within rounding.
const IMMEDIATE: f64 = 1e18;

pub(crate) fn hazard_curve(ladder: &Ladder) -> Result<HazardCurve, Error> {
    let search = |rung: &Rung, hazards: &[f64]| search(ladder, rung, hazards);
    let mut hazards = Vec::with_capacity(ladder.rungs.len());
    let (mut settled, mut alive) = (Legs::default(), 1.0);
    for (index, rung) in ladder.rungs.iter().enumerate() {
        let knots = &ladder.maturities[..index];
        let Some(cells) = ladder.discounting.cells(&rung.timeline.periods, knots) else {
            return ladder.climb(search, |times, rates| Ok(HazardCurve::new(times, rates)?));
        };
        let search = search(rung, &hazards);
        hazards.push(search.guess);
        hazards[index] = ladder.solve(rung, settled, &search, |hazard, weights| {
            hazards[index] = hazard;
            Ok(cells.legs(alive, &hazards).weighted(weights))
        })?;
        let (shared, then) = cells.shared_legs(alive, &hazards);
        (settled, alive) = (settled + shared, then);
    }
    Ok(HazardCurve::new(&ladder.maturities, &hazards)?)
}

/// Starts from the credit triangle: the average hazard rate is about spread/loss.
fn search(ladder: &Ladder, rung: &Rung, hazards: &[f64]) -> Search {
    let spread = rung.quote.coupon + rung.quote.upfront.unwrap_or(0.0) / rung.end;
    let spent = ladder.rungs.iter().zip(hazards).map(|(rung, rate)| rate * (rung.end - rung.start));
    let guess = (spread / ladder.loss * rung.end - spent.sum::<f64>()) / (rung.end - rung.start);
    let guess = guess.clamp(0.0, 1.0);
    Search {
        guess,
        step: 0.25 * guess + 1e-3,
        tolerance: 1e-16,
        safest: 0.0,
        riskiest: IMMEDIATE,
        too_risky: ("hazard", "even an infinite hazard rate gives less"),
    }
}
