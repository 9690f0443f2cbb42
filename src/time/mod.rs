//! Advancing in time. A scheme sees the whole state as one vector, and asks for implicit solves.
//! The controller weighs each step's error, and chooses the next.

mod bounds;
mod controller;
mod courant;
mod crossing;
mod equilibrium;
mod goals;
mod initial;
mod limits;
mod long_steps;
mod opening;
mod origin;
mod pressure;
mod reconnection;
mod regridding;
mod schemes;
mod settling;
mod signals;
mod simulation;
mod smoothing;
mod speeds;
mod stages;
mod state;
mod steady;
mod step;
mod step_count;
mod step_error;
mod tableau;
mod zone;

pub use simulation::Simulation;
pub(crate) use {
    controller::{Controller, Rejection},
    limits::Limits,
    long_steps::{LongSteps, Trial},
    schemes::{Past, TimeLevel},
    smoothing::Envelopes,
    speeds::Speeds,
    state::State,
    step_error::Size,
};

#[cfg(test)]
mod tests;
