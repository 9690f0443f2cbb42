//! Means over time, at places that are fixed in the laboratory.
//!
//! The places are the nodes of the grid as it is when the mean starts. Each counts the time for
//! which it is in the fluid, or in a cell that is cut, where it has that cell's polynomial.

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
        let t = flow.time();
        let formula = PointFormula::new(&average.parts);
        if t + LEAD * step < average.start || (t == 0.0 && formula.reads_pressure()) {
            return Ok(());
        }
        if self.spans.is_empty() {
            let count = flow.model.grid.nodes.len();
            self.splits = flow.model.grid.splits();
            self.map = flow.kinematics.frame.map;
            self.sums = vec![0.0; formula.width * count];
            self.spans = vec![0.0; count];
        }
        let samples = self.samples(flow, &formula)?;
        self.past.insert(0, (t, samples));
        let from = (t - step).max(average.start);
        if t > from {
            self.integrate([from, t], formula.width);
        }
        self.past.truncate(2);
        Ok(())
    }

    /// At each node.
    fn samples(&self, flow: &Flow, formula: &PointFormula) -> Result<Vec<f64>> {
        let grid = &*flow.model.grid;
        let centre = grid.bounds.centre();
        let to_grid = flow.kinematics.frame.map.inverse().after(&self.map);
        let mut nodes = Vec::new();
        let mut points = Vec::new();
        for (node, &position) in self.grid(&flow.model).nodes.positions.iter().enumerate() {
            let at = add(centre, grid.separation(centre, to_grid.at(position)));
            if let Some(piece) = flow.domain().piece_near(at)
                && flow.space.rect(piece).gap_to(at) <= 1e-9 * grid.h(grid.locate(at))
            {
                nodes.push(node);
                points.push((piece, at));
            }
        }
        let width = formula.width;
        let values = flow.evaluate_anyhow(formula, &points)?;
        let mut samples = vec![f64::NAN; self.sums.len()];
        for (node, value) in nodes.into_iter().zip(values.chunks_exact(width)) {
            samples[width * node..][..width].copy_from_slice(value);
        }
        Ok(samples)
    }

    /// Adds a span of time, by the polynomial through as many of the last samples as a node has.
    fn integrate(&mut self, span: Vec2, width: usize) {
        let times: Vec<f64> = self.past.iter().map(|(t, _)| *t).collect();
        let weights: Vec<Vec<f64>> = (1..=times.len())
            .map(|count| integration_weights(&times[..count], span))
            .collect();
        for node in 0..self.spans.len() {
            let parts = width * node..width * (node + 1);
            let is_known = |(_, samples): &&(f64, Vec<f64>)| {
                samples[parts.clone()].iter().all(|value| value.is_finite())
            };
            let count = self.past.iter().take_while(is_known).count();
            if count == 0 {
                continue;
            }
            for k in parts {
                let terms = weights[count - 1].iter().zip(&self.past);
                self.sums[k] += terms
                    .map(|(weight, (_, samples))| weight * samples[k])
                    .sum::<f64>();
            }
            self.spans[node] += span[1] - span[0];
        }
    }

    /// Its parts at a point of the laboratory; none before the start, or where there has been no
    /// fluid.
    pub fn at(&self, model: &Model, in_lab: Vec2) -> Option<Vec<f64>> {
        let width = self.sums.len().checked_div(self.spans.len())?;
        let grid = self.grid(model);
        let at = self.map.inverse().at(in_lab);
        let cell = grid.locate(at);
        if grid.rect(cell).gap_to(at) > 1e-6 * grid.h(cell) {
            return None;
        }
        let element = grid.nodes.element;
        let mut means = Vec::new();
        for part in 0..width {
            let mut values = Nodal::default();
            for (slot, &node) in grid.nodes.of(cell).iter().enumerate() {
                let sum = self.sums.get(width * node as usize + part)?;
                values[slot / element.width()][slot % element.width()] =
                    sum / self.spans[node as usize];
            }
            grid.cells[cell].hanging.expand(element, &mut values);
            means.push(Basis::new(element, &grid.rect(cell), at).value(&values));
        }
        means.iter().all(|mean| mean.is_finite()).then_some(means)
    }
}
