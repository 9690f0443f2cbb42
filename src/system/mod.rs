//! Solves a stage: the one system of all the fields and terms.
//!
//! Fields that depend on one another both ways are a group, and the groups are solved in turn. A
//! linear group takes one solve. Any other takes Newton's iteration, and continuation if that
//! fails.

mod blockwise;
mod checks;
pub mod continuation;
mod factors;
mod groups;
mod implicit;
mod impulse;
mod linearisation;
mod mixing;
pub mod newton;
mod nonlinear;
mod oseen;
mod solver;
mod states;
mod totals;

pub use implicit::{Accuracy, Implicit};
pub use linearisation::{Linearisation, Responder, StateColumn};
pub use mixing::Mixing;
pub use solver::{Context, Failure, Purpose, StageSolver};

#[cfg(test)]
mod tests;
