//! How fast walls and interfaces cross the cells.

use super::limits::MOST_TRAVEL;
use crate::error::Result;
use crate::fem::{Space, own_velocities};
use crate::geometry::{GridFrame, Kinematics, Piece, Segment};
use crate::plane::{along, dot, norm, sub};
use crate::problem::Model;

/// The most cells that a wall crosses in unit time, and the same with each over its `ease`. Also raises each body's entry of
/// `speeds` to its wall's, and `greatest` to `Survey::fastest_wall`.
pub fn wall_crossing(
    model: &Model,
    space: &Space,
    kinematics: &Kinematics,
    speeds: &mut [f64],
    greatest: &mut f64,
) -> Result<[f64; 2]> {
    let mut fastest = 0.0_f64;
    let mut eased = 0.0_f64;
    if !model.walls_move() {
        return Ok([fastest, eased]);
    }
    for cut in space.domain.cuts.iter().chain(&space.domain.phases.dry) {
        let [width, height] = space.grid().rect(cut.cell).size();
        let velocities = own_velocities(model, &space.domain, kinematics, &cut.wall.points)?;
        let mut in_piece = 0.0_f64;
        for (point, velocity) in cut.wall.points.iter().zip(velocities) {
            let (at, normal) = point.on_wall();
            let relative = sub(velocity, kinematics.frame.velocity.at(at));
            let speed = dot(relative, normal).abs();
            *greatest = greatest.max(norm(relative));
            if let Some(body) = point.owner.body().filter(|&body| model.crosses_grid(body)) {
                speeds[body] = speeds[body].max(speed);
            }
            in_piece = in_piece.max(speed / norm([normal[0] * width, normal[1] * height]));
        }
        fastest = fastest.max(in_piece);
        if in_piece > eased && super::long_steps::are_possible(model) {
            eased = eased.max(in_piece / ease(model, space, cut, in_piece));
        }
    }
    Ok([fastest, eased])
}

/// How many times further than `MOST_TRAVEL` the wall in a piece may go in a long step, if it crosses so many cells in unit time.
///
/// Within ν/w of a wall that has the speed w, viscosity makes the flow forget what was extended there. No scalar or elastic body
/// is sure to forget as fast. And the solid must be thicker than the wall goes, or a cell could be on its other side unnoticed.
fn ease(model: &Model, space: &Space, cut: &Piece, crossing: f64) -> f64 {
    const SHARE_OF_LAYER: f64 = 0.5;
    /// The extension reaches two cells beyond those that had fluid.
    const MOST_CELLS: f64 = 1.5;
    let problem = &model.problem;
    if model.has_structures || !problem.scalars.is_empty() || !problem.surfaces.is_empty() {
        return 1.0;
    }
    let grid = space.grid();
    let h = grid.rect(cut.cell).longer_side();
    let peclet = crossing * h * h / problem.least_viscosity();
    let cells = (SHARE_OF_LAYER / peclet).min(MOST_CELLS);
    let is_thick = |segment: &Segment| {
        let normal = cut.wall.points[segment.rule.start].normal;
        let behind = along(segment.points[1], cells * h, normal);
        segment
            .owner
            .body()
            .is_some_and(|body| space.domain.scene.distance_to(body, behind) < 0.0)
    };
    if cells > MOST_TRAVEL && cut.wall.segments.iter().all(is_thick) {
        cells / MOST_TRAVEL
    } else {
        1.0
    }
}

/// The same for the interfaces, which move with the fluid.
pub fn interface_crossing(
    space: &Space,
    frame: &GridFrame,
    values: &[f64],
    speeds: &mut [f64],
) -> f64 {
    let mut fastest = 0.0_f64;
    for stretch in &space.domain.phases.stretches {
        let body = space.domain.scene.curves[stretch.curve].body;
        let [width, height] = space.rect(stretch.piece).size();
        let nodal = space.velocities(stretch.piece, values);
        for point in &stretch.boundary.points {
            let velocity = space.basis(stretch.piece, point.at).vector(&nodal);
            let speed = dot(sub(velocity, frame.velocity.at(point.at)), point.normal).abs();
            speeds[body] = speeds[body].max(speed);
            fastest =
                fastest.max(speed / norm([point.normal[0] * width, point.normal[1] * height]));
        }
    }
    fastest
}
