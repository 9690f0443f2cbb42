//! All that a run remembers from step to step. A checkpoint is made of this and the last flow, and
//! has nothing of the solvers.

use super::{Controller, Limits, Past, Size, Speeds};
use crate::diagnosis::Diagnosis;
use crate::measure::Tracers;
use crate::plane::{Rect, Vec2};

#[derive(Clone, Default)]
pub struct State {
    pub steps: u64,
    /// Steps actually taken, counting each part of one that was split.
    pub parts_taken: u64,
    pub past: Past,
    /// The free coordinates' second derivatives.
    pub accelerations: Vec<f64>,
    pub speeds: Speeds,
    pub limits: Limits,
    pub long_steps: super::LongSteps,
    pub controller: Controller,
    /// For each of `Unknown::all`; empty if nothing needs them.
    pub sizes: Vec<Size>,
    /// The boxes of cells that the moving walls stay in for now.
    pub zone: Vec<Rect>,
    /// The `parts_taken` at which the grid is next looked at.
    pub next_look: u64,
    /// The greatest `Flow::variations` at any such look.
    pub variations: Vec<f64>,
    /// For each scalar, the least and the greatest that its data have allowed so far.
    pub bounds: Vec<Vec2>,
    /// For each of `Unknown::all`, the size of what last brought it within those; empty if nothing
    /// did.
    pub limited: Vec<f64>,
    /// For each body that is a fluid, the net share of its volume that has been given back to it.
    pub restored: Vec<f64>,
    /// Of a steady flow's numbers, if they are assessed.
    pub uncertainties: crate::problem::Values,
    pub tracers: Tracers,
    pub diagnosis: Diagnosis,
}
