//! The right-hand side of a stage.

use super::basis::combine;
use super::nitsche::Nitsche;
use super::space::LOCAL;
use super::{Convecting, Stage, bulk, element};
use crate::error::Result;
use crate::geometry::{Point, cell_rule};
use crate::grid::{Grid, NODES};
use crate::linear::vectorized;
use crate::plane::{Vec2, add};
use crate::problem::Model;
use rayon::prelude::*;

/// Whole cells whose rows are made, and added up, while they are in cache.
const CELLS_AT_ONCE: usize = 64;
/// The whole cells are shared out in at most this many bands. It is fixed, so that the rounding never varies.
const BANDS: usize = 8;

/// Consecutive cells, and the stretch of the right-hand side that only they write to.
struct Band<'a> {
    cells: &'a [u32],
    first_node: usize,
    sums: &'a mut [Vec2],
}

/// Cells and nodes both run from the bottom up, so most of a band's nodes are in its own stretch.
fn bands<'a>(grid: &Grid, cells: &'a [u32], mut sums: &'a mut [Vec2]) -> Vec<Band<'a>> {
    let band = |cells: &'a [u32]| {
        let first_node = sums.len().min(grid.cells[cells[0] as usize].nodes[0] as usize);
        Band { cells, first_node, sums: sums.split_off_mut(first_node..).unwrap_or_default() }
    };
    cells.chunks(cells.len().div_ceil(BANDS).max(4 * CELLS_AT_ONCE)).rev().map(band).collect()
}

/// `given` has the wall velocities of each cut cell. Also returns whether backflow at an outlet is being held back.
pub fn assemble(model: &Model, stage: &Stage, given: &[Vec<Vec2>]) -> Result<(Vec<f64>, bool)> {
    let (space, grid) = (stage.space, &*model.grid);
    let forcing = model.problem.forcing.as_ref().filter(|_| stage.forced);
    let forces = |points: &mut dyn Iterator<Item = Point>| match forcing {
        Some(forcing) => forcing.at_all(&points.map(|point| point.at).collect::<Vec<_>>(), stage.t),
        None => Ok(Vec::new()),
    };
    // Returns what belongs to other bands.
    let of_whole = |Band { cells, first_node, sums }: Band| {
        let mut beyond = Vec::new();
        for cells in cells.chunks(CELLS_AT_ONCE) {
            let forces = forces(&mut cells.iter().flat_map(|&cell| cell_rule(grid, &grid.rect(cell as usize))))?;
            for (&cell, [u, v]) in cells.iter().zip(&bulk::rhs(grid, stage, cells, &forces)) {
                for (k, &node) in grid.cells[cell as usize].nodes.iter().enumerate() {
                    match sums.get_mut((node as usize).wrapping_sub(first_node)) {
                        Some(sum) => *sum = add(*sum, [u[k], v[k]]),
                        None => beyond.push((node as usize, [u[k], v[k]])),
                    }
                }
            }
        }
        Ok(beyond)
    };
    let of_cut = |(index, given): (usize, &Vec<Vec2>)| {
        let (cut, wall) = (&space.domain.cuts[index], Nitsche::new(model, stage, index));
        let forces = forces(&mut cut.points.iter().copied())?;
        let points = if forces.is_empty() { cut.polynomial_rule() } else { &cut.points };
        let mut rows = vec![0.0; LOCAL + wall.modes.len()];
        vectorized(
            #[inline(always)]
            || {
                rows[..2 * NODES].copy_from_slice(element::rhs(model, stage, cut.cell, points, &forces).as_flattened());
                wall.add_rhs(given, &mut rows);
            },
        );
        Ok((rows, wall))
    };
    let mut rhs = vec![0.0; space.first_mode() + stage.modes.load.len()];
    rhs[space.first_mode()..].copy_from_slice(&stage.modes.load);
    let pairs = rhs[..space.first_pressure()].as_chunks_mut::<2>().0;
    let (whole, cut): (Vec<Result<_>>, Vec<Result<_>>) = crate::threads::join(
        || bands(grid, &space.whole, pairs).into_par_iter().map(of_whole).collect(),
        || given.par_iter().enumerate().with_min_len(8).map(of_cut).collect(),
    );
    for beyond in whole {
        beyond?.into_iter().for_each(|(node, value)| pairs[node] = add(pairs[node], value));
    }
    for result in cut {
        let (rows, wall) = result?;
        wall.unknowns().zip(rows).for_each(|(unknown, value)| rhs[unknown as usize] += value);
    }
    let held_back = add_backflow(model, stage, &mut rhs);
    Ok((rhs, held_back))
}

fn add_backflow(model: &Model, stage: &Stage, rhs: &mut [f64]) -> bool {
    let (Convecting::Explicit(w) | Convecting::Oseen(w) | Convecting::Newton(w, _)) = stage.convecting else {
        return false;
    };
    let grid = &*model.grid;
    let outlets = crate::grid::Side::ALL
        .into_iter()
        .filter(|&side| matches!(model.problem.side_rule(side), crate::problem::Rule::Outflow));
    let mut cells: Vec<usize> =
        outlets.flat_map(|side| &grid.side_cells[side as usize]).map(|&cell| cell as usize).collect();
    cells.sort_unstable();
    cells.dedup();
    let mut held_back = false;
    for index in cells.into_iter().filter(|&cell| stage.space.domain.is_active(cell)) {
        let (cell, values) = (&grid.cells[index], grid.cells[index].velocities(w));
        for (drag, shape) in element::backflow(model, stage, index, &values) {
            held_back = true;
            for axis in (0..2).filter(|_| matches!(stage.convecting, Convecting::Explicit(_))) {
                let force = drag * combine(&shape, &values[axis]);
                cell.component(axis as u32).iter().zip(shape).for_each(|(&k, value)| rhs[k as usize] -= force * value);
            }
        }
    }
    held_back
}
