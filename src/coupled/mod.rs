//! What is solved along with the flow: bodies that it moves, and concentrations that it carries.

mod contact;
mod equilibrium;
mod free;
mod inertia;
mod scalar_element;
mod transport;

pub use free::FreeBodies;
pub use inertia::Inertia;
pub use scalar_element::ScalarStage;
pub use transport::{Transport, adsorbed_amount, check_scalars, dissolved_amount, total_amount};
