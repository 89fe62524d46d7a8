//! The time to a tolerance, error estimate included.

#![allow(missing_docs, clippy::unwrap_used)]

use criterion::{Criterion, criterion_group, criterion_main};
use prezzo_contracts::{Barrier, Vanilla};
use prezzo_market::Market;
use prezzo_models::{BlackScholes, Kou, Merton};
use prezzo_pde::{FiniteDifference, FiniteElement};

fn to_tolerance(criterion: &mut Criterion) {
    let (market, model) = (Market::flat(100.0, 0.05).unwrap(), BlackScholes::new(0.3).unwrap());
    let put = Vanilla::put(100.0, 1.0).unwrap().american();
    let knock_in = Barrier::down_and_in(Vanilla::call(100.0, 1.0).unwrap(), 90.0).unwrap();
    let (kou, merton) =
        (Kou::new(0.16, 1.0, 0.4, 10.0, 5.0).unwrap(), Merton::new(0.2, 0.8, -0.1, 0.18).unwrap());
    let (differences, elements) =
        (FiniteDifference::with_tolerance(1e-4), FiniteElement::with_tolerance(1e-4));
    let finer = FiniteDifference::with_tolerance(1e-5);
    let mut time = |name: &str, price: &dyn Fn() -> Result<_, _>| {
        criterion.bench_function(name, |bencher| bencher.iter(|| price().unwrap()));
    };
    time("american put to 1e-4", &|| differences.price(&put, &market, &model));
    time("american put to 1e-4, elements", &|| elements.price(&put, &market, &model));
    time("down-and-in call to 1e-5", &|| finer.price(&knock_in, &market, &model));
    time("american kou put to 1e-4", &|| differences.price_jumps(&put, &market, &kou));
    time("american merton put to 1e-4", &|| differences.price_jumps(&put, &market, &merton));
}

criterion_group!(benches, to_tolerance);
criterion_main!(benches);
