use super::{Nodal, Nodes, Side};
use crate::fem::Basis;
use crate::testing::{grid, grids, rough, seeded};
use proptest::prelude::*;

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn cells_tile_the_box_in_balance_and_fields_are_continuous(recipe in grids(2..9), degree in 2..=6_usize) {
        let grid = grid(recipe, degree);
        let field = rough(grid.nodes.len());
        let value = |nodes: &Nodes, cell: usize, at| {
            let element = nodes.element;
            let mut values = Nodal::default();
            for (slot, &node) in nodes.of(cell).iter().enumerate() {
                values[slot / element.width()][slot % element.width()] = field[node as usize];
            }
            grid.cells[cell].hanging.expand(element, &mut values);
            Basis::new(element, &grid.rect(cell), at).value(&values)
        };
        prop_assert!(((0..grid.cells.len()).map(|cell| grid.rect(cell).area()).sum::<f64>() - 4.0).abs() < 1e-12);
        for cell in 0..grid.cells.len() {
            prop_assert_eq!(grid.locate(grid.rect(cell).centre()), cell);
            prop_assert!(grid.touching(cell).all(|other| grid.cells[cell].level.abs_diff(grid.cells[other].level) <= 1));
            for side in Side::ALL {
                let [a, b] = side.ends(&grid.rect(cell));
                let at = crate::plane::lerp(a, b, 0.3);
                for other in grid.neighbours(cell, side).filter(|&other| grid.cells[other].level <= grid.cells[cell].level) {
                    for nodes in [&grid.nodes, &grid.pressure_nodes] {
                        prop_assert!((value(nodes, cell, at) - value(nodes, other, at)).abs() < 1e-11);
                    }
                }
            }
        }
    }
}
