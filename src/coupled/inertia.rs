//! A body's volume and its first and second moments, from its wall by the divergence theorem.

use crate::error::Result;
use crate::geometry::{Cutting, Domain, Owner, Pose, Scene};
use crate::plane::*;
use crate::problem::{Body, Model};

/// ∫ 1, ∫ ξ and ∫ ξ ξᵀ over the shape in its own frame.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    pub volume: f64,
    first: Vec2,
    second: Mat2,
}

/// The factor by which a pose's stretch changes volumes.
pub fn dilation(pose: &Pose, axisymmetric: bool) -> f64 {
    pose.value[3].powi(1 + i32::from(axisymmetric)) * pose.value[4]
}

impl Moments {
    pub fn of(model: &Model, body: &Body) -> Result<Self> {
        let (grid, pose) = (&model.grid, body.motion.pose(body.at, 0.0)?);
        let alone =
            Domain::new(grid, Scene::new(grid, 0.0, [&body.shape].into_iter(), vec![pose]), Cutting::default())?;
        let (to_own, dimension) = (pose.map().inverse(), if grid.axisymmetric { 3.0 } else { 2.0 });
        let centre = if grid.axisymmetric { [0.0, pose.pivot()[1]] } else { pose.pivot() };
        let (mut moments, mut opening, mut area) = (Self::default(), [0.0; 2], 0.0);
        for (_, _, point) in alone.body_points() {
            let x = alone.unwrapped(point.owner, point.at);
            // For f homogeneous of degree k, ∫ f = ∮ f (x·n)/(dimension + k).
            let (own, cone) =
                (to_own.at(x), -point.weight * dot(sub(x, centre), point.normal) / dilation(&pose, grid.axisymmetric));
            moments.volume += cone / dimension;
            moments.first = along(moments.first, cone / (dimension + 1.0), own);
            moments.second = [0, 1].map(|i| along(moments.second[i], cone * own[i] / (dimension + 2.0), own));
            (opening, area) = (along(opening, point.weight, point.normal), area + point.weight);
        }
        let meets_side = alone.cuts.iter().any(|cut| {
            let on_side = |side| {
                cut.segments
                    .iter()
                    .filter(move |s| matches!(s.owner, Owner::Side(_)) == side)
                    .flat_map(|s| [s.points[0], s.points[2]])
            };
            on_side(true).any(|a| on_side(false).any(|b| distance(a, b) < 1e-6 * grid.h(cut.cell)))
        });
        if moments.volume <= 0.0 || meets_side || opening[1].abs() > 1e-4 * area {
            return Err(body.fault("is free, so it must be a bounded solid that starts wholly inside the box"));
        }
        Ok(moments)
    }

    /// ∫ a(ξ)·b(ξ) over the shape.
    pub fn inner(&self, a: &Affine, b: &Affine) -> f64 {
        let mixed = dot(a.offset, apply(b.linear, self.first)) + dot(b.offset, apply(a.linear, self.first));
        self.volume * dot(a.offset, b.offset)
            + mixed
            + (0..2).map(|i| dot(a.linear[i], apply(self.second, b.linear[i]))).sum::<f64>()
    }
}
