//! The value of an option at zero volatility, when the spot follows its forward.

use prezzo_core_math::{Estimate, InvalidInput, check, roots};
use prezzo_market::Market;

use crate::{Exercise, Knock, Terms, Valuation};

/// Each stretch between knots is searched in this many parts for a best or a first time.
const PARTS: u32 = 32;

pub(crate) fn value(terms: &Terms, market: &Market) -> Result<Valuation, InvalidInput> {
    let (payoff, expiry) = (terms.payoff(), terms.expiry());
    // An overflow would reach `max` below as a NaN, which it passes over.
    let largest = |time| market.discount(time) * (market.forward(time).abs() + terms.size(market));
    let mut turns = market.curve().knots().filter(|&knot| knot < expiry).chain([expiry]);
    let requirement = "must be short enough for prices to stay finite at these rates";
    check::require("expiry", expiry, turns.all(|time| largest(time).is_finite()), requirement)?;
    let paid = |time: f64, spot: f64| market.discount(time) * payoff.at(spot);
    let mut best: f64 = 0.0;
    let mut breach = None;
    let (mut start, mut spot) = (0.0, market.spot());
    for date in terms.dates(market) {
        let path = move |time: f64| spot * market.log_growth(start, time).exp();
        if *terms.exercise() == Exercise::American {
            // The discounted payoff is stationary where the interest on the strike equals the yield.
            let carry = |time| {
                market.curve().short_rate(time) * payoff.strike()
                    - market.dividend_yield() * path(time)
            };
            for (from, to) in parts(market, start, date.time) {
                let stationary = roots::bracketed(carry, from, to, 0.0).unwrap_or(from);
                best = best.max(paid(from, path(from))).max(paid(stationary, path(stationary)));
            }
        }
        if let Some(trigger) =
            terms.trigger().filter(|trigger| trigger.monitoring().is_continuous())
        {
            let breached = |time: f64| trigger.is_breached(path(time));
            let side = |time: f64| if breached(time) { 1.0 } else { -1.0 };
            breach = breach.or_else(|| {
                let (from, to) =
                    parts(market, start, date.time).into_iter().find(|&(_, to)| breached(to))?;
                Some(roots::bracketed(side, from, to, 0.0).unwrap_or(to))
            });
        }
        let before = path(date.time);
        (start, spot) = (
            date.time,
            if date.dividend > 0.0 { (before - date.dividend).max(0.0) } else { before },
        );
        if date.exercise {
            best = best.max(paid(start, before)).max(paid(start, spot));
        }
        if date.monitor && terms.trigger().is_some_and(|trigger| trigger.is_breached(spot)) {
            breach = breach.or(Some(start));
        }
    }
    let value = match (terms.trigger(), breach) {
        (Some(trigger), Some(time)) if trigger.knock() == Knock::Out => {
            trigger.rebate() * market.discount(time)
        }
        (Some(trigger), None) if trigger.knock() == Knock::In => {
            trigger.rebate() * market.discount(expiry)
        }
        _ => best.max(paid(expiry, spot)),
    };
    let size = payoff.payout().unwrap_or(payoff.strike()).abs();
    Ok(Valuation::new(Estimate::rounded(value, size + value)))
}

/// Short intervals that cover `[start, end]` and hold no knot of the curve.
fn parts(market: &Market, start: f64, end: f64) -> Vec<(f64, f64)> {
    let inner = market.curve().knots().filter(|&knot| knot > start && knot < end);
    let edges: Vec<f64> = [start].into_iter().chain(inner).chain([end]).collect();
    let split = |from: f64, to: f64| {
        let at = move |k: u32| from + (to - from) * f64::from(k) / f64::from(PARTS);
        (0..PARTS).map(move |k| (at(k), at(k + 1)))
    };
    edges.windows(2).flat_map(|pair| split(pair[0], pair[1])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Barrier, Claim, Vanilla};

    #[test]
    fn an_american_waits_for_its_best_time() {
        // 100e^{−0.02t} − 100e^{−0.1t} peaks at e^{0.08t} = 5.
        let market = Market::flat(100.0, 0.1).unwrap().with_dividend_yield(0.02).unwrap();
        let price =
            value(Vanilla::call(100.0, 30.0).unwrap().american().terms(), &market).unwrap().value();
        assert!((price - 80.0 * 5f64.powf(-0.25)).abs() < 1e-12);
    }

    #[test]
    fn a_forward_or_a_discount_that_overflows_is_refused() {
        for rate in [4.0, -4.0] {
            let (call, market) = (Vanilla::call(100.0, 200.0).unwrap(), Market::flat(100.0, rate));
            assert_eq!(value(call.terms(), &market.unwrap()).unwrap_err().field(), "expiry");
        }
    }

    #[test]
    fn a_rebate_is_paid_when_the_forward_reaches_the_barrier() {
        let market = Market::flat(100.0, 0.08).unwrap().with_dividend_yield(0.04).unwrap();
        let option = Barrier::up_and_out(Vanilla::call(100.0, 0.5).unwrap(), 101.0)
            .unwrap()
            .with_rebate(3.0)
            .unwrap();
        assert!(
            (value(option.terms(), &market).unwrap().value() - 3.0 / 1.01f64.powi(2)).abs() < 1e-13
        );
        let at_expiry = option.monitored(1).unwrap();
        assert!(
            (value(at_expiry.terms(), &market).unwrap().value() - 3.0 * (-0.04f64).exp()).abs()
                < 1e-13
        );
    }
}
