//! How the error of an adaptive step is weighed.
//!
//! Each field's is held to a share of that field's size. Where a scalar's front or a wall's layer is hardly resolved, and passes
//! through the cells, it may also be a share of the error in space there: shorter steps would make that no more accurate.

use super::control::resolution;
use super::stages::Placement;
use super::state::State;
use crate::geometry::GridFrame;
use crate::grid::Side;
use crate::problem::{Model, Scheme};

/// A field's level counts for this share in its size, which keeps round-off in a uniform one from counting as change.
const ROUND_OFF: f64 = 1e-6;
/// A scalar's size is at least this share of the range of its data, which it may take a while to feel from a wall.
const OF_DATA: f64 = 0.1;
/// The share of the error in space that a wave may lose to the time scheme in a radian.
const OF_SPACE: f64 = 0.25;

/// An error that would halve the step is heeded at once.
const SEVERE: f64 = 8.0;

/// What a wave loses in a radian, over (ω Δt)³.
fn error_constant(scheme: Scheme) -> f64 {
    match scheme {
        Scheme::Esdirk3 | Scheme::Imex3 => 0.026,
        Scheme::Bdf3 => 0.25,
        // These are of second order, and get no such allowance.
        _ => f64::INFINITY,
    }
}

/// For each whole cell, about the error of a field's polynomial. The power of z that it lacks, for z from −1 to 1, has the
/// coefficient Δa/(2k + 2), where Δa is the change of the highest one from cell to cell, and leaves an error of 2⁻ᵏ times that.
fn errors_in_space(placement: &Placement, value: impl Fn(usize) -> f64 + Copy) -> Vec<f64> {
    let (space, whole) = (placement.space(), &placement.discretisation.whole);
    let (grid, element) = (space.grid(), space.nodes.element);
    let (width, mut highest) = (element.width(), vec![None; grid.cells.len()]);
    for cell in whole.iter().map(|&cell| cell as usize) {
        let (nodal, middle) = (space.gather(&space.nodes, cell, value), width / 2);
        let terms = element.leading_coefficients().iter().enumerate();
        highest[cell] = Some(terms.fold([0.0; 2], |[x, y], (k, weight)| {
            [x + weight * nodal[middle][k], y + weight * nodal[k][middle]]
        }));
    }
    let scale = 0.5_f64.powi(width as i32) / width as f64;
    let of_cell = |cell: usize| {
        let change = |side: Side| {
            let other = grid
                .neighbours(cell, side)
                .next()
                .filter(|&other| grid.cells[other].level == grid.cells[cell].level)?;
            Some((highest[other]?[side.axis()] - highest[cell]?[side.axis()]).abs())
        };
        scale * Side::ALL.into_iter().filter_map(change).fold(0.0, f64::max)
    };
    whole.iter().map(|&cell| of_cell(cell as usize)).collect()
}

/// Weighs the `error` of a step that reached `values` against the greatest size so far of each field, and keeps the worst.
pub fn judge(
    model: &Model,
    state: &mut State,
    placement: &Placement,
    frame: &GridFrame,
    values: &[f64],
    error: &[f64],
) {
    let (problem, space, slots, control) = (
        &model.problem,
        placement.space(),
        placement.slots,
        &mut state.control,
    );
    // A node in the middle of each whole cell is sample enough.
    let middle = space.nodes.element.width() / 2 * (space.nodes.element.width() + 1);
    let samples: Vec<usize> = placement
        .discretisation
        .whole
        .iter()
        .map(|&cell| space.nodes.of(cell as usize)[middle] as usize)
        .collect();
    let count = samples.len().max(1) as f64;
    if control.levels.is_empty() {
        control.levels = (0..slots.scalars)
            .map(|k| {
                samples
                    .iter()
                    .map(|node| values[slots.field(k).start + node])
                    .sum::<f64>()
                    / count
            })
            .collect();
    }
    control
        .sizes
        .resize(1 + slots.scalars + slots.states().len(), 0.0);
    let (of_fields, of_states) = control.sizes.split_at_mut(1 + slots.scalars);
    // The velocity is taken as an observer who travels with the grid sees it, so that a steady drift changes nothing.
    let travel = if frame.spin() == 0.0 {
        frame.velocity.at(space.grid().bounds.centre())
    } else {
        [0.0; 2]
    };
    let bound = resolution(problem).powi(3);
    let allowance = OF_SPACE / (error_constant(problem.scheme) * bound);
    let mut worst = 0.0_f64;
    for (field, greatest) in of_fields.iter_mut().enumerate() {
        // Where it starts, the level of each of its components, and the least that its squared size may be.
        let (first, levels, least) = match field.checked_sub(1) {
            // Fluid that pressure holds at rest moves by round-off, which must not count as change.
            None => (
                0,
                &travel[..],
                1e-14 * state.snapshot.pressure.iter().map(|p| p.abs()).sum::<f64>() / count,
            ),
            Some(k) => {
                let range = state
                    .diagnosis
                    .bounds()
                    .get(k)
                    .map(|[low, high]| high - low)
                    .filter(|range| range.is_finite());
                (
                    slots.field(k).start,
                    &control.levels[k..=k],
                    (OF_DATA * range.unwrap_or(0.0)).powi(2),
                )
            }
        };
        let slot = |node: usize, part: usize| first + levels.len() * node + part;
        let mut size = 0.0;
        for (part, level) in levels.iter().enumerate() {
            size += samples
                .iter()
                .map(|&node| (values[slot(node, part)] - level).powi(2))
                .sum::<f64>()
                / count;
            size += (ROUND_OFF * level).powi(2);
        }
        *greatest = greatest.max(size).max(least);
        let mut squares = 0.0;
        for part in (0..levels.len()).filter(|_| !error.is_empty()) {
            let in_space = if allowance > 0.0 && (field > 0 || model.walls_move()) {
                errors_in_space(placement, |node| values[slot(node, part)])
            } else {
                vec![0.0; samples.len()]
            };
            let weighed = |(&node, own): (&usize, f64)| {
                error[slot(node, part)].powi(2) / (*greatest + (allowance * own).powi(2))
            };
            squares += samples.iter().zip(in_space).map(weighed).sum::<f64>() / count;
        }
        worst = worst.max(squares.sqrt());
    }
    for (k, greatest) in slots.states().zip(of_states) {
        *greatest = greatest.max(values[k] * values[k]);
        worst = worst.max(error.get(k).map_or(0.0, |error| error.abs()) / greatest.sqrt());
    }
    // A wall that uncovers a cell jolts the estimate for one step. Shortening the next would mend nothing, and steps that
    // keep time with the cells bias the mean loads.
    let may_be_jolt =
        model.walls_move() && control.error_estimate < bound && worst < SEVERE * bound;
    control.error_estimate = if may_be_jolt { worst.min(bound) } else { worst };
}
