//! The Nitsche penalty, from the eigenproblem ∮ (∂v/∂n)² = Λ ∫ |∇v|² that decides whether the form is coercive.

use super::basis::{Frame, add_scaled};
use super::solve::layout;
use crate::error::Result;
use crate::geometry::{CutCell, Domain, Point, cell_rule};
use crate::grid::{Grid, NODES};
use crate::linear::{Block, Solver, System, greatest_eigenvalue, lanczos, vectorized};
use crate::plane::Rect;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// The paper's margin over the greatest eigenvalue of the global problem.
const GLOBAL_MARGIN: f64 = 1.1;
/// The per-cell bound is sharp in every cell, so it needs a wider margin.
const LOCAL_MARGIN: f64 = 2.0;
/// The least share of its whole cell's stiffness that a cut cell is given, which keeps the eigenproblem regular.
const LEAST_SHARE: f64 = 1e-9;

type Square = [[f64; NODES]; NODES];

#[inline(always)]
fn add_stiffness(matrix: &mut Square, frame: &Frame, points: &[Point], factor: f64) {
    for point in points {
        let basis = frame.at(point.at);
        for (i, row) in matrix.iter_mut().enumerate() {
            for gradient in &basis.gradient {
                add_scaled(row, factor * point.weight * gradient[i], gradient);
            }
        }
    }
}

/// The two sides of the eigenproblem in one cell. A ghost penalty of weight `support` lends it more than that share of
/// the whole cell's stiffness: against a whole neighbour, 2.7 times as much.
#[inline(always)]
fn matrices(grid: &Grid, cut: &CutCell, support: f64) -> (Square, Square) {
    let frame = Frame::of(grid, cut.cell);
    let (mut flux, mut stiffness) = ([[0.0; NODES]; NODES], [[0.0; NODES]; NODES]);
    for point in &cut.wall {
        let slopes = frame.at(point.at).along(point.normal);
        (0..NODES).for_each(|i| add_scaled(&mut flux[i], point.weight * slopes[i], &slopes));
    }
    add_stiffness(&mut stiffness, &frame, cut.polynomial_rule(), 1.0);
    add_stiffness(&mut stiffness, &frame, &cell_rule(grid, &frame.rect), support.max(LEAST_SHARE));
    (flux, stiffness)
}

/// One penalty for each cut cell, over the viscosity. `support` has the weight of its ghost penalty, or zero.
pub fn local(domain: &Domain, support: &[f64]) -> Vec<f64> {
    let of_cell = |(cut, &support): (&CutCell, &f64)| {
        vectorized(
            #[inline(always)]
            || {
                let (flux, stiffness) = matrices(&domain.grid, cut, support);
                // Both vanish on constants, so one node can be left out.
                let reduced = |matrix: &Square| -> [[f64; NODES - 1]; NODES - 1] {
                    std::array::from_fn(|i| std::array::from_fn(|j| matrix[i][j]))
                };
                let least = 4.0 / domain.grid.h(cut.cell);
                LOCAL_MARGIN
                    * greatest_eigenvalue(reduced(&flux), reduced(&stiffness)).unwrap_or(100.0 * least).max(least)
            },
        )
    };
    domain.cuts.par_iter().zip(support).map(of_cell).collect()
}

/// The same penalty for all cut cells. `solver` keeps the factors of the stiffness matrix from call to call.
pub fn global(domain: &Domain, support: &[f64], solver: &mut Option<Solver>) -> Result<Vec<f64>> {
    let grid = &*domain.grid;
    // A trace of the identity stands in for leaving out the constants.
    let block = |mut stiffness: Square| {
        (0..NODES).for_each(|i| stiffness[i][i] *= 1.0 + 1e-9);
        Block::new(stiffness.as_flattened().to_vec(), true)
    };
    let (mut fluxes, mut stiffness) = (Vec::new(), System::new(grid.nodes.len()));
    let cut_matrices: Vec<_> =
        domain.cuts.par_iter().zip(support).map(|(cut, &support)| matrices(grid, cut, support)).collect();
    for (cut, (flux, own)) in domain.cuts.iter().zip(cut_matrices) {
        fluxes.push((&grid.cells[cut.cell], flux));
        stiffness.add(cut.cell, &block(own), grid.cells[cut.cell].nodes);
    }
    let mut whole = FxHashMap::default();
    for index in domain.active_cells().filter(|&cell| domain.cut(cell).is_none()) {
        let cell = &grid.cells[index];
        let column = if grid.axisymmetric { cell.index[0] } else { 0 };
        let shared = whole.entry((cell.level, column, cell.hanging)).or_insert_with(|| {
            let (rect, mut matrix): (Rect, _) = (grid.rect_of(cell.level, [column, 0]), [[0.0; NODES]; NODES]);
            add_stiffness(&mut matrix, &Frame::new(rect, cell.hanging), &cell_rule(grid, &rect), 1.0);
            block(matrix)
        });
        stiffness.add(index, shared, cell.nodes);
    }
    let solver = solver.get_or_insert_with(|| Solver::new(&layout(grid, |_| true, false)));
    solver.factorise(stiffness);
    let times_flux = |v: &[f64]| {
        let mut product = vec![0.0; v.len()];
        for (cell, flux) in &fluxes {
            let values = cell.values(v);
            cell.nodes
                .iter()
                .zip(flux)
                .for_each(|(&node, row)| product[node as usize] += super::basis::combine(row, &values));
        }
        product
    };
    let irregular: Vec<f64> = (0..grid.nodes.len()).map(|k| (k as f64 * k as f64 * 0.618_033_988_75).fract()).collect();
    let solve = |rhs: &[f64]| {
        let mut x = vec![0.0; rhs.len()];
        solver.solve(rhs, &mut x).map(|()| x)
    };
    Ok(vec![GLOBAL_MARGIN * lanczos(times_flux(&irregular), times_flux, solve)?; domain.cuts.len()])
}
