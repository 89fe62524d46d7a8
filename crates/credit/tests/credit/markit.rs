//! The standard model's published values, as quoted in QuantLib's test suite.

use prezzo_contracts::Cds;
use prezzo_credit::{Credit, cds};
use prezzo_market::{DiscountCurve, HazardCurve, Interpolation, RateMarket, Tenor, date};

use crate::assert_close;

/// Markit's upfronts of 21 May 2009 on 10 million at a 1% coupon, by years to maturity: quoted at
/// 10 and at 1,000 basis points, each with recoveries of 20% and 40%.
const UPFRONTS: [(u32, [f64; 4]); 5] = [
    (1, [-97798.29358, -97776.11889, 914971.5977, 894985.6298]),
    (2, [-186921.3594, -186839.8148, 1646623.672, 1579803.626]),
    (3, [-274298.9203, -274122.4725, 2279730.93, 2147972.527]),
    (7, [-592420.2297, -591571.2294, 3993550.206, 3545843.418]),
    (10, [-797501.1422, -795915.9787, 4702034.688, 4042340.999]),
];

fn dollars_of_may_2009() -> RateMarket {
    let (dates, factors): (Vec<_>, Vec<_>) = [
        (date(2009, 6, 25), 0.999700542908),
        (date(2009, 7, 27), 0.9989998637996),
        (date(2009, 8, 25), 0.9981386346604),
        (date(2009, 11, 25), 0.9936615632894),
        (date(2010, 2, 25), 0.9893467829888),
        (date(2010, 5, 25), 0.9845059652313),
        (date(2011, 5, 25), 0.9765376411531),
        (date(2012, 5, 25), 0.9502809364324),
        (date(2013, 5, 27), 0.9182344548651),
        (date(2014, 5, 26), 0.8839849994152),
        (date(2015, 5, 25), 0.8490968167669),
        (date(2016, 5, 25), 0.8139001366802),
        (date(2017, 5, 25), 0.7799810919946),
        (date(2018, 5, 25), 0.7472620163195),
        (date(2019, 5, 27), 0.7148960778512),
        (date(2021, 5, 25), 0.6531767235089),
    ]
    .into_iter()
    .unzip();
    let today = date(2009, 5, 21);
    let curve = DiscountCurve::from_dates(today, &dates, &factors, Interpolation::LogLinear);
    RateMarket::new(today, curve.unwrap()).unwrap()
}

#[test]
fn upfronts_match_to_the_cent_and_give_back_their_spreads() {
    let market = dollars_of_may_2009();
    for (years, upfronts) in UPFRONTS {
        let tenor = Tenor::from_years(years).unwrap();
        let contract = Cds::new(tenor, 0.01).unwrap().with_notional(1e7).unwrap();
        let quotes = [(0.001, 0.2), (0.001, 0.4), (0.1, 0.2), (0.1, 0.4)];
        for ((spread, recovery), published) in quotes.into_iter().zip(upfronts) {
            let upfront = cds::upfront_from_spread(&contract, &market, recovery, spread).unwrap();
            assert_close(upfront, published, 0.005);
            let quoted = cds::spread_from_upfront(&contract, &market, recovery, published);
            assert_close(quoted.unwrap(), spread, 1e-9);
        }
    }
}

#[test]
fn accrued_premium_matches_the_isda_grid_around_roll_dates() {
    let contract = Cds::new(date(2014, 6, 20), 0.01).unwrap().with_notional(1e7).unwrap();
    let credit = Credit::new(HazardCurve::flat(0.02).unwrap(), 0.4).unwrap();
    for (today, accrued) in [
        (date(2009, 3, 18), 24166.67),
        (date(2009, 3, 19), 0.0),
        (date(2009, 3, 20), 277.78),
        (date(2009, 3, 23), 1111.11),
        (date(2009, 6, 19), 25555.56),
        (date(2009, 6, 20), 25833.33),
        (date(2009, 6, 21), 0.0),
        (date(2009, 6, 22), 277.78),
        (date(2014, 6, 18), 25277.78),
        (date(2014, 6, 19), 25555.56),
    ] {
        let market = RateMarket::new(today, DiscountCurve::flat(0.02).unwrap()).unwrap();
        assert_close(cds::price(&contract, &market, &credit).unwrap().accrued, accrued, 0.01);
    }
}
