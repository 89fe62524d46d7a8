use prezzo_analytic::black::Quotes;
use prezzo_analytic::{bachelier, black, implied_black_volatility};
use prezzo_contracts::{Right, Vanilla};
use proptest::prelude::*;

use crate::*;

#[test]
fn prices_outside_the_bounds_are_refused() {
    let (call, market) = (Vanilla::call(80.0, 1.0).unwrap(), market(100.0, 0.05, 0.0));
    for price in [22.0, 100.0, -1.0, f64::NAN] {
        assert_eq!(
            implied_black_volatility(&call, &market, price).unwrap_err().field(),
            Some("price")
        );
    }
    assert_eq!(black::implied_volatility(Right::Put, 80.0, 100.0, 1.0, 20.0), Ok(0.0));
}

#[test]
fn a_bad_entry_of_a_slice_harms_no_other() {
    let (forwards, expiries) = ([100.0, -1.0, f64::NAN, 100.0, 100.0], [1.0, 1.0, 1.0, -1.0, 1.0]);
    let quotes = Quotes::new(&[Right::Call; 5], &forwards, &[100.0; 5], &expiries).unwrap();
    let mut results = [[0.0; 5]; 2];
    quotes.prices(&[0.2, 0.2, 0.2, 0.2, -0.2], &mut results[0]).unwrap();
    quotes.implied_volatilities(&[8.0, 8.0, 8.0, 8.0, 101.0], &mut results[1]).unwrap();
    assert_eq!(results.map(|row| row.map(f64::is_nan)), [[false, true, true, true, true]; 2]);
    assert!(quotes.prices(&[0.2], &mut results[0]).is_err());
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn black_is_inverted_to_rounding(log_deviation in -12.0..2.3f64, log_distance in -12.0..3.5f64) {
        let deviation = log_deviation.exp();
        let (strike, mut price) = ([(log_distance.exp() * deviation).exp()], [0.0]);
        Quotes::new(&[Right::Call], &[1.0], &strike, &[1.0]).unwrap().prices(&[deviation], &mut price).unwrap();
        let scalar = black::price(Right::Call, 1.0, strike[0], 1.0, deviation);
        assert_near(price[0], scalar, 1e-15 + 1e-12 * scalar);
        // Near its upper bound, the price's last digit covers a wide range of volatilities.
        let conditioning = 1.0 / (1.0 - price[0]);
        let implied = black::implied_volatility(Right::Call, 1.0, strike[0], 1.0, price[0]).unwrap();
        assert_near(implied, deviation, 3e-15 * deviation * conditioning);
    }

    #[test]
    fn bachelier_is_inverted_to_rounding(log_deviation in -20.0..20.0f64, log_distance in -20.0..3.5f64) {
        let (deviation, strike) = (log_deviation.exp(), -(log_deviation + log_distance).exp());
        let price = bachelier::price(Right::Put, 0.0, strike, 1.0, deviation);
        let implied = bachelier::implied_volatility(Right::Put, 0.0, strike, 1.0, price).unwrap();
        assert_near(implied, deviation, 1e-15 * deviation * (4.0 + (strike / deviation).powi(2)));
    }
}
