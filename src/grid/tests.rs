use crate::fem::basis::{Frame, combine};
use crate::testing::{grid, grids, seeded};
use proptest::prelude::*;

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn cells_tile_the_box_in_balance_and_fields_are_continuous(recipe in grids(2..9)) {
        let grid = grid(recipe);
        let rough = |count: usize| (0..count).map(|k| (k as f64 * 12.9898).sin()).collect::<Vec<_>>();
        let (nodal, pressures) = (rough(grid.nodes.len()), rough(grid.vertices.len()));
        let values = |cell: usize, at| {
            let basis = Frame::of(&grid, cell).at(at);
            [combine(&basis.value, &grid.cells[cell].values(&nodal)), combine(&basis.pressure, &grid.cells[cell].pressures(&pressures))]
        };
        prop_assert!(((0..grid.cells.len()).map(|cell| grid.rect(cell).area()).sum::<f64>() - 4.0).abs() < 1e-12);
        for cell in 0..grid.cells.len() {
            prop_assert_eq!(grid.locate(grid.rect(cell).centre()), cell);
            prop_assert!(grid.touching(cell).all(|other| grid.cells[cell].level.abs_diff(grid.cells[other].level) <= 1));
            for side in super::Side::ALL {
                let [a, b] = side.ends(&grid.rect(cell));
                let at = crate::plane::lerp(a, b, 0.3);
                for other in grid.neighbours(cell, side).filter(|&other| grid.cells[other].level <= grid.cells[cell].level) {
                    prop_assert!(crate::plane::distance(values(cell, at), values(other, at)) < 1e-12);
                }
            }
        }
    }
}
