//! Black's formula and its inverse through the slice API.

use std::hint::black_box;

use anyhow::Result;
use implied_vol::{DefaultSpecialFn, ImpliedBlackVolatility, PriceBlackScholes};
use prezzo::analytic::black::Quotes;
use prezzo::contracts::Right;
use serde_json::json;
use xtask::number;

use super::peer::Peer;
use super::{least_time, trades};
use crate::markdown;

const COUNT: usize = 100_000;

pub fn section(peer: &Peer) -> Result<String> {
    let book = trades::book(trades::european_call, COUNT, &json!({}));
    let column = |section: &str, name: &str| {
        book.iter().map(|trade| number(&trade[section][name])).collect::<Vec<f64>>()
    };
    let (forwards, strikes) = (column("market", "spot"), column("instrument", "strike"));
    let (expiries, volatilities, rights) =
        (column("instrument", "expiry"), column("model", "volatility"), vec![Right::Call; COUNT]);
    let quotes = Quotes::new(&rights, &forwards, &strikes, &expiries)?;
    let (mut prices, mut implied) = (vec![0.0; COUNT], vec![0.0; COUNT]);
    let worst = |implied: &[f64]| {
        format!(
            "{:.0e}",
            implied
                .iter()
                .zip(&volatilities)
                .map(|(got, exact)| (got / exact - 1.0).abs())
                .fold(0.0, f64::max)
        )
    };
    let rate = |seconds: f64| format!("{:.1}", 1e-6 * COUNT as f64 / seconds);

    let pricing = least_time(|| drop(black_box(quotes.prices(&volatilities, &mut prices))));
    let inverting =
        least_time(|| drop(black_box(quotes.implied_volatilities(&prices, &mut implied))));
    let ours = vec![
        "prezzo, `analytic::black::Quotes`".into(),
        rate(pricing),
        rate(inverting),
        worst(&implied),
    ];

    let pricing = least_time(|| {
        for (i, price) in prices.iter_mut().enumerate() {
            let option = PriceBlackScholes::builder()
                .forward(forwards[i])
                .strike(strikes[i])
                .expiry(expiries[i])
                .is_call(true);
            *price = option
                .volatility(volatilities[i])
                .build_unchecked()
                .calculate::<DefaultSpecialFn>();
        }
    });
    let inverting = least_time(|| {
        for (i, volatility) in implied.iter_mut().enumerate() {
            let option = ImpliedBlackVolatility::builder()
                .forward(forwards[i])
                .strike(strikes[i])
                .expiry(expiries[i])
                .is_call(true);
            *volatility = option
                .option_price(prices[i])
                .build_unchecked()
                .calculate::<DefaultSpecialFn>()
                .unwrap_or(f64::INFINITY);
        }
    });
    let rival =
        vec!["the `implied-vol` crate".into(), rate(pricing), rate(inverting), worst(&implied)];

    let quantlib = |name: &str| {
        let result = peer.race(
            &json!({"name": name, "trades": book, "sample": COUNT, "tolerance": 0, "truths": []}),
        )?;
        anyhow::Ok(rate(number(&result["seconds"]) * COUNT as f64))
    };
    let quantlib = vec![
        "QuantLib's `blackFormula`, from Python".into(),
        quantlib("black")?,
        quantlib("implied")?,
        "-".into(),
    ];
    let header = [
        "library",
        "million prices a second",
        "million implied volatilities a second",
        "worst relative error of the round trip",
    ];
    Ok(format!(
        "## Black's formula\n\nOn 100,000 calls and one thread. QuantLib's figures include a Python call for each option, which is most of\n\
         the time of a price.\n\n{}",
        markdown::table(&header, &[ours, rival, quantlib])
    ))
}
