//! Means over time, at places that are fixed in the laboratory.
//!
//! The places are the nodes of the grid as it is when the mean starts. Each counts the time for which it is in the fluid, or
//! in a cell that is cut, where it has that cell's polynomial.

use super::tracers::integration_weights;
use super::{Flow, PointFormula};
use crate::error::Result;
use crate::fem::Basis;
use crate::grid::{Grid, Nodal};
use crate::plane::*;
use crate::problem::{Average, Model};

use std::sync::{Arc, OnceLock};

/// Samples are taken from this many steps before the start, to have a parabola there.
const LEAD: f64 = 3.0;

#[derive(Clone, Default)]
pub struct Mean {
    /// `Grid::splits` of the nodes' grid, and its map to the laboratory.
    pub splits: Vec<(u8, [u32; 2])>,
    pub map: Affine,
    /// The integral of each part at each node, and the time that each node has counted.
    pub sums: Vec<f64>,
    pub spans: Vec<f64>,
    /// The last times and samples, newest first. They are not numbers where there was no fluid.
    pub past: Vec<(f64, Vec<f64>)>,
    /// That grid, once it has been needed.
    pub grid: OnceLock<Arc<Grid>>,
}

impl Mean {
    fn grid(&self, model: &Model) -> &Grid {
        self.grid.get_or_init(|| {
            if self.splits == model.grid.splits() {
                model.grid.clone()
            } else {
                model.with_splits(&self.splits).grid.clone()
            }
        })
    }

    /// Takes in the flow after a step of this length, or the initial one.
    pub fn add(&mut self, average: &Average, flow: &Flow, step: f64) -> Result<()> {
        let (t, width, formula) = (
            flow.time(),
            average.parts.len(),
            PointFormula::new(&average.parts),
        );
        if t + LEAD * step < average.start || (t == 0.0 && formula.reads_pressure()) {
            return Ok(());
        } else if self.spans.is_empty() {
            let (count, frame) = (flow.model.grid.nodes.len(), &flow.kinematics.frame.map);
            (self.splits, self.map) = (flow.model.grid.splits(), *frame);
            (self.sums, self.spans) = (vec![0.0; width * count], vec![0.0; count]);
        }
        let (grid, to_grid) = (
            &*flow.model.grid,
            flow.kinematics.frame.map.inverse().after(&self.map),
        );
        let locate = |(node, &at): (usize, &Vec2)| {
            let at = add(
                grid.bounds.centre(),
                grid.separation(grid.bounds.centre(), to_grid.at(at)),
            );
            let (piece, h) = (flow.domain().piece_near(at)?, grid.h(grid.locate(at)));
            (flow.space.rect(piece).gap_to(at) <= 1e-9 * h).then_some((node, (piece, at)))
        };
        let (nodes, points): (Vec<usize>, Vec<_>) = self
            .grid(&flow.model)
            .nodes
            .positions
            .iter()
            .enumerate()
            .filter_map(locate)
            .unzip();
        let (mut samples, values) = (
            vec![f64::NAN; self.sums.len()],
            flow.evaluate_anyhow(&formula, &points)?,
        );
        for (node, value) in nodes.into_iter().zip(values.chunks_exact(width)) {
            samples[width * node..][..width].copy_from_slice(value);
        }
        self.past.insert(0, (t, samples));
        let (from, times): (f64, Vec<f64>) = (
            (t - step).max(average.start),
            self.past.iter().map(|past| past.0).collect(),
        );
        let weights: Vec<Vec<f64>> = (1..=times.len())
            .map(|count| integration_weights(&times[..count], [from, t]))
            .collect();
        for (node, span) in self.spans.iter_mut().enumerate().filter(|_| t > from) {
            let is_known = |past: &&(f64, Vec<f64>)| {
                past.1[width * node..][..width]
                    .iter()
                    .all(|value| value.is_finite())
            };
            let Some(weights) = self
                .past
                .iter()
                .take_while(is_known)
                .count()
                .checked_sub(1)
                .map(|k| &weights[k])
            else {
                continue;
            };
            for k in width * node..width * (node + 1) {
                self.sums[k] += weights
                    .iter()
                    .zip(&self.past)
                    .map(|(weight, past)| weight * past.1[k])
                    .sum::<f64>();
            }
            *span += t - from;
        }
        self.past.truncate(2);
        Ok(())
    }

    /// Its parts at a point of the laboratory; none before the start, or where there has been no fluid.
    pub fn at(&self, model: &Model, in_lab: Vec2) -> Option<Vec<f64>> {
        let width = self.sums.len().checked_div(self.spans.len())?;
        let (grid, at) = (self.grid(model), self.map.inverse().at(in_lab));
        let (cell, element) = (grid.locate(at), grid.nodes.element);
        let of_part = |part: usize| {
            let mut values = Nodal::default();
            for (slot, &node) in grid.nodes.of(cell).iter().enumerate() {
                values[slot / element.width()][slot % element.width()] =
                    self.sums.get(width * node as usize + part)? / self.spans[node as usize];
            }
            grid.cells[cell].hanging.expand(element, &mut values);
            Some(Basis::new(element, &grid.rect(cell), at).value(&values))
                .filter(|value| value.is_finite())
        };
        (0..width)
            .map(of_part)
            .collect::<Option<_>>()
            .filter(|_| grid.rect(cell).gap_to(at) <= 1e-6 * grid.h(cell))
    }
}
