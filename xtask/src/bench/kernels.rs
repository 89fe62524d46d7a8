//! The hot kernels, beside what the processor could do at best.

use std::hint::black_box;

use anyhow::Result;
use prezzo::core_math::simd::{self, Level, dispatch};
use serde_json::json;
use xtask::amended;

use super::command::Prezzo;
use super::race::bridge;
use super::{least_time, trades};
use crate::draw::Draw;
use crate::markdown;

/// The nanoseconds a multiply–add when `N` chains of them run side by side.
fn multiply_add<const N: usize>() -> f64 {
    const ROUNDS: usize = 2_000_000;
    let seconds = least_time(|| {
        let (mut chains, factor) = (black_box([0.5; N]), black_box(0.999));
        dispatch!(Level::new(), simd => {
            let mut local = chains;
            for _ in 0..ROUNDS {
                local.iter_mut().for_each(|x| *x = simd::mul_add(simd, *x, factor, factor));
            }
            chains = local;
        });
        black_box(chains);
    });
    1e9 * seconds / (ROUNDS * N) as f64
}

pub fn section(prezzo: &Prezzo) -> Result<String> {
    let (latency, throughput) = (multiply_add::<1>(), multiply_add::<64>());
    let fixed = json!({"instrument": {"expiry": 1, "strike": 100}, "market": {"spot": 100}, "model": {"volatility": 0.3}});
    let put = amended(&trades::american_put(&mut Draw::new(1)), fixed);
    let grid = json!({"method": {"type": "finite-difference", "nodes": 4000, "steps": 10_000}});
    let barrier = |terms| {
        amended(
            &put,
            json!({"instrument": amended(&terms, json!({"type": "barrier", "exercise": null}))}),
        )
    };

    // Each of a tree's 16 stages keeps the nodes within 7.8 deviations of its end, two steps apart.
    let tree_nodes: f64 =
        (1..=16).map(|stage| 6250.0 * 7.8 * (6250.0 * f64::from(stage)).sqrt()).sum();
    // A corridor holds the same nodes on every date, and each meets those within about 7.5 deviations of a step.
    let corridor =
        barrier(json!({"knock": "out", "lower": 90, "upper": 110, "monitoring": 10_000}));
    let band = 2.0 * 7.5 * 0.003 * 1600.0 / (110f64 / 90.0).ln() + 16.0;

    let basket = json!({"instrument": {"exercise": "european"}, "method": {"type": "finite-element", "nodes": 200, "steps": 400}});
    // Three coarser levels, each 1.5 times so in three directions, give the estimate.
    let basket_work =
        200.0 * 200.0 * 400.0 * (0..4).map(|level| 1.5f64.powi(-3 * level)).sum::<f64>();

    let vector =
        |operations: f64| (operations * throughput, format!("{operations} vector operations"));
    let chain = (2.0 * latency, "2 dependent multiply–adds".to_owned());
    let kernels = [
        (
            "binomial American, a node",
            amended(&put, json!({"method": {"type": "binomial", "steps": 100_000}})),
            tree_nodes,
            vector(4.0),
        ),
        (
            "CKL, an entry of the band",
            amended(&corridor, json!({"method": {"type": "ckl", "nodes": 1600}})),
            1.6e7 * band,
            vector(1.0),
        ),
        (
            "European by differences, a node-step",
            amended(&amended(&put, grid.clone()), json!({"instrument": {"exercise": "european"}})),
            4e7,
            chain.clone(),
        ),
        (
            "American by differences, a node-step",
            amended(&put, grid),
            4e7,
            (3.0 * latency, "3 dependent multiply–adds".to_owned()),
        ),
        (
            "two-factor elements, a node-step",
            amended(&trades::american_basket(&mut Draw::new(1)), basket),
            basket_work,
            vector(60.0),
        ),
        (
            "bridge simulation, a path-step",
            amended(&barrier(json!({"knock": "in", "lower": 90})), bridge(100_000)),
            1e8,
            vector(50.0),
        ),
    ];
    let mut rows = Vec::new();
    for (name, request, units, (best, bound)) in kernels {
        let measured = 1e9 * prezzo.time(&[request], 1)?.seconds / units;
        rows.push(vec![name.into(), format!("{measured:.3}"), format!("{best:.3}"), bound]);
    }
    Ok(format!(
        "## The hot kernels\n\nOne large trade through the command, its error estimate included, over the units of work that its sizes imply.\n\
         This processor does a multiply–add in {throughput:.3} ns when its vectors are full, and in {latency:.2} ns when each waits\n\
         for the last. The best is that time for an approximate count of the kernel's arithmetic; it leaves out loads,\n\
         stores, divisions and roots.\n\n{}",
        markdown::table(&["kernel", "ns", "at best, ns", "bound by"], &rows)
    ))
}
