//! Steps that are longer than explicit convection, or a wall that crosses the grid, would allow: whether to take them, and how
//! long they may be. `smoothing` keeps them stable, and `crossing::ease` lets the walls go further.

use super::controller::WORTHWHILE;
use super::limits::{STABILITY_MARGIN, Survey};
use super::simulation::Simulation;
use super::smoothing::{Change, Envelopes};
use super::step_error::SHARE_OF_UNRESOLVED;
use crate::fem::{Smoothing, Space};
use crate::linear::combination;
use crate::plane::{Rect, dot, left, sub, unit};
use crate::problem::{Convection, Model, Problem, Scheme, Step};
use std::sync::Arc;

/// Smoothed cells share no factors, so a long step costs more. It must be this many times the plain one to begin, and to go on.
const WORTH_BEGINNING: f64 = 1.5;
const WORTH_GOING_ON: f64 = 1.2;
/// A longer step needs new factors, which cost about five steps. So it must have been accurate for a while: for the fewest steps
/// as long as it keeps growing, and for up to the most in a flow that swings.
const FEWEST_ON_TRIAL: u64 = 2;
const MOST_ON_TRIAL: u64 = 32;
/// The steps from one measurement of the lag to the next.
const BETWEEN_LAGS: u64 = 8;
/// A step is never more than this many times the plain one. Then the fluid crosses some sixteen cells, and the velocity's
/// gradient would set it.
const MOST_GAIN: f64 = 32.0;
/// The same where there are states. A pulse in a law that reads one cannot be foreseen, as one in time can.
const MOST_GAIN_WITH_STATES: f64 = 4.0;

#[derive(Clone, Default)]
pub struct LongSteps {
    /// Empty unless such steps `are_possible`.
    pub envelopes: Envelopes,
    /// The longest that is accurate; zero if that is not worth taking.
    pub allowed: f64,
    pub trial: Trial,
    /// The longest that is stable with no smoothing.
    pub explicit: f64,
    /// The longest that the walls allow with no help from viscosity.
    pub for_walls: f64,
    /// The step that the `smoothing` is for.
    pub step: f64,
    pub smoothing: Option<Arc<Smoothing>>,
}

/// A stretch of steps, over which the longest accurate one is found.
#[derive(Clone, Copy, Default)]
pub struct Trial {
    /// The longest in it so far.
    pub longest: f64,
    pub length: u64,
    /// The `parts_taken` at which it ends.
    pub end: u64,
}

impl LongSteps {
    /// How many times the plain one a step is, or 1.
    pub fn gain(&self, step: f64) -> f64 {
        if self.allowed > 0.0 {
            (step / self.explicit.min(self.for_walls)).max(1.0)
        } else {
            1.0
        }
    }
}

/// Whether a run may take such steps. Tracers and swirl have explicit parts of their own, and an interface crosses the cells
/// as fast as the fluid does.
pub fn are_possible(model: &Model) -> bool {
    let problem = &model.problem;
    problem.step == Step::Adaptive(None)
        && problem.scheme == Scheme::Esdirk3
        && problem.method.convection == Convection::Explicit
        && problem.tracers.is_empty()
        && !model.has_swirl
        && !model.has_other_fluids
}

fn most_gain(problem: &Problem) -> f64 {
    if problem.states.is_empty() {
        MOST_GAIN
    } else {
        MOST_GAIN_WITH_STATES
    }
}

/// A wake that is only beginning to swing has no error to speak of against the flow, and long steps would damp it. A body of
/// thickness D sheds at about ω = 1.2 U/D, and the scheme takes (ω Δt)³/40 from a wave in each radian; this step keeps that
/// within the tolerance. None if there is no body, or one is thinner than a cell.
pub fn step_for_wakes(problem: &Problem, space: &Space, survey: &Survey) -> Option<f64> {
    let grid = space.grid();
    let of_body = |outline: Rect| {
        let [width, height] = outline.size();
        let near = outline.grown(outline.longer_side());
        let cells = survey.in_cells.iter().enumerate();
        let speeds = cells.filter(|&(cell, _)| grid.rect(cell).overlaps(&near));
        let speed = speeds.fold(0.0, |most, (_, speed)| speed.max(most));
        width.min(height) / (1.2 * speed)
    };
    let radian = space
        .domain
        .body_boxes()
        .into_iter()
        .flatten()
        .map(of_body)
        .reduce(f64::min)?;
    let step = (40.0 * problem.velocity_tolerance()).cbrt() * radian;
    (step > 0.25 * survey.limits.fluid).then_some(step)
}

/// Whether `step_for_wakes` knows what every body may shed. The box round one that is not convex says nothing of its parts.
/// If not, `Scale::step_for_change` stands in.
pub fn are_wakes_known(problem: &Problem, space: &Space, survey: &Survey) -> bool {
    /// Of a body's thickness.
    const DENT: f64 = 0.05;
    const MOST_TANGENTS: usize = 32;
    let is_convex = |(body, outline): (usize, Option<Rect>)| {
        let Some([width, height]) = outline.map(|own| own.size()) else {
            return true;
        };
        let walls: Vec<_> = space.domain.segments_of(body).map(|own| own.1).collect();
        let mut some = walls
            .iter()
            .step_by(walls.len().div_ceil(MOST_TANGENTS).max(1));
        some.all(|wall| {
            let (at, tangent) = wall.at(0.5);
            let into_fluid = unit(left(tangent));
            let mut heights = walls
                .iter()
                .map(|other| dot(sub(other.points[1], at), into_fluid));
            heights.all(|own| own < DENT * width.min(height))
        })
    };
    let mut bodies = space.domain.body_boxes().into_iter().enumerate();
    step_for_wakes(problem, space, survey).is_some() && bodies.all(is_convex)
}

/// A guess at the step round some bodies, from a guess at their flow; zero if there is none. A steady wake comes near
/// `step_for_wakes`, and one that sheds has a third of that.
pub fn foreseen(model: &Model, space: &Space, survey: &Survey) -> f64 {
    let problem = &model.problem;
    let Some(for_wakes) = step_for_wakes(problem, space, survey).filter(|_| are_possible(model))
    else {
        return 0.0;
    };
    let mut gain = most_gain(problem);
    if problem.tolerance.is_none() && problem.adapt.is_none() {
        gain = gain.min(f64::from(model.grid.finest_level()).exp2());
    }
    let step = (0.5 * for_wakes).min(gain * survey.limits.longest(problem));
    survey.allowing(problem, step).longest(problem)
}

impl Simulation {
    /// Has the smoothing that a step of this length needs.
    pub(super) fn smooth_for(&mut self, length: f64) {
        let model = self.solver.model();
        let own = &mut self.state.long_steps;
        if own.allowed == 0.0 || length <= own.explicit {
            own.smoothing = None;
        } else if own.smoothing.is_none() || own.step != length {
            let cells = 0..model.grid.cells.len();
            let tensors = cells.map(|cell| own.envelopes.tensor(model, cell, length));
            own.smoothing = Some(Arc::new(Smoothing::new(tensors.collect())));
            own.step = length;
        }
    }

    /// Takes in the present state, of which this is the `survey`.
    pub(super) fn follow_for_long_steps(&mut self, survey: &Survey) {
        let model = self.solver.model();
        if !are_possible(model) {
            return;
        }
        let own = &mut self.state.long_steps;
        own.explicit = STABILITY_MARGIN * survey.limits.stable;
        own.for_walls = survey.limits.for_walls(&model.problem);
        own.envelopes.take_in(&survey.moments);
        if let Some(old) = &own.smoothing
            && let Some(tensors) =
                own.envelopes
                    .mended(model, &old.tensors, &survey.moments, own.step)
        {
            own.smoothing = Some(Arc::new(Smoothing::new(tensors)));
        }
    }

    /// After a step, of whose result this is the `survey`.
    pub(super) fn review_long_steps(&mut self, survey: &Survey) {
        let model = self.solver.model();
        let state = &self.state;
        if !are_possible(model) || !state.past.is_full() {
            return;
        }
        let LongSteps {
            mut allowed,
            mut trial,
            ..
        } = state.long_steps;
        let worth = if allowed > 0.0 {
            WORTH_GOING_ON
        } else {
            WORTH_BEGINNING
        };
        let least = worth * survey.limits.longest(&model.problem);
        let has_ended = state.parts_taken >= trial.end;
        trial.longest = trial
            .longest
            .min(state.controller.accurate.unwrap_or(f64::INFINITY));
        if trial.longest >= least && (has_ended || state.parts_taken.is_multiple_of(BETWEEN_LAGS)) {
            trial.longest = self.longest_accurate(survey, [least, trial.longest]);
        }
        allowed = if has_ended {
            trial.longest
        } else {
            allowed.min(trial.longest)
        };
        if allowed < least {
            allowed = 0.0;
        }
        if has_ended {
            let is_growing = trial.longest > WORTHWHILE * state.controller.step;
            // Walls that cross the grid have new factors anyway.
            let most = match (model.walls_move(), allowed > 0.0) {
                (true, true) => FEWEST_ON_TRIAL,
                (true, false) => 2 * FEWEST_ON_TRIAL,
                (false, false) => BETWEEN_LAGS,
                (false, true) => MOST_ON_TRIAL,
            };
            let length = if is_growing {
                trial.length / 2
            } else {
                2 * trial.length
            };
            let length = length.clamp(FEWEST_ON_TRIAL, most);
            trial = Trial {
                longest: f64::INFINITY,
                length,
                end: state.parts_taken + length,
            };
        }
        // The grid was made to last for so many shorter steps.
        if allowed > WORTHWHILE * state.long_steps.allowed.max(state.controller.step) {
            self.look_at_grid_soon();
        }
        self.state.long_steps.allowed = allowed;
        self.state.long_steps.trial = trial;
    }

    /// Within a range; zero if there is none.
    fn longest_accurate(&self, survey: &Survey, [least, most]: [f64; 2]) -> f64 {
        let model = self.solver.model();
        let problem = &model.problem;
        let state = &self.state;
        let space = self.placement.space();
        let most = most.min(most_gain(problem) * survey.limits.longest(problem));
        let most = step_for_wakes(problem, space, survey).map_or(most, |own| own.min(most));
        let of_walls = survey.allowing(problem, most).longest(problem);
        if self.step_for_data(state.past.t, of_walls) < least {
            return 0.0;
        }

        let tolerated = problem.velocity_tolerance() * state.sizes[0].variation;
        let accurate = state.controller.accurate.unwrap_or(most);
        let share = self.share_of_tolerance(accurate, tolerated);
        let error = share * tolerated;
        let most = most.min(accurate * share.cbrt());
        if most < least {
            return 0.0;
        }

        let [now, before] = [0, 1].map(|age| &state.past.history[age]);
        let change = combination([(1.0, &now.values[..]), (-1.0, &before.values[..])]);
        let changes = Change::all(space, &change);
        let lag =
            |step: f64| state.long_steps.envelopes.lag(model, &changes, step) * step / now.step;
        if lag(most) <= error {
            most
        } else if lag(least) <= error {
            crate::roots::bisect([least.ln(), most.ln()], 6, |power| {
                lag(power.exp()) <= error
            })[0]
                .exp()
        } else {
            0.0
        }
    }

    /// With no tolerance given, for the step or the grid, more cells must still give a better result. So a long step errs by no
    /// more than the cells do, or than a plain step would if all were as large as the largest. `accurate` is the step whose error
    /// is the `tolerated` one.
    fn share_of_tolerance(&self, accurate: f64, tolerated: f64) -> f64 {
        let model = self.solver.model();
        if model.problem.tolerance.is_some() || model.problem.adapt.is_some() {
            return 1.0;
        }
        let norms = self.placement.geometry.norms(model);
        let of_cells = SHARE_OF_UNRESOLVED * norms.highest_degree(0, self.state.past.current());
        let plain = self.state.long_steps.envelopes.step_in_largest_cells(model);
        (of_cells / tolerated)
            .max((plain / accurate).powi(3))
            .min(1.0)
    }
}
