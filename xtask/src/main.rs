//! The project's own tasks, run as `cargo xtask`.

mod audit;
mod catalogue;
mod draw;
mod markdown;
mod requests;

use clap::Parser;

#[derive(Parser)]
enum Task {
    /// Test the error estimates on seeded random trades
    Audit(audit::Arguments),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Audit(arguments) => audit::run(&arguments),
    }
}
