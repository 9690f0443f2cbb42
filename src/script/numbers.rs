//! A script's monitors and reports as numbers of one flow, for the estimates of their errors.

use super::observers::Observers;
use crate::clock::Clock;
use crate::error::Result;
use crate::measure::{Flow, Series};
use crate::problem::{Numbers, Scheme, Values};
use std::cell::Cell;
use std::sync::{Arc, OnceLock};

thread_local! {
    static IS_QUIET: Cell<bool> = const { Cell::new(false) };
}

/// What a script prints, unless it is being run for a flow that the user never sees.
pub fn print(text: &str) {
    if !IS_QUIET.get() {
        eprintln!("{text}");
    }
}

pub struct Scripted {
    observers: Observers,
    /// For each report, the names that it first gave.
    names: Vec<OnceLock<Vec<String>>>,
}

impl Scripted {
    pub fn new(observers: Observers) -> Self {
        let names = observers
            .watchers
            .reports
            .iter()
            .map(|_| OnceLock::new())
            .collect();
        Self { observers, names }
    }

    /// What fails has no value: on a grid that is not the last, what it looks for may not be there yet.
    fn evaluate(&self, flow: &Flow, wanted: &[String]) -> Values {
        let watchers = &self.observers.watchers;
        let clock = &mut Clock::default();
        let is_wanted = |name: &String| wanted.is_empty() || wanted.contains(name);
        let is_known = |name: &String| {
            watchers.monitors.iter().any(|own| own.name == *name)
                || self
                    .names
                    .iter()
                    .filter_map(OnceLock::get)
                    .any(|own| own.contains(name))
        };
        let is_needed = |k: &usize| {
            wanted.is_empty()
                || !wanted.iter().all(is_known)
                || self.names[*k]
                    .get()
                    .is_none_or(|names| names.iter().any(is_wanted))
        };
        let reports: Vec<usize> = (0..watchers.reports.len()).filter(is_needed).collect();

        // In time a report needs the whole run, and is tried only for what it reads.
        let is_trial = flow.model.problem.scheme != Scheme::Steady;
        let mut values = Values::new();
        let mut series = Vec::new();
        for monitor in watchers
            .monitors
            .iter()
            .filter(|own| is_wanted(&own.name) || !reports.is_empty())
        {
            let value = self
                .observers
                .monitor(monitor, flow, is_trial, clock)
                .ok()
                .flatten();
            values.extend(value.map(|value| (monitor.name.clone(), value)));
            series.push((
                monitor.name.clone(),
                [(flow.time(), value)].into_iter().collect::<Series>(),
            ));
        }
        let series = Arc::new(series);
        for k in reports {
            let found = self.observers.call_report(
                &watchers.reports[k],
                flow,
                &series,
                &Arc::default(),
                clock,
            );
            let Some(found) = found.ok().filter(|_| !is_trial) else {
                continue;
            };
            self.names[k].get_or_init(|| found.iter().map(|own| own.0.clone()).collect());
            values.extend(found);
        }
        values.retain(|_, value| value.is_finite());
        values
    }
}

impl Numbers for Scripted {
    fn of(&self, flow: &Flow, wanted: &[String]) -> Result<Values> {
        let was_quiet = IS_QUIET.replace(true);
        let values = self.evaluate(flow, wanted);
        IS_QUIET.set(was_quiet);
        Ok(values)
    }
}
