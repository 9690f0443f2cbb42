//! The matrix of a stage.

use super::local::LocalMatrix;
use super::quadrature::Quadrature;
use super::stage::Stage;
use super::terms::ghost::jump_block;
use super::terms::nitsche::Nitsche;
use super::terms::{applied, convection, open, seam, stokes};
use crate::grid::Hanging;
use crate::linear::{Block, System};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The matrices of the last assembly's whole cells, by all that they depend on.
pub type WholeCells = FxHashMap<(u8, u32, Hanging, [u64; 3]), Arc<Block>>;

pub fn assemble(stage: &Stage, known: &mut WholeCells) -> System {
    let (space, grid) = (stage.space(), &*stage.model.grid);
    let mut fixed = vec![false; space.first_mode() + stage.modes.modes.len()];
    stage.discretisation.sides.mark(stage.model, &mut fixed);
    let mut system = System::with_fixed(fixed);
    let fastest = stage
        .coefficients
        .speeds
        .iter()
        .fold(0.0, |a: f64, &b| a.max(b));
    let coarsest = super::Scales {
        speed: fastest,
        h: stage.model.problem.h(),
        ..stage.coefficients.at(grid, 0)
    };
    system.row_scale = (
        space.first_pressure()..space.first_mode(),
        coarsest.impedance(),
    );

    let cut_blocks = || {
        (0..space.domain.cuts.len())
            .into_par_iter()
            .map(|index| cut_block(stage, index))
            .collect::<Vec<_>>()
    };
    let uncut = || {
        add_whole_cells(stage, known, &mut system);
        add_ghost_penalty(stage, &mut system);
        applied::add_side_friction(stage, &mut system);
        for own in &space.seams {
            let block = seam::matrix(stage, own).into_block(stage.convecting.in_matrix().is_none());
            system.add(
                space.domain.cell_of(own.pieces[0]),
                &block,
                seam::unknowns(space, own),
            );
        }
    };
    let ((), cut_blocks) = crate::threads::join(uncut, cut_blocks);
    for (cut, (block, wall)) in space.domain.cuts.iter().zip(cut_blocks) {
        system.add(cut.cell, &block, wall.unknowns());
    }
    for region in &stage.discretisation.regions.closed {
        let c = stage.scales(region.anchor);
        let block = Block::new(
            vec![-c.h * grid.measure(space.rect(region.anchor).centre()) / c.impedance()],
            true,
        );
        system.add(
            space.domain.cell_of(region.anchor),
            &block,
            [region.anchored(space) as u32],
        );
    }
    add_modes(stage, &mut system);
    system
}

/// The volume terms, for the cell's own nodes, in a matrix of this size. `quadrature` may be that of a like cell, unless
/// convection is in the matrix.
fn volume_terms(stage: &Stage, piece: usize, quadrature: &Quadrature, size: usize) -> LocalMatrix {
    let (mut matrix, [_, v, ..]) = (LocalMatrix::new(size), stage.space().offsets());
    stokes::add_diagonal(stage, piece, quadrature, &mut matrix);
    convection::add_diagonal(stage, piece, quadrature, &mut matrix);

    for column in 0..v {
        matrix
            .values
            .copy_within(column * size..column * size + v, (v + column) * size + v);
    }
    stokes::add_coupling(stage, piece, quadrature, &mut matrix);
    convection::add_coupling(stage, piece, quadrature, &mut matrix);
    open::add_matrix(stage, piece, &mut matrix);
    if stage.laws.matrix_key != 0 {
        applied::add_volume_matrix(stage, piece, &stage.space().quadrature(piece), &mut matrix);
    }
    matrix
}

fn condensed(stage: &Stage, piece: usize, mut matrix: LocalMatrix, symmetric: bool) -> Arc<Block> {
    let (space, [u, v, p, _]) = (stage.space(), stage.space().offsets());
    for (element, first) in [
        (space.nodes.element, u),
        (space.nodes.element, v),
        (space.pressures.element, p),
    ] {
        matrix.condense(space.hanging(piece), element, first);
    }
    matrix.into_block(symmetric && stage.is_symmetric())
}

fn cut_block<'a>(stage: &'a Stage, index: usize) -> (Arc<Block>, Nitsche<'a>) {
    let (piece, wall) = (
        stage.space().domain.cuts[index].id,
        Nitsche::new(stage, index),
    );
    let mut matrix = volume_terms(
        stage,
        piece,
        &stage.space().polynomial_quadrature(piece),
        wall.size(),
    );
    wall.add_matrix(&mut matrix);
    if stage.discretisation.is_in_gap(piece) {
        stokes::regularise(stage, piece, &mut matrix);
    }
    (condensed(stage, piece, matrix, wall.is_symmetric()), wall)
}

fn add_whole_cells(stage: &Stage, known: &mut WholeCells, system: &mut System) {
    let (space, grid, whole) = (
        stage.space(),
        &*stage.model.grid,
        &stage.discretisation.whole,
    );
    let block = |cell: usize, rect| {
        condensed(
            stage,
            cell,
            volume_terms(
                stage,
                cell,
                &Quadrature::whole(grid, rect),
                space.offsets()[3],
            ),
            true,
        )
    };
    if stage.convecting.in_matrix().is_some() || stage.laws.matrix_key != 0 {
        let blocks: Vec<_> = whole
            .par_iter()
            .map(|&cell| block(cell as usize, grid.rect(cell as usize)))
            .collect();
        for (&cell, block) in whole.iter().zip(blocks) {
            system.add(cell as usize, &block, space.unknowns(cell as usize));
        }
        return;
    }
    // Like cells take the matrix of one at the bottom of the box, so that theirs agree to the last bit.
    let mut earlier = std::mem::take(known);
    for index in whole.iter().map(|&cell| cell as usize) {
        let cell = &grid.cells[index];
        let column = if grid.axisymmetric { cell.index[0] } else { 0 };
        let c = stage.scales(index);
        let key = (
            cell.level,
            column,
            cell.hanging,
            [c.alpha, c.viscosity, c.grad_div()].map(f64::to_bits),
        );
        let new = || {
            earlier
                .remove(&key)
                .unwrap_or_else(|| block(index, grid.rect_of(cell.level, [column, 0])))
        };
        system.add(
            index,
            known.entry(key).or_insert_with(new),
            space.unknowns(index),
        );
    }
}

fn add_ghost_penalty(stage: &Stage, system: &mut System) {
    let (discretisation, space) = (stage.discretisation, stage.space());
    for face in space.faces.iter().filter(|face| {
        discretisation.is_supported(face.piece) || discretisation.is_supported(face.other)
    }) {
        let (c, share, site) = (
            stage.scales(face.piece),
            discretisation.ghost_share(face),
            space.domain.cell_of(face.piece),
        );
        if share > 0.0 {
            let cuts = [face.piece, face.other]
                .into_iter()
                .filter_map(|piece| space.domain.cut(piece));
            let segments = cuts.flat_map(|cut| cut.wall.segments.iter().chain(&cut.seam.segments));
            let wall_speeds = segments
                .filter_map(|segment| stage.coefficients.wall_speeds.get(segment.owner.body()?));
            let weight =
                share * c.velocity_ghost(wall_speeds.fold(0.0, |most, speed| speed.max(most)));
            system.ties.push([site, space.domain.cell_of(face.other)]);
            let velocity = jump_block(space, face, space.nodes.element, weight);
            for axis in 0..2 {
                system.add(
                    site,
                    &velocity,
                    face.unknowns(&space.nodes).map(|node| 2 * node + axis),
                );
            }
            let pressure = jump_block(
                space,
                face,
                space.pressures.element,
                share * c.pressure_ghost(),
            );
            system.add(
                site,
                &pressure,
                face.unknowns(&space.pressures)
                    .map(|node| space.first_pressure() as u32 + node),
            );
        }
    }
}

/// Each body's own block, and one for each pair that contact couples, goes with a cell at that body's wall. The fronts
/// far from it then need not carry its unknowns.
fn add_modes(stage: &Stage, system: &mut System) {
    let (space, modes, count) = (stage.space(), &stage.modes.modes, stage.modes.modes.len());
    let mut sites = vec![0; stage.model.problem.bodies.len()];
    for cut in space.domain.cuts.iter().filter(|_| count > 0) {
        cut.wall
            .segments
            .iter()
            .filter_map(|segment| segment.owner.body())
            .for_each(|body| sites[body] = cut.cell);
    }
    let all: Vec<usize> = (0..count).collect();
    let groups: Vec<&[usize]> = all
        .chunk_by(|&k, &l| modes[k].body == modes[l].body)
        .collect();
    for (index, own) in groups.iter().enumerate() {
        for other in &groups[..=index] {
            let entry = |k: usize, l: usize| {
                if own == other || own.contains(&k) != own.contains(&l) {
                    stage.modes.matrix[k * count + l]
                } else {
                    0.0
                }
            };
            if own == other
                || own
                    .iter()
                    .any(|&k| other.iter().any(|&l| entry(k, l) != 0.0))
            {
                let both = if own == other {
                    own.to_vec()
                } else {
                    [*other, own].concat()
                };
                let values = both
                    .iter()
                    .flat_map(|&k| both.iter().map(move |&l| entry(k, l)))
                    .collect();
                system.add(
                    sites[modes[own[0]].body],
                    &Block::new(values, true),
                    both.iter().map(|k| (space.first_mode() + k) as u32),
                );
            }
        }
    }
}
