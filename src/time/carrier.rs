//! Steps that are longer than explicit convection allows.
//!
//! In the cells that would set the step, convection by a frozen velocity c goes into the matrix, and is taken out of the
//! explicit part again (see `fem::FrozenConvection`). The scheme keeps its order whatever c is, its factors serve while c
//! stays, and only the flow's departure from c has a limit of stability there. So c is frozen anew when that departure would
//! shorten the step, and only if the steps that this gains pay for the factors.

use super::controller::ROOM;
use super::limits::{Limits, Rates, Survey, rates_in_pieces};
use super::simulation::Simulation;
use crate::error::Result;
use crate::fem::{Field, FrozenConvection, Space, Stage};
use crate::geometry::{GridFrame, Owner};
use crate::linear::combination;
use crate::plane::sub;
use crate::problem::{Convection, Model, Problem, Rule, Scheme, Step};
use std::sync::Arc;

/// New factors take about as long as this many steps. The time of a run is least if a velocity lasts for as many.
const COST_OF_FACTORS: u64 = 8;
/// So a step costs twice as much, and more for factors that are neither shared nor symmetric. It must be this many times the
/// explicit one to begin, and to go on.
const WORTH_BEGINNING: f64 = 4.0;
const WORTH_GOING_ON: f64 = 3.0;
/// It is never more than this many times that. Then the fluid crosses some sixteen cells, and the velocity's gradient,
/// which stays explicit, would set it.
const MOST_GAIN: f64 = 32.0;
/// A departure that adds to a wave's implicit speed lets it grow slowly, so it may use only this share of its limit.
const SHARE_OF_LIMIT: f64 = 0.7;
/// A cell is implicit if its own limit is within this many steps, so that the flow may quicken there.
const MARGIN: f64 = 1.5;
/// A longer step is worth new factors from this many times the present one.
const WORTHWHILE: f64 = 1.4;

/// A frozen velocity.
#[derive(Clone)]
pub struct Carrier {
    /// At the nodes, relative to the grid.
    pub velocity: Vec<f64>,
    /// For each piece, whether it acts there.
    pub is_implicit: Vec<bool>,
    /// The longest step that it is meant for.
    pub step: f64,
}

impl Carrier {
    /// The limits of a state whose `survey` is of explicit convection.
    pub fn limits(&self, model: &Model, space: &Space, survey: &Survey, values: &[f64]) -> Limits {
        let departure = combination([
            (1.0, &values[..self.velocity.len()]),
            (-1.0, &self.velocity[..]),
        ]);
        let within = rates_in_pieces(model, space, &survey.kinematics.frame, &departure);
        let mut instability = self.step.recip();
        let mut crossing = (MOST_GAIN * survey.explicit.fluid).recip();
        for ((whole, within), &is_implicit) in
            survey.rates.iter().zip(within).zip(&self.is_implicit)
        {
            if is_implicit {
                instability = instability.max(within.instability / SHARE_OF_LIMIT);
            } else {
                instability = instability.max(whole.instability);
                crossing = crossing.max(whole.crossing);
            }
        }
        Limits {
            stable: instability.recip(),
            fluid: crossing.recip(),
            ..survey.explicit
        }
    }
}

/// Whether a run may take such steps. Walls that cross the grid set shorter ones, and tracers follow the fluid explicitly.
pub fn may_freeze(model: &Model) -> bool {
    let problem = &model.problem;
    problem.step == Step::Adaptive(None)
        && problem.scheme == Scheme::Esdirk3
        && problem.method.convection == Convection::Explicit
        && problem.tracers.is_empty()
        && !model.has_swirl
        && !model.walls_move()
}

/// A wake that is only beginning to swing has no error to speak of against the flow, and long steps would damp it. A body of
/// thickness D sheds at about ω = 1.2 U/D, and the scheme takes (ω Δt)³/40 from a wave in each radian; this step keeps that
/// within the tolerance. None if there is no body, or one is thinner than a cell; `step_error::step_for_change` then stands in.
pub fn step_for_wakes(problem: &Problem, space: &Space, survey: &Survey) -> Option<f64> {
    let speed = survey.greatest_speed();
    let boxes = space.domain.body_boxes().into_iter().flatten();
    let thickness = boxes
        .map(|own| own.size()[0].min(own.size()[1]))
        .reduce(f64::min)?;
    let step = (40.0 * problem.step_tolerance()).cbrt() * thickness / (1.2 * speed);
    (step > 0.25 * survey.explicit.fluid).then_some(step)
}

impl Simulation {
    /// Freezes the velocity, anew or not at all, if it is time to ask; or at once if the grid `is_new`.
    pub(super) fn review_carrier(&mut self, survey: &Survey, is_new: bool) -> Result<()> {
        let state = &self.state;
        if !may_freeze(self.solver.model()) || !state.past.is_full() {
            return Ok(());
        }
        let step = state.controller.step;
        let allowed = state.limits.longest(self.problem());
        let is_stale = state.carrier.is_some() && allowed < step;
        if !(is_new || is_stale || state.parts_taken.is_multiple_of(COST_OF_FACTORS)) {
            return Ok(());
        }
        let explicit = survey.explicit.longest(self.problem());
        let unbound = Limits {
            stable: MOST_GAIN * explicit,
            fluid: f64::INFINITY,
            ..survey.explicit
        };
        let most = unbound.longest(self.problem()).min(
            step_for_wakes(self.problem(), self.placement.space(), survey).unwrap_or(f64::INFINITY),
        );
        let wanted = self.step_for_data(
            state.past.t,
            most.min(state.controller.accurate.unwrap_or(most)),
        );
        let is_going = state.carrier.is_some() || step > explicit;
        let mut least = explicit
            * if is_going {
                WORTH_GOING_ON
            } else {
                WORTH_BEGINNING
            };
        let may_stay = state.carrier.is_some() && !is_stale && wanted > explicit;
        if may_stay {
            least = WORTHWHILE * allowed;
        }
        let carrier = if wanted >= least {
            self.planned_carrier(survey, [least, wanted])?
        } else {
            None
        };
        if carrier.is_none() && may_stay {
            return Ok(());
        }
        let values = state.past.current();
        let limits =
            |own: &Carrier| own.limits(self.solver.model(), self.placement.space(), survey, values);
        self.state.limits = carrier.as_ref().map_or(survey.explicit, limits);
        self.set_carrier(carrier.map(Arc::new))
    }

    pub(super) fn set_carrier(&mut self, carrier: Option<Arc<Carrier>>) -> Result<()> {
        let present = self.present();
        let blocks = |own: &Arc<Carrier>| {
            let blocks = |stage: &Stage| {
                Ok(Arc::new(FrozenConvection::new(
                    stage,
                    &own.velocity,
                    &own.is_implicit,
                )))
            };
            self.solver.context.read(&present, present.known, blocks)
        };
        self.frozen = carrier.as_ref().map(blocks).transpose()?;
        self.state.carrier = carrier;
        Ok(())
    }

    /// That of a state of the history, by its age in steps.
    fn relative_velocity(&self, age: usize) -> Result<Vec<f64>> {
        let past = &self.state.past;
        let fields = self.placement.fields();
        let values = &past.history[age].values;
        let t = past.t
            - past.history[..age]
                .iter()
                .map(|level| level.step)
                .sum::<f64>();
        let [coordinates, rates] =
            [Field::Coordinates, Field::Rates].map(|field| &values[fields.range(field)]);
        let frame = self.solver.free().kinematics(t, coordinates, rates)?.frame;
        let relative =
            |(node, &own): (usize, _)| sub(own, frame.velocity.at(fields.fluid().position(node)));
        Ok(fields
            .vectors(Field::Velocity, values)
            .iter()
            .enumerate()
            .flat_map(relative)
            .collect())
    }

    /// For the longest step in a range over which one would last, if there is any. It is the velocity that is expected in
    /// the middle of that time.
    fn planned_carrier(
        &self,
        survey: &Survey,
        [least, mut step]: [f64; 2],
    ) -> Result<Option<Carrier>> {
        const SHORTENING: f64 = 0.85;
        let model = self.solver.model();
        let space = self.placement.space();
        let now = self.relative_velocity(0)?;
        let per_step = self.state.past.history[0].step.recip();
        let slope = combination([
            (per_step, &now[..]),
            (-per_step, &self.relative_velocity(1)?[..]),
        ]);
        while step >= least {
            let change = combination([(0.5 * COST_OF_FACTORS as f64 * ROOM * step, &slope[..])]);
            let is_implicit = implicit_pieces(model, space, &survey.rates, MARGIN * step);
            let departures = rates_in_pieces(model, space, &GridFrame::AT_REST, &change);
            let own = departures.iter().zip(&is_implicit).filter(|own| *own.1);
            let greatest = own.fold(0.0, |most, own| own.0.instability.max(most));
            if greatest * step <= SHARE_OF_LIMIT {
                let velocity = combination([(1.0, &now[..]), (1.0, &change[..])]);
                return Ok(Some(Carrier {
                    velocity,
                    is_implicit,
                    step,
                }));
            }
            step *= (SHARE_OF_LIMIT / (greatest * step)).cbrt().min(SHORTENING);
        }
        Ok(None)
    }
}

/// Those whose own limit is under a `time`, and the cut ones beside them. The drag of a far field's open sides stays explicit, so
/// the cells there do too.
fn implicit_pieces(model: &Model, space: &Space, rates: &[Rates], time: f64) -> Vec<bool> {
    let grid = space.grid();
    let domain = &space.domain;
    let most_crossed = 4.0 / grid.degree as f64;
    let mut all: Vec<bool> = rates
        .iter()
        .map(|own| own.instability * time > 1.0 || own.crossing * time > most_crossed)
        .collect();
    for cut in &domain.cuts {
        all[cut.id] |= grid
            .touching(cut.cell)
            .any(|cell| domain.cut(cell).is_none() && all[cell]);
    }
    for (side, _) in model.problem.far_sides() {
        for piece in domain.pieces_on(side) {
            all[piece] &= !matches!(
                model.rule(Owner::Side(side), domain.cell_of(piece)),
                Rule::FarField(_)
            );
        }
    }
    all
}
