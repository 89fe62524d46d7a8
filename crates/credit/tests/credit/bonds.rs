use prezzo_contracts::{Bond, FloatingRate};
use prezzo_core_math::quadrature::integrate;
use prezzo_core_math::special::normal;
use prezzo_credit::Credit;
use prezzo_credit::bond::BondPricer;
use prezzo_market::{
    Adjustment, Calendar, Date, DayCount, DiscountCurve, HazardCurve, RateMarket, Schedule,
    add_days, date, years_between,
};
use prezzo_models::Bachelier;
use proptest::prelude::*;

use crate::{Opaque, SCHEMES, assert_close, bump, dated, flat, seeded, sloped_curve};

fn schedule() -> Schedule {
    Schedule::new(date(2022, 6, 15), date(2028, 6, 15), 2).unwrap()
}

fn fixed() -> Bond {
    Bond::fixed(schedule(), DayCount::Thirty360, 0.05).unwrap()
}

fn floored(spread: f64) -> Bond {
    let rate = FloatingRate::new(spread).unwrap().with_current_fixing(0.004).unwrap();
    Bond::floating(schedule(), DayCount::Act360, rate.with_floor(0.01).unwrap())
}

fn with_volatility(volatility: f64) -> BondPricer {
    BondPricer::default().index_model(Bachelier::new(volatility).unwrap())
}

fn at_three_percent(today: Date) -> RateMarket {
    RateMarket::new(today, DiscountCurve::flat(0.03).unwrap()).unwrap()
}

#[test]
fn stubs_month_ends_and_easter_match_quantlib() {
    let stub = Schedule::new(date(2023, 12, 7), date(2029, 4, 15), 1).unwrap();
    let ends = Schedule::new(date(2023, 2, 28), date(2028, 2, 29), 2).unwrap().end_of_month(true);
    let easter = Schedule::new(date(2023, 3, 29), date(2030, 3, 29), 4).unwrap();
    let easter = easter.adjusted(Calendar::target(), Adjustment::Preceding);
    for (schedule, day_count, coupon, today, dirty, accrued) in [
        (stub, DayCount::ActActIcma, 0.05, date(2024, 2, 29), 110.2900338107, 1.1475409836),
        (ends, DayCount::ActActIcma, 0.04, date(2024, 5, 31), 104.4348784891, 1.0),
        (easter, DayCount::Act360, 0.04, date(2024, 4, 10), 105.8303094672, 0.1444444444),
    ] {
        let bond = Bond::fixed(schedule, day_count, coupon).unwrap();
        let value = BondPricer::default().price(&bond, &at_three_percent(today)).unwrap();
        assert_close(value.dirty_price.value(), dirty, 1e-9);
        assert_close(value.accrued, accrued, 1e-9);
        assert_close(value.clean_price, dirty - accrued, 1e-9);
    }
}

#[test]
fn a_payment_on_the_valuation_date_is_gone() {
    let value = |today| BondPricer::default().price(&fixed(), &at_three_percent(today));
    let on_coupon = value(date(2027, 12, 15)).unwrap();
    assert_eq!((on_coupon.accrued, on_coupon.cash_flows.len()), (0.0, 1));
    assert_eq!(value(date(2028, 6, 15)).unwrap().dirty_price.value(), 0.0);
    assert_eq!(value(date(2028, 6, 16)).unwrap_err().field(), Some("maturity"));
}

#[test]
fn a_floored_coupon_is_its_mean_over_the_normal_law() {
    let market = dated(sloped_curve(0.0, SCHEMES[0]));
    let flows = with_volatility(0.006).price(&floored(0.002), &market).unwrap().cash_flows;
    assert_eq!(flows[0].rate, 0.01);
    for flow in &flows[1..] {
        let [start, end] =
            [flow.accrual_start, flow.date].map(|day| years_between(date(2024, 5, 14), day));
        let growth = market.curve().discount(start) / market.curve().discount(end);
        let (mean, deviation) = ((growth - 1.0) / flow.year_fraction + 0.002, 0.006 * start.sqrt());
        let paid = |z: f64| (mean + deviation * z).max(0.01) * normal::pdf(z);
        let expected = integrate(paid, &[-12.0, (0.01 - mean) / deviation, 12.0], 1e-16).unwrap();
        assert_close(flow.rate, expected.value(), 1e-15);
    }
}

#[test]
fn default_stops_the_payments_and_recovers_part_of_the_face() {
    let (market, hazard) = (flat(0.03), HazardCurve::flat(0.02).unwrap());
    let survived = BondPricer::default().z_spread(0.03).price(&fixed(), &market).unwrap();
    let life = years_between(date(2024, 5, 14), date(2028, 6, 15));
    let recovered = -40.0 * 0.02 / 0.06 * (-0.06 * life).exp_m1();
    for credit in [Credit::new(hazard.clone(), 0.4), Credit::new(Opaque(hazard), 0.4)] {
        let pricer = BondPricer::default().z_spread(0.01).credit(credit.unwrap());
        let value = pricer.price(&fixed(), &market).unwrap();
        assert_close(value.recovery_value, recovered, 1e-13);
        assert!(value.dirty_price.covers(survived.dirty_price.value() + recovered));
    }
}

#[test]
fn a_fixed_bonds_sensitivities_are_its_duration() {
    let (market, pricer) = (flat(0.03), BondPricer::default().z_spread(0.01));
    let flows = pricer.price(&fixed(), &market).unwrap().cash_flows;
    let times = flows.iter().map(|flow| years_between(date(2024, 5, 14), flow.date));
    let duration: f64 = times.zip(&flows).map(|(time, flow)| time * flow.present_value).sum();
    let found = pricer.sensitivities(&fixed(), &market).unwrap();
    assert_close(found.rho, -duration, 1e-7);
    assert_close(found.z_spread.unwrap(), -duration, 1e-7);
    assert_eq!((found.forward_rho, found.credit_spread, found.vega), (None, None, None));
}

#[test]
fn a_risky_floored_floaters_sensitivities_match_bumps() {
    let build = |[rate, forward, z_spread, spread, volatility]: [f64; 5]| {
        let market = dated(sloped_curve(rate, SCHEMES[1]))
            .with_forward_curve(sloped_curve(0.002, SCHEMES[2]).shifted(forward));
        let credit = Credit::new(HazardCurve::flat(0.02 + spread / 0.6).unwrap(), 0.4).unwrap();
        (with_volatility(0.006 + volatility).z_spread(0.01 + z_spread).credit(credit), market)
    };
    let (bond, (pricer, market)) = (floored(0.0), build([0.0; 5]));
    let found = pricer.sensitivities(&bond, &market).unwrap();
    let all = [Some(found.rho), found.forward_rho, found.z_spread, found.credit_spread, found.vega];
    for (input, found) in all.into_iter().enumerate() {
        let expected = bump(|h| {
            let (pricer, market) = build(std::array::from_fn(|i| if i == input { h } else { 0.0 }));
            pricer.price(&bond, &market).unwrap().dirty_price.value()
        });
        assert_close(found.unwrap(), expected, 1e-5);
    }
}

#[test]
fn refusals_name_the_field() {
    let (market, pricer) = (flat(0.03), with_volatility(0.006));
    let unfixed = Bond::floating(schedule(), DayCount::Act360, FloatingRate::new(0.0).unwrap());
    let fields = [
        pricer.price(&unfixed, &market).unwrap_err(),
        BondPricer::default().price(&floored(0.0), &market).unwrap_err(),
        pricer.clone().z_spread(f64::NAN).price(&fixed(), &market).unwrap_err(),
        // The floor alone is worth more than 90.
        pricer.implied_spread(&floored(0.0), &market, 80.0).unwrap_err(),
        pricer.implied_z_spread(&fixed(), &market, -5.0).unwrap_err(),
    ];
    assert_eq!(
        fields.map(|error| error.field().unwrap()),
        ["current_fixing", "model", "z_spread", "clean_price", "clean_price"]
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_floater_without_a_spread_is_at_par_on_its_issue_date(
        (level, scheme) in (-0.02..0.2, 0..3usize),
        days in 5..12_000,
        frequency in prop::sample::select(vec![1, 2, 3, 4, 6, 12]),
        day_count in prop::sample::select(vec![DayCount::Act360, DayCount::ActActIcma]),
    ) {
        let today = date(2024, 5, 14);
        let schedule = Schedule::new(today, add_days(today, days), frequency).unwrap();
        let schedule = schedule.adjusted(Calendar::target(), Adjustment::ModifiedFollowing);
        let bond = Bond::floating(schedule, day_count, FloatingRate::new(0.0).unwrap());
        let market = dated(sloped_curve(level, SCHEMES[scheme]));
        let price = BondPricer::default().price(&bond, &market).unwrap().dirty_price;
        prop_assert!(price.covers(100.0) && price.error() < 1e-9, "{price}");
    }

    #[test]
    fn implied_spreads_invert_the_price(z_spread in -0.05..2.0, spread in -0.005..0.1) {
        let (market, bond) = (dated(sloped_curve(0.0, SCHEMES[0])), floored(spread));
        let pricer = with_volatility(0.006).z_spread(z_spread);
        let clean = pricer.price(&bond, &market).unwrap().clean_price;
        assert_close(pricer.implied_z_spread(&bond, &market, clean).unwrap(), z_spread, 1e-13);
        let mild = pricer.z_spread(0.1 * z_spread);
        let clean = mild.price(&bond, &market).unwrap().clean_price;
        assert_close(mild.implied_spread(&floored(0.0), &market, clean).unwrap(), spread, 1e-13);
    }
}
