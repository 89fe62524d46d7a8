//! Prices with their error estimates, as a user would ask for them.

#![allow(missing_docs, clippy::unwrap_used)]

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use prezzo_contracts::{Barrier, Lookback, Right, Vanilla};
use prezzo_lattice::{Binomial, Ckl, Trinomial};
use prezzo_market::Market;
use prezzo_models::{BlackScholes, Cev};

fn lattices(criterion: &mut Criterion) {
    let (market, model) = (Market::flat(100.0, 0.05).unwrap(), BlackScholes::new(0.3).unwrap());
    let cev = Cev::new(3.0, 0.5).unwrap();
    let put = Vanilla::put(100.0, 1.0).unwrap();
    let (american, monthly) = (put.clone().american(), (1..12).map(|k| f64::from(k) / 12.0));
    let bermudan = put.bermudan(monthly.collect::<Vec<_>>()).unwrap();
    let continuous = Barrier::down_and_out(Vanilla::call(100.0, 1.0).unwrap(), 90.0).unwrap();
    let daily = continuous.clone().monitored(252).unwrap();
    let lookback = Lookback::floating(Right::Put, 1.0).unwrap().monitored(252).unwrap();

    let mut time = |name: &str, price: &dyn Fn(&Market) -> Result<_, _>| {
        criterion
            .bench_function(name, |bencher| bencher.iter(|| price(black_box(&market)).unwrap()));
    };
    let (fine, coarse) = (Ckl::with_tolerance(1e-6), Ckl::with_tolerance(1e-4));
    time("ckl/252-date barrier to 1e-6", &|market| fine.price(&daily, market, &model));
    time("ckl/252-date barrier under CEV to 1e-6", &|market| fine.price(&daily, market, &cev));
    time("ckl/252-date lookback to 1e-6", &|market| fine.price_lookback(&lookback, market, &model));
    time("ckl/12-date Bermudan to 1e-6", &|market| fine.price(&bermudan, market, &model));
    time("ckl/American put to 1e-4", &|market| coarse.price(&american, market, &model));
    let (plain, refined) = (Binomial::default().steps(5000), Trinomial::with_tolerance(1e-3));
    time("binomial/American put on 5000 steps", &|market| plain.price(&american, market, &model));
    time("trinomial/American put to 1e-3", &|market| refined.price(&american, market, &model));
    time("trinomial/barrier to 1e-3", &|market| refined.price(&continuous, market, &model));
}

criterion_group!(benches, lattices);
criterion_main!(benches);
