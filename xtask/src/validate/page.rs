//! A page of the report: its text, its plots, and whatever in it is out of tolerance.

use anyhow::{Context, Result};
use prezzo::Options;
use rayon::prelude::*;
use serde_json::Value;
use xtask::{amended, fault, number, numbers, reach, run_case};

use super::plot::Plot;
use crate::markdown;

pub struct Page {
    path: &'static str,
    text: String,
    plots: Vec<(String, String)>,
    faults: Vec<String>,
}

/// The cases of `topic` whose id satisfies `wanted`. There must be some.
pub fn select(topic: &str, wanted: impl Fn(&str) -> bool) -> Result<Vec<Value>> {
    let mut cases = xtask::cases(topic)?;
    cases.retain(|case| wanted(text(&case["id"])));
    anyhow::ensure!(!cases.is_empty(), "no case of {topic} is selected");
    Ok(cases)
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or("-")
}

/// The result of pricing `trade` with `changes`.
pub fn price(trade: &Value, changes: Value) -> Result<Value> {
    let request = amended(trade, changes);
    xtask::run("price", &request, &Options::default()).with_context(|| request.to_string())
}

/// One digit, and nothing below what rounding decides.
pub fn estimate(result: &Value) -> String {
    match result["error_estimate"].as_f64() {
        Some(error) if error < 1e-9 => "<1e-9".into(),
        Some(error) => format!("{error:.0e}"),
        None => "-".into(),
    }
}

/// A price with its estimate.
pub fn bounded(result: &Value, decimals: usize) -> String {
    format!("{:.decimals$} ± {}", number(&result["price"]), estimate(result))
}

impl Page {
    pub fn new(path: &'static str) -> Self {
        let text =
            "<!-- Written by `cargo xtask validate`. Edit its source in xtask/src/validate. -->\n"
                .into();
        Self { path, text, plots: Vec::new(), faults: Vec::new() }
    }

    pub fn say(&mut self, paragraphs: &str) {
        self.text += &format!("\n{}\n", paragraphs.trim_end());
    }

    pub fn table(&mut self, header: &[&str], rows: &[Vec<String>]) {
        self.say(&markdown::table(header, rows));
    }

    pub fn plot(&mut self, name: &str, plot: &Plot) -> Result<()> {
        self.say(&format!("![{}]({name}.svg)", plot.title()));
        self.plots.push((format!("validation/{name}.svg"), plot.svg()?));
        Ok(())
    }

    /// Records `what` as a fault unless it `holds`.
    pub fn require(&mut self, holds: bool, what: impl std::fmt::Display) {
        if !holds {
            self.faults.push(format!("{}: out of tolerance: {what}", self.path));
        }
    }

    /// Requires that the estimate of `result` covers its distance from the case's price.
    pub fn require_covers(&mut self, result: &Value, case: &Value) {
        let gap = (number(&result["price"]) - number(&case["expect"]["price"][0])).abs();
        self.require(
            gap <= reach(result) + number(&case["reference_error"]),
            format!("{} by {}", case["id"], result["method"]),
        );
    }

    /// Runs `cases`, requiring each to pass.
    pub fn run(&mut self, cases: &[Value]) -> Result<Vec<Value>> {
        let results: Vec<_> = cases.par_iter().map(run_case).collect();
        for (case, result) in cases.iter().zip(&results) {
            let fault = fault(case, result);
            self.require(fault.is_none(), format!("{}: {}", case["id"], fault.unwrap_or_default()));
        }
        Ok(results.into_iter().collect::<Result<_, _>>()?)
    }

    /// A row for each case's price. The difference is from the printed figure if there is one.
    pub fn prices(
        &mut self,
        what: &str,
        cases: &[Value],
        label: impl Fn(&Value) -> String,
    ) -> Result<()> {
        let row = |(case, result): (&Value, &Value)| {
            let (ours, independent) =
                (number(&result["price"]), number(&case["expect"]["price"][0]));
            let difference = ours - text(&case["published"]).parse().unwrap_or(independent);
            let figures = [
                format!("{independent:.7}"),
                format!("{ours:.7}"),
                format!("{difference:+.7}"),
                estimate(result),
            ];
            [
                label(&case["request"]),
                text(&result["method"]).into(),
                text(&case["published"]).into(),
            ]
            .into_iter()
            .chain(figures)
            .collect()
        };
        let rows: Vec<Vec<String>> = cases.iter().zip(&self.run(cases)?).map(row).collect();
        self.table(
            &[what, "method", "published", "independent", "prezzo", "difference", "estimate"],
            &rows,
        );
        Ok(())
    }

    /// A row for every figure that the cases expect, which are the published ones.
    pub fn figures(
        &mut self,
        cases: &[Value],
        decimals: usize,
        label: impl Fn(&Value) -> String,
    ) -> Result<()> {
        let mut rows = Vec::new();
        for (case, result) in cases.iter().zip(&self.run(cases)?) {
            for (name, expected) in case["expect"].as_object().into_iter().flatten() {
                for (index, (published, ours)) in
                    numbers(&expected[0]).into_iter().zip(numbers(&result[name])).enumerate()
                {
                    let figure = if expected[0].is_array() {
                        format!("{name} {}", index + 1)
                    } else {
                        name.clone()
                    };
                    let own_estimate =
                        estimate(if name == "price" { result } else { &Value::Null });
                    let values = [
                        format!("{published}"),
                        format!("{ours:.decimals$}"),
                        format!("{:+.decimals$}", ours - published),
                    ];
                    rows.push(
                        [label(case), figure]
                            .into_iter()
                            .chain(values)
                            .chain([own_estimate, expected[1].to_string()])
                            .collect(),
                    );
                }
            }
        }
        self.table(
            &["case", "figure", "published", "prezzo", "difference", "estimate", "allowed"],
            &rows,
        );
        Ok(())
    }

    /// The files, by their paths under docs/, and the faults.
    pub fn finish(mut self) -> (Vec<(String, String)>, Vec<String>) {
        self.plots.push((format!("{}.md", self.path), self.text));
        (self.plots, self.faults)
    }
}
