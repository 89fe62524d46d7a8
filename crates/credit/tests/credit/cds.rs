use prezzo_contracts::CdsConvention::{Continuous, Isda, PeriodEnd};
use prezzo_contracts::{Cds, CdsConvention, CdsMaturity};
use prezzo_credit::cds::{self, CdsQuote, CdsQuotes};
use prezzo_credit::{Credit, Error, Survival};
use prezzo_market::{DiscountCurve, HazardCurve, RateMarket, Tenor, add_days, date};
use proptest::prelude::*;

use crate::{
    Opaque, SCHEMES, assert_all_close, assert_close, bump, dated, flat, seeded, sloped_curve,
};

const CONVENTIONS: [CdsConvention; 3] = [Isda, PeriodEnd, Continuous];

fn years(count: u32) -> Tenor {
    Tenor::from_years(count).unwrap()
}

fn spreads(quotes: &[(u32, f64)], convention: CdsConvention) -> CdsQuotes {
    let quote = |&(tenor, spread): &(u32, f64)| CdsQuote::spread(years(tenor), spread).unwrap();
    let quotes: Vec<_> = quotes.iter().map(quote).collect();
    CdsQuotes::new(quotes, 0.4).unwrap().with_convention(convention)
}

fn flat_credit(hazard: f64) -> Credit {
    Credit::new(HazardCurve::flat(hazard).unwrap(), 0.4).unwrap()
}

#[test]
fn without_interest_the_par_spread_is_the_loss_times_the_hazard() {
    let contract = Cds::new(7.3, 0.01).unwrap().with_convention(Continuous);
    for hazard in [1e-12, 0.02, 3.0, 1e4, 1e12] {
        let value = cds::price(&contract, &flat(0.0), &flat_credit(hazard)).unwrap();
        assert_close(value.par_spread / (0.6 * hazard), 1.0, 1e-14);
        assert!(value.upfront.covers((0.01 / hazard - 0.6) * (-7.3 * hazard).exp_m1()));
    }
}

/// Direct sums of the period-end legs, on ACT/360.
#[test]
fn upfronts_at_period_end_give_the_known_hazard_rates() {
    let market = RateMarket::new(date(2022, 12, 20), DiscountCurve::flat(0.03).unwrap()).unwrap();
    let quote = |(tenor, upfront)| CdsQuote::upfront(years(tenor), upfront, 0.01).unwrap();
    let quotes = CdsQuotes::new([(5, 0.0776), (3, 0.053)].map(quote), 0.4).unwrap();
    let curve = quotes.with_convention(PeriodEnd).hazard_curve(&market).unwrap();
    let quoted = curve.rates().map(|rate| rate / PeriodEnd.rate_scale());
    assert_all_close(quoted.values(), &[0.04934749304, 0.04441407086], 1e-10);
}

#[test]
fn an_impossible_quote_is_refused_with_the_range_that_was_possible() {
    for convention in CONVENTIONS {
        let bootstrap =
            |spread| spreads(&[(1, 0.1), (3, spread)], convention).hazard_curve(&flat(0.03));
        let refusal = bootstrap(0.015).unwrap_err();
        assert!(refusal.to_string().starts_with("hazard cannot match the 3Y spread of 0.015"));
        let Error::ImpossibleQuote { lowest, highest, .. } = refusal else { panic!("{refusal}") };
        assert!(bootstrap(lowest + 1e-9).is_ok() && bootstrap(lowest - 1e-9).is_err());
        assert!(bootstrap(highest - 1e-6).is_ok() && bootstrap(highest + 1e-6).is_err());
    }
}

#[test]
fn hazard_rates_run_from_zero_without_a_cap() {
    for scheme in SCHEMES {
        let market = dated(sloped_curve(0.03, scheme));
        let rates = |quotes: &[(u32, f64)]| {
            spreads(quotes, Continuous).hazard_curve(&market).unwrap().rates().values().to_vec()
        };
        assert_eq!(rates(&[(1, 0.0), (5, 0.0)]), [0.0, 0.0]);
        assert_close(rates(&[(1, 6000.0)])[0], 1e4, 0.1);
    }
}

#[test]
fn refusals_name_the_field() {
    let field = |maturity: CdsMaturity, market: &RateMarket| {
        let contract = Cds::new(maturity, 0.01).unwrap();
        cds::price(&contract, market, &flat_credit(0.02)).unwrap_err().field().unwrap()
    };
    let undated = RateMarket::undated(DiscountCurve::flat(0.0).unwrap());
    assert_eq!(field(years(5).into(), &undated), "valuation_date");
    assert_eq!(field(years(200).into(), &flat(-10.0)), "rate");
    for maturity in [date(2024, 5, 14).into(), date(9999, 1, 1).into(), f64::NAN.into()] {
        assert_eq!(field(maturity, &flat(0.03)), "maturity");
    }
    let repeated = spreads(&[(5, 0.01), (5, 0.01)], Isda).hazard_curve(&flat(0.03));
    assert_eq!(repeated.unwrap_err().field(), Some("quotes"));

    #[derive(Debug)]
    struct Broken;
    impl Survival for Broken {
        fn survival(&self, _time: f64) -> f64 {
            f64::NAN
        }
    }
    let (contract, credit) = (Cds::new(1.0, 0.01).unwrap(), Credit::new(Broken, 0.4).unwrap());
    assert_eq!(cds::price(&contract, &flat(0.0), &credit).unwrap_err().field(), Some("survival"));
}

#[test]
fn sensitivities_match_bumps_of_the_quotes_and_the_rates() {
    for convention in CONVENTIONS {
        let contract = Cds::new(years(4), 0.05).unwrap().with_convention(convention);
        let build = |rate: f64, spread: f64| {
            let quotes = [(1, 0.006), (3, 0.0095), (5, 0.0125)].map(|(t, s)| (t, s + spread));
            let market = flat(0.03 + rate);
            (Credit::from_quotes(spreads(&quotes, convention), &market).unwrap(), market)
        };
        let upfront = |(credit, market)| cds::price(&contract, &market, &credit).unwrap().upfront;
        let (credit, market) = build(0.0, 0.0);
        let found = cds::sensitivities(&contract, &market, &credit).unwrap();
        assert_close(found.rho, bump(|h| upfront(build(h, 0.0)).value()), 1e-8);
        assert_close(found.credit_spread.unwrap(), bump(|h| upfront(build(0.0, h)).value()), 1e-8);
    }
}

#[test]
fn at_zero_hazard_the_spread_sensitivity_is_the_limit() {
    // The upfront is (s − c)·(1 − e^(−λT))/λ with λ = s/L, whose slope at 0 is T + cT²/2L.
    let contract = Cds::new(5.0, 0.01).unwrap().with_convention(Continuous);
    let found = cds::sensitivities(&contract, &flat(0.0), &flat_credit(0.0)).unwrap();
    assert_close(found.credit_spread.unwrap(), 5.0 + 0.25 / 1.2, 1e-8);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn closed_forms_and_quadrature_agree_within_their_estimates(
        convention in 0..3usize,
        level in -0.05..0.2,
        ln_hazards in prop::array::uniform3(-9.0..9.0f64),
        days in 1..5000,
    ) {
        let market = dated(sloped_curve(level, SCHEMES[0]));
        let contract = Cds::new(add_days(date(2024, 5, 14), days), 0.05).unwrap();
        let contract = contract.with_convention(CONVENTIONS[convention]);
        let curve = HazardCurve::new(&[0.6, 3.1, 5.0], &ln_hazards.map(f64::exp)).unwrap();
        let upfront = |credit: Result<Credit, Error>| {
            cds::price(&contract, &market, &credit.unwrap()).unwrap().upfront
        };
        let exact = upfront(Credit::new(curve.clone(), 0.4));
        let integral = upfront(Credit::new(Opaque(curve), 0.4));
        prop_assert!(exact.agrees_with(integral), "{exact} against {integral}");
        prop_assert!(integral.error() < 1e-12);
    }

    /// Maturities a day or a week apart, and trade dates on either side of a roll, share periods
    /// in every possible way.
    #[test]
    fn the_bootstrap_recovers_the_curve_that_made_its_quotes(
        (convention, scheme) in (0..3usize, 0..3usize),
        offset in 0..400,
        nodes in prop::collection::vec((prop_oneof![1..8, 85..97, 1..900], 0.0..0.3), 1..7),
    ) {
        let today = add_days(date(2025, 9, 15), offset);
        let market = RateMarket::new(today, sloped_curve(0.02, SCHEMES[scheme])).unwrap();
        let (gaps, hazards): (Vec<i32>, Vec<f64>) = nodes.into_iter().unzip();
        let days: Vec<i32> = (1..=gaps.len()).map(|count| gaps[..count].iter().sum()).collect();
        let times: Vec<f64> = days.iter().map(|&day| f64::from(day) / 365.0).collect();
        let credit = Credit::new(HazardCurve::new(&times, &hazards).unwrap(), 0.25).unwrap();
        let quote = |&day: &i32| {
            let contract = Cds::new(add_days(today, day), 0.01).unwrap();
            let contract = contract.with_convention(CONVENTIONS[convention]);
            let value = cds::price(&contract, &market, &credit).unwrap();
            match day % 2 {
                0 => CdsQuote::spread(contract.maturity(), value.par_spread).unwrap(),
                _ => CdsQuote::upfront(contract.maturity(), value.upfront.value(), 0.01).unwrap(),
            }
        };
        let quotes = CdsQuotes::new(days.iter().rev().map(quote).collect::<Vec<_>>(), 0.25);
        let quotes = quotes.unwrap().with_convention(CONVENTIONS[convention]);
        let curve = quotes.hazard_curve(&market).unwrap();
        assert_all_close(curve.rates().values(), &hazards, 1e-10);
        for row in quotes.reprice(&market, &curve).unwrap() {
            assert_close(row.error, 0.0, 1e-14);
        }
    }
}
