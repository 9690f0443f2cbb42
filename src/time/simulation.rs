//! A problem being solved, one step at a time.

use super::foresight::Foresight;
use super::limits::{Survey, survey};
use super::schemes::{Attempt, Outcome};
use super::stages::{Placement, Stages};
use super::state::State;
use super::{control, steady, zone};
use crate::clock::{Clock, Phase};
use crate::diagnosis::{self, Remedies};
use crate::error::{Error, ErrorKind, Result, rounded};
use crate::linear::Work;
use crate::measure::Flow;
use crate::problem::{MOST_LEVELS, Model, Problem, Scheme, Step};
use std::sync::Arc;

/// The first step is taken in at least this many parts, which give its pressure a past to be recovered from.
const FIRST_PARTS: u64 = 3;
const MOST_PARTS: u64 = 2048;
/// A run has diverged when it can only go on with a step this much shorter than it once took.
const COLLAPSE: f64 = 1e-4;
/// A step may be this much longer than was safe at its start, and than is safe at its end.
const LEEWAY: [f64; 2] = [1.1, 1.3];

/// After this many steps, laws that were stiff are tried without Newton's correction again.
const STIFF_FOR: u64 = 16;

/// A [`Problem`] being solved.
pub struct Simulation {
    pub(super) stages: Stages,
    pub(super) state: State,
    /// That of the state's vectors.
    pub(super) placement: Placement,
    pub(super) flow: Flow,
    /// For an adaptive step.
    pub(super) foresight: Option<Foresight>,
    /// Whether a step has failed, which may have left the state between two steps.
    pub(super) broken: bool,
    /// Whether it failed before it began, for want of memory.
    pub(super) outgrown: bool,
}

impl Simulation {
    /// Checks the problem and sets up its initial state.
    ///
    /// # Errors
    /// Of kind [`ErrorKind::Input`], if the problem cannot be solved as it stands.
    pub fn new(problem: Problem) -> Result<Self> {
        Self::start(&Model::new(problem)?, None)
    }

    /// The flow after the last step. Before the first it is the initial velocity, with no pressure or loads yet.
    pub fn flow(&self) -> &Flow {
        &self.flow
    }

    /// Whether the end time is reached, or the steady flow found.
    pub fn is_finished(&self) -> bool {
        let problem = &self.stages.model.problem;
        if problem.scheme == Scheme::Steady {
            self.state.steps > 0
        } else {
            self.state.t >= problem.end
        }
    }

    /// What the user should know before trusting the results.
    pub fn warnings(&self) -> Vec<&str> {
        self.state.diagnosis.warnings().collect()
    }

    /// Takes one step, or finds the steady flow. Once finished it does nothing.
    ///
    /// # Errors
    /// Of kind [`ErrorKind::Run`]. [`flow`](Self::flow) is then the last good state, and no more steps can be taken.
    pub fn step(&mut self) -> Result<()> {
        if self.broken {
            return Err(Error::run("this simulation has failed and cannot go on"));
        } else if self.is_finished() {
            return Ok(());
        }
        let started = self.stages.clock.start();
        let result = self.step_and_diagnose();
        self.stages.clock.stop(Phase::TimeScheme, started);
        self.broken = result.is_err();
        result.map_err(|error| {
            if error.kind() == ErrorKind::Input {
                error.with_kind(ErrorKind::Run)
            } else {
                error
            }
        })
    }

    pub(super) fn step_and_diagnose(&mut self) -> Result<()> {
        if self.stages.model.problem.scheme == Scheme::Steady {
            self.settle()
        } else {
            self.advance()
        }?;
        self.state.steps += 1;
        self.keep_records()?;
        let (started, stages, domain) = (
            self.stages.clock.start(),
            &self.stages,
            &self.placement.space().domain,
        );
        let flow = Flow::new(&stages.model, self.placement.space(), &self.state.snapshot);
        let remedies = Remedies {
            fell_back: stages.flow.linear.fell_back || stages.transport.fell_back(),
            held_back_backflow: stages.flow.held_back_backflow,
            repelled: stages.free.is_repelled(domain),
            at_outlet: stages.free.at_outlet(domain),
        };
        self.state.diagnosis.after_step(&flow, &remedies)?;
        self.flow = flow;
        self.stages.clock.stop(Phase::Measurement, started);
        Ok(())
    }

    /// Gives the new snapshot the tracers, and the means up to its time.
    fn keep_records(&mut self) -> Result<()> {
        let (model, mut means) = (&self.stages.model, self.flow.snapshot.means.clone());
        for (mean, average) in means.iter_mut().zip(&model.problem.averages) {
            let step = self.state.t - self.flow.time();
            if self.flow.time() == 0.0 {
                mean.add(average, &self.flow, 0.0)?;
            }
            mean.add(
                average,
                &Flow::new(model, self.placement.space(), &self.state.snapshot),
                step,
            )?;
        }
        let snapshot = Arc::make_mut(&mut self.state.snapshot);
        (snapshot.means, snapshot.tracers) = (means, self.state.tracers.places.clone());
        Ok(())
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    /// Whether the last step failed for want of memory, and left the state whole.
    pub(crate) fn has_outgrown_memory(&self) -> bool {
        self.outgrown
    }

    pub(crate) fn clock(&mut self) -> &mut Clock {
        &mut self.stages.clock
    }

    pub(crate) fn work(&self) -> Work {
        self.stages.flow.linear.work
    }

    pub(crate) fn unknowns(&self) -> usize {
        self.flow.space.unknown_count()
    }

    /// Has the search for a steady flow ask this, between its solves, whether to give up.
    pub(crate) fn interrupt_with(&mut self, is_interrupted: fn() -> bool) {
        self.stages.is_interrupted = is_interrupted;
    }

    /// The number of steps and their length, if the step is fixed.
    pub(crate) fn fixed_steps(&self) -> Option<(u64, f64)> {
        let problem = &self.stages.model.problem;
        if let Step::Fixed(step) = problem.step {
            Some(control::even_steps(problem.end, step))
        } else {
            None
        }
    }

    /// Finds the steady flow, on as many grids as it asks for.
    fn settle(&mut self) -> Result<()> {
        for grids_left in (0..=2 * MOST_LEVELS).rev() {
            let steady::Steady {
                placement,
                values,
                stresses,
                unstable,
                failure,
            } = steady::solve(&mut self.stages, &self.placement, self.state.current())?;
            self.state.snapshot = self.stages.snapshot(&placement, 0.0, &values, stresses)?;
            (self.state.start, self.placement) = (Some(values), placement);
            let found = Flow::new(
                &self.stages.model,
                self.placement.space(),
                &self.state.snapshot,
            );
            let may_regrid = grids_left > 0 && self.stages.model.problem.regrids();
            // Where Newton's iteration fails, the flow that it got to shows where cells are lacking.
            let next = if may_regrid {
                crate::adaptation::next_model(&found, &[], 0.0)?
            } else {
                None
            };
            let is_late = grids_left < MOST_LEVELS || failure.is_some();
            let Some(next) = next
                .filter(|next| !is_late || next.grid.cells.len() > found.model.grid.cells.len())
            else {
                if unstable {
                    self.state.diagnosis.unstable_balance();
                }
                return failure.map_or(Ok(()), Err);
            };
            self.stages.move_to_grid(&next);
            let (placement, values) = self.stages.initial_state(Some(&found))?;
            (self.state.start, self.placement) = (Some(values), placement);
        }
        Ok(())
    }

    /// The next step's length, its end, and the parts to take it in.
    fn plan(&mut self) -> (f64, f64, u64) {
        let (problem, t) = (&self.stages.model.problem, self.state.t);
        if let Some((count, step)) = self.fixed_steps() {
            // Counted from the time reached, since a resumed run may have a later end and so another even step.
            let next = (t / step + 1e-6).floor() as u64 + 1;
            let end = if next >= count {
                problem.end
            } else {
                next as f64 * step
            };
            let length = if (end - t - step).abs() < 1e-6 * step {
                step
            } else {
                end - t
            };
            self.state.control.parts = control::parts(problem, &self.state, length);
            return (length, end, self.state.control.parts);
        }
        let (mut step, left) = (
            control::adaptive_step(problem, &self.state, self.foresight.as_ref()),
            problem.end - t,
        );
        if left < 4.0 * step {
            step = control::even_steps(left, step).1;
        }
        (
            step,
            if left < 1.5 * step {
                problem.end
            } else {
                t + step
            },
            1,
        )
    }

    fn advance(&mut self) -> Result<()> {
        if let Some(next) = self.look_at_grid().inspect_err(|_| self.outgrown = true)? {
            self.move_to_grid(&next)?;
        }
        let (model, is_first) = (self.stages.model.clone(), self.state.steps == 0);
        if is_first {
            self.project()?;
            let (values, slots) = (self.state.current().to_vec(), self.placement.slots);
            let kinematics =
                self.stages
                    .kinematics(0.0, &self.placement.coordinates, &values[slots.rates()])?;
            self.state
                .tracers
                .advance(self.placement.space(), &kinematics, &values);
        }
        let (length, end, parts) = self.plan();
        let mut parts = if is_first {
            parts.max(FIRST_PARTS)
        } else {
            parts
        };
        let mut left = parts;
        while left > 0 {
            let (step, (safe, reason)) = (
                length / parts as f64,
                control::safe_step(&model.problem, &self.state.limits),
            );
            if parts > MOST_PARTS
                || step < COLLAPSE * self.state.control.longest.max(1e-6 * model.problem.end)
            {
                let reason = if model.has_laws && step <= safe {
                    "the laws' iteration does not settle"
                } else {
                    reason
                };
                return Err(self
                    .stages
                    .failure
                    .take()
                    .unwrap_or_else(|| diagnosis::diverged(&self.flow, self.state.t, reason)));
            } else if parts > 1 && safe < length && self.fixed_steps().is_some() {
                self.state.diagnosis.warn("split", || {
                    let (when, safe) = (rounded(self.state.t, 4), rounded(safe, 2));
                    format!("from t = {when}, steps were split because {reason}; a step of {safe} would have done then")
                });
            }
            if step <= LEEWAY[0] * safe
                && self.attempt(step, end - (left - 1) as f64 * step, left == 1)?
            {
                left -= 1;
            } else {
                (parts, left) = (2 * parts, 2 * left);
            }
        }
        self.state.control.step = if is_first {
            length
        } else {
            length / parts as f64
        };
        Ok(())
    }

    pub(super) fn project(&mut self) -> Result<()> {
        let (mut values, limits) = (self.state.current().to_vec(), self.state.limits);
        self.stages.project(
            &self.placement,
            limits.wall.recip() + limits.fluid.recip(),
            &mut values,
        )?;
        self.state.start = Some(values);
        self.survey_current()
    }

    pub(super) fn survey_current(&mut self) -> Result<()> {
        let (limits, speeds) = survey(
            &self.stages,
            &self.placement,
            self.state.t,
            self.state.current(),
        )?;
        self.state.limits = limits;
        self.keep_up(&speeds);
        Ok(())
    }

    /// Takes a step that ends at `t`, unless it proves too long.
    fn attempt(&mut self, step: f64, t: f64, with_snapshot: bool) -> Result<bool> {
        let model = self.stages.model.clone();
        let Some(outcome) = Attempt::new(
            &mut self.stages,
            &self.state,
            &self.placement,
            [step, t],
            with_snapshot,
        )
        .take()?
        else {
            return Ok(false);
        };
        let Outcome {
            placement,
            reached,
            history,
            start,
            slope,
            stage_pressure,
            accelerations,
            error,
            snapshot,
        } = outcome;
        let started = self.stages.clock.start();
        let is_finite = |values: &[f64]| values.iter().sum::<f64>().is_finite();
        if !is_finite(&reached.values)
            || snapshot
                .as_ref()
                .is_some_and(|snapshot| !is_finite(&snapshot.pressure))
        {
            return Ok(false);
        }
        let (limits, speeds) = survey(&self.stages, &placement, t, &reached.values)?;
        if step > LEEWAY[1] * control::safe_step(&model.problem, &limits).0 {
            return Ok(false);
        }
        let kinematics = self.stages.kinematics(
            t,
            &placement.coordinates,
            &reached.values[placement.slots.rates()],
        )?;
        if model.walls_move() {
            diagnosis::collisions(&model, &placement.space().domain, &kinematics)?;
        }
        let state = &mut self.state;
        state
            .tracers
            .advance(placement.space(), &kinematics, &reached.values);
        if let Step::Adaptive(_) = model.problem.step {
            super::step_error::judge(
                &model,
                state,
                &placement,
                &kinematics.frame,
                &reached.values,
                &error,
            );
        }
        for (level, values) in state.history.iter_mut().zip(history.unwrap_or_default()) {
            level.values = values;
        }
        state.history.insert(0, reached);
        state.history.truncate(3);
        (state.t, state.limits, state.start) = (t, limits, start);
        (state.slope, state.stage_pressure, state.accelerations) =
            (slope, stage_pressure, accelerations);
        state.parts_taken += 1;
        self.stages.is_stiff &= !state.parts_taken.is_multiple_of(STIFF_FOR);
        state.is_stiff = self.stages.is_stiff;
        state.control.longest = state.control.longest.max(step);
        if let Some(snapshot) = snapshot {
            state.snapshot = snapshot;
        }
        self.placement = placement;
        self.keep_up(&speeds);
        self.stages.clock.stop(Phase::Measurement, started);
        Ok(true)
    }

    /// Has the stabilisation follow these speeds, and the linear solver the walls.
    fn keep_up(&mut self, speeds: &Survey) {
        let (stages, state, space) = (&mut self.stages, &mut self.state, self.placement.space());
        if state.speeds.update(
            &stages.model,
            &stages.blocks,
            space,
            speeds,
            state.parts_taken,
        ) {
            stages.speeds = Arc::new(state.speeds.of_cells(&stages.blocks));
        }
        stages.wall_speeds.clone_from(&state.speeds.walls);
        stages.crossing_time = state.limits.fluid;
        if stages.model.walls_move() && zone::update(&mut state.zone, &stages.model, &space.domain)
        {
            stages
                .flow
                .rearrange(&zone::solver_layout(&state.zone, &stages.model.grid));
        }
    }
}
