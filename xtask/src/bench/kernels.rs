//! The hot kernels, beside what the processor could do at best.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;
use fearless_simd::{SimdBase, SimdFloat};
use prezzo::core_math::simd::{Level, Simd, dispatch};
use serde_json::json;
use xtask::amended;

use super::command::Prezzo;
use super::race::bridge;
use super::trades;
use crate::draw::Draw;
use crate::markdown;

/// The nanoseconds a multiply–add when `N` vectors of them run side by side, and the lanes of one.
#[inline(always)]
fn multiply_add<S: Simd, const N: usize>(simd: S) -> (f64, usize) {
    const ROUNDS: usize = 200_000;
    let factor = S::f64s::splat(simd, black_box(0.999));
    let mut least = f64::INFINITY;
    for _ in 0..2000 {
        let start = Instant::now();
        let mut chains: [S::f64s; N] = std::array::from_fn(|_| black_box(factor));
        for _ in 0..ROUNDS {
            for chain in &mut chains {
                *chain = chain.mul_add(factor, factor);
            }
        }
        for chain in chains {
            black_box(chain);
        }
        least = least.min(start.elapsed().as_secs_f64());
    }
    (1e9 * least / (ROUNDS * N) as f64, <S::f64s as SimdBase<S>>::LEN)
}

pub fn section(prezzo: &Prezzo) -> Result<String> {
    let (latency, _) = dispatch!(Level::new(), simd => multiply_add::<_, 1>(simd));
    let (per_vector, lanes) = dispatch!(Level::new(), simd => multiply_add::<_, 12>(simd));
    let throughput = per_vector / lanes as f64;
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
    // The nodes span the corridor and a step's reach, 7.3 deviations, on each side. Those within the
    // corridor each meet those within reach.
    let corridor =
        barrier(json!({"knock": "out", "lower": 90, "upper": 110, "monitoring": 10_000}));
    let (width, reach) = ((110f64 / 90.0).ln(), 2.0 * 7.3 * 0.003);
    let density = 1600.0 / (width + reach);
    let entries = 10_000.0 * (density * width) * (density * reach + 16.0);

    let basket = json!({"instrument": {"exercise": "european"}, "method": {"type": "finite-element", "nodes": 200, "steps": 400}});
    // Three coarser levels, each 1.5 times so in three directions, give the estimate.
    let basket_work =
        200.0 * 200.0 * 400.0 * (0..4).map(|level| 1.5f64.powi(-3 * level)).sum::<f64>();

    let vector =
        |operations: f64| (operations * throughput, format!("arithmetic: {operations} a lane"));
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
            entries,
            vector(1.0),
        ),
        (
            "European by differences, a node-step",
            amended(&amended(&put, grid.clone()), json!({"instrument": {"exercise": "european"}})),
            4e7,
            (latency, "1 dependent multiply–add".to_owned()),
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
        let measured = 1e9 * prezzo.time(&[request])?.seconds / units;
        rows.push(vec![name.into(), format!("{measured:.3}"), format!("{best:.3}"), bound]);
    }
    Ok(format!(
        "## The hot kernels\n\nOne large trade through the command, its error estimate included, over the units of work that its sizes imply.\n\
         This processor does a multiply–add in {throughput:.3} ns when its vectors are full, and in {latency:.2} ns when each waits\n\
         for the last. The best is that time for an approximate count of the kernel's arithmetic; it leaves out loads,\n\
         stores, divisions and roots. Of a bridge path-step, the normal draws and the crossing probability take about a\n\
         third each.\n\n{}",
        markdown::table(&["kernel", "ns", "at best, ns", "bound by"], &rows)
    ))
}
