//! All that a run remembers from step to step. A checkpoint is this and nothing of the solvers.

use super::speeds::Speeds;
use crate::diagnosis::Diagnosis;
use crate::error::Result;
use crate::fem::{Space, Transfer};
use crate::measure::Snapshot;
use crate::problem::Model;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// Where things are in the state vector on one space: the velocities, the free coordinates, their rates, then for each
/// scalar and surface species its nodal values and its total amount, and last the scripts' states.
#[derive(Clone, Copy)]
pub struct Slots {
    nodes: usize,
    coordinates: usize,
    pub scalars: usize,
    /// Those and the surface species.
    pub fields: usize,
    states: usize,
}

impl Slots {
    /// For this many unknowns of each nodal field.
    pub fn new(model: &Model, nodes: usize) -> Self {
        let freedoms = model.problem.bodies.iter().flat_map(|body| &body.freedom);
        Self {
            nodes,
            coordinates: freedoms.map(|freedom| freedom.coordinates.len()).sum(),
            scalars: model.problem.scalars.len(),
            fields: model.problem.field_count(),
            states: model.problem.states.len(),
        }
    }

    pub fn velocity(self) -> Range<usize> {
        0..2 * self.nodes
    }

    pub fn coordinates(self) -> Range<usize> {
        2 * self.nodes..2 * self.nodes + self.coordinates
    }

    pub fn rates(self) -> Range<usize> {
        self.coordinates().end..self.coordinates().end + self.coordinates
    }

    /// Its total amount follows directly.
    pub fn field(self, k: usize) -> Range<usize> {
        let first = self.rates().end + k * (self.nodes + 1);
        first..first + self.nodes
    }

    pub fn states(self) -> Range<usize> {
        self.field(self.fields).start..self.len()
    }

    pub fn len(self) -> usize {
        self.field(self.fields).start + self.states
    }

    /// A state vector with each nodal field replaced. `append` is given the field, its values a node, and the new vector.
    pub fn map_fields(
        self,
        values: &[f64],
        mut append: impl FnMut(&[f64], usize, &mut Vec<f64>) -> Result<()>,
    ) -> Result<Vec<f64>> {
        let mut result = Vec::with_capacity(values.len());
        append(&values[self.velocity()], 2, &mut result)?;
        result.extend(&values[self.velocity().end..self.rates().end]);
        for k in 0..self.fields {
            append(&values[self.field(k)], 1, &mut result)?;
            result.push(values[self.field(k).end]);
        }
        result.extend(&values[self.states()]);
        Ok(result)
    }

    pub fn carry(self, transfer: &mut Transfer, values: &[f64]) -> Result<Vec<f64>> {
        self.map_fields(values, |field, width, result| {
            transfer.append(field, width, result)
        })
    }

    /// A vector with one value at each node of the grid, as one for a space that may have copies of nodes.
    pub fn spread(self, space: &Space, values: &[f64]) -> Result<Vec<f64>> {
        self.map_fields(values, |field, width, result| {
            result.extend(space.nodes.spread(field, width));
            Ok(())
        })
    }
}

/// The state vector of one time, carried to the space of the newest.
#[derive(Clone, Serialize, Deserialize)]
pub struct TimeLevel {
    pub values: Vec<f64>,
    /// The step that led to it.
    pub step: f64,
    /// Over that step and over the density; empty unless the scheme and the walls allow `recovery`.
    pub mean_pressure: Vec<f64>,
}

/// The longest steps that the last state allows.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Limits {
    /// For stable explicit convection.
    pub stable: f64,
    /// In which the fluid crosses one cell.
    pub fluid: f64,
    /// In which a wall crosses one cell.
    pub wall: f64,
    /// In which no free body gets too near another wall.
    pub contact: f64,
    /// Not a step: the shortest period at which a free body rings.
    pub period: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Control {
    /// The length of the last step or part of a step.
    pub step: f64,
    /// The longest so far, against which a collapse is judged.
    pub longest: f64,
    /// Into how many parts a fixed step is being split.
    pub parts: u64,
    /// Of the last step, relative to the fields' sizes, and scaled to be (ω Δt)³ for a harmonic.
    pub error_estimate: f64,
    /// The greatest squared size so far of the velocity and of each scalar.
    pub sizes: Vec<f64>,
    /// Each scalar's first mean, from which its size is taken.
    pub levels: Vec<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct State {
    pub t: f64,
    pub steps: u64,
    /// Steps actually taken, counting each part of one that was split.
    pub parts_taken: u64,
    /// Where the next step starts, unless that is the newest of `history`.
    pub start: Option<Vec<f64>>,
    /// Up to three states that meet their wall data, newest first.
    pub history: Vec<TimeLevel>,
    /// The last stage's slope and pressure, if the next step starts with them; else empty.
    pub slope: Vec<f64>,
    pub stage_pressure: Vec<f64>,
    /// The free coordinates' second derivatives.
    pub accelerations: Vec<f64>,
    pub speeds: Speeds,
    pub limits: Limits,
    pub control: Control,
    /// The boxes of cells, as lower left and upper right corners, that the moving walls stay in for now.
    pub zone: Vec<[[f64; 2]; 2]>,
    /// The `parts_taken` at which the grid is next looked at.
    pub next_look: u64,
    /// Whether the laws have lately needed Newton's correction, so that a stage starts with it.
    pub is_stiff: bool,
    pub tracers: crate::measure::Tracers,
    pub diagnosis: Diagnosis,
    /// Between steps, all the vectors are on its space.
    pub snapshot: Arc<Snapshot>,
}

impl State {
    /// One that no step has led to.
    pub fn initial(
        values: Vec<f64>,
        coordinates: usize,
        limits: Limits,
        snapshot: Arc<Snapshot>,
    ) -> Self {
        Self {
            t: 0.0,
            steps: 0,
            parts_taken: 0,
            start: Some(values),
            history: Vec::new(),
            slope: Vec::new(),
            stage_pressure: Vec::new(),
            accelerations: vec![0.0; coordinates],
            speeds: Speeds::default(),
            limits,
            control: Control::default(),
            zone: Vec::new(),
            next_look: 0,
            is_stiff: false,
            tracers: Default::default(),
            diagnosis: Diagnosis::default(),
            snapshot,
        }
    }

    pub fn current(&self) -> &[f64] {
        self.start
            .as_ref()
            .unwrap_or_else(|| &self.history[0].values)
    }

    /// The backward difference at the newest of three states.
    pub fn slope_from_history(&self) -> Vec<f64> {
        let (lead, weights) = super::tableau::backward_difference(&self.ages(0.0, 3)[1..]);
        let weights = [lead, -lead * weights[0], -lead * weights[1]];
        combination(
            weights
                .into_iter()
                .zip(self.history.iter().map(|level| &level.values[..])),
        )
    }

    /// Every state vector and slope.
    pub fn vectors(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let slope = Some(&mut self.slope).filter(|slope| !slope.is_empty());
        self.start
            .iter_mut()
            .chain(self.history.iter_mut().map(|level| &mut level.values))
            .chain(slope)
    }

    /// How long before the end of a new step each of the newest `count` states is.
    pub fn ages(&self, step: f64, count: usize) -> Vec<f64> {
        self.history
            .iter()
            .take(count)
            .scan(step, |age, level| {
                Some(std::mem::replace(age, *age + level.step))
            })
            .collect()
    }
}

/// Σ weight · vector.
pub fn combination<'a>(terms: impl IntoIterator<Item = (f64, &'a [f64])>) -> Vec<f64> {
    /// Entries that are summed while they are in cache.
    const STRETCH: usize = 1024;
    let terms: Vec<_> = terms
        .into_iter()
        .filter(|(weight, _)| *weight != 0.0)
        .collect();
    let length = terms.first().map_or(0, |(_, vector)| vector.len());
    let mut sum = Vec::with_capacity(length);
    crate::linear::vectorized(
        #[inline(always)]
        || {
            for start in (0..length).step_by(STRETCH) {
                let (weight, first) = terms[0];
                sum.extend(
                    first[start..length.min(start + STRETCH)]
                        .iter()
                        .map(|value| weight * value),
                );
                for (weight, vector) in &terms[1..] {
                    sum[start..]
                        .iter_mut()
                        .zip(&vector[start..])
                        .for_each(|(sum, value)| *sum += weight * value);
                }
            }
        },
    );
    sum
}
