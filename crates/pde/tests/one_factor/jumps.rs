//! Jump diffusions.

use prezzo_analytic::Fourier;
use prezzo_contracts::{Barrier, Claim, Digital, Vanilla};
use prezzo_models::{Complex64, JumpDiffusion, JumpSize, Kou, Merton};
use prezzo_pde::{Coordinate, FiniteDifference, FiniteElement, JumpIntegral};

use crate::{assert_cover, market};

/// Log jumps spread evenly over [−0.3, 0.1].
struct Uniform;

impl JumpSize for Uniform {
    fn excess_moment(&self, z: Complex64) -> Complex64 {
        if z.norm() == 0.0 { z } else { (-0.1 * z).exp() * (0.2 * z).sinh() / (0.2 * z) - 1.0 }
    }

    fn strip(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn tail(&self, y: f64) -> f64 {
        ((0.1 - y) / 0.4).clamp(0.0, 1.0)
    }

    fn stop_loss(&self, y: f64) -> f64 {
        0.2 * self.tail(y).powi(2) + (-0.3 - y).max(0.0)
    }

    fn quantile(&self, probability: f64) -> f64 {
        0.4 * probability - 0.3
    }
}

#[test]
fn europeans_match_fourier_for_every_law_form_and_coordinate() {
    let market = market(100.0, 0.05, 0.02);
    let (call, digital) = (
        Vanilla::call(105.0, 1.0).unwrap(),
        Digital::put(95.0, 0.5).unwrap().with_payout(10.0).unwrap(),
    );
    let merton = Merton::new(0.2, 0.8, -0.1, 0.18).unwrap();
    let kou = Kou::new(0.16, 1.0, 0.4, 10.0, 5.0).unwrap();
    let uniform = JumpDiffusion::with_jumps(0.2, 2.0, Uniform).unwrap();
    macro_rules! check {
        ($($model:expr),*) => {$(
            for claim in [&call as &dyn Claim, &digital] {
                let exact = Fourier::with_tolerance(1e-9).price(claim, &market, &$model).unwrap();
                let (differences, elements) = (FiniteDifference::with_tolerance(1e-4), FiniteElement::with_tolerance(1e-4));
                let prices = [
                    differences.price_jumps(claim, &market, &$model),
                    elements.price_jumps(claim, &market, &$model),
                    differences.jump_integral(JumpIntegral::Quadrature).price_jumps(claim, &market, &$model),
                    elements.coordinate(Coordinate::LogPrice).price_jumps(claim, &market, &$model),
                ];
                assert_cover(&prices.map(Result::unwrap), exact.value(), exact.error());
            }
        )*};
    }
    check!(merton, kou, uniform);
}

#[test]
fn theta_includes_the_jumps() {
    let (market, model) = (market(100.0, 0.05, 0.02), Kou::new(0.16, 1.0, 0.4, 10.0, 5.0).unwrap());
    let call = |expiry| Vanilla::call(105.0, expiry).unwrap();
    let exact = |expiry| {
        Fourier::with_tolerance(1e-11).price(&call(expiry), &market, &model).unwrap().value()
    };
    let price =
        FiniteDifference::with_tolerance(1e-6).price_jumps(&call(1.0), &market, &model).unwrap();
    assert!((price.greeks().theta.unwrap() - (exact(0.999) - exact(1.001)) / 0.002).abs() < 1e-4);
}

/// The put is by Bermudan cosine series, extrapolated; the barriers by Laplace inversion.
#[test]
fn americans_and_continuous_barriers_match_independent_values() {
    let (differences, elements) =
        (FiniteDifference::with_tolerance(1e-5), FiniteElement::with_tolerance(1e-5));
    let both = |claim: &dyn Claim, market, model: &JumpDiffusion<dyn JumpSize>| {
        [
            differences.price_jumps(claim, &market, model).unwrap(),
            elements.price_jumps(claim, &market, model).unwrap(),
        ]
    };
    let (put, merton) = (
        Vanilla::put(100.0, 0.25).unwrap().american(),
        Merton::new(0.15, 0.1, -0.9, 0.45).unwrap(),
    );
    assert_cover(&both(&put, market(100.0, 0.05, 0.0), &merton), 3.241_254, 2e-6);
    let kou = Kou::new(0.16, 1.0, 0.4, 10.0, 5.0).unwrap();
    let out = Barrier::down_and_out(Vanilla::call(100.0, 1.0).unwrap(), 90.0).unwrap();
    assert_cover(&both(&out, market(100.0, 0.05, 0.02), &kou), 9.777_728_17, 1e-8);
    let knock_in = Barrier::down_and_in(Vanilla::put(100.0, 1.0).unwrap(), 75.0).unwrap();
    assert_cover(&both(&knock_in, market(100.0, 0.05, 0.02), &kou), 5.970_910_51, 2e-8);
}
