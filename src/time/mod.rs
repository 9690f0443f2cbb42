//! Advancing in time. A scheme sees the whole state as one vector, and asks `Stages` for each implicit solve.

mod checks;
mod control;
mod foresight;
mod limits;
mod recovery;
mod schemes;
mod simulation;
mod stages;
mod state;
mod steady;
mod tableau;
mod warnings;
mod zone;

pub(crate) use checks::{collisions, thicknesses};
pub use simulation::Simulation;
pub(crate) use state::State;

#[cfg(test)]
mod tests;
