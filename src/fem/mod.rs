//! The Q2/Q1 discretisation and the one stage solve that every time scheme uses:
//!
//! α (u − u*) + (w·∇) u − ν Δu + ∇p = f and div u = 0, on the fluid of one time, with that time's wall data.
//!
//! Pressures here are divided by the density. Unknowns are numbered u and v node by node, then the pressures, then
//! the rates of the wall modes.

mod aslam;
pub mod basis;
mod bulk;
mod coefficients;
mod element;
mod extension;
mod ghost;
mod matrix;
mod nitsche;
mod penalty;
mod regions;
mod rhs;
mod solve;
mod space;
mod volume_balance;
mod walls;

pub use coefficients::Coefficients;
pub use extension::{Band, Extender};
pub use ghost::{Face, Jumps};
pub use nitsche::WallLoad;
pub use regions::Regions;
pub use solve::{Convecting, FlowSolver, Stage, layout};
pub use space::Space;
pub use volume_balance::check_data;
pub use walls::{Mode, Modes, wall_velocities};

#[cfg(test)]
mod tests;
