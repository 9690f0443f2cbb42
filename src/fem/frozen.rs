//! Convection by a frozen velocity c, moved from the prediction ũ to the unknown u in some pieces:
//!
//! ∫ [(c·∇)(u − ũ)]·v.
//!
//! Its blocks are made once, and are the same for both components.

use super::{Contribution, Field, Form, Iterate, Medium, Placed, Stage, Wanted, with_arena};
use crate::linear::vectorized;
use rayon::prelude::*;

/// For each of those pieces, its tangent for the first component.
pub struct FrozenConvection(Vec<Placed>);

impl std::fmt::Debug for FrozenConvection {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "frozen in {} pieces", self.0.len())
    }
}

impl FrozenConvection {
    /// `velocity` is c at the nodes, and each piece `is_implicit` or not.
    pub fn new(stage: &Stage, velocity: &[f64], is_implicit: &[bool]) -> Self {
        let space = stage.space();
        let iterate = Iterate {
            unknown: &[Field::Velocity],
            is_zero: true,
            is_differentiated: true,
            ..stage.iterate
        };
        let pieces: Vec<usize> = space
            .domain
            .pieces()
            .filter(|&piece| is_implicit[piece])
            .collect();
        let of_piece = |&piece: &usize| {
            let quadrature = space.polynomial_quadrature(piece);
            with_arena(|arena| {
                let form = Form::new(iterate, arena);
                let points = form.volume(Medium::Fluid, piece, &quadrature);
                points.test(
                    Field::Velocity,
                    points
                        .of(velocity)
                        .velocity()
                        .dot(points.gradient(Field::Velocity)),
                );
                (space.domain.cell_of(piece), form.integrate(Wanted::Tangent))
            })
        };
        Self(pieces.par_iter().with_min_len(16).map(of_piece).collect())
    }

    /// Its part of a stage's equations.
    pub fn contributions(&self, stage: &Stage) -> Vec<Placed> {
        let Iterate {
            values, is_zero, ..
        } = stage.iterate;
        let mut all = Vec::with_capacity(2 * self.0.len());
        vectorized(
            #[inline(always)]
            || {
                for (cell, own) in &self.0 {
                    let Some(block) = &own.tangent else {
                        continue;
                    };
                    for axis in 0..2 {
                        let unknowns: Vec<u32> = own.unknowns.iter().map(|k| k + axis).collect();
                        let mut residual = vec![0.0; block.size];
                        for (column, &k) in block.values.chunks_exact(block.size).zip(&unknowns) {
                            let change = if is_zero { 0.0 } else { values[k as usize] }
                                - stage.predicted[k as usize];
                            for (row, entry) in residual.iter_mut().zip(column) {
                                *row += entry * change;
                            }
                        }
                        all.push((
                            *cell,
                            Contribution {
                                unknowns,
                                residual,
                                tangent: Some(block.clone()),
                            },
                        ));
                    }
                }
            },
        );
        all
    }
}
