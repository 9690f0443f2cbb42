//! What passes through the sides of the box, and the force on them.

use super::Flow;
use crate::error::Result;
use crate::fem::Sampler;
use crate::geometry::{Point, line_rule};
use crate::grid::Side;
use crate::plane::*;

impl Flow {
    /// Each piece at a side, with the quadrature along that.
    fn along_side(&self, side: Side) -> Vec<(usize, Vec<Point>)> {
        let (grid, domain, mut all) = (&*self.model.grid, self.domain(), Vec::new());
        // A periodic side has cells across it, so its own are found by their place.
        let last = |level: u8| {
            if side.is_high() {
                ((grid.base[side.axis()] << level) - 1) as u32
            } else {
                0
            }
        };
        let cells = (0..grid.cells.len())
            .filter(|&cell| grid.cells[cell].index[side.axis()] == last(grid.cells[cell].level));
        for piece in cells.flat_map(|cell| domain.pieces_in(cell)) {
            let mut ends = side.ends(&self.space.rect(piece));
            for range in domain.openings(piece, side) {
                [ends[0][1 - side.axis()], ends[1][1 - side.axis()]] = range;
                all.push((
                    piece,
                    line_rule(grid, ends)
                        .filter(|point| point.weight > 0.0)
                        .collect(),
                ));
            }
        }
        all
    }

    /// The volume that leaves through a side in unit time, as that side moves.
    pub(crate) fn flux(&self, side: Side) -> f64 {
        let mut flux = 0.0;
        for (piece, points) in self.along_side(side) {
            let nodal = self.space.velocities(piece, &self.snapshot.velocity);
            for point in points {
                let velocity = sub(
                    self.space.basis(piece, point.at).vector(&nodal),
                    self.kinematics.frame.velocity.at(point.at),
                );
                flux += point.weight * dot(velocity, side.normal());
            }
        }
        flux
    }

    /// In the grid's axes and over the density, from the stress there.
    pub(super) fn force_on_side(&self, side: Side) -> Result<Vec2> {
        let (space, problem, snapshot, kinematics) = (
            &*self.space,
            &self.model.problem,
            &*self.snapshot,
            &*self.kinematics,
        );
        let fields: Vec<&[f64]> = snapshot.scalars.iter().map(Vec::as_slice).collect();
        let sampler = Sampler {
            model: &self.model,
            space,
            kinematics,
            velocity: &snapshot.velocity,
            fields: &fields,
        };
        let gradient = problem
            .pressure_gradient
            .as_ref()
            .map_or([0.0; 2], |gradient| gradient.raw([0.0; 2], snapshot.t));
        let (mut force, normal) = ([0.0; 2], side.normal());
        for (piece, points) in self.along_side(side) {
            let places: Vec<Vec2> = points.iter().map(|point| point.at).collect();
            let viscosities = match &problem.viscosity_law {
                Some(law) => sampler
                    .inputs(law, piece, &places, &[])
                    .positive(law, false)?,
                None => vec![problem.viscosity; places.len()],
            };
            let (velocities, pressures) = (
                space.velocities(piece, &snapshot.velocity),
                space.pressure_values(piece, &snapshot.pressure),
            );
            for (point, viscosity) in points.iter().zip(viscosities) {
                let jacobian = space.basis(piece, point.at).velocity(&velocities).jacobian;
                let mean = dot(gradient, kinematics.frame.map.at(point.at)) / problem.density;
                let pressure = space.pressure_basis(piece, point.at).value(&pressures) + mean;
                let strain = add(apply(jacobian, normal), apply(transpose(jacobian), normal));
                force = along(
                    force,
                    point.weight,
                    along(scale(pressure, normal), -viscosity, strain),
                );
            }
        }
        Ok(force)
    }
}
