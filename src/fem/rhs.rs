//! The right-hand side of a stage.

use super::basis::combine;
use super::nitsche::Nitsche;
use super::space::LOCAL;
use super::{Convecting, Stage, bulk, element};
use crate::error::Result;
use crate::geometry::{Point, cell_rule};
use crate::grid::NODES;
use crate::linear::vectorized;
use crate::plane::Vec2;
use crate::problem::Model;
use rayon::prelude::*;

const CELLS_PER_TASK: usize = 128;

/// `given` has the wall velocities of each cut cell. Also returns whether backflow at an outlet is being held back.
pub fn assemble(model: &Model, stage: &Stage, given: &[Vec<Vec2>]) -> Result<(Vec<f64>, bool)> {
    let (space, grid) = (stage.space, &*model.grid);
    let forcing = model.problem.forcing.as_ref().filter(|_| stage.forced);
    let forces = |points: &mut dyn Iterator<Item = Point>| match forcing {
        Some(forcing) => forcing.at_all(&points.map(|point| point.at).collect::<Vec<_>>(), stage.t),
        None => Ok(Vec::new()),
    };
    let of_whole = |cells: &[u32]| {
        let forces = forces(&mut cells.iter().flat_map(|&cell| cell_rule(grid, &grid.rect(cell as usize))))?;
        Ok(bulk::rhs(grid, stage, cells, &forces))
    };
    let of_cut = |(index, given): (usize, &Vec<Vec2>)| {
        let (cut, wall) = (&space.domain.cuts[index], Nitsche::new(model, stage, index));
        let forces = forces(&mut cut.points.iter().copied())?;
        let mut rows = vec![0.0; LOCAL + wall.modes.len()];
        vectorized(
            #[inline(always)]
            || {
                rows[..2 * NODES]
                    .copy_from_slice(element::rhs(model, stage, cut.cell, &cut.points, &forces).as_flattened());
                wall.add_rhs(given, &mut rows);
            },
        );
        Ok((rows, wall))
    };
    let (whole, cut): (Vec<Result<_>>, Vec<Result<_>>) = crate::threads::join(
        || space.whole.par_chunks(CELLS_PER_TASK).map(of_whole).collect(),
        || given.par_iter().enumerate().with_min_len(8).map(of_cut).collect(),
    );
    // Summed on one thread in a fixed order, so that the rounding never varies.
    let mut rhs = vec![0.0; space.first_mode()];
    rhs.extend(&stage.modes.load);
    let pairs = rhs.as_chunks_mut::<2>().0;
    for (cells, rows) in space.whole.chunks(CELLS_PER_TASK).zip(whole) {
        for (&cell, row) in cells.iter().zip(&rows?) {
            for (k, &node) in grid.cells[cell as usize].nodes.iter().enumerate() {
                pairs[node as usize] = crate::plane::add(pairs[node as usize], [row[0][k], row[1][k]]);
            }
        }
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
