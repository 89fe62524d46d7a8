//! The races at equal accuracy.

use anyhow::{Result, ensure};
use serde_json::{Value, json};
use xtask::{amended, number, reach};

use super::command::Prezzo;
use super::duration;
use super::peer::Peer;
use super::trades::{self, Maker};
use crate::markdown;

/// QuantLib observes a swap's last coupon a day or so apart from the ISDA Standard Model.
const CDS_AGREEMENT: f64 = 1e-5;

/// The error of the peer's finest American scheme, which is the true price there.
const REFERENCE_ERROR: f64 = 1e-7;

struct Race {
    name: &'static str,
    title: &'static str,
    make: Maker,
    settings: Value,
    /// How many trades prezzo prices, and how many of them the peer does.
    counts: (usize, usize),
    target: f64,
}

fn races() -> [Race; 8] {
    let race = |name, title, make, settings, counts, target| Race {
        name,
        title,
        make,
        settings,
        counts,
        target,
    };
    let by =
        |method: &str, tolerance: f64| json!({"method": {"type": method}, "tolerance": tolerance});
    let tree = json!({"method": {"type": "binomial", "steps": 5000}});
    [
        race(
            "american-auto",
            "American put to 1e-5, `auto`",
            trades::american_put,
            by("auto", 1e-5),
            (5000, 500),
            5.0,
        ),
        race(
            "american-grid",
            "American put to 1e-4, `finite-difference`",
            trades::american_put,
            by("finite-difference", 1e-4),
            (300, 5),
            500.0,
        ),
        race(
            "barrier-grid",
            "Down-and-in call to 1e-5, `finite-difference`",
            trades::down_and_in_call,
            by("finite-difference", 1e-5),
            (500, 5),
            1000.0,
        ),
        race(
            "american-tree",
            "American put, CRR, 5,000 steps",
            trades::american_put,
            tree,
            (300, 20),
            50.0,
        ),
        race(
            "bridge",
            "Bridge Monte Carlo, 100,000 × 1,000",
            trades::down_and_in_call,
            bridge(100_000),
            (4, 1),
            75.0,
        ),
        race(
            "basket",
            "American two-asset basket to 1e-3",
            trades::american_basket,
            by("auto", 1e-3),
            (30, 3),
            50.0,
        ),
        race(
            "cds",
            "Five-quote ISDA bootstrap and a CDS price",
            trades::cds,
            json!({}),
            (10_000, 1000),
            20.0,
        ),
        race(
            "discrete-barrier",
            "252-date barrier to 1e-6",
            trades::daily_barrier,
            by("auto", 1e-6),
            (1000, 50),
            8.0,
        ),
    ]
}

/// Plain paths of 1,000 steps, as the peer runs them.
pub fn bridge(paths: usize) -> Value {
    json!({"method": {"type": "monte-carlo", "paths": paths, "steps": 1000, "seed": 1, "control_variates": false}})
}

pub fn section(prezzo: &Prezzo, peer: &Peer, only: &str) -> Result<String> {
    let rows = races()
        .iter()
        .filter(|race| race.name.contains(only))
        .map(|race| race.run(prezzo, peer))
        .collect::<Result<Vec<_>>>()?;
    if rows.is_empty() {
        return Ok(String::new());
    }
    let header = [
        "workload",
        "trades, ours and the peer's",
        "peer",
        "its time",
        "its error",
        "our time",
        "our error",
        "ratio",
        "target",
    ];
    Ok(format!(
        "## Against QuantLib at equal accuracy\n\n{}\n\
         - One thread each. Times are a trade, and errors are the largest over the trades. The trades are distinct:\n  \
           spot and strike 95 to 105, volatility 18% to 42%, 5 to 18 months.\n\
         - Our time is the whole command, the least of five runs: start-up, parsing, the error estimate and output.\n\
         - The peer's time is its engine alone, on the first of our trades. Its grid is the quickest that meets the\n  \
           tolerance on all of them, from ladders in steps of √2 at several ratios of steps to nodes. A ladder ends\n  \
           at 3 s a trade; a ratio marked `>` is against a peer that had not met the tolerance by then.\n\
         - True prices are QuantLib's closed form or its finest American scheme, and a finer quadrature for the\n  \
           252-date barrier. For the basket they are our finite differences at a tenth of the tolerance. For the CDS\n  \
           the error is the gap between the two libraries, on a notional of 1.\n\
         - The down-and-in call spends about a third of its time, by `perf`, in tridiagonal sweeps and an eighth in\n  \
           placing nodes. It runs at least three grids to get its estimate, and ends far inside the tolerance.\n\
         - The 252-date barrier spends about 60% of its time in the banded product, whose distance from\n  \
           the processor's limit is given [below](#the-hot-kernels). It runs two lattices to get its estimate, where the\n  \
           peer runs one, on the fewest nodes that were found to be enough.\n",
        markdown::table(&header, &rows)
    ))
}

impl Race {
    fn run(&self, prezzo: &Prezzo, peer: &Peer) -> Result<Vec<String>> {
        eprintln!("racing: {}", self.title);
        let book = trades::book(self.make, self.counts.0, &self.settings);
        let tolerance = self.settings["tolerance"].as_f64();
        let mut own_truths = Vec::new();
        for trade in book.iter().filter(|_| self.name == "basket") {
            let finer =
                amended(trade, json!({"method": {"type": "finite-difference"}, "tolerance": 1e-4}));
            own_truths.push(crate::requests::price(&finer)?.price());
        }
        let workload = json!({"name": self.name, "trades": book, "sample": self.counts.1, "tolerance": tolerance.unwrap_or(0.0), "truths": own_truths});
        let (theirs, ours) = (peer.race(&workload)?, prezzo.time(&book)?);
        let mut largest: f64 = 0.0;
        for (result, truth) in ours.results.iter().zip(xtask::numbers(&theirs["truths"])) {
            let error = (number(&result["price"]) - truth).abs();
            let allowed = if self.name == "cds" {
                CDS_AGREEMENT
            } else {
                tolerance.unwrap_or(reach(result)) + REFERENCE_ERROR
            };
            ensure!(
                error <= allowed && result["warnings"].is_null(),
                "{}: {result} against {truth}",
                self.title
            );
            largest = largest.max(error);
        }
        let ratio = number(&theirs["seconds"]) / ours.seconds;
        let peer_fell_short =
            tolerance.is_some_and(|tolerance| number(&theirs["error"]) > tolerance);
        let decimals = usize::from(ratio < 100.0);
        Ok(vec![
            self.title.into(),
            format!("{}, {}", self.counts.0, self.counts.1),
            theirs["engine"].as_str().unwrap_or_default().into(),
            duration(number(&theirs["seconds"])),
            if self.name == "cds" {
                "-".into()
            } else {
                format!("{:.1e}", number(&theirs["error"]))
            },
            duration(ours.seconds),
            format!("{largest:.1e}"),
            format!("{}{ratio:.decimals$}×", if peer_fell_short { ">" } else { "" }),
            format!("{}×{}", self.target, if ratio < self.target { ", **missed**" } else { "" }),
        ])
    }
}
