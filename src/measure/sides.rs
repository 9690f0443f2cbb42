//! What passes through the sides of the box, and the force on them.

use super::{Flow, Quantity, WallSample};
use crate::error::Result;
use crate::fem::{Field, Form, Iterate, Medium, with_arena};
use crate::geometry::{Owner, Point, Segment, line_rule};
use crate::grid::Side;
use crate::plane::*;

impl Flow {
    /// Each piece at a side, with the quadrature along that.
    fn along_side(&self, side: Side) -> Vec<(usize, Vec<Point>)> {
        let rule = |ends| line_rule(&self.model.grid, ends).filter(|point| point.weight > 0.0);
        let openings = self.openings_on(side).into_iter();
        openings
            .map(|(piece, ends)| (piece, rule(ends).collect()))
            .collect()
    }

    /// Each piece at a side, with the ends of its part of that.
    fn openings_on(&self, side: Side) -> Vec<(usize, [Vec2; 2])> {
        let grid = &*self.model.grid;
        let domain = self.domain();
        // A periodic side has cells across it, so its own are found by their place.
        let outermost = |level: u8| {
            if side.is_high() {
                ((grid.base[side.axis()] << level) - 1) as u32
            } else {
                0
            }
        };
        let is_at_side = |&cell: &usize| {
            grid.cells[cell].index[side.axis()] == outermost(grid.cells[cell].level)
        };
        let mut all = Vec::new();
        for piece in (0..grid.cells.len())
            .filter(is_at_side)
            .flat_map(|cell| domain.pieces_in(cell))
        {
            let mut ends = side.ends(&self.space.rect(piece));
            for range in domain.openings(piece, side) {
                [ends[0][1 - side.axis()], ends[1][1 - side.axis()]] = range;
                all.push((piece, ends));
            }
        }
        all
    }

    /// The volume that leaves through a side in unit time, as that side moves.
    pub(crate) fn flux(&self, side: Side) -> f64 {
        let mut flux = 0.0;
        for (piece, points) in self.along_side(side) {
            let nodal = self.space.velocities(piece, self.values(Field::Velocity));
            for point in points {
                let velocity = self.space.basis(piece, point.at).vector(&nodal);
                flux += point.weight
                    * dot(
                        sub(velocity, self.kinematics.frame.velocity.at(point.at)),
                        side.normal(),
                    );
            }
        }
        flux
    }

    /// At some places of a piece.
    pub(super) fn viscosities(&self, piece: usize, places: &[Vec2]) -> Result<Vec<f64>> {
        let law = match self
            .model
            .problem
            .viscosity_of(self.domain().fluid_of(piece))
        {
            crate::problem::Viscous::Constant(viscosity) => {
                return Ok(vec![viscosity; places.len()]);
            }
            crate::problem::Viscous::Law(law) => law,
        };
        with_arena(|arena| {
            let form = Form::new(
                Iterate::held(
                    &self.model,
                    &self.fields,
                    &self.kinematics,
                    &self.snapshot.values,
                ),
                arena,
            );
            let points = form.points(
                Medium::Fluid,
                piece,
                places.iter().map(|&at| Point { at, weight: 0.0 }),
            );
            let viscosity = points.positive_law(law, false)?;
            Ok((0..places.len()).map(|k| viscosity.at(k)).collect())
        })
    }

    /// In the grid's axes and over the density, from the stress there.
    pub(super) fn force_on_side(&self, side: Side) -> Result<Vec2> {
        let mut force = [0.0; 2];
        for (piece, points) in self.along_side(side) {
            let places: Vec<Vec2> = points.iter().map(|point| point.at).collect();
            for (point, traction) in points.iter().zip(self.tractions(side, piece, &places)?) {
                force = along(force, point.weight, traction);
            }
        }
        Ok(force)
    }

    /// About the axis and over the density, from the stress there.
    pub(super) fn torque_on_side(&self, side: Side) -> Result<f64> {
        self.note_side(side);
        let mut torque = 0.0;
        for (piece, points) in self.along_side(side) {
            let places: Vec<Vec2> = points.iter().map(|point| point.at).collect();
            let density = self
                .model
                .problem
                .relative_density(self.domain().fluid_of(piece));
            for (point, viscosity) in points.iter().zip(self.viscosities(piece, &places)?) {
                let shear = dot(self.shear_across(piece, point.at), side.normal());
                torque -= point.weight * point.at[0] * density * viscosity * shear;
            }
        }
        Ok(torque)
    }

    /// A side piece by piece, clockwise round the box.
    pub(crate) fn side_wall(&self, side: Side) -> Result<Vec<WallSample>> {
        let normal = scale(-1.0, side.normal());
        let count = 2 * self.model.grid.degree;
        let mut samples = Vec::new();
        for (piece, [from, to]) in self.openings_on(side) {
            let at = |k: usize| lerp(from, to, k as f64 / count as f64);
            let segments: Vec<Segment> = (0..count)
                .map(|k| Segment::straight([at(k), at(k + 1)], Owner::Side(side)))
                .collect();
            let middles: Vec<Vec2> = segments.iter().map(|own| own.points[1]).collect();
            for (segment, traction) in segments
                .into_iter()
                .zip(self.tractions(side, piece, &middles)?)
            {
                samples.push(WallSample {
                    piece,
                    normal,
                    length: distance(from, to) / count as f64,
                    pressure: self.value(Quantity::Pressure, piece, segment.points[1]),
                    traction: scale(self.model.problem.density, traction),
                    segment,
                });
            }
        }
        let way = |sample: &WallSample| dot(sample.segment.points[1], left(normal));
        samples.sort_by(|a, b| way(a).total_cmp(&way(b)));
        Ok(samples)
    }

    /// On a side at some places of a piece, in the grid's axes and over the density.
    fn tractions(&self, side: Side, piece: usize, places: &[Vec2]) -> Result<Vec<Vec2>> {
        self.note_side(side);
        let space = &*self.space;
        let problem = &self.model.problem;
        let frame = &self.kinematics.frame;
        let gradient = match &problem.pressure_gradient {
            Some(formula) => {
                frame.vector_to_lab(self.kinematics.evaluate(formula, &[[0.0; 2]])?[0])
            }
            None => [0.0; 2],
        };
        let normal = side.normal();
        let velocities = space.velocities(piece, self.values(Field::Velocity));
        let pressures = space.pressure_values(piece, self.values(Field::Pressure));
        let density = problem.relative_density(space.domain.fluid_of(piece));
        let mut tractions = Vec::new();
        for (&at, viscosity) in places.iter().zip(self.viscosities(piece, places)?) {
            let jacobian = space.basis(piece, at).velocity(&velocities).jacobian;
            let strain = add(apply(jacobian, normal), apply(transpose(jacobian), normal));
            let mean = dot(gradient, frame.map.at(at)) / problem.density;
            let pressure = space.pressure_basis(piece, at).value(&pressures) + mean;
            tractions.push(along(scale(pressure, normal), -density * viscosity, strain));
        }
        Ok(tractions)
    }
}
