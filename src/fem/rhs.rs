//! The right-hand side of a stage.

use super::space::Space;
use super::stage::Stage;
use super::terms::nitsche::Nitsche;
use super::terms::{applied, bulk, convection, open, seam, stokes};
use crate::error::Result;
use crate::geometry::cell_rule;
use crate::grid::Side;
use crate::plane::{Vec2, add, along};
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
fn bands<'a>(space: &Space, cells: &'a [u32], mut sums: &'a mut [Vec2]) -> Vec<Band<'a>> {
    let band = |cells: &'a [u32]| {
        let first_node = sums
            .len()
            .min(space.grid().nodes.of(cells[0] as usize)[0] as usize);
        Band {
            cells,
            first_node,
            sums: sums.split_off_mut(first_node..).unwrap_or_default(),
        }
    };
    cells
        .chunks(cells.len().div_ceil(BANDS).max(CELLS_AT_ONCE))
        .rev()
        .map(band)
        .collect()
}

/// The forcing and the mean pressure gradient at the `places` of some pieces' quadratures; empty if there is neither.
fn forces(stage: &Stage, pieces: &[u32], places: impl Fn() -> Vec<Vec2>) -> Result<Vec<Vec2>> {
    let problem = &stage.model.problem;
    let mut forces = match problem.forcing.as_ref().filter(|_| stage.forced) {
        Some(law) if law.is_law() => pieces
            .iter()
            .flat_map(|&piece| &stage.laws.of(piece as usize).forces)
            .copied()
            .collect(),
        Some(formula) => stage.kinematics.evaluate(formula, &places())?,
        None => Vec::new(),
    };
    if let Some(formula) = problem.pressure_gradient.as_ref().filter(|_| stage.forced) {
        let gradient = stage.kinematics.evaluate(formula, &[[0.0; 2]])?[0];
        if forces.is_empty() {
            forces = vec![[0.0; 2]; places().len()];
        }
        forces
            .iter_mut()
            .for_each(|force| *force = along(*force, -problem.density.recip(), gradient));
    }
    Ok(forces)
}

/// Returns what belongs to other bands.
fn add_band(
    stage: &Stage,
    Band {
        cells,
        first_node,
        sums,
    }: Band,
) -> Result<Vec<(usize, Vec2)>> {
    let (space, grid, mut beyond) = (stage.space(), &*stage.model.grid, Vec::new());
    for cells in cells.chunks(CELLS_AT_ONCE) {
        let places = || {
            let mut places = Vec::with_capacity(cells.len() * grid.gauss_points().pow(2));
            cells
                .iter()
                .flat_map(|&cell| cell_rule(grid, grid.rect(cell as usize)))
                .for_each(|point| places.push(point.at));
            places
        };
        let rows = bulk::rhs(stage, cells, &forces(stage, cells, places)?);
        for (&cell, rows) in cells
            .iter()
            .zip(rows.chunks_exact(space.nodes.element.size()))
        {
            for (&node, &row) in space.nodes.of(cell as usize).iter().zip(rows) {
                match sums.get_mut((node as usize).wrapping_sub(first_node)) {
                    Some(sum) => *sum = add(*sum, row),
                    None => beyond.push((node as usize, row)),
                }
            }
        }
    }
    Ok(beyond)
}

/// The volume terms of one piece, for the cell's own nodes. `bulk` does the same for whole cells, faster.
pub fn add_volume_terms(stage: &Stage, piece: usize, rows: &mut [f64]) -> Result<()> {
    let (space, [_, v, ..]) = (stage.space(), stage.space().offsets());
    let (of_u, of_v) = rows.split_at_mut(v);
    let quadrature = space.polynomial_quadrature(piece);
    let mut density = stokes::inertia(stage, piece, &quadrature);
    convection::add_force(stage, piece, &quadrature, &mut density);
    stokes::add_forcing(&quadrature, &density, [of_u, of_v]);
    let forces = forces(stage, &[piece as u32], || {
        space
            .domain
            .points(piece)
            .iter()
            .map(|point| point.at)
            .collect()
    })?;
    if !forces.is_empty() {
        stokes::add_forcing(&space.quadrature(piece), &forces, [of_u, of_v]);
    }
    Ok(())
}

pub fn condense(space: &Space, piece: usize, rows: &mut [f64]) {
    let [u, v, p, _] = space.offsets();
    for (element, first) in [
        (space.nodes.element, u),
        (space.nodes.element, v),
        (space.pressures.element, p),
    ] {
        space
            .hanging(piece)
            .condense(element, &mut rows[first..], 1);
    }
}

/// `given` has the wall velocities of each cut piece. Also returns whether backflow at an outlet is being held back.
pub fn assemble(stage: &Stage, given: &[Vec<Vec2>]) -> Result<(Vec<f64>, bool)> {
    let space = stage.space();
    let of_cut = |(index, given): (usize, &Vec<Vec2>)| {
        let (piece, wall) = (space.domain.cuts[index].id, Nitsche::new(stage, index));
        let mut rows = vec![0.0; wall.size()];
        add_volume_terms(stage, piece, &mut rows)?;
        wall.add_rhs(given, &mut rows);
        condense(space, piece, &mut rows);
        Ok((rows, wall))
    };
    let mut rhs = vec![0.0; space.first_mode() + stage.modes.load.len()];
    rhs[space.first_mode()..].copy_from_slice(&stage.modes.load);
    let pairs = rhs[..space.first_pressure()].as_chunks_mut::<2>().0;
    let (whole, cut): (Vec<Result<_>>, Vec<Result<_>>) = crate::threads::join(
        || {
            bands(space, &stage.discretisation.whole, pairs)
                .into_par_iter()
                .map(|band| add_band(stage, band))
                .collect()
        },
        || {
            given
                .par_iter()
                .enumerate()
                .with_min_len(8)
                .map(of_cut)
                .collect()
        },
    );
    for beyond in whole {
        for (node, value) in beyond? {
            pairs[node] = add(pairs[node], value);
        }
    }
    for result in cut {
        let (rows, wall) = result?;
        wall.unknowns()
            .zip(rows)
            .for_each(|(unknown, value)| rhs[unknown as usize] += value);
    }
    space
        .seams
        .iter()
        .for_each(|own| seam::add_rhs(stage, own, &mut rhs));
    applied::add_rhs(stage, &mut rhs);
    let held_back = add_open_sides(stage, &mut rhs)?;
    Ok((rhs, held_back))
}

fn add_open_sides(stage: &Stage, rhs: &mut [f64]) -> Result<bool> {
    let space = stage.space();
    let open_sides = Side::ALL
        .into_iter()
        .filter(|&side| stage.model.problem.side_rule(side).is_open());
    let mut pieces: Vec<usize> = open_sides
        .flat_map(|side| space.domain.pieces_on(side))
        .collect();
    pieces.sort_unstable();
    pieces.dedup();
    let mut held_back = false;
    for piece in pieces {
        let mut rows = vec![0.0; space.offsets()[3]];
        held_back |= open::add_rhs(stage, piece, &mut rows)?;
        condense(space, piece, &mut rows);
        space
            .unknowns(piece)
            .zip(rows)
            .for_each(|(unknown, value)| rhs[unknown as usize] += value);
    }
    Ok(held_back)
}
