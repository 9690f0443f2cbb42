//! The Qk/Qk−1 discretisation: the fields and their unknowns on the pieces, the forms that terms
//! are written in, the one assembler, and transfers between spaces. It knows no equation.

mod aslam;
mod assembly;
mod basis;
mod crossing;
mod data;
mod discretisation;
pub mod estimate;
mod extremes;
mod field;
mod fitted;
mod fitted_rule;
mod flexing;
mod form;
mod frozen;
mod jump;
mod layout;
mod limiter;
mod local;
mod moments;
mod norms;
mod numbering;
mod penalty;
mod placement;
mod projection;
mod quadrature;
mod regions;
mod regrid;
mod sides;
mod space;
mod stabilisation;
mod stage;
mod tensor_rule;
mod term;
mod transfer;
pub mod volume_balance;

pub use assembly::{Assembler, Assembly, Placed, each_surface, each_wall};
pub use basis::{Basis, Part, Velocity, shear_rate, surface_divergence};
pub use crossing::{Crossing, Splines};
pub use data::{given_velocities, own_velocities, sliding_velocities};
pub use discretisation::Discretisation;
pub use field::{Field, Fields, Medium, Support};
pub use fitted::{Data, FittedRules};
pub use flexing::Flexing;
pub use form::{Contribution, Dual, Form, Iterate, Points, Tensor, Vector, Wanted, with_arena};
pub use jump::jump_block;
pub use layout::layout;
pub use limiter::Limiter;
pub use local::LocalMatrix;
pub use moments::{Moments, Polynomial};
pub use norms::{Nearness, Norms, Unknown, nearness_to_walls};
pub use placement::{Geometry, Placement};
pub use projection::project;
pub use regions::Regions;
pub use regrid::Regrid;
pub use space::{Face, Space};
pub use stabilisation::{Scales, Stabilisation, ghost_scale};
pub use stage::{Convecting, Mode, Stage};
pub use term::{Cell, Coupling, Seam, Term, Tie, Wall};
pub use transfer::Transfer;

pub use frozen::FrozenConvection;
pub use quadrature::Quadrature;

#[cfg(test)]
mod tests;
