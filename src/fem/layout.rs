//! The elimination tree's view of a grid.

use crate::grid::Grid;
use crate::linear::{Layout, Site};

pub fn layout(grid: &Grid, changing: impl Fn(usize) -> bool, isolate_changing: bool) -> Layout {
    Layout {
        sites: (0..grid.cells.len())
            .map(|cell| site(grid, cell, changing(cell)))
            .collect(),
        degree: grid.degree,
        isolate_changing,
    }
}

pub fn site(grid: &Grid, cell: usize, changing: bool) -> Site {
    let (corner, side) = grid.lattice(cell);
    Site {
        corner,
        side,
        changing,
    }
}
