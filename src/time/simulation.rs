//! A problem being solved, one step at a time.

use super::controller::even_steps;
use super::limits::Survey;
use super::signals::Signals;
use super::speeds::Blocks;
use super::state::State;
use super::zone;
use crate::clock::{Clock, Phase};
use crate::diagnosis::Remedies;
use crate::error::{Error, ErrorKind, Result};
use crate::fem::{Placement, Stabilisation};
use crate::linear::Work;
use crate::measure::Flow;
use crate::problem::{Model, Problem, Scheme, Step};
use crate::system::{Implicit, Linearisation, StageSolver};
use std::sync::Arc;

/// The stabilisation follows a step that has fallen to this share of its own, at every so many.
const FAR_SHORTER: f64 = 1.0 / 32.0;
const STEPS_BETWEEN_SHORTENINGS: u64 = 32;

/// A [`Problem`] being solved.
pub struct Simulation {
    pub(super) solver: StageSolver,
    pub(super) state: State,
    /// That of the state's vectors.
    pub(super) placement: Placement,
    pub(super) blocks: Blocks,
    /// From the state's speeds.
    pub(super) stabilisation: Stabilisation,
    pub(super) signals: Arc<Signals>,
    pub(super) flow: Flow,
    pub(super) health: Health,
    /// The same after its first step, if that has been tried on this grid.
    pub(super) ahead: Option<Box<Self>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Health {
    Sound,
    /// A step has failed, which may have left the state between two steps.
    Broken,
    /// A step has failed before it began, for want of memory or of cells in a film.
    Halted,
}

/// The flow at the end of a step, and whether backflow at an outlet was held back in it.
pub(super) struct Reached {
    pub flow: Flow,
    pub held_back_backflow: bool,
}

impl Simulation {
    /// Checks the problem and sets up its initial state.
    ///
    /// # Errors
    /// Of kind [`ErrorKind::Input`], if the problem cannot be solved as it stands.
    pub fn new(problem: Problem) -> Result<Self> {
        Self::start(&Model::new(problem)?, None)
    }

    /// The flow after the last step. Before the first it is the initial velocity, with no pressure
    /// or loads yet.
    pub fn flow(&self) -> &Flow {
        &self.flow
    }

    /// Whether the end time is reached, or the steady flow found.
    pub fn is_finished(&self) -> bool {
        match self.problem().scheme {
            Scheme::Steady => self.state.steps > 0,
            _ => self.state.past.t >= self.problem().end,
        }
    }

    /// What the user should know before trusting the results.
    pub fn warnings(&self) -> Vec<&str> {
        self.state.diagnosis.warnings().collect()
    }

    /// Takes one step, or finds the steady flow. Once finished it does nothing.
    ///
    /// # Errors
    /// Of kind [`ErrorKind::Run`]. [`flow`](Self::flow) is then the last good state, and no more
    /// steps can be taken.
    pub fn step(&mut self) -> Result<()> {
        if self.health != Health::Sound {
            return Err(Error::run("this simulation has failed and cannot go on"));
        }
        if self.is_finished() {
            return Ok(());
        }
        if let Some(mut ahead) = self.ahead.take() {
            std::mem::swap(ahead.clock(), self.clock());
            ahead.interrupt_with(self.interruption());
            *self = *ahead;
            return Ok(());
        }
        let started = self.clock().start();
        let result = self.step_and_diagnose();
        self.clock().stop(Phase::TimeScheme, started);
        if result.is_err() && self.health == Health::Sound {
            self.health = Health::Broken;
        }
        result.map_err(|error| match error.kind() {
            ErrorKind::Input => error.with_kind(ErrorKind::Run),
            _ => error,
        })
    }

    pub(super) fn step_and_diagnose(&mut self) -> Result<()> {
        let mut reached = match self.problem().scheme {
            Scheme::Steady => self.find_steady_numbers()?,
            _ => self.advance()?,
        };
        self.state.steps += 1;
        let started = self.clock().start();
        self.keep_records(&mut reached.flow)?;
        let domain = reached.flow.domain();
        let remedies = Remedies {
            restored: &self.state.restored,
            fell_back: self.solver.fell_back(),
            held_back_backflow: reached.held_back_backflow,
            repelled: self.solver.free().is_repelled(domain),
            at_outlet: self.solver.free().at_outlet(domain),
        };
        self.state.diagnosis.after_step(&reached.flow, &remedies)?;
        self.flow = reached.flow;
        self.clock().stop(Phase::Measurement, started);
        Ok(())
    }

    /// Gives a new flow the tracers, and the means up to its time.
    fn keep_records(&self, flow: &mut Flow) -> Result<()> {
        let mut means = self.flow.snapshot.means.clone();
        for (mean, average) in means.iter_mut().zip(&self.problem().averages) {
            if self.flow.time() == 0.0 {
                mean.add(average, &self.flow, 0.0)?;
            }
            mean.add(average, flow, flow.time() - self.flow.time())?;
        }
        let snapshot = Arc::make_mut(&mut flow.snapshot);
        snapshot.means = means;
        snapshot.bounds.clone_from(&self.state.bounds);
        snapshot.tracers.clone_from(&self.state.tracers.places);
        Ok(())
    }

    pub(super) fn problem(&self) -> &Problem {
        &self.solver.model().problem
    }

    /// The stage in which to read the present state.
    pub(super) fn present(&self) -> Implicit<'_> {
        let past = &self.state.past;
        Implicit::about(&self.placement, &self.stabilisation, past.t, past.current())
    }

    pub(crate) fn survey_present(&self) -> Result<Survey> {
        let past = &self.state.past;
        Survey::new(
            self.solver.model(),
            self.solver.free(),
            &self.placement,
            past.t,
            past.current(),
        )
    }

    /// Has the limits and the stabilisation follow the present state's speeds, and the linear
    /// solver its walls.
    pub(super) fn keep_up(&mut self, survey: &Survey) {
        let model = self.solver.model().clone();
        let state = &mut self.state;
        let space = self.placement.space();
        state.limits = survey.allowing(&model.problem, state.long_steps.allowed);
        // New weights move the flow a little, which the step's error would answer with a shorter
        // step and so with new weights again. So they begin with the step that the run is heading
        // for, and only now and then follow one that is far shorter.
        let mut step = state.controller.step;
        if state.parts_taken == 0 {
            step = state.limits.expected(&model.problem);
        } else if !state.parts_taken.is_multiple_of(STEPS_BETWEEN_SHORTENINGS)
            || step > FAR_SHORTER * state.speeds.step
        {
            step = step.max(state.speeds.step);
        }
        if state
            .speeds
            .update(&model, &self.blocks, space, survey, step)
            || model.walls_move()
        {
            self.stabilisation = state
                .speeds
                .with_peaks_at_walls(&model, &self.blocks, space);
        }
        if model.walls_move() && zone::update(&mut state.zone, &model, &space.domain) {
            self.solver
                .rearrange(&zone::solver_layout(&state.zone, &model.grid));
        }
    }

    /// Lets go of all that belongs to the present grid, but for the state.
    pub(super) fn use_grid_of(&mut self, model: &Arc<Model>) {
        let old = &self.solver.model().grid;
        self.state
            .long_steps
            .envelopes
            .move_to_grid(old, &model.grid);
        self.state.long_steps.smoothing = None;
        self.solver.move_to_grid(model);
        self.blocks = Blocks::new(&model.grid);
        self.stabilisation = super::Speeds::default().stabilisation(model, &self.blocks);
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    /// The free coordinates at which the grid of the state is cut.
    pub(crate) fn cut_coordinates(&self) -> &[f64] {
        &self.placement.coordinates
    }

    /// Whether the last step failed before it began, and left the state whole.
    pub(crate) fn has_halted(&self) -> bool {
        self.health == Health::Halted
    }

    pub(crate) fn clock(&mut self) -> &mut Clock {
        &mut self.solver.clock
    }

    pub(crate) fn work(&self) -> Work {
        self.solver.work()
    }

    pub(crate) fn unknowns(&self) -> usize {
        self.flow.space.unknown_count()
    }

    /// Has the search for a steady flow ask this, between its solves, whether to give up.
    pub(crate) fn interrupt_with(&mut self, is_interrupted: fn() -> bool) {
        self.solver.context.is_interrupted = is_interrupted;
    }

    pub(crate) fn interruption(&self) -> fn() -> bool {
        self.solver.context.is_interrupted
    }

    /// Hands `task` the system, linear about the steady flow that has been found, and that flow's `Survey`.
    pub(crate) fn linearised<T>(
        &self,
        task: impl FnOnce(&Linearisation, &Survey) -> Result<T>,
    ) -> Result<T> {
        let context = &self.solver.context;
        let survey = self.survey_present()?;
        let stabilisation = &super::steady::stabilisation(
            context,
            &self.blocks,
            &survey,
            self.present(),
            self.state.past.current(),
            &[],
        )?;
        let speed = survey.greatest_speed();
        let size = context.model.grid.bounds.longer_side();
        let rate =
            speed / size + context.model.problem.viscosity * (std::f64::consts::PI / size).powi(2);
        let free = &context.free;
        let resting =
            &free.resting(&free.displacing(&self.placement.space().domain, &survey.kinematics));
        let steady = Implicit {
            stabilisation,
            resting,
            ..self.present()
        };
        task(&Linearisation::new(context, steady, rate), &survey)
    }

    /// The number of steps and their length, if the step is fixed.
    pub(crate) fn fixed_steps(&self) -> Option<(u64, f64)> {
        match self.problem().step {
            Step::Fixed(step) => Some(even_steps(self.problem().end, step)),
            Step::Adaptive(_) => None,
        }
    }
}
