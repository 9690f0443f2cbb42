//! Π, the interpolant of the pressure's degree. It acts on a piece's unknowns rather than on the
//! values at its cell's own nodes, so that Πc is continuous where the cell hangs.

use crate::fem::Space;
use crate::fem::nodal::Maps;
use crate::grid::{Hanging, Nodal};

/// Calls `take` with each of Π's unknowns in a piece, and its weight on each of the field's.
pub fn each_row(space: &Space, piece: usize, mut take: impl FnMut(usize, &[f64])) {
    let element = space.nodes.element;
    let lower = space.pressures.element;
    let hanging = space.hanging(piece);
    let lines: Vec<_> = lower.nodes.iter().map(|(s, _)| element.at(*s)[0]).collect();
    let mut weights = vec![0.0; element.size()];
    for node in 0..lower.size() {
        let across = &lines[node % lower.width()];
        let up = &lines[node / lower.width()];
        for (row, up) in weights.chunks_exact_mut(element.width()).zip(up) {
            for (weight, across) in row.iter_mut().zip(across) {
                *weight = across * up;
            }
        }
        let is_on_hanging_side = hanging
            .sides()
            .any(|(side, _)| lower.side_slots(side).any(|slot| slot == node));
        if !is_on_hanging_side {
            hanging.condense(element, &mut weights, 1);
        }
        take(node, &weights);
    }
}

/// Πc at the cell's own nodes.
pub fn at_nodes(space: &Space, piece: usize, field: &[f64]) -> Nodal {
    if space.hanging(piece) == Hanging::NONE {
        let lowering = &Maps::of(space.grid().degree).lowering;
        return lowering.along_both(&space.values(piece, field));
    }
    let lower = space.pressures.element;
    let mut values = Nodal::default();
    each_row(space, piece, |node, weights| {
        let terms = weights.iter().zip(space.nodes.of(piece));
        values[node / lower.width()][node % lower.width()] = terms
            .map(|(weight, &unknown)| weight * field[unknown as usize])
            .sum();
    });
    space.hanging(piece).expand(lower, &mut values);
    space.raised(&values)
}
