//! Bad settings and extreme input.

use prezzo_contracts::{Vanilla, Warning};
use prezzo_models::{Bachelier, LocalVolatility};
use prezzo_pde::{Coordinate, FiniteDifference, MAX_NODES, MAX_STEPS};

use crate::{assert_cover, black_scholes, both, closed_form, market};

#[test]
fn each_refusal_names_its_field() {
    let (put, market) =
        (Vanilla::put(100.0, 1.0).unwrap().bermudan([0.3, 0.6]).unwrap(), market(100.0, 0.05, 0.0));
    let engine = FiniteDifference::default;
    let refusals = [
        (engine().nodes(MAX_NODES + 1), "nodes"),
        (engine().nodes(2), "nodes"),
        (engine().steps(2), "steps"),
        (engine().nodes(MAX_NODES).steps(MAX_STEPS), "steps"),
        (engine().theta(f64::NAN), "theta"),
        (engine().coordinate(Coordinate::LogPrice), "coordinate"),
        (FiniteDifference::with_tolerance(0.0), "tolerance"),
    ];
    for (engine, field) in refusals {
        assert_eq!(
            engine.price(&put, &market, &Bachelier::new(20.0).unwrap()).unwrap_err().field(),
            Some(field)
        );
    }
    let broken = LocalVolatility::new(|_time, spot| if spot < 70.0 { f64::NAN } else { 0.2 });
    assert_eq!(engine().price(&put, &market, &broken).unwrap_err().field(), Some("volatility"));
}

#[test]
fn extreme_spots_volatilities_and_expiries_are_priced() {
    for (spot, volatility, expiry) in [
        (1e-300, 0.2, 1.0),
        (1e18, 0.2, 1e-9),
        (100.0, 1e-12, 1.0),
        (100.0, 50.0, 1.0),
        (100.0, 0.3, 200.0),
    ] {
        let (call, market, model) = (
            Vanilla::call(spot, expiry).unwrap(),
            market(spot, 0.05, 0.0),
            black_scholes(volatility),
        );
        let exact = closed_form(&call, &market, &model);
        assert_cover(&both(1e-5 * spot, &call, &market, &model), exact.value(), exact.error());
    }
}

#[test]
fn a_hopeless_tolerance_ends_with_a_warning_and_an_estimate_that_holds() {
    let (call, market, model) =
        (Vanilla::call(100.0, 1.0).unwrap(), market(100.0, 0.05, 0.0), black_scholes(0.2));
    let price = FiniteDifference::with_tolerance(1e-30).price(&call, &market, &model).unwrap();
    assert!(matches!(price.warnings(), [Warning::ToleranceNotMet { .. }]));
    assert!(
        price.error() < 1e-7
            && price.estimate().covers(closed_form(&call, &market, &model).value())
    );
}
