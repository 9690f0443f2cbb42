//! What the unit tests share.

use crate::grid::{Grid, Quadtree, Refinement};
use crate::plane::Rect;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::sync::Arc;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2025),
        failure_persistence: None,
        max_shrink_iters: 20,
        ..ProptestConfig::default()
    }
}

pub const BOX: Rect = Rect {
    low: [-1.0; 2],
    high: [1.0; 2],
};

/// Grids on `BOX` of any counts in a range, with one refined patch.
pub fn grids(counts: std::ops::Range<usize>) -> impl Strategy<Value = ([usize; 2], Refinement)> {
    ([counts.clone(), counts], [-1.0..0.6, -1.0..0.6], 0..3_u8).prop_map(|(cells, low, levels)| {
        (
            cells,
            Refinement {
                region: Rect {
                    low,
                    high: low.map(|x: f64| x + 0.4),
                },
                levels,
            },
        )
    })
}

pub fn grid((cells, refinement): ([usize; 2], Refinement), degree: usize) -> Arc<Grid> {
    Arc::new(Grid::new(
        BOX,
        Quadtree::new(BOX, cells, &[refinement], [false; 2]),
        degree,
        false,
    ))
}

/// Numbers between −1 and 1 with no pattern.
pub fn rough(count: usize) -> Vec<f64> {
    (0..count).map(|k| (k as f64 * 12.9898).sin()).collect()
}
