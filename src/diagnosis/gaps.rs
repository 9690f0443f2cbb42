//! Walls that come near each other.

use super::{Finding, place};
use crate::error::rounded;
use crate::geometry::{Domain, Owner, Piece, Segment, WallPoint};
use crate::grid::Side;
use crate::measure::Flow;
use crate::plane::*;
use crate::problem::Model;
use std::collections::BTreeSet;

/// Walls this many cells apart meet.
const MEETING: f64 = 1e-6;
/// At degree 2, the flow through a gap of fewer cells than this is not to be trusted.
const NARROW: f64 = 0.5;

#[derive(Clone, Copy)]
pub struct Gap {
    /// Zero where two bodies overlap.
    pub cells: f64,
    pub at: Vec2,
    pub cell: usize,
    pub between: [Owner; 2],
}

/// A stretch of wall, by its middle and its normal into the fluid.
struct Stretch {
    owner: Owner,
    cell: usize,
    at: Vec2,
    normal: Vec2,
}

fn stretches(piece: &Piece) -> impl Iterator<Item = Stretch> {
    let of_segment = |segment: &Segment| Stretch {
        owner: segment.owner,
        cell: piece.cell,
        at: segment.points[1],
        normal: unit(left(segment.at(0.5).1)),
    };
    piece.wall.segments.iter().map(of_segment)
}

fn junctions(domain: &Domain, piece: &Piece) -> Vec<[WallPoint; 2]> {
    piece.junctions(domain.grid.h(piece.cell))
}

/// From a body's wall to what it faces: any of the `others`, or a closed side of the box.
fn gaps_from<'a>(
    model: &'a Model,
    own: &'a Stretch,
    others: impl Iterator<Item = &'a Stretch>,
) -> impl Iterator<Item = Gap> {
    let grid = &*model.grid;
    let is_faced = |side: &Side| dot(side.normal(), own.normal) > 0.5;
    let to_sides = closed_sides(model).filter(is_faced).map(|side| {
        (
            Owner::Side(side),
            dot(sub(side.ends(&grid.bounds)[0], own.at), side.normal()),
        )
    });
    let to_bodies = others.filter_map(|other| {
        let step = sub(other.at, own.at);
        let is_opposite = dot(other.normal, own.normal)
            < if other.owner.body() == own.owner.body() {
                -0.9
            } else {
                -0.5
            };
        // Stretches lie up to a cell apart along their walls, so the gap is measured along the
        // normals.
        let ahead = dot(step, own.normal);
        let back = -dot(step, other.normal);
        let is_across = cross(own.normal, step).abs() < (0.5 * ahead).max(0.5 * grid.h(own.cell));
        (is_opposite && is_across && ahead.min(back) > MEETING * grid.h(own.cell))
            .then_some((other.owner, 0.5 * (ahead + back)))
    });
    to_sides.chain(to_bodies).map(|(other, width)| Gap {
        cells: width / grid.h(own.cell),
        at: own.at,
        cell: own.cell,
        between: [own.owner, other],
    })
}

/// From the corners and tips in a piece to the walls and closed sides that they point at.
fn gaps_at_corners(model: &Model, domain: &Domain, piece: &Piece) -> Vec<Gap> {
    /// A wall is ahead of a corner if the cosine of its bearing is above this. The corner's own
    /// two are not.
    const AHEAD: f64 = 0.2;
    let grid = &*model.grid;
    let h = grid.h(piece.cell);
    let mut gaps = Vec::new();
    for segment in piece
        .wall
        .segments
        .iter()
        .filter(|own| own.owner.body().is_some())
    {
        let Some(corner) = domain.corner_after(piece, segment) else {
            continue;
        };
        let mut ways = Vec::new();
        for side in closed_sides(model) {
            let width = dot(sub(side.ends(&grid.bounds)[0], corner.at), side.normal());
            ways.push((Owner::Side(side), scale(width, side.normal())));
        }
        for other in domain.segments_round(piece.cell) {
            let at = grid.image_near(other.points[1], corner.at);
            let (foot, tangent) = other.at(other.nearest(at));
            if cross(tangent, sub(at, foot)) >= 0.0 {
                ways.push((other.owner, sub(foot, at)));
            }
        }
        // Where two corners touch, the way from one leads along a wall of the other.
        let runs_along_wall = |way: Vec2| {
            let middle = along(corner.at, 0.5, way);
            let holds = |other: &Segment| {
                distance(other.at(other.nearest(middle)).0, middle) < 0.25 * MEETING * h
            };
            domain.segments_round(piece.cell).any(holds)
        };
        for (other, way) in ways {
            let is_ahead = dot(way, corner.direction()) > AHEAD * norm(way);
            if norm(way) > MEETING * h && is_ahead && !runs_along_wall(way) {
                gaps.push(Gap {
                    cells: norm(way) / h,
                    at: corner.at,
                    cell: piece.cell,
                    between: [segment.owner, other],
                });
            }
        }
    }
    gaps
}

fn closed_sides(model: &Model) -> impl Iterator<Item = Side> {
    let is_closed = |side: &Side| !model.grid.periodic[side.axis()] && !model.grid.is_axis(*side);
    Side::ALL.into_iter().filter(is_closed)
}

fn narrowest(gaps: impl Iterator<Item = Gap>) -> Option<Gap> {
    gaps.min_by(|a, b| a.cells.total_cmp(&b.cells))
}

/// From any body's wall to another body, or to a side of the box, that it faces.
pub fn narrowest_gap(model: &Model, domain: &Domain) -> Option<Gap> {
    let overlaps = |piece: &Piece| {
        let is_of_two_bodies = |[a, b]: &[WallPoint; 2]| {
            a.owner
                .body()
                .zip(b.owner.body())
                .is_some_and(|(a, b)| a != b)
        };
        junctions(domain, piece)
            .into_iter()
            .find(is_of_two_bodies)
            .map(|[a, b]| Gap {
                cells: 0.0,
                at: a.at,
                cell: piece.cell,
                between: [a.owner, b.owner],
            })
    };
    let mut all: Vec<Stretch> = domain
        .cuts
        .iter()
        .flat_map(stretches)
        .filter(|stretch| stretch.owner.body().is_some())
        .collect();
    all = all
        .drain(..)
        .step_by(domain.cuts.len().div_ceil(1500).max(1))
        .collect();
    domain.cuts.iter().find_map(overlaps).or_else(|| {
        let facing = all.iter().flat_map(|own| gaps_from(model, own, all.iter()));
        let at_corners = domain
            .cuts
            .iter()
            .flat_map(|cut| gaps_at_corners(model, domain, cut));
        narrowest(facing.chain(at_corners))
    })
}

/// In each piece, the narrowest gap of fewer than `most` cells, as far as a cell or two are
/// searched. Walls that meet make a wedge, through which nothing flows.
pub fn passages(model: &Model, domain: &Domain, most: f64) -> Vec<Gap> {
    let key = |owner: Owner| match owner {
        Owner::Body { primitive, .. } => primitive + 4,
        Owner::Side(side) => side as usize,
    };
    let meeting: BTreeSet<[usize; 2]> = domain
        .cuts
        .iter()
        .flat_map(|piece| junctions(domain, piece))
        .map(|ends| ends.map(|end| key(end.owner)))
        .collect();
    let is_passage = |gap: &Gap| {
        gap.cells < most
            && gap
                .between
                .iter()
                .all(|owner| !model.rule(*owner, gap.cell).is_open())
    };
    let of_piece = |piece: &Piece| {
        let linked = domain
            .links(piece.id)
            .into_iter()
            .filter_map(|link| domain.cut(link.other));
        let others: Vec<Stretch> = linked
            .chain([piece])
            .flat_map(stretches)
            .filter(|other| other.owner.body().is_some())
            .collect();
        let own: Vec<Stretch> = stretches(piece)
            .filter(|own| own.owner.body().is_some())
            .collect();
        let facing = own
            .iter()
            .flat_map(|own| gaps_from(model, own, others.iter()))
            .filter(|gap| !meeting.contains(&gap.between.map(key)));
        narrowest(
            facing
                .chain(gaps_at_corners(model, domain, piece))
                .filter(is_passage),
        )
    };
    domain.cuts.iter().filter_map(of_piece).collect()
}

/// A passage that the grid does not resolve. Free bodies have a warning of their own.
pub fn too_narrow(flow: &Flow) -> Option<Finding> {
    let model = &*flow.model;
    let is_held = |owner: &Owner| {
        owner
            .body()
            .is_none_or(|body| model.problem.bodies[body].freedom.is_none())
    };
    let will_be_halved = |gap: &Gap| {
        let level = model.grid.cells[gap.cell].level;
        model
            .problem
            .adapt
            .is_some_and(|adapt| level < adapt.levels)
    };
    let all = passages(
        model,
        flow.domain(),
        NARROW * 2.0 / model.grid.degree as f64,
    );
    let gap = narrowest(
        all.into_iter()
            .filter(|gap| gap.between.iter().all(is_held) && !will_be_halved(gap)),
    )?;
    let levels = f64::from(model.grid.cells[gap.cell].level) + gap.cells.recip().log2().ceil();
    let remedy = match model.problem.adapt {
        _ if levels > f64::from(crate::problem::MOST_LEVELS) => {
            "the walls all but touch there, so let them overlap if no fluid is to pass, or widen it"
                .into()
        }
        Some(adapt) => format!(
            "raise `levels` in `grid.adapt` to {}",
            levels.max(f64::from(adapt.levels + 1))
        ),
        None => format!("refine the grid there to {levels} levels, or give `grid.adapt` as many"),
    };
    let message = format!(
        "the gap at {} is {} cells wide at t = {}, so the flow through it is not resolved; {remedy}",
        place(flow, gap.at),
        rounded(gap.cells, 2),
        rounded(flow.time(), 4)
    );
    Some(Finding {
        key: "gap".into(),
        message,
    })
}
