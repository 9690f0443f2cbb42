//! What a run will need, judged before it is made, for `ghostfem check`.

use super::controller::TYPICAL_SHARE;
use super::limits::Survey;
use super::schemes::{Dynamics, Request};
use super::simulation::Simulation;
use super::stages::Stages;
use crate::error::Result;
use crate::geometry::Kinematics;
use crate::system::{Accuracy, Purpose};

/// The shares of the run at which its flow is guessed. They are uneven, so as not to fall in step
/// with a periodic motion.
const MOMENTS: [f64; 4] = [0.113, 0.389, 0.613, 0.871];
/// The times at which the data's needs are counted.
const SAMPLES: usize = 64;

impl Simulation {
    /// Where the bodies are at time t if no free one moves.
    pub(crate) fn kinematics_at_rest(&self, t: f64) -> Result<Kinematics> {
        let free = self.solver.free();
        free.kinematics(t, &free.start().coordinates, &[])
    }

    /// Projects the initial state, and returns the longest safe step from it and what sets that.
    pub(crate) fn first_safe_step(&mut self) -> Result<(f64, &'static str)> {
        self.project()?;
        let safe = self.state.limits.safe(self.problem());
        Ok((safe.step, safe.reason))
    }

    /// About how many steps an adaptive run takes.
    pub(crate) fn expected_steps(&mut self) -> Result<f64> {
        let end = self.problem().end;
        let at_first = self.state.limits.longest(self.problem());
        let mut rates = Vec::new();
        for share in MOMENTS {
            if let Some(longest) = self.longest_step_at(share * end)? {
                rates.push(longest.min(at_first.max(self.state.limits.stable)).recip());
            }
        }
        let by_speed = if rates.is_empty() {
            at_first
        } else {
            rates.len() as f64 / rates.iter().sum::<f64>()
        };
        let rate_at = |k: usize| {
            self.step_for_data((k as f64 + MOMENTS[1]) / SAMPLES as f64 * end, by_speed)
                .recip()
        };
        Ok((0..SAMPLES).map(rate_at).sum::<f64>() / SAMPLES as f64 * end / TYPICAL_SHARE)
    }

    /// That which the speeds allow, with the flow guessed by one long implicit step from rest. None
    /// if that fails: a fault in later data is for the run to report, with its time.
    fn longest_step_at(&mut self, t: f64) -> Result<Option<f64>> {
        let model = self.solver.model().clone();
        let coordinates = self.solver.free().start().coordinates;
        let placement = self.solver.place(
            t,
            coordinates,
            self.placement.curves().to_vec(),
            self.placement.flexures(),
            Some(&self.placement),
        )?;
        let mut rest =
            super::initial::values(&mut self.solver, &placement, &self.stabilisation, None)?;
        rest[placement.fields().velocities()].fill(0.0);
        let rest = &rest[..];
        let alpha = (MOMENTS[0] * model.problem.end).recip();
        let request = Request {
            t,
            alpha,
            known: rest,
            predicted: rest,
            start: rest,
            guess: rest,
            purpose: Purpose::Flow,
        };
        let mut stages = Stages::new(
            &mut self.solver,
            &placement,
            self.stabilisation.clone(),
            Accuracy::OF_STAGE,
            &[],
        );
        let Ok(values) = stages.solve(&request) else {
            return Ok(None);
        };
        let survey = Survey::new(&model, self.solver.free(), &placement, t, &values)?;
        Ok(Some(survey.limits.longest(&model.problem)))
    }
}
