use ndarray::array;
use prezzo_analytic::{Analytic, Fourier, black};
use prezzo_contracts::{Basket, Right, Vanilla};
use prezzo_market::MultiMarket;
use prezzo_models::{Kou, Merton, MultiAsset};
use proptest::prelude::*;

use crate::*;

fn basket(right: Right, strike: f64, weights: &[f64]) -> Basket {
    Basket::new(Vanilla::new(right, strike, 1.0).unwrap(), weights).unwrap()
}

fn both(option: &Basket, model: &MultiAsset, tolerance: f64) -> [Valuation; 2] {
    let market = MultiMarket::flat(&[100.0, 90.0, 80.0][..option.weights().len()], 0.04).unwrap();
    [
        Analytic::with_tolerance(tolerance).price_basket(option, &market, model).unwrap(),
        Fourier::with_tolerance(tolerance).price_basket(option, &market, model).unwrap(),
    ]
}

#[test]
fn an_exchange_option_is_margrabes_at_every_correlation() {
    for rho in [-1.0, -0.5, 0.3, 0.999, 1.0f64] {
        let model = MultiAsset::pair(lognormal(0.3), lognormal(0.2), rho).unwrap();
        let exact = black::price(Right::Call, 100.0, 90.0, 1.0, (0.13 - 0.12 * rho).sqrt());
        for found in both(&basket(Right::Call, 0.0, &[1.0, -1.0]), &model, 1e-8) {
            assert_near(found.value(), exact, found.error().min(1e-8));
        }
    }
}

#[test]
fn the_methods_agree_at_perfect_correlation() {
    for (rho, strike, weights) in
        [(-1.0, 200.0, [1.0, 1.0]), (1.0, 5.0, [1.0, -1.0]), (1.0, 190.0, [1.0, 1.0])]
    {
        let model = MultiAsset::pair(lognormal(0.2), lognormal(0.35), rho).unwrap();
        let [exact, transformed] = both(&basket(Right::Put, strike, &weights), &model, 1e-3);
        assert_agree(&exact, &transformed, 1e-3);
    }
}

#[test]
fn the_methods_agree_on_three_assets_for_each_pattern_of_signs() {
    let assets = vec![
        lognormal(0.5).into(),
        Merton::new(0.4, 0.3, -0.2, 0.1).unwrap().into(),
        lognormal(0.6).into(),
    ];
    let model =
        MultiAsset::new(assets, array![[1.0, 0.3, 0.1], [0.3, 1.0, -0.2], [0.1, -0.2, 1.0]])
            .unwrap();
    for (strike, weights) in
        [(270.0, [1.0, 1.0, 1.0]), (100.0, [1.0, 1.0, -1.0]), (-60.0, [1.0, -1.0, -1.0])]
    {
        let [exact, transformed] = both(&basket(Right::Call, strike, &weights), &model, 1e-3);
        assert_agree(&exact, &transformed, 1e-3);
    }
}

#[test]
fn three_assets_too_calm_to_resolve_are_refused_by_the_transform() {
    let assets = vec![lognormal(0.02).into(); 3];
    let model = MultiAsset::new(assets, ndarray::Array2::eye(3)).unwrap();
    let market = MultiMarket::flat(&[100.0, 90.0, 80.0], 0.0).unwrap();
    let option = basket(Right::Call, 90.0, &[1.0, -1.0, 1.0]);
    let refusal = Fourier::with_tolerance(1e-3).price_basket(&option, &market, &model);
    assert_eq!(refusal.unwrap_err().field(), Some("assets"));
}

#[test]
fn a_vanishing_weight_leaves_one_asset_with_its_jumps() {
    let kou = Kou::new(0.2, 1.0, 0.4, 5.0, 3.0).unwrap();
    let (model, markets) = (
        MultiAsset::pair(kou, kou, 0.5).unwrap(),
        MultiMarket::flat(&[100.0, 90.0], 0.04).unwrap(),
    );
    let (engine, option) = (Fourier::with_tolerance(1e-7), basket(Right::Put, 95.0, &[1.0, 1e-9]));
    let single = engine.price(option.option(), &markets.assets()[0], &kou).unwrap();
    assert_near(
        engine.price_basket(&option, &markets, &model).unwrap().value(),
        single.value(),
        2e-7,
    );
    let refusal = Analytic::default().price_basket(&option, &markets, &model).unwrap_err();
    assert_eq!(refusal.field(), Some("assets"));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_methods_agree_on_two_assets_with_jumps(
        right in rights(), strike in -50.0..250.0, first in -1.5..1.5, second in -1.5..1.5,
        rho in -0.95..0.95, volatility in 0.1..0.9, intensity in 0.0..2.0,
    ) {
        let jumpy = Merton::new(0.2, intensity, -0.15, 0.2).unwrap();
        let model = MultiAsset::pair(lognormal(volatility), jumpy, rho).unwrap();
        let [exact, transformed] = both(&basket(right, strike, &[first, second]), &model, 1e-6);
        assert_agree(&exact, &transformed, 1e-6);
    }
}
