//! The volume terms of one cell, point by point. This plain form serves cut cells, and `bulk` is tested against it.

use super::basis::{Frame, add_scaled, divergence};
use super::{Convecting, Stage};
use crate::geometry::{Owner, Point};
use crate::grid::{NODES, Side, VERTICES};
use crate::plane::{Vec2, dot};
use crate::problem::{Model, Rule};

type Square = [[f64; NODES]; NODES];

/// The matrix over `size` unknowns, of which the first are u, v and p of `cell`. `frame` and `points` may be those of
/// a like cell, unless convection is in the matrix.
#[inline(always)]
pub fn matrix(model: &Model, stage: &Stage, cell: usize, frame: &Frame, points: &[Point], size: usize) -> Vec<f64> {
    let (grid, c) = (&*model.grid, stage.coefficients);
    let h = grid.h(cell);
    let (grad_div, skew) = (c.grad_div(h), c.skew(h));
    let implicit = stage.convecting.in_matrix().map(|(w, strength)| (grid.cells[cell].velocities(w), strength));
    // Each is indexed by trial function, then by test function; `coupled` first by their components.
    let mut common: Square = [[0.0; NODES]; NODES];
    let mut coupled: [[Square; 2]; 2] = [[common; 2]; 2];
    let mut constraint = [[[0.0; NODES]; 2]; VERTICES];
    for &Point { at, weight } in points {
        let (basis, hoop) = (frame.at(at), grid.hoop(at));
        let mut div = basis.gradient;
        add_scaled(&mut div[0], hoop, &basis.value);
        let mut carried = basis.value.map(|value| c.alpha * value);
        if let Some((w, strength)) = &implicit {
            let (velocity, jacobian) = (basis.vector(w), basis.jacobian(w));
            add_scaled(&mut carried, *strength, &basis.along(velocity));
            add_scaled(&mut carried, strength * skew * divergence(velocity, jacobian, hoop), &basis.value);
            if matches!(stage.convecting, Convecting::Newton(..)) {
                for (trial, test, j) in (0..4 * NODES).map(|k| (k / (2 * NODES), k / NODES % 2, k % NODES)) {
                    let change = basis.value[j] * jacobian[test][trial] + skew * div[trial][j] * velocity[test];
                    add_scaled(&mut coupled[trial][test][j], weight * strength * change, &basis.value);
                }
            }
        }
        for (j, column) in common.iter_mut().enumerate() {
            add_scaled(column, weight * carried[j], &basis.value);
            add_scaled(column, weight * c.viscosity * basis.gradient[0][j], &basis.gradient[0]);
            add_scaled(column, weight * c.viscosity * basis.gradient[1][j], &basis.gradient[1]);
        }
        for (column, pressure) in constraint.iter_mut().zip(basis.pressure) {
            (0..2).for_each(|axis| add_scaled(&mut column[axis], -weight * pressure, &div[axis]));
        }
        if grid.axisymmetric {
            (0..NODES).for_each(|j| {
                add_scaled(&mut coupled[0][0][j], weight * c.viscosity * hoop * hoop * basis.value[j], &basis.value)
            });
        }
        if grad_div > 0.0 {
            for (trial, test, j) in (0..4 * NODES).map(|k| (k / (2 * NODES), k / NODES % 2, k % NODES)) {
                add_scaled(&mut coupled[trial][test][j], weight * grad_div * div[trial][j], &div[test]);
            }
        }
    }
    if let Some((w, strength)) = &implicit {
        for (drag, value) in backflow(model, stage, cell, w) {
            (0..NODES).for_each(|j| add_scaled(&mut common[j], strength * drag * value[j], &value));
        }
    }
    let mut matrix = vec![0.0; size * size];
    for (trial, j) in (0..2 * NODES).map(|k| (k / NODES, k % NODES)) {
        add_scaled(&mut coupled[trial][trial][j], 1.0, &common[j]);
        let column = &mut matrix[(trial * NODES + j) * size..][..size];
        (0..2).for_each(|test| column[test * NODES..][..NODES].copy_from_slice(&coupled[trial][test][j]));
        (0..VERTICES).for_each(|k| column[2 * NODES + k] = constraint[k][trial][j]);
    }
    (0..VERTICES)
        .for_each(|k| matrix[(2 * NODES + k) * size..][..2 * NODES].copy_from_slice(constraint[k].as_flattened()));
    matrix
}

/// ∫ (α u* + f ∓ (w·∇) w)·v, by component. `forces` has f at each point, or is empty.
#[inline(always)]
pub fn rhs(model: &Model, stage: &Stage, cell: usize, points: &[Point], forces: &[Vec2]) -> [[f64; NODES]; 2] {
    let (grid, c) = (&*model.grid, stage.coefficients);
    let (frame, known, skew) = (Frame::of(grid, cell), grid.cells[cell].velocities(stage.known), c.skew(grid.h(cell)));
    let explicit = stage.convecting.in_rhs().map(|(w, factor)| (grid.cells[cell].velocities(w), factor));
    let mut rows = [[0.0; NODES]; 2];
    for (k, &Point { at, weight }) in points.iter().enumerate() {
        let basis = frame.at(at);
        let mut density =
            crate::plane::along(forces.get(k).copied().unwrap_or_default(), c.alpha, basis.vector(&known));
        if let Some((w, factor)) = &explicit {
            let (velocity, jacobian) = (basis.vector(w), basis.jacobian(w));
            let div = divergence(velocity, jacobian, grid.hoop(at));
            (0..2).for_each(|axis| {
                density[axis] += factor * (dot(jacobian[axis], velocity) + skew * div * velocity[axis])
            });
        }
        (0..2).for_each(|axis| add_scaled(&mut rows[axis], weight * density[axis], &basis.value));
    }
    rows
}

/// The weighted drag and the shape functions at each point of a cell where unresolved flow enters through an outlet.
pub fn backflow(model: &Model, stage: &Stage, cell: usize, w: &[[f64; NODES]; 2]) -> Vec<(f64, [f64; NODES])> {
    let grid = &*model.grid;
    let is_outlet = |side: Side| matches!(model.problem.side_rule(side), Rule::Outflow);
    if !Side::ALL.into_iter().any(|side| is_outlet(side) && grid.is_on_side(cell, side)) {
        return Vec::new();
    }
    let (frame, boundary) = (Frame::of(grid, cell), stage.space.domain.boundary(cell));
    let on_outlet = boundary.iter().filter(|point| matches!(point.owner, Owner::Side(side) if is_outlet(side)));
    let drags = on_outlet.map(|point| {
        let basis = frame.at(point.at);
        (point.weight * stage.coefficients.backflow_drag(dot(basis.vector(w), point.normal), grid.h(cell)), basis.value)
    });
    drags.filter(|(drag, _)| *drag > 0.0).collect()
}
