//! Identities that hold path by path, and finiteness on extreme input.

use prezzo_contracts::{Claim, Digital, Knock, Lookback, Right};
use prezzo_market::Market;
use prezzo_mc::{Dynamics, MonteCarlo};
use prezzo_models::{Cev, Heston, Merton, Nig, NonlinearLocalVol, VarianceGamma};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::{barrier, black_scholes, call, market, put};

const MODELS: usize = 7;

/// Runs `test` on model number `kind`, whose volatility at 100 is about `volatility`, if valid.
fn with_model(kind: usize, volatility: f64, test: impl Fn(Dynamics<'_>)) -> Option<()> {
    let variance = volatility * volatility;
    match kind {
        0 => test(Dynamics::Diffusion(&black_scholes(volatility))),
        1 => test(Dynamics::Diffusion(&Cev::new(10.0 * volatility, 0.5).ok()?)),
        2 => test(Dynamics::Diffusion(&NonlinearLocalVol::new(volatility, 0.1, -0.1, 100.0).ok()?)),
        3 => test(Dynamics::Jumps(&Merton::new(volatility, 1.0, -0.1, 0.2).ok()?)),
        4 => test(Dynamics::VarianceGamma(&VarianceGamma::new(volatility, 0.2, -0.1).ok()?)),
        5 => test(Dynamics::Nig(&Nig::new(15.0, -5.0, 12.0 * variance).ok()?)),
        _ => test(Dynamics::Heston(&Heston::new(variance, 1.0, variance, 0.8, -0.6).ok()?)),
    }
    Some(())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn in_and_out_make_the_whole_and_a_wider_corridor_is_worth_more(
        kind in 0..MODELS,
        volatility in 0.05..0.9,
        strike in 70.0..140.0,
        lower in 60.0..99.9,
        upper in 100.1..160.0,
    ) {
        let engine = MonteCarlo::default().paths(256).steps(6).control_variates(false);
        with_model(kind, volatility, |model| {
            let price = |knock, lower, upper| {
                let option = barrier(put(strike, 1.0), knock, Some(lower), Some(upper));
                engine.price_under(&option, &market(0.03, 0.01), model).unwrap().value()
            };
            let (knock_out, whole) = (price(Knock::Out, lower, upper), price(Knock::Out, -1.0, 1e18));
            assert!((knock_out + price(Knock::In, lower, upper) - whole).abs() < 1e-9);
            assert!(knock_out <= price(Knock::Out, 0.9 * lower, upper) + 1e-9);
        }).unwrap();
    }

    #[test]
    fn extreme_input_gives_a_finite_price_or_a_named_refusal(
        kind in 0..MODELS,
        spot in select(&[1e-300, 1e-6, 100.0, 1e18][..]),
        volatility in select(&[0.0, 1e-12, 0.3, 3.0, 50.0][..]),
        expiry in select(&[1e-13, 1e-9, 1.0, 200.0][..]),
        rate in select(&[-1.0, 0.0, 0.05, 10.0][..]),
        is_sobol: bool,
    ) {
        let engine = MonteCarlo::default().paths(64).steps(5).sobol(is_sobol);
        let market = Market::flat(spot, rate).unwrap();
        let corridor = barrier(call(100.0, expiry), Knock::In, Some(0.5 * spot), Some(1e18));
        let claims: [&dyn Claim; 3] =
            [&call(100.0, expiry), &Digital::put(100.0, expiry).unwrap(), &corridor];
        let lookback = Lookback::floating(Right::Put, expiry).unwrap();
        with_model(kind, volatility, |model| {
            let results = claims.map(|claim| engine.price_under(claim, &market, model));
            let extreme = engine.price_lookback_under(&lookback, &market, model);
            for result in results.into_iter().chain([extreme]) {
                match result {
                    Ok(price) => assert!(price.value() >= 0.0 && price.error().is_finite()),
                    Err(error) => assert!(error.field().is_some(), "{error}"),
                }
            }
        });
    }
}
