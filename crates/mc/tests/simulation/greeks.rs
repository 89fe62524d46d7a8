//! Bumps on common random numbers.

use prezzo_analytic::Analytic;
use prezzo_contracts::{Barrier, Claim, Digital};
use prezzo_market::Market;
use prezzo_mc::{Dynamics, MonteCarlo};
use prezzo_models::{Cev, Heston, Kou, Nig, VarianceGamma};

use crate::{black_scholes, call, market};

#[test]
fn bumped_deltas_gammas_and_vegas_match_the_closed_forms() {
    let knock_out =
        Barrier::down_and_out(call(100.0, 1.0), 85.0).unwrap().with_rebate(1.0).unwrap();
    let claims: [&dyn Claim; 3] =
        [&call(110.0, 1.0), &Digital::put(80.0, 1.0).unwrap(), &knock_out];
    for claim in claims {
        let greeks = |price: &dyn Fn(&Market, f64) -> f64| {
            let at = |spot: f64, volatility| price(&Market::flat(spot, 0.03).unwrap(), volatility);
            let [down, centre, up] = [98.0, 100.0, 102.0].map(|spot| at(spot, 0.2));
            [up - down, up - 2.0 * centre + down, at(100.0, 0.22) - at(100.0, 0.18)]
        };
        let engine = MonteCarlo::default().paths(1 << 20);
        let frozen = engine
            .frozen_at(&engine.price(claim, &market(0.03, 0.0), &black_scholes(0.2)).unwrap());
        let found =
            greeks(&|market, v| frozen.price(claim, market, &black_scholes(v)).unwrap().value());
        let exact = greeks(&|market, v| {
            Analytic::default().price(claim, market, &black_scholes(v)).unwrap().value()
        });
        for ((found, exact), share) in found.into_iter().zip(exact).zip([0.02, 0.3, 0.03]) {
            assert!((found - exact).abs() <= share * exact.abs(), "{found} for {exact}");
        }
    }
}

#[test]
fn a_frozen_engine_repeats_the_price_and_moves_smoothly_under_every_model() {
    let (cev, kou) = (Cev::new(2.5, 0.5).unwrap(), Kou::new(0.2, 2.0, 0.3, 20.0, 12.0).unwrap());
    let (gamma, nig) =
        (VarianceGamma::new(0.2, 0.1, -0.1).unwrap(), Nig::new(15.0, -5.0, 0.5).unwrap());
    let heston = Heston::new(0.04, 1.5, 0.04, 0.5, -0.7).unwrap();
    let models = [
        Dynamics::Diffusion(&cev),
        Dynamics::Jumps(&kou),
        Dynamics::VarianceGamma(&gamma),
        Dynamics::Nig(&nig),
        Dynamics::Heston(&heston),
    ];
    let option = |expiry: f64| Barrier::down_and_out(call(100.0, expiry), 85.0).unwrap();
    for model in models {
        let engine = MonteCarlo::with_tolerance(0.3);
        let base = engine.price_under(&option(0.5), &market(0.0, 0.0), model).unwrap();
        let shift = |bump: f64| {
            let market = Market::flat(100.0 + bump, 0.01 * bump).unwrap();
            let frozen = engine.frozen_at(&base);
            let bumped = frozen.price_under(&option(0.5 + 0.01 * bump), &market, model).unwrap();
            assert_eq!((bumped.paths(), bumped.steps()), (base.paths(), base.steps()));
            (bumped.value() - base.value()).abs()
        };
        assert!(shift(0.0) < 1e-12, "{model:?}");
        assert!(shift(1e-5) < 0.01 * base.standard_error(), "{model:?}");
    }
}
