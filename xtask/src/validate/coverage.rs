//! The pages that range over every kind of trade: the audit's slice, and the table of methods.

use anyhow::Result;
use prezzo::Method;
use rayon::prelude::*;

use super::page::Page;
use crate::audit::{self, Tally};
use crate::catalogue::{self, Kind, SINGLE_ASSET_CONTRACTS, SINGLE_ASSET_MODELS};

const TRADES: u32 = 100;
const SEED: u64 = 1_000_000;

pub fn audit(page: &mut Page) -> Result<()> {
    page.say(&format!(
        "# Coverage of the error estimates\n\nA slice of the audit: `cargo xtask audit --trades {TRADES} --seed {SEED} --tightest 1e-5`.\n\
         [Error estimates](../error-estimates.md) explains the columns and gives the full run."
    ));
    let tallies = audit::tallies(&audit::Arguments {
        trades: TRADES,
        seed: SEED,
        tightest: Some(1e-5),
        ..Default::default()
    })?;
    tallies.iter().for_each(|tally| page.require(tally.passes(), tally.row().join(" ")));
    // The other columns turn on gaps near rounding, which differ between processors.
    const COLUMNS: [usize; 5] = [0, 1, 3, 4, 5];
    let row = |tally: &Tally| COLUMNS.map(|column| tally.row()[column].clone()).to_vec();
    page.table(
        &COLUMNS.map(|column| audit::HEADER[column]),
        &tallies.iter().map(row).collect::<Vec<_>>(),
    );
    Ok(())
}

fn letter(method: Method) -> char {
    match method {
        Method::FiniteDifference => 'D',
        Method::FiniteElement => 'E',
        other => other.name().chars().next().unwrap_or_default().to_ascii_uppercase(),
    }
}

pub fn support(page: &mut Page) -> Result<()> {
    let kinds: Vec<(Kind, Vec<Method>, Option<Method>)> = catalogue::kinds()
        .into_par_iter()
        .map(|kind| (kind, kind.methods(), kind.automatic_method()))
        .collect();
    let cell = |(_, methods, automatic): &(Kind, Vec<Method>, Option<Method>)| {
        let mark = |method: &Method| {
            if Some(*method) == *automatic {
                format!("**{}**", letter(*method))
            } else {
                letter(*method).into()
            }
        };
        if methods.is_empty() {
            "-".into()
        } else {
            methods.iter().map(mark).collect::<Vec<_>>().join(" ")
        }
    };
    let key: Vec<String> = Method::ALL
        .iter()
        .filter(|method| !method.is_approximation())
        .map(|&m| format!("{} `{m}`", letter(m)))
        .collect();
    page.say(&format!(
        "# Which method prices what\n\nFound by asking every method for a plain trade of each kind. Bold marks the choice of `auto`.\n\n{}.\n\n\
         A rate curve, cash dividends or a piecewise volatility can rule a method out. It then refuses by name and\n\
         lists those that would work, and `auto` moves on to the next.",
        key.join(", ")
    ));
    page.say("## One asset");
    let row = |model: &&str| {
        let own = kinds.iter().filter(|(kind, ..)| {
            kind.model == *model && SINGLE_ASSET_CONTRACTS.contains(&kind.contract)
        });
        [format!("`{model}`")].into_iter().chain(own.map(cell)).collect()
    };
    page.table(
        &[&["model"][..], &SINGLE_ASSET_CONTRACTS].concat(),
        &SINGLE_ASSET_MODELS.iter().map(row).collect::<Vec<_>>(),
    );
    page.say("## Baskets and short rates\n\nLarger European baskets, and those with other diffusions, are simulated.");
    let others = kinds.iter().filter(|(kind, ..)| !SINGLE_ASSET_CONTRACTS.contains(&kind.contract));
    page.table(
        &["trade", "methods"],
        &others.map(|entry| vec![entry.0.name(), cell(entry)]).collect::<Vec<_>>(),
    );
    page.say(
        "## The rest\n\n[Bonds](methods/bonds.md) and [CDS](methods/credit.md) are `analytic`, and CVA is `analytic` or `monte-carlo`.\n\
         The three [approximations](methods/expansions.md) run only when named.",
    );
    Ok(())
}
