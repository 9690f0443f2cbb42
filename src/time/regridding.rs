//! Going on with a new grid.

use super::control;
use super::limits::survey;
use super::simulation::Simulation;
use super::speeds::Speeds;
use super::stages::{Implicit, Placement, Stresses};
use super::state::combination;
use super::tableau::ESDIRK3;
use crate::adaptation;
use crate::clock::Phase;
use crate::coupled::total_amount;
use crate::error::Result;
use crate::fem::Regrid;
use crate::plane::Affine;
use crate::problem::{Model, Step};
use std::sync::Arc;

/// The steps from one look at the grid to the next: few while a run is young and its layers form, then the most.
const BETWEEN_LOOKS: [u64; 2] = [3, 16];
/// The implicit solves that settle a flow on a new grid.
const SETTLINGS: usize = 2;

pub fn steps_to_next_look(taken: u64) -> u64 {
    (taken / 2).clamp(BETWEEN_LOOKS[0], BETWEEN_LOOKS[1])
}

impl Simulation {
    /// The model on the grid that the last flow wants, unless that is the present one.
    pub(super) fn next_model(&self) -> Result<Option<Arc<Model>>> {
        let (problem, state) = (&self.stages.model.problem, &self.state);
        let step = match problem.step {
            _ if problem.scheme == crate::Scheme::Steady => 0.0,
            Step::Fixed(step) => step.min(control::safe_step(problem, &state.limits).0),
            Step::Adaptive(_) if state.steps == 0 => control::longest_step(problem, &state.limits),
            Step::Adaptive(_) => {
                control::longest_step(problem, &state.limits).min(2.0 * state.control.step)
            }
        };
        let horizon = step * steps_to_next_look(state.parts_taken) as f64;
        adaptation::next_model(
            self.flow(),
            state.diagnosis.peaks(),
            horizon.min(problem.end - state.t),
        )
    }

    /// Between two steps. An error leaves the state as it was.
    pub(super) fn look_at_grid(&mut self) -> Result<Option<Arc<Model>>> {
        let state = &self.state;
        if !self.stages.model.problem.regrids()
            || state.history.len() < 3
            || state.parts_taken < state.next_look
        {
            return Ok(None);
        }
        let started = self.stages.clock.start();
        let next = self.next_model()?;
        self.state.next_look = self.state.parts_taken + steps_to_next_look(self.state.parts_taken);
        self.stages.clock.stop(Phase::Adaptation, started);
        Ok(next)
    }

    pub(super) fn move_to_grid(&mut self, model: &Arc<Model>) -> Result<()> {
        let (old, t) = (self.placement.clone(), self.state.t);
        self.stages.move_to_grid(model);
        self.placement = self.stages.place(t, old.coordinates.clone(), None)?;
        let started = self.stages.clock.start();
        let mut regrid = Regrid::new(old.space(), self.placement.space(), &Affine::IDENTITY);
        let newest = self.state.history[0].values.clone();
        for values in self.state.vectors() {
            *values = old.slots.map_fields(values, |field, width, result| {
                regrid.append(field, width, result)
            })?;
        }
        let state = &mut self.state;
        state
            .history
            .iter_mut()
            .for_each(|level| level.mean_pressure.clear());
        (state.stage_pressure, state.speeds, state.zone) =
            (Vec::new(), Speeds::default(), Vec::new());
        self.restore_totals(&old, &newest);
        self.stages.clock.stop(Phase::Adaptation, started);
        self.survey_current()?;
        for _ in 0..SETTLINGS {
            self.settle_on_grid()?;
        }
        self.state.limits = survey(&self.stages, &self.placement, t, self.state.current())?.0;
        let stresses = Stresses {
            pressure: vec![0.0; self.placement.space().pressures.count],
            loads: Vec::new(),
        };
        self.state.snapshot =
            self.stages
                .snapshot(&self.placement, t, &self.state.history[0].values, stresses)?;
        Ok(())
    }

    /// Changes every known state alike, which leaves their rates of change as they are.
    fn shift_states(&mut self, first: usize, change: &[f64]) {
        let state = &mut self.state;
        for values in state
            .start
            .iter_mut()
            .chain(state.history.iter_mut().map(|level| &mut level.values))
        {
            values[first..]
                .iter_mut()
                .zip(change)
                .for_each(|(value, change)| *value += change);
        }
    }

    /// What joining cells has lost of a scalar is put back where that is.
    fn restore_totals(&mut self, old: &Placement, before: &[f64]) {
        let (
            model,
            Placement {
                discretisation,
                slots,
                ..
            },
        ) = (self.stages.model.clone(), self.placement.clone());
        for (k, scalar) in model.problem.scalars.iter().enumerate() {
            let now = &self.state.history[0].values[slots.field(k)];
            let sizes: Vec<f64> = now.iter().map(|value| value.abs()).collect();
            let total = |values: &[f64]| total_amount(&discretisation.space, scalar, values);
            let share = (total_amount(old.space(), scalar, &before[old.slots.field(k)])
                - total(now))
                / total(&sizes);
            if share.is_finite() && share != 0.0 {
                self.shift_states(slots.field(k).start, &combination([(share, &sizes[..])]));
            }
        }
    }

    /// The carried velocity misses the new grid's constraint and wall terms a little, which the next step would mend with
    /// an impulse in its loads. So the last step's last stage is solved again here.
    fn settle_on_grid(&mut self) -> Result<()> {
        let (state, slots) = (&self.state, self.placement.slots);
        let (alpha, newest) = (
            (ESDIRK3.diagonal * state.control.step).recip(),
            &state.history[0].values[..],
        );
        let slope = if state.slope.is_empty() {
            &state.slope_from_history()[..]
        } else {
            &state.slope
        };
        let known = &combination([(1.0, newest), (-alpha.recip(), slope)]);
        let implicit = Implicit::new(&self.placement, state.t, alpha, known, newest);
        let (settled, _) = self.stages.solve_flow(&implicit, false)?;
        let change = |range: std::ops::Range<usize>| {
            combination([(1.0, &settled[range.clone()]), (-1.0, &newest[range])])
        };
        let (of_velocity, of_rates) = (change(slots.velocity()), change(slots.rates()));
        self.shift_states(0, &of_velocity);
        self.shift_states(slots.rates().start, &of_rates);
        Ok(())
    }
}
