//! One step of each scheme, every stage on the geometry of its own time.

use super::recovery::pressure_at_end;
use super::stages::{Implicit, Placement, Stages, Stresses};
use super::state::{Past, State, combination};
use super::tableau::{IMEX2, IMEX3, Tableau, backward_difference, extrapolation};
use crate::error::Result;
use crate::measure::Snapshot;
use crate::problem::Scheme;
use std::borrow::Cow;
use std::sync::Arc;

/// Backward differences give way to the four-stage scheme, which needs no past, where the step grows faster than this.
const GREATEST_GROWTH: f64 = 2.01;

pub struct Outcome {
    pub placement: Arc<Placement>,
    pub reached: Past,
    /// Where the next step starts, if not from `reached`.
    pub start: Option<Past>,
    pub accelerations: Vec<f64>,
    /// If it was asked for.
    pub snapshot: Option<Arc<Snapshot>>,
}

pub struct Attempt<'a> {
    pub stages: &'a mut Stages,
    pub state: &'a State,
    pub step: f64,
    /// The time at the end of the step.
    pub t: f64,
    pub with_snapshot: bool,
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

impl Attempt<'_> {
    /// None if a wall uncovered cells on which the known states have no values.
    pub fn take(mut self) -> Result<Option<Outcome>> {
        let (scheme, history) = (self.stages.model.problem.scheme, &self.state.history);
        match scheme {
            Scheme::Imex2 => self.imex(&IMEX2),
            Scheme::Bdf2 | Scheme::Bdf3
                if history.len() >= scheme.span() && self.step <= GREATEST_GROWTH * history[0].step =>
            {
                self.bdf(scheme.span())
            }
            _ => self.imex(&IMEX3),
        }
    }

    /// Free bodies are put where their `rates`, a prediction, would take them.
    fn place(&mut self, t: f64, alpha: f64, known: &[f64], rates: &[f64]) -> Result<Arc<Placement>> {
        let coordinates =
            known[self.stages.slots.coordinates()].iter().zip(rates).map(|(known, rate)| known + rate / alpha);
        self.stages.place(t, coordinates.collect(), &[])
    }

    fn past(&self, weights: &[f64]) -> Vec<f64> {
        combination(weights.iter().zip(&self.state.history).map(|(&weight, past)| (weight, &past.values[..])))
    }

    fn bdf(&mut self, order: usize) -> Result<Option<Outcome>> {
        let ages = self.state.ages(self.step, order);
        let (alpha, weights) = backward_difference(&ages);
        let (known, predicted) = (self.past(&weights), self.past(&extrapolation(&ages)));
        let placement = self.place(self.t, alpha, &known, &predicted[self.stages.slots.rates()])?;
        if !self.state.history[..order].iter().all(|past| placement.is_within(&past.covers)) {
            return Ok(None);
        }
        let implicit = Implicit { placement: &placement, t: self.t, alpha, known: &known, predicted: &predicted };
        let (mut values, stresses) = self.stages.solve_flow(&implicit, self.with_snapshot)?;
        self.stages.solve_scalars(&implicit, true, &mut values)?;
        self.conclude(&placement, alpha, &known, values, stresses).map(Some)
    }

    fn imex(&mut self, tableau: &Tableau) -> Result<Option<Outcome>> {
        let (step, start, rates) = (self.step, self.state.current(), self.stages.slots.rates());
        let alpha = 1.0 / (tableau.diagonal * step);
        let mut covers = start.covers.clone();
        let (mut slopes, mut pressures): (Vec<Vec<f64>>, Vec<Vec<f64>>) = Default::default();
        // Borrowed where no slope counts.
        let advanced = |weights: &[f64], slopes: &[Vec<f64>]| {
            let changes = weights.iter().zip(slopes).map(|(weight, slope)| (step * weight, &slope[..]));
            if weights.iter().all(|&weight| weight == 0.0) {
                Cow::Borrowed(&start.values[..])
            } else {
                Cow::Owned(combination([(1.0, &start.values[..])].into_iter().chain(changes)))
            }
        };
        let mut previous: Option<Arc<Placement>> = None;
        for (i, &time) in tableau.times.iter().enumerate() {
            let t = if time == 1.0 { self.t } else { self.state.t + time * step };
            let (known, predicted) = crate::threads::join(
                || advanced(tableau.implicit[i], &slopes),
                || advanced(tableau.explicit[i], &slopes),
            );
            let placement = match previous.filter(|_| tableau.times[i - 1] == time) {
                Some(same) => same,
                None => {
                    let lag = step * (time - tableau.explicit[i].iter().sum::<f64>());
                    let rates = combination([(1.0, &predicted[rates.clone()]), (lag, &self.state.accelerations[..])]);
                    self.place(t, alpha, &known, &rates)?
                }
            };
            if !placement.is_within(&covers) {
                return Ok(None);
            }
            let implicit = Implicit { placement: &placement, t, alpha, known: &known, predicted: &predicted };
            let (mut values, stresses) = self.stages.solve_flow(&implicit, false)?;
            pressures.push(stresses.pressure);
            if tableau.only_predicts(i) {
                values.extend(&known[values.len()..]);
            } else {
                self.stages.solve_scalars(&implicit, time == 1.0 || tableau.weights.is_some(), &mut values)?;
            }
            if time == 1.0 {
                let weights = tableau.implicit[i].iter().copied().chain([tableau.diagonal]);
                let steady = self.stages.model.has_steady_walls();
                let mean = combination(weights.zip(pressures.iter().map(Vec::as_slice)).filter(|_| steady));
                return self.recover(&placement, alpha, &known, values, mean).map(Some);
            }
            self.stages.extend(&placement, &mut values)?;
            values.iter_mut().zip(known.iter()).for_each(|(value, known)| *value = alpha * (*value - known));
            slopes.push(values);
            covers.iter_mut().zip(placement.covers()).for_each(|(covered, also)| *covered &= also);
            previous = Some(placement);
        }
        // The two-stage scheme ends off the wall data and the constraint. The next step starts from that state, as in
        // the paper; what is reported is one more solve, at the step's end, with the slope extrapolated there.
        let next = advanced(tableau.weights.unwrap_or_default(), &slopes);
        let ahead = extrapolation(&tableau.times.iter().map(|time| 1.0 - time).collect::<Vec<_>>());
        let known = combination(
            [(1.0, &next[..])]
                .into_iter()
                .chain(ahead.iter().zip(&slopes).map(|(weight, slope)| (-weight / alpha, &slope[..]))),
        );
        let placement = self.place(self.t, alpha, &known, &next[rates])?;
        if !placement.is_within(&covers) {
            return Ok(None);
        }
        let implicit = Implicit { placement: &placement, t: self.t, alpha, known: &known, predicted: &next };
        let (mut values, _) = self.stages.solve_flow(&implicit, false)?;
        self.stages.solve_scalars(&implicit, true, &mut values)?;
        let outcome = self.recover(&placement, alpha, &known, values, Vec::new())?;
        let mut start = Past { values: next.into_owned(), ..outcome.reached.clone() };
        self.stages.extend(&placement, &mut start.values)?;
        Ok(Some(Outcome { start: Some(start), ..outcome }))
    }

    /// A stage's pressure is only first order. Unless the steps' mean pressures give a better one, this solves the last
    /// stage again with the backward difference of the step values as its rate of change, and keeps only the stresses.
    fn recover(
        &mut self,
        placement: &Arc<Placement>,
        alpha: f64,
        known: &[f64],
        values: Vec<f64>,
        mean_pressure: Vec<f64>,
    ) -> Result<Outcome> {
        let last = Implicit { placement, t: self.t, alpha, known, predicted: &values };
        let stresses = if !self.with_snapshot {
            Stresses::default()
        } else if let Some(pressure) = pressure_at_end(self.state, self.step, &mean_pressure) {
            self.stages.stresses_with(&last, &pressure)?
        } else {
            let usable = self.state.history.iter().take_while(|past| placement.is_within(&past.covers)).count();
            let (lead, weights) = backward_difference(&self.state.ages(self.step, usable));
            let past =
                weights.iter().zip(&self.state.history).map(|(weight, past)| (weight * lead / alpha, &past.values[..]));
            let recovered = combination(past.chain([(1.0 - lead / alpha, &values[..])]));
            self.stages.solve_flow(&Implicit { known: if usable >= 2 { &recovered } else { known }, ..last }, true)?.1
        };
        let outcome = self.conclude(placement, alpha, known, values, stresses)?;
        Ok(Outcome { reached: Past { mean_pressure, ..outcome.reached }, ..outcome })
    }

    fn conclude(
        &mut self,
        placement: &Arc<Placement>,
        alpha: f64,
        known: &[f64],
        mut values: Vec<f64>,
        stresses: Stresses,
    ) -> Result<Outcome> {
        let snapshot =
            self.with_snapshot.then(|| self.stages.snapshot(placement, self.t, &values, stresses)).transpose()?;
        let accelerations = self.stages.slots.rates().map(|k| alpha * (values[k] - known[k])).collect();
        self.stages.extend(placement, &mut values)?;
        let reached = Past { step: self.step, ..Past::initial(values, placement.covers()) };
        Ok(Outcome { placement: placement.clone(), reached, start: None, accelerations, snapshot })
    }
}
