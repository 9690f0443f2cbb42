//! The mechanics of the bodies that the fluid moves.

mod approach;
mod contact;
mod equilibrium;
mod free;
mod inertia;
mod mechanics;
mod stops;

pub use free::FreeBodies;
pub use inertia::Masses;
pub use mechanics::RateEquations;
