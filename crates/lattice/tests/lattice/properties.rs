use prezzo_analytic::Analytic;
use prezzo_contracts::{Barrier, Lookback, Right, Vanilla};
use proptest::prelude::*;

use crate::*;

#[derive(Debug)]
struct Scene {
    market: Market,
    model: BlackScholes,
    expiry: f64,
    strike: f64,
    deviation: f64,
}

prop_compose! {
    fn scenes()(
        log_spot in -0.7..8.5f64,
        volatility in 0.05..0.9f64,
        log_expiry in -4.8..2.3f64,
        rates in (-0.03..0.1, -0.02..0.08),
        moneyness in -2.0..2.0f64,
    ) -> Scene {
        let (spot, expiry) = (log_spot.exp(), log_expiry.exp());
        let deviation = (volatility * expiry.sqrt()).min(1.0);
        let strike = spot * (moneyness * deviation).exp();
        Scene { market: market(spot, rates.0, rates.1), model: lognormal(volatility), expiry, strike, deviation }
    }
}

fn is_at_most(a: Estimate, b: Estimate) -> bool {
    (a - b).value() <= (a - b).error()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn estimates_cover_the_european_formula(scene in scenes(), digits in 3..7) {
        let Scene { market, model, expiry, strike, .. } = scene;
        let (call, tolerance) = (Vanilla::call(strike, expiry).unwrap(), strike * 0.1f64.powi(digits));
        let exact = Analytic::default().price(&call, &market, &model).unwrap().estimate();
        for engine in ENGINES {
            assert_holds(&engine.price(tolerance, &call, &market, &model).unwrap(), exact, tolerance);
        }
    }

    #[test]
    fn more_dates_lower_a_knock_out_towards_the_continuous_one(scene in scenes(), distance in 0.01..2.0f64) {
        let Scene { market, model, expiry, strike, deviation } = scene;
        let level = market.spot() * (distance * deviation).exp();
        let option = Barrier::up_and_out(Vanilla::put(strike, expiry).unwrap(), level).unwrap();
        let [sparse, dense] = [8, 40].map(|dates| {
            let option = option.clone().monitored(dates).unwrap();
            Engine::Ckl.price(1e-9 * strike, &option, &market, &model).unwrap().estimate()
        });
        let continuous = Analytic::default().price(&option, &market, &model).unwrap().estimate();
        prop_assert!(is_at_most(dense, sparse) && is_at_most(continuous, dense));
        prop_assert!(dense.error() <= 1e-9 * strike);
    }

    #[test]
    fn bermudan_puts_and_calls_are_symmetric(scene in scenes()) {
        let Scene { market, model, expiry, strike, .. } = scene;
        let times = [0.1, 0.35, 0.4, 0.8].map(|share| share * expiry);
        let put = Vanilla::put(strike, expiry).unwrap().bermudan(times).unwrap();
        let call = Vanilla::call(market.spot(), expiry).unwrap().bermudan(times).unwrap();
        let mirror = self::market(strike, market.dividend_yield(), market.curve().short_rate(0.0));
        let call = Engine::Ckl.price(1e-9 * strike, &call, &mirror, &model).unwrap().estimate();
        for (engine, share) in ENGINES.into_iter().zip([1e-9, 1e-4, 1e-4]) {
            assert_holds(&engine.price(share * strike, &put, &market, &model).unwrap(), call, share * strike);
        }
    }

    #[test]
    fn a_discrete_lookback_lies_between_the_vanilla_and_the_continuous_one(scene in scenes(), dates in 1..50usize) {
        let Scene { market, model, expiry, strike, .. } = scene;
        for right in [Right::Call, Right::Put] {
            let option = Lookback::fixed(right, strike, expiry).unwrap();
            let continuous = Analytic::default().price_lookback(&option, &market, &model).unwrap();
            let vanilla = Analytic::default().price(&Vanilla::new(right, strike, expiry).unwrap(), &market, &model);
            let price = Ckl::default().price_lookback(&option.monitored(dates).unwrap(), &market, &model);
            let price = price.unwrap().estimate();
            prop_assert!(is_at_most(vanilla.unwrap().estimate(), price) && is_at_most(price, continuous.estimate()));
        }
    }
}
