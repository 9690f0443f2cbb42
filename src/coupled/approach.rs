//! The places where a free body's wall is near another wall.

use crate::geometry::{Domain, Kinematics, Owner, Piece, Segment};
use crate::grid::Side;
use crate::plane::*;
use crate::problem::{Freedom, Model};

/// Unless a body gives its own range, the repulsion acts across gaps narrower than this many cells
/// at degree 2: about where the grid begins to let too much through a gap.
const RANGE: f64 = 0.3;
/// In ranges, the way over which the direction of a gap is differenced.
const STRIDE: f64 = 1e-3;
/// A gap is at its narrowest where the cosine between it and the wall is below this.
const SQUARE: f64 = 1e-2;

/// What a free body may run into.
#[derive(Clone, Copy, PartialEq)]
pub enum Obstacle {
    Body(usize),
    Side(Side),
}

/// A point of a free body's wall that faces an obstacle.
pub struct Approach {
    pub body: usize,
    pub obstacle: Obstacle,
    owner: Owner,
    /// On the grid.
    place: Vec2,
    /// The same on the body itself and as the obstacle has it, not on their periodic images.
    pub at: Vec2,
    pub at_obstacle: Vec2,
    /// Of the wall that it stands for.
    pub area: f64,
    /// Away from the obstacle.
    pub direction: Vec2,
    pub gap: f64,
    pub range: f64,
    pub cell: usize,
}

/// One segment of a free body's wall, and one obstacle that may be near it.
pub struct Pair<'a> {
    domain: &'a Domain,
    cut: &'a Piece,
    segment: &'a Segment,
    body: usize,
    obstacle: Obstacle,
    range: f64,
    /// The widest gap that is wanted.
    reach: f64,
}

impl Obstacle {
    pub fn body(self) -> Option<usize> {
        match self {
            Self::Body(body) => Some(body),
            Self::Side(_) => None,
        }
    }
}

/// Its own, or that of the nearest free body that it is mounted on.
pub fn freedom(model: &Model, body: usize) -> Option<&Freedom> {
    model
        .lineage(body)
        .find_map(|own| model.problem.bodies[own].freedom.as_ref())
}

/// None for a body that the fluid does not move.
fn range(model: &Model, body: usize, cell: usize) -> Option<f64> {
    let usual = RANGE * model.grid.h(cell) * 2.0 / model.grid.degree as f64;
    Some(freedom(model, body)?.contact_range.unwrap_or(usual))
}

/// For each body, the others whose walls may be within this many ranges of its own.
fn neighbours(model: &Model, domain: &Domain, ranges: f64) -> Vec<Vec<usize>> {
    let grid = &domain.grid;
    let count = domain.scene.poses.len();
    let mut boxes = vec![Rect::around([]); count];
    for cut in &domain.cuts {
        for body in cut.wall.segments.iter().filter_map(|own| own.owner.body()) {
            let reach = ranges * range(model, body, cut.cell).unwrap_or(0.0);
            boxes[body] = boxes[body].joined(&grid.rect(cut.cell).grown(reach));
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

/// Those that may have a gap of less than `ranges` times the range of the repulsion.
pub fn pairs<'a>(model: &Model, domain: &'a Domain, ranges: f64) -> Vec<Pair<'a>> {
    let grid = &*model.grid;
    let is_closed = |side: &Side| {
        !model.problem.side_rule(*side).is_open()
            && !grid.periodic[side.axis()]
            && !grid.is_axis(*side)
    };
    let sides: Vec<Side> = Side::ALL.into_iter().filter(is_closed).collect();
    let neighbours = neighbours(model, domain, ranges);
    let mut found = Vec::new();
    for cut in &domain.cuts {
        for segment in &cut.wall.segments {
            let Some(body) = segment.owner.body() else {
                continue;
            };
            let Some(range) = range(model, body, cut.cell) else {
                continue;
            };
            let is_apart = |side: &&Side| !model.may_overlap(segment.owner, Owner::Side(**side));
            let sides = sides.iter().filter(is_apart).copied().map(Obstacle::Side);
            for obstacle in sides.chain(neighbours[body].iter().copied().map(Obstacle::Body)) {
                let reach = ranges * range;
                let pair = Pair {
                    domain,
                    cut,
                    segment,
                    body,
                    obstacle,
                    range,
                    reach,
                };
                let [first, middle, last] = segment.points;
                if pair.gap(middle) < reach + distance(first, last) {
                    found.push(pair);
                }
            }
        }
    }
    found
}

impl Pair<'_> {
    fn gap(&self, at: Vec2) -> f64 {
        match self.obstacle {
            Obstacle::Body(other) => self.domain.scene.distance_to(other, at),
            Obstacle::Side(side) => dot(
                sub(side.ends(&self.domain.grid.bounds)[0], at),
                side.normal(),
            ),
        }
    }

    /// None beyond its reach.
    fn approach(&self, place: Vec2, area: f64) -> Option<Approach> {
        let gap = self.gap(place);
        if gap >= self.reach {
            return None;
        }
        let scene = &self.domain.scene;
        let (direction, pivot) = match self.obstacle {
            Obstacle::Body(other) => (
                scene.away_from(other, place, STRIDE * self.range),
                scene.poses[other].pivot(),
            ),
            Obstacle::Side(side) => (scale(-1.0, side.normal()), place),
        };
        norm(direction).is_finite().then(|| Approach {
            body: self.body,
            obstacle: self.obstacle,
            owner: self.segment.owner,
            place,
            at: self.domain.unwrapped(self.segment.owner, place),
            at_obstacle: self.domain.grid.image_near(pivot, place),
            area,
            direction,
            gap,
            range: self.range,
            cell: self.cut.cell,
        })
    }

    /// At the points of the wall's quadrature. One counts in full if it faces the obstacle or is
    /// edge on to it, and less as it turns its back.
    pub fn along_wall(&self) -> impl Iterator<Item = Approach> {
        let points = self.cut.wall.points[self.segment.rule.clone()].iter();
        points.filter_map(|point| {
            let mut approach = self.approach(point.at, point.weight)?;
            approach.area *= (1.0 + 2.0 * dot(approach.direction, point.normal)).min(1.0);
            (approach.area > 0.0).then_some(approach)
        })
    }

    /// Where the gap is narrowest along a smooth wall, and at a corner.
    pub fn narrowest(&self) -> impl Iterator<Item = Approach> {
        let gap = |share: f64| self.gap(self.segment.at(share).0);
        let narrows = |share: f64| gap(share + 1e-4) < gap(share - 1e-4);
        let [share, _] = crate::roots::bisect([0.0, 1.0], 14, narrows);
        let (place, tangent) = self.segment.at(share);
        let is_square =
            |own: &Approach| cross(own.direction, unit(tangent)) > 1.0 - 0.5 * SQUARE * SQUARE;
        let smooth = self.approach(place, 0.0).filter(is_square);
        smooth.into_iter().chain(self.at_corner())
    }

    pub fn at_corner(&self) -> Option<Approach> {
        if self.gap(self.segment.points[2]) >= self.reach {
            return None;
        }
        self.approach(self.domain.corner_after(self.cut, self.segment)?.at, 0.0)
    }
}

impl Approach {
    /// The speed at which the gap opens, if the bodies move as the `kinematics` say.
    pub fn opening(&self, domain: &Domain, kinematics: &Kinematics) -> f64 {
        let scene = &domain.scene;
        let mut own = kinematics.body_velocity(self.body).at(self.at);
        if let Owner::Body { primitive, .. } = self.owner {
            own = add(own, scene.primitives[primitive].deformation(self.place));
        }
        let theirs = match self.obstacle {
            Obstacle::Body(other) => {
                let on_wall = along(self.place, -self.gap, self.direction);
                let rigid = kinematics.body_velocity(other).at(self.at_obstacle);
                add(rigid, scene.deformation_near(other, on_wall))
            }
            Obstacle::Side(_) => kinematics.frame.velocity.at(self.place),
        };
        dot(sub(own, theirs), self.direction)
    }
}
