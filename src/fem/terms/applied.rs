//! What laws and slip lengths add to the flow's equations:
//!
//! ∫ ν (∇u + ∇uᵀ) : ∇v − (J u)·v + ∮ (ν/ℓ) (u·τ) (v·τ) − s·v,
//!
//! with a varying viscosity ν in place of the usual viscous term, the forcing's Jacobian J, the slip length ℓ of a side, and
//! the traction s that a boundary puts on the fluid.

use super::seam;
use crate::fem::basis::Part;
use crate::fem::local::LocalMatrix;
use crate::fem::quadrature::Quadrature;
use crate::fem::stage::Stage;
use crate::geometry::{Kind, Owner, WallPoint};
use crate::grid::Side;
use crate::linear::System;
use crate::plane::*;
use crate::problem::Rule;

/// `quadrature` is `Space::quadrature`.
pub fn add_volume_matrix(
    stage: &Stage,
    piece: usize,
    quadrature: &Quadrature,
    matrix: &mut LocalMatrix,
) {
    let (laws, [u, v, ..]) = (stage.laws.of(piece), stage.space().offsets());
    for (i, test) in [u, v].into_iter().enumerate() {
        for (j, trial) in [u, v].into_iter().enumerate() {
            if !laws.jacobians.is_empty() {
                quadrature.add_matrix(matrix, (test, Part::Value), (trial, Part::Value), &|k| {
                    -laws.jacobians[k][i][j]
                });
            }
            if !laws.viscosities.is_empty() {
                let viscosity = |k: usize| laws.viscosities[k];
                quadrature.add_matrix(
                    matrix,
                    (test, Part::GRADIENT[j]),
                    (test, Part::GRADIENT[j]),
                    &viscosity,
                );
                quadrature.add_matrix(
                    matrix,
                    (test, Part::GRADIENT[j]),
                    (trial, Part::GRADIENT[i]),
                    &viscosity,
                );
            }
        }
    }
    if !laws.viscosities.is_empty() && stage.model.grid.axisymmetric {
        let density = |k: usize| {
            2.0 * laws.viscosities[k] * stage.model.grid.hoop(quadrature.points[k].at).powi(2)
        };
        quadrature.add_matrix(matrix, (u, Part::Value), (u, Part::Value), &density);
    }
}

/// The friction of the sides in whole cells. Nitsche's method has that of cut ones.
pub fn add_side_friction(stage: &Stage, system: &mut System) {
    let (space, element) = (stage.space(), stage.space().nodes.element);
    for side in Side::ALL {
        let &Rule::Slip {
            length: length @ ..f64::INFINITY,
        } = stage.model.problem.side_rule(side)
        else {
            continue;
        };
        for cell in space
            .domain
            .pieces_on(side)
            .filter(|&piece| space.domain.kinds[piece] == Kind::Fluid)
        {
            let (mut matrix, boundary) = (
                LocalMatrix::new(element.size()),
                space.domain.boundary(cell),
            );
            for (k, point) in boundary
                .points
                .iter()
                .enumerate()
                .filter(|(_, point)| point.owner == Owner::Side(side))
            {
                let values: Vec<f64> = space
                    .basis(cell, point.at)
                    .functions()
                    .map(|[value, ..]| value)
                    .collect();
                matrix.add_product(
                    point.weight * stage.wall_viscosity(cell, k) / length,
                    (0, &values),
                    (0, &values),
                );
            }
            matrix.condense(space.hanging(cell), element, 0);
            let along_side = space
                .nodes
                .of(cell)
                .iter()
                .map(|node| 2 * node + 1 - side.axis() as u32);
            system.add(cell, &matrix.into_block(true), along_side);
        }
    }
}

/// What a body feels at a point of its wall, besides the solution's own stress: the reaction to s, and the mean pressure
/// gradient's part.
pub fn on_body(stage: &Stage, piece: usize, index: usize, point: &WallPoint) -> Vec2 {
    let (domain, reaction) = (
        &stage.space().domain,
        scale(
            -1.0,
            stage
                .laws
                .of(piece)
                .stresses
                .get(index)
                .copied()
                .unwrap_or_default(),
        ),
    );
    let (Some(gradient), Some(body), true) = (
        &stage.model.problem.pressure_gradient,
        point.owner.body(),
        stage.forced,
    ) else {
        return reaction;
    };
    let gradient = stage
        .kinematics
        .frame
        .vector_to_grid(gradient.raw([0.0; 2], stage.kinematics.t));
    let arm = sub(
        domain.unwrapped(point.owner, point.at),
        domain.scene.poses[body].pivot(),
    );
    along(
        reaction,
        dot(gradient, arm) / stage.model.problem.density,
        point.normal,
    )
}

/// Adds to the whole right-hand side.
pub fn add_rhs(stage: &Stage, rhs: &mut [f64]) {
    let (space, domain, element) = (
        stage.space(),
        &stage.space().domain,
        stage.space().nodes.element,
    );
    for piece in stage.laws.stressed() {
        for axis in 0..2 {
            let mut rows = vec![0.0; element.size()];
            for (point, stress) in domain
                .boundary(piece)
                .points
                .iter()
                .zip(&stage.laws.of(piece).stresses)
            {
                space
                    .basis(piece, point.at)
                    .add_to(&mut rows, [point.weight * stress[axis], 0.0, 0.0]);
            }
            space.hanging(piece).condense(element, &mut rows, 1);
            space
                .nodes
                .of(piece)
                .iter()
                .zip(rows)
                .for_each(|(&node, row)| rhs[2 * node as usize + axis] += row);
        }
    }
    for (own, fluxes) in space.seams.iter().zip(&stage.laws.seams) {
        for (point, flux) in own.points.iter().zip(fluxes) {
            for (node, jump) in own
                .unknowns(&space.nodes)
                .zip(seam::jump(space, own, point))
            {
                rhs[2 * node as usize] += point.weight * jump * flux[0];
                rhs[2 * node as usize + 1] += point.weight * jump * flux[1];
            }
        }
    }
    let acts_on_bodies =
        stage.model.problem.pressure_gradient.is_some() || stage.laws.stressed().next().is_some();
    for cut in domain.cuts.iter().filter(|_| acts_on_bodies) {
        for k in stage.modes.in_piece(stage.model, cut) {
            let mode = &stage.modes.modes[k];
            for (index, point) in cut
                .wall
                .points
                .iter()
                .enumerate()
                .filter(|(_, point)| mode.moves(stage.model, point.owner))
            {
                let velocity = mode.field.at(domain.unwrapped(point.owner, point.at));
                rhs[space.first_mode() + k] +=
                    point.weight * dot(on_body(stage, cut.id, index, point), velocity);
            }
        }
    }
}
