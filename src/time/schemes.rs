//! One step of each scheme. They only combine vectors and ask for implicit solves, each on the
//! geometry of its own time.

use super::tableau::{ESDIRK3, IMEX2, IMEX3, Tableau, backward_difference, extrapolation};
use crate::linear::combination;
use crate::problem::Scheme;
use crate::system::{Failure, Purpose};
use std::borrow::Cow;

/// Backward differences are stable while the step no more than doubles. Beyond that they give way
/// to the four-stage scheme, which needs no past.
const GREATEST_GROWTH: f64 = 2.01;
/// The states that are kept: as many as the scheme of highest order reads.
const HISTORY: usize = 3;

/// Vectors, each with its weight.
type Combination<'a> = Vec<(f64, &'a [f64])>;

/// What a scheme integrates: M y′ = F(y, t), on a geometry that may change with time.
pub trait Dynamics {
    /// The entries of the state vector that the geometry depends on.
    fn deciding_entries(&self) -> std::ops::Range<usize>;

    /// Takes the geometry to a stage's time. Says whether vectors must be carried to it.
    fn move_to(&mut self, t: f64, forecast: &Forecast) -> Result<bool, Failure>;

    /// From the geometry before the last move.
    fn carry(&mut self, vector: &[f64]) -> Result<Vec<f64>, Failure>;

    fn solve(&mut self, stage: &Request) -> Result<Vec<f64>, Failure>;
}

/// A stage before its geometry is known, by the deciding entries of its vectors.
pub struct Forecast {
    pub alpha: f64,
    pub known: Vec<f64>,
    pub predicted: Vec<f64>,
    /// How long before the stage's time the prediction is for.
    pub lag: f64,
}

/// α M (y − `known`) = F(y, t), where what is explicit in F is taken at `predicted`.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub t: f64,
    pub alpha: f64,
    pub known: &'a [f64],
    pub predicted: &'a [f64],
    /// The state that the step began with.
    pub start: &'a [f64],
    /// The last solution on this geometry, or else the start.
    pub guess: &'a [f64],
    pub purpose: Purpose,
}

/// The state vector of one time, carried to the geometry of the newest.
#[derive(Clone)]
pub struct TimeLevel {
    pub values: Vec<f64>,
    /// The step that led to it.
    pub step: f64,
    /// Over that step; empty unless it can serve `pressure`.
    pub mean_pressure: Vec<f64>,
}

/// What a step starts from.
#[derive(Clone, Default)]
pub struct Past {
    pub t: f64,
    /// The state to start from, unless that is the newest of `history`.
    pub start: Option<Vec<f64>>,
    /// The last states that meet their wall data, newest first.
    pub history: Vec<TimeLevel>,
    /// The last stage's slope, if the next step starts with it; else empty.
    pub slope: Vec<f64>,
}

/// A step that has been taken. All its vectors are on the geometry of its end.
pub struct Step<'a> {
    pub length: f64,
    pub t: f64,
    pub values: Vec<f64>,
    /// Of the last solve, which gave `values`.
    pub alpha: f64,
    pub known: Vec<f64>,
    pub predicted: Vec<f64>,
    /// The past's.
    pub history: Vec<Cow<'a, [f64]>>,
    old_start: Option<Cow<'a, [f64]>>,
    /// The weights of the slopes in the step, if its last stage is its result. The first is that of
    /// a slope from the past if it `carries_slope`, and the others go with the solves.
    pub weights: Vec<f64>,
    pub carries_slope: bool,
    /// A solution of lower order, if the scheme has one.
    embedded: Option<Vec<f64>>,
    /// As in `Past`.
    new_start: Option<Vec<f64>>,
}

/// A step being taken. Whenever the walls move, every vector that it still needs is carried along.
struct Stepper<'a, 'd, D> {
    dynamics: &'d mut D,
    past: &'a Past,
    length: f64,
    end: f64,
    start: Option<Cow<'a, [f64]>>,
    history: Vec<Cow<'a, [f64]>>,
    slopes: Vec<Cow<'a, [f64]>>,
    /// The last solution, until the walls move.
    latest: Option<Vec<f64>>,
}

/// A step of this length from the `past`, which ends at the time `end`.
pub fn step<'a>(
    scheme: Scheme,
    dynamics: &mut impl Dynamics,
    past: &'a Past,
    length: f64,
    end: f64,
) -> Result<Step<'a>, Failure> {
    let mut stepper = Stepper {
        dynamics,
        past,
        length,
        end,
        start: past.start.as_deref().map(Cow::from),
        history: past
            .history
            .iter()
            .map(|level| Cow::from(&level.values[..]))
            .collect(),
        slopes: Vec::new(),
        latest: None,
    };
    let has_past = |count: usize| past.history.len() >= count;
    match scheme {
        Scheme::Imex2 => stepper.runge_kutta(&IMEX2),
        Scheme::Bdf2 | Scheme::Bdf3
            if has_past(scheme.span()) && length <= GREATEST_GROWTH * past.history[0].step =>
        {
            stepper.backward_differences(scheme.span())
        }
        Scheme::Esdirk3 if has_past(HISTORY) => {
            stepper.slopes.push(past.slope());
            stepper.runge_kutta(&ESDIRK3)
        }
        _ => stepper.runge_kutta(&IMEX3),
    }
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

impl Past {
    pub fn current(&self) -> &[f64] {
        self.start
            .as_ref()
            .unwrap_or_else(|| &self.history[0].values)
    }

    /// The last stage's, or else the backward difference at the newest of three states.
    pub fn slope(&self) -> Cow<'_, [f64]> {
        if !self.slope.is_empty() {
            return Cow::from(&self.slope[..]);
        }
        let (lead, weights) = backward_difference(&self.ages(0.0, HISTORY)[1..]);
        let weights = [lead, -lead * weights[0], -lead * weights[1]];
        combination(
            weights
                .into_iter()
                .zip(self.history.iter().map(|level| &level.values[..])),
        )
        .into()
    }

    pub fn is_full(&self) -> bool {
        self.history.len() == HISTORY
    }

    /// Every state vector.
    pub fn states(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        self.start
            .iter_mut()
            .chain(self.history.iter_mut().map(|level| &mut level.values))
    }

    /// How long before the end of a new step each of the newest `count` states is.
    pub fn ages(&self, step: f64, count: usize) -> Vec<f64> {
        let mut ages = Vec::new();
        let mut age = step;
        for level in self.history.iter().take(count) {
            ages.push(age);
            age += level.step;
        }
        ages
    }

    /// Takes in what a step has left.
    pub fn advance(&mut self, advance: Advance, mean_pressure: Vec<f64>) {
        for (level, carried) in self.history.iter_mut().zip(advance.carried) {
            level.values = carried;
        }
        self.history.insert(
            0,
            TimeLevel {
                values: advance.values,
                step: advance.length,
                mean_pressure,
            },
        );
        self.history.truncate(HISTORY);
        self.t = advance.t;
        self.start = advance.start;
        self.slope = advance.slope;
    }
}

/// What is left of a step once it no longer borrows its past.
pub struct Advance {
    length: f64,
    t: f64,
    values: Vec<f64>,
    /// The history, if the walls have moved.
    carried: Vec<Vec<f64>>,
    start: Option<Vec<f64>>,
    slope: Vec<f64>,
}

impl Step<'_> {
    /// Its last solve, to be asked for again with changes.
    pub fn last_request(&self) -> Request<'_> {
        Request {
            t: self.t,
            alpha: self.alpha,
            known: &self.known,
            predicted: &self.predicted,
            start: self.old_start.as_ref().unwrap_or_else(|| &self.history[0]),
            guess: &self.values,
            purpose: Purpose::Result,
        }
    }

    /// The error of a solution of second order, or none before there are three states to tell it
    /// from.
    ///
    /// With no embedded solution it comes from the parabola through those, which misses by Δt³ y‴.
    /// A scheme of second order, or with backward differences, loses ten times as much of a wave as
    /// the others do, and is charged with the whole of that.
    pub fn error(&self, scheme: Scheme, past: &Past) -> Option<Vec<f64>> {
        if let Some(embedded) = &self.embedded {
            return Some(combination([
                (1.0, &self.values[..]),
                (-1.0, &embedded[..]),
            ]));
        }
        let share = error_constant(scheme);
        let weights = extrapolation(&past.ages(self.length, HISTORY));
        let parabola = weights
            .iter()
            .zip(&self.history)
            .map(|(weight, values)| (-share * weight, &values[..]));
        past.is_full()
            .then(|| combination(parabola.chain([(share, &self.values[..])])))
    }

    /// Whether the last solve's rate of change is as accurate as the step, as a backward difference
    /// is.
    pub fn has_order_of_its_slope(&self) -> bool {
        self.weights.is_empty() && self.new_start.is_none()
    }

    /// Changes every state alike, which leaves their rates of change as they are.
    pub fn shift(&mut self, change: impl Fn(&mut [f64])) {
        let history = self.history.iter_mut().map(Cow::to_mut);
        for values in history
            .chain([&mut self.values, &mut self.known])
            .chain(&mut self.new_start)
        {
            change(values);
        }
    }

    pub fn finish(self) -> Advance {
        let slope = match self.carries_slope {
            true => combination([
                (self.alpha, &self.values[..]),
                (-self.alpha, &self.known[..]),
            ]),
            false => Vec::new(),
        };
        let has_moved = matches!(self.history.first(), Some(Cow::Owned(_)));
        let carried = if has_moved {
            self.history.into_iter().map(Cow::into_owned).collect()
        } else {
            Vec::new()
        };
        Advance {
            length: self.length,
            t: self.t,
            values: self.values,
            carried,
            start: self.new_start,
            slope,
        }
    }
}

/// `Step::error` over Δt³ y‴.
pub fn error_constant(scheme: Scheme) -> f64 {
    match scheme {
        Scheme::Esdirk3 | Scheme::Imex3 => super::tableau::EMBEDDED_ERROR,
        _ => 1.0,
    }
}

impl<'a, D: Dynamics> Stepper<'a, '_, D> {
    fn first_state(&self) -> &[f64] {
        self.start.as_ref().unwrap_or_else(|| &self.history[0])
    }

    /// y = Σ weight · (an earlier state).
    fn of_history<'s>(&'s self, weights: &'s [f64]) -> Combination<'s> {
        weights
            .iter()
            .copied()
            .zip(self.history.iter().map(|values| &values[..]))
            .collect()
    }

    /// y = y₀ + Δt Σ weight · slope.
    fn of_slopes<'s>(&'s self, weights: &'s [f64]) -> Combination<'s> {
        let mut terms = vec![(1.0, self.first_state())];
        terms.extend(
            weights
                .iter()
                .zip(&self.slopes)
                .map(|(weight, slope)| (self.length * weight, &slope[..])),
        );
        terms
    }

    /// Takes the geometry and all the vectors to a stage. `terms` gives a vector from its weights.
    fn move_to(
        &mut self,
        t: f64,
        alpha: f64,
        lag: f64,
        [known, predicted]: [&[f64]; 2],
        terms: for<'s> fn(&'s Self, &'s [f64]) -> Combination<'s>,
    ) -> Result<(), Failure> {
        let [known, predicted] = [known, predicted].map(|weights| {
            let terms = terms(self, weights);
            self.dynamics
                .deciding_entries()
                .map(|k| {
                    terms
                        .iter()
                        .map(|(weight, vector)| weight * vector[k])
                        .sum()
                })
                .collect()
        });
        if self.dynamics.move_to(
            t,
            &Forecast {
                alpha,
                known,
                predicted,
                lag,
            },
        )? {
            for vector in self
                .history
                .iter_mut()
                .chain(&mut self.start)
                .chain(&mut self.slopes)
            {
                *vector = self.dynamics.carry(vector)?.into();
            }
            self.latest = None;
        }
        Ok(())
    }

    fn solve(
        &mut self,
        t: f64,
        alpha: f64,
        known: &[f64],
        predicted: &[f64],
        purpose: Purpose,
    ) -> Result<Vec<f64>, Failure> {
        let start = self.start.as_ref().unwrap_or_else(|| &self.history[0]);
        let guess = self.latest.as_deref().unwrap_or(start);
        self.dynamics.solve(&Request {
            t,
            alpha,
            known,
            predicted,
            start,
            guess,
            purpose,
        })
    }

    /// The last solve, at the step's end.
    fn conclude(
        mut self,
        alpha: f64,
        known: Vec<f64>,
        predicted: Vec<f64>,
    ) -> Result<Step<'a>, Failure> {
        Ok(Step {
            values: self.solve(self.end, alpha, &known, &predicted, Purpose::Result)?,
            length: self.length,
            t: self.end,
            alpha,
            known,
            predicted,
            history: self.history,
            old_start: self.start,
            weights: Vec::new(),
            carries_slope: false,
            embedded: None,
            new_start: None,
        })
    }

    fn backward_differences(mut self, order: usize) -> Result<Step<'a>, Failure> {
        let ages = self.past.ages(self.length, order);
        let (alpha, weights) = backward_difference(&ages);
        let ahead = extrapolation(&ages);
        self.move_to(self.end, alpha, 0.0, [&weights, &ahead], Self::of_history)?;
        let known = combination(self.of_history(&weights));
        let predicted = combination(self.of_history(&ahead));
        self.conclude(alpha, known, predicted)
    }

    /// An additive scheme. Stage i has the known part y₀ + Δt Σ aᵢⱼ kⱼ and the prediction y₀ + Δt Σ
    /// ãᵢⱼ kⱼ, and its solution yᵢ gives the slope kᵢ = α (yᵢ − known), with α = 1/(γ Δt).
    fn runge_kutta(mut self, tableau: &Tableau) -> Result<Step<'a>, Failure> {
        let alpha = 1.0 / (tableau.diagonal * self.length);
        let carries_slope = !self.slopes.is_empty();
        for (i, &time) in tableau.times.iter().enumerate() {
            let t = if time == 1.0 {
                self.end
            } else {
                self.past.t + time * self.length
            };
            if i == 0 || tableau.times[i - 1] != time {
                let lag = self.length * (time - tableau.explicit[i].iter().sum::<f64>());
                self.move_to(
                    t,
                    alpha,
                    lag,
                    [tableau.implicit[i], tableau.explicit[i]],
                    Self::of_slopes,
                )?;
            }
            let known = combination(self.of_slopes(tableau.implicit[i]));
            let predicted = combination(self.of_slopes(tableau.explicit[i]));
            if i + 1 == tableau.times.len() && tableau.weights.is_none() {
                let embedded = if tableau.times[i - 1] == 1.0 {
                    self.latest.clone()
                } else {
                    None
                };
                let weights = [tableau.implicit[i], &[tableau.diagonal]].concat();
                return Ok(Step {
                    weights,
                    carries_slope,
                    embedded,
                    ..self.conclude(alpha, known, predicted)?
                });
            }
            let values = self.solve(t, alpha, &known, &predicted, tableau.purpose(i))?;
            self.slopes
                .push(combination([(alpha, &values[..]), (-alpha, &known[..])]).into());
            self.latest = Some(values);
        }
        self.conclude_off_the_stages(tableau, alpha)
    }

    /// The two-stage scheme ends off the wall data and the constraint. The next step starts from
    /// that state, as in the paper; what is reported is one more solve, at the step's end, with the
    /// slope extrapolated there.
    fn conclude_off_the_stages(
        mut self,
        tableau: &Tableau,
        alpha: f64,
    ) -> Result<Step<'a>, Failure> {
        let weights = tableau.weights.unwrap_or_default();
        let ages: Vec<f64> = tableau.times.iter().map(|time| 1.0 - time).collect();
        let ahead = weights.iter().zip(extrapolation(&ages));
        let short_of_end: Vec<f64> = ahead
            .map(|(weight, ahead)| weight - tableau.diagonal * ahead)
            .collect();
        self.move_to(
            self.end,
            alpha,
            0.0,
            [&short_of_end, weights],
            Self::of_slopes,
        )?;
        let known = combination(self.of_slopes(&short_of_end));
        let next = combination(self.of_slopes(weights));
        Ok(Step {
            new_start: Some(next.clone()),
            ..self.conclude(alpha, known, next)?
        })
    }
}
