//! How the interfaces move, and what each part of another fluid holds. The forces on them are in
//! `terms`.
//!
//! The state vector has their control points in the laboratory. The grid is cut where those are
//! predicted to be, and all that is here is linear in the way from there.

mod films;
mod motion;
mod parts;
mod rupture;
mod waves;

pub use films::Across;
pub use rupture::Rupture;

use crate::fem::{Field, Fields};
use crate::geometry::{Curve, Domain, Kinematics};
use crate::plane::{Vec2, distance};
use crate::problem::Model;

/// The interfaces of one geometry.
#[derive(Clone, Copy)]
pub struct Interfaces<'a> {
    pub model: &'a Model,
    pub fields: &'a Fields,
    pub kinematics: &'a Kinematics,
}

impl<'a> Interfaces<'a> {
    pub fn domain(&self) -> &'a Domain {
        &self.fields.fluid().domain
    }

    /// One curve's part of a field that has `N` numbers at each control point.
    pub fn of_curve<'v, const N: usize>(
        &self,
        field: Field,
        curve: usize,
        values: &'v [f64],
    ) -> &'v [[f64; N]] {
        &values[self.fields.range(field)].as_chunks().0[self.domain().scene.points_of(curve)]
    }

    fn of_curve_mut<'v>(
        &self,
        field: Field,
        curve: usize,
        values: &'v mut [f64],
    ) -> &'v mut [Vec2] {
        let points = self.domain().scene.points_of(curve);
        &mut values[self.fields.range(field)].as_chunks_mut().0[points]
    }

    /// Where a state has a curve, on the grid.
    pub fn curve(&self, index: usize, values: &[f64]) -> Curve {
        let in_lab = self.of_curve(Field::Outline, index, values);
        let frame = &self.kinematics.frame;
        let points = in_lab.iter().map(|&at| frame.point_to_grid(at));
        self.domain().scene.curves[index].with_points(points.collect())
    }

    pub fn curves(&self, values: &[f64]) -> Vec<Curve> {
        let all = 0..self.domain().scene.curves.len();
        all.map(|index| self.curve(index, values)).collect()
    }

    /// The greatest angle between a state's curves and those that are cut.
    pub fn departure(&self, values: &[f64]) -> f64 {
        let mut greatest = 0.0_f64;
        let scene = &self.domain().scene;
        for (cut, mut own) in scene.curves.iter().zip(self.curves(values)) {
            scene.land(&self.model.grid, &mut own);
            for (cut, own) in cut.stations().iter().zip(own.stations()) {
                greatest = greatest.max(distance(cut.tangent, own.tangent));
            }
        }
        greatest
    }

    /// Puts a state's curves where the grid is cut, and gives each part the volume that it has there.
    pub fn start(&self, values: &mut [f64]) {
        let domain = self.domain();
        for (index, curve) in domain.scene.curves.iter().enumerate() {
            let in_lab = curve.mapped(&self.kinematics.frame.map);
            self.of_curve_mut(Field::Outline, index, values)
                .copy_from_slice(&in_lab.points);
        }
        for part in &domain.phases.parts {
            values[self.fields.range(Field::Volumes).start + part.curve] = part.volume;
        }
    }
}
