//! A stage with `SemiImplicit` convection that is otherwise linear.
//!
//! Its own matrix is new at every solve, and shares no factors. So Newton's iteration begins with
//! the factors of `Explicit` convection, for which the term stays on the right-hand side.

use super::factors::{Factors, Task};
use super::newton::Equations;
use super::nonlinear::Gauge;
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::fem::{Convecting, Stage};
use crate::linear::combination;
use std::ops::Range;

/// Factors that share nothing take about as long as this many solves with those that do.
const COST_OF_TANGENT: f64 = 24.0;
/// The spacings of nodes that the fluid may cross in the time 1/α. The iteration takes several
/// solves for each, and beyond this it is not worth trying.
const MOST_CROSSED: f64 = 3.0;

pub struct Oseen<'a> {
    pub task: &'a Task<'a>,
    pub gauge: Gauge<'a>,
    pub factors: &'a mut Factors,
    pub clock: &'a mut Clock,
    /// Once the stage's own matrix has given it.
    pub solution: Option<Vec<f64>>,
}

/// Whether the factors of `Explicit` convection are worth trying.
pub fn may_iterate(task: &Task) -> bool {
    let stage = task.stage;
    let grid = &stage.model().grid;
    let explicit = Stage {
        convecting: Convecting::Not,
        ..*stage
    };
    let is_slow = |(cell, speed): (usize, &f64)| {
        grid.degree as f64 * speed <= MOST_CROSSED * stage.alpha * grid.h(cell)
    };
    matches!(stage.convecting, Convecting::Oseen)
        && task
            .group
            .terms
            .iter()
            .all(|(_, term)| term.is_uniform(&explicit))
        && stage.stabilisation.speeds.iter().enumerate().all(is_slow)
}

impl Equations for Oseen<'_> {
    fn parts(&self) -> Vec<Range<usize>> {
        self.gauge.parts()
    }

    fn norms(&self, vector: &[f64]) -> Vec<f64> {
        self.gauge.norms(vector)
    }

    /// The first solve is the `Explicit` one, so the scheme has its order wherever this stops.
    fn allowed(&self, x: &[f64]) -> Vec<f64> {
        self.gauge
            .allowed(x)
            .into_iter()
            .map(|allowed| 10.0 * allowed)
            .collect()
    }

    fn has_tangent(&self) -> bool {
        true
    }

    fn cost_of_tangent(&self) -> f64 {
        COST_OF_TANGENT
    }

    fn correction(&mut self, x: &mut [f64], renews: bool) -> Result<Vec<f64>> {
        let mut next = x.to_vec();
        if let Some(solution) = &self.solution {
            next.clone_from(solution);
        } else if renews {
            self.factors
                .solve_linear(self.task, &mut next, self.clock)?;
            self.solution = Some(next.clone());
        } else {
            let stage = &Stage {
                convecting: Convecting::Explicit { carried: x },
                ..*self.task.stage
            };
            self.factors.solve_linear(
                &Task {
                    stage,
                    ..*self.task
                },
                &mut next,
                self.clock,
            )?;
        }
        Ok(combination([(1.0, &next[..]), (-1.0, x)]))
    }

    fn unsettled(&self, part: usize, correction: &[f64]) -> Error {
        self.gauge.unsettled(part, correction)
    }
}
