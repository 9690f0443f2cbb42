//! What is solved along with the flow: bodies that it moves, and concentrations that it carries.

mod contact;
mod equilibrium;
mod free;
mod inertia;
mod jacobian;
mod mechanics;
mod scalar_element;
mod scalar_walls;
mod surface;
mod transport;

pub use free::FreeBodies;
pub use inertia::Masses;
pub use jacobian::correct;
pub use scalar_element::ScalarStage;
pub use surface::{SurfaceStage, initial_surface, surface_amount};
pub use transport::{Transport, adsorbed_amount, check_scalars, dissolved_amount, total_amount};
