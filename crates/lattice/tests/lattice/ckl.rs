use prezzo_analytic::Analytic;
use prezzo_contracts::{Barrier, Digital, Knock, Lookback, Monitoring, Right, Vanilla, Warning};
use prezzo_core_math::quadrature::GaussRule;
use prezzo_core_math::special::normal;
use prezzo_market::{DiscountCurve, Interpolation};
use prezzo_models::{Bachelier, Cev, DisplacedDiffusion, Volatility};

use crate::*;

/// A value found by independent quadrature, good to the digits given.
fn quadrature(value: f64) -> Estimate {
    Estimate::new(value, 6e-9)
}

fn down_and_out(level: f64, dates: usize) -> Barrier {
    Barrier::down_and_out(Vanilla::call(100.0, 0.2).unwrap(), level)
        .unwrap()
        .monitored(dates)
        .unwrap()
}

#[test]
fn discrete_barriers_match_aluigi_table_2_6() {
    // The table's contracts, with further digits from independent quadrature.
    let table = [(97.0, 5, 5.167_245_37), (91.0, 252, 11.312_152_45), (97.0, 252, 5.630_653_89)];
    for (level, dates, value) in table {
        let expiry = if dates == 252 { 1.0 } else { 0.2 };
        let call = Vanilla::call(100.0, expiry).unwrap();
        let option = Barrier::down_and_out(call, level).unwrap().monitored(dates).unwrap();
        let price = Engine::Ckl.price(1e-8, &option, &market(100.0, 0.1, 0.0), &lognormal(0.3));
        assert_holds(&price.unwrap(), quadrature(value), 1e-8);
    }
}

#[test]
fn barriers_of_every_kind_match_independent_quadrature() {
    let uneven = Monitoring::Times(vec![0.05, 0.11, 0.3, 0.32, 0.6, 0.75]);
    let close = Monitoring::Times(vec![0.25, 0.252, 0.5, 0.75]);
    let window = Monitoring::Times(vec![0.1, 0.2, 0.3, 0.4]);
    let (call, put, regular) = (Right::Call, Right::Put, Monitoring::Regular);
    for (right, strike, knock, lower, upper, monitoring, rebate, value) in [
        (put, 102.0, Knock::Out, Some(80.0), Some(125.0), regular(39), 0.0, 1.960_396_818),
        (put, 105.0, Knock::In, Some(85.0), Some(120.0), uneven, 0.0, 9.225_867_131),
        (put, 100.0, Knock::Out, Some(85.0), None, close, 0.0, 1.301_678_444),
        (call, 100.0, Knock::Out, None, Some(115.0), window, 0.0, 3.666_684_706),
        (put, 100.0, Knock::In, None, Some(112.0), regular(9), 2.5, 2.181_220_095),
        (call, 95.0, Knock::Out, Some(85.0), Some(120.0), regular(18), 4.0, 4.666_028_662),
        (call, 100.0, Knock::Out, Some(99.99), None, regular(18), 0.0, 3.957_492_393),
    ] {
        let option = Barrier::new(Vanilla::new(right, strike, 0.75).unwrap(), knock, lower, upper)
            .and_then(|option| option.with_monitoring(monitoring)?.with_rebate(rebate))
            .unwrap();
        for (engine, tolerance) in [(Engine::Ckl, 1e-8), (Engine::Trinomial, 1e-3)] {
            let price =
                engine.price(tolerance, &option, &market(100.0, 0.04, 0.015), &lognormal(0.28));
            assert_holds(&price.unwrap(), quadrature(value), tolerance);
        }
    }
}

#[test]
fn all_four_lookbacks_match_independent_quadrature() {
    let floating = |right| Lookback::floating(right, 0.75).unwrap();
    let fixed = |right, strike| Lookback::fixed(right, strike, 0.75).unwrap();
    for (option, extreme, fresh, seasoned) in [
        (floating(Right::Put), 108.0, 15.251_149_808, 18.666_580_122),
        (floating(Right::Call), 93.0, 15.496_627_919, 18.013_423_030),
        (fixed(Right::Call, 105.0), 112.0, 13.370_814_182, 17.145_983_739),
        (fixed(Right::Put, 97.0), 90.0, 11.301_356_619, 14.255_437_660),
    ] {
        let older = option.clone().with_extreme(extreme).unwrap().monitored(39).unwrap();
        for (option, value) in [(option.monitored(12).unwrap(), fresh), (older, seasoned)] {
            let engine = Ckl::with_tolerance(1e-8);
            let price =
                engine.price_lookback(&option, &market(100.0, 0.04, 0.015), &lognormal(0.28));
            assert_holds(&price.unwrap(), quadrature(value), 1e-8);
        }
    }
}

#[test]
fn a_fixed_put_observed_once_is_a_put_that_is_paid_late() {
    let (market, model) = (market(100.0, 0.03, 0.0), lognormal(0.8));
    let option = Lookback::fixed(Right::Put, 100.0, 6.0).unwrap();
    let option = option.with_monitoring(Monitoring::Times(vec![1.0])).unwrap();
    let put =
        Analytic::default().price(&Vanilla::put(100.0, 1.0).unwrap(), &market, &model).unwrap();
    let price = Ckl::with_tolerance(1e-8).price_lookback(&option, &market, &model).unwrap();
    assert_holds(&price, put.estimate() * (-0.15f64).exp(), 1e-8);
}

#[test]
fn a_lookback_without_randomness_follows_its_forward() {
    let put = Lookback::floating(Right::Put, 2.0).unwrap().monitored(4).unwrap();
    let price = Ckl::default().price_lookback(&put, &market(100.0, 0.02, 0.07), &lognormal(0.0));
    let value = 100.0 * ((-0.04f64).exp() - (-0.14f64).exp());
    assert_holds(&price.unwrap(), Estimate::rounded(value, 100.0), 1e-12);
    let expired = Lookback::fixed(Right::Call, 90.0, 0.0).unwrap().with_extreme(120.0).unwrap();
    let expired = expired.monitored(3).unwrap();
    let price = Ckl::default().price_lookback(&expired, &market(100.0, 0.02, 0.0), &lognormal(0.3));
    assert_holds(&price.unwrap(), Estimate::new(30.0, 0.0), 1e-12);
}

#[test]
fn every_exact_law_gives_its_closed_form_on_many_steps_and_a_curve() {
    let curve =
        DiscountCurve::from_zero_rates(&[0.5, 2.0], &[-0.01, 0.06], Interpolation::MonotoneCubic);
    let market = Market::new(100.0, curve.unwrap()).unwrap().with_dividend_yield(0.01).unwrap();
    let paused = Volatility::piecewise(&[0.5, 1.0, 2.0], &[0.4, 0.0, 0.2]).unwrap();
    let models: [&dyn Diffusion; 5] = [
        &BlackScholes::with_term_structure(paused),
        &Bachelier::new(40.0).unwrap(),
        &DisplacedDiffusion::new(0.2, -60.0).unwrap(),
        &Cev::new(60.0, 0.0).unwrap(),
        &Cev::new(3.0, 0.7).unwrap(),
    ];
    let claims: [&dyn Claim; 2] =
        [&Vanilla::put(90.0, 2.0).unwrap(), &Digital::call(120.0, 2.0).unwrap()];
    for (model, claim) in models.into_iter().flat_map(|model| claims.map(|claim| (model, claim))) {
        let exact =
            Analytic::with_tolerance(1e-11).price(claim, &market, model).unwrap().estimate();
        for engine in [Ckl::with_tolerance(1e-9), Ckl::with_tolerance(1e-9).steps(8)] {
            assert_holds(&engine.price(claim, &market, model).unwrap(), exact, 1e-8);
        }
    }
}

#[test]
fn a_dividend_that_can_wipe_out_the_spot_matches_the_integrated_formula() {
    let (rate, volatility, dividend, model) = (0.05, 0.6, 70.0, lognormal(0.6));
    let at = |z: f64| 100.0 * (rate - 0.5 * volatility * volatility + volatility * z).exp();
    let wiped_out = ((dividend / 100.0f64).ln() - rate) / volatility + 0.5 * volatility;
    let later = |z: f64| {
        let put = Vanilla::put(50.0, 1.0).unwrap();
        Analytic::default()
            .price(&put, &market(at(z) - dividend, rate, 0.0), &model)
            .unwrap()
            .value()
    };
    let rule = GaussRule::legendre(24);
    let edge = |k: i32| wiped_out + 12.0 * 0.7f64.powi(k);
    let paid: f64 =
        (0..70).map(|k| rule.integrate(edge(k + 1), edge(k), |z| normal::pdf(z) * later(z))).sum();
    let value = (-rate).exp() * (paid + 50.0 * (-rate).exp() * normal::cdf(edge(70)));
    let market = paying(market(100.0, rate, 0.0), &[(1.0, dividend)]);
    for (engine, tolerance) in [(Engine::Ckl, 1e-8), (Engine::Trinomial, 1e-3)] {
        let price = engine.price(tolerance, &Vanilla::put(50.0, 2.0).unwrap(), &market, &model);
        assert_holds(&price.unwrap(), Estimate::new(value, 1e-11), tolerance);
    }
}

#[test]
fn early_exercise_matches_independent_values() {
    let quarters: Vec<f64> = (1..12).map(|k| 0.25 * f64::from(k)).collect();
    let put = |expiry| Vanilla::put(100.0, expiry).unwrap();
    let call = Vanilla::call(100.0, 0.5).unwrap().american();
    // The third is Aluigi (2012), table 2.3. Negative rates give two exercise boundaries.
    for (option, market, volatility, value) in [
        (put(2.0).bermudan([1.0]).unwrap(), market(60.0, 0.08, 0.0), 0.2, 32.455_339_479),
        (put(3.0).bermudan(quarters).unwrap(), market(45.0, -0.01, -0.03), 0.12, 54.911_544_872),
        (call, paying(market(120.0, 0.1, 0.0), &[(0.25, 10.0)]), 0.25, 22.816_367_305),
        (put(1.0).american(), market(100.0, 0.05, 0.0), 0.2, 6.090_370_591),
        (put(1.0).american(), market(100.0, -0.01, -0.03), 0.1, 3.283_310_145),
    ] {
        for (engine, tolerance) in ENGINES.into_iter().zip([1e-4, 1e-3, 1e-3]) {
            let price = engine.price(tolerance, &option, &market, &lognormal(volatility)).unwrap();
            assert_holds(&price, Estimate::new(value, 2e-7), tolerance);
        }
    }
}

#[test]
fn sizes_by_hand_are_used_and_their_error_is_reported() {
    let (option, market, model) = (down_and_out(97.0, 5), market(100.0, 0.1, 0.0), lognormal(0.3));
    let errors = [16, 48].map(|nodes| {
        let price = Ckl::default().nodes(nodes).price(&option, &market, &model).unwrap();
        assert!(price.estimate().agrees_with(quadrature(5.167_245_37)));
        (price.value() - 5.167_245_37).abs()
    });
    assert!(errors[0] > 1e-5 && errors[1] < 1e-3 * errors[0], "{errors:?}");
    // On four steps an American is the quarterly Bermudan.
    let put = Vanilla::put(100.0, 1.0).unwrap().american();
    let price =
        Ckl::default().steps(4).price(&put, &self::market(100.0, 0.05, 0.0), &lognormal(0.2));
    let price = price.unwrap();
    assert!((price.value() - 5.956_634_544).abs() < 1e-7 && price.estimate().covers(6.090_370_6));
}

#[test]
fn a_hopeless_tolerance_ends_with_a_warning() {
    let price =
        Engine::Ckl.price(1e-30, &down_and_out(97.0, 5), &market(100.0, 0.1, 0.0), &lognormal(0.3));
    let price = price.unwrap();
    assert_holds(&price, quadrature(5.167_245_37), 1e-10);
    assert!(matches!(price.warnings(), [Warning::ToleranceNotMet { .. }]));
}

#[test]
fn refusals_name_their_field() {
    let (market, model, option) = (market(100.0, 0.1, 0.0), lognormal(0.3), down_and_out(95.0, 5));
    let field = |result: Result<Valuation, Error>| result.unwrap_err().field().unwrap();
    let engine = Ckl::default;
    assert_eq!(field(engine().steps(0).price(&option, &market, &model)), "steps");
    assert_eq!(field(engine().nodes(usize::MAX).price(&option, &market, &model)), "nodes");
    assert_eq!(field(Ckl::with_tolerance(f64::NAN).price(&option, &market, &model)), "tolerance");
    let continuous = option.with_monitoring(Monitoring::Continuous).unwrap();
    assert_eq!(field(engine().price(&continuous, &market, &model)), "monitoring");
    let lookback = Lookback::floating(Right::Put, 1.0).unwrap().monitored(4).unwrap();
    let cev = Cev::new(3.0, 0.5).unwrap();
    assert_eq!(field(engine().price_lookback(&lookback, &market, &cev)), "model");
    let market = paying(market, &[(0.5, 1.0)]);
    assert_eq!(field(engine().price_lookback(&lookback, &market, &model)), "dividends");
}
