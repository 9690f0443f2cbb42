//! The matrix of a stage.

use super::basis::Frame;
use super::nitsche::Nitsche;
use super::space::LOCAL;
use super::{Jumps, Stage, element};
use crate::error::Result;
use crate::geometry::cell_rule;
use crate::linear::{Block, System, vectorized};
use crate::problem::Model;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

pub fn assemble(model: &Model, stage: &Stage, jumps: &mut Jumps) -> Result<System> {
    let (space, grid, c) = (stage.space, &*model.grid, stage.coefficients);
    let size = space.first_mode() + stage.modes.modes.len();
    let mut fixed = vec![false; size];
    space.fix_sides(model, stage.t, |unknown, _| fixed[unknown] = true)?;
    let mut system = System::with_fixed(fixed);
    system.row_scale = (space.first_pressure()..space.first_mode(), c.impedance(model.problem.h()));

    let symmetric = stage.convecting.in_matrix().is_none();
    let cut_block = |index: usize| {
        let (cut, wall) = (&space.domain.cuts[index], Nitsche::new(model, stage, index));
        let matrix = vectorized(
            #[inline(always)]
            || {
                let mut matrix = element::matrix(
                    model,
                    stage,
                    cut.cell,
                    &Frame::of(grid, cut.cell),
                    cut.polynomial_rule(),
                    LOCAL + wall.modes.len(),
                );
                wall.add_matrix(&mut matrix);
                matrix
            },
        );
        (Block::new(matrix, symmetric && wall.is_symmetric()), wall)
    };
    let cut_blocks = || (0..space.domain.cuts.len()).into_par_iter().map(cut_block).collect::<Vec<_>>();
    let ((), cut_blocks) = crate::threads::join(|| add_uncut(model, stage, jumps, &mut system), cut_blocks);
    for (cut, (block, wall)) in space.domain.cuts.iter().zip(cut_blocks) {
        system.add(cut.cell, &block, wall.unknowns());
    }

    for region in &space.regions.closed {
        let (h, centre) = (grid.h(region.anchor), grid.rect(region.anchor).centre());
        let block = Block::new(vec![-h * grid.measure(centre) / c.impedance(h)], true);
        system.add(region.anchor, &block, [space.unknowns(region.anchor)[LOCAL - 1]]);
    }
    if !stage.modes.modes.is_empty() {
        // At a wall, so that only fronts that change anyway have to carry these unknowns.
        let on_free_body = |&(body, ..): &(usize, usize, _)| stage.modes.modes.iter().any(|mode| mode.body == body);
        let site = space.domain.body_points().find(on_free_body).map_or(0, |(_, cell, _)| cell);
        system.add(site, &Block::new(stage.modes.matrix.clone(), true), space.first_mode() as u32..size as u32);
    }
    Ok(system)
}

/// The whole cells and the ghost penalty.
fn add_uncut(model: &Model, stage: &Stage, jumps: &mut Jumps, system: &mut System) {
    let (space, grid, c) = (stage.space, &*model.grid, stage.coefficients);
    let block = |cell: usize, frame: Frame, symmetric: bool| {
        let matrix = vectorized(
            #[inline(always)]
            || element::matrix(model, stage, cell, &frame, &cell_rule(grid, &frame.rect), LOCAL),
        );
        Block::new(matrix, symmetric)
    };
    let cells = space.whole.iter().map(|&cell| cell as usize);
    if stage.convecting.in_matrix().is_some() {
        let blocks: Vec<_> =
            space.whole.par_iter().map(|&cell| block(cell as usize, Frame::of(grid, cell as usize), false)).collect();
        cells.zip(blocks).for_each(|(cell, block)| system.add(cell, &block, space.unknowns(cell)));
    } else {
        // Like cells take the matrix of one at the bottom of the box, so that theirs agree to the last bit.
        let mut shared = FxHashMap::default();
        for index in cells {
            let cell = &grid.cells[index];
            let column = if grid.axisymmetric { cell.index[0] } else { 0 };
            let like = || block(index, Frame::new(grid.rect_of(cell.level, [column, 0]), cell.hanging), true);
            system.add(
                index,
                shared.entry((cell.level, column, cell.hanging)).or_insert_with(like),
                space.unknowns(index),
            );
        }
    }
    for face in space.faces.iter().filter(|face| space.is_supported(face.cell) || space.is_supported(face.other)) {
        let h = grid.h(face.cell);
        let velocity = jumps.block(grid, face, false, c.velocity_ghost(h));
        (0..2).for_each(|axis| system.add(face.cell, velocity, face.nodes(grid).map(|node| 2 * node + axis)));
        let pressures = face.vertices(grid).map(|vertex| space.first_pressure() as u32 + vertex);
        system.add(face.cell, jumps.block(grid, face, true, c.pressure_ghost(h)), pressures);
    }
}
