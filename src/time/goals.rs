//! The uncertainties of a steady flow's numbers, and the grid on which its goals meet their tolerance.
//!
//! The flow is solved again on the same cells at the next degree, and every number computed anew. So all that a script does,
//! and all that moves to its place of rest, is in the difference.

use super::simulation::{Reached, Simulation};
use crate::adaptation::Sensitivity;
use crate::error::{Error, ErrorKind, Result, rounded};
use crate::measure::Flow;
use crate::problem::{MOST_LEVELS, Values};
use crate::system::StageSolver;

/// On the error that the difference implies, as in Roache's grid convergence index.
const SAFETY: f64 = 1.25;
/// Two degrees may agree by chance. So an uncertainty is at least this share of its number's `Sensitivity::scatters`.
const CHANCE: f64 = 0.25;
/// And at least this share of the number, which Newton's iteration may leave.
const UNSETTLED: f64 = 1e-10;
/// A goal is taken for zero if it is still within its uncertainty once that has fallen so far, or if it is this share of
/// that from the start, as a symmetry makes it.
const IN_VAIN: f64 = 1e-3;
const SYMMETRIC: f64 = 1e-6;

/// The error at degree k is at most this many times its difference from the next degree's. The worst is a singular point,
/// where a load's error goes with 1/k².
fn error_over_difference(degree: usize) -> f64 {
    (1.0 - (degree as f64 / (degree as f64 + 1.0)).powi(2)).recip()
}

impl Simulation {
    /// The estimated absolute error from the grid in a [`goal`](crate::Problem::goal), once a steady flow is found.
    pub fn uncertainty(&self, name: &str) -> Option<f64> {
        self.state.uncertainties.get(name).copied()
    }

    /// The steady flow, on a grid that meets its goals if it has any.
    pub(super) fn find_steady_numbers(&mut self) -> Result<Reached> {
        let mut reached = self.find_steady_flow(true)?;
        let goals = self.problem().goals.clone();
        let Some(numbers) = goals
            .numbers
            .filter(|_| goals.is_assessed || !goals.names.is_empty())
        else {
            return Ok(reached);
        };
        let tolerance = self
            .problem()
            .adapt
            .map_or(f64::INFINITY, |adapt| adapt.tolerance);
        let mut first = Values::new();
        for round in 0..=2 * MOST_LEVELS {
            let flow = &reached.flow;
            let values = numbers.of(flow, &[])?;
            let others = self
                .at_another_degree(flow)
                .and_then(|other| numbers.of(&other, &[]));
            if let Some(error) = others
                .as_ref()
                .err()
                .filter(|error| error.kind() == ErrorKind::Interrupted)
            {
                return Err(error.clone());
            }
            let (uncertainties, excesses, next) = self.linearised(|linearisation, _| {
                let mut sensitivity = Sensitivity::new(flow, linearisation)?;
                let scatters = sensitivity.scatters()?;
                let uncertainties = uncertainties(
                    flow,
                    &values,
                    others.as_ref().unwrap_or(&Values::new()),
                    &scatters,
                );
                let mut excesses = Values::new();
                for name in &goals.names {
                    let excess =
                        excess(name, tolerance, &values, &uncertainties, &mut first, round);
                    excesses.extend(excess.map(|excess| (name.clone(), excess)));
                }
                let goes_on = !excesses.is_empty() && round < 2 * MOST_LEVELS;
                let next = if goes_on {
                    sensitivity.next_model(&excesses, &scatters)?
                } else {
                    None
                };
                Ok((uncertainties, excesses, next))
            })?;
            let Some(next) = next else {
                self.warn_of_goals(flow, &values, &uncertainties, &excesses, others.err());
                self.state.uncertainties = uncertainties;
                break;
            };
            self.restart_on(&next, flow)?;
            reached = self.find_steady_flow(false)?;
        }
        Ok(reached)
    }

    fn at_another_degree(&mut self, flow: &Flow) -> Result<Flow> {
        let model = crate::adaptation::model_to_compare(flow)?;
        // The factors of this degree are not needed again.
        self.solver.move_to_grid(&flow.model);
        let mut other = Self::unchecked(StageSolver::new(&model)?, Some(flow))?;
        other.interrupt_with(self.interruption());
        let balance = other.balance()?;
        match balance.steady.shortfall {
            Some(error) => Err(error),
            None => Ok(other.settle_on(balance.steady)?.flow),
        }
    }

    fn warn_of_goals(
        &mut self,
        flow: &Flow,
        values: &Values,
        uncertainties: &Values,
        excesses: &Values,
        failure: Option<Error>,
    ) {
        let problem = &flow.model.problem;
        let remedy = crate::diagnosis::remedy(flow);
        let diagnosis = &mut self.state.diagnosis;
        if let Some(error) = failure {
            return diagnosis.warn("uncertainty", || {
                format!(
                    "no number has an uncertainty, since the flow fails at another degree: {error}"
                )
            });
        }
        for name in values
            .keys()
            .filter(|name| !uncertainties.contains_key(*name))
        {
            diagnosis.warn(&format!("goal {name}"), || {
                format!(
                    "`{name}` has no uncertainty, since it has no value at another degree. {remedy}"
                )
            });
        }
        for name in &problem.goals.names {
            let key = format!("goal {name}");
            let (Some(value), Some(&uncertainty)) = (values.get(name), uncertainties.get(name))
            else {
                diagnosis.warn(&key, || {
                    format!("the goal `{name}` has no value, so the grid is not refined for it")
                });
                continue;
            };
            let share = uncertainty / value.abs();
            if excesses.contains_key(name) {
                diagnosis.warn(&key, || format!(
                    "`grid.adapt` stops short of its tolerance: the goal `{name}` is uncertain by {} %. {remedy}",
                    rounded(100.0 * share.min(1.0), 2)
                ));
            } else if share >= 1.0 {
                diagnosis.warn(&key, || format!(
                    "the goal `{name}` cannot be told from zero, within {}, so it has no relative error to meet; take it out of `goals`",
                    rounded(uncertainty, 2)
                ));
            }
        }
    }
}

/// Of the `values` that have `others`, at another degree.
fn uncertainties(flow: &Flow, values: &Values, others: &Values, scatters: &Values) -> Values {
    let factor = SAFETY * error_over_difference(flow.model.grid.degree);
    let mut all = Values::new();
    for (name, value) in values {
        if let Some(other) = others.get(name) {
            let least = (CHANCE * scatters.get(name).unwrap_or(&0.0)).max(UNSETTLED * value.abs());
            all.insert(name.clone(), (factor * (other - value).abs()).max(least));
        }
    }
    all
}

/// A goal's uncertainty over what is allowed, if it is worth a finer grid. `first` keeps each one's first uncertainty.
fn excess(
    name: &String,
    tolerance: f64,
    values: &Values,
    uncertainties: &Values,
    first: &mut Values,
    round: u8,
) -> Option<f64> {
    /// One that has no uncertainty yet, as a vortex that only finer cells show, is given so many grids to get one.
    const PATIENCE: u8 = 2;
    let Some((value, &uncertainty)) = values.get(name).zip(uncertainties.get(name)) else {
        return (round < PATIENCE).then_some(f64::INFINITY);
    };
    let first = *first.entry(name.clone()).or_insert(uncertainty);
    let is_zero = value.abs() <= uncertainty
        && (uncertainty <= IN_VAIN * first || value.abs() <= SYMMETRIC * uncertainty);
    let excess = uncertainty / (tolerance * value.abs());
    (excess > 1.0 && !is_zero).then_some(excess)
}
