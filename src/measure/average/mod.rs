//! Means over time, at places that are fixed in the laboratory.
//!
//! The laboratory is tiled as the grid is when the mean starts, at every level and beyond the box.
//! Each step adds its integrals over the fluid to the tiles of its own cells' levels, so nothing is
//! ever carried from one grid to another. Where walls have come and gone, a tile's mean is the
//! polynomial that fits all of them best, which counts each place for its time in the fluid.

mod coverage;
mod reading;
mod sampling;
mod tiles;

pub use tiles::{LATTICE, Part, Sheet, Tile, Tiles};

use super::tracers::integration_weights;
use super::{Flow, PointFormula};
use crate::error::Result;
use crate::plane::Affine;
use crate::problem::Average;
use std::sync::Arc;

/// Samples are taken from this many steps before the start, to have a parabola there.
const LEAD: f64 = 3.0;

#[derive(Clone, Default)]
pub struct Mean {
    /// From the tiles' axes to the laboratory's.
    pub map: Affine,
    /// The integrals over time so far.
    pub sums: Tiles,
    /// The last times and samples, newest first.
    pub past: Vec<(f64, Arc<Tiles>)>,
}

impl Mean {
    /// Takes in the flow after a step of this length, or the initial one.
    pub fn add(&mut self, average: &Average, flow: &Flow, step: f64) -> Result<()> {
        let t = flow.time();
        let formula = PointFormula::new(&average.parts);
        if t + LEAD * step < average.start || (t == 0.0 && formula.reads_pressure()) {
            return Ok(());
        }
        if self.past.is_empty() {
            self.map = flow.kinematics.frame.map;
        }
        let sample = sampling::sample(flow, &formula, &self.map)?;
        self.past.insert(0, (t, Arc::new(sample)));
        let from = (t - step).max(average.start);
        if t > from {
            let times: Vec<f64> = self.past.iter().map(|(t, _)| *t).collect();
            for (weight, (_, sample)) in integration_weights(&times, [from, t])
                .iter()
                .zip(&self.past)
            {
                self.sums.add_all(*weight, sample);
            }
        }
        self.past.truncate(2);
        Ok(())
    }
}
