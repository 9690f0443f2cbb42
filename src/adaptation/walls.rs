//! What the walls ask of the grid, whatever the flow: fine cells at tips, tight bends and gaps.

use super::swept;
use crate::error::Result;
use crate::fem::own_velocities;
use crate::geometry::{Domain, Kinematics, Piece, Segment};
use crate::grid::Refinement;
use crate::plane::*;
use crate::problem::Model;
use std::f64::consts::PI;

/// The angle by which a wall may turn within a cell, for each degree of the elements.
pub const TURN: f64 = 0.35;
/// The cells across a gap at degree 2.
pub const ACROSS: f64 = 1.5;
/// And along a body, at least.
const ALONG: f64 = 4.0;

pub fn wishes(
    model: &Model,
    domain: &Domain,
    kinematics: &Kinematics,
    horizon: f64,
) -> Result<Vec<Refinement>> {
    let grid = &*model.grid;
    let problem = &model.problem;
    let boxes = domain.body_boxes();
    let degree = grid.degree as f64;
    let mut wishes = Vec::new();
    let mut is_narrow = vec![false; grid.cells.len()];
    if problem.adapt.is_some() {
        for gap in crate::diagnosis::passages(model, domain, 2.0 * ACROSS / degree) {
            is_narrow[gap.cell] = true;
        }
    }
    for cut in &domain.cuts {
        let rect = grid.rect(cut.cell);
        let h = grid.h(cut.cell);
        let level = grid.cells[cut.cell].level;
        for run in cut
            .wall
            .segments
            .chunk_by(|a, b| a.owner.body() == b.owner.body())
        {
            let Some(body) = run[0].owner.body() else {
                continue;
            };
            let mut levels = problem.bodies[body].refine;
            if let (Some(adapt), Some(tolerance), Some(outline)) =
                (problem.adapt, problem.field_tolerance(), boxes[body])
            {
                // A corner turns in any cell. It is followed to this size, and beyond that only as
                // the fields wish.
                let at_corners = outline.longer_side() * tolerance.sqrt() * degree;
                let is_coarse = is_narrow[cut.cell]
                    || ALONG * h > outline.longer_side() * degree / 2.0
                    || (h > at_corners && (turn(cut, body) > TURN * degree || has_edge(cut)));
                levels = levels.max(if is_coarse {
                    adapt.levels.min(level + 1)
                } else {
                    0
                });
            }
            if levels == 0 {
                continue;
            }
            let size = grid.size(levels.max(level));
            let margin = if model.crosses_grid(body) {
                0.5 * size[0].max(size[1])
            } else {
                0.0
            };
            let wall = Rect::around(run.iter().flat_map(|segment| segment.points));
            let point = cut.wall.points[run[0].rule.start];
            let velocity = sub(
                own_velocities(model, domain, kinematics, &[point])?[0],
                kinematics.frame.velocity.at(point.at),
            );
            let travel = if model.crosses_grid(body) {
                scale(horizon, velocity)
            } else {
                [0.0; 2]
            };
            // Far coarser cells are halved once, and their walls looked at again.
            let (region, levels) = if levels > level + 1 {
                (wall, level + 1)
            } else {
                (rect.grown(margin), levels)
            };
            swept(
                region
                    .grown(if levels > level { 0.0 } else { -1e-3 * h })
                    .joined(&Rect::around([rect.centre()])),
                travel,
                levels,
                &mut wishes,
            );
        }
    }
    Ok(wishes)
}

/// About the angle by which a body's wall turns in a piece.
fn turn(cut: &Piece, body: usize) -> f64 {
    let normals = cut
        .wall
        .points
        .iter()
        .filter(|point| point.owner.body() == Some(body))
        .map(|point| point.normal);
    let spread = Rect::around(normals);
    2.0 * (0.5 * norm(spread.size())).min(1.0).asin()
}

/// Whether a seam starts in it.
fn has_edge(cut: &Piece) -> bool {
    !cut.seam.segments.is_empty()
}

/// The tips of walls and the corners that jut into the fluid, each with its cell.
pub fn sharp_edges(domain: &Domain) -> Vec<(usize, Vec2)> {
    /// A wall that turns by more than this at one point has a corner there.
    const CORNER: f64 = 0.3;
    /// In cells, how near two ends are that meet.
    const MEETING: f64 = 1e-6;
    let mut edges = Vec::new();
    for cut in &domain.cuts {
        for segment in cut
            .wall
            .segments
            .iter()
            .filter(|own| own.owner.body().is_some())
        {
            let (end, before) = segment.at(1.0);
            let follows = |next: &&Segment| {
                next.owner.body().is_some()
                    && distance(next.points[0], end) < MEETING * domain.grid.h(cut.cell)
            };
            // Along a wall of no thickness its other side starts there too.
            let least = domain
                .segments_round(cut.cell)
                .filter(follows)
                .map(|next| crate::geometry::turn(before, next.at(0.0).1))
                .min_by(|a, b| a.abs().total_cmp(&b.abs()));
            // The solid is on the right.
            if least.is_some_and(|turn| !(-CORNER..PI - CORNER).contains(&turn)) {
                edges.push((cut.cell, end));
            }
        }
    }
    edges
}
