use prezzo_analytic::{Analytic, ChaosExpansion, ContinuityCorrection, ReflectionExpansion};
use prezzo_contracts::{Barrier, Lookback, Right, Vanilla};
use prezzo_models::NonlinearLocalVol;

use crate::*;

fn down_and_in(expiry: f64) -> Barrier {
    Barrier::down_and_in(Vanilla::call(100.0, expiry).unwrap(), 95.0).unwrap()
}

#[test]
fn the_reflection_expansion_errs_by_the_square_of_the_variance() {
    let error = |expiry| {
        let (option, market, model) =
            (down_and_in(expiry), market(100.0, 0.0, 0.0), lognormal(0.8));
        let found = ReflectionExpansion::default().price(&option, &market, &model).unwrap().value();
        found / Analytic::default().price(&option, &market, &model).unwrap().value() - 1.0
    };
    assert_near((error(2.0) / error(1.0)).log2(), 2.0, 0.1);
}

#[test]
fn a_pole_of_aitkens_step_is_guarded() {
    for mu in [0.485, 0.486] {
        let model = NonlinearLocalVol::new(0.05, 0.075, mu, 100.0).unwrap();
        let found = ChaosExpansion::default()
            .price(&down_and_in(1.0), &market(100.0, 0.0, 0.0), &model)
            .unwrap();
        // The true price is 0.32, and the unguarded step gives 0.90 and −0.23.
        assert_near(found.value(), 0.32, 0.1);
        assert_eq!(found.warnings().len(), 1);
    }
}

#[test]
fn the_expansions_refuse_a_drift() {
    let (option, model) = (down_and_in(1.0), lognormal(0.2));
    let chaos = ChaosExpansion::default().price(&option, &market(100.0, 0.05, 0.0), &model);
    let reflection =
        ReflectionExpansion::default().price(&option, &market(100.0, 0.0, 0.02), &model);
    assert_eq!(
        [chaos, reflection].map(|r| r.unwrap_err().field()),
        [Some("rate"), Some("dividend_yield")]
    );
}

#[test]
fn the_corrected_lookback_errs_by_one_over_the_number_of_dates() {
    // The exact prices are from Aluigi (2012), table 2.5.
    let errors = [(40, 20.083), (160, 20.5439)].map(|(dates, exact)| {
        let option = Lookback::floating(Right::Put, 0.5).unwrap().with_extreme(120.0).unwrap();
        let (option, market) = (option.monitored(dates).unwrap(), market(100.0, 0.1, 0.0));
        let found =
            ContinuityCorrection::default().price_lookback(&option, &market, &lognormal(0.3));
        found.unwrap().value() - exact
    });
    assert_near((errors[0] / errors[1]).log(4.0), 1.0, 0.1);
}
