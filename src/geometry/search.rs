//! Finds the cells that a wall may cross, by halving blocks of cells.

use super::cutter::{Cutting, nudge};
use super::scene::{Cover, Scene};
use super::shape::Tree;
use crate::grid::Grid;
use crate::plane::*;

/// For each cell whether it is all solid, and the cells that may be cut, each with the primitives
/// that matter there.
pub fn classify(
    grid: &Grid,
    scene: &Scene,
    cutting: Cutting,
) -> (Vec<bool>, Vec<(usize, Tree<usize>)>) {
    let mut search = Search {
        grid,
        scene,
        cutting,
        solid: vec![false; grid.cells.len()],
        crossed: Vec::new(),
    };
    search.block([0, 0], grid.base, &scene.everything());
    (search.solid, search.crossed)
}

struct Search<'a> {
    grid: &'a Grid,
    scene: &'a Scene,
    cutting: Cutting,
    solid: Vec<bool>,
    crossed: Vec<(usize, Tree<usize>)>,
}

impl Search<'_> {
    fn cover(&self, tree: &Tree<usize>, rect: Rect, level: u8) -> Cover {
        // Snapping moves a wall by less than this.
        let reach = if self.cutting.snap {
            0.5 * norm(self.grid.size(level))
        } else {
            0.0
        };
        self.scene
            .cover(tree, &rect.grown(reach + 2.0 * norm(nudge(self.grid))))
    }

    fn block(&mut self, low: [usize; 2], high: [usize; 2], tree: &Tree<usize>) {
        let grid = self.grid;
        let rect =
            Rect::around([low, high].map(|index| grid.rect_of(0, index.map(|i| i as u32)).low));
        let axis = usize::from(high[1] - low[1] > high[0] - low[0]);
        match self.cover(tree, rect, 0) {
            Cover::Fluid => {}
            Cover::Solid => (low[1]..high[1]).for_each(|j| {
                self.solid[grid.cells_of_base([low[0], j]).start
                    ..grid.cells_of_base([high[0] - 1, j]).end]
                    .fill(true);
            }),
            Cover::Mixed(tree) if high[axis] - low[axis] > 1 => {
                let mut first_end = high;
                let mut second_start = low;
                first_end[axis] = low[axis].midpoint(high[axis]);
                second_start[axis] = first_end[axis];
                self.block(low, first_end, &tree);
                self.block(second_start, high, &tree);
            }
            Cover::Mixed(tree) if grid.cells_of_base(low).len() == 1 => {
                self.crossed.push((grid.cells_of_base(low).start, tree))
            }
            Cover::Mixed(tree) => {
                for cell in grid.cells_of_base(low) {
                    match self.cover(&tree, grid.rect(cell), grid.cells[cell].level) {
                        Cover::Fluid => {}
                        Cover::Solid => self.solid[cell] = true,
                        Cover::Mixed(tree) => self.crossed.push((cell, tree)),
                    }
                }
            }
        }
    }
}
