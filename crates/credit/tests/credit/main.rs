//! Bonds, CDS, CVA and structural models against published values and independent computations.
#![allow(clippy::unwrap_used)]

mod bonds;
mod cds;
mod cva;
mod firm;
mod markit;
mod structural;

use prezzo_credit::Survival;
use prezzo_market::{DiscountCurve, HazardCurve, Interpolation, RateMarket, date};
use proptest::test_runner::{Config, RngSeed};

const SCHEMES: [Interpolation; 3] =
    [Interpolation::LogLinear, Interpolation::LinearZero, Interpolation::MonotoneCubic];

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() }
}

#[track_caller]
fn assert_close(got: f64, expected: f64, tolerance: f64) {
    assert!((got - expected).abs() <= tolerance, "{got} against {expected} ± {tolerance:e}");
}

#[track_caller]
fn assert_all_close(got: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(got.len(), expected.len());
    for (&got, &expected) in got.iter().zip(expected) {
        assert_close(got, expected, tolerance);
    }
}

/// A central difference, as a user would take one.
fn bump(value: impl Fn(f64) -> f64) -> f64 {
    (value(1e-6) - value(-1e-6)) / 2e-6
}

fn sloped_curve(level: f64, scheme: Interpolation) -> DiscountCurve {
    let rates = [0.0, 0.004, 0.011, 0.009].map(|rise| level + rise);
    DiscountCurve::from_zero_rates(&[0.4, 2.1, 5.0, 9.3], &rates, scheme).unwrap()
}

fn dated(curve: DiscountCurve) -> RateMarket {
    RateMarket::new(date(2024, 5, 14), curve).unwrap()
}

fn flat(rate: f64) -> RateMarket {
    dated(DiscountCurve::flat(rate).unwrap())
}

/// A hazard curve that hides what it is, and so is priced by quadrature.
#[derive(Debug)]
struct Opaque(HazardCurve);

impl Survival for Opaque {
    fn survival(&self, time: f64) -> f64 {
        self.0.survival(time)
    }

    fn knots(&self) -> &[f64] {
        self.0.rates().knots()
    }
}
