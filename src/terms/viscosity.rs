//! The viscous stress, as the terms of the flow share it.
//!
//! With one viscosity it is ν ∇u, which is cheaper, and differs from the true stress only on the
//! boundary. With a law, swirl, several fluids or an elastic body, it is ν (∇u + ∇uᵀ). Added on an elastic
//! wall alone, that difference would feed the waves that are shorter than the cells.

use crate::error::Result;
use crate::fem::{Dual, Form, Medium, Points, Stage, Tensor, Vector, with_arena};
use crate::geometry::Point;
use crate::problem::Viscous;
use rayon::prelude::*;

#[derive(Clone, Copy)]
pub struct Viscosity<'a> {
    pub value: Dual<'a>,
    pub is_symmetric: bool,
}

impl<'a> Viscosity<'a> {
    pub fn at(stage: &Stage<'a>, points: Points<'a>) -> Result<Self> {
        let viscous = stage.model().problem.viscosity_of(points.fluid());
        let (Viscous::Law(law), false) = (viscous, stage.is_impulse) else {
            let value = match viscous {
                Viscous::Constant(value) if !stage.is_impulse => value,
                _ => 0.0,
            };
            return Ok(Self {
                value: points.constant(value),
                is_symmetric: is_symmetric(stage),
            });
        };
        let mut value = points.positive_law(law, false)?;
        if stage.strength < 1.0 {
            let at_start = points.of(stage.start).positive_law(law, false)?;
            value = value.powf(stage.strength) * at_start.powf(1.0 - stage.strength);
        }
        Ok(Self {
            value,
            is_symmetric: true,
        })
    }

    pub fn stress(self, gradient: Tensor<'a>) -> Tensor<'a> {
        if self.is_symmetric {
            self.value * (gradient + gradient.transposed())
        } else {
            self.value * gradient
        }
    }

    /// The stress of the iterate across a surface.
    pub fn flux(self, points: Points<'a>, normal: Vector<'a>) -> Vector<'a> {
        self.stress(points.velocity_gradient()).apply(normal)
    }

    /// Adds ∮ `factor`·(the flux of v).
    pub fn test_flux(self, points: Points<'a>, normal: Vector<'a>, factor: Vector<'a>) {
        points.test_velocity_gradient(self.stress(factor.outer(normal)));
    }

    /// What a penalty must be to outweigh the flux, given `Discretisation::inverse_length`. The
    /// symmetric stress has up to twice as much.
    pub fn penalty(self, inverse_length: f64) -> Dual<'a> {
        (if self.is_symmetric { 2.0 } else { 1.0 } * inverse_length) * self.value
    }
}

pub fn is_symmetric(stage: &Stage) -> bool {
    let model = stage.model();
    !stage.is_impulse
        && (model.has_viscosity_law
            || model.has_swirl
            || model.has_other_fluids
            || model.has_structures)
}

/// For each piece, the greatest that a law gives at the iterate; zero where there is no fluid.
pub fn greatest_viscosities(stage: &Stage) -> Result<Vec<f64>> {
    let domain = &stage.space().domain;
    let rules = stage.fitted_rules(Medium::Fluid);
    let of_piece = |piece: usize| -> Result<f64> {
        let quadrature = rules.quadrature(stage.space(), piece);
        let boundary = domain.boundary(piece);
        with_arena(|arena| {
            let form = Form::new(stage.iterate, arena);
            let on_walls = boundary.points.iter().map(|point| Point {
                at: point.on_wall().0,
                weight: 0.0,
            });
            let mut greatest = 0.0_f64;
            for points in [
                form.volume(Medium::Fluid, piece, &quadrature),
                form.points(Medium::Fluid, piece, on_walls),
            ] {
                greatest = greatest.max(points.greatest(Viscosity::at(stage, points)?.value));
            }
            Ok(greatest)
        })
    };
    let pieces: Vec<usize> = domain.pieces().collect();
    let all: Vec<_> = pieces
        .par_iter()
        .with_min_len(32)
        .map(|&piece| of_piece(piece))
        .collect();
    let mut viscosities = vec![0.0_f64; domain.kinds.len()];
    for (piece, own) in pieces.into_iter().zip(all) {
        viscosities[piece] = own?;
    }
    Ok(viscosities)
}
