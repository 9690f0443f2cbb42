//! Shapes, their motions, and what is left of each cell when they are cut out of the grid.
//!
//! A shape is a Boolean combination of level sets and paths. In each cell that a wall may cross,
//! every one of them is turned into explicit arcs (`contour`, `path`), and the fluid between the
//! arcs into curved trapezoids that carry Gauss rules (`slabs`). Trapezoids that touch make up a
//! piece (`cutter`). Corners, touching bodies, thin gaps and walls of no thickness need no cases of
//! their own.

mod arc;
mod chain;
mod contact_line;
mod contour;
mod corners;
mod curve;
mod cutter;
mod domain;
mod drawing;
mod flexure;
mod images;
mod jumps;
mod kinematics;
mod knots;
mod material;
mod motion;
mod outlining;
mod passage;
mod path;
mod phases;
mod piece;
mod primitive;
mod rules;
mod scene;
mod seams;
mod search;
mod shape;
mod slabs;
mod traced_edges;
mod tracing;

pub use chain::{Chain, Kink, turn};
pub use contact_line::{ContactLine, Foot, SLIP_LENGTH, Wetting};
pub use curve::{Curve, Station, cell_size, node_spacing};
pub use cutter::Cutting;
pub use domain::{Domain, Kind, Link};
pub use drawing::{Figure, Fill, Stroke};
pub use flexure::{Flexure, OnOutline};
pub use jumps::Jump;
pub use kinematics::{Followed, GridFrame, Kinematics};
pub use knots::Knots;
pub use material::Deformation;
pub use motion::{Motion, Pose};
pub use path::Span;
pub use phases::{Part, Stretch};
pub use piece::{Boundary, Owner, Piece, Segment, WallPoint};
pub use rules::{Point, cell_rule, line_rule};
pub use scene::Scene;
pub use seams::Edge;
pub use shape::{Drawing, Shape};
pub use slabs::Trapezoid;
pub use tracing::slope;

#[cfg(test)]
mod tests;
