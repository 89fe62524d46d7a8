//! Bermudans and discrete barriers as sums of bounded claims.

use prezzo_contracts::{Greeks, Knock, Right, Terms, Valuation};
use prezzo_core_math::Estimate;
use prezzo_market::Market;
use prezzo_models::Levy;

use super::european;
use super::recursion::{EVERYWHERE, Recursion};
use super::series::Piece;
use crate::Error;
use crate::error::unsupported;
use crate::precision::{Levels, Precision};
use crate::scope::log_ratio;

pub(super) fn price(
    terms: &Terms,
    market: &Market,
    model: &dyn Levy,
    precision: Precision,
    tolerance: f64,
) -> Result<Valuation, Error> {
    let (spot, strike, trigger) = (market.spot(), terms.payoff().strike(), terms.trigger());
    if strike < 0.0 {
        return unsupported("strike", "must not be negative for a Fourier series");
    }
    let position =
        |level: f64| if level > 0.0 { log_ratio(level, spot) } else { f64::NEG_INFINITY };
    let (tilt, fixed, moving, power, range) = match terms.payoff().right() {
        Right::Put => (0.0, strike, spot, 1.0, f64::NEG_INFINITY..position(strike)),
        Right::Call => (1.0, spot, strike, -1.0, position(strike)..f64::INFINITY),
    };
    let payoff = [Piece::constant(fixed, range.clone()), Piece { amount: -moving, power, range }];
    let corridor = trigger.map_or(EVERYWHERE, |trigger| {
        trigger.lower().map_or(f64::NEG_INFINITY, position)
            ..trigger.upper().map_or(f64::INFINITY, position)
    });
    let dates = &terms.dates(market);
    let option = Recursion { market, model, dates, tilt, payoff, corridor, rebate: 0.0 };
    let knocks_in = trigger.is_some_and(|trigger| trigger.knock() == Knock::In);
    let rebate = trigger.map_or(0.0, |trigger| trigger.rebate());
    let (on_survival, on_breach) = if knocks_in { (rebate, 0.0) } else { (0.0, rebate) };
    let refund = Recursion {
        tilt: 0.0,
        payoff: [on_survival, 0.0].map(|amount| Piece::constant(amount, EVERYWHERE)),
        corridor: option.corridor.clone(),
        rebate: on_breach,
        ..option
    };

    let (mut value, mut greeks, mut levels) = (Estimate::new(0.0, 0.0), Some([0.0; 3]), Levels(0));
    if knocks_in {
        let vanilla = european::price(&terms.without_trigger(), market, model, tolerance)?;
        let Greeks { delta, gamma, theta, .. } = vanilla.greeks();
        (value, greeks) =
            (vanilla.estimate(), delta.zip(gamma).zip(theta).map(|((d, g), t)| [d, g, t]));
    }
    let share = if rebate > 0.0 { 0.49 } else { 0.99 };
    for (claim, sign) in [(&option, if knocks_in { -1.0 } else { 1.0 }), (&refund, 1.0)] {
        let solution = claim.solve(precision, share * tolerance)?;
        (value, levels) = (value + solution.value * sign, levels.max(solution.levels));
        greeks = greeks.zip(solution.derivatives).map(
            |([delta, gamma, theta], [slope, curvature, decay])| {
                [
                    delta + sign * slope / spot,
                    gamma + sign * curvature / spot / spot,
                    theta + sign * decay,
                ]
            },
        );
    }
    let greeks = greeks.map(|[delta, gamma, theta]| Greeks::from_grid(delta, gamma, theta));
    let value = if value.value() < 0.0 { Estimate::new(0.0, value.error()) } else { value };
    Ok(Valuation::new(value).with_greeks(greeks.unwrap_or_default()).with_plan(levels))
}
