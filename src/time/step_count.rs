//! What a run will need, judged before it is made, for `ghostfem check`.

use super::controller::TYPICAL_SHARE;
use super::limits::Survey;
use super::long_steps;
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

    /// About how long the steps of an adaptive run are: plain ones, and with the long ones that can be foreseen.
    pub(crate) fn expected_steps(&mut self) -> Result<[f64; 2]> {
        let end = self.problem().end;
        let at_first = self.state.limits.longest(self.problem());
        let mut rates = Vec::new();
        for share in MOMENTS {
            if let Some([plain, long]) = self.longest_steps_at(share * end)? {
                let plain = plain.min(at_first.max(self.state.limits.stable));
                rates.push([plain, plain.max(long)].map(f64::recip));
            }
        }
        let with_data = |kind: usize| {
            let by_speed = if rates.is_empty() {
                at_first
            } else {
                rates.len() as f64 / rates.iter().map(|own| own[kind]).sum::<f64>()
            };
            let rate_at = |k: usize| {
                self.step_for_data((k as f64 + MOMENTS[1]) / SAMPLES as f64 * end, by_speed)
                    .recip()
            };
            TYPICAL_SHARE * SAMPLES as f64 / (0..SAMPLES).map(rate_at).sum::<f64>()
        };
        Ok([0, 1].map(with_data))
    }

    /// That which the speeds allow and a long one, with the flow guessed by one long implicit step from rest. None
    /// if that fails: a fault in later data is for the run to report, with its time.
    fn longest_steps_at(&mut self, t: f64) -> Result<Option<[f64; 2]>> {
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
        let long = long_steps::foreseen(&model, placement.space(), &survey);
        Ok(Some([survey.limits.longest(&model.problem), long]))
    }
}
