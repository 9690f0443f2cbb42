//! Laws at the points of a piece.

use super::basis::Velocity;
use super::space::Space;
use crate::error::Result;
use crate::formula::{FIRST_SYMBOL, Formula, T};
use crate::geometry::{Kinematics, WallPoint};
use crate::plane::*;
use crate::problem::{Model, Symbol};

/// In cells, the way each side of a point over which a law is differenced in space.
const STRIDE: f64 = 1e-4;

/// A solution for laws to read.
#[derive(Clone, Copy)]
pub struct Sampler<'a> {
    pub model: &'a Model,
    pub space: &'a Space,
    /// With the states.
    pub kinematics: &'a Kinematics,
    pub velocity: &'a [f64],
    /// The scalars, then the surface species.
    pub fields: &'a [&'a [f64]],
}

/// Points of one piece, with all that a law reads there.
pub struct Inputs {
    /// By variable; empty for one that is not read.
    columns: Vec<Vec<f64>>,
    t: f64,
}

/// √(2 D:D). `hoop` is `Grid::hoop`.
pub fn shear_rate(
    Velocity {
        value,
        jacobian: [[ux, uy], [vx, vy]],
    }: Velocity,
    hoop: f64,
) -> f64 {
    let hoop = if hoop.is_finite() {
        hoop * value[0]
    } else {
        ux
    };
    (2.0 * (ux * ux + vy * vy + hoop * hoop) + (uy + vx).powi(2)).sqrt()
}

impl Sampler<'_> {
    /// `normals` point out of the fluid, and are empty away from walls.
    pub fn inputs<const N: usize>(
        &self,
        law: &Formula<N>,
        piece: usize,
        places: &[Vec2],
        normals: &[Vec2],
    ) -> Inputs {
        let (space, frame) = (self.space, &self.kinematics.frame);
        let read: Vec<(usize, Symbol)> = self.model.symbols_in(law).collect();
        let needs_basis = read
            .iter()
            .any(|(_, symbol)| !matches!(symbol, Symbol::State(_) | Symbol::Normal(_)));
        let bases: Vec<_> = places
            .iter()
            .filter(|_| needs_basis)
            .map(|&at| space.basis(piece, at))
            .collect();
        let mut velocities: Vec<Velocity> = Vec::new();
        if read.iter().any(|(_, symbol)| {
            matches!(
                symbol,
                Symbol::Velocity(_) | Symbol::Gradient(..) | Symbol::ShearRate
            )
        }) {
            let nodal = space.velocities(piece, self.velocity);
            velocities.extend(bases.iter().map(|basis| basis.velocity(&nodal)));
        }
        let mut columns = vec![Vec::new(); read.last().map_or(FIRST_SYMBOL, |last| last.0 + 1)];
        for (axis, column) in columns.iter_mut().enumerate().take(2) {
            column.extend(places.iter().map(|&at| frame.map.at(at)[axis]));
        }
        for (variable, symbol) in read {
            columns[variable] = match symbol {
                Symbol::Velocity(i) => velocities
                    .iter()
                    .map(|u| frame.vector_to_lab(u.value)[i])
                    .collect(),
                Symbol::Gradient(i, j) => velocities
                    .iter()
                    .map(|u| frame.tensor_to_lab(u.jacobian)[i][j])
                    .collect(),
                Symbol::ShearRate => velocities
                    .iter()
                    .zip(places)
                    .map(|(u, &at)| shear_rate(*u, space.grid().hoop(at)))
                    .collect(),
                Symbol::Normal(i) => normals
                    .iter()
                    .map(|&normal| -frame.vector_to_lab(normal)[i])
                    .collect(),
                Symbol::Field(k) => {
                    let nodal = space.values(piece, self.fields[k]);
                    bases.iter().map(|basis| basis.value(&nodal)).collect()
                }
                Symbol::State(_) | Symbol::Angle | Symbol::Spin => {
                    vec![self.kinematics.inputs[variable - FIRST_SYMBOL]; places.len()]
                }
            };
        }
        Inputs {
            columns,
            t: self.kinematics.t,
        }
    }

    pub fn on_wall<const N: usize>(
        &self,
        law: &Formula<N>,
        piece: usize,
        points: &[WallPoint],
    ) -> Inputs {
        let (places, normals): (Vec<Vec2>, Vec<Vec2>) =
            points.iter().map(WallPoint::on_wall).unzip();
        self.inputs(law, piece, &places, &normals)
    }

    /// A law's derivative along a direction at each place, through all that it reads.
    pub fn derivatives(
        &self,
        law: &Formula<1>,
        piece: usize,
        places: &[Vec2],
        normals: &[Vec2],
        direction: impl Fn(usize) -> Vec2,
    ) -> Vec<f64> {
        let stride = STRIDE * self.space.rect(piece).longer_side();
        let [after, before] = [stride, -stride].map(|stride| {
            let places: Vec<Vec2> = places
                .iter()
                .enumerate()
                .map(|(k, &at)| along(at, stride, direction(k)))
                .collect();
            self.inputs(law, piece, &places, normals).raw(law)
        });
        after
            .iter()
            .zip(before)
            .map(|([after], [before])| finite_or_zero((after - before) / (2.0 * stride)))
            .collect()
    }

    /// A law's derivative with respect to something that it may read; none if it does not.
    pub fn slopes<const N: usize>(
        &self,
        law: &Formula<N>,
        inputs: &Inputs,
        symbol: Symbol,
    ) -> Option<Vec<[f64; N]>> {
        let (variable, _) = self.model.symbols_in(law).find(|entry| entry.1 == symbol)?;
        // A root has an infinite slope at zero, where it is better left out of Newton's iteration.
        Some(
            inputs
                .raw(law.slope(variable))
                .into_iter()
                .map(|slopes| slopes.map(finite_or_zero))
                .collect(),
        )
    }
}

fn finite_or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

impl Inputs {
    fn raw<const N: usize>(&self, law: &Formula<N>) -> Vec<[f64; N]> {
        let input = |variable: usize, k: usize| {
            if variable == T {
                self.t
            } else {
                self.columns[variable][k]
            }
        };
        law.with_inputs(self.columns[0].len(), input)
    }

    /// In the laboratory.
    pub fn place(&self, k: usize) -> Vec2 {
        [self.columns[0][k], self.columns[1][k]]
    }

    /// The values of the law that these are for, which must be finite.
    pub fn values<const N: usize>(&self, law: &Formula<N>) -> Result<Vec<[f64; N]>> {
        let values = self.raw(law);
        match values
            .iter()
            .position(|value| !value.iter().all(|part| part.is_finite()))
        {
            Some(k) => Err(law.not_finite(self.place(k), self.t)),
            None => Ok(values),
        }
    }

    /// The same for a viscosity or a diffusivity, which must be positive, or with `or_zero` not negative.
    pub fn positive(&self, law: &Formula<1>, or_zero: bool) -> Result<Vec<f64>> {
        let values = self.values(law)?.into_flattened();
        match values
            .iter()
            .position(|&value| value < 0.0 || (value == 0.0 && !or_zero))
        {
            Some(k) => Err(crate::Error::input(format!(
                "{} is {} at {}, t = {}, and must be positive; bound it with `max`",
                law.origin,
                crate::error::rounded(values[k], 3),
                crate::error::point(self.place(k)),
                crate::error::rounded(self.t, 6)
            ))),
            None => Ok(values),
        }
    }
}
