//! Walls that run into each other, or through each other.

use crate::error::{Error, Result, point, rounded};
use crate::fem::own_velocities;
use crate::geometry::{Domain, Kinematics, Owner};
use crate::grid::Side;
use crate::plane::*;
use crate::problem::{Model, Rule};

/// Walls slide along each other if they cross at less than this share of their speeds.
const SLIDING: f64 = 0.02;
/// In cells: well above the error of the arcs.
const CLEAR: f64 = 1e-5;
/// Walls that are this many cells apart cannot meet within a stage.
const OUT_OF_REACH: f64 = 4.0;

/// Two walls have met between two times.
pub struct Collision {
    pub error: Error,
    /// Whether either is free or elastic, so that a shorter step would have kept them apart.
    pub is_avoidable: bool,
}

/// `at` is in the laboratory.
fn collision(model: &Model, body: usize, other: Owner, at: Vec2, t: f64) -> Error {
    let bodies = &model.problem.bodies;
    let other = match other {
        Owner::Body { body, .. } => format!("body `{}`", bodies[body].name),
        Owner::Side(side) => format!("the {} side", side.name()),
    };
    bodies[body].fault(format!(
        "collides with {other} at {}, t = {}; change the motion so that they stay apart, or end the run earlier",
        point(at),
        rounded(t, 4)
    ))
}

fn is_solid(model: &Model, owner: Owner, cell: usize) -> bool {
    owner.body().is_some()
        || matches!(
            model.rule(owner, cell),
            Rule::NoSlip | Rule::Slip { .. } | Rule::Tension(_)
        )
}

/// Walls that meet may slide along one or the other. If each moves across the other, they collide.
pub fn collisions(model: &Model, domain: &Domain, kinematics: &Kinematics) -> Result<()> {
    for piece in &domain.cuts {
        for [a, b] in piece.junctions(domain.grid.h(piece.cell)) {
            let Some(body) = a.owner.body() else {
                continue;
            };
            if !model.problem.bodies[body].moves()
                || b.owner.body() == Some(body)
                || !is_solid(model, b.owner, piece.cell)
                || model.may_overlap(a.owner, b.owner)
            {
                continue;
            }
            let velocities = own_velocities(model, domain, kinematics, &[a, b])?;
            let relative = sub(velocities[0], velocities[1]);
            let across = dot(relative, a.normal)
                .abs()
                .min(dot(relative, b.normal).abs());
            if across > SLIDING * (norm(velocities[0]) + norm(velocities[1])) {
                let at = kinematics.frame.map.at(a.at);
                return Err(collision(model, body, b.owner, at, kinematics.t));
            }
        }
    }
    Ok(())
}

/// The first point of a wall that has gone into or through another on the way from one domain to
/// the next. Walls that are parallel, or meet edge on, leave no trace of that in either. `to_lab`
/// is the later grid's map.
pub fn passing(model: &Model, [old, new]: [&Domain; 2], to_lab: &Affine) -> Option<Collision> {
    let grid = &*model.grid;
    let bodies = &model.problem.bodies;
    let boxes = old.body_boxes();
    let mut first: Option<(f64, usize, Owner, Vec2)> = None;
    for cut in &old.cuts {
        let h = grid.h(cut.cell);
        for segment in &cut.wall.segments {
            let Some(body) = segment.owner.body() else {
                continue;
            };
            let is_near = |rect: Rect| {
                rect.gap_to(grid.image_near(rect.centre(), segment.points[1])) < OUT_OF_REACH * h
            };
            let may_meet = |&other: &usize| {
                other != body
                    && (bodies[body].moves() || bodies[other].moves())
                    && boxes[other].is_some_and(is_near)
                    && old.scene.distance_to(other, segment.points[1]) < OUT_OF_REACH * h
            };
            let others = (0..bodies.len()).filter(may_meet);
            let others = others.map(|body| Owner::Body { body, primitive: 0 });
            // A wall may go edge on into a side, as a gate does.
            let normal = cut.wall.points[segment.rule.start].normal;
            let is_faced = |side: &Side| {
                grid.is_on_side(cut.cell, *side)
                    && !grid.is_axis(*side)
                    && dot(normal, side.normal()).abs() > 1.0 - SLIDING
                    && is_solid(model, Owner::Side(*side), cut.cell)
            };
            let sides = Side::ALL.into_iter().filter(is_faced).map(Owner::Side);
            for other in others.chain(sides) {
                if model.may_overlap(segment.owner, other) {
                    continue;
                }
                for at in segment.points {
                    let to = old.scene.carried(body, at, &new.scene, body);
                    if let Some(share) = meeting([old, new], other, [at, to], h)
                        && first.is_none_or(|(earliest, ..)| share < earliest)
                    {
                        first = Some((share, body, other, lerp(at, to, share)));
                    }
                }
            }
        }
    }
    let (share, mut body, mut other, at) = first?;
    if let Some(mover) = other.body().filter(|_| !bodies[body].moves()) {
        other = Owner::Body { body, primitive: 0 };
        body = mover;
    }
    let t = old.scene.t + share * (new.scene.t - old.scene.t);
    Some(Collision {
        error: collision(model, body, other, to_lab.at(at), t),
        is_avoidable: [Some(body), other.body()]
            .into_iter()
            .flatten()
            .any(|own| model.is_free(own) || model.is_elastic(own)),
    })
}

/// The share of its way at which a point meets an `other` wall, if it does.
fn meeting([old, new]: [&Domain; 2], other: Owner, [at, to]: [Vec2; 2], h: f64) -> Option<f64> {
    let other = match other {
        Owner::Body { body, .. } => body,
        Owner::Side(side) => {
            let line = side.ends(&old.grid.bounds)[0];
            let [before, after] = [at, to].map(|x| dot(sub(line, x), side.normal()));
            return (before > CLEAR * h && after < 0.0).then(|| before / (before - after));
        }
    };
    let from = old.scene.carried(other, at, &new.scene, other);
    let way = sub(to, from);
    let tolerance = SLIDING * norm(way) + CLEAR * h;
    if let Some(hit) = new.scene.hit(other, [from, to], tolerance) {
        return (dot(way, hit.normal).abs() > tolerance).then_some(hit.share);
    }
    // Along one line, a thin wall comes to lie on another without passing it.
    let gap = |x: Vec2| new.scene.distance_to(other, x);
    let lands = new.scene.is_thin_near(other, to) && gap(to) < 0.1 * CLEAR * h;
    (lands && gap(from) > CLEAR * h).then(|| (gap(from) / norm(way)).min(1.0))
}
