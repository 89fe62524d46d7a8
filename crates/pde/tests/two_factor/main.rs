//! Baskets and Heston on the two-factor grid, against closed forms and independent values.
#![allow(clippy::unwrap_used)]

use prezzo_contracts::{Basket, Right, Valuation, Vanilla};
use prezzo_core_math::Estimate;
use prezzo_core_math::extrapolation::observed_order;
use prezzo_core_math::special::{normal, poisson_weight};
use prezzo_market::{Market, MultiMarket};
use prezzo_models::{BlackScholes, Heston, Kou, Merton, MultiAsset};
use prezzo_pde::TwoFactor;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const SPOTS: [f64; 2] = [45.0, 55.0];

fn market() -> MultiMarket {
    MultiMarket::flat(&SPOTS, 0.05).unwrap()
}

fn lognormal(correlation: f64) -> MultiAsset {
    MultiAsset::pair(BlackScholes::new(0.2).unwrap(), BlackScholes::new(0.3).unwrap(), correlation)
        .unwrap()
}

/// The right to give the second asset for the first, in a year.
fn exchange() -> Basket {
    Basket::new(Vanilla::call(0.0, 1.0).unwrap(), [1.0, -1.0]).unwrap()
}

/// Margrabe's formula.
fn margrabe([first, second]: [f64; 2], variance: f64) -> f64 {
    let d = (first / second).ln() / variance.sqrt() + 0.5 * variance.sqrt();
    first * normal::cdf(d) - second * normal::cdf(d - variance.sqrt())
}

/// Two Merton assets with (λ, μ, δ) `jumps`, and their exchange option: Margrabe's formula given
/// the two numbers of jumps.
fn merton_exchange(jumps: [(f64, f64, f64); 2]) -> (MultiAsset, f64) {
    let given = |asset: usize, count: f64| {
        let (intensity, mean, stdev) = jumps[asset];
        let growth = mean + 0.5 * stdev * stdev;
        let forward = SPOTS[asset] * (count * growth - intensity * growth.exp_m1()).exp();
        (poisson_weight(count, intensity), forward, count * stdev * stdev)
    };
    let term = |k: u32| {
        let (first, second) = (given(0, f64::from(k / 30)), given(1, f64::from(k % 30)));
        first.0 * second.0 * margrabe([first.1, second.1], 0.13 - 0.12 * 0.4 + first.2 + second.2)
    };
    let asset =
        |sigma, (intensity, mean, stdev)| Merton::new(sigma, intensity, mean, stdev).unwrap();
    (
        MultiAsset::pair(asset(0.2, jumps[0]), asset(0.3, jumps[1]), 0.4).unwrap(),
        (0..900).map(term).sum(),
    )
}

#[test]
fn amounts_that_overflow_are_refused() {
    let call = Vanilla::call(100.0, 200.0).unwrap();
    let market = MultiMarket::flat(&SPOTS, -3.6).unwrap();
    let heston = Heston::new(0.04, 1.0, 0.04, 0.3, -0.5).unwrap();
    let (engine, basket) = (TwoFactor::default(), Basket::new(call.clone(), [1.0, 1.0]).unwrap());
    for refusal in [
        engine.price_basket(&basket, &market, &lognormal(0.5)),
        engine.price_heston(&call, &market.assets()[0], &heston),
    ] {
        assert_eq!(refusal.unwrap_err().field(), Some("expiry"));
    }
}

#[test]
fn the_estimate_covers_an_erratic_term_and_a_premium_below_the_grids_error() {
    let differences = |tolerance| TwoFactor::with_tolerance(tolerance).differences(true);
    let market = Market::flat(204.212, -0.0114551).unwrap().with_dividend_yield(0.0186493).unwrap();
    let model = Heston::new(0.00518991, 2.70077, 0.00333176, 0.055157, -0.676543).unwrap();
    let put = Vanilla::put(197.552, 0.107411).unwrap();
    // By Fourier inversion.
    let price = differences(2e-4).price_heston(&put, &market, &model).unwrap();
    assert!(price.estimate().covers(0.251_879_183), "{price}");

    let market = Market::flat(209.977, -0.0003808).unwrap();
    let model = Heston::new(0.0827097, 1.22614, 0.0643354, 0.453028, -0.81443).unwrap();
    let call = Vanilla::call(186.082, 0.329388).unwrap();
    let call = call.bermudan([0.0845172, 0.13643, 0.308098]).unwrap();
    // By elements on 716 × 225 cells; the premium over the European is 8e-4.
    let price = differences(4.4e-3).price_heston(&call, &market, &model).unwrap();
    assert!(price.estimate().covers(28.880_668), "{price}");
}

fn both(tolerance: f64) -> [TwoFactor; 2] {
    [TwoFactor::with_tolerance(tolerance), TwoFactor::with_tolerance(tolerance).differences(true)]
}

#[track_caller]
fn assert_holds(price: &Valuation, reference: Estimate) {
    assert!(
        price.estimate().agrees_with(reference) && price.warnings().is_empty(),
        "{price} against {reference}"
    );
}

#[test]
fn an_exchange_matches_margrabe_at_every_correlation() {
    for correlation in [-1.0, -0.6, 0.0, 0.9, 1.0] {
        for engine in both(1e-3) {
            let price =
                engine.price_basket(&exchange(), &market(), &lognormal(correlation)).unwrap();
            assert_holds(&price, Estimate::new(margrabe(SPOTS, 0.13 - 0.12 * correlation), 0.0));
        }
    }
}

#[test]
fn wide_narrow_and_certain_normal_jumps_match_the_series() {
    for jumps in [[(0.6, -0.2, 0.3), (2.0, 0.05, 0.15)], [(3.0, -0.02, 0.01), (0.5, 0.1, 0.0)]] {
        let (model, exact) = merton_exchange(jumps);
        for engine in both(2e-3) {
            assert_holds(
                &engine.price_basket(&exchange(), &market(), &model).unwrap(),
                Estimate::new(exact, 0.0),
            );
        }
    }
}

#[test]
fn second_order_is_observed_with_correlation_and_jumps() {
    let (model, _) = merton_exchange([(0.6, -0.2, 0.3), (2.0, 0.05, 0.15)]);
    for engine in [TwoFactor::default(), TwoFactor::default().differences(true)] {
        let price = |n: usize| {
            engine
                .clone()
                .nodes(n + 2)
                .steps(n / 2)
                .price_basket(&exchange(), &market(), &model)
                .unwrap()
                .value()
        };
        let order = observed_order([40, 80, 160].map(price), 2.0).unwrap();
        assert!((order - 2.0).abs() < 0.2, "{order}");
    }
}

#[test]
fn american_baskets_match_extrapolated_fourier_bermudans() {
    let put = Basket::new(Vanilla::put(100.0, 1.0).unwrap().american(), [1.0, 1.0]).unwrap();
    let (merton, kou) =
        (Merton::new(0.2, 0.6, -0.1, 0.17).unwrap(), Kou::new(0.25, 2.0, 0.3, 20.0, 12.0).unwrap());
    for (model, reference) in
        [(lognormal(0.5), 6.982_519), (MultiAsset::pair(merton, kou, -0.3).unwrap(), 5.140_596)]
    {
        for engine in both(1e-3) {
            assert_holds(
                &engine.price_basket(&put, &market(), &model).unwrap(),
                Estimate::new(reference, 6e-5),
            );
        }
    }
}

#[test]
fn heston_matches_fang_and_oosterlee_and_ikonen_and_toivanen() {
    let (call, put) =
        (Vanilla::call(100.0, 1.0).unwrap(), Vanilla::put(10.0, 0.25).unwrap().american());
    let without_feller = Heston::new(0.0175, 1.5768, 0.0398, 0.5751, -0.5711).unwrap();
    for engine in both(1e-3) {
        let price = engine
            .price_heston(&call, &Market::flat(100.0, 0.0).unwrap(), &without_feller)
            .unwrap();
        assert_holds(&price, Estimate::new(5.785_155_434, 1e-9));
    }
    for engine in both(1e-4) {
        let model = Heston::new(0.0625, 5.0, 0.16, 0.9, 0.1).unwrap();
        assert_holds(
            &engine.price_heston(&put, &Market::flat(9.0, 0.1).unwrap(), &model).unwrap(),
            Estimate::new(1.107_623, 2e-5),
        );
    }
}

#[test]
fn hestons_grid_greeks_match_bumps_on_the_frozen_grid() {
    let model = Heston::new(0.04, 2.0, 0.06, 0.4, -0.6).unwrap();
    for right in [Right::Call, Right::Put] {
        let option = Vanilla::new(right, 105.0, 0.5).unwrap();
        let price = |engine: TwoFactor, spot| {
            engine.price_heston(&option, &Market::flat(spot, 0.03).unwrap(), &model).unwrap()
        };
        let base = price(TwoFactor::default(), 100.0);
        let [down, up] =
            [99.5, 100.5].map(|spot| price(TwoFactor::default().frozen_at(&base), spot).value());
        assert!((base.greeks().delta.unwrap() - (up - down)).abs() < 2e-4);
        assert!(
            (base.greeks().gamma.unwrap() - 4.0 * (up + down - 2.0 * base.value())).abs() < 1e-4
        );
    }
}

#[test]
fn absurd_sizes_are_refused_by_name() {
    let field = |engine: TwoFactor| {
        engine.price_basket(&exchange(), &market(), &lognormal(0.0)).unwrap_err().field()
    };
    assert_eq!(field(TwoFactor::default().nodes(1 << 40)), Some("nodes"));
    assert_eq!(field(TwoFactor::default().steps(0)), Some("steps"));
    assert_eq!(field(TwoFactor::default().nodes(4000).steps(100_000)), Some("nodes"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn more_exercise_dates_are_worth_more(strike in 80.0..120.0, correlation in -0.9..0.9) {
        let european = Vanilla::put(strike, 1.0).unwrap();
        let styles = [european.clone(), european.clone().bermudan([0.25, 0.5, 0.75]).unwrap(), european.american()];
        let [few, some, all] = styles.map(|option| {
            let basket = Basket::new(option, [1.0, 1.0]).unwrap();
            TwoFactor::with_tolerance(1e-2).price_basket(&basket, &market(), &lognormal(correlation)).unwrap().estimate()
        });
        prop_assert!([some - few, all - some].iter().all(|gain| gain.value() >= -gain.error()));
        prop_assert!(all.value() + all.error() >= strike - 100.0);
    }
}
