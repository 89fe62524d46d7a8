//! The time of a path-step, with the bias estimate where there is one.

#![allow(missing_docs, clippy::unwrap_used, reason = "a benchmark has no API and fixed input")]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use prezzo_contracts::{Barrier, Vanilla};
use prezzo_market::Market;
use prezzo_mc::{Dynamics, MonteCarlo};
use prezzo_models::{BlackScholes, Cev};

const PATHS: usize = 100_000;
const STEPS: usize = 1_000;

fn bridge(criterion: &mut Criterion) {
    let option = Barrier::down_and_in(Vanilla::call(100.0, 1.0).unwrap(), 95.0).unwrap();
    let market = Market::flat(100.0, 0.0).unwrap();
    let (lognormal, cev) = (BlackScholes::new(0.3).unwrap(), Cev::new(3.0, 0.5).unwrap());
    let engine = MonteCarlo::default().paths(PATHS).steps(STEPS);
    let mut group = criterion.benchmark_group("bridge");
    group.sample_size(10).throughput(Throughput::Elements((PATHS * STEPS) as u64));
    for threads in [1, 2] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        for (name, model) in
            [("black-scholes", Dynamics::Diffusion(&lognormal)), ("cev", Dynamics::Diffusion(&cev))]
        {
            group.bench_function(format!("{name}/{threads} threads"), |bencher| {
                bencher.iter(|| pool.install(|| engine.price_under(&option, &market, model)));
            });
        }
    }
    group.finish();
}

criterion_group!(benches, bridge);
criterion_main!(benches);
