//! Tells the linear solver where walls will move in the coming steps.
//!
//! Only speed depends on it. Where that zone is small, everything outside it is reduced to one fixed Schur complement.

use super::control::MOST_TRAVEL;
use crate::fem::layout;
use crate::geometry::Domain;
use crate::grid::Grid;
use crate::linear::Layout;
use crate::plane::{Rect, Vec2};
use crate::problem::Model;

/// Cells beside a wall whose matrices it changes.
const REACH: f64 = 1.0;

/// For each body that moves, the box of the cells that its wall is in, and the size of the largest.
fn swept(model: &Model, domain: &Domain) -> Vec<(Rect, f64)> {
    let mut found: Vec<Option<(Rect, f64)>> = vec![None; model.problem.bodies.len()];
    for cut in &domain.cuts {
        let (rect, h) = (domain.grid.rect(cut.cell), domain.grid.h(cut.cell));
        for body in cut
            .wall
            .segments
            .iter()
            .filter_map(|segment| segment.owner.body())
        {
            found[body] = Some(found[body].map_or((rect, h), |(so_far, coarsest)| {
                (so_far.joined(&rect), coarsest.max(h))
            }));
        }
    }
    found
        .into_iter()
        .enumerate()
        .filter(|&(body, _)| model.crosses_grid(body))
        .filter_map(|(_, found)| found)
        .collect()
}

/// Moves the zone if a wall has come near its edge, and says whether it did.
pub fn update(zone: &mut Vec<[Vec2; 2]>, model: &Model, domain: &Domain) -> bool {
    let walls = swept(model, domain);
    let holds = |&[low, high]: &[Vec2; 2], inner: Rect| {
        Rect { low, high }.contains(inner.low) && Rect { low, high }.contains(inner.high)
    };
    if walls.iter().all(|(rect, h)| {
        zone.iter()
            .any(|part| holds(part, rect.grown((REACH + MOST_TRAVEL) * h)))
    }) {
        return false;
    }
    let roomy = walls
        .iter()
        .map(|(rect, h)| rect.grown((REACH + 2.0 * MOST_TRAVEL) * h + 0.05 * rect.longer_side()));
    *zone = roomy.map(|rect| [rect.low, rect.high]).collect();
    true
}

pub fn solver_layout(zone: &[[Vec2; 2]], grid: &Grid) -> Layout {
    let inside: Vec<bool> = (0..grid.cells.len())
        .map(|cell| {
            zone.iter()
                .any(|&[low, high]| Rect { low, high }.contains(grid.rect(cell).centre()))
        })
        .collect();
    let rim = (0..inside.len())
        .filter(|&cell| inside[cell])
        .flat_map(|cell| grid.all_neighbours(cell))
        .filter(|&other| !inside[other])
        .count();
    // The fronts of the isolated zone grow with its rim, and those of the plain tree with the side of the box.
    layout(
        grid,
        |cell| inside[cell],
        (rim as f64) < 1.8 * (inside.len() as f64).sqrt(),
    )
}
