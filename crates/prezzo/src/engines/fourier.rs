use super::{Job, Priced};
use crate::{Error, Method};

pub(super) fn price(method: Method, job: &Job<'_>) -> Result<Priced, Error> {
    Err(job.unsupported(method))
}
