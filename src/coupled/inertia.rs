//! How a body's mass and its volume are spread, from its wall.

use crate::error::Result;
use crate::geometry::{Cutting, Deformation, Domain, Owner, Point, Pose, Scene};
use crate::grid::{Grid, Quadtree};
use crate::plane::*;
use crate::problem::{Kind, Mass, Model};
use std::sync::Arc;

/// ∫ 1, ∫ ξ and ∫ ξ ξᵀ in the body's own frame, with some density.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    pub total: f64,
    first: Vec2,
    second: Mat2,
    /// On a solid of revolution, ∫ r².
    pub polar: f64,
}

#[derive(Clone, Copy)]
pub struct Inertia {
    /// Over the fluid's density.
    pub mass: Moments,
    pub volume: Moments,
    /// A length that is typical of the body.
    pub size: f64,
    /// Of the velocity and of the acceleration of its deformation.
    pub of_deformation: [Momentum; 2],
}

/// ∫ ρ a and ∫ ρ a ξᵀ of a vector field a in the body's own frame.
#[derive(Clone, Copy, Default)]
pub struct Momentum {
    sum: Vec2,
    moment: Mat2,
}

impl Momentum {
    /// ∫ ρ (L a)·b(ξ).
    pub fn inner(&self, l: Mat2, b: &Affine) -> f64 {
        let turned = product(l, self.moment);
        dot(apply(l, self.sum), b.offset)
            + dot(turned[0], b.linear[0])
            + dot(turned[1], b.linear[1])
    }
}

/// A body's inertia at any time.
pub struct Masses {
    /// Before any deformation.
    rigid: Inertia,
    /// The map, and the undeformed body as places and as their shares of it.
    deforming: Option<(Deformation, Vec<Vec2>, Vec<f64>)>,
    /// On a solid of revolution, the radius of its pivot.
    radius: Option<f64>,
}

/// The factor by which a pose's stretch changes volumes.
pub fn dilation(pose: &Pose, axisymmetric: bool) -> f64 {
    pose.value[3].powi(1 + i32::from(axisymmetric)) * pose.value[4]
}

impl Moments {
    /// Adds a point with one weight for each of the three.
    fn add(&mut self, at: Vec2, weights: [f64; 3]) {
        self.total += weights[0];
        self.first = along(self.first, weights[1], at);
        self.second = [0, 1].map(|i| along(self.second[i], weights[2] * at[i], at));
    }

    fn scaled(&self, factor: f64) -> Self {
        Self {
            total: factor * self.total,
            first: scale(factor, self.first),
            second: self.second.map(|row| scale(factor, row)),
            polar: factor * self.polar,
        }
    }

    /// The same mass and centroid, spread out or drawn in to this moment of inertia about the
    /// centroid.
    fn with_inertia(&self, inertia: f64) -> Self {
        let of_centroid = [0, 1].map(|i| scale(self.first[i] / self.total, self.first));
        let central = [0, 1].map(|i| sub(self.second[i], of_centroid[i]));
        let spread = central[0][0] + central[1][1];
        // A point is spread evenly.
        let (central, factor) = if spread > 1e-12 * (self.second[0][0] + self.second[1][1]) {
            (central, inertia / spread)
        } else {
            (diagonal([0.5; 2]), inertia)
        };
        Self {
            second: [0, 1].map(|i| along(of_centroid[i], factor, central[i])),
            polar: inertia,
            ..*self
        }
    }

    /// ∫ a(ξ)·b(ξ).
    pub fn inner(&self, a: &Affine, b: &Affine) -> f64 {
        let mixed =
            dot(a.offset, apply(b.linear, self.first)) + dot(b.offset, apply(a.linear, self.first));
        self.total * dot(a.offset, b.offset)
            + mixed
            + (0..2)
                .map(|i| dot(a.linear[i], apply(self.second, b.linear[i])))
                .sum::<f64>()
    }
}

impl Masses {
    /// None unless a free coordinate moves the body. One that is only mounted on a free body has
    /// that one's density, and no mass if that has none.
    pub fn of(model: &Model, index: usize) -> Result<Option<Self>> {
        let bodies = &model.problem.bodies;
        let body = &model.problem.bodies[index];
        let Some(freedom) = model
            .lineage(index)
            .find_map(|own| bodies[own].freedom.as_ref())
        else {
            return Ok(None);
        };
        if model.is_elastic(index) {
            return Ok(Some(Self {
                rigid: Inertia::of_held(model, index),
                deforming: None,
                radius: None,
            }));
        }
        let is_weightless = body.freedom.is_none()
            && !(matches!(freedom.mass, Mass::Density(_)) && body.shape.has_solid_part());
        if is_weightless || body.fluid.is_some() {
            return Ok(None);
        }
        let rigid = Inertia::of(
            model,
            index,
            freedom.mass,
            body.freedom.as_ref().and_then(|own| own.inertia),
        )?;
        let radius = model.grid.axisymmetric.then_some(body.at[0]);
        let mut deforming = None;
        if let Some((map, shape)) = &body.deformation {
            let mut window = model.window(index);
            window.low[0] = radius.map_or(window.low[0], |radius| -radius);
            let points = shape.material_points(window)?;
            let weight = |point: &Point| {
                point.weight * radius.map_or(1.0, |radius| (radius + point.at[0]).max(0.0))
            };
            let total: f64 = points.iter().map(weight).sum();
            deforming = Some((
                map.clone(),
                points.iter().map(|point| point.at).collect(),
                points.iter().map(|point| weight(point) / total).collect(),
            ));
        }
        Ok(Some(Self {
            rigid,
            deforming,
            radius,
        }))
    }

    /// `Inertia::size`.
    pub fn size(&self) -> f64 {
        self.rigid.size
    }

    pub fn at(&self, t: f64) -> Inertia {
        let Some((map, places, shares)) = &self.deforming else {
            return self.rigid;
        };
        let mut inertia = Inertia {
            mass: Moments::default(),
            volume: Moments::default(),
            ..self.rigid
        };
        for ((point, share), place) in map.at_all(places, t).zip(shares).zip(places) {
            let mass = share * self.rigid.mass.total;
            let widening = self
                .radius
                .map_or(1.0, |r| (r + point.at[0]) / (r + place[0]));
            inertia.mass.add(point.at, [mass; 3]);
            inertia.volume.add(
                point.at,
                [share
                    * self.rigid.volume.total
                    * widening
                    * cross(point.jacobian[0], point.jacobian[1]); 3],
            );
            for (momentum, field) in inertia
                .of_deformation
                .iter_mut()
                .zip([point.velocity, point.acceleration])
            {
                momentum.sum = along(momentum.sum, mass, field);
                momentum.moment =
                    [0, 1].map(|i| along(momentum.moment[i], mass * field[i], point.at));
            }
        }
        inertia
    }
}

/// A grid that reaches well beyond the box, for a body that does.
fn wider(grid: &Grid) -> Arc<Grid> {
    let mut bounds = grid.bounds.grown(grid.bounds.longer_side());
    if grid.axisymmetric {
        bounds.low[0] = 0.0;
    }
    Arc::new(Grid::new(
        bounds,
        Quadtree::new(bounds, [97; 2], &[], [false; 2]),
        2,
        grid.axisymmetric,
    ))
}

impl Inertia {
    /// Of what is held of an elastic body. That has the mass that the body's `free` gives, or else the
    /// material's density. A beam's held ends are points.
    pub fn of_held(model: &Model, index: usize) -> Self {
        let problem = &model.problem;
        let body = &problem.bodies[index];
        let structure = model.structure(index);
        let mut volume = Moments::default();
        let mut ends = Moments::default();
        for point in &structure.held {
            volume.add(point.at, [point.weight; 3]);
            ends.add(point.at, [1.0; 3]);
        }
        let spread = if volume.total > 0.0 { volume } else { ends };
        let mut mass = match body.freedom.as_ref().map(|own| own.mass) {
            Some(Mass::Density(density)) => volume.scaled(density / problem.density),
            Some(Mass::Total(mass)) if spread.total > 0.0 => {
                spread.scaled(mass / (problem.density * spread.total))
            }
            _ if structure.is_solid => volume.scaled(structure.mass() / structure.volume()),
            _ => volume,
        };
        let inertia = body.freedom.as_ref().and_then(|own| own.inertia);
        if let Some(inertia) = inertia.filter(|_| mass.total > 0.0) {
            mass = mass.with_inertia(inertia / problem.density);
        }
        Self {
            mass,
            volume,
            size: structure.size,
            of_deformation: Default::default(),
        }
    }

    fn of(model: &Model, index: usize, mass: Mass, inertia: Option<f64>) -> Result<Self> {
        let grid = &model.grid;
        let body = &model.problem.bodies[index];
        let pose = model.prescribed_poses(0.0)?[index];
        let shape = body
            .deformation
            .as_ref()
            .map_or(&body.shape, |(_, undeformed)| undeformed);
        let on = |grid: &Arc<Grid>| {
            Domain::new(
                grid,
                Scene::new(grid, 0.0, [shape].into_iter(), vec![pose]),
                Cutting::default(),
            )
        };
        let mut alone = on(grid)?;
        // Nothing would keep a body that may go anywhere from sinking through a side that it starts
        // in.
        let roams = body.freedom.as_ref().is_some_and(|own| {
            own.all_by_default
                || own
                    .coordinates
                    .iter()
                    .filter(|c| matches!(c.kind, Kind::X | Kind::Y))
                    .count()
                    == 2
        });
        if meets_side(&alone) && !roams {
            alone = on(&wider(grid))?;
        }
        let to_own = pose.map().inverse();
        let dimension = if grid.axisymmetric { 3.0 } else { 2.0 };
        let centre = if grid.axisymmetric {
            [0.0, pose.pivot()[1]]
        } else {
            pose.pivot()
        };
        let mut volume = Moments::default();
        let mut wall = Moments::default();
        let mut opening = 0.0;
        for (_, _, point) in alone.body_points() {
            let x = alone.unwrapped(point.owner, point.at);
            // For f homogeneous of degree k, ∫ f = ∮ f (x·n)/(dimension + k).
            let cone = -point.weight * dot(sub(x, centre), point.normal)
                / dilation(&pose, grid.axisymmetric);
            volume.add(
                to_own.at(x),
                [0.0, 1.0, 2.0].map(|k| cone / (dimension + k)),
            );
            wall.add(to_own.at(x), [point.weight; 3]);
            volume.polar += cone * x[0].powi(2) / (dimension + 2.0);
            wall.polar += point.weight * x[0].powi(2);
            opening += point.weight * point.normal[1];
        }
        let is_solid = body.shape.has_solid_part();
        if meets_side(&alone)
            || (is_solid && volume.total <= 0.0)
            || wall.total == 0.0
            || opening.abs() > 1e-4 * wall.total
        {
            return Err(body.fault("is free, so it must be bounded and start wholly inside the box, unless `moves` holds it to a hinge or a line"));
        }
        let (volume, spread) = if is_solid {
            (volume, volume)
        } else {
            (Moments::default(), wall)
        };
        let mut mass = spread.scaled(match mass {
            Mass::OfMaterial => 0.0,
            Mass::Density(density) => density,
            Mass::Total(mass) => mass / spread.total,
        });
        if let Some(inertia) = inertia {
            mass = mass.with_inertia(inertia);
        }
        let size = if is_solid {
            volume.total.powf(dimension.recip())
        } else {
            (0.5 * wall.total).powf((dimension - 1.0).recip())
        };
        Ok(Self {
            mass: mass.scaled(model.problem.density.recip()),
            volume,
            size,
            of_deformation: Default::default(),
        })
    }
}

fn meets_side(alone: &Domain) -> bool {
    alone.cuts.iter().any(|cut| {
        let ends = |on_side: bool| {
            let segments = cut
                .wall
                .segments
                .iter()
                .filter(move |segment| matches!(segment.owner, Owner::Side(_)) == on_side);
            segments.flat_map(|segment| [segment.points[0], segment.points[2]])
        };
        ends(true).any(|a| ends(false).any(|b| distance(a, b) < 1e-6 * alone.grid.h(cut.cell)))
    })
}
