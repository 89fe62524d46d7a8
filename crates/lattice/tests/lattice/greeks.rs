use prezzo_analytic::Analytic;
use prezzo_contracts::{Barrier, Greeks, Lookback, Right, Vanilla};
use prezzo_models::Cev;

use crate::*;

#[track_caller]
fn assert_close(got: Greeks, want: [f64; 3], accuracy: f64) {
    for (got, want) in [got.delta, got.gamma, got.theta].into_iter().zip(want) {
        assert!((got.unwrap() / want - 1.0).abs() < accuracy, "{got:?} against {want}");
    }
}

fn three(greeks: Greeks) -> [f64; 3] {
    [greeks.delta, greeks.gamma, greeks.theta].map(Option::unwrap)
}

#[test]
fn grid_greeks_match_the_formulas_on_a_penny_stock_and_a_day_from_expiry() {
    for (spot, expiry) in [(100.0, 1.0), (0.004, 1.0), (100.0, 1.0 / 365.0)] {
        let (put, market) = (Vanilla::put(1.01 * spot, expiry).unwrap(), market(spot, 0.05, 0.02));
        let cev = Cev::new(0.3 * spot.sqrt(), 0.5).unwrap();
        for model in [&lognormal(0.3) as &dyn Diffusion, &cev] {
            let exact = three(Analytic::default().price(&put, &market, model).unwrap().greeks());
            for (engine, accuracy) in ENGINES.into_iter().zip([1e-6, 2e-3, 2e-3]) {
                let price = engine.price(1e-6 * spot, &put, &market, model).unwrap();
                assert_close(price.greeks(), exact, accuracy);
            }
        }
    }
}

#[test]
fn tree_greeks_hold_beside_a_barrier() {
    let option = Barrier::down_and_out(Vanilla::call(100.0, 1.0).unwrap(), 99.9).unwrap();
    let (market, model) = (market(100.0, 0.08, 0.0), lognormal(0.25));
    let exact = Analytic::default().price(&option, &market, &model).unwrap().greeks();
    for tree in TREES {
        let greeks = tree.price(1e-4, &option, &market, &model).unwrap().greeks();
        assert!((greeks.delta.unwrap() / exact.delta.unwrap() - 1.0).abs() < 1e-3, "{greeks:?}");
        assert!((greeks.gamma.unwrap() / exact.gamma.unwrap() - 1.0).abs() < 2e-2, "{greeks:?}");
    }
}

#[test]
fn the_exercise_region_has_the_greeks_of_the_payoff() {
    let put = Vanilla::put(100.0, 1.0).unwrap().american();
    for engine in ENGINES {
        let price = engine.price(1e-3, &put, &market(78.0, 0.05, 0.0), &lognormal(0.2)).unwrap();
        assert_holds(&price, Estimate::new(22.0, 0.0), 1e-3);
        assert_eq!(price.greeks(), Greeks::linear(-1.0));
    }
}

#[test]
fn lookback_greeks_hold_the_extreme_fixed() {
    for (right, extreme) in [(Right::Put, 104.0), (Right::Call, 97.0)] {
        let price = |spot: f64, elapsed: f64| {
            let times = (1..=6).map(|k| 0.1 * f64::from(k) - elapsed).collect();
            let option = Lookback::floating(right, 0.6 - elapsed).and_then(|it| {
                it.with_extreme(extreme)?
                    .with_monitoring(prezzo_contracts::Monitoring::Times(times))
            });
            let engine = Ckl::with_tolerance(1e-10);
            engine
                .price_lookback(&option.unwrap(), &market(spot, 0.05, 0.02), &lognormal(0.3))
                .unwrap()
        };
        let [down, centre, up] = [99.99, 100.0, 100.01].map(|spot| price(spot, 0.0).value());
        let theta = (price(100.0, 1e-5).value() - price(100.0, -1e-5).value()) / 2e-5;
        let bumped = [(up - down) / 0.02, (up - 2.0 * centre + down) / 1e-4, theta];
        assert_close(price(100.0, 0.0).greeks(), bumped, 1e-4);
    }
}

#[test]
fn a_frozen_engine_repeats_its_price_and_gives_a_smooth_vega() {
    let (put, market) = (Vanilla::put(105.0, 1.0).unwrap().american(), market(100.0, 0.05, 0.0));
    let vegas = ENGINES.map(|engine| {
        on!(engine, 1e-3, |engine| {
            let centre = engine.price(&put, &market, &lognormal(0.25)).unwrap();
            let frozen = engine.frozen_at(&centre);
            let at =
                |volatility| frozen.price(&put, &market, &lognormal(volatility)).unwrap().value();
            assert_eq!(at(0.25), centre.value());
            (at(0.2501) - at(0.2499)) / 2e-4
        })
    });
    assert!(vegas.iter().all(|vega| (vega / vegas[0] - 1.0).abs() < 1e-3), "{vegas:?}");
}

#[test]
fn gamma_and_theta_hold_beside_the_exercise_boundary() {
    // The boundary is at 80.87.
    let put = Vanilla::put(100.0, 1.0).unwrap().american();
    for (spot, gamma, theta) in [(81.0, 0.038_11, -0.021), (81.3, 0.037_87, -0.072)] {
        for engine in ENGINES {
            let price = engine.price(1e-4, &put, &market(spot, 0.05, 0.0), &lognormal(0.2));
            let got = three(price.unwrap().greeks());
            assert!((got[1] / gamma - 1.0).abs() < 2e-3, "{engine:?} at {spot}: {got:?}");
            assert!((got[2] - theta).abs() < 5e-3, "{engine:?} at {spot}: {got:?}");
        }
    }
}
