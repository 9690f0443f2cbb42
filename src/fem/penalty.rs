//! The Nitsche penalty, from the eigenproblem ∮ (∂v/∂n)² = Λ ∫ |∇v|² that decides whether the form
//! is coercive.

use super::layout::layout;
use super::local::{LEAST_SHARE, LocalMatrix};
use super::quadrature::Quadrature;
use super::space::Space;
use crate::error::Result;
use crate::geometry::{Kind, Piece};
use crate::linear::{Solver, System, greatest_eigenvalue, lanczos, vectorized};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// The paper's margin over the greatest eigenvalue of the global problem.
const GLOBAL_MARGIN: f64 = 1.1;
/// The per-piece bound is sharp in every piece, so it needs a wider margin.
const LOCAL_MARGIN: f64 = 2.0;

fn add_stiffness(matrix: &mut LocalMatrix, quadrature: &Quadrature, factor: f64) {
    quadrature.add_stiffness(matrix, [factor, 0.0, factor]);
}

/// The two sides of the eigenproblem in one piece, for the cell's own nodes. The ghost penalty
/// gives it more than the share `support` of the whole cell's stiffness: at degree 2 and against a
/// whole neighbour, 2.7 times as much.
fn matrices(space: &Space, cut: &Piece, support: f64) -> [LocalMatrix; 2] {
    let size = space.nodes.element.size();
    let [mut flux, mut stiffness] = [size; 2].map(LocalMatrix::new);
    vectorized(
        #[inline(always)]
        || {
            let mut slopes = vec![0.0; size];
            for point in cut.boundaries().into_iter().flat_map(|own| &own.points) {
                slopes.fill(0.0);
                space
                    .basis(cut.id, point.at)
                    .add_to(&mut slopes, [0.0, point.normal[0], point.normal[1]]);
                for (column, own) in flux.values.chunks_exact_mut(size).zip(&slopes) {
                    for (entry, slope) in column.iter_mut().zip(&slopes) {
                        *entry += point.weight * own * slope;
                    }
                }
            }
        },
    );
    add_stiffness(&mut stiffness, &space.polynomial_quadrature(cut.id), 1.0);
    add_stiffness(
        &mut stiffness,
        &Quadrature::whole(space.grid(), space.rect(cut.id)),
        support.max(LEAST_SHARE),
    );
    [flux, stiffness]
}

/// One penalty for each cut piece, over the viscosity.
pub fn local(space: &Space, support: &[f64]) -> Vec<f64> {
    let of_piece = |(cut, &support): (&Piece, &f64)| {
        // Both vanish on constants, so one node can be left out.
        let [flux, stiffness] = matrices(space, cut, support).map(|matrix| {
            matrix
                .values
                .chunks_exact(matrix.size)
                .skip(1)
                .map(|column| &column[1..])
                .collect::<Vec<_>>()
                .concat()
        });
        let least = space.grid().degree.pow(2) as f64 / space.grid().h(cut.cell);
        LOCAL_MARGIN
            * greatest_eigenvalue(flux, stiffness)
                .unwrap_or(100.0 * least)
                .max(least)
    };
    space
        .domain
        .cuts
        .par_iter()
        .zip(support)
        .map(of_piece)
        .collect()
}

/// The same penalty for all cut pieces. `solver` keeps the factors of the stiffness matrix from
/// call to call.
pub fn global(space: &Space, support: &[f64], solver: &mut Option<Solver>) -> Result<Vec<f64>> {
    let domain = &space.domain;
    let grid = space.grid();
    let element = space.nodes.element;
    // A trace of the identity stands in for leaving out the constants.
    let block = |piece: usize, mut stiffness: LocalMatrix| {
        stiffness.condense(space.hanging(piece), element, 0);
        for k in 0..stiffness.size {
            stiffness.column(k)[k] *= 1.0 + LEAST_SHARE;
        }
        stiffness.into_block(true)
    };
    let mut fluxes = Vec::new();
    let mut stiffness = System::new(space.nodes.count);
    let cut_matrices: Vec<_> = domain
        .cuts
        .par_iter()
        .zip(support)
        .map(|(cut, &support)| matrices(space, cut, support))
        .collect();
    for (cut, [mut flux, own]) in domain.cuts.iter().zip(cut_matrices) {
        flux.condense(space.hanging(cut.id), element, 0);
        fluxes.push((space.nodes.of(cut.id), flux));
        stiffness.add(
            cut.cell,
            &block(cut.id, own),
            space.nodes.of(cut.id).iter().copied(),
        );
    }
    let mut whole = FxHashMap::default();
    for (index, cell) in grid
        .cells
        .iter()
        .enumerate()
        .filter(|&(index, _)| domain.kinds[index] == Kind::Fluid)
    {
        let column = if grid.axisymmetric { cell.index[0] } else { 0 };
        let shared = whole
            .entry((cell.level, column, cell.hanging))
            .or_insert_with(|| {
                let mut matrix = LocalMatrix::new(element.size());
                add_stiffness(
                    &mut matrix,
                    &Quadrature::whole(grid, grid.rect_of(cell.level, [column, 0])),
                    1.0,
                );
                block(index, matrix)
            });
        stiffness.add(index, shared, space.nodes.of(index).iter().copied());
    }
    let solver = solver.get_or_insert_with(|| Solver::new(&layout(grid, |_| true, false)));
    solver.factorise(stiffness);
    let times_flux = |v: &[f64]| {
        let mut product = vec![0.0; v.len()];
        for (nodes, flux) in &fluxes {
            for (&node, column) in nodes.iter().zip(flux.values.chunks_exact(flux.size)) {
                product[node as usize] += column
                    .iter()
                    .zip(*nodes)
                    .map(|(entry, &other)| entry * v[other as usize])
                    .sum::<f64>();
            }
        }
        product
    };
    let irregular: Vec<f64> = (0..space.nodes.count)
        .map(|k| (k as f64 * k as f64 * 0.618_033_988_75).fract())
        .collect();
    let solve = |rhs: &[f64]| {
        let mut x = vec![0.0; rhs.len()];
        solver.solve(rhs, &mut x).map(|()| x)
    };
    Ok(vec![
        GLOBAL_MARGIN
            * lanczos(
                times_flux(&irregular),
                times_flux,
                solve
            )?;
        domain.cuts.len()
    ])
}
