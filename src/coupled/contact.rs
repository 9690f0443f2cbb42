//! The short-range repulsion that stands in for the film between a free body and another wall.

use super::free::FreeBodies;
use super::inertia::Inertia;
use super::mechanics::Forces;
use crate::fem::{Mode, Stage};
use crate::geometry::{Domain, Kinematics, Owner, WallPoint};
use crate::grid::Side;
use crate::plane::*;
use crate::problem::{Freedom, Model};

/// Unless a body gives its own range, the repulsion acts across gaps narrower than this many cells
/// at degree 2: about where the grid begins to let too much through a gap.
const RANGE: f64 = 0.3;
/// The damping against its critical value where nothing is to bounce.
const DEAD: f64 = 3.0;
/// The repulsion stops growing at this share of the range, so that walls which meet do not make it
/// infinite.
const CLOSEST: f64 = 0.02;
/// In ranges, the way over which the direction of a gap is differenced.
const STRIDE: f64 = 1e-3;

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

/// The repulsion at one point.
struct Spring {
    force: f64,
    stiffness: f64,
}

/// For each body, the others whose walls may be within this many ranges of its own.
fn neighbours(model: &Model, domain: &Domain, ranges: f64) -> Vec<Vec<usize>> {
    let grid = &domain.grid;
    let count = domain.scene.poses.len();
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
    let usual = RANGE * model.grid.h(cell) * 2.0 / model.grid.degree as f64;
    Some(freedom(model, body)?.contact_range.unwrap_or(usual))
}

/// Those whose gap is less than `ranges` times the range of the repulsion.
fn approaches(model: &Model, domain: &Domain, ranges: f64) -> Vec<Approach> {
    let grid = &*model.grid;
    let scene = &domain.scene;
    let is_closed = |side: &Side| {
        !model.problem.side_rule(*side).is_open()
            && !grid.periodic[side.axis()]
            && !grid.is_axis(*side)
    };
    let neighbours = neighbours(model, domain, ranges);
    let mut found = Vec::new();
    for (body, piece, point) in domain.body_points() {
        let Some(range) = range(model, body, piece.cell) else {
            continue;
        };
        let mut add = |obstacle: Option<usize>, gap: f64, direction: Vec2| {
            if dot(direction, point.normal) > 0.0 {
                found.push(Approach {
                    body,
                    obstacle,
                    at: domain.unwrapped(point.owner, point.at),
                    at_obstacle: as_obstacle_has_it(domain, obstacle, point),
                    area: share(model, obstacle) * point.weight,
                    direction,
                    gap,
                    range,
                    cell: piece.cell,
                });
            }
        };
        for side in Side::ALL.into_iter().filter(is_closed) {
            let gap = dot(sub(side.ends(&grid.bounds)[0], point.at), side.normal());
            if gap < ranges * range && !model.may_overlap(point.owner, Owner::Side(side)) {
                add(None, gap, scale(-1.0, side.normal()));
            }
        }
        for &other in &neighbours[body] {
            let gap_at =
                |offset: Vec2| scene.distance_to(other, along(point.at, STRIDE * range, offset));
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

fn as_obstacle_has_it(domain: &Domain, obstacle: Option<usize>, point: &WallPoint) -> Vec2 {
    let pivot = obstacle.map_or(point.at, |other| domain.scene.poses[other].pivot());
    add(pivot, domain.grid.separation(pivot, point.at))
}

/// Two free bodies each find the other, and each counts for half.
fn share(model: &Model, obstacle: Option<usize>) -> f64 {
    if obstacle.is_some_and(|other| freedom(model, other).is_some()) {
        0.5
    } else {
        1.0
    }
}

/// The damping against its critical value that gives a spring this restitution.
fn damping_ratio(restitution: f64) -> f64 {
    let decay = -restitution.ln();
    if decay.is_finite() {
        decay / decay.hypot(std::f64::consts::PI)
    } else {
        DEAD
    }
}

impl Approach {
    /// Of the pressure P (range/gap − 1)².
    fn spring(&self, pressure: f64) -> Spring {
        let closeness = self.range / self.gap.max(CLOSEST * self.range);
        let common = self.area * pressure * (closeness - 1.0);
        Spring {
            force: common * (closeness - 1.0),
            stiffness: common * 2.0 * closeness * closeness / self.range,
        }
    }
}

impl FreeBodies {
    fn near(&self, domain: &Domain, ranges: f64) -> Vec<Approach> {
        if self.all.is_empty() {
            Vec::new()
        } else {
            approaches(&self.model, domain, ranges)
        }
    }

    /// P is enough to bear the body's weight, and to stop it from the flow's speed. Each pair of
    /// walls is damped as a spring of their whole stiffness would be, for the restitution that is
    /// asked for.
    pub(super) fn add_contact(
        &self,
        stage: &Stage,
        inertias: &[Option<Inertia>],
        forces: &mut Forces,
    ) {
        let count = self.all.len();
        let model = &*self.model;
        let mut all = self.near(&stage.space().domain, 1.0);
        all.sort_by_key(|approach| (approach.body, approach.obstacle));
        for pair in all.chunk_by(|a, b| (a.body, a.obstacle) == (b.body, b.obstacle)) {
            let body = pair[0].body;
            let Some(inertia) = model.lineage(body).find_map(|own| inertias[own]) else {
                continue;
            };
            let face = inertia.size.powi(1 + i32::from(model.grid.axisymmetric));
            let weight =
                (inertia.mass.total - inertia.volume.total).abs() * norm(model.problem.gravity);
            let wet_mass = inertia.mass.total + inertia.size * face;
            let spring = |approach: &Approach| {
                let speed = if stage.alpha > 0.0 {
                    stage.stabilisation.speeds[approach.cell]
                } else {
                    0.0
                };
                approach.spring((weight + wet_mass * speed * speed / approach.range) / face)
            };
            let stiffness: f64 = pair.iter().map(|approach| spring(approach).stiffness).sum();
            if stiffness == 0.0 {
                continue;
            }
            let restitution = freedom(model, body).map_or(0.0, |freedom| freedom.restitution);
            let lag = 2.0 * damping_ratio(restitution) * (wet_mass / stiffness).sqrt();
            for approach in pair {
                let Spring { force, stiffness } = spring(approach);
                let openings = self.openings(approach, stage.modes);
                for &(k, own) in &openings {
                    forces.force[k] += force * own;
                    for &(l, other) in &openings {
                        forces.stiffness[k * count + l] += stiffness * own * other;
                        forces.damping[k * count + l] += lag * stiffness * own * other;
                    }
                }
            }
        }
    }

    /// Each coordinate that opens a gap, with the speed at which a unit rate does.
    fn openings(&self, approach: &Approach, modes: &[Mode]) -> Vec<(usize, f64)> {
        let mut openings = Vec::new();
        for (k, (freed, mode)) in self.all.iter().zip(modes).enumerate() {
            let mut speed = 0.0;
            if freed.moved.contains(&approach.body) {
                speed += dot(mode.field.at(approach.at), approach.direction);
            }
            if approach
                .obstacle
                .is_some_and(|other| freed.moved.contains(&other))
            {
                speed -= dot(mode.field.at(approach.at_obstacle), approach.direction);
            }
            if speed != 0.0 {
                openings.push((k, speed));
            }
        }
        openings
    }

    /// The longest step in which no gap closes far into the range of the repulsion, which is
    /// linearised about the predicted place.
    pub fn contact_limit(&self, domain: &Domain, kinematics: &Kinematics) -> f64 {
        /// In ranges: as far as a wall goes in a step.
        const SEARCHED: f64 = 6.0;
        /// The share of a gap, or of the range from outside it, that may close in a step.
        const CLOSING: f64 = 0.2;
        /// A gap counts as at least this share of the range.
        const LEAST_GAP: f64 = 0.1;
        let mut limit = f64::INFINITY;
        for near in self.near(domain, SEARCHED) {
            let own = kinematics.body_velocity(near.body).at(near.at);
            let theirs = match near.obstacle {
                Some(other) => kinematics.body_velocity(other).at(near.at_obstacle),
                None => kinematics.frame.velocity.at(near.at),
            };
            let speed = dot(sub(theirs, own), near.direction);
            let within = CLOSING * near.gap.max(LEAST_GAP * near.range);
            let from_outside = near.gap - (1.0 - CLOSING) * near.range;
            if speed > 0.0 {
                limit = limit.min(within.max(from_outside) / speed);
            }
        }
        limit
    }

    pub fn is_repelled(&self, domain: &Domain) -> bool {
        !self.near(domain, 1.0).is_empty()
    }
}
