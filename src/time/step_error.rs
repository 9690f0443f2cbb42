//! The error of a step, as a share of what is allowed. Every unknown is weighed against its own
//! size.

use super::schemes::{Dynamics, Request, Step};
use super::stages::Stages;
use crate::fem::{Field, Norms};
use crate::linear::{combination, rough};
use crate::plane::Vec2;
use crate::system::Failure;
use std::borrow::Cow;

/// An unknown that keeps its sign and dies away is followed in proportion down to this share of its
/// size.
const FADED: f64 = 1e-2;
/// When a wall cuts the cells anew, or the stabilisation takes up new weights, the solution moves
/// by a part of the grid's own error. No shorter step lessens the sum of that, so where and when it
/// happens an error counts for up to this many times less.
const GRID_ERROR: f64 = 30.0;
/// What depends on where the walls are, such as the torque of a weight, is taken at their predicted
/// places. That damps a swing about three times as much as the estimate says. Nothing depends on the place of a body that the
/// grid only moves along with.
const EXPLICIT_SHARE: f64 = 1.0 / 3.0;
/// Where no tolerance is given, a step may err by this share of a scalar's part of the highest
/// degree. It matters only at a front that the grid does not resolve, whose wiggles are not worth
/// following.
pub const SHARE_OF_UNRESOLVED: f64 = 0.05;
/// Fluid that a wall moves by less than this share of its own speed has only the noise of its cuts.
const UNSTIRRED: f64 = 1e-3;
/// Nor is a flow worth following that has less than this share of the speed of its interfaces'
/// waves: it is what the errors of their shapes leave.
const BECALMED: f64 = 1e-5;
/// An error within this many times the measured round-off is taken for that.
const SCATTER: f64 = 100.0;

/// What is remembered of one unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Size {
    /// The least and the greatest of its means so far.
    pub least_mean: f64,
    pub greatest_mean: f64,
    /// The most by which it has varied so far, in space or in time.
    pub variation: f64,
    /// Its greatest norm so far.
    pub magnitude: f64,
    /// By how much round-off alone changes a stage's solution, if that has been measured.
    pub round_off: f64,
}

/// The sizes of a state with no past.
pub fn initial_sizes(norms: &Norms, values: &[f64], travel: Vec2) -> Vec<Size> {
    let mean = |unknown: usize| norms.mean(unknown, values)[0];
    let first = |unknown: usize| Size {
        least_mean: mean(unknown),
        greatest_mean: mean(unknown),
        ..Size::default()
    };
    let mut sizes: Vec<Size> = (0..norms.unknowns.len()).map(first).collect();
    take_in(&mut sizes, norms, values, travel);
    sizes
}

/// The velocity is taken as an observer sees it who has the grid's `travel`, so that a steady drift
/// changes nothing. Any other unknown is taken from its mean, so that its zero does not matter.
pub fn take_in(sizes: &mut [Size], norms: &Norms, values: &[f64], travel: Vec2) {
    for (unknown, size) in sizes.iter_mut().enumerate() {
        let variation = if norms.unknowns[unknown].field == Field::Velocity {
            norms.distance(unknown, values, travel)
        } else if norms.unknowns[unknown].field == Field::Swirl {
            norms.norm(unknown, values)
        } else {
            let mean = norms.mean(unknown, values);
            size.least_mean = size.least_mean.min(mean[0]);
            size.greatest_mean = size.greatest_mean.max(mean[0]);
            norms
                .distance(unknown, values, mean)
                .max(0.5 * (size.greatest_mean - size.least_mean))
        };
        size.variation = size.variation.max(variation);
        size.magnitude = size.magnitude.max(norms.norm(unknown, values));
    }
}

/// The unknown whose error is the greatest share of what it is allowed.
pub struct Worst {
    pub unknown: usize,
    pub share: f64,
}

/// What the errors of one step are weighed against.
pub struct Scale<'a> {
    /// With the step's result taken in.
    pub sizes: &'a mut [Size],
    /// `State::limited`. That is the grid's own error, and the next step's estimate sees its echo.
    pub limited: &'a [f64],
    pub tolerance: f64,
    /// The factor on that for the velocity.
    pub velocity_leeway: f64,
    /// The most that any wall has crossed the grid by in this step.
    pub wall_travel: f64,
    /// From 1 at t = 0 to 0 after the longest step that the speeds allow. Until then a start leaves
    /// a layer at the walls that is thinner than their cells.
    pub youth: f64,
    /// For each free coordinate, a time in which the stream would move it by as much as matters.
    pub drift_times: Vec<f64>,
    /// The step's.
    pub length: f64,
    /// The longest step that the speeds allow.
    pub longest: f64,
    /// `Interfaces::wave_speed`.
    pub wave_speed: f64,
    /// `Survey::fastest_wall`.
    pub fastest_wall: f64,
    /// The step, over the longest that the walls allow.
    pub sweep: f64,
    /// `Speeds::has_jumped`.
    pub weights_jumped: bool,
    /// `Model::flexing_round_off` over the step: the speed at which round-off shakes an elastic wall. A
    /// shorter step only has more of it.
    pub jitter: f64,
}

impl Scale<'_> {
    /// `estimate` is `Step::error`. It takes further solves only where the step would be rejected
    /// or held back.
    pub fn weigh(
        &mut self,
        stages: &mut Stages,
        step: &Step,
        estimate: &[f64],
    ) -> Result<Worst, Failure> {
        let geometry = stages.placement.geometry.clone();
        let norms = geometry.norms(stages.solver.model());
        let count = norms.unknowns.len();
        let references: Vec<f64> = (0..count)
            .map(|unknown| self.reference(stages, norms, unknown, &step.values))
            .collect();
        let Self { youth, sweep, .. } = *self;
        let size_of = |unknown: usize, vector: &[f64]| {
            let youth = if matches!(
                norms.unknowns[unknown].field,
                Field::Velocity | Field::Swirl
            ) {
                youth
            } else {
                0.0
            };
            let factors =
                [0.0, youth, youth.max(sweep)].map(|share| (1.0 + GRID_ERROR * share).recip());
            norms.discounted(unknown, vector, factors)
        };
        let folded = of_material(stages, step, estimate)?;
        let mut errors: Vec<f64> = (0..count)
            .map(|unknown| size_of(unknown, &folded))
            .collect();

        // A field that is nothing but round-off has errors of its own size.
        let may_be_round_off = |unknown: usize| {
            let noise = SCATTER * self.sizes[unknown].round_off;
            let share = self.share(unknown, &errors, &references);
            (share > 1.0 && errors[unknown] > FADED * references[unknown])
                || (share > 0.1 && errors[unknown] < noise)
        };
        if (0..count).any(may_be_round_off) {
            self.measure_round_off(stages, step, norms)?;
        }
        // The estimate overstates what is stiff, which the next stage will damp. The stage's own
        // solve damps it in the same way (Shampine's filter; Hairer and Wanner, IV.8).
        if self.worst(&errors, &references).share > 1.0
            && let Some(filtered) = response(stages, step, estimate)?
        {
            let filtered = combination([(1.0, &filtered[..]), (-1.0, &step.values[..])]);
            let filtered = of_material(stages, step, &filtered)?;
            for (unknown, error) in errors.iter_mut().enumerate() {
                *error = error.min(size_of(unknown, &filtered));
            }
        }
        Ok(self.worst(&errors, &references))
    }

    /// The longest step that follows the velocity's change as well as a whole swing would be followed. So a disturbance that grows
    /// from all but nothing is not damped.
    ///
    /// A swing of the frequency ω has the error C (ω Δt)³ and the change ω Δt, so the tolerance ε allows their ratio to be (C ε²)^⅓.
    pub fn step_for_change(&self, norms: &Norms, step: &Step, estimate: &[f64]) -> f64 {
        let tolerance = self.velocity_leeway * self.tolerance;
        let change = combination([(1.0, &step.values[..]), (-1.0, step.last_request().start)]);
        let ratio = (super::tableau::EMBEDDED_ERROR.abs() * tolerance * tolerance).cbrt();
        let noise = SCATTER * SCATTER * f64::EPSILON * norms.norm(0, &step.values);
        let allowed = ratio * norms.norm(0, &change) + noise;
        let at_crossing_walls = (1.0 + GRID_ERROR * self.sweep).recip();
        let error = norms.discounted(0, estimate, [1.0, 1.0, at_crossing_walls]);
        step.length * (allowed / (error + f64::MIN_POSITIVE)).sqrt()
    }

    /// The size that an unknown's error is relative to.
    fn reference(&self, stages: &Stages, norms: &Norms, unknown: usize, values: &[f64]) -> f64 {
        let size = &self.sizes[unknown];
        let leeway = if self.weights_jumped { GRID_ERROR } else { 1.0 };
        let lever = || {
            stages
                .solver
                .free()
                .lever(norms.unknowns[unknown].component)
        };
        let least_speed = (BECALMED * self.wave_speed).max(self.jitter / self.tolerance);
        let components = 1 + usize::from(stages.solver.model().has_swirl);
        let speed = self.sizes[..components]
            .iter()
            .fold(least_speed, |most, own| own.variation.max(most));
        match norms.unknowns[unknown].field {
            Field::Velocity | Field::Swirl => {
                leeway.max(self.velocity_leeway) * speed.max(UNSTIRRED * self.fastest_wall)
            }
            // An interface is wholly in the cells that it crosses.
            Field::Outline => leeway * (1.0 + GRID_ERROR * self.sweep) * speed * self.longest,
            // A body that hardly moves in a stream feels the stream's own error.
            Field::Rates => {
                leeway.max(GRID_ERROR * self.youth)
                    * size.magnitude.max(self.velocity_leeway * speed / lever())
            }
            // An elastic wall's velocity jumps a little as it crosses cells, and has the quickest
            // modes in it. Its displacement has neither, and is what holds a swing to the tolerance.
            Field::Flexing(_) => GRID_ERROR * size.magnitude.max(speed),
            Field::Displacement(_) => {
                let time = self.longest.min(GRID_ERROR * self.length);
                leeway.max(GRID_ERROR * self.youth) * size.magnitude.max(speed * time)
            }
            // The ripple of the cut cells moves one that should stand still, and one that a stream
            // has only begun to move has no size of its own yet.
            Field::Coordinates => {
                let least = self
                    .wall_travel
                    .max(speed * self.drift_times[norms.unknowns[unknown].component]);
                let model = stages.solver.model();
                let is_only_carried = !model.walls_move() && !model.grid_turns();
                let share = if is_only_carried { 1.0 } else { EXPLICIT_SHARE };
                leeway * (share * size.variation).max(least / lever())
            }
            _ => {
                let keeps_sign = size.least_mean.abs().max(size.greatest_mean.abs())
                    > FADED * size.variation
                    && size.least_mean * size.greatest_mean >= -(FADED * size.variation).powi(2);
                let present = norms.norm(unknown, values).max(FADED * size.variation);
                let mut own = if keeps_sign {
                    size.variation.min(present)
                } else {
                    size.variation
                };
                let problem = &stages.solver.model().problem;
                // The error of an interface's place is one in the total, however even the field is.
                if stages.solver.model().has_other_fluids {
                    own = own.max(FADED * norms.norm(unknown, values));
                }
                if problem.tolerance.is_some() || problem.adapt.is_some() {
                    return own;
                }
                own.max(
                    SHARE_OF_UNRESOLVED * norms.highest_degree(unknown, values) / self.tolerance,
                )
            }
        }
    }

    fn share(&self, unknown: usize, errors: &[f64], references: &[f64]) -> f64 {
        let size = &self.sizes[unknown];
        let noise = SCATTER * (size.round_off + SCATTER * f64::EPSILON * size.magnitude);
        if errors[unknown] == 0.0 {
            0.0
        } else {
            errors[unknown]
                / (self.tolerance * references[unknown]
                    + noise
                    + self.limited.get(unknown).unwrap_or(&0.0))
        }
    }

    fn worst(&self, errors: &[f64], references: &[f64]) -> Worst {
        let mut worst = Worst {
            unknown: 0,
            share: 0.0,
        };
        for unknown in 0..errors.len() {
            let share = self.share(unknown, errors, references);
            if share > worst.share {
                worst = Worst { unknown, share };
            }
        }
        worst
    }

    /// Solves the last stage twice more, with the last bits of its known part changed each way.
    /// That finds the round-off of a field whatever passes it on: the pressure that holds fluid at
    /// rest, or the force that a state reads.
    fn measure_round_off(
        &mut self,
        stages: &mut Stages,
        step: &Step,
        norms: &Norms,
    ) -> Result<(), Failure> {
        let mut change = vec![0.0; step.known.len()];
        for (unknown, size) in self.sizes.iter().enumerate() {
            for k in norms.range(unknown) {
                change[k] = 4.0 * f64::EPSILON * size.magnitude * rough(k);
            }
        }
        let opposite = combination([(-1.0, &change[..])]);
        if let (Some(first), Some(second)) = (
            response(stages, step, &change)?,
            response(stages, step, &opposite)?,
        ) {
            let difference = combination([(1.0, &first[..]), (-1.0, &second[..])]);
            for (unknown, size) in self.sizes.iter_mut().enumerate() {
                size.round_off = size.round_off.max(norms.norm(unknown, &difference));
            }
        }
        Ok(())
    }
}

/// An error in which each elastic body's nodes have the whole of their material's velocity.
fn of_material<'a>(
    stages: &Stages,
    step: &Step,
    error: &'a [f64],
) -> crate::Result<Cow<'a, [f64]>> {
    let mut folded = Cow::from(error);
    if stages.solver.model().has_structures {
        let implicit = stages.implicit(&step.last_request());
        stages
            .solver
            .context
            .read(&implicit, &step.values, |stage| {
                crate::terms::fold_frames(stage, folded.to_mut());
                Ok(())
            })?;
    }
    Ok(folded)
}

/// The last stage's solution with a change in its known part; none if that is too much for its
/// laws.
fn response(stages: &mut Stages, step: &Step, change: &[f64]) -> Result<Option<Vec<f64>>, Failure> {
    let known = &combination([(1.0, &step.known[..]), (1.0, change)]);
    match stages.solve(&Request {
        known,
        ..step.last_request()
    }) {
        Ok(values) => Ok(Some(values)),
        Err(Failure::TooLong(_)) => Ok(None),
        Err(fatal) => Err(fatal),
    }
}
