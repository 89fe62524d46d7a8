//! Any valid input gives a finite price that is not negative, or a refusal that names a field.

use prezzo_analytic::{
    Analytic, ChaosExpansion, ContinuityCorrection, Error, Fourier, ReflectionExpansion,
};
use prezzo_contracts::{
    Barrier, Basket, Digital, Knock, Lookback, Vanilla, ZeroCouponBond, ZeroCouponBondOption,
};
use prezzo_market::MultiMarket;
use prezzo_models::{Bachelier, Cev, Cir, Heston, Kou, Merton, MultiAsset, VarianceGamma};
use proptest::prelude::*;
use proptest::sample::select;

use crate::*;

const LEVELS: &[f64] = &[1e-300, 1e-8, 99.0, 100.0, 101.0, 1e17];
const RATES: &[f64] = &[-10.0, -0.05, 0.0, 1e-12, 0.05, 10.0];
const VOLATILITIES: &[f64] = &[0.0, 1e-170, 1e-12, 0.2, 3.0, 50.0];
const EXPIRIES: &[f64] = &[0.0, 1e-9, 1.0, 200.0];

#[track_caller]
fn assert_sane(result: Result<Valuation, Error>) {
    match result {
        Ok(found) => {
            assert!(found.value() >= 0.0 && (found.value() + found.error()).is_finite(), "{found}")
        }
        Err(error) => assert!(error.field().is_some(), "{error}"),
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn formulas(
        right in rights(), [spot, strike, level] in [select(LEVELS), select(LEVELS), select(LEVELS)],
        [rate, dividend_yield] in [select(RATES), select(RATES)], volatility in select(VOLATILITIES),
        expiry in select(EXPIRIES), knock in select(&[Knock::In, Knock::Out][..]),
    ) {
        let (engine, market, model) = (Analytic::default(), market(spot, rate, dividend_yield), lognormal(volatility));
        let (vanilla, digital) = (Vanilla::new(right, strike, expiry).unwrap(), Digital::new(right, strike, expiry).unwrap());
        assert_sane(engine.price(&vanilla.clone().american(), &market, &model));
        assert_sane(engine.price(&digital, &market, &Bachelier::new(volatility).unwrap()));
        assert_sane(engine.price(&vanilla, &market, &Cev::new(volatility, 0.7).unwrap()));
        assert_sane(engine.price_jumps(&vanilla, &market, &Merton::new(volatility, 1.0, -0.1, 0.2).unwrap()));
        assert_sane(engine.price_lookback(&Lookback::fixed(right, strike, expiry).unwrap(), &market, &model));
        for upper in [None, Some(2.0 * level)] {
            let barrier = Barrier::new(vanilla.clone(), knock, Some(level), upper).unwrap();
            assert_sane(engine.price(&barrier.clone().with_rebate(1.0).unwrap(), &market, &model));
            let approximations = [
                ChaosExpansion::default().price(&barrier, &market, &model),
                ReflectionExpansion::default().price(&barrier, &market, &model),
                ContinuityCorrection::default().price(&barrier.monitored(4).unwrap(), &market, &model),
            ];
            prop_assert!(approximations.into_iter().flatten().all(|found| found.value().is_finite()));
        }
        let option = ZeroCouponBondOption::new(vanilla, ZeroCouponBond::new(200.0).unwrap()).unwrap();
        assert_sane(engine.price_bond_option(&option, &Cir::new(rate.abs(), dividend_yield.abs(), 0.05, volatility).unwrap()));
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn transforms(
        right in rights(), [spot, strike] in [select(LEVELS), select(LEVELS)], rate in select(RATES),
        volatility in select(VOLATILITIES), expiry in select(EXPIRIES),
    ) {
        let (engine, market, vanilla) = (Fourier::default(), market(spot, rate, 0.0), Vanilla::new(right, strike, expiry).unwrap());
        let kou = Kou::new(volatility, 1.0, 0.4, 5.0, 3.0).unwrap();
        assert_sane(engine.price(&vanilla, &market, &Heston::new(0.04, 1.0, 0.04, volatility, -1.0).unwrap()));
        assert_sane(engine.price(&vanilla, &market, &VarianceGamma::new(volatility, 1e-4, -0.1).unwrap()));
        assert_sane(engine.price_levy(&vanilla.clone().bermudan([0.5 * expiry]).unwrap(), &market, &kou));
        let (option, markets) = (Basket::new(vanilla, [1.0, -1.0]).unwrap(), MultiMarket::flat(&[spot, 100.0], rate).unwrap());
        let model = MultiAsset::pair(lognormal(volatility), lognormal(0.2), 0.5).unwrap();
        assert_sane(engine.price_basket(&option, &markets, &model));
        assert_sane(Analytic::default().price_basket(&option, &markets, &model));
    }
}
