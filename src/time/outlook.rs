//! What a run will need, judged before it is made.

use super::control;
use super::limits::survey;
use super::simulation::Simulation;
use super::stages::Implicit;
use crate::error::Result;
use crate::geometry::Kinematics;

/// The shares of the run at which its flow is guessed. They are uneven, so as not to fall in step with a periodic motion.
const MOMENTS: [f64; 4] = [0.113, 0.389, 0.613, 0.871];

impl Simulation {
    /// Where the bodies are at time t if no free one moves.
    pub(crate) fn kinematics_at_rest(&self, t: f64) -> Result<Kinematics> {
        self.stages.kinematics(t, &self.stages.free.start()[0], &[])
    }

    /// Projects the initial state, and returns the longest safe step from it and what sets that.
    pub(crate) fn first_safe_step(&mut self) -> Result<(f64, &'static str)> {
        self.project()?;
        Ok(control::safe_step(
            &self.stages.model.problem,
            &self.state.limits,
        ))
    }

    /// About how many steps an adaptive run takes. The flow at a few moments is guessed by one long implicit step from rest,
    /// without convection.
    pub(crate) fn expected_steps(&mut self) -> Result<f64> {
        let (model, [coordinates, _]) = (self.stages.model.clone(), self.stages.free.start());
        let (problem, mut rates) = (
            &model.problem,
            vec![control::longest_step(&model.problem, &self.state.limits).recip()],
        );
        for t in MOMENTS.map(|share| share * problem.end) {
            let placement = &self
                .stages
                .place(t, coordinates.clone(), Some(&self.placement))?;
            let mut rest = vec![0.0; placement.slots.len()];
            rest[placement.slots.coordinates()].copy_from_slice(&coordinates);
            let implicit = Implicit::new(
                placement,
                t,
                (MOMENTS[0] * problem.end).recip(),
                &rest,
                &rest,
            );
            // A fault in later data is for the run to report, with its time.
            if let Ok((values, _)) = self.stages.solve_flow(&implicit, false) {
                let limits = survey(&self.stages, placement, t, &values)?.0;
                rates.push(
                    control::longest_step(problem, &limits)
                        .recip()
                        .max(rates[0].min(self.state.limits.stable.recip())),
                );
            }
        }
        let by_speed = rates[usize::from(rates.len() > 1)..].iter().sum::<f64>()
            / (rates.len() - 1).max(1) as f64;
        let rate_at = |k: u32| {
            self.foresight.as_ref().map_or(0.0, |foresight| {
                foresight
                    .step_from(f64::from(k) / 256.0 * problem.end)
                    .recip()
            })
        };
        Ok(
            (0..256).map(|k| rate_at(k).max(by_speed)).sum::<f64>() / 256.0 * problem.end
                / control::TYPICAL_SHARE,
        )
    }
}
