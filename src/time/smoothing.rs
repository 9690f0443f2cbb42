//! How much of `terms::smoothing` a long step needs, and by how much the flow then lags.
//!
//! Only the shortest waves in the finest cells set the limit of explicit convection, and the smoothing slows them down. A wave
//! of the wavenumber k that the velocity c carries has the frequency
//!
//! c·k / (1 + k · T k),
//!
//! which is at most 1/(2 s) if T ≥ s² c ⊗ c. So no step is too long for some T. Since that is only a bound, it is made from an
//! envelope of c ⊗ c, and its factors last while the flow swings.

use super::limits::instability;
use crate::fem::Space;
use crate::grid::Grid;
use crate::problem::Model;
use crate::symmetric::{self, IDENTITY, Symmetric, plus, scaled};

/// The greatest ω Δt at which `Esdirk3` is stable for a wave that nothing damps.
const FASTEST_WAVE: f64 = 2.69;
/// 1 + k · T k is at least θ + k · (T + (1 − θ)/κ²) k for the wavenumbers up to κ that a cell has. This θ asks for a quarter more
/// than the least T at the longest steps, and for none across the streamlines at moderate ones.
const THETA: f64 = 0.8;
/// An envelope fades by this factor in each step, so it remembers a swing of a hundred.
const FADING: f64 = 0.99;
/// The tensors are mended once one would not do for this share of their step. Short of that a wave leaves the cell before it
/// has grown, and if not the step's error sees it.
const STALE: f64 = 0.6;

/// For each cell, a bound on the mean of c ⊗ c there in the last steps.
#[derive(Clone, Default)]
pub struct Envelopes(pub Vec<Symmetric>);

impl Envelopes {
    /// `moments` are `Survey::moments`.
    pub fn take_in(&mut self, moments: &[Symmetric]) {
        self.0.resize(moments.len(), [0.0; 3]);
        for (envelope, &moment) in self.0.iter_mut().zip(moments) {
            *envelope = symmetric::greater(scaled(FADING, *envelope), moment);
        }
    }

    pub fn move_to_grid(&mut self, old: &Grid, new: &Grid) {
        if self.0.is_empty() {
            return;
        }
        let of_cell = |cell: usize| self.0[old.locate(new.rect(cell).centre())];
        let mut moved: Vec<Symmetric> = (0..new.cells.len()).map(of_cell).collect();
        for (cell, &own) in self.0.iter().enumerate() {
            let holder = new.locate(old.rect(cell).centre());
            if new.cells[holder].level < old.cells[cell].level {
                moved[holder] = symmetric::greater(moved[holder], own);
            }
        }
        self.0 = moved;
    }

    /// About the longest that would be stable with no smoothing, if all the cells were as large as the largest.
    pub fn step_in_largest_cells(&self, model: &Model) -> f64 {
        let grid = &model.grid;
        let largest = (0..self.0.len())
            .map(|cell| grid.h(cell))
            .fold(0.0, f64::max);
        let of_cell = |(cell, &envelope)| {
            instability(model, cell, speeds(envelope), 0.0) * grid.h(cell) / largest
        };
        self.0
            .iter()
            .enumerate()
            .map(of_cell)
            .fold(0.0, f64::max)
            .recip()
    }

    /// T in one cell.
    pub fn tensor(&self, model: &Model, cell: usize, step: f64) -> Symmetric {
        needed(model, cell, self.0[cell], step).map_or([0.0; 3], symmetric::positive_part)
    }

    /// New `tensors` for a step, if the flow has left them far behind. Those that still do stay, and so do their factors.
    pub fn mended(
        &self,
        model: &Model,
        tensors: &[Symmetric],
        moments: &[Symmetric],
        step: f64,
    ) -> Option<Vec<Symmetric>> {
        let falls_short = |cell: usize, step: f64| {
            let lack =
                needed(model, cell, moments[cell], step).map(|own| plus(own, -1.0, tensors[cell]));
            lack.is_some_and(|lack| symmetric::eigenvalues(lack)[1] > 0.0)
        };
        let mut cells = 0..tensors.len();
        let of_cell = |cell: usize| {
            if falls_short(cell, step) {
                self.tensor(model, cell, step)
            } else {
                tensors[cell]
            }
        };
        let is_stale = cells.any(|cell| falls_short(cell, STALE * step));
        is_stale.then(|| (0..tensors.len()).map(of_cell).collect())
    }

    /// The root mean square over the cells of what the smoothing for a step would keep back from the `changes`.
    pub fn lag(&self, model: &Model, changes: &[Change], step: f64) -> f64 {
        let mut sum = 0.0;
        let mut total = 0.0;
        for own in changes {
            let added = symmetric::contraction(self.tensor(model, own.cell, step), own.gradient);
            if added > 0.0 && own.square > 0.0 {
                sum += own.fraction * own.square * (added / (own.square + added)).powi(2);
            }
            total += own.fraction;
        }
        (sum / total).sqrt()
    }
}

/// Along the axes, from the mean of c ⊗ c.
fn speeds(moment: Symmetric) -> [f64; 2] {
    [moment[0], moment[2]].map(|square| square.max(0.0).sqrt())
}

/// What T must be no less than in a cell where the mean of c ⊗ c is `moment`. None if the step is stable there as it is.
fn needed(model: &Model, cell: usize, moment: Symmetric, step: f64) -> Option<Symmetric> {
    let rate = instability(model, cell, speeds(moment), model.problem.least_viscosity());
    if rate * step <= 1.0 {
        return None;
    }
    let time = step / (2.0 * FASTEST_WAVE);
    let along_streamlines = scaled(time * time / THETA, moment);
    let per_squared_wavenumber = symmetric::trace(moment) / (FASTEST_WAVE * rate).powi(2);
    Some(plus(
        along_streamlines,
        (THETA - 1.0) * per_squared_wavenumber,
        IDENTITY,
    ))
}

/// A change of the velocity, in one piece.
pub struct Change {
    cell: usize,
    fraction: f64,
    /// The means of its square, and of its gradient's.
    square: f64,
    gradient: Symmetric,
}

impl Change {
    /// In each piece, from that of the state vector.
    pub fn all(space: &Space, change: &[f64]) -> Vec<Self> {
        let of_piece = |piece: usize| {
            let quadrature = space.polynomial_quadrature(piece);
            let samples = quadrature.sample_velocity(&space.velocities(piece, change));
            let volume: f64 = quadrature.points.iter().map(|point| point.weight).sum();
            let mut own = Self {
                cell: space.domain.cell_of(piece),
                fraction: space.domain.fraction(piece),
                square: 0.0,
                gradient: [0.0; 3],
            };
            for (sample, point) in samples.iter().zip(quadrature.points.iter()) {
                let share = point.weight / volume;
                own.square += share * crate::plane::dot(sample.value, sample.value);
                for row in sample.jacobian {
                    own.gradient = plus(own.gradient, share, symmetric::square(row));
                }
            }
            own
        };
        space.domain.pieces().map(of_piece).collect()
    }
}
