use prezzo_analytic::Analytic;
use prezzo_contracts::{
    Barrier, Claim, Digital, Knock, Lookback, Right, Vanilla, ZeroCouponBond, ZeroCouponBondOption,
};
use prezzo_core_math::quadrature::integrate;
use prezzo_core_math::special::normal;
use prezzo_market::{DiscountCurve, Dividend, Interpolation, Market};
use prezzo_models::{
    Bachelier, BlackScholes, Cev, Cir, Diffusion, DisplacedDiffusion, TransitionDensity, Volatility,
};
use proptest::prelude::*;

use crate::*;

fn price(claim: &dyn Claim, market: &Market, model: &dyn Diffusion) -> Valuation {
    Analytic::default().price(claim, market, model).unwrap()
}

/// Each named law, with `bump` added to its volatility parameter.
fn models(bump: f64) -> [Box<dyn Diffusion>; 5] {
    [
        Box::new(lognormal(0.3 + bump)),
        Box::new(Bachelier::new(25.0 + bump).unwrap()),
        Box::new(DisplacedDiffusion::new(0.4 + bump, 45.0).unwrap()),
        Box::new(Cev::new(3.0 + bump, 0.5).unwrap()),
        Box::new(Cev::new(0.5 + bump, 0.9).unwrap()),
    ]
}

fn european(is_digital: bool, right: Right, expiry: f64) -> Box<dyn Claim> {
    if is_digital {
        Box::new(Digital::new(right, 105.0, expiry).unwrap())
    } else {
        Box::new(Vanilla::new(right, 105.0, expiry).unwrap())
    }
}

#[test]
fn europeans_match_quadrature_of_the_density_on_a_curve() {
    let curve =
        DiscountCurve::from_zero_rates(&[0.5, 3.0], &[0.01, 0.05], Interpolation::LinearZero);
    let market = Market::new(100.0, curve.unwrap()).unwrap().with_dividend_yield(0.02).unwrap();
    for (model, is_digital) in models(0.0).iter().flat_map(|model| [(model, false), (model, true)])
    {
        let (call, law) = (
            european(is_digital, Right::Call, 2.0),
            model.exact_step(&market, 0.0, 2.0, 2.0).unwrap(),
        );
        let paid = |spot| call.terms().payoff().at(spot) * law.density(100.0, spot);
        let mean = integrate(paid, &[105.0, 200.0, 500.0, 2e4], 1e-12).unwrap().value();
        assert_near(price(&*call, &market, &**model).value(), market.discount(2.0) * mean, 1e-10);
    }
}

#[test]
fn european_greeks_match_differences() {
    for (index, is_digital) in (0..5).flat_map(|index| [(index, false), (index, true)]) {
        for right in [Right::Call, Right::Put] {
            assert_greeks(0.1, 1e-8, |[spot, time, volatility, rate]| {
                let market = market(100.0 + spot, 0.05 + rate, 0.02);
                price(
                    &*european(is_digital, right, 1.5 + time),
                    &market,
                    &*models(volatility)[index],
                )
            });
        }
    }
}

#[test]
fn a_piecewise_volatility_has_calendar_theta_and_parallel_vega() {
    assert_greeks(0.1, 1e-8, |[spot, time, shift, rate]| {
        let steps = Volatility::piecewise(&[0.5 + time, 2.0], &[0.2 + shift, 0.4 + shift]).unwrap();
        let (market, model) =
            (market(100.0 + spot, 0.05 + rate, 0.0), BlackScholes::with_term_structure(steps));
        price(&Vanilla::put(95.0, 1.0 + time).unwrap(), &market, &model)
    });
}

#[test]
fn barrier_greeks_match_differences_beside_the_barrier() {
    for (lower, upper) in [(Some(99.9), None), (None, Some(100.1)), (Some(99.9), Some(130.0))] {
        // The second pair of rates makes the rebate's square root imaginary.
        for (knock, rate, carry) in
            [(Knock::In, 0.05, 0.03), (Knock::Out, -0.04, 0.03), (Knock::Out, 0.05, 0.0)]
        {
            assert_greeks(0.04, 1e-7, |[spot, time, volatility, shift]| {
                let option =
                    Barrier::new(Vanilla::call(95.0, 1.0 + time).unwrap(), knock, lower, upper);
                let market = market(100.0 + spot, rate + shift, rate - carry);
                price(
                    &option.unwrap().with_rebate(3.0).unwrap(),
                    &market,
                    &lognormal(0.25 + volatility),
                )
            });
        }
    }
}

#[test]
fn lookback_greeks_match_differences_with_and_without_carry() {
    for (right, extreme, carry) in
        [(Right::Put, 104.0, 0.0), (Right::Call, 97.0, 0.006), (Right::Put, 110.0, 0.05)]
    {
        assert_greeks(0.1, 1e-7, |[spot, time, volatility, rate]| {
            let option =
                Lookback::floating(right, 1.0 + time).unwrap().with_extreme(extreme).unwrap();
            let market = market(100.0 + spot, 0.03 + rate, 0.03 - carry);
            Analytic::default()
                .price_lookback(&option, &market, &lognormal(0.3 + volatility))
                .unwrap()
        });
    }
}

#[test]
fn cir_reproduces_aluigi_2012_table_2_4_and_its_own_differences() {
    let option = |right, rate: f64, time: f64, sigma| {
        let (bond, model) =
            (ZeroCouponBond::new(10.0 + time).unwrap(), Cir::new(rate, 0.3, 0.05, sigma).unwrap());
        let option =
            ZeroCouponBondOption::new(Vanilla::new(right, 80.0, 5.0 + time).unwrap(), bond)
                .unwrap();
        Analytic::default().price_bond_option(&option, &model).unwrap()
    };
    assert_near(option(Right::Call, 0.02, 0.0, 0.1).value(), 1.530_901_12, 1e-8);
    assert_near(option(Right::Put, 0.02, 0.0, 0.1).value(), 1.625_852_51, 1e-8);
    assert_greeks(2e-4, 1e-6, |[rate, time, ..]| option(Right::Put, 0.02 + rate, time, 0.1));
    for right in [Right::Call, Right::Put] {
        assert_agree(&option(right, 0.02, 0.0, 1e-9), &option(right, 0.02, 0.0, 0.0), 1e-6);
    }
}

#[test]
fn what_has_no_formula_is_refused_by_name() {
    let (flat, model, put) =
        (market(100.0, 0.05, 0.0), lognormal(0.2), Vanilla::put(100.0, 1.0).unwrap());
    let barrier = Barrier::down_and_out(put.clone(), 80.0).unwrap();
    let curve =
        DiscountCurve::from_zero_rates(&[0.5, 3.0], &[0.01, 0.05], Interpolation::LogLinear);
    let steps =
        BlackScholes::with_term_structure(Volatility::piecewise(&[0.5, 1.0], &[0.2, 0.3]).unwrap());
    let field = |claim: &dyn Claim, market: &Market, model: &dyn Diffusion| {
        Analytic::default().price(claim, market, model).unwrap_err().field().unwrap()
    };
    assert_eq!(field(&barrier, &Market::new(100.0, curve.unwrap()).unwrap(), &model), "rate");
    assert_eq!(field(&barrier, &flat, &steps), "volatility");
    assert_eq!(field(&barrier, &flat, &Cev::new(2.0, 0.5).unwrap()), "model");
    assert_eq!(field(&barrier.monitored(5).unwrap(), &flat, &model), "monitoring");
    assert_eq!(field(&put.clone().bermudan([0.5]).unwrap(), &flat, &model), "exercise");
    assert_eq!(field(&put.clone().american(), &market(100.0, -0.01, -0.04), &model), "rate");
    let paying = flat.with_dividends([Dividend::new(0.5, 2.0).unwrap()]).unwrap();
    assert_eq!(field(&put, &paying, &model), "dividends");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_double_knock_out_matches_the_sine_series_and_parity(
        right in rights(), strike in 70.0..140.0, lower in 60.0..99.9f64, upper in 100.1..160.0f64,
        rate in -0.03..0.1f64, volatility in 0.15..0.9f64, expiry in 0.1..5.0f64,
    ) {
        let (market, model) = (market(100.0, rate, 0.02), lognormal(volatility));
        let vanilla = Vanilla::new(right, strike, expiry).unwrap();
        let [knock_in, knock_out] = [Knock::In, Knock::Out].map(|knock| {
            price(&Barrier::new(vanilla.clone(), knock, Some(lower), Some(upper)).unwrap(), &market, &model)
        });
        prop_assert!((knock_in.estimate() + knock_out.estimate()).agrees_with(price(&vanilla, &market, &model).estimate()));

        let (width, start, variance) = ((upper / lower).ln(), (100.0 / lower).ln(), volatility.powi(2) * expiry);
        let theta = (rate - 0.02) / volatility.powi(2) - 0.5;
        let paid = |y: f64| {
            let mode = |k: f64| (k * start).sin() * (k * y).sin() * (-0.5 * variance * (k * k + theta * theta)).exp();
            let density: f64 = (1..70).map(|n| mode(f64::from(n) * std::f64::consts::PI / width)).sum();
            right.intrinsic(lower * y.exp(), strike) * density * (theta * (y - start)).exp() * 2.0 / width
        };
        let mean = integrate(paid, &[0.0, (strike / lower).ln().clamp(0.0, width), width], 1e-12).unwrap();
        assert_near(knock_out.value(), market.discount(expiry) * mean.value(), 1e-10);
    }

    #[test]
    fn a_rebate_at_the_hit_matches_the_first_passage_density(
        barrier in 60.0..99.0f64, rate in -0.06..0.1f64, carry in -0.05..0.05f64,
        volatility in 0.05..0.6f64, expiry in 0.1..10.0f64,
    ) {
        let worthless = Barrier::down_and_out(Vanilla::put(1.0, expiry).unwrap(), barrier).unwrap();
        let found = price(&worthless.with_rebate(1.0).unwrap(), &market(100.0, rate, rate - carry), &lognormal(volatility));
        let (distance, drift) = ((100.0 / barrier).ln(), carry - 0.5 * volatility * volatility);
        let density = |log_time: f64| {
            let (time, deviation) = (log_time.exp(), volatility * (0.5 * log_time).exp());
            (-rate * time).exp() * distance / deviation * normal::pdf((distance + drift * time) / deviation)
        };
        let breaks: Vec<f64> = (0..25).rev().map(|k| expiry.ln() - f64::from(k)).collect();
        assert_near(found.value(), integrate(density, &breaks, 1e-14).unwrap().value(), 1e-12);
    }

    #[test]
    fn a_lookback_matches_the_law_of_the_maximum(
        strike in 100.0..140.0f64, log_carry in -25.0..-2.0f64, sign in rights(),
        volatility in 0.05..0.9f64, expiry in 0.01..5.0f64,
    ) {
        let carry = sign.sign() * log_carry.exp();
        let (market, option) = (market(100.0, carry, 0.0), Lookback::fixed(Right::Call, strike, expiry).unwrap());
        let found = Analytic::default().price_lookback(&option, &market, &lognormal(volatility)).unwrap();
        let (deviation, drift) = (volatility * expiry.sqrt(), (carry - 0.5 * volatility * volatility) * expiry);
        let exceeds = |y: f64| {
            let reflected = 2.0 * drift * y / deviation.powi(2) + normal::ln_cdf((-y - drift) / deviation);
            100.0 * y.exp() * (normal::cdf((drift - y) / deviation) + reflected.exp())
        };
        let breaks = [0.0, 3.0, 8.0, 20.0].map(|k| (strike / 100.0).ln() + k * deviation);
        assert_near(found.value(), market.discount(expiry) * integrate(exceeds, &breaks, 1e-12).unwrap().value(), 1e-10);
        prop_assert!(found.error() < 1e-10);
    }
}
