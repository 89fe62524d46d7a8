//! Against values computed elsewhere, where no closed form exists.

use prezzo_contracts::{Barrier, Basket, Claim, Digital, Knock, Lookback, Right};
use prezzo_market::{Dividend, MultiMarket};
use prezzo_mc::{Dynamics, MonteCarlo};
use prezzo_models::{Cev, Heston, Kou, Merton, MultiAsset, Nig, NonlinearLocalVol, VarianceGamma};

use crate::{assert_finds, barrier, black_scholes, call, market, put};

#[track_caller]
fn check(claim: &dyn Claim, [rate, dividend_yield]: [f64; 2], model: Dynamics<'_>, truth: f64) {
    let price = MonteCarlo::default().price_under(claim, &market(rate, dividend_yield), model);
    let price = price.unwrap();
    assert!(price.warnings().is_empty());
    assert_finds(&price, truth);
}

fn down_and_out_put(dates: usize) -> Barrier {
    Barrier::down_and_out(put(100.0, 1.0), 80.0).unwrap().monitored(dates).unwrap()
}

/// From independent PDE solutions: Chebyshev elements, and Crank–Nicolson with extrapolation.
#[test]
fn barriers_under_local_volatility() {
    let cev = Dynamics::Diffusion(&Cev::new(2.5, 0.5).unwrap());
    let corridor = barrier(call(100.0, 1.0), Knock::Out, Some(85.0), Some(125.0));
    check(&corridor.with_rebate(2.5).unwrap(), [0.05, 0.02], cev, 3.006_124_9);
    let monthly = Barrier::down_and_out(call(100.0, 1.0), 90.0).unwrap().monitored(12).unwrap();
    check(&monthly, [0.05, 0.02], cev, 9.510_424_8);
    let skewed = NonlinearLocalVol::new(0.3, 0.1, 0.5, 100.0).unwrap();
    let option = barrier(call(102.0, 0.75), Knock::In, Some(85.0), Some(125.0));
    check(&option, [0.04, 0.0], Dynamics::Diffusion(&skewed), 7.482_101_1);
}

/// From independent Fourier integrals and cosine recursions. The variance-gamma and Heston calls
/// are those of Fang and Oosterlee (2008).
#[test]
fn jumps_and_stochastic_volatility() {
    let merton = Dynamics::Jumps(&Merton::new(0.2, 0.8, -0.1, 0.18).unwrap());
    check(&call(105.0, 1.0), [0.05, 0.02], merton, 9.241_048_3);
    check(&Digital::call(105.0, 0.75).unwrap(), [0.05, 0.02], merton, 0.414_939_8);
    let kou = Dynamics::Jumps(&Kou::new(0.1, 3.0, 0.3, 40.0, 12.0).unwrap());
    check(&down_and_out_put(12), [0.05, 0.02], kou, 1.760_323_3);
    let gamma = Dynamics::VarianceGamma(&VarianceGamma::new(0.12, 0.2, -0.14).unwrap());
    check(&call(90.0, 1.0), [0.1, 0.0], gamma, 19.099_354_7);
    check(&Digital::call(105.0, 0.5).unwrap(), [0.05, 0.02], gamma, 0.365_6);
    let nig = Dynamics::Nig(&Nig::new(15.0, -5.0, 0.5).unwrap());
    check(&call(100.0, 1.0), [0.05, 0.02], nig, 9.007_827_1);
    check(&down_and_out_put(252), [0.05, 0.02], nig, 1.881_487_5);
    let heston = Heston::new(0.0175, 1.5768, 0.0398, 0.5751, -0.5711).unwrap();
    check(&call(100.0, 1.0), [0.0, 0.0], Dynamics::Heston(&heston), 5.785_155_4);
}

/// The stopped spot is a martingale, whatever the jumps' overshoot, only if every crossing is
/// seen. Without upward jumps it stops on the barrier, so a claim on that is worth the spot.
#[test]
fn the_bridge_between_jumps_stops_the_spot_on_the_barrier() {
    let kou = Dynamics::Jumps(&Kou::new(0.2, 4.0, 0.0, 10.0, 6.0).unwrap());
    let stopped = Barrier::up_and_out(call(0.0, 1.0), 120.0).unwrap().with_rebate(120.0).unwrap();
    let price = MonteCarlo::default().paths(100_000).price_under(&stopped, &market(0.0, 0.0), kou);
    assert_finds(&price.unwrap(), 100.0);
}

/// From the Mellin transform of the payoff.
#[test]
fn a_spread_under_two_kinds_of_jumps() {
    let merton = Merton::new(0.2, 0.6, -0.1, 0.17).unwrap();
    let model = MultiAsset::pair(merton, Kou::new(0.25, 2.0, 0.3, 20.0, 12.0).unwrap(), -0.5);
    let market = MultiMarket::flat(&[110.0, 100.0], 0.04).unwrap();
    let market = market.with_dividend_yields(&[0.03, 0.01]).unwrap();
    let spread = Basket::new(put(20.0, 0.75), [1.5, -1.2]).unwrap();
    let price = MonteCarlo::with_tolerance(0.1).price_basket(&spread, &market, &model.unwrap());
    assert_finds(&price.unwrap(), 11.447_116_7);
}

/// From independent quadrature of the transition density.
#[test]
fn cash_dividends_and_discrete_dates() {
    let engine = MonteCarlo::default();
    let paying = market(0.04, 0.0).with_dividends([Dividend::new(0.3, 3.0).unwrap()]).unwrap();
    let option = Barrier::down_and_out(call(100.0, 0.75), 90.0).unwrap().monitored(9).unwrap();
    assert_finds(&engine.price(&option, &paying, &black_scholes(0.28)).unwrap(), 8.313_578_4);

    let lookback = Lookback::floating(Right::Put, 0.5).unwrap().with_extreme(110.0).unwrap();
    let lookback = lookback.monitored(5).unwrap();
    let price = engine.price_lookback(&lookback, &market(0.1, 0.0), &black_scholes(0.3));
    assert_finds(&price.unwrap(), 13.300_135_7);
}

#[test]
fn a_dividend_larger_than_the_spot_leaves_nothing() {
    let dividends = [0.3, 0.6].map(|time| Dividend::new(time, 1e4).unwrap());
    let market = market(0.05, 0.0).with_dividends(dividends).unwrap();
    let (cev, kou) = (Cev::new(2.0, 0.5).unwrap(), Kou::new(0.2, 1.0, 0.4, 10.0, 5.0).unwrap());
    let skewed = NonlinearLocalVol::new(0.3, 0.1, 0.5, 100.0).unwrap();
    for model in [Dynamics::Diffusion(&cev), Dynamics::Diffusion(&skewed), Dynamics::Jumps(&kou)] {
        let price = MonteCarlo::default().price_under(&put(80.0, 1.0), &market, model).unwrap();
        assert!((price.value() - 80.0 * market.discount(1.0)).abs() < 1e-9, "{price}");
    }
}
