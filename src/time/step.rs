//! One step in time: its length, the attempts that it takes, and what is kept of it.

use super::bounds::{self, Period};
use super::controller::{Verdict, even_steps};
use super::limits::Survey;
use super::long_steps;
use super::simulation::{Reached, Simulation};
use super::stages::Stages;
use super::step_error::{self, Scale};
use super::tableau::EMBEDDED_ERROR;
use super::{pressure, schemes};
use crate::clock::Phase;
use crate::diagnosis;
use crate::error::{Error, ErrorKind, Result, rounded};
use crate::fem::{Field, Fields, Placement};
use crate::interfaces::Interfaces;
use crate::measure::Flow;
use crate::problem::Step;
use crate::system::{Accuracy, Failure, StageSolver};
use crate::terms;
use std::sync::Arc;

/// A fixed first step is taken in at least this many parts, which give its pressure a past to be
/// recovered from. An adaptive one has one more, whose error can then be estimated.
const FIRST_PARTS: u64 = 3;
/// The first adaptive step is tried as this share of the run, or of the longest that the speeds
/// allow.
const FIRST_SHARE_OF_RUN: f64 = 1e-3;
const FIRST_SHARE_OF_LIMIT: f64 = 0.5;
/// A step may be this much longer than was safe at its start, and than is safe at its end.
const MARGIN_AT_START: f64 = 1.1;
const MARGIN_AT_END: f64 = 1.3;
/// The angle by which an interface may miss its prediction. A stage is linear in that.
const GREATEST_DEPARTURE: f64 = 0.1;
/// A run has diverged when it fails at a step this much shorter than it once took, or in more parts
/// than this.
const COLLAPSE: f64 = 1e-4;
/// Interfaces may well need ever shorter steps, as a neck closes. So there the step that a run once
/// took fades by this factor in each.
const FORGETTING: f64 = 0.9;
const MOST_PARTS: u64 = 2048;
/// The same for a step that its error shortens, as a share of the run: the time then has few digits
/// left for it.
const SHORTEST: f64 = 1e-12;
/// What happens within this share of the run, or of the time that a wall needs for a step, may be
/// taken as a jump.
const BRIEF_SHARE_OF_RUN: f64 = 1e-4;
/// The same in any field but the velocity. A reaction or a spring may be far faster than the run,
/// and until a step resolves it the error does not fall either.
const BRIEFER_SHARE_OF_RUN: f64 = 1e-8;
const BRIEF_SHARE_OF_TRAVEL: f64 = 0.25;

/// How an attempt at a step has ended.
enum Attempt {
    /// With the flow, if that was asked for.
    Taken(Option<Reached>),
    /// For its error.
    Rejected { instead: f64, culprit: String },
    /// It was too long to be solved, or to be stable.
    Failed(Error),
}

impl Simulation {
    pub(super) fn advance(&mut self) -> Result<Reached> {
        self.adapt_grid()?;
        if self.state.steps == 0 {
            self.project()?;
        }
        self.break_films()?;
        match self.fixed_steps() {
            Some((count, step)) => self.take_fixed_step(count, step),
            None => self.take_adaptive_step(),
        }
    }

    /// In as many equal parts as it needs.
    fn take_fixed_step(&mut self, count: u64, step: f64) -> Result<Reached> {
        /// Round-off may put the time this share of a step short of a multiple of it.
        const SLACK: f64 = 1e-6;
        let t = self.state.past.t;
        // Counted from the time reached, since a resumed run may have a later end and so another
        // step.
        let next = (t / step + SLACK).floor() as u64 + 1;
        let end = if next >= count {
            self.problem().end
        } else {
            next as f64 * step
        };
        let length = if (end - t - step).abs() < SLACK * step {
            step
        } else {
            end - t
        };
        self.state.controller.parts = self
            .state
            .controller
            .parts_for(length / self.state.limits.safe(self.problem()).step);
        let mut parts = self.state.controller.parts.max(if self.state.steps == 0 {
            FIRST_PARTS
        } else {
            1
        });
        let most_parts = MOST_PARTS.max(16 * parts);
        let mut left = parts;
        loop {
            let part = length / parts as f64;
            self.warn_if_split(length);
            match self.attempt(part, end - (left - 1) as f64 * part, left == 1)? {
                Attempt::Taken(Some(reached)) => return Ok(reached),
                Attempt::Failed(error) if parts >= most_parts || self.has_collapsed(part) => {
                    return Err(self.diverged(error));
                }
                Attempt::Failed(_) => {
                    parts *= 2;
                    left *= 2;
                }
                _ => left -= 1,
            }
        }
    }

    fn take_adaptive_step(&mut self) -> Result<Reached> {
        let is_first = self.state.steps == 0;
        let mut step = self.proposed_step();
        loop {
            let t = self.state.past.t;
            let remaining = self.problem().end - t;
            // The last few steps are made even, so that the run does not end with a sliver.
            if remaining < 4.0 * step {
                step = even_steps(remaining, step).1;
            }
            let end = if remaining < 1.5 * step {
                self.problem().end
            } else {
                t + step
            };
            let attempt = if is_first {
                self.attempt_first(step, end)?
            } else {
                self.attempt(step, end, true)?
            };
            step = match attempt {
                Attempt::Taken(Some(reached)) => return Ok(reached),
                Attempt::Rejected { instead, culprit }
                    if instead < SHORTEST * self.problem().end =>
                {
                    return Err(self.diverged(Error::run(format!(
                        "the error of {culprit} is still too large"
                    ))));
                }
                Attempt::Rejected { instead, .. } => instead,
                Attempt::Failed(error) if self.has_collapsed(step) => {
                    return Err(self.diverged(error));
                }
                _ => 0.5 * step,
            };
        }
    }

    /// What the speeds, the data and the last step's error allow.
    pub(super) fn proposed_step(&self) -> f64 {
        let problem = self.problem();
        let state = &self.state;
        let mut limit = state.limits.longest(problem);
        if state.steps == 0 {
            limit = (FIRST_SHARE_OF_LIMIT * limit).min(FIRST_SHARE_OF_RUN * problem.end);
            return self.step_for_data(0.0, limit);
        }
        limit = self.step_for_data(state.past.t, limit.min(state.controller.reach()));
        let is_settled = state
            .past
            .history
            .iter()
            .take(2)
            .all(|level| level.step == state.controller.step);
        state
            .controller
            .proposed_step(problem.scheme, limit, is_settled)
    }

    /// The longest from t, up to `most`, that resolves the problem's data.
    pub(super) fn step_for_data(&self, t: f64, most: f64) -> f64 {
        let problem = self.problem();
        let tolerance = problem.step_tolerance();
        self.signals.longest_step(
            t,
            most,
            tolerance / schemes::error_constant(problem.scheme),
            tolerance,
        )
    }

    /// The first adaptive step, in parts. Unless all are taken, the state is put back.
    fn attempt_first(&mut self, step: f64, end: f64) -> Result<Attempt> {
        let state = self.state.clone();
        let placement = self.placement.clone();
        let stabilisation = self.stabilisation.clone();
        let parts = FIRST_PARTS + 1;
        let part = step / parts as f64;
        let mut attempt = Attempt::Taken(None);
        let mut numbers = Vec::new();
        for left in (0..parts).rev() {
            numbers.push(self.numbers());
            if left == 0
                && matches!(attempt, Attempt::Taken(_))
                && self.has_missed_start(&numbers, part)
            {
                attempt = Attempt::Rejected {
                    instead: 0.25 * part,
                    culprit: "the initial state".into(),
                };
            }
            if matches!(attempt, Attempt::Taken(_)) {
                attempt = self.attempt(part, end - left as f64 * part, left == 0)?;
            }
        }
        if let Attempt::Rejected { instead, .. } = &mut attempt {
            *instead *= parts as f64;
        }
        if !matches!(attempt, Attempt::Taken(_)) {
            let rejection = self.state.controller.rejection;
            self.state = state;
            self.state.controller.rejection = rejection;
            self.placement = placement;
            self.stabilisation = stabilisation;
            self.solver.rearrange(&super::zone::solver_layout(
                &self.state.zone,
                &self.solver.model().grid,
            ));
        }
        Ok(attempt)
    }

    /// The present rates, coordinates and states.
    fn numbers(&self) -> Vec<f64> {
        let of_field =
            |field: Field| &self.state.past.current()[self.placement.fields().range(field)];
        [Field::Rates, Field::Coordinates, Field::States]
            .map(of_field)
            .concat()
    }

    /// The first parts have no estimate of their own, and would damp an oscillation that is far too
    /// fast for them before the last could see it. So each number that does not start from zero is
    /// held to its third difference over the four `levels` from t = 0.
    fn has_missed_start(&self, levels: &[Vec<f64>], part: f64) -> bool {
        let problem = self.problem();
        const JUMP: f64 = 0.25;
        let restored = self.solver.free().restored();
        let is_missed = |k: usize| {
            let [a, b, c, d] = [0, 1, 2, 3].map(|level| levels[level][k]);
            let error = EMBEDDED_ERROR.abs() * (d - 3.0 * c + 3.0 * b - a).abs();
            // The start's own jump moves a rate a little, however short the step.
            let may_be_jump = k < restored.len()
                && (!restored[k]
                    || self.solver.free().moves_elastic_body(k)
                    || [b, c, d]
                        .iter()
                        .all(|later| (later - a).abs() < JUMP * a.abs()));
            !may_be_jump && a.abs() > 0.5 * d.abs() && error > problem.step_tolerance() * a.abs()
        };
        part > BRIEFER_SHARE_OF_RUN * problem.end && (0..levels[0].len()).any(is_missed)
    }

    /// Tries a step that ends at `end`. The state changes only if it is taken.
    fn attempt(&mut self, length: f64, end: f64, with_flow: bool) -> Result<Attempt> {
        let safe = self.state.limits.safe(self.problem());
        if length > MARGIN_AT_START * safe.step || self.has_collapsed(safe.step) {
            return Ok(Attempt::Failed(Error::run(safe.reason)));
        }
        self.smooth_for(length);
        match self.solve_and_judge(length, end, with_flow) {
            Ok(attempt) => Ok(attempt),
            Err(Failure::TooLong(error)) => Ok(Attempt::Failed(error)),
            Err(Failure::Fatal(error)) => Err(error),
        }
    }

    /// The step of docs/method.md: the scheme's stages, the checks of stability and of the error,
    /// and the pressure.
    fn solve_and_judge(
        &mut self,
        length: f64,
        end: f64,
        with_flow: bool,
    ) -> std::result::Result<Attempt, Failure> {
        let model = self.solver.model().clone();
        let problem = &model.problem;
        let is_first = self.state.steps == 0;
        let brief_in_flow = self.brief_step(if is_first {
            FIRST_SHARE_OF_RUN
        } else {
            BRIEF_SHARE_OF_RUN
        });
        let brief_elsewhere = self.brief_step(BRIEFER_SHARE_OF_RUN);
        let state = &mut self.state;
        let magnitudes: Vec<f64> = state.sizes.iter().map(|size| size.magnitude).collect();
        let tolerance = Accuracy::OF_STAGE.tolerance.min(problem.step_tolerance());
        let accuracy = Accuracy {
            tolerance,
            magnitudes: &magnitudes,
        };
        let mut stabilisation = self.stabilisation.clone();
        stabilisation.wall_pressures = terms::wall_pressures(&self.placement, state.past.current());
        stabilisation
            .smoothing
            .clone_from(&state.long_steps.smoothing);
        let mut stages = Stages::new(
            &mut self.solver,
            &self.placement,
            stabilisation,
            accuracy,
            &state.accelerations,
        );
        stages.goes_far = state.long_steps.allowed > 0.0 && length > state.long_steps.for_walls;

        let mut step = schemes::step(problem.scheme, &mut stages, &state.past, length, end)?;
        let mean_pressure = pressure::mean(&stages, &step, &state.past);
        let placement = stages.placement.clone();
        let survey = stable_survey(&stages, &placement, &step, state.long_steps.allowed)?;

        let fields = placement.fields();
        let kinematics = model.with_states(
            survey.kinematics.clone(),
            &step.values[fields.range(Field::States)],
        );

        let mut sizes = state.sizes.clone();
        if !sizes.is_empty() {
            step_error::take_in(
                &mut sizes,
                placement.geometry.norms(&model),
                &step.values,
                survey.travel(),
            );
        }
        if let Step::Adaptive(_) = problem.step
            && let Some(estimate) = step.error(problem.scheme, &state.past)
        {
            let wall_travel = length * survey.of_walls.iter().copied().fold(0.0, f64::max);
            let longest = state.limits.longest(problem);
            // A small swing on a spring is worth following for its own sake.
            let restored = stages.solver.free().restored();
            let drift_time = |is_restored: &bool| {
                if *is_restored {
                    0.01 * longest
                } else {
                    longest.min(10.0 * length)
                }
            };
            let interfaces = Interfaces {
                model: &model,
                fields,
                kinematics: &kinematics,
            };
            let wave_speed = interfaces.wave_speed(&step.values)?;
            let mut scale = Scale {
                sizes: &mut sizes,
                limited: &state.limited,
                tolerance: problem.step_tolerance(),
                wall_travel,
                velocity_leeway: if long_steps::are_possible(&model) {
                    problem.velocity_tolerance() / problem.step_tolerance()
                } else {
                    1.0
                },
                youth: (1.0 - end / longest).max(0.0),
                drift_times: restored.iter().map(drift_time).collect(),
                length,
                longest,
                wave_speed,
                fastest_wall: survey.fastest_wall,
                sweep: length / state.limits.for_walls(problem),
                weights_jumped: state.speeds.has_jumped,
                jitter: model.flexing_round_off() / length,
            };
            let worst = scale.weigh(&mut stages, &step, &estimate)?;
            let culprit = placement.geometry.norms(&model).unknowns[worst.unknown];
            let is_of_flow = matches!(
                culprit.field,
                Field::Velocity
                    | Field::Swirl
                    | Field::Outline
                    | Field::Flexing(_)
                    | Field::Displacement(_)
            ) || (is_first
                && matches!(culprit.field, Field::Rates | Field::Coordinates)
                && !restored[culprit.component]);
            let brief = if is_of_flow {
                brief_in_flow
            } else {
                brief_elsewhere
            };
            if let Verdict::Rejected(instead) =
                state.controller.judge(end, length, worst.share, brief)
            {
                let culprit = culprit.describe(problem);
                return Ok(Attempt::Rejected { instead, culprit });
            }
            if long_steps::are_possible(&model)
                && !long_steps::are_wakes_known(problem, placement.space(), &survey)
            {
                let norms = placement.geometry.norms(&model);
                let most = scale.step_for_change(norms, &step, &estimate);
                let most = most.max(survey.limits.longest(problem));
                state.controller.accurate =
                    Some(state.controller.accurate.map_or(most, |own| own.min(most)))
                        .filter(|own| own.is_finite());
            }
        }

        let mut reached = None;
        if with_flow {
            let longest = state.limits.for_walls(problem);
            let stressed =
                pressure::stressed_state(&mut stages, &step, &state.past, &mean_pressure, longest)?;
            let started = stages.solver.clock.start();
            let implicit = stages.implicit(&step.last_request());
            let context = &stages.solver.context;
            reached = Some(Reached {
                flow: context.flow(&implicit, &step.values, &stressed)?,
                held_back_backflow: context.read(&implicit, &step.values, terms::holds_back)?,
            });
            stages.solver.clock.stop(Phase::Measurement, started);
        }
        if model.walls_move() {
            diagnosis::collisions(&model, &placement.space().domain, &survey.kinematics)?;
        }

        // The flow has the transfers that the equations balance, which are those before this.

        let period = Period {
            model: &model,
            geometry: &placement.geometry,
            kinematics: &kinematics,
            start: Some((state.past.t, step.last_request().start)),
            values: &step.values,
        };
        period.widen(&mut state.bounds);
        let corrections =
            bounds::corrections(&model, fields, &kinematics, &state.bounds, &step.values)?;
        state.limited.clear();
        if !corrections.is_empty() {
            let mut change = vec![0.0; step.values.len()];
            bounds::correct(fields, &corrections, &mut change);
            let norms = placement.geometry.norms(&model);
            state
                .limited
                .extend((0..norms.unknowns.len()).map(|unknown| norms.norm(unknown, &change)));
            step.shift(|values| bounds::correct(fields, &corrections, values));
            if let Some(Reached { flow, .. }) = &mut reached {
                bounds::correct(
                    fields,
                    &corrections,
                    &mut Arc::make_mut(&mut flow.snapshot).values,
                );
            }
        }

        if model.has_other_fluids {
            let flow = reached.as_mut().map(|reached| &mut reached.flow);
            restore_interfaces(&self.solver, fields, &mut step, flow, &mut state.restored)?;
        }

        let rates = fields.range(Field::Rates);
        state.accelerations = rates
            .map(|k| step.alpha * (step.values[k] - step.known[k]))
            .collect();
        if !problem.tracers.is_empty() {
            let free = self.solver.free();
            let frame = free
                .kinematics(state.past.t, &self.placement.coordinates, &[])?
                .frame;
            let before = (&self.placement.space().domain.scene, &frame);
            state.tracers.advance(
                &model,
                before,
                placement.space(),
                &survey.kinematics,
                &step.values,
            );
        }
        let advance = step.finish();
        state.past.advance(advance, mean_pressure);
        state.sizes = sizes;
        state.parts_taken += 1;
        state.controller.step = length;
        let memory = if model.has_other_fluids {
            FORGETTING
        } else {
            1.0
        };
        state.controller.longest = (memory * state.controller.longest).max(length);
        self.placement = placement;
        self.follow_for_long_steps(&survey);
        self.review_long_steps(&survey);
        self.keep_up(&survey);
        Ok(Attempt::Taken(reached))
    }

    /// For `Controller::judge`.
    fn brief_step(&self, share_of_run: f64) -> f64 {
        let problem = self.problem();
        let of_data = problem.step_tolerance() * self.signals.briefest();
        let in_general = (share_of_run * problem.end).min(of_data);
        let of_walls = BRIEF_SHARE_OF_TRAVEL * self.state.limits.for_walls(problem);
        if of_walls < self.state.limits.longest(problem) {
            in_general.max(of_walls)
        } else {
            in_general
        }
    }

    fn has_collapsed(&self, step: f64) -> bool {
        let once = self
            .state
            .controller
            .longest
            .max(COLLAPSE * self.problem().end / 100.0);
        step < COLLAPSE * once.min(self.signals.briefest())
    }

    fn warn_if_split(&mut self, length: f64) {
        let safe = self.state.limits.safe(self.problem());
        if safe.step < length * (1.0 - 1e-9) {
            let when = rounded(self.state.past.t, 4);
            self.state.diagnosis.warn("split", || {
                let step = rounded(safe.step, 2);
                format!("from t = {when}, steps were split because {}; a step of {step} would have done then", safe.reason)
            });
        }
    }

    /// A law's own fault speaks for itself.
    fn diverged(&self, cause: Error) -> Error {
        match cause.kind() {
            ErrorKind::Run => {
                diagnosis::diverged(&self.flow, self.state.past.t, &cause.to_string())
            }
            _ => cause,
        }
    }
}

/// Gives each part of another fluid its volume again. `restored` is `State::restored`.
fn restore_interfaces(
    solver: &StageSolver,
    fields: &Fields,
    step: &mut schemes::Step,
    flow: Option<&mut Flow>,
    restored: &mut Vec<f64>,
) -> Result<()> {
    let model = solver.model();
    let coordinates = &step.values[fields.range(Field::Coordinates)];
    let kinematics = &solver.free().kinematics(step.t, coordinates, &[])?;
    let interfaces = Interfaces {
        model,
        fields,
        kinematics,
    };
    let (change, gains) = interfaces.restoration(&step.values)?;
    let restore = |values: &mut [f64]| {
        for k in fields.range(Field::Outline) {
            values[k] += change[k];
        }
    };
    step.shift(restore);
    if let Some(flow) = flow {
        restore(&mut Arc::make_mut(&mut flow.snapshot).values);
    }
    restored.resize(model.problem.bodies.len(), 0.0);
    let parts = &interfaces.domain().phases.parts;
    for (part, gain) in parts.iter().zip(gains) {
        let volume: f64 = interfaces
            .parts_of(part.body)
            .map(|own| parts[own].volume)
            .sum();
        restored[part.body] += gain / volume;
    }
    Ok(())
}

/// Of the state that a step has reached, if that is finite and the step was safe for it. `allowed` is
/// that of `LongSteps`.
fn stable_survey(
    stages: &Stages,
    placement: &Placement,
    step: &schemes::Step,
    allowed: f64,
) -> std::result::Result<Survey, Failure> {
    let model = stages.solver.model();
    if !step.values.iter().sum::<f64>().is_finite() {
        return Err(Failure::TooLong(Error::run("the solution is not finite")));
    }
    let survey = Survey::new(model, stages.solver.free(), placement, step.t, &step.values)?;
    let limits = survey.allowing(&model.problem, allowed);
    let safe = limits.safe(&model.problem);
    if step.length > MARGIN_AT_END * safe.step {
        return Err(Failure::TooLong(Error::run(safe.reason)));
    }
    let interfaces = Interfaces {
        model,
        fields: placement.fields(),
        kinematics: &survey.kinematics,
    };
    if interfaces.departure(&step.values) > GREATEST_DEPARTURE {
        return Err(Failure::TooLong(Error::run(
            "an interface bends faster than can be foreseen",
        )));
    }
    Ok(survey)
}
