//! Advancing in time. A scheme sees the whole state as one vector, and asks `Stages` for each implicit solve.

mod control;
mod courant;
mod foresight;
mod iteration;
mod limits;
mod mixing;
mod opening;
mod oseen;
mod outlook;
mod recovery;
mod regridding;
mod schemes;
mod simulation;
mod speeds;
mod stages;
mod start;
mod state;
mod steady;
mod steady_laws;
mod step_error;
mod tableau;
mod zone;

pub use simulation::Simulation;
pub(crate) use state::{Control, Limits, State, TimeLevel};

#[cfg(test)]
mod tests;
