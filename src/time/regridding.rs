//! Going on with a new grid.

use super::schemes::{Dynamics, Request};
use super::simulation::{Health, Simulation};
use super::speeds::Speeds;
use super::stages::Stages;
use super::tableau::ESDIRK3;
use crate::adaptation;
use crate::clock::Phase;
use crate::error::Result;
use crate::fem::{Field, Fields};
use crate::linear::combination;
use crate::measure::amounts;

use crate::problem::{Model, Scheme, Step};
use crate::system::{Accuracy, Failure, Purpose};
use std::ops::Range;
use std::sync::Arc;

/// The steps from one look at the grid to the next: few while a run is young and its layers form,
/// then the most. A look and a new grid cost about as much as a few steps.
const FEWEST_BETWEEN_LOOKS: u64 = 3;
const MOST_BETWEEN_LOOKS: u64 = 16;
/// The implicit solves that settle a flow on a new grid: one for its constraint, and one for the
/// pressure that the first one's impulse has left.
const SETTLINGS: usize = 2;

/// In long steps the fluid goes several times as far.
fn steps_to_next_look(state: &super::State) -> u64 {
    let most = MOST_BETWEEN_LOOKS as f64 / state.long_steps.gain(state.controller.step);
    let most = (most as u64).max(2 * FEWEST_BETWEEN_LOOKS);
    (state.parts_taken / 2).clamp(FEWEST_BETWEEN_LOOKS, most)
}

impl Simulation {
    /// The model on the grid that the last flow wants, unless that is the present one.
    pub(super) fn next_model(&self) -> Result<Option<Arc<Model>>> {
        let problem = self.problem();
        let state = &self.state;
        if !problem.regrids() {
            return Ok(None);
        }
        let step = match problem.step {
            _ if problem.scheme == Scheme::Steady => 0.0,
            Step::Fixed(_) => state.limits.expected(problem),
            Step::Adaptive(_) if state.steps == 0 => state.limits.expected(problem),
            Step::Adaptive(_) => state
                .limits
                .longest(problem)
                .min(2.0 * state.controller.step),
        };
        let horizon = step * steps_to_next_look(state) as f64;
        adaptation::next_model(
            &self.flow,
            &state.variations,
            horizon.min(problem.end - state.past.t),
        )
    }

    pub(super) fn look_at_grid_soon(&mut self) {
        let soon = self.state.parts_taken + FEWEST_BETWEEN_LOOKS;
        self.state.next_look = self.state.next_look.min(soon);
    }

    /// Between two steps.
    pub(super) fn adapt_grid(&mut self) -> Result<()> {
        if !self.problem().regrids()
            || !self.state.past.is_full()
            || self.state.parts_taken < self.state.next_look
        {
            return Ok(());
        }
        let started = self.clock().start();
        let next = self.next_model();
        if next.is_err() {
            self.health = Health::Halted;
        }
        let next = next?;
        self.state.next_look = self.state.parts_taken + steps_to_next_look(&self.state);
        self.state.variations = self.flow.greatest_variations(&self.state.variations);
        if let Some(model) = next {
            self.move_to_grid(&model)?;
        }
        self.clock().stop(Phase::Adaptation, started);
        Ok(())
    }

    fn move_to_grid(&mut self, model: &Arc<Model>) -> Result<()> {
        let old = self.placement.fields().clone();
        let newest = self.state.past.history[0].values.clone();
        self.use_grid_of(model);
        self.placement = self.solver.place(
            self.state.past.t,
            self.placement.coordinates.clone(),
            self.placement.curves().to_vec(),
            self.placement.flexures(),
            None,
        )?;
        let fields = self.placement.fields();
        let mut regrids = fields.regrids(&old);
        let mut carry = |values: &mut Vec<f64>| -> Result<()> {
            if !values.is_empty() {
                *values = fields.carried(&old, values, |medium, own, components, result| {
                    regrids[medium].append(own, components, result)
                })?;
            }
            Ok(())
        };
        let state = &mut self.state;
        state.past.states().try_for_each(&mut carry)?;
        carry(&mut state.past.slope)?;
        for level in &mut state.past.history {
            level.mean_pressure.clear();
        }
        state.speeds = Speeds {
            step: state.speeds.step,
            ..Speeds::default()
        };
        state.zone.clear();
        self.restore_totals(&old, &newest, model.problem.scalars.len());
        let survey = self.survey_present()?;
        self.keep_up(&survey);
        self.follow_for_long_steps(&survey);
        // The next step's factors serve here too.
        let step = match model.problem.step {
            Step::Adaptive(_) => self.proposed_step(),
            Step::Fixed(_) => self.state.controller.step,
        };
        self.smooth_for(step);
        for _ in 0..SETTLINGS {
            self.settle_on_grid(step)?;
        }
        let survey = self.survey_present()?;
        self.state.limits = survey.allowing(&model.problem, self.state.long_steps.allowed);
        Ok(())
    }

    /// Changes every known state alike, which leaves their rates of change as they are.
    fn shift_states(&mut self, range: Range<usize>, change: &[f64]) {
        for values in self.state.past.states() {
            for k in range.clone() {
                values[k] += change[k];
            }
        }
    }

    /// What the first `count` scalars and species have lost on the way from the `old` fields is put
    /// back where they are.
    pub(super) fn restore_totals(&mut self, old: &Fields, before: &[f64], count: usize) {
        let model = self.solver.model().clone();
        let fields = self.placement.fields().clone();
        for scalar in 0..count {
            let now = self.state.past.current();
            let mut sizes = vec![0.0; now.len()];
            for k in Field::of_scalar(&model.problem, scalar)
                .into_iter()
                .flat_map(|field| fields.range(field))
            {
                sizes[k] = now[k].abs();
            }
            let total =
                |fields: &Fields, values: &[f64]| amounts::total(&model, fields, scalar, values);
            let share = (total(old, before) - total(&fields, now)) / total(&fields, &sizes);
            if share.is_finite() && share != 0.0 {
                self.shift_states(0..sizes.len(), &combination([(share, &sizes[..])]));
            }
        }
    }

    /// The carried velocity misses the new grid's constraint and wall terms a little, which the
    /// next step would mend with an impulse in its loads. So the last step's last stage is solved
    /// again here.
    fn settle_on_grid(&mut self, step: f64) -> Result<()> {
        let state = &self.state;
        let alpha = (ESDIRK3.diagonal * step).recip();
        let newest = &state.past.history[0].values[..];
        let known = &combination([(1.0, newest), (-alpha.recip(), &state.past.slope()[..])]);
        let request = Request {
            t: state.past.t,
            alpha,
            known,
            predicted: newest,
            start: newest,
            guess: newest,
            purpose: Purpose::Flow,
        };
        let mut stabilisation = self.stabilisation.clone();
        stabilisation
            .smoothing
            .clone_from(&state.long_steps.smoothing);
        let mut stages = Stages::new(
            &mut self.solver,
            &self.placement,
            stabilisation,
            Accuracy::OF_STAGE,
            &[],
        );
        let settled = match stages.solve(&request) {
            Ok(settled) => settled,
            // The next step can be shortened for its laws, and has the impulse to make up.
            Err(Failure::TooLong(_)) => return Ok(()),
            Err(Failure::Fatal(error)) => return Err(error),
        };
        let change = combination([(1.0, &settled[..]), (-1.0, newest)]);
        let fields = self.placement.fields();
        self.shift_states(
            fields.range(Field::Velocity).start..fields.range(Field::Coordinates).start,
            &change,
        );
        Ok(())
    }
}
