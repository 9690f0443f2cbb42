//! Least-squares fits of a space's functions to given values.

use super::basis::Part;
use super::fitted::FittedRules;
use super::jump::jump_block;
use super::layout::layout;
use super::local::LocalMatrix;
use super::space::Space;
use super::stabilisation::viscous_ghost;
use crate::error::Result;
use crate::formula::Formula;
use crate::geometry::Kind;
use crate::linear::{Solver, System};

/// Against the viscous one, the weight of the ghost penalty in a fit: enough to settle the ghost
/// values, and no more.
const GHOST_SHARE: f64 = 1e-3;

/// The mass matrix of some pieces, with a trace of ghost penalty.
pub(super) fn mass_system(
    space: &Space,
    pieces: impl Iterator<Item = usize>,
    fixed: Vec<bool>,
) -> Solver {
    let grid = space.grid();
    let element = space.nodes.element;
    let mut system = System::with_fixed(fixed);
    let mut shared = rustc_hash::FxHashMap::default();
    for piece in pieces {
        let block = || {
            let mut matrix = LocalMatrix::new(element.size());
            space.quadrature(piece).add_matrix(
                &mut matrix,
                (0, Part::Value),
                (0, Part::Value),
                &|_| 1.0,
            );
            if space.domain.cut(piece).is_some() {
                matrix.regularise(
                    0..element.size(),
                    GHOST_SHARE
                        * space.rect(piece).area()
                        * grid.measure(space.rect(piece).centre()),
                );
            }
            matrix.condense(space.hanging(piece), element, 0);
            matrix.into_block(true)
        };
        let cell = space.domain.cell_of(piece);
        let block = if space.domain.kinds[piece] == Kind::Fluid && !grid.axisymmetric {
            shared
                .entry((grid.cells[cell].level, space.hanging(piece)))
                .or_insert_with(block)
                .clone()
        } else {
            block()
        };
        system.add(cell, &block, space.nodes.of(piece).iter().copied());
    }
    for face in &space.faces {
        let block = jump_block(
            space,
            face,
            element,
            GHOST_SHARE * viscous_ghost(grid.degree),
        );
        system.add(
            space.domain.cell_of(face.piece),
            &block,
            face.unknowns(&space.nodes),
        );
    }
    let mut solver = Solver::new(&layout(grid, |_| false, false));
    solver.factorise(system);
    solver
}

/// The function of a space that fits a formula best at t = 0. It has the formula's own integral.
pub fn project<const N: usize>(
    space: &Space,
    rules: &FittedRules,
    formula: &Formula<N>,
) -> Result<Vec<[f64; N]>> {
    let count = space.nodes.count;
    let mut moments = vec![vec![0.0; count]; N];
    for piece in space.domain.pieces() {
        let quadrature = rules.quadrature(space, piece);
        let wanted = formula.at_all(&quadrature.places(), 0.0)?;
        for (part, moments) in moments.iter_mut().enumerate() {
            let mut rows = vec![0.0; space.nodes.element.size()];
            quadrature.add_vector(&mut rows, Part::Value, &|k| wanted[k][part]);
            space
                .hanging(piece)
                .condense(space.nodes.element, &mut rows, 1);
            for (&unknown, row) in space.nodes.of(piece).iter().zip(rows) {
                moments[unknown as usize] += row;
            }
        }
    }
    let mut solver = mass_system(space, space.domain.pieces(), vec![false; count]);
    let mut values = vec![[0.0; N]; count];
    for (part, moments) in moments.iter().enumerate() {
        let mut fitted = vec![0.0; count];
        solver.solve(moments, &mut fitted)?;
        for (value, fitted) in values.iter_mut().zip(fitted) {
            value[part] = fitted;
        }
    }
    Ok(values)
}
