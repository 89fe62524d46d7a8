use crate::read::Table;
use crate::{Calibration, Error};

pub(super) fn calibrate(request: &Table<'_>) -> Result<Calibration, Error> {
    Err(request.refuse("type", "is not available"))
}
