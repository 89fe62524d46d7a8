//! `cargo xtask validate`: recomputes docs/validation/ and the table of methods.

mod convergence;
mod coverage;
mod credit;
mod greeks;
mod jumps;
mod lattices;
mod local_volatility;
mod page;
mod plot;
mod staleness;

use std::fs;

use anyhow::{Result, ensure};
use rayon::prelude::*;

use self::page::Page;

#[derive(clap::Args)]
pub struct Arguments {
    /// Write nothing, and fail if the committed report is stale
    #[arg(long)]
    check: bool,
    /// Only the page with this file name, such as credit
    #[arg(long)]
    only: Option<String>,
}

type Writer = fn(&mut Page) -> Result<()>;

/// Each page's path under docs/, and what writes it.
const PAGES: [(&str, Writer); 8] = [
    ("validation/coverage", coverage::audit),
    ("validation/lattices", lattices::write),
    ("validation/convergence", convergence::write),
    ("validation/local-volatility", local_volatility::write),
    ("validation/jumps", jumps::write),
    ("validation/greeks", greeks::write),
    ("validation/credit", credit::write),
    ("support", coverage::support),
];

pub fn run(arguments: &Arguments) -> Result<()> {
    let is_wanted =
        |(path, _): &&(&str, Writer)| arguments.only.iter().all(|only| path.ends_with(only));
    let pages = PAGES.par_iter().filter(is_wanted).map(|(path, write)| {
        let mut page = Page::new(path);
        write(&mut page).map(|()| page).map_err(|error| error.context(*path))
    });
    let mut faults = Vec::new();
    for page in pages.collect::<Result<Vec<Page>>>()? {
        let (files, own_faults) = page.finish();
        faults.extend(own_faults);
        for (name, text) in files {
            let path = crate::root().join("docs").join(&name);
            if !arguments.check {
                fs::write(path, text)?;
            } else if let Some(difference) =
                staleness::difference(&fs::read_to_string(path).unwrap_or_default(), &text)
            {
                faults.push(format!(
                    "docs/{name} is stale ({difference}); run `cargo xtask validate`"
                ));
            }
        }
    }
    ensure!(faults.is_empty(), "\n{}", faults.join("\n"));
    println!("every figure is within its tolerance");
    Ok(())
}
