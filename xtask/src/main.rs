//! The project's own tasks, run as `cargo xtask`.

mod audit;
mod bench;
mod catalogue;
mod draw;
mod markdown;
mod requests;
mod validate;

use std::path::Path;

use clap::Parser;

#[derive(Parser)]
enum Task {
    /// Test the error estimates on seeded random trades
    Audit(audit::Arguments),
    /// Recompute the validation report and the table of methods
    Validate(validate::Arguments),
    /// Race QuantLib, and write docs/performance.md
    Bench(bench::Arguments),
}

/// The top of the checkout.
fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Audit(arguments) => audit::run(&arguments),
        Task::Validate(arguments) => validate::run(&arguments),
        Task::Bench(arguments) => bench::run(&arguments),
    }
}
