//! One step of each scheme, every stage on the geometry of its own time.

use super::control::wall_travel;
use super::recovery::pressure_at_end;
use super::stages::{Implicit, Placement, Purpose, Stages, Stresses};
use super::state::{State, TimeLevel, combination};
use super::tableau::{ESDIRK3, IMEX2, IMEX3, Tableau, backward_difference, extrapolation};
use crate::clock::Phase;
use crate::error::Result;
use crate::fem::Transfer;
use crate::measure::Snapshot;
use crate::problem::{Scheme, Step};
use std::borrow::Cow;
use std::sync::Arc;

/// Backward differences give way to the four-stage scheme, which needs no past, where the step grows faster than this.
const GREATEST_GROWTH: f64 = 2.01;

/// What a step has reached. All its vectors are on its placement.
pub struct Outcome {
    pub placement: Placement,
    pub reached: TimeLevel,
    /// The values of the history, if the walls have moved.
    pub history: Option<Vec<Vec<f64>>>,
    /// As in `State`.
    pub start: Option<Vec<f64>>,
    pub slope: Vec<f64>,
    pub stage_pressure: Vec<f64>,
    pub accelerations: Vec<f64>,
    /// For an adaptive step: about Δt³ times the state's third derivative, or empty at the start of a run.
    pub error: Vec<f64>,
    /// If it was asked for.
    pub snapshot: Option<Arc<Snapshot>>,
}

/// A step being taken. Whenever the walls move, every vector that it still needs is carried to their new place.
pub struct Attempt<'a> {
    stages: &'a mut Stages,
    state: &'a State,
    step: f64,
    /// The time at the end of the step.
    t: f64,
    with_snapshot: bool,
    placement: Placement,
    history: Vec<Cow<'a, [f64]>>,
    start: Option<Cow<'a, [f64]>>,
    slopes: Vec<Cow<'a, [f64]>>,
}

impl Scheme {
    /// How many steps the oldest state in use lies back.
    pub(super) fn span(self) -> usize {
        match self {
            Self::Bdf2 => 2,
            Self::Bdf3 => 3,
            _ => 1,
        }
    }
}

impl<'a> Attempt<'a> {
    /// From a state on its `placement`, a step that ends at `t`.
    pub fn new(
        stages: &'a mut Stages,
        state: &'a State,
        placement: &Placement,
        [step, t]: [f64; 2],
        with_snapshot: bool,
    ) -> Self {
        let history = state
            .history
            .iter()
            .map(|level| Cow::from(&level.values[..]))
            .collect();
        let start = state.start.as_deref().map(Cow::from);
        Self {
            stages,
            state,
            step,
            t,
            with_snapshot,
            placement: placement.clone(),
            history,
            start,
            slopes: Vec::new(),
        }
    }

    /// None if a wall went too far for the known states to follow.
    pub fn take(mut self) -> Result<Option<Outcome>> {
        let (scheme, history) = (self.stages.model.problem.scheme, &self.state.history);
        match scheme {
            Scheme::Imex2 => self.imex(&IMEX2),
            Scheme::Bdf2 | Scheme::Bdf3
                if history.len() >= scheme.span()
                    && self.step <= GREATEST_GROWTH * history[0].step =>
            {
                self.bdf(scheme.span())
            }
            Scheme::Esdirk3 if history.len() >= 3 => {
                self.slopes.push(if self.state.slope.is_empty() {
                    self.state.slope_from_history().into()
                } else {
                    self.state.slope[..].into()
                });
                self.imex(&ESDIRK3)
            }
            _ => self.imex(&IMEX3),
        }
    }

    fn past(&self, weights: &[f64]) -> Vec<f64> {
        combination(
            weights
                .iter()
                .zip(&self.history)
                .map(|(&weight, values)| (weight, &values[..])),
        )
    }

    /// The step's first state, advanced by its slopes so far. It is borrowed where none counts.
    fn advanced(&self, weights: &[f64]) -> Cow<'_, [f64]> {
        let start = &self.start.as_ref().unwrap_or_else(|| &self.history[0])[..];
        if weights.iter().all(|&weight| weight == 0.0) {
            return start.into();
        }
        let changes = weights
            .iter()
            .zip(&self.slopes)
            .map(|(weight, slope)| (self.step * weight, &slope[..]));
        combination([(1.0, start)].into_iter().chain(changes)).into()
    }

    /// The same for the free coordinates and their rates alone.
    fn advanced_motion(&self, weights: &[f64]) -> [Vec<f64>; 2] {
        let (start, slots) = (
            self.start.as_ref().unwrap_or_else(|| &self.history[0]),
            self.placement.slots,
        );
        let entry = |k: usize| {
            start[k]
                + self.step
                    * weights
                        .iter()
                        .zip(&self.slopes)
                        .map(|(weight, slope)| weight * slope[k])
                        .sum::<f64>()
        };
        [slots.coordinates(), slots.rates()].map(|range| range.map(entry).collect())
    }

    /// Moves the walls to time t. Free bodies are put where their `rates`, a prediction, would take them from their known
    /// coordinates. False if that is too far.
    fn move_to(&mut self, t: f64, alpha: f64, known: &[f64], rates: &[f64]) -> Result<bool> {
        let coordinates = known
            .iter()
            .zip(rates)
            .map(|(known, rate)| known + rate / alpha)
            .collect();
        let next = self.stages.place(t, coordinates, Some(&self.placement))?;
        let last = std::mem::replace(&mut self.placement, next);
        if Arc::ptr_eq(&last.discretisation, &self.placement.discretisation) {
            return Ok(true);
        }
        let (started, extension) = (
            self.stages.clock.start(),
            self.stages.model.problem.method.extension,
        );
        let Some(mut transfer) =
            Transfer::new(&last.discretisation, self.placement.space(), extension)
        else {
            return Ok(false);
        };
        for vector in self
            .history
            .iter_mut()
            .chain(&mut self.start)
            .chain(&mut self.slopes)
        {
            *vector = last.slots.carry(&mut transfer, vector)?.into();
        }
        self.stages.clock.stop(Phase::Extension, started);
        Ok(true)
    }

    fn bdf(mut self, order: usize) -> Result<Option<Outcome>> {
        let ages = self.state.ages(self.step, order);
        let ((alpha, weights), ahead, slots) = (
            backward_difference(&ages),
            extrapolation(&ages),
            self.placement.slots,
        );
        let part = |weights: &[f64], range: std::ops::Range<usize>| {
            combination(
                weights
                    .iter()
                    .zip(&self.history)
                    .map(|(&weight, values)| (weight, &values[range.clone()])),
            )
        };
        let (coordinates, rates) = (
            part(&weights, slots.coordinates()),
            part(&ahead, slots.rates()),
        );
        if !self.move_to(self.t, alpha, &coordinates, &rates)? {
            return Ok(None);
        }
        let (known, predicted) = (self.past(&weights), self.past(&ahead));
        let (implicit, with_loads) = (
            Implicit::new(&self.placement, self.t, alpha, &known, &predicted),
            self.with_snapshot,
        );
        let Some((values, stresses)) = self
            .stages
            .solve(&implicit, Purpose::Result { with_loads })?
        else {
            return Ok(None);
        };
        self.conclude(alpha, &known, values, stresses, None)
            .map(Some)
    }

    fn imex(mut self, tableau: &Tableau) -> Result<Option<Outcome>> {
        let alpha = 1.0 / (tableau.diagonal * self.step);
        let mut pressures: Vec<Cow<[f64]>> = self
            .slopes
            .iter()
            .map(|_| self.state.stage_pressure[..].into())
            .collect();
        let mut embedded = None;
        for (i, &time) in tableau.times.iter().enumerate() {
            let t = if time == 1.0 {
                self.t
            } else {
                self.state.t + time * self.step
            };
            if i == 0 || tableau.times[i - 1] != time {
                let lag = self.step * (time - tableau.explicit[i].iter().sum::<f64>());
                let ([coordinates, _], [_, rates]) = (
                    self.advanced_motion(tableau.implicit[i]),
                    self.advanced_motion(tableau.explicit[i]),
                );
                let rates = combination([(1.0, &rates[..]), (lag, &self.state.accelerations[..])]);
                if !self.move_to(t, alpha, &coordinates, &rates)? {
                    return Ok(None);
                }
            }
            let [known, predicted] = [tableau.implicit[i], tableau.explicit[i]]
                .map(|weights| self.advanced(weights).into_owned());
            let is_last = i + 1 == tableau.times.len() && tableau.weights.is_none();
            let carries_slope = self.slopes.len() > i;
            let trust = if carries_slope {
                self.trust_in_past()
            } else {
                1.0
            };
            let with_loads = is_last && self.with_snapshot && trust == 0.0;
            let purpose = match tableau.only_predicts(i) {
                true => Purpose::Prediction,
                false if is_last || tableau.weights.is_some() => Purpose::Result { with_loads },
                false => Purpose::Slope,
            };
            let start = self.start.as_ref().unwrap_or_else(|| &self.history[0]);
            let implicit = Implicit {
                iterate: start,
                ..Implicit::new(&self.placement, t, alpha, &known, &predicted)
            };
            let Some((values, stresses)) = self.stages.solve(&implicit, purpose)? else {
                return Ok(None);
            };
            let own_stresses = with_loads.then(|| stresses.clone());
            pressures.push(stresses.pressure.into());
            let slope = || combination([(alpha, &values[..]), (-alpha, &known[..])]);
            if is_last {
                let slope = if carries_slope { slope() } else { Vec::new() };
                let mean_pressure = self.mean_pressure(tableau, &pressures, carries_slope);
                let stage_pressure = pressures
                    .pop()
                    .filter(|_| carries_slope && self.allows_recovery(true))
                    .unwrap_or_default()
                    .into_owned();
                let stresses = own_stresses.map_or_else(
                    || self.recover(alpha, &known, &values, &mean_pressure, trust),
                    Ok,
                )?;
                let outcome = self.conclude(alpha, &known, values, stresses, embedded)?;
                return Ok(Some(Outcome {
                    reached: TimeLevel {
                        mean_pressure,
                        ..outcome.reached
                    },
                    slope,
                    stage_pressure,
                    ..outcome
                }));
            }
            self.slopes.push(slope().into());
            embedded = tableau
                .error_constant
                .filter(|_| time == 1.0)
                .map(|constant| (constant, values));
        }
        self.finish_off_the_stages(tableau, alpha)
    }

    /// Whether the steps' mean pressures are accurate, and all on one space.
    fn allows_recovery(&self, has_stage_order_two: bool) -> bool {
        let model = &self.stages.model;
        if has_stage_order_two {
            !model.walls_move()
        } else {
            model.has_steady_walls()
        }
    }

    fn mean_pressure(
        &self,
        tableau: &Tableau,
        pressures: &[Cow<[f64]>],
        has_stage_order_two: bool,
    ) -> Vec<f64> {
        let is_known = self.allows_recovery(has_stage_order_two)
            && pressures.iter().all(|pressure| !pressure.is_empty());
        let weights = tableau.implicit[tableau.times.len() - 1]
            .iter()
            .copied()
            .chain([tableau.diagonal]);
        combination(
            weights
                .zip(pressures.iter().map(|pressure| &pressure[..]))
                .filter(|_| is_known),
        )
    }

    /// The two-stage scheme ends off the wall data and the constraint. The next step starts from that state, as in the
    /// paper; what is reported is one more solve, at the step's end, with the slope extrapolated there.
    fn finish_off_the_stages(mut self, tableau: &Tableau, alpha: f64) -> Result<Option<Outcome>> {
        let weights = tableau.weights.unwrap_or_default();
        let ahead = extrapolation(
            &tableau
                .times
                .iter()
                .map(|time| 1.0 - time)
                .collect::<Vec<_>>(),
        );
        let short_of_end: Vec<f64> = weights
            .iter()
            .zip(ahead)
            .map(|(weight, ahead)| weight - tableau.diagonal * ahead)
            .collect();
        let ([coordinates, _], [_, rates]) = (
            self.advanced_motion(&short_of_end),
            self.advanced_motion(weights),
        );
        if !self.move_to(self.t, alpha, &coordinates, &rates)? {
            return Ok(None);
        }
        let [known, next] =
            [&short_of_end[..], weights].map(|weights| self.advanced(weights).into_owned());
        let implicit = Implicit::new(&self.placement, self.t, alpha, &known, &next);
        let Some((values, _)) = self
            .stages
            .solve(&implicit, Purpose::Result { with_loads: false })?
        else {
            return Ok(None);
        };
        let stresses = self.recover(alpha, &known, &values, &[], 1.0)?;
        Ok(Some(Outcome {
            start: Some(next),
            ..self.conclude(alpha, &known, values, stresses, None)?
        }))
    }

    /// How far a backward difference of the last three states is better than the rate of a stage of second order: not at all
    /// if the walls have left the oldest beyond the reach of its extension, and wholly within half of that.
    fn trust_in_past(&self) -> f64 {
        let reach = self.state.limits.wall * wall_travel(&self.stages.model.problem);
        (2.0 * (1.0 - 3.0 * self.step / reach)).clamp(0.0, 1.0)
    }

    /// A stage's pressure is of lower order than the step. Unless the steps' mean pressures give a better one, this solves
    /// the last stage again with the backward difference of the step values for the share `trust` of its rate of change, and
    /// keeps only the stresses.
    fn recover(
        &mut self,
        alpha: f64,
        known: &[f64],
        values: &[f64],
        mean_pressure: &[f64],
        trust: f64,
    ) -> Result<Stresses> {
        let last = Implicit::new(&self.placement, self.t, alpha, known, values);
        if !self.with_snapshot {
            return Ok(Stresses::default());
        } else if let Some(pressure) = pressure_at_end(self.state, self.step, mean_pressure) {
            return self.stages.stresses_with(&last, pressure);
        } else if self.history.len() < 2 {
            return Ok(self.stages.solve_flow(&last, true)?.1);
        }
        let (lead, weights) = backward_difference(&self.state.ages(self.step, self.history.len()));
        let past = weights
            .iter()
            .zip(&self.history)
            .map(|(weight, past)| (trust * weight * lead / alpha, &past[..]));
        let known = &combination(
            past.chain([(trust * (1.0 - lead / alpha), values), (1.0 - trust, known)]),
        );
        Ok(self.stages.solve_flow(&Implicit { known, ..last }, true)?.1)
    }

    /// `embedded` is a solution of second order with its error constant. Without one, the error is estimated from the
    /// parabola through the last three states.
    fn conclude(
        self,
        alpha: f64,
        known: &[f64],
        values: Vec<f64>,
        stresses: Stresses,
        embedded: Option<(f64, Vec<f64>)>,
    ) -> Result<Outcome> {
        let snapshot = self
            .with_snapshot
            .then(|| {
                self.stages
                    .snapshot(&self.placement, self.t, &values, stresses)
            })
            .transpose()?;
        let error = match embedded {
            _ if matches!(self.stages.model.problem.step, Step::Fixed(_))
                || self.history.len() < 3 =>
            {
                Vec::new()
            }
            Some((constant, lower)) => combination([
                (constant.recip(), &values[..]),
                (-constant.recip(), &lower[..]),
            ]),
            None => combination([
                (1.0, &values[..]),
                (
                    -1.0,
                    &self.past(&extrapolation(&self.state.ages(self.step, 3)))[..],
                ),
            ]),
        };
        let has_moved = matches!(self.history.first(), Some(Cow::Owned(_)));
        Ok(Outcome {
            accelerations: self
                .placement
                .slots
                .rates()
                .map(|k| alpha * (values[k] - known[k]))
                .collect(),
            placement: self.placement,
            reached: TimeLevel {
                values,
                step: self.step,
                mean_pressure: Vec::new(),
            },
            history: has_moved.then(|| self.history.into_iter().map(Cow::into_owned).collect()),
            start: None,
            slope: Vec::new(),
            stage_pressure: Vec::new(),
            error,
            snapshot,
        })
    }
}
