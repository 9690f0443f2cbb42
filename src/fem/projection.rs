//! Least-squares fits of a space's functions to given values.

use super::basis::Part;
use super::jump::jump_block;
use super::layout::layout;
use super::local::LocalMatrix;
use super::space::Space;
use super::stabilisation::viscous_ghost;
use crate::error::Result;
use crate::geometry::Kind;
use crate::linear::{Solver, System};
use crate::plane::Vec2;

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

/// A field at some points.
type Field<'a, const N: usize> = &'a dyn Fn(&[Vec2]) -> Result<Vec<[f64; N]>>;

/// Replaces the values that no whole cell has by those that fit a field best within the cut pieces.
pub fn fit_cut_pieces<const N: usize>(
    space: &Space,
    field: Field<N>,
    values: &mut [[f64; N]],
) -> Result<()> {
    let domain = &space.domain;
    let mut fixed = vec![false; values.len()];
    for piece in domain.pieces().filter(|&piece| domain.cut(piece).is_none()) {
        for &unknown in space.nodes.of(piece).iter() {
            fixed[unknown as usize] = true;
        }
    }
    let mut solver = mass_system(space, domain.cuts.iter().map(|cut| cut.id), fixed);
    let mut moments = vec![vec![0.0; values.len()]; N];
    for cut in &domain.cuts {
        let quadrature = space.quadrature(cut.id);
        let wanted = field(&quadrature.places())?;
        for (part, moments) in moments.iter_mut().enumerate() {
            let mut rows = vec![0.0; space.nodes.element.size()];
            quadrature.add_vector(&mut rows, Part::Value, &|k| wanted[k][part]);
            space
                .hanging(cut.id)
                .condense(space.nodes.element, &mut rows, 1);
            for (&unknown, row) in space.nodes.of(cut.id).iter().zip(rows) {
                moments[unknown as usize] += row;
            }
        }
    }
    for (part, mut moments) in moments.into_iter().enumerate() {
        let mut fitted: Vec<f64> = values.iter().map(|value| value[part]).collect();
        solver.system().lift(&fitted, &mut moments);
        solver.solve(&moments, &mut fitted)?;
        for (value, fitted) in values.iter_mut().zip(fitted) {
            value[part] = fitted;
        }
    }
    Ok(())
}
