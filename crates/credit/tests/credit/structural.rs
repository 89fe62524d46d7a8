use prezzo_analytic::black;
use prezzo_contracts::{Cds, CdsConvention, Right, Vanilla, ZeroCouponBond};
use prezzo_core_math::quadrature::integrate;
use prezzo_core_math::special::normal;
use prezzo_credit::cds::{self, CdsQuote, CdsQuotes};
use prezzo_credit::structural::{
    At1p, Covenant, Firm, PiecewiseBarrier, Quote, fit_displaced_diffusion,
};
use prezzo_credit::{Credit, Survival};
use prezzo_market::{DiscountCurve, Market, RateMarket, Tenor};
use prezzo_models::{DisplacedDiffusion, Volatility};
use proptest::prelude::*;

use crate::{SCHEMES, assert_all_close, assert_close, dated, flat, seeded, sloped_curve};

const TIMES: [f64; 5] = [1.0, 3.0, 5.0, 7.0, 10.0];

/// Morgan Stanley's spreads in 2007 and on 10 October 2008.
const CALM: [f64; 5] = [0.003036, 0.00268, 0.004257, 0.004088, 0.004327];
const CRISIS: [f64; 5] = [0.2221, 0.1498, 0.124, 0.1114, 0.0983];

fn quotes(spreads: [f64; 5]) -> CdsQuotes {
    let quote = |(&years, spread): (&f64, f64)| {
        CdsQuote::spread(Tenor::from_years(years as u32).unwrap(), spread).unwrap()
    };
    let quotes: Vec<_> = TIMES.iter().zip(spreads).map(quote).collect();
    CdsQuotes::new(quotes, 0.4).unwrap().with_convention(CdsConvention::Continuous)
}

fn constant(volatility: f64) -> Volatility {
    Volatility::constant(volatility).unwrap()
}

fn share(shift: f64, volatilities: [f64; 2]) -> DisplacedDiffusion {
    let volatility = Volatility::piecewise(&[1.0, 2.0], &volatilities).unwrap();
    DisplacedDiffusion::with_term_structure(volatility, shift).unwrap()
}

#[track_caller]
fn assert_reprices(quotes: &CdsQuotes, market: &RateMarket, curve: &dyn Survival) {
    for row in quotes.reprice(market, curve).unwrap() {
        assert_close(row.error, 0.0, 1e-12);
    }
}

/// Independent quadrature, confirmed by Crank–Nicolson.
#[test]
fn morgan_stanley_matches_an_independent_calibration() {
    for (spreads, rate, spot, share, firm_value, betas, last_barrier) in [
        (
            CALM,
            0.05,
            67.53,
            share(-337.65, [0.0504, 0.0486]),
            85.618509592,
            [-5.774175442, 6.851697883, -2.522007053, 4.020443283, -0.538057565],
            28.911464446,
        ),
        (
            CRISIS,
            0.04,
            9.68,
            share(-2.3232, [1.426, 0.9207]),
            10.479867222,
            [0.514920697, -0.586664564, 0.137651847, -0.283127635, 0.074623082],
            0.040156377,
        ),
    ] {
        let (quotes, market) = (quotes(spreads), flat(rate));
        let fit = PiecewiseBarrier::calibrate_jointly(&quotes, &market, 0.4, spot, &share).unwrap();
        assert_close(fit.firm_value, firm_value, 1e-6);
        assert_all_close(&fit.model.betas(), &betas, 1e-6);
        assert_close(fit.firm_value * fit.model.barrier(10.0, market.curve()), last_barrier, 1e-6);
        assert_reprices(&quotes, &market, &fit.model);
    }
}

#[test]
fn at1p_matches_an_independent_calibration_and_knows_its_floor() {
    let (quotes, market) = (quotes(CRISIS), flat(0.04));
    let model = At1p::calibrate(&quotes, &market, 0.4, -0.5).unwrap();
    let expected = [0.734104074, 0.426801518, 0.373385182, 0.377303891, 0.317919944];
    assert_all_close(model.volatility().rates().values(), &expected, 1e-8);
    assert_eq!(At1p::calibrate(&quotes, &market, 0.4, 0.5).unwrap_err().field(), Some("beta"));
}

#[test]
fn every_model_reprices_under_every_convention_and_curve() {
    let conventions = [CdsConvention::Isda, CdsConvention::PeriodEnd, CdsConvention::Continuous];
    for (convention, scheme) in conventions.into_iter().zip(SCHEMES) {
        let market = dated(sloped_curve(0.02, scheme));
        let quotes = quotes(CALM).with_convention(convention);
        assert_reprices(&quotes, &market, &At1p::calibrate(&quotes, &market, 0.7, 0.3).unwrap());
        for volatility in [0.03, 0.3, 3.0] {
            let model = PiecewiseBarrier::calibrate(&quotes, &market, 0.4, constant(volatility));
            let credit = Credit::new(model.unwrap(), 0.4).unwrap();
            assert_reprices(&quotes, &market, credit.curve());
            let contract = Cds::new(Tenor::from_years(7).unwrap(), 0.01).unwrap();
            let value = cds::price(&contract.with_convention(convention), &market, &credit);
            assert_close(value.unwrap().par_spread, CALM[3], 1e-12);
        }
    }
}

#[test]
fn impossible_inputs_are_refused_by_name() {
    let field = |spreads, ratio, shift, volatility| {
        let (quotes, share) = (quotes(spreads), share(shift, [volatility; 2]));
        let fit = PiecewiseBarrier::calibrate_jointly(&quotes, &flat(0.04), ratio, 9.68, &share);
        fit.unwrap_err().field().unwrap()
    };
    assert_eq!(field(CRISIS, 0.4, 0.0, 0.3), "volatility");
    assert_eq!(field(CRISIS, 0.4, 0.0, 0.0), "volatility");
    assert_eq!(field([0.1, 0.015, 0.015, 0.015, 0.015], 0.4, 0.0, 0.9), "hazard");
    assert_eq!(field(CALM, 1.0, 0.0, 0.9), "barrier_ratio");
    assert_eq!(field(CALM, 0.4, 9.68, 0.9), "shift");
}

proptest! {
    #![proptest_config(seeded(100))]

    /// With one β the model is Black and Cox's, with the barrier ending at the debt's face.
    #[test]
    fn one_beta_in_many_pieces_has_the_closed_forms(
        (ratio, volatility, beta) in (0.05..0.98, 0.05..1.2, -2.0..4.0),
        time in 0.0..40.0,
    ) {
        let model = PiecewiseBarrier::new(ratio, constant(volatility), &TIMES, &[beta; 5]).unwrap();
        let closed = At1p::new(ratio, beta, constant(volatility)).unwrap();
        assert_close(model.survival(time), closed.survival(time), 1e-11);
        let face = model.barrier(10.0, &DiscountCurve::flat(0.0).unwrap());
        let covenant = Covenant::new(face, -(0.5 + beta) * volatility * volatility).unwrap();
        let debt = ZeroCouponBond::new(10.0).unwrap().with_face(face).unwrap();
        let equity = |value: f64| {
            Firm::new(value, volatility).unwrap().black_cox(debt, 0.0, covenant).unwrap().equity
        };
        // A rising barrier can end far above the firm, and rounding grows with it.
        assert_close(model.equity().share, equity(1.0), 1e-10 + 1e-15 * face);
        assert_close(model.equity().delta, (equity(1.00001) - equity(0.99999)) / 2e-5, 1e-6 + 1e-10 * face);
    }

    /// The betas reach 40 deviations a step, in either direction.
    #[test]
    fn two_betas_match_adaptive_quadrature(
        (volatility, first, second) in (0.02..1.0, -1.5..1.0, -2.0..1.0),
        elapsed in 1e-4..2.0,
    ) {
        let (start, variance) = (-0.4f64.ln(), volatility * volatility);
        let betas = [first, second].map(|travel| travel * start / variance);
        let model = PiecewiseBarrier::new(0.4, constant(volatility), &[1.0, 3.0], &betas).unwrap();
        let mean = start + betas[0] * variance;
        let survives = |y: f64| {
            let killed = -(-2.0 * start * y / variance).exp_m1();
            let later = At1p::new((-y).exp(), betas[1], constant(volatility)).unwrap();
            normal::pdf((y - mean) / volatility) / volatility * killed * later.survival(elapsed)
        };
        let top = mean.max(0.0) + 10.0 * volatility;
        let breaks: Vec<f64> = (0..=60).map(|i| top * (f64::from(i) / 60.0).powi(3)).collect();
        let expected = integrate(survives, &breaks, 1e-14).unwrap().value();
        assert_close(model.survival(1.0 + elapsed), expected, 1e-11);
    }

    #[test]
    fn a_displaced_diffusion_is_recovered_from_its_own_prices(
        gearing in 0.1..1.8,
        at_the_money in prop::array::uniform2(0.15..0.9),
    ) {
        let market = Market::flat(50.0, 0.03).unwrap().with_dividend_yield(0.01).unwrap();
        let truth = share(50.0 - 50.0 / gearing, at_the_money.map(|value| value * gearing));
        let quote = |(right, strike, expiry): (Right, f64, f64)| {
            let (forward, variance) = (market.forward(expiry), truth.volatility().variance(0.0, expiry));
            let floor = truth.shift() * forward / 50.0;
            let mean = black::price(right, forward - floor, strike - floor, 1.0, variance.sqrt());
            let option = Vanilla::new(right, strike, expiry).unwrap();
            Quote::new(option, market.discount(expiry) * mean).unwrap()
        };
        let strikes = [(Right::Put, 38.0), (Right::Call, 50.0), (Right::Call, 70.0)];
        let options = [2.0, 1.0].map(|expiry| strikes.map(|(right, k)| quote((right, k, expiry))));
        let fit = fit_displaced_diffusion(&options.concat(), &market).unwrap();
        prop_assert!(fit.converged && fit.rmse < 1e-9);
        assert_close(fit.model.shift(), truth.shift(), 1e-5);
        let [found, expected] = [&fit.model, &truth].map(|model| model.volatility().rates().values());
        assert_all_close(found, expected, 1e-7);
    }
}
