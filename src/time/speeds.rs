//! The local speeds that the stabilisation follows.
//!
//! Each is the greatest so far in a block of cells and the blocks round it, so it settles in any
//! flow that repeats. A change costs new factors, so they are all taken up together, when any that
//! matters has grown by a quarter. Away from the walls they are also rounded to a ladder, so that
//! like boxes of cells still share their factors.

use super::limits::Survey;
use crate::fem::{Nearness, Scales, Space, Stabilisation, nearness_to_walls};
use crate::geometry::Piece;
use crate::grid::Grid;
use crate::problem::Model;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A block is this many cells each way.
const BLOCK: u32 = 4;
/// The ladder's rungs in a doubling. Rounding to them errs by about as much as `STALE`.
const RUNGS: f64 = 2.0;
/// The growth of a speed that is taken up.
const STALE: f64 = 0.25;
/// The same for the step, as a factor.
const STALE_STEP: f64 = 2.0;
/// The least cell Péclet number at which a speed has a share in any weight that is worth new
/// factors.
const VISCOUS: f64 = 10.0;

pub struct Blocks {
    of_cell: Vec<u32>,
    /// For each block, itself and those that touch it.
    around: Vec<Vec<u32>>,
    /// The size of each one's cells.
    sizes: Vec<f64>,
}

/// The first cell of the block that has one of `count` in a row. Blocks are counted from both ends,
/// so that a mirror image has the same.
fn block_of(index: u32, count: u32) -> u32 {
    let outer = count / 2 / BLOCK * BLOCK;
    if index < outer {
        index / BLOCK * BLOCK
    } else if index < count - outer {
        outer
    } else {
        count - ((count - 1 - index) / BLOCK + 1) * BLOCK
    }
}

impl Blocks {
    pub fn new(grid: &Grid) -> Self {
        let mut numbers = FxHashMap::default();
        let mut sizes = Vec::new();
        let mut of_cell = Vec::with_capacity(grid.cells.len());
        for (index, cell) in grid.cells.iter().enumerate() {
            let number = numbers
                .entry((
                    cell.level,
                    [0, 1].map(|k| block_of(cell.index[k], (grid.base[k] << cell.level) as u32)),
                ))
                .or_insert_with(|| {
                    sizes.push(grid.h(index));
                    sizes.len() as u32 - 1
                });
            of_cell.push(*number);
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

#[derive(Clone, Default)]
pub struct Speeds {
    /// For each block, the greatest so far within it.
    pub peaks: Vec<f64>,
    /// For each block, the greatest round it when the speeds were last taken up.
    pub seen: Vec<f64>,
    /// For each block, what the stabilisation has.
    pub adopted: Vec<f64>,
    /// For each body, the greatest speed so far of its wall across the grid.
    pub walls: Vec<f64>,
    /// The length of step that the stabilisation has; zero before the first.
    pub step: f64,
    /// Whether the weights have jumped since the last step, which moves the flow by a part of the
    /// grid's own error.
    pub has_jumped: bool,
}

impl Speeds {
    pub fn fits(&self, blocks: &Blocks) -> bool {
        [&self.peaks, &self.seen, &self.adopted]
            .iter()
            .all(|own| own.len() == blocks.sizes.len())
    }

    /// Those of one state times a factor, with no rounding: for a solve that shares no factors.
    pub fn exact(blocks: &Blocks, survey: &Survey, factor: f64) -> Self {
        let mut speeds = Self::default();
        speeds.take_in(blocks, survey);
        speeds.adopted = speeds
            .round_blocks(blocks)
            .into_iter()
            .map(|speed| factor * speed)
            .collect();
        speeds.walls.clear();
        speeds
    }

    pub fn stabilisation(&self, model: &Model, blocks: &Blocks) -> Stabilisation {
        let of_block = |&block: &u32| self.adopted.get(block as usize).copied().unwrap_or(0.0);
        Stabilisation {
            viscosity: model.problem.one_viscosity(),
            viscosities: Vec::new(),
            speeds: Arc::new(blocks.of_cell.iter().map(of_block).collect()),
            wall_speeds: self.walls.clone(),
            wall_pressures: Vec::new(),
            smoothing: None,
            rate: if self.step > 0.0 {
                self.step.recip()
            } else {
                0.0
            },
        }
    }

    fn take_in(&mut self, blocks: &Blocks, survey: &Survey) {
        self.peaks.resize(blocks.sizes.len(), 0.0);
        for (&block, &speed) in blocks.of_cell.iter().zip(&survey.in_cells) {
            self.peaks[block as usize] = self.peaks[block as usize].max(speed);
        }
        self.walls.resize(survey.of_walls.len(), 0.0);
        for (peak, &speed) in self.walls.iter_mut().zip(&survey.of_walls) {
            *peak = peak.max(speed);
        }
    }

    /// Whether a step is so unlike the adopted one that some cut cell's weights would differ.
    fn is_stale_for(&self, model: &Model, blocks: &Blocks, space: &Space, step: f64) -> bool {
        // Still fluid has only the grid's error, which new weights would shorten the next step for.
        if step < self.step && !model.walls_move() {
            return false;
        }
        let shorter = step.min(self.step);
        let is_inertial = |cut: &Piece| {
            let scales = Scales {
                alpha: 0.0,
                rate: shorter.recip(),
                viscosity: model.problem.one_viscosity().unwrap_or(0.0),
                speed: self.adopted[blocks.of_cell[cut.cell] as usize],
                h: model.grid.h(cut.cell),
                degree: model.grid.degree,
            };
            scales.is_inertial()
        };
        step.max(self.step) > STALE_STEP * shorter && space.domain.cuts.iter().any(is_inertial)
    }

    /// The cells of a moving wall have new factors at each stage, so they can have the peaks as
    /// they are.
    pub fn with_peaks_at_walls(
        &self,
        model: &Model,
        blocks: &Blocks,
        space: &Space,
    ) -> Stabilisation {
        let mut stabilisation = self.stabilisation(model, blocks);
        let peaks = self.round_blocks(blocks);
        let speeds = Arc::make_mut(&mut stabilisation.speeds);
        for (cell, nearness) in nearness_to_walls(model, space).into_iter().enumerate() {
            if nearness == Nearness::CrossingWall {
                speeds[cell] = peaks[blocks.of_cell[cell] as usize];
            }
        }
        stabilisation
    }

    /// The greatest peak round each block.
    fn round_blocks(&self, blocks: &Blocks) -> Vec<f64> {
        let greatest = |around: &Vec<u32>| {
            around
                .iter()
                .map(|&block| self.peaks[block as usize])
                .fold(0.0, f64::max)
        };
        blocks.around.iter().map(greatest).collect()
    }

    /// Takes in the speeds of a state and the `step` that led to it, and says whether the adopted
    /// ones have changed.
    pub fn update(
        &mut self,
        model: &Model,
        blocks: &Blocks,
        space: &Space,
        survey: &Survey,
        step: f64,
    ) -> bool {
        let is_first = !self.fits(blocks);
        self.has_jumped = is_first || self.is_stale_for(model, blocks, space, step);
        if self.has_jumped {
            self.step = step;
        }
        self.take_in(blocks, survey);
        let speeds = self.round_blocks(blocks);
        // With a law no factors last, and there is nothing to save.
        let Some(viscosity) = model.problem.one_viscosity() else {
            self.seen.clone_from(&speeds);
            self.adopted = speeds;
            return true;
        };
        let mut has_wall = vec![false; blocks.sizes.len()];
        for cut in &space.domain.cuts {
            has_wall[blocks.of_cell[cut.cell] as usize] = true;
        }
        let walls_move = model.walls_move();
        let mut wanted = speeds.clone();
        let mut is_stale = self.has_jumped;
        for (block, &h) in blocks.sizes.iter().enumerate() {
            if !blocks.around[block]
                .iter()
                .any(|&other| has_wall[other as usize])
            {
                let rung = ((speeds[block] * h / viscosity).log2() * RUNGS).round() / RUNGS;
                let scales = Scales {
                    alpha: 0.0,
                    rate: 0.0,
                    viscosity,
                    speed: rung.exp2() * viscosity / h,
                    h,
                    degree: model.grid.degree,
                };
                wanted[block] = if walls_move || scales.grad_div() > 0.0 {
                    scales.speed
                } else {
                    0.0
                };
            }
            is_stale = is_stale
                || (wanted[block] != self.adopted[block]
                    && speeds[block] - self.seen[block]
                        > STALE * (self.seen[block] + VISCOUS * viscosity / h));
        }
        if is_stale {
            self.seen = speeds;
            self.adopted = wanted;
            self.has_jumped = true;
        }
        is_stale
    }
}
