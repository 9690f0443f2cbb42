//! Convection on a grid with the velocity w and the spin Ω:
//!
//! ∫ [(r·∇) u + s (div u) r + Ω × u]·v, with r = u − w.
//!
//! The middle term vanishes for the true flow. At s = ½ the whole conserves energy, whatever the discrete divergence.

use crate::fem::basis::{Part, divergence};
use crate::fem::local::LocalMatrix;
use crate::fem::quadrature::Quadrature;
use crate::fem::stage::{Convecting, Stage};
use crate::plane::*;

/// What acts on each component alone. It goes in the rows and columns of u.
pub fn add_diagonal(
    stage: &Stage,
    piece: usize,
    quadrature: &Quadrature,
    matrix: &mut LocalMatrix,
) {
    let Some((predicted, strength)) = stage.convecting.in_matrix() else {
        return;
    };
    let (samples, skew) = (
        quadrature.sample_velocity(&stage.space().velocities(piece, predicted)),
        stage.scales(piece).skew(),
    );
    let relative = |k: usize| {
        sub(
            samples[k].value,
            stage.kinematics.frame.velocity.at(quadrature.points[k].at),
        )
    };
    let densities = |k: usize| {
        let ([x, y], spread) = (
            scale(strength, relative(k)),
            divergence(samples[k], stage.model.grid.hoop(quadrature.points[k].at)),
        );
        [
            [strength * skew * spread, x, y, 0.0, 0.0],
            [0.0; 5],
            [0.0; 5],
        ]
    };
    quadrature.add_operator(matrix, densities);
}

/// What couples the components: the grid's spin, and the rest of Newton's linearisation.
pub fn add_coupling(
    stage: &Stage,
    piece: usize,
    quadrature: &Quadrature,
    matrix: &mut LocalMatrix,
) {
    let Some((predicted, strength)) = stage.convecting.in_matrix() else {
        return;
    };
    let (frame, [u, v, ..]) = (&stage.kinematics.frame, stage.space().offsets());
    if frame.spin() != 0.0 {
        quadrature.add_matrix(matrix, (u, Part::Value), (v, Part::Value), &|_| {
            -strength * frame.spin()
        });
        quadrature.add_matrix(matrix, (v, Part::Value), (u, Part::Value), &|_| {
            strength * frame.spin()
        });
    }
    if !matches!(stage.convecting, Convecting::Newton(..)) {
        return;
    }
    let (samples, skew) = (
        quadrature.sample_velocity(&stage.space().velocities(piece, predicted)),
        stage.scales(piece).skew(),
    );
    for (i, test) in [u, v].into_iter().enumerate() {
        let spread = |k: usize| {
            strength * skew * (samples[k].value[i] - frame.velocity.at(quadrature.points[k].at)[i])
        };
        for (j, trial) in [u, v].into_iter().enumerate() {
            let hoop = |k: usize| {
                if j == 0 {
                    stage.model.grid.hoop(quadrature.points[k].at)
                } else {
                    0.0
                }
            };
            let density = |k: usize| strength * samples[k].jacobian[i][j] + spread(k) * hoop(k);
            quadrature.add_matrix(matrix, (test, Part::Value), (trial, Part::Value), &density);
            if skew > 0.0 {
                quadrature.add_matrix(
                    matrix,
                    (test, Part::Value),
                    (trial, Part::GRADIENT[j]),
                    &spread,
                );
            }
        }
    }
}

/// Adds what is known of the term to the force at each point.
pub fn add_force(stage: &Stage, piece: usize, quadrature: &Quadrature, forces: &mut [Vec2]) {
    let Some(([carrier, carried], factor)) = stage.convecting.in_rhs() else {
        return;
    };
    let (grid_velocity, skew) = (stage.grid_velocity_in_rhs(), stage.scales(piece).skew());
    let sample = |field| quadrature.sample_velocity(&stage.space().velocities(piece, field));
    let (samples, others) = (
        sample(carried),
        (!std::ptr::eq(carrier, carried)).then(|| sample(carrier)),
    );
    let pairs = others.as_ref().unwrap_or(&samples).iter().zip(&samples);
    for ((force, (&carrier, carried)), point) in
        forces.iter_mut().zip(pairs).zip(quadrature.points.iter())
    {
        let drift = grid_velocity.at(point.at);
        let mut term = add(
            apply(carried.jacobian, sub(carrier.value, drift)),
            apply(grid_velocity.linear, carried.value),
        );
        if skew > 0.0 {
            term = along(
                term,
                skew * divergence(carrier, stage.model.grid.hoop(point.at)),
                sub(carried.value, drift),
            );
        }
        *force = along(*force, factor, term);
    }
}
