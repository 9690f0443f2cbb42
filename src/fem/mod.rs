//! The Qk/Qk−1 discretisation and the one stage solve that every time scheme uses:
//!
//! α (u − u*) + ((ũ − w)·∇) u + Ω × u − ν Δu + ∇p = f and div u = 0,
//!
//! on the fluid of one time, with that time's wall data. ũ is a predicted velocity, and w and Ω are the grid's own velocity
//! and spin. Pressures here are divided by the density. Unknowns are numbered u and v node by node, then the pressures,
//! then the rates of the wall modes.

mod aslam;
mod basis;
mod data;
mod discretisation;
pub mod estimate;
mod laws;
mod layout;
mod local;
mod matrix;
mod numbering;
mod penalty;
mod projection;
mod quadrature;
mod regions;
mod regrid;
mod rhs;
mod sampling;
mod sides;
mod solve;
mod space;
mod stabilisation;
mod stage;
mod tensor_rule;
mod terms;
mod transfer;
mod volume_balance;

pub use basis::{Basis, Jet, Part, Velocity, divergence, surface_divergence};
pub use data::{given_velocities, own_velocities, scalar_data};
pub use discretisation::Discretisation;
pub use laws::Laws;
pub use layout::layout;
pub use local::LocalMatrix;
pub use projection::fit_cut_pieces;
pub use quadrature::Quadrature;
pub use regions::Regions;
pub use regrid::Regrid;
pub use sampling::{Sampler, shear_rate};
pub use solve::{FlowSolver, loads};
pub use space::Space;

pub use stabilisation::{Coefficients, Scales, ghost_scale};
pub use stage::{Convecting, Mode, Modes, Stage};
pub use terms::ghost::jump_block;
pub use terms::nitsche::WallLoad;
pub use terms::seam::{diagonal as seam_matrix, jump as seam_jump};
pub use transfer::Transfer;
pub use volume_balance::check_data;

#[cfg(test)]
mod tests;
