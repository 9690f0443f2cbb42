//! Finds where a free body is near another wall.

use crate::geometry::{Domain, Piece};
use crate::grid::Side;
use crate::plane::*;
use crate::problem::Model;

/// The repulsion acts across gaps narrower than this many cells.
pub const RANGE: f64 = 0.75;

/// A quadrature point of a free body's wall that faces an obstacle.
pub struct Approach {
    pub body: usize,
    /// None for a side of the box.
    pub obstacle: Option<usize>,
    /// On the body itself, not on a periodic image.
    pub at: Vec2,
    /// The same place as the obstacle has it.
    pub at_obstacle: Vec2,
    pub area: f64,
    /// Away from the obstacle.
    pub direction: Vec2,
    pub gap: f64,
    pub range: f64,
    pub cell: usize,
}

/// For each body, the others whose walls may be within this many cells of its own.
fn neighbours(domain: &Domain, cells: f64) -> Vec<Vec<usize>> {
    let (grid, count) = (&domain.grid, domain.scene.poses.len());
    let mut boxes = vec![Rect::around([]); count];
    for cut in &domain.cuts {
        let reach = grid.rect(cut.cell).grown(cells * grid.h(cut.cell));
        for body in cut.wall.segments.iter().filter_map(|segment| segment.owner.body()) {
            boxes[body] = boxes[body].joined(&reach);
        }
    }
    let is_near = |a: usize, b: usize| a != b && (grid.periodic != [false; 2] || boxes[a].overlaps(&boxes[b]));
    (0..count).map(|a| (0..count).filter(|&b| is_near(a, b)).collect()).collect()
}

/// Those whose gap is less than `ranges` times the range of the repulsion.
pub fn approaches(model: &Model, domain: &Domain, ranges: f64) -> Vec<Approach> {
    let (grid, bodies, scene) = (&*model.grid, &model.problem.bodies, &domain.scene);
    let closed =
        |side: &Side| !model.problem.side_rule(*side).is_open() && !grid.periodic[side.axis()] && !grid.is_axis(*side);
    let mut found = Vec::new();
    let neighbours = neighbours(domain, ranges * RANGE);
    for (body, &Piece { cell, .. }, point) in domain.body_points().filter(|&(body, ..)| bodies[body].freedom.is_some())
    {
        let (range, at) = (RANGE * grid.h(cell), domain.unwrapped(point.owner, point.at));
        let mut add = |obstacle: Option<usize>, gap: f64, direction: Vec2| {
            let pivot = obstacle.map_or(point.at, |other| scene.poses[other].pivot());
            // Two free bodies each find the other, and each counts for half.
            let area =
                point.weight * if obstacle.is_some_and(|other| bodies[other].freedom.is_some()) { 0.5 } else { 1.0 };
            if dot(direction, point.normal) > 0.0 {
                found.push(Approach {
                    body,
                    obstacle,
                    at,
                    at_obstacle: add(pivot, grid.separation(pivot, point.at)),
                    area,
                    direction,
                    gap,
                    range,
                    cell,
                });
            }
        };
        for side in Side::ALL.into_iter().filter(closed) {
            let gap = dot(sub(side.ends(&grid.bounds)[0], point.at), side.normal());
            if gap < ranges * range {
                add(None, gap, scale(-1.0, side.normal()));
            }
        }
        for &other in &neighbours[body] {
            let gap_at = |offset: Vec2| scene.distance_to(other, along(point.at, 1e-3 * range, offset));
            let gap = gap_at([0.0; 2]);
            if gap < ranges * range {
                add(Some(other), gap, unit([gap_at([1.0, 0.0]) - gap, gap_at([0.0, 1.0]) - gap]));
            }
        }
    }
    found
}
