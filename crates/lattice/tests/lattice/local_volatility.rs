//! Volatilities that grow with the spot, or spread it very far. The references that are not closed
//! forms are from finite differences.

use prezzo_analytic::Analytic;
use prezzo_contracts::{Barrier, Vanilla};
use prezzo_models::{Cev, NonlinearLocalVol};

use crate::*;

fn nonlinear(alpha: f64, beta: f64, mu: f64) -> NonlinearLocalVol {
    NonlinearLocalVol::new(alpha, beta, mu, 100.0).unwrap()
}

#[test]
fn a_long_put_keeps_the_paths_that_come_back_from_a_high_volatility() {
    let (put, market) = (Vanilla::put(152.29, 27.0).unwrap(), market(100.0, 0.03, -0.03));
    let (model, european) = (nonlinear(0.09, 0.1, 0.0), Estimate::new(11.450_409, 1e-5));
    for engine in ENGINES {
        assert_holds(&engine.price(2e-2, &put, &market, &model).unwrap(), european, 2e-2);
    }
    for tree in TREES {
        let price = tree.price(0.1, &put.clone().american(), &market, &model).unwrap();
        assert_holds(&price, Estimate::new(52.449, 1e-3), 0.1);
    }
    // At this tolerance the cap on the volatility is the largest error.
    let fine = Ckl::default().price(&put, &market, &model).unwrap();
    assert_holds(&fine, european, 5e-4);
}

#[test]
fn a_call_is_refused_where_the_spot_loses_its_mean() {
    let market = market(100.0, 0.02, 0.0);
    for (model, expiry) in [(nonlinear(0.2, 0.0, -0.5), 1.0), (nonlinear(0.5, 0.2, 0.0), 2.0)] {
        let call = Vanilla::call(100.0, expiry).unwrap();
        let [knock_in, knock_out] = [Barrier::up_and_in, Barrier::up_and_out]
            .map(|barrier| barrier(call.clone(), 150.0).unwrap().monitored(4).unwrap());
        for engine in ENGINES {
            for claim in [&call as &dyn Claim, &knock_in] {
                let refusal = engine.price(1e-2, claim, &market, &model).unwrap_err();
                assert!(matches!(refusal, Error::Unsupported { field: "model", .. }), "{refusal}");
            }
            assert!(engine.price(1e-2, &knock_out, &market, &model).is_ok());
        }
    }
}

#[test]
fn a_loss_of_mean_within_the_tolerance_is_in_the_estimate() {
    // The model of Di Santo (2017), table 7.5(b), whose spot loses 0.0022 of its mean.
    let (call, market) = (Vanilla::call(100.0, 3.0).unwrap(), market(100.0, 0.0, 0.0));
    for engine in ENGINES {
        let price = engine.price(0.2, &call, &market, &nonlinear(0.05, 0.075, -0.1)).unwrap();
        assert_holds(&price, Estimate::new(9.547_606_5, 1e-7), 0.2);
    }
    // That of table 7.5(a) loses next to nothing.
    let call = Vanilla::call(100.0, 5.0).unwrap();
    let price = Engine::Ckl.price(1e-6, &call, &market, &nonlinear(0.05, 0.005, -0.1)).unwrap();
    assert!(price.error() <= 1e-6, "{price}");
}

#[test]
fn cev_near_lognormal_keeps_the_paths_that_are_pulled_to_zero() {
    let (call, market) = (Vanilla::call(100.0, 20.0).unwrap(), market(100.0, -0.05, 0.0));
    let model = Cev::new(1.571, 0.99).unwrap();
    let exact = Analytic::default().price(&call, &market, &model).unwrap().estimate();
    for tolerance in [1e-4, 1e-8] {
        let price = Engine::Ckl.price(tolerance, &call, &market, &model).unwrap();
        assert_holds(&price, exact, tolerance);
    }
}

#[test]
fn the_binomial_nodes_follow_a_volatility_that_soars() {
    let (put, market) = (Vanilla::put(75.86, 5.0).unwrap(), market(100.0, 0.03, 0.0));
    let price = Engine::Binomial.price(2e-3, &put, &market, &nonlinear(0.5, 0.02, -0.5));
    assert_holds(&price.unwrap(), Estimate::new(38.611_118, 1e-5), 1e-2);
}
