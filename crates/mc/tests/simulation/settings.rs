//! Threads, sizes, variance reduction and progress.

use std::sync::{Arc, Mutex};

use prezzo_analytic::Analytic;
use prezzo_contracts::{Barrier, Warning};
use prezzo_mc::{Crossing, MonteCarlo, Simulation};
use prezzo_models::Cev;

use crate::{assert_finds, black_scholes, call, market};

/// From an independent PDE solution.
const KNOCK_IN: f64 = 7.550_023_1;

fn knock_in(engine: &MonteCarlo) -> Simulation {
    let option = Barrier::down_and_in(call(100.0, 1.0), 95.0).unwrap();
    engine.price(&option, &market(0.0, 0.0), &Cev::new(3.0, 0.5).unwrap()).unwrap()
}

#[test]
fn a_seed_gives_the_same_bits_on_any_number_of_threads() {
    for engine in [MonteCarlo::with_tolerance(0.3), MonteCarlo::default().paths(9000).sobol(true)] {
        let on = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| knock_in(&engine))
        };
        assert_eq!(on(1), on(3));
        assert_ne!(on(1).value(), knock_in(&engine.clone().seed(1)).value());
    }
}

#[test]
fn a_tighter_tolerance_takes_more_paths_and_more_steps() {
    let (option, model) =
        (Barrier::down_and_in(call(100.0, 1.0), 95.0).unwrap(), black_scholes(0.3));
    let [loose, tight] = [3.0, 0.06].map(|tolerance| {
        let engine = MonteCarlo::with_tolerance(tolerance).crossing(Crossing::ShiftedBarrier);
        engine.price(&option, &market(0.0, 0.0), &model).unwrap()
    });
    assert!(
        tight.error() <= 0.06 && tight.paths() > loose.paths() && tight.steps() > loose.steps()
    );
    assert_finds(
        &tight,
        Analytic::default().price(&option, &market(0.0, 0.0), &model).unwrap().value(),
    );
    assert!((tight.error() - 3.0 * tight.standard_error() - tight.bias()).abs() < 1e-15);
}

#[test]
fn sizes_by_hand_are_used_as_given_and_warn_only_of_a_tolerance_asked_for() {
    let price = knock_in(&MonteCarlo::default().paths(1001).steps(7));
    assert!((price.paths(), price.steps()) == (1001, 7) && price.warnings().is_empty());
    assert_ne!(price.value(), knock_in(&MonteCarlo::default().paths(1000).steps(7)).value());
    let held = knock_in(&MonteCarlo::with_tolerance(1e-3).paths(1001).antithetic(true));
    assert!(held.paths() == 1002 && matches!(held.warnings(), [Warning::ToleranceNotMet { .. }]));
}

#[test]
fn each_kind_of_variance_reduction_lowers_the_standard_error() {
    let noise = |engine: MonteCarlo, volatility: f64| {
        let price = engine.price(&call(90.0, 4.0), &market(0.0, 0.0), &black_scholes(volatility));
        price.unwrap().standard_error()
    };
    let plain = || {
        MonteCarlo::default()
            .paths(1 << 17)
            .steps(8)
            .control_variates(false)
            .importance_sampling(false)
    };
    assert!(noise(plain().antithetic(true), 0.1) < 0.8 * noise(plain(), 0.1));
    assert!(noise(plain().control_variates(true), 0.1) < 0.3 * noise(plain(), 0.1));
    assert!(noise(plain().sobol(true), 0.1) < 0.1 * noise(plain(), 0.1));
    assert!(noise(plain().importance_sampling(true), 1.0) < 0.2 * noise(plain(), 1.0));
}

#[test]
fn sobol_paths_find_a_barrier_price() {
    let engine = MonteCarlo::default().paths(1 << 15).steps(100).sobol(true);
    assert_finds(&knock_in(&engine), KNOCK_IN);
    assert_finds(&knock_in(&engine.antithetic(true)), KNOCK_IN);
}

#[test]
fn progress_rises_to_the_last_path() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&seen);
    let engine = MonteCarlo::default().paths(200_000).steps(100);
    knock_in(&engine.on_progress(move |done| log.lock().unwrap().push((done.paths, done.target))));
    let seen = seen.lock().unwrap();
    assert!(seen.len() > 1 && seen.is_sorted() && seen.last() == Some(&(200_000, 200_000)));
}
