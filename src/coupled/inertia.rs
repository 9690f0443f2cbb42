//! How a body's mass and its volume are spread, from its wall.

use crate::error::Result;
use crate::geometry::{Cutting, Domain, Owner, Pose, Scene};
use crate::plane::*;
use crate::problem::{Body, Freedom, Mass, Model};

/// ∫ 1, ∫ ξ and ∫ ξ ξᵀ in the body's own frame, with some density.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    pub total: f64,
    first: Vec2,
    second: Mat2,
}

#[derive(Clone, Copy)]
pub struct Inertia {
    /// Over the fluid's density.
    pub mass: Moments,
    pub volume: Moments,
    /// A length that is typical of the body.
    pub size: f64,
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
        }
    }

    /// The same mass and centroid, spread out or drawn in to this moment of inertia about the centroid.
    fn with_inertia(&self, inertia: f64) -> Self {
        let of_centroid = [0, 1].map(|i| scale(self.first[i] / self.total, self.first));
        let central = [0, 1].map(|i| sub(self.second[i], of_centroid[i]));
        let factor = inertia / (central[0][0] + central[1][1]);
        Self { second: [0, 1].map(|i| along(of_centroid[i], factor, central[i])), ..*self }
    }

    /// ∫ a(ξ)·b(ξ).
    pub fn inner(&self, a: &Affine, b: &Affine) -> f64 {
        let mixed = dot(a.offset, apply(b.linear, self.first)) + dot(b.offset, apply(a.linear, self.first));
        self.total * dot(a.offset, b.offset)
            + mixed
            + (0..2).map(|i| dot(a.linear[i], apply(self.second, b.linear[i]))).sum::<f64>()
    }
}

impl Inertia {
    pub fn of(model: &Model, body: &Body, freedom: &Freedom) -> Result<Self> {
        let (grid, pose) = (&model.grid, body.motion.pose(body.at, 0.0)?);
        let alone =
            Domain::new(grid, Scene::new(grid, 0.0, [&body.shape].into_iter(), vec![pose]), Cutting::default())?;
        let (to_own, dimension) = (pose.map().inverse(), if grid.axisymmetric { 3.0 } else { 2.0 });
        let centre = if grid.axisymmetric { [0.0, pose.pivot()[1]] } else { pose.pivot() };
        let (mut volume, mut wall, mut opening) = (Moments::default(), Moments::default(), 0.0);
        for (_, _, point) in alone.body_points() {
            let x = alone.unwrapped(point.owner, point.at);
            // For f homogeneous of degree k, ∫ f = ∮ f (x·n)/(dimension + k).
            let cone = -point.weight * dot(sub(x, centre), point.normal) / dilation(&pose, grid.axisymmetric);
            volume.add(to_own.at(x), [0.0, 1.0, 2.0].map(|k| cone / (dimension + k)));
            wall.add(to_own.at(x), [point.weight; 3]);
            opening += point.weight * point.normal[1];
        }
        let is_solid = body.shape.has_solid_part();
        if meets_side(&alone)
            || (is_solid && volume.total <= 0.0)
            || wall.total == 0.0
            || opening.abs() > 1e-4 * wall.total
        {
            return Err(body.fault("is free, so it must be bounded and start wholly inside the box"));
        }
        let (volume, spread) = if is_solid { (volume, volume) } else { (Moments::default(), wall) };
        let mut mass = spread.scaled(match freedom.mass {
            Mass::Density(density) => density,
            Mass::Total(mass) => mass / spread.total,
        });
        if let Some(inertia) = freedom.inertia {
            mass = mass.with_inertia(inertia);
        }
        let size = if is_solid {
            volume.total.powf(dimension.recip())
        } else {
            (0.5 * wall.total).powf((dimension - 1.0).recip())
        };
        Ok(Self { mass: mass.scaled(model.problem.density.recip()), volume, size })
    }
}

fn meets_side(alone: &Domain) -> bool {
    alone.cuts.iter().any(|cut| {
        let ends = |on_side: bool| {
            let segments =
                cut.wall.segments.iter().filter(move |segment| matches!(segment.owner, Owner::Side(_)) == on_side);
            segments.flat_map(|segment| [segment.points[0], segment.points[2]])
        };
        ends(true).any(|a| ends(false).any(|b| distance(a, b) < 1e-6 * alone.grid.h(cut.cell)))
    })
}
