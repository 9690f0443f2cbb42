//! Shapes, their motions, and what is left of each cell when they are cut out of the grid.
//!
//! A shape is a Boolean combination of level sets and polygons. In each cell that a wall may cross, every one of them is
//! turned into explicit arcs (`contour`), and the fluid between the arcs into curved trapezoids that carry Gauss rules
//! (`slabs`). Corners, touching bodies and thin gaps need no cases of their own.

mod arc;
mod contour;
mod cut_cell;
mod domain;
mod gauss;
mod images;
mod jumps;
mod motion;
mod scene;
mod shape;
mod slabs;

pub use cut_cell::{CutCell, Cutting, Owner, Point, Segment, WallPoint};
pub use domain::{Domain, Kind};
pub use gauss::{cell_rule, gauss, line_rule};
pub use jumps::Jump;
pub use motion::{Motion, Pose};
pub use scene::Scene;
pub use shape::Shape;

#[cfg(test)]
mod tests;
