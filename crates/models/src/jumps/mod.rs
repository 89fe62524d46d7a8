//! Lévy models: diffusions with compound Poisson jumps, and pure jump processes.

mod compound;
mod pure;
mod sizes;

pub use compound::{JumpDiffusion, Kou, Merton};
pub use pure::{Nig, VarianceGamma};
pub use sizes::{DoubleExponentialJumps, JumpLaw, JumpSize, NormalJumps};
