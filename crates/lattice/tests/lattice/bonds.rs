use prezzo_analytic::Analytic;
use prezzo_contracts::{Right, Vanilla, ZeroCouponBond, ZeroCouponBondOption};
use prezzo_models::Cir;

use crate::*;

const TOLERANCES: [f64; 3] = [1e-7, 5e-3, 2e-3];

fn on_bond(option: Vanilla) -> ZeroCouponBondOption {
    ZeroCouponBondOption::new(option, ZeroCouponBond::new(10.0).unwrap()).unwrap()
}

#[test]
fn bonds_and_options_match_the_closed_forms_with_or_without_feller() {
    // The first is the model of Aluigi (2012), table 2.4.
    for (rate, speed, level, sigma) in [
        (0.02, 0.3, 0.05, 0.1),
        (0.03, 0.2, 0.04, 0.2),
        (0.0, 0.5, 0.04, 0.1),
        (0.05, 0.0, 0.0, 0.1),
    ] {
        let model = Cir::new(rate, speed, level, sigma).unwrap();
        for (engine, tolerance) in ENGINES.into_iter().zip(TOLERANCES) {
            let bond = ZeroCouponBond::new(10.0).unwrap();
            let exact = Analytic::default().price_bond(&bond, &model).unwrap();
            let price = on!(engine, tolerance, |engine| engine.price_bond(&bond, &model)).unwrap();
            assert_holds(&price, exact.estimate(), tolerance);
            let (delta, exact_delta) =
                (price.greeks().delta.unwrap(), exact.greeks().delta.unwrap());
            assert!(
                (delta / exact_delta - 1.0).abs() < 1e-2,
                "{engine:?}: {delta} against {exact_delta}"
            );
            for right in [Right::Call, Right::Put] {
                let option = on_bond(Vanilla::new(right, 80.0, 5.0).unwrap());
                let exact = Analytic::default().price_bond_option(&option, &model).unwrap();
                let price =
                    on!(engine, tolerance, |engine| engine.price_bond_option(&option, &model));
                assert_holds(&price.unwrap(), exact.estimate(), tolerance);
            }
        }
    }
}

#[test]
fn an_american_call_waits_and_an_american_put_does_not() {
    let model = Cir::new(0.04, 0.3, 0.05, 0.1).unwrap();
    let call = Vanilla::call(66.0, 1.0).unwrap();
    let european = Analytic::default().price_bond_option(&on_bond(call.clone()), &model).unwrap();
    let put = Vanilla::put(63.0, 1.0).unwrap();
    let held = Analytic::default().price_bond_option(&on_bond(put.clone()), &model).unwrap();
    let (call, put) = (on_bond(call.american()), on_bond(put.american()));
    let puts = ENGINES.map(|engine| {
        let price =
            |option| on!(engine, 2e-3, |engine| engine.price_bond_option(option, &model)).unwrap();
        assert_holds(&price(&call), european.estimate(), 2e-3);
        price(&put)
    });
    assert!(puts[0].value() > held.value() + 0.1);
    puts[1..].iter().for_each(|put| assert_holds(put, puts[0].estimate(), 2e-3));
}

#[test]
fn a_vanishing_sigma_leaves_the_rate_on_its_mean() {
    let option = on_bond(Vanilla::call(70.0, 5.0).unwrap());
    for sigma in [0.0, 1e-9, 1e-6, 1e-4] {
        let model = Cir::new(0.02, 0.3, 0.05, sigma).unwrap();
        let value = 100.0 * model.discount(0.02, 10.0) - 70.0 * model.discount(0.02, 5.0);
        let price = Ckl::default().price_bond_option(&option, &model).unwrap();
        assert_holds(&price, Estimate::rounded(value, 100.0), 1e-4);
    }
}

#[test]
fn tree_estimates_hold_near_zero_and_under_a_strong_drift() {
    for (right, strike, expiry, maturity, [rate, speed, level, sigma]) in [
        // The strike lies within a few nodes of a zero rate.
        (Right::Put, 98.56, 10.0, 15.0, [0.001, 0.05, 0.01, 0.2]),
        (Right::Call, 99.0, 1.0, 6.0, [0.05, 0.0, 0.08, 1.5]),
        (Right::Put, 94.54, 5.0, 10.0, [0.01, 0.05, 0.03, 0.3]),
        (Right::Call, 99.9901, 5.0, 5.25, [0.000_864, 0.0473, 0.007_51, 1.23]),
        // The drift crosses many nodes in a step.
        (Right::Call, 96.23, 1.0, 6.0, [0.05, 1.0, 0.0, 0.001]),
        // The rate reverts two hundred times before expiry.
        (Right::Put, 97.76, 10.0, 10.25, [0.0, 20.0, 0.01, 1.5]),
    ] {
        let model = Cir::new(rate, speed, level, sigma).unwrap();
        let (option, bond) = (Vanilla::new(right, strike, expiry), ZeroCouponBond::new(maturity));
        let option = ZeroCouponBondOption::new(option.unwrap(), bond.unwrap()).unwrap();
        let exact = Analytic::default().price_bond_option(&option, &model).unwrap();
        for tree in TREES {
            let price = on!(tree, 1e-4, |tree| tree.price_bond_option(&option, &model));
            assert_holds(&price.unwrap(), exact.estimate(), 1e-4);
        }
    }
}
