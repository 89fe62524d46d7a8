//! Valid but outlandish input gets a price whose estimate holds, or a refusal by name.

use prezzo_analytic::Analytic;
use prezzo_contracts::{Barrier, Digital, Lookback, Monitoring, Right, Vanilla};
use prezzo_models::{Bachelier, Cev};

use crate::*;

fn assert_honest(label: &str, price: Result<Valuation, Error>, reference: Option<Estimate>) {
    match price {
        Ok(price) => {
            assert!((price.value() + price.error()).is_finite(), "{label}: {price}");
            assert!(
                reference.is_none_or(|it| it.agrees_with(price.estimate())),
                "{label}: {price} against {reference:?}"
            );
        }
        Err(error) => assert!(error.field().is_some(), "{label}: {error}"),
    }
}

#[test]
fn extreme_spots_volatilities_and_expiries() {
    for (spot, volatility, expiry, rate) in [
        (1e-300, 0.3, 1.0, 0.05),
        (1e17, 0.3, 1.0, 0.05),
        (100.0, 1e-12, 1.0, 0.05),
        (100.0, 1e-4, 1.0, -0.05),
        (100.0, 50.0, 1.0, 0.05),
        (100.0, 50.0, 1e-3, 0.05),
        (100.0, 0.4, 200.0, 0.05),
        (100.0, 0.3, 1e-11, 0.05),
        (100.0, 0.3, 1.0, 9.0),
    ] {
        let market = market(spot, rate, 0.01);
        let (call, digital) =
            (Vanilla::call(spot, expiry).unwrap(), Digital::put(spot, expiry).unwrap());
        let barrier = Barrier::up_and_out(Vanilla::put(spot, expiry).unwrap(), 1.2 * spot).unwrap();
        let discrete = barrier.clone().monitored(7).unwrap();
        let (cev, normal) =
            (Cev::new(volatility * spot.sqrt(), 0.5), Bachelier::new(volatility * spot));
        let models: [&dyn Diffusion; 3] = [&lognormal(volatility), &cev.unwrap(), &normal.unwrap()];
        let claims: [&dyn Claim; 5] =
            [&call, &digital, &barrier, &discrete, &call.clone().american()];
        for (m, model) in models.into_iter().enumerate() {
            for (c, claim) in claims.into_iter().enumerate() {
                // An American costs a hundred steps at least, and CEV's are the dearest.
                if (m, c) == (1, 4) {
                    continue;
                }
                let exact =
                    Analytic::default().price(claim, &market, model).ok().map(|it| it.estimate());
                for engine in ENGINES {
                    let label = format!(
                        "{engine:?}, claim {c}, model {m}, {spot:e} {volatility} {expiry} {rate}"
                    );
                    let tolerance = 0.1 * claim.terms().size(&market);
                    assert_honest(&label, engine.price(tolerance, claim, &market, model), exact);
                }
            }
        }
        let lookback = Lookback::floating(Right::Put, expiry).unwrap().monitored(1).unwrap();
        let put =
            Analytic::default().price(&Vanilla::put(spot, expiry).unwrap(), &market, models[0]);
        let price = Ckl::default().price_lookback(&lookback, &market, models[0]);
        assert_honest("lookback", price, put.ok().map(|it| it.estimate()));
    }
}

#[test]
fn dates_that_all_but_coincide_change_next_to_nothing() {
    let option = Barrier::down_and_out(Vanilla::call(100.0, 1.0).unwrap(), 92.0).unwrap();
    let option = option.with_monitoring(Monitoring::Times(vec![0.5, 1.0])).unwrap();
    let price = |engine: Engine, gap: f64| {
        let market = paying(market(100.0, 0.05, 0.0), &[(0.5 - gap, 4.0)]);
        engine.price(1e-3, &option, &market, &lognormal(0.3)).unwrap()
    };
    let together = price(Engine::Ckl, 0.0).estimate();
    for (engine, gap) in
        ENGINES.into_iter().flat_map(|engine| [1e-6, 1e-9, 1e-11].map(|gap| (engine, gap)))
    {
        assert_holds(&price(engine, gap), together.widened(20.0 * gap), 1e-3);
    }
}
