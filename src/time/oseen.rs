//! A stage with `SemiImplicit` convection, in which u is carried by the prediction ũ.
//!
//! Its matrix is new at every solve, and shares no factors. So unless the step is long, the term is kept on the
//! right-hand side and u is iterated to, with the factors of `Explicit` convection and Anderson's mixing.

use super::mixing::Mixing;
use super::stages::Stages;
use super::state::combination;
use crate::clock::Phase;
use crate::error::Result;
use crate::fem::{Convecting, Stage};
use crate::linear::dot_product;

/// The spacings of nodes that the fluid may cross in the time 1/α. The iteration takes a few solves for each, and beyond
/// this it costs as much as new factors.
const MOST_CROSSED: f64 = 3.0;
const MOST_SOLVES: usize = 32;
/// What the last solve may change: against the stage's change, and against the velocity itself. The first solve is the
/// `Explicit` one, so the scheme has its order wherever the iteration stops.
const TOLERANCE: [f64; 2] = [1e-4, 1e-10];

impl Stages {
    /// As `FlowSolver::solve`, from a `guess` of the velocity.
    pub(super) fn solve_oseen(
        &mut self,
        stage: &Stage,
        carrier: &[f64],
        guess: &[f64],
    ) -> Result<Vec<f64>> {
        let crossed =
            self.model.grid.degree as f64 / (stage.coefficients.alpha * self.crossing_time);
        if crossed <= MOST_CROSSED && stage.laws.matrix_key == 0 {
            let count = stage.space().first_pressure();
            let (mut mixing, mut iterate) = (Mixing::default(), guess[..count].to_vec());
            let length = |vector: &[f64]| dot_product(vector, vector).sqrt();
            for _ in 0..MOST_SOLVES {
                let convecting = Convecting::Explicit {
                    carrier,
                    carried: &iterate,
                };
                let solution = self.flow.solve(
                    &Stage {
                        convecting,
                        ..*stage
                    },
                    &mut self.clock,
                )?;
                let (started, velocity) = (self.clock.start(), &solution[..count]);
                let [residual, change] = [&iterate[..], stage.known]
                    .map(|from| combination([(1.0, velocity), (-1.0, from)]));
                if length(&residual)
                    <= TOLERANCE[0] * length(&change) + TOLERANCE[1] * length(velocity)
                {
                    return Ok(solution);
                }
                iterate = mixing.next(velocity.to_vec(), residual);
                self.clock.stop(Phase::Substitution, started);
            }
        }
        self.flow.solve(
            &Stage {
                convecting: Convecting::Oseen(carrier),
                ..*stage
            },
            &mut self.clock,
        )
    }
}
