//! Where an interface ends on a wall, a side or the axis.

use super::curve::{Curve, Station, cell_size};
use super::{Domain, Owner, Scene};
use crate::grid::{Grid, Side};
use crate::plane::*;
use crate::roots::bisect;
use std::f64::consts::TAU;

/// In cells: the ways back along a curve from which its end's wall is sought, in turn. The first is
/// more than a prediction misses by, so it is on the right side of a wall of no thickness.
const STAND_OFFS: [f64; 3] = [2e-2, 1e-3, 1e-5];
/// An end is moved along its own curve to its wall, unless the sine of their angle is below this.
const GLANCING: f64 = 0.2;

/// In cells: a contact line sees a solid's corners rounded over this way. An edge then holds it for a
/// range of angles, as Gibbs found, and lets it go on smoothly beyond those.
const ROUNDING: f64 = 0.1;
/// In cells: the slip length that a contact line gets on a wall with no slip, and the way from it
/// over which that fades.
pub const SLIP_LENGTH: f64 = 0.2;
const SLIP_REACH: f64 = 1.5;
/// The share of it that is left in the rest of the cells within that reach.
const LEAST_SLIP: f64 = 5e-3;

/// The wall that is nearest a point.
#[derive(Clone, Copy)]
pub struct Foot {
    pub owner: Owner,
    /// Into the wall.
    pub normal: Vec2,
    /// Negative in a solid, or outside the box.
    pub gap: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wetting {
    /// Through the curve's own fluid.
    Angle(f64),
    Pinned,
}

#[derive(Clone, Copy)]
pub struct ContactLine {
    pub curve: usize,
    /// −1 at the curve's start, and 1 at its end.
    pub sense: f64,
    pub station: Station,
    /// In the box.
    pub at: Vec2,
    pub wall: Foot,
    /// `Primitive::curvature`.
    pub wall_curvature: f64,
    pub wetting: Wetting,
    /// Whether its wall has no slip of its own, and must be given some for it to move.
    pub needs_slip: bool,
}

impl Foot {
    pub fn is_axis(&self, grid: &Grid) -> bool {
        matches!(self.owner, Owner::Side(side) if grid.is_axis(side))
    }
}

impl ContactLine {
    pub fn is_on_axis(&self, grid: &Grid) -> bool {
        self.wall.is_axis(grid)
    }

    /// Through the curve's own fluid.
    pub fn angle(&self) -> f64 {
        let into_wall = scale(self.sense, self.wall.normal);
        let tangent = self.station.tangent;
        let turn = super::turn(into_wall, tangent);
        std::f64::consts::FRAC_PI_2 + self.sense * turn
    }

    /// The way along the curve that makes up for a unit way into the wall.
    pub fn per_approach(&self) -> f64 {
        let sine = self.sense * dot(self.station.tangent, self.wall.normal);
        -self.sense / sine.max(0.5 * GLANCING)
    }
}

impl Scene {
    /// None in a periodic box with no body.
    pub fn nearest_wall(&self, grid: &Grid, at: Vec2) -> Option<Foot> {
        let at = grid.image_near(grid.bounds.centre(), at);
        let mut feet = Vec::new();
        for side in Side::ALL {
            if !grid.periodic[side.axis()] {
                feet.push(Foot {
                    owner: Owner::Side(side),
                    normal: side.normal(),
                    gap: dot(sub(side.ends(&grid.bounds)[0], at), side.normal()),
                });
            }
        }
        feet.extend((0..self.bodies.len()).filter_map(|body| self.foot_on(body, at)));
        feet.into_iter().min_by(|a, b| a.gap.total_cmp(&b.gap))
    }

    pub(super) fn foot_on(&self, body: usize, at: Vec2) -> Option<Foot> {
        let gap = self.distance_to(body, at);
        let miss = |k: &usize| (self.primitives[*k].distance(at) - gap).abs();
        let leaves = self.bodies[body].leaves().into_iter().copied();
        let primitive = leaves.min_by(|a, b| miss(a).total_cmp(&miss(b)))?;
        let normal = scale(-1.0, unit(self.primitives[primitive].sample(at).gradient));
        (gap.is_finite() && norm(normal).is_finite()).then_some(Foot {
            owner: Owner::Body { body, primitive },
            normal,
            gap,
        })
    }

    /// The wall at a curve's end, and the point of that wall at which the curve would meet it.
    pub fn landing(&self, grid: &Grid, end: &Station, sense: f64) -> Option<(Foot, Vec2)> {
        let outward = scale(sense, end.tangent);
        let h = cell_size(grid, end.at);
        let mut found = None;
        let mut at = end.at;
        for stand_off in STAND_OFFS {
            let back = along(at, -stand_off * h, outward);
            let foot = self.nearest_wall(grid, back)?;
            let gap = foot.gap - dot(sub(at, back), foot.normal);
            let sine = dot(outward, foot.normal);
            at = if sine > GLANCING {
                along(at, gap / sine, outward)
            } else {
                along(at, gap, foot.normal)
            };
            found = Some((foot, at));
        }
        found
    }

    /// The wall at a curve's end, and its `Primitive::curvature`. A solid's normal is the mean
    /// direction in which it lies on a small circle round the end, which is continuous at any corner.
    fn rounded_wall(&self, grid: &Grid, end: &Station, sense: f64) -> Option<(Foot, f64)> {
        /// In cells, for a difference of a sheet's normals.
        const STRIDE: f64 = 1e-4;
        const SECTORS: u32 = 96;
        let (foot, _) = self.landing(grid, end, sense)?;
        let Owner::Body { body, primitive } = foot.owner else {
            return Some((foot, 0.0));
        };
        let primitive = &self.primitives[primitive];
        let at = grid.image_near(grid.bounds.centre(), end.at);
        let h = cell_size(grid, at);
        let radius = ROUNDING * h;
        let direction = |angle: f64| apply(rotation(angle), foot.normal);
        let is_solid = |angle: f64| self.is_inside(body, along(at, radius, direction(angle)));
        let mut chord = [0.0; 2];
        let mut solid_angle = 0.0;
        let stride = TAU / f64::from(SECTORS);
        for sector in 0..if primitive.is_thin() { 0 } else { SECTORS } {
            let from = (f64::from(sector) + 0.5) * stride;
            let starts_solid = is_solid(from);
            let mut change = from + stride;
            if is_solid(change) != starts_solid {
                change = bisect([from, change], 36, |angle| is_solid(angle) == starts_solid)[0];
                chord = along(
                    chord,
                    if starts_solid { -1.0 } else { 1.0 },
                    direction(change),
                );
            }
            solid_angle += if starts_solid {
                change - from
            } else {
                from + stride - change
            };
        }
        if chord == [0.0; 2] {
            return Some((foot, primitive.curvature(at, foot.normal, STRIDE * h)));
        }
        let normal = unit(left(chord));
        Some((
            Foot { normal, ..foot },
            -2.0 * (0.5 * solid_angle).cos() / radius,
        ))
    }

    /// Moves a curve's ends onto their walls, and makes it square to the axis.
    pub fn land(&self, grid: &Grid, curve: &mut Curve) {
        if !curve.has_ends() {
            return;
        }
        for (parameter, sense) in [(0.0, -1.0), (1.0, 1.0)] {
            let end = curve.at(parameter);
            let Some((foot, at)) = self.landing(grid, &end, sense) else {
                continue;
            };
            // The whole curve takes up the move, so that it gets no kink.
            for (point, place) in curve.points.iter_mut().zip(curve.knots.abscissae()) {
                *point = along(*point, 1.0 - (place - parameter).abs(), sub(at, end.at));
            }
            if foot.is_axis(grid) {
                let last = curve.points.len() - 1;
                let [pole, next] = if sense < 0.0 {
                    [0, 1]
                } else {
                    [last, last - 1]
                };
                curve.points[pole][1] = curve.points[next][1];
            }
        }
    }

    /// Each with a right angle.
    pub(super) fn contact_lines(&self, grid: &Grid) -> Vec<ContactLine> {
        let mut lines = Vec::new();
        for (index, curve) in self.curves.iter().enumerate() {
            for (parameter, sense) in [(0.0, -1.0), (1.0, 1.0)] {
                let station = curve.at(parameter);
                let wall = curve
                    .has_ends()
                    .then(|| self.rounded_wall(grid, &station, sense));
                let Some((wall, wall_curvature)) = wall.flatten() else {
                    continue;
                };
                let at = grid.image_near(grid.bounds.centre(), station.at);
                lines.push(ContactLine {
                    curve: index,
                    sense,
                    station,
                    at,
                    wall,
                    wall_curvature,
                    wetting: Wetting::Angle(std::f64::consts::FRAC_PI_2),
                    needs_slip: false,
                });
            }
        }
        lines
    }
}

impl Domain {
    /// The slip length along a wall in a cell, if a contact line near it needs one.
    pub fn slipping(&self, owner: Owner, cell: usize) -> Option<impl Fn(Vec2) -> f64> {
        let grid = &*self.grid;
        let mut near = Vec::new();
        for line in self
            .phases
            .contact_lines
            .iter()
            .filter(|line| line.needs_slip)
        {
            let h = cell_size(grid, line.at);
            let rect = grid.rect(cell);
            let is_its_wall = line.wall.owner == owner
                || (owner.body().is_some() && owner.body() == line.wall.owner.body());
            if is_its_wall && rect.gap_to(grid.image_near(rect.centre(), line.at)) < SLIP_REACH * h
            {
                near.push((line.at, h));
            }
        }
        (!near.is_empty()).then_some(move |at: Vec2| {
            let of_line = |&(line, h): &(Vec2, f64)| {
                let way = norm(grid.separation(line, at)) / (SLIP_REACH * h);
                SLIP_LENGTH * h * (1.0 - way * way).max(0.0).powi(2).max(LEAST_SLIP)
            };
            near.iter().map(of_line).fold(0.0, f64::max)
        })
    }
}
