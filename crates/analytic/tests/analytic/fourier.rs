use prezzo_analytic::{Analytic, Fourier};
use prezzo_contracts::{Barrier, Claim, Digital, Knock, Monitoring, Vanilla};
use prezzo_market::{DiscountCurve, Interpolation};
use prezzo_models::{
    CharacteristicFunction, Complex64, Heston, Kou, Levy, Merton, Nig, VarianceGamma,
};
use proptest::prelude::*;

use crate::*;

fn levy_models() -> [Box<dyn Levy>; 3] {
    [
        Box::new(Merton::new(0.15, 0.5, -0.2, 0.25).unwrap()),
        Box::new(Kou::new(0.15, 1.0, 0.35, 6.0, 4.0).unwrap()),
        Box::new(Nig::new(12.0, -4.0, 0.6).unwrap()),
    ]
}

#[test]
fn europeans_reproduce_fang_and_oosterlee_2008() {
    let price = |strike, expiry, rate, model: &dyn CharacteristicFunction| {
        let call = Vanilla::call(strike, expiry).unwrap();
        Fourier::with_tolerance(1e-9)
            .price(&call, &market(100.0, rate, 0.0), model)
            .unwrap()
            .value()
    };
    let heston = Heston::new(0.0175, 1.5768, 0.0398, 0.5751, -0.5711).unwrap();
    assert_near(price(100.0, 10.0, 0.0, &heston), 22.318_945_791, 2e-9);
    let variance_gamma = VarianceGamma::new(0.12, 0.2, -0.14).unwrap();
    assert_near(price(90.0, 0.1, 0.1, &variance_gamma), 10.993_703_187, 2e-9);
    assert_near(price(90.0, 1.0, 0.1, &variance_gamma), 19.099_354_724, 2e-9);
}

#[test]
fn a_discrete_barrier_reproduces_aluigi_2012_table_2_6() {
    let option = Barrier::down_and_out(Vanilla::call(100.0, 0.2).unwrap(), 95.0)
        .unwrap()
        .monitored(25)
        .unwrap();
    let model = Merton::new(0.3, 0.0, 0.0, 0.0).unwrap();
    let found = Fourier::default().price_levy(&option, &market(100.0, 0.1, 0.0), &model).unwrap();
    assert_near(found.value(), 5.0814, 5e-5);
}

#[test]
fn greeks_match_differences() {
    let engine = Fourier::with_tolerance(1e-10);
    for model in levy_models() {
        for kind in 0..4 {
            assert_greeks(0.1, 1e-6, |[spot, time, _, rate]| {
                let (put, times) =
                    (Vanilla::put(105.0, 1.0 + time).unwrap(), vec![0.3 + time, 0.7 + time]);
                let barrier =
                    Barrier::up_and_in(Vanilla::call(95.0, 1.0 + time).unwrap(), 101.0).unwrap();
                let claim: Box<dyn Claim> = match kind {
                    0 => Box::new(put),
                    1 => Box::new(Digital::put(105.0, 1.0 + time).unwrap()),
                    2 => Box::new(put.bermudan(times).unwrap()),
                    _ => Box::new(
                        barrier
                            .with_rebate(2.0)
                            .unwrap()
                            .with_monitoring(Monitoring::Times(times))
                            .unwrap(),
                    ),
                };
                engine
                    .price_levy(&*claim, &market(100.0 + spot, 0.05 + rate, 0.01), &*model)
                    .unwrap()
            });
        }
    }
    let heston = Heston::new(0.04, 1.5, 0.06, 0.6, -0.7).unwrap();
    assert_greeks(0.1, 1e-6, |[spot, time, _, rate]| {
        let call = Vanilla::call(110.0, 1.0 + time).unwrap();
        engine.price(&call, &market(100.0 + spot, 0.05 + rate, 0.01), &heston).unwrap()
    });
}

#[test]
fn one_observation_at_expiry_is_a_sum_of_europeans_on_a_curve() {
    let curve =
        DiscountCurve::from_zero_rates(&[0.2, 3.0], &[-0.01, 0.05], Interpolation::LinearZero);
    let (market, engine) =
        (Market::new(100.0, curve.unwrap()).unwrap(), Fourier::with_tolerance(1e-6));
    let rough: Box<dyn Levy> = Box::new(VarianceGamma::new(0.2, 0.8, -0.14).unwrap());
    for model in levy_models().into_iter().chain([rough]) {
        let price =
            |claim: &dyn Claim| engine.price_levy(claim, &market, &*model).unwrap().estimate();
        let call = |strike| Vanilla::call(strike, 0.5).unwrap();
        let option = Barrier::new(call(95.0), Knock::Out, None, Some(120.0))
            .unwrap()
            .with_rebate(3.0)
            .unwrap();
        let found = price(&option.monitored(1).unwrap());
        let parts = price(&call(95.0))
            - price(&call(120.0))
            - price(&Digital::call(120.0, 0.5).unwrap()) * 22.0;
        assert!(found.agrees_with(parts) && found.error() <= 1e-6, "{found} against {parts}");
    }
}

#[test]
fn a_model_of_the_users_needs_only_its_moments() {
    struct Own(f64);
    impl CharacteristicFunction for Own {
        fn log_moment(&self, z: Complex64, time: f64) -> Complex64 {
            0.5 * self.0 * time * z * (z - 1.0)
        }
    }
    let (call, market) = (Vanilla::call(103.0, 1.0 / 365.0).unwrap(), market(100.0, 0.05, 0.0));
    let exact = Analytic::default().price(&call, &market, &lognormal(0.2)).unwrap();
    assert_agree(&Fourier::default().price(&call, &market, &Own(0.04)).unwrap(), &exact, 1e-4);
    assert_eq!(
        Fourier::default().price(&call, &market, &Own(f64::NAN)).unwrap_err().field(),
        Some("model")
    );
}

#[test]
fn revivals_of_the_characteristic_function_are_found_and_bounded() {
    let market = market(100.0, 0.09, 0.05);
    for step in 0..60 {
        let model = Merton::new(0.02 + 0.001 * f64::from(step), 7.7, -0.34, 0.01).unwrap();
        let digital = Digital::call(276.0, 8.0).unwrap();
        let series = Analytic::default().price_jumps(&digital, &market, &model).unwrap();
        assert_agree(&Fourier::default().price(&digital, &market, &model).unwrap(), &series, 1e-6);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn inversion_agrees_with_mertons_series(
        right in rights(), is_digital: bool, strike in 50.0..200.0, log_expiry in -5.9..3.4f64,
        volatility in 0.05..0.6, intensity in 0.0..20.0, mean in -0.5..0.2, stdev in 0.0..0.5,
    ) {
        let (market, model) = (market(100.0, 0.03, 0.01), Merton::new(volatility, intensity, mean, stdev).unwrap());
        let claim: Box<dyn Claim> = if is_digital {
            Box::new(Digital::new(right, strike, log_expiry.exp()).unwrap())
        } else {
            Box::new(Vanilla::new(right, strike, log_expiry.exp()).unwrap())
        };
        let series = Analytic::default().price_jumps(&*claim, &market, &model).unwrap();
        let inverted = Fourier::with_tolerance(1e-8).price(&*claim, &market, &model).unwrap();
        assert_agree(&series, &inverted, 1e-8);
        let greeks = |of: &Valuation| [of.greeks().delta, of.greeks().gamma, of.greeks().theta, of.greeks().rho];
        for (exact, found) in greeks(&series).into_iter().zip(greeks(&inverted)) {
            assert_near(found.unwrap(), exact.unwrap(), 1e-6 * (1.0 + exact.unwrap().abs()));
        }
    }
}
