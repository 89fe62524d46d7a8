//! How often the intervals hold the truth, over many seeds.

use prezzo_analytic::Analytic;
use prezzo_contracts::{Barrier, Claim, Digital};
use prezzo_market::HazardCurve;
use prezzo_mc::{MonteCarlo, Simulation};
use prezzo_models::{Cev, Kou, Merton};

use crate::{black_scholes, call, market, put};

const SEEDS: u64 = 400;

/// 0.27% of the seeds should miss. More than this many do with a probability of one in 1,000.
const MOST_MISSES: usize = 5;

fn runs(engine: &MonteCarlo, run: impl Fn(MonteCarlo) -> Simulation) -> Vec<Simulation> {
    (0..SEEDS).map(|seed| run(engine.clone().seed(seed))).collect()
}

fn misses(runs: &[Simulation], truth: f64) -> usize {
    runs.iter().filter(|price| !price.estimate().covers(truth)).count()
}

/// The runs under Black–Scholes, and the truth.
fn lognormal(engine: &MonteCarlo, claim: &dyn Claim, volatility: f64) -> (Vec<Simulation>, f64) {
    let (market, model) = (market(0.03, 0.01), black_scholes(volatility));
    let truth = Analytic::default().price(claim, &market, &model).unwrap().value();
    (runs(engine, |engine| engine.price(claim, &market, &model).unwrap()), truth)
}

#[test]
fn intervals_are_neither_too_narrow_nor_too_wide_under_any_variance_reduction() {
    let option = Barrier::down_and_out(call(100.0, 1.0), 90.0).unwrap();
    let engine = MonteCarlo::default().paths(8192);
    let plain = engine.clone().control_variates(false);
    for engine in [plain.clone().antithetic(true), plain, engine] {
        let (runs, truth) = lognormal(&engine, &option, 0.2);
        let holds = |price: &&Simulation| price.confidence_interval(0.8).unwrap().contains(&truth);
        let inside = runs.iter().filter(holds).count();
        assert!((296..=356).contains(&inside), "{inside} of {SEEDS} for {engine:?}");
        assert!(misses(&runs, truth) <= MOST_MISSES);
    }
}

#[test]
fn scrambles_give_an_honest_error() {
    let engine = MonteCarlo::default().paths(4096).sobol(true);
    let (runs, truth) = lognormal(&engine, &Digital::put(95.0, 1.0).unwrap(), 0.3);
    assert!(misses(&runs, truth) <= MOST_MISSES);
}

#[test]
fn rare_payoffs_are_covered_when_few_paths_pay_or_none() {
    let engine = MonteCarlo::default().paths(2000);
    let knock_in = Barrier::down_and_in(put(150.0, 1.0), 52.0).unwrap();
    let claims: [&dyn Claim; 4] =
        [&Digital::call(165.0, 1.0).unwrap(), &call(185.0, 1.0), &put(53.0, 1.0), &knock_in];
    let mut blanks = 0;
    for claim in claims {
        let (runs, truth) = lognormal(&engine, claim, 0.2);
        assert!(misses(&runs, truth) <= MOST_MISSES, "{:?}", claim.terms());
        blanks += runs.iter().filter(|price| price.value() == 0.0).count();
    }
    assert!(blanks > 50, "the test must reach samples in which nothing pays");
}

#[test]
fn a_rare_crash_and_a_rare_default_are_covered() {
    let engine = MonteCarlo::default().paths(2000);
    let (option, model) = (put(100.0, 0.01), Merton::new(0.05, 0.1, -0.9, 0.45).unwrap());
    let truth = Analytic::default().price_jumps(&option, &market(0.0, 0.0), &model).unwrap();
    let crashes =
        runs(&engine, |engine| engine.price_jumps(&option, &market(0.0, 0.0), &model).unwrap());
    assert!(misses(&crashes, truth.value()) <= MOST_MISSES);

    let curve = HazardCurve::new(&[1.0, 2.0], &[0.0005, 0.001]).unwrap();
    let defaults = runs(&engine, |engine| {
        engine.mean_at_default(1.0, |xi| curve.default_time(xi), |t| f64::from(t < 2.0)).unwrap()
    });
    assert!(misses(&defaults, 1.0 - curve.survival(2.0)) <= MOST_MISSES);
}

#[test]
fn heavy_tails_are_covered() {
    let engine = MonteCarlo::default().paths(4096);
    let option = Barrier::down_and_out(call(100.0, 10.0), 60.0).unwrap();
    let (tilted, truth) = lognormal(&engine, &option, 0.9);
    assert!(misses(&tilted, truth) <= MOST_MISSES);
    assert!(tilted.iter().all(|price| price.error() < 0.1 * truth));

    // The spot has no variance, yet a call struck at zero is worth it.
    let model = Kou::new(0.2, 0.5, 0.5, 1.5, 4.0).unwrap();
    let option = call(1e-9, 1.0);
    let wild =
        runs(&engine, |engine| engine.price_jumps(&option, &market(0.0, 0.0), &model).unwrap());
    assert!(misses(&wild, 100.0) <= MOST_MISSES);
}

#[test]
fn a_tail_that_no_path_reaches_shows_in_the_bias() {
    let price =
        MonteCarlo::default().price(&call(100.0, 1.0), &market(0.0, 0.0), &black_scholes(50.0));
    assert!(price.unwrap().estimate().covers(100.0));
}

#[test]
fn the_bias_estimate_covers_a_bias_far_above_the_noise() {
    // From an independent PDE solution.
    let truth = 7.550_023_1;
    let option = Barrier::down_and_in(call(100.0, 1.0), 95.0).unwrap();
    for steps in [1, 2] {
        let engine = MonteCarlo::default().paths(1_000_000).steps(steps);
        let price = engine.price(&option, &market(0.0, 0.0), &Cev::new(3.0, 0.5).unwrap()).unwrap();
        let error = (price.value() - truth).abs();
        assert!(error > 4.0 * price.standard_error(), "{price} at {steps}");
        assert!(error <= price.error() && price.bias() < 10.0 * error, "{price} at {steps}");
    }
}
