#![doc = include_str!("../docs/library.md")]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod adaptation;
mod case;
mod cli;
mod clock;
mod coupled;
mod diagnosis;
mod error;
mod fem;
mod formula;
mod gauss;
mod geometry;
mod grid;
mod interfaces;
mod linear;
mod machine;
mod measure;
mod output;
mod plane;
mod problem;
mod roots;
mod script;
mod stability;
mod structures;
mod symmetric;
mod system;
mod terms;
#[cfg(test)]
mod testing;
mod threads;
mod time;
mod union_find;

pub use case::outline::Outline;
#[doc(hidden)]
pub use cli::main;
pub use error::{Error, ErrorKind, Result};
pub use formula::Expr;
pub use geometry::{Motion, Shape};
pub use grid::Side;
pub use measure::Flow;
pub use problem::{Body, Condition, Conduction, Fluid, Free, Passage, Problem, Scheme};
pub use stability::{Mode, Spectrum};
pub use structures::{Beam, Elastic, End, Hand, Strain};
pub use time::Simulation;
