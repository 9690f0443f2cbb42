//! Tells the linear solver where walls will move in the coming steps.
//!
//! Only speed depends on it. Where that zone is small, everything outside it is reduced to one
//! fixed Schur complement.

use super::limits::MOST_TRAVEL;
use crate::fem::layout;
use crate::geometry::Domain;
use crate::grid::Grid;
use crate::linear::Layout;
use crate::plane::Rect;
use crate::problem::Model;

/// Cells beside a wall whose matrices it changes.
const REACH: f64 = 1.0;
/// A new zone has this share of its body's size to spare, so that a large one is renewed as seldom.
const SPARE: f64 = 0.05;
/// The fronts of an isolated zone grow with its rim, and those of the plain tree with the side of
/// the box. Isolating pays while the rim is shorter than this many sides.
const LONGEST_RIM: f64 = 1.8;

/// The cells that a moving body's wall is in.
#[derive(Clone, Copy)]
struct Swept {
    bounds: Rect,
    /// The size of the largest.
    h: f64,
}

fn swept(model: &Model, domain: &Domain) -> Vec<Swept> {
    let mut found: Vec<Option<Swept>> = vec![None; model.problem.bodies.len()];
    for cut in &domain.cuts {
        let own = Swept {
            bounds: domain.grid.rect(cut.cell),
            h: domain.grid.h(cut.cell),
        };
        for body in cut.surfaces().filter_map(|segment| segment.owner.body()) {
            let so_far = found[body].unwrap_or(own);
            found[body] = Some(Swept {
                bounds: so_far.bounds.joined(&own.bounds),
                h: so_far.h.max(own.h),
            });
        }
    }
    (0..found.len())
        .filter(|&body| model.crosses_grid(body))
        .filter_map(|body| found[body])
        .collect()
}

/// Moves the zone if a wall has come near its edge, and says whether it did.
pub fn update(zone: &mut Vec<Rect>, model: &Model, domain: &Domain) -> bool {
    let walls = swept(model, domain);
    let is_held = |wall: &Swept| {
        let needed = wall.bounds.grown((REACH + MOST_TRAVEL) * wall.h);
        zone.iter()
            .any(|part| part.contains(needed.low) && part.contains(needed.high))
    };
    if walls.iter().all(is_held) {
        return false;
    }
    let with_room = |wall: &Swept| {
        wall.bounds
            .grown((REACH + 2.0 * MOST_TRAVEL) * wall.h + SPARE * wall.bounds.longer_side())
    };
    *zone = walls.iter().map(with_room).collect();
    true
}

pub fn solver_layout(zone: &[Rect], grid: &Grid) -> Layout {
    let cells = 0..grid.cells.len();
    let is_inside: Vec<bool> = cells
        .clone()
        .map(|cell| {
            zone.iter()
                .any(|part| part.contains(grid.rect(cell).centre()))
        })
        .collect();
    let beside = cells
        .filter(|&cell| is_inside[cell])
        .flat_map(|cell| grid.all_neighbours(cell));
    let rim = beside.filter(|&other| !is_inside[other]).count();
    layout(
        grid,
        |cell| is_inside[cell],
        (rim as f64) < LONGEST_RIM * (is_inside.len() as f64).sqrt(),
    )
}
