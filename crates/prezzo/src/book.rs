//! Many requests at once, in parallel on the current rayon pool.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rayon::prelude::*;

use crate::{Calibration, Error, Options, Outcome, Pricing, Request, calibrate, price_with};

/// Prices every request. Results come in the order of the requests, and a failure loses no other.
pub fn price_book(requests: &[Request], options: &Options) -> Vec<Outcome<Pricing>> {
    run(requests, |request| price_with(request, options))
}

/// Runs every calibration, as [`price_book`] does.
pub fn calibrate_book(requests: &[Request]) -> Vec<Outcome<Calibration>> {
    run(requests, calibrate)
}

fn run<T: Send>(
    requests: &[Request],
    one: impl Fn(&Request) -> Result<T, Error> + Sync,
) -> Vec<Outcome<T>> {
    requests
        .par_iter()
        .map(|request| Outcome { id: request.id().clone(), result: one(request) })
        .collect()
}

/// No input should cause a panic. If a bug does, it costs one request and not the book.
pub(crate) fn isolated<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        Err(Error::Failed("internal error: this request met a bug in prezzo".into()))
    })
}
