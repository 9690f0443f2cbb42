//! Advancing in time. A scheme sees the whole state as one vector, and asks for implicit solves.
//! The controller weighs each step's error, and chooses the next.

mod bounds;
mod carrier;
mod controller;
mod courant;
mod equilibrium;
mod goals;
mod initial;
mod limits;
mod opening;
mod origin;
mod pressure;
mod reconnection;
mod regridding;
mod schemes;
mod settling;
mod signals;
mod simulation;
mod speeds;
mod stages;
mod state;
mod steady;
mod step;
mod step_count;
mod step_error;
mod tableau;
mod zone;

pub use carrier::Carrier;
pub use simulation::Simulation;
pub(crate) use {
    controller::{Controller, Rejection},
    limits::Limits,
    schemes::{Past, TimeLevel},
    speeds::Speeds,
    state::State,
    step_error::Size,
};

#[cfg(test)]
mod tests;
