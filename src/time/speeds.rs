//! The local speeds that the stabilisation follows.
//!
//! Each is the greatest so far in a block of cells and the blocks round it, so it settles in any flow that repeats. A change
//! costs new factors, so they are taken up together and seldom. Away from the walls they are also rounded to a ladder, so
//! that like boxes of cells still share their factors.

use super::limits::Survey;
use crate::fem::{Scales, Space};
use crate::grid::Grid;
use crate::problem::Model;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// A block is this many cells each way.
const BLOCK: u32 = 4;
/// The ladder's rungs in a doubling.
const RUNGS: f64 = 2.0;
/// A growth of this share is taken up at the next regular occasion, and one of the second at once.
const STALE: f64 = 0.02;
const URGENT: f64 = 0.6;
/// The occasions are the steps that are powers of two, and then the multiples of this.
const EVERY: u64 = 32;
/// A speed matters only against this many times ν/h.
const VISCOUS: f64 = 10.0;

pub struct Blocks {
    of_cell: Vec<u32>,
    /// For each block, itself and those that touch it.
    around: Vec<Vec<u32>>,
    /// The size of each one's cells.
    sizes: Vec<f64>,
}

impl Blocks {
    pub fn new(grid: &Grid) -> Self {
        let (mut numbers, mut sizes) = (FxHashMap::default(), Vec::new());
        let mut of_cell = Vec::with_capacity(grid.cells.len());
        for (index, cell) in grid.cells.iter().enumerate() {
            of_cell.push(
                *numbers
                    .entry((cell.level, cell.index.map(|i| i / BLOCK)))
                    .or_insert_with(|| {
                        sizes.push(grid.h(index));
                        sizes.len() as u32 - 1
                    }),
            );
        }
        let mut around: Vec<Vec<u32>> = (0..sizes.len() as u32).map(|block| vec![block]).collect();
        for (cell, &block) in of_cell.iter().enumerate() {
            for other in grid.touching(cell).map(|other| of_cell[other]) {
                if !around[block as usize].contains(&other) {
                    around[block as usize].push(other);
                }
            }
        }
        Self {
            of_cell,
            around,
            sizes,
        }
    }
}

/// For each block.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Speeds {
    peaks: Vec<f64>,
    adopted: Vec<f64>,
    /// For each body instead: the greatest speed so far of its wall across the grid.
    pub walls: Vec<f64>,
}

impl Speeds {
    pub fn fits(&self, blocks: &Blocks) -> bool {
        self.peaks.len() == blocks.sizes.len() && self.adopted.len() == blocks.sizes.len()
    }

    /// For each cell, with no rounding: for a solve that shares no factors.
    pub fn exact(blocks: &Blocks, speeds: &[f64]) -> Vec<f64> {
        let mut own = Self::default();
        own.take_in(blocks, speeds);
        own.adopted = blocks
            .around
            .iter()
            .map(|around| own.greatest(around))
            .collect();
        own.of_cells(blocks)
    }

    fn take_in(&mut self, blocks: &Blocks, speeds: &[f64]) {
        self.peaks.resize(blocks.sizes.len(), 0.0);
        for (&block, &speed) in blocks.of_cell.iter().zip(speeds) {
            self.peaks[block as usize] = self.peaks[block as usize].max(speed);
        }
    }

    fn greatest(&self, blocks: &[u32]) -> f64 {
        blocks
            .iter()
            .map(|&block| self.peaks[block as usize])
            .fold(0.0, f64::max)
    }

    pub fn of_cells(&self, blocks: &Blocks) -> Vec<f64> {
        blocks
            .of_cell
            .iter()
            .map(|&block| self.adopted[block as usize])
            .collect()
    }

    /// Takes in the speed in each cell after this many steps, and says whether the adopted ones have changed.
    pub fn update(
        &mut self,
        model: &Model,
        blocks: &Blocks,
        space: &Space,
        survey: &Survey,
        steps: u64,
    ) -> bool {
        self.walls.resize(survey.of_walls.len(), 0.0);
        self.walls
            .iter_mut()
            .zip(&survey.of_walls)
            .for_each(|(peak, speed)| *peak = peak.max(*speed));
        let speeds = &survey.in_cells;
        let is_first = !self.fits(blocks);
        self.take_in(blocks, speeds);
        let mut has_wall = vec![false; blocks.sizes.len()];
        for cut in &space.domain.cuts {
            has_wall[blocks.of_cell[cut.cell] as usize] = true;
        }
        let (viscosity, degree, walls_move) = (
            model.problem.viscosity,
            model.grid.degree,
            model.walls_move(),
        );
        let wanted = |(around, &h): (&Vec<u32>, &f64)| {
            let speed = self.greatest(around);
            if around.iter().any(|&block| has_wall[block as usize]) {
                return speed;
            }
            let rounded = ((speed * h / viscosity).log2() * RUNGS).round() / RUNGS;
            let scales = Scales {
                alpha: 0.0,
                viscosity,
                speed: rounded.exp2() * viscosity / h,
                h,
                degree,
            };
            if walls_move || scales.grad_div() > 0.0 {
                scales.speed
            } else {
                0.0
            }
        };
        let wanted: Vec<f64> = blocks
            .around
            .iter()
            .zip(&blocks.sizes)
            .map(wanted)
            .collect();
        let growth = |((new, old), h): ((&f64, &f64), &f64)| {
            (new - old).abs() / (old + VISCOUS * viscosity / h)
        };
        let growth = wanted
            .iter()
            .zip(&self.adopted)
            .zip(&blocks.sizes)
            .map(growth)
            .fold(0.0, f64::max);
        // A grid that adapts is made anew often enough, and takes the speeds up then.
        let is_occasion = steps.is_power_of_two()
            || steps.is_multiple_of(if model.problem.regrids() {
                4 * EVERY
            } else {
                EVERY
            });
        let adopts = is_first || growth > if is_occasion { STALE } else { URGENT };
        if adopts {
            self.adopted = wanted;
        }
        adopts
    }
}
