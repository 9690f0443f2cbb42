//! The short-range repulsion that stands in for the film between a free body and another wall.

use super::free::FreeBodies;
use super::inertia::Inertia;
use super::mechanics::{Forces, Inertias};
use crate::fem::Mode;
use crate::geometry::{Domain, Kinematics, Owner, Piece};
use crate::grid::Side;
use crate::plane::*;
use crate::problem::{Freedom, Model};

/// Unless a body gives its own range, the repulsion acts across gaps narrower than this many cells at degree 2.
const RANGE: f64 = 0.3;
/// The damping against its critical value where nothing is to bounce.
const DEAD: f64 = 3.0;

/// A quadrature point of a free body's wall that faces an obstacle.
struct Approach {
    body: usize,
    /// None for a side of the box.
    obstacle: Option<usize>,
    /// On the body itself, not on a periodic image.
    at: Vec2,
    /// The same place as the obstacle has it.
    at_obstacle: Vec2,
    area: f64,
    /// Away from the obstacle.
    direction: Vec2,
    gap: f64,
    range: f64,
    cell: usize,
}

/// For each body, the others whose walls may be within this many ranges of its own.
fn neighbours(model: &Model, domain: &Domain, ranges: f64) -> Vec<Vec<usize>> {
    let (grid, count) = (&domain.grid, domain.scene.poses.len());
    let mut boxes = vec![Rect::around([]); count];
    for cut in &domain.cuts {
        for body in cut
            .wall
            .segments
            .iter()
            .filter_map(|segment| segment.owner.body())
        {
            let reach = grid
                .rect(cut.cell)
                .grown(ranges * range(model, body, cut.cell).unwrap_or(0.0));
            boxes[body] = boxes[body].joined(&reach);
        }
    }
    let is_near = |a: usize, b: usize| {
        let [own, other] = [a, b].map(|body| Owner::Body { body, primitive: 0 });
        let offset = grid.separation(boxes[a].centre(), boxes[b].centre());
        a != b
            && (0..2).all(|k| 2.0 * offset[k].abs() <= boxes[a].size()[k] + boxes[b].size()[k])
            && !model.may_overlap(own, other)
    };
    (0..count)
        .map(|a| (0..count).filter(|&b| is_near(a, b)).collect())
        .collect()
}

/// Its own, or that of the nearest free body that it is mounted on.
fn freedom(model: &Model, body: usize) -> Option<&Freedom> {
    model
        .lineage(body)
        .find_map(|own| model.problem.bodies[own].freedom.as_ref())
}

/// None for a body that the fluid does not move.
fn range(model: &Model, body: usize, cell: usize) -> Option<f64> {
    Some(
        freedom(model, body)?
            .contact_range
            .unwrap_or(RANGE * model.grid.h(cell) * 2.0 / model.grid.degree as f64),
    )
}

/// Those whose gap is less than `ranges` times the range of the repulsion.
fn approaches(model: &Model, domain: &Domain, ranges: f64) -> Vec<Approach> {
    let (grid, scene) = (&*model.grid, &domain.scene);
    let closed = |side: &Side| {
        !model.problem.side_rule(*side).is_open()
            && !grid.periodic[side.axis()]
            && !grid.is_axis(*side)
    };
    let mut found = Vec::new();
    let neighbours = neighbours(model, domain, ranges);
    for (body, &Piece { cell, .. }, point) in domain.body_points() {
        let (Some(range), at) = (
            range(model, body, cell),
            domain.unwrapped(point.owner, point.at),
        ) else {
            continue;
        };
        let mut add = |obstacle: Option<usize>, gap: f64, direction: Vec2| {
            let pivot = obstacle.map_or(point.at, |other| scene.poses[other].pivot());
            // Two free bodies each find the other, and each counts for half.
            let area = point.weight
                * if obstacle.is_some_and(|other| freedom(model, other).is_some()) {
                    0.5
                } else {
                    1.0
                };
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
            if gap < ranges * range && !model.may_overlap(point.owner, Owner::Side(side)) {
                add(None, gap, scale(-1.0, side.normal()));
            }
        }
        for &other in &neighbours[body] {
            let gap_at =
                |offset: Vec2| scene.distance_to(other, along(point.at, 1e-3 * range, offset));
            let gap = gap_at([0.0; 2]);
            if gap < ranges * range {
                add(
                    Some(other),
                    gap,
                    unit([gap_at([1.0, 0.0]) - gap, gap_at([0.0, 1.0]) - gap]),
                );
            }
        }
    }
    found
}

impl FreeBodies {
    fn near(&self, domain: &Domain, ranges: f64) -> Vec<Approach> {
        if self.all.is_empty() {
            Vec::new()
        } else {
            approaches(&self.model, domain, ranges)
        }
    }

    /// A pressure P (range/gap − 1)². P is enough to bear the body's weight, and to stop it from the flow's speed. Each pair
    /// of walls is damped as a spring of their whole stiffness would be, for the restitution that is asked for.
    pub(super) fn add_contact(
        &self,
        domain: &Domain,
        modes: &[Mode],
        inertias: &Inertias,
        speeds: &[f64],
        forces: &mut Forces,
    ) {
        let (n, model, mut all) = (self.all.len(), &*self.model, self.near(domain, 1.0));
        all.sort_by_key(|approach| (approach.body, approach.obstacle));
        for pair in all.chunk_by(|a, b| (a.body, a.obstacle) == (b.body, b.obstacle)) {
            let Some(Inertia {
                mass, volume, size, ..
            }) = model.lineage(pair[0].body).find_map(|body| inertias[body])
            else {
                continue;
            };
            let face = size.powi(1 + i32::from(model.grid.axisymmetric));
            let (weight, wet_mass) = (
                (mass.total - volume.total).abs() * norm(model.problem.gravity),
                mass.total + size * face,
            );
            let spring = |approach: &Approach| {
                let (speed, range) = (
                    speeds.get(approach.cell).copied().unwrap_or(0.0),
                    approach.range,
                );
                let (strength, closeness) = (
                    (weight + wet_mass * speed * speed / range) / face,
                    range / approach.gap.max(0.02 * range),
                );
                scale(
                    approach.area * strength * (closeness - 1.0),
                    [closeness - 1.0, 2.0 * closeness * closeness / range],
                )
            };
            let decay = -freedom(model, pair[0].body)
                .map_or(0.0, |freedom| freedom.restitution)
                .ln();
            let damping = if decay.is_finite() {
                decay / decay.hypot(std::f64::consts::PI)
            } else {
                DEAD
            };
            let lag = 2.0
                * damping
                * (wet_mass
                    / (pair.iter().map(|approach| spring(approach)[1]).sum::<f64>()
                        + f64::MIN_POSITIVE.sqrt()))
                .sqrt();
            for approach in pair {
                let moves = |k: usize, body: Option<usize>| {
                    f64::from(body.is_some_and(|body| self.all[k].moved.contains(&body)))
                };
                let opening = |(k, mode): (usize, &Mode)| {
                    let speeds = [approach.at, approach.at_obstacle]
                        .map(|at| dot(mode.field.at(at), approach.direction));
                    (
                        k,
                        moves(k, Some(approach.body)) * speeds[0]
                            - moves(k, approach.obstacle) * speeds[1],
                    )
                };
                let openings: Vec<(usize, f64)> = modes
                    .iter()
                    .enumerate()
                    .map(opening)
                    .filter(|(_, opening)| *opening != 0.0)
                    .collect();
                let [force, stiffness] = spring(approach);
                for &(k, own) in &openings {
                    forces.force[k] += force * own;
                    for &(l, other) in &openings {
                        forces.stiffness[k * n + l] += stiffness * own * other;
                        forces.damping[k * n + l] += lag * stiffness * own * other;
                    }
                }
            }
        }
    }

    /// The longest step in which no gap closes far into the range of the repulsion.
    pub fn contact_limit(&self, domain: &Domain, kinematics: &Kinematics) -> f64 {
        /// In ranges: as far as a wall goes in a step.
        const SEARCHED: f64 = 6.0;
        let velocity = |body: usize, at: Vec2| kinematics.body_velocity(body).at(at);
        let limit = |near: &Approach| {
            let theirs = near
                .obstacle
                .map_or(kinematics.frame.velocity.at(near.at), |other| {
                    velocity(other, near.at_obstacle)
                });
            let closing = dot(sub(theirs, velocity(near.body, near.at)), near.direction);
            let room = (0.2 * near.gap.max(0.1 * near.range)).max(near.gap - 0.8 * near.range);
            if closing > 0.0 {
                room / closing
            } else {
                f64::INFINITY
            }
        };
        self.near(domain, SEARCHED)
            .iter()
            .map(limit)
            .fold(f64::INFINITY, f64::min)
    }

    pub fn is_repelled(&self, domain: &Domain) -> bool {
        !self.near(domain, 1.0).is_empty()
    }
}
