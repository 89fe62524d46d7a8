//! `cargo xtask audit`: do the error estimates cover the true errors?

mod tally;
mod trial;

use anyhow::{Context, ensure};
use prezzo::Method;
use rayon::prelude::*;

pub use self::tally::{HEADER, Tally};
use self::trial::Trial;
use crate::catalogue::{self, Kind};
use crate::markdown;

#[derive(clap::Args, Default)]
pub struct Arguments {
    /// Trades for each method
    #[arg(long, default_value_t = 1000)]
    pub trades: u32,
    /// The first seed; trade i uses seed + i
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Only this method
    #[arg(long)]
    pub method: Option<String>,
    /// Only kinds whose name holds this text, such as "american under cev" or "barrier"
    #[arg(long)]
    pub kind: Option<String>,
    /// Leave out kinds whose name holds this text
    #[arg(long)]
    pub skip: Vec<String>,
    /// The tightest tolerance, as a share of the trade's size [default: 1e-6]
    #[arg(long)]
    pub tightest: Option<f64>,
    /// A row for each kind of trade, and every unmet tolerance and refusal
    #[arg(long)]
    pub verbose: bool,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let tallies = tallies(arguments)?;
    let rows: Vec<_> = tallies
        .iter()
        .map(|tally| [tally.row(), vec![format!("{:.2}", tally.milliseconds())]].concat())
        .collect();
    print!("{}", markdown::table(&[&HEADER[..], &["ms a trade"]].concat(), &rows));
    ensure!(tallies.iter().all(Tally::passes), "some error estimates do not hold");
    Ok(())
}

/// A tally for each method. Every miss is printed to standard error with its request.
pub fn tallies(arguments: &Arguments) -> anyhow::Result<Vec<Tally>> {
    let mut methods: Vec<Method> =
        Method::ALL.iter().copied().filter(|method| !method.is_approximation()).collect();
    if let Some(name) = &arguments.method {
        methods = vec![
            *methods
                .iter()
                .find(|method| method.name() == name)
                .context("--method is not known")?,
        ];
    }
    let is_wanted = |kind: &Kind| {
        let holds = |text: &String| kind.name().contains(text);
        arguments.kind.iter().all(holds) && !arguments.skip.iter().any(holds)
    };
    let kinds: Vec<(Kind, Vec<Method>)> = catalogue::kinds()
        .into_par_iter()
        .filter(is_wanted)
        .map(|kind| (kind, kind.methods()))
        .collect();
    let mut tallies = Vec::new();
    for method in methods {
        let is_checkable = |(_, all): &&(Kind, Vec<Method>)| {
            all.contains(&method) && !trial::referees(method, all).is_empty()
        };
        let own: Vec<&(Kind, Vec<Method>)> = kinds.iter().filter(is_checkable).collect();
        if own.is_empty() {
            continue;
        }
        let trial = |index: u32| {
            let seed = arguments.seed.wrapping_add(index.into());
            let (kind, all) = own[(seed % own.len() as u64) as usize];
            let trial = Trial::run(*kind, method, all, seed, arguments.tightest.unwrap_or(1e-6));
            trial.complaint(arguments.verbose).inspect(|complaint| eprintln!("{complaint}"));
            trial
        };
        let trials: Vec<Trial> =
            (0..arguments.trades).into_par_iter().with_max_len(1).map(trial).collect();
        for (kind, _) in own.iter().filter(|_| arguments.verbose) {
            tallies.push(Tally::of(method, Some(*kind), &trials));
        }
        tallies.push(Tally::of(method, None, &trials));
    }
    Ok(tallies)
}
