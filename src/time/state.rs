//! All that a run remembers from step to step. A checkpoint is this and nothing of the solvers.

use crate::measure::Snapshot;
use crate::problem::Model;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// Where things are in the state vector: the velocities, the free coordinates, their rates, then for each scalar its
/// nodal values and its total amount.
#[derive(Clone, Copy)]
pub struct Slots {
    nodes: usize,
    coordinates: usize,
    pub scalars: usize,
}

impl Slots {
    pub fn new(model: &Model) -> Self {
        let coordinates =
            model.problem.bodies.iter().flat_map(|body| &body.freedom).map(|freedom| freedom.coordinates.len()).sum();
        Self { nodes: model.grid.nodes.len(), coordinates, scalars: model.problem.scalars.len() }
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
    pub fn scalar(self, k: usize) -> Range<usize> {
        let first = self.rates().end + k * (self.nodes + 1);
        first..first + self.nodes
    }

    pub fn len(self) -> usize {
        self.scalar(self.scalars).start
    }
}

/// A state vector, extended into the bodies.
#[derive(Clone, Serialize, Deserialize)]
pub struct Past {
    pub values: Vec<f64>,
    /// The cells on which it has values; empty if nothing moves.
    pub covers: Vec<bool>,
    /// The step that led to it.
    pub step: f64,
    /// Over that step and over the density; empty unless the walls are steady and the scheme has four stages.
    pub mean_pressure: Vec<f64>,
}

impl Past {
    /// One that no step led to.
    pub fn initial(values: Vec<f64>, covers: &[bool]) -> Self {
        Self { values, covers: covers.to_vec(), step: 0.0, mean_pressure: Vec::new() }
    }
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
    /// The relative gap between the last state and its extrapolation from the three before.
    pub surprise: f64,
    /// The greatest size so far of the velocity and of each scalar.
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
    pub start: Option<Past>,
    /// Up to three states that meet their wall data, newest first.
    pub history: Vec<Past>,
    /// The free coordinates' second derivatives.
    pub accelerations: Vec<f64>,
    /// `Coefficients::speed`.
    pub speed: f64,
    pub limits: Limits,
    pub control: Control,
    /// The boxes of cells, as lower left and upper right corners, that the moving walls stay in for now.
    pub zone: Vec<[[f64; 2]; 2]>,
    /// Each with a key, so that it is given once.
    pub warnings: Vec<(String, String)>,
    pub snapshot: Arc<Snapshot>,
}

impl State {
    pub fn current(&self) -> &Past {
        self.start.as_ref().unwrap_or_else(|| &self.history[0])
    }

    /// How long before the end of a new step each of the newest `count` states is.
    pub fn ages(&self, step: f64, count: usize) -> Vec<f64> {
        self.history.iter().take(count).scan(step, |age, past| Some(std::mem::replace(age, *age + past.step))).collect()
    }

    pub fn warn(&mut self, key: &str, message: impl FnOnce() -> String) {
        if !self.warnings.iter().any(|(known, _)| known == key) {
            self.warnings.push((key.to_owned(), message()));
        }
    }
}

/// Σ weight · vector.
pub fn combination<'a>(terms: impl IntoIterator<Item = (f64, &'a [f64])>) -> Vec<f64> {
    /// Entries that are summed while they are in cache.
    const STRETCH: usize = 1024;
    let terms: Vec<_> = terms.into_iter().filter(|(weight, _)| *weight != 0.0).collect();
    let length = terms.first().map_or(0, |(_, vector)| vector.len());
    let mut sum = Vec::with_capacity(length);
    crate::linear::vectorized(
        #[inline(always)]
        || {
            for start in (0..length).step_by(STRETCH) {
                let (weight, first) = terms[0];
                sum.extend(first[start..length.min(start + STRETCH)].iter().map(|value| weight * value));
                for (weight, vector) in &terms[1..] {
                    sum[start..].iter_mut().zip(&vector[start..]).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        },
    );
    sum
}
