//! Monte Carlo.

#![allow(clippy::needless_range_loop, reason = "a kernel reads many arrays at one lane")]
#![allow(dead_code)]

mod default_time;
mod engine;
mod error;
mod estimator;
mod grid;
mod random;
mod simulation;

pub use engine::{
    Crossing, MAX_PATH_STEPS, MAX_PATHS, MAX_SOBOL_PATHS, MAX_STEPS, MonteCarlo, Progress,
};
pub use error::Error;
pub use simulation::Simulation;
