use prezzo_analytic::{Analytic, Fourier};
use prezzo_contracts::{Greeks, Right, Vanilla};
use prezzo_models::Merton;
use proptest::prelude::*;

use crate::*;

fn american(
    right: Right,
    market: &Market,
    volatility: f64,
    expiry: f64,
    tolerance: f64,
) -> Valuation {
    let option = Vanilla::new(right, 100.0, expiry).unwrap().american();
    Analytic::with_tolerance(tolerance).price(&option, market, &lognormal(volatility)).unwrap()
}

#[test]
fn it_is_the_limit_of_bermudans() {
    for (right, rate, dividend_yield) in
        [(Right::Put, 0.05, 0.0), (Right::Call, 0.06, 0.04), (Right::Put, 0.0, -0.05)]
    {
        let (market, model) =
            (market(100.0, rate, dividend_yield), Merton::new(0.3, 0.0, 0.0, 0.0).unwrap());
        let mut column = [32, 64, 128, 256].map(|count| {
            let times: Vec<f64> = (1..count).map(|i| f64::from(i) / f64::from(count)).collect();
            let option = Vanilla::new(right, 100.0, 1.0).unwrap().bermudan(times).unwrap();
            Fourier::with_tolerance(1e-8).price_levy(&option, &market, &model).unwrap().value()
        });
        for order in [1.0, 1.5, 2.0] {
            for i in (1..4).rev() {
                column[i] += (column[i] - column[i - 1]) / (2f64.powf(order) - 1.0);
            }
        }
        assert_near(american(right, &market, 0.3, 1.0, 1e-7).value(), column[3], 1e-5);
    }
}

#[test]
fn a_long_put_is_the_perpetual_one() {
    // With 2r/σ² = 4 the boundary is 80, and the value is 20·(80/S)⁴.
    let put = american(Right::Put, &market(100.0, 0.32, 0.0), 0.4, 60.0, 1e-6);
    assert_near(put.value(), 20.0 * 0.8f64.powi(4), 1e-6);
}

#[test]
fn greeks_match_differences_and_are_exact_where_it_is_exercised() {
    for (right, start) in [(Right::Put, 100.0), (Right::Put, 76.0), (Right::Call, 120.0)] {
        assert_greeks(0.2, 1e-6, |[spot, time, ..]| {
            american(right, &market(start + spot, 0.06, 0.03), 0.25, 1.0 + time, 1e-10)
        });
    }
    let exercised = american(Right::Put, &market(60.0, 0.06, 0.0), 0.25, 1.0, 1e-8);
    assert_eq!((exercised.value(), exercised.greeks()), (40.0, Greeks::linear(-1.0)));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_estimate_covers_a_much_finer_solution(
        right in rights(), spot in 60.0..150.0, rate in 0.0..0.12, dividend_yield in 0.0..0.1,
        volatility in 0.05..0.9, log_expiry in -4.8..2.3f64, log_tolerance in -11.0..-2.0f64,
    ) {
        let (market, expiry, tolerance) = (market(spot, rate, dividend_yield), log_expiry.exp(), log_tolerance.exp());
        let [found, finer] = [tolerance, 1e-10].map(|tolerance| american(right, &market, volatility, expiry, tolerance));
        assert_agree(&found, &finer, tolerance);
        let european = Vanilla::new(right, 100.0, expiry).unwrap();
        let european = Analytic::default().price(&european, &market, &lognormal(volatility)).unwrap();
        prop_assert!(found.value() + found.error() >= european.value().max(right.intrinsic(spot, 100.0)));
    }
}
