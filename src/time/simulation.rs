//! A problem being solved, one step at a time.

use super::foresight::Foresight;
use super::limits::survey;
use super::schemes::Attempt;
use super::stages::{Placement, Stages, Stresses};
use super::state::{Control, Past, State};
use super::{checks, control, steady, warnings, zone};
use crate::clock::{Clock, Phase};
use crate::error::{Error, ErrorKind, Result, rounded};
use crate::fem::{FlowSolver, Space};
use crate::linear::Work;
use crate::measure::Flow;
use crate::problem::{Model, Problem, Scheme, Step};
use std::sync::Arc;

/// The first step is taken in at least this many parts, which give its pressure a past to be recovered from.
const FIRST_PARTS: u64 = 3;
const MOST_PARTS: u64 = 2048;
/// A run has diverged when it can only go on with a step this much shorter than it once took.
const COLLAPSE: f64 = 1e-4;

/// A [`Problem`] being solved.
pub struct Simulation {
    stages: Stages,
    state: State,
    flow: Flow,
    space: Arc<Space>,
    /// For an adaptive step.
    foresight: Option<Foresight>,
    /// Whether a step has failed, which may have left the state between two steps.
    broken: bool,
}

impl Simulation {
    /// Checks the problem and sets up its initial state.
    ///
    /// # Errors
    /// Of kind [`ErrorKind::Input`], if the problem cannot be solved as it stands.
    pub fn new(problem: Problem) -> Result<Self> {
        Self::start(&Model::new(problem)?)
    }

    pub(crate) fn start(model: &Arc<Model>) -> Result<Self> {
        let mut stages = Stages::new(model)?;
        let (placement, values) = stages.initial_state()?;
        let domain = &placement.space.domain;
        let stresses = Stresses { pressure: vec![0.0; model.grid.vertices.len()], loads: Vec::new() };
        let snapshot = stages.snapshot(&placement, 0.0, &values, stresses)?;
        let (limits, extremes) = survey(&stages, &placement, 0.0, &values)?;
        let mut state = State {
            t: 0.0,
            steps: 0,
            parts_taken: 0,
            accelerations: vec![0.0; stages.slots.rates().len()],
            start: Some(Past::initial(values, placement.covers())),
            history: Vec::new(),
            speed: 0.0,
            limits,
            control: Control::default(),
            zone: Vec::new(),
            warnings: Vec::new(),
            snapshot,
        };
        warnings::of_bodies(&mut state, model, domain)?;
        checks::collisions(model, domain, &state.snapshot.poses, 0.0)?;
        crate::fem::check_data(model, &placement.space)?;
        crate::coupled::check_scalars(model, domain)?;
        let flow = Flow::new(model, domain.clone(), state.snapshot.clone());
        let adaptive = model.problem.scheme != Scheme::Steady && matches!(model.problem.step, Step::Adaptive(_));
        let foresight = adaptive.then(|| Foresight::new(model, domain, control::resolution(&model.problem)));
        let mut simulation = Self { stages, state, flow, space: placement.space.clone(), foresight, broken: false };
        simulation.raise_speed(extremes.speed);
        Ok(simulation)
    }

    /// Goes on from a stored state of the same model.
    pub(crate) fn restore(&mut self, state: State) -> Result<()> {
        let (model, slots) = (self.stages.model.clone(), self.stages.slots);
        let fits =
            |past: &Past| past.values.len() == slots.len() && past.covers.len() == self.state.current().covers.len();
        let all = || state.start.iter().chain(&state.history);
        if all().next().is_none() || !all().all(fits) || state.accelerations.len() != slots.rates().len() {
            return Err(Error::input("the stored state does not belong to this grid"));
        }
        self.flow = Flow::restore(&model, state.snapshot.clone())?;
        self.space = Arc::new(Space::new(&model, state.t, state.snapshot.cut_at.clone(), &mut None)?);
        self.stages.flow = FlowSolver::new(&zone::solver_layout(&state.zone, &model.grid));
        self.stages.speed = state.speed;
        self.state = state;
        Ok(())
    }

    /// The flow after the last step. Before the first it is the initial velocity, with no pressure or loads yet.
    pub fn flow(&self) -> &Flow {
        &self.flow
    }

    /// Whether the end time is reached, or the steady flow found.
    pub fn is_finished(&self) -> bool {
        let problem = &self.stages.model.problem;
        if problem.scheme == Scheme::Steady { self.state.steps > 0 } else { self.state.t >= problem.end }
    }

    /// What the user should know before trusting the results.
    pub fn warnings(&self) -> Vec<&str> {
        self.state.warnings.iter().map(|(_, message)| message.as_str()).collect()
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
        let result = if self.stages.model.problem.scheme == Scheme::Steady { self.settle() } else { self.advance() };
        self.broken = result.is_err();
        result.map_err(|error| error.with_kind(ErrorKind::Run))?;
        self.state.steps += 1;
        self.flow = Flow::new(&self.stages.model, self.space.domain.clone(), self.state.snapshot.clone());
        warnings::of_remedies(&mut self.state, &self.stages, &self.space.domain);
        Ok(())
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    pub(crate) fn clock(&mut self) -> &mut Clock {
        &mut self.stages.clock
    }

    pub(crate) fn work(&self) -> Work {
        self.stages.flow.linear.work
    }

    pub(crate) fn unknowns(&self) -> usize {
        self.space.unknown_count()
    }

    /// The number of steps and their length, if the step is fixed.
    pub(crate) fn fixed_steps(&self) -> Option<(u64, f64)> {
        let problem = &self.stages.model.problem;
        if let Step::Fixed(step) = problem.step { Some(control::even_steps(problem.end, step)) } else { None }
    }

    /// The poses at time t if no free body were to move.
    pub(crate) fn poses_at_rest(&self, t: f64) -> Result<Vec<crate::geometry::Pose>> {
        self.stages.poses(t, &self.stages.free.start()[0], &[])
    }

    /// Projects the initial state, and returns the longest safe step from it and what sets that.
    pub(crate) fn first_safe_step(&mut self) -> Result<(f64, &'static str)> {
        self.project()?;
        Ok(control::safe_step(&self.stages.model.problem, &self.state.limits))
    }

    pub(crate) fn longest_adaptive_step(&self) -> f64 {
        control::longest_step(&self.stages.model.problem, &self.state.limits)
    }

    fn settle(&mut self) -> Result<()> {
        let steady::Steady { placement, values, stresses, unstable } = steady::solve(&mut self.stages)?;
        if unstable {
            self.state.warn("unstable", || "the free bodies are in balance, but a push would take them away from it; start them elsewhere with `displacement`, or run the case in time".into());
        }
        let (_, extremes) = survey(&self.stages, &placement, 0.0, &values)?;
        warnings::of_resolution(&mut self.state, &extremes);
        self.state.snapshot = self.stages.snapshot(&placement, 0.0, &values, stresses)?;
        self.space = placement.space.clone();
        Ok(())
    }

    fn advance(&mut self) -> Result<()> {
        let model = self.stages.model.clone();
        let problem = &model.problem;
        if self.state.steps == 0 {
            self.project()?;
        }
        let (length, end, parts) = if let Some((count, step)) = self.fixed_steps() {
            // Counted from the time reached, since a resumed run may have a later end and so another even step.
            let next = (self.state.t / step + 1e-6).floor() as u64 + 1;
            let end = if next >= count { problem.end } else { next as f64 * step };
            let length = if (end - self.state.t - step).abs() < 1e-6 * step { step } else { end - self.state.t };
            self.state.control.parts = control::parts(problem, &self.state, length);
            (length, end, self.state.control.parts)
        } else {
            let (mut step, left) =
                (control::adaptive_step(problem, &self.state, self.foresight.as_ref()), problem.end - self.state.t);
            if left < 4.0 * step {
                step = control::even_steps(left, step).1;
            }
            (step, if left < 1.5 * step { problem.end } else { self.state.t + step }, 1)
        };
        let mut parts = if self.state.steps == 0 { parts.max(FIRST_PARTS) } else { parts };
        let mut left = parts;
        while left > 0 {
            let step = length / parts as f64;
            let (safe, reason) = control::safe_step(problem, &self.state.limits);
            if parts > MOST_PARTS || step < COLLAPSE * self.state.control.longest.max(1e-6 * problem.end) {
                return Err(self.diverged(reason));
            } else if parts > 1 && safe < length && self.fixed_steps().is_some() {
                let when = rounded(self.state.t, 4);
                self.state.warn("split", || {
                    format!(
                        "from t = {when}, steps were split because {reason}; a step of {} would have done then",
                        rounded(safe, 2)
                    )
                });
            }
            if step <= 1.1 * safe && self.attempt(step, end - (left - 1) as f64 * step, left == 1)? {
                left -= 1;
            } else {
                (parts, left) = (2 * parts, 2 * left);
            }
        }
        self.state.control.step = if self.state.steps == 0 { length } else { length / parts as f64 };
        Ok(())
    }

    fn project(&mut self) -> Result<()> {
        let (model, slots) = (self.stages.model.clone(), self.stages.slots);
        let mut values = self.state.current().values.clone();
        // The projection has no time scale of its own; this one sets its mass against its penalties.
        let (h, walls) = (model.problem.h(), self.state.limits.wall.recip());
        let alpha = 10.0 * (walls + self.state.speed / h + model.problem.viscosity / (h * h));
        self.stages.share_impulse(alpha, &mut values)?;
        let placement = self.stages.place(0.0, values[slots.coordinates()].to_vec(), &values[slots.rates()])?;
        self.stages.project(&placement, alpha, &mut values)?;
        let (limits, extremes) = survey(&self.stages, &placement, 0.0, &values)?;
        self.state.limits = limits;
        self.raise_speed(extremes.speed);
        self.state.start = Some(Past::initial(values, placement.covers()));
        self.follow_walls(&placement);
        Ok(())
    }

    /// Takes a step that ends at `t`, unless it proves too long.
    fn attempt(&mut self, step: f64, t: f64, with_snapshot: bool) -> Result<bool> {
        let model = self.stages.model.clone();
        let Some(outcome) = Attempt { stages: &mut self.stages, state: &self.state, step, t, with_snapshot }.take()?
        else {
            return Ok(false);
        };
        let (started, placement) = (self.stages.clock.start(), &outcome.placement);
        let finite = outcome.snapshot.as_ref().is_none_or(|snapshot| snapshot.pressure.iter().sum::<f64>().is_finite());
        if !finite || !outcome.reached.values.iter().sum::<f64>().is_finite() {
            return Ok(false);
        }
        let (limits, extremes) = survey(&self.stages, placement, t, &outcome.reached.values)?;
        if step > 1.3 * control::safe_step(&model.problem, &limits).0 {
            return Ok(false);
        }
        if model.moves() {
            let poses =
                self.stages.poses(t, &placement.coordinates, &outcome.reached.values[self.stages.slots.rates()])?;
            checks::collisions(&model, &placement.space.domain, &poses, t)?;
        }
        if self.fixed_steps().is_none() {
            self.state.control.surprise =
                control::surprise(&self.stages, &mut self.state, placement, &outcome.reached.values, step);
        }
        let state = &mut self.state;
        (state.t, state.limits, state.start, state.accelerations) = (t, limits, outcome.start, outcome.accelerations);
        state.history.insert(0, outcome.reached);
        state.history.truncate(3);
        state.parts_taken += 1;
        state.control.longest = state.control.longest.max(step);
        if let Some(snapshot) = outcome.snapshot {
            state.snapshot = snapshot;
            self.space = placement.space.clone();
        }
        self.raise_speed(extremes.speed);
        warnings::of_resolution(&mut self.state, &extremes);
        self.follow_walls(placement);
        self.stages.clock.stop(Phase::Measurement, started);
        Ok(true)
    }

    /// Keeps `Coefficients::speed` above the flow's, on a ladder of powers of two that is the same in any units.
    fn raise_speed(&mut self, speed: f64) {
        let problem = &self.stages.model.problem;
        // The odd factor keeps round Reynolds numbers off the rungs.
        let rung = 1.137 * problem.viscosity / problem.h();
        self.state.speed = self.state.speed.max(rung * (speed / rung).max(0.25).log2().ceil().exp2());
        self.stages.speed = self.state.speed;
    }

    fn follow_walls(&mut self, placement: &Placement) {
        let model = &self.stages.model;
        if model.moves() && zone::update(&mut self.state.zone, model, &placement.space.domain) {
            self.stages.flow.rearrange(&zone::solver_layout(&self.state.zone, &model.grid));
        }
    }

    fn diverged(&self, reason: &str) -> Error {
        let (when, fastest) = (rounded(self.state.t, 6), self.stages.fastest(&self.state.current().values));
        Error::run(format!(
            "the run diverged at t = {when}: {fastest}, and even a far shorter step fails because {reason}. Look for \
             data that grows without bound; otherwise shorten `time.step` or refine the grid there"
        ))
    }
}
