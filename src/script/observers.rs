//! Evaluates a script's monitors, fields and reports.

use super::flow_api::FlowView;
use super::messages::innermost;
use super::runtime::{Outcome, Runtime};
use super::series_api::RunView;
use super::trace::{Arguments, Closure};
use super::values::{as_number, describe};
use crate::clock::{Clock, Phase};
use crate::error::{Error, Result, rounded};
use crate::measure::{Flow, PointFormula, Quantity, Series};
use rhai::{Dynamic, EvalAltResult, FnPtr, Map, Position};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone)]
pub struct Watcher {
    pub name: String,
    pub function: FnPtr,
    pub position: Position,
}

#[derive(Clone, Default)]
pub struct Watchers {
    pub monitors: Vec<Watcher>,
    pub fields: Vec<Watcher>,
    pub reports: Vec<Watcher>,
}

/// A CSV file that a report asked for. A cell that is not finite is missing.
pub struct Table {
    pub file: String,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

/// What happened during one call of a monitor or report.
#[derive(Default)]
pub struct Notes {
    /// Whether it is only being tried, before solving.
    pub trial: bool,
    noted: Mutex<Noted>,
}

#[derive(Default)]
pub struct Noted {
    /// Why a value was missing, if one was.
    missing: Option<String>,
    /// That and any further reason.
    reasons: indexmap::IndexSet<String>,
    /// What makes a report's values doubtful.
    pub doubts: Vec<String>,
    pub measuring: f64,
    pub tables: Vec<Table>,
}

impl Notes {
    pub fn lock(&self) -> MutexGuard<'_, Noted> {
        self.noted.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The value that stands for a missing one in a script: a NaN whose spare bits, which
    /// arithmetic keeps, number its reason.
    pub fn missing(&self, why: String) -> f64 {
        let mut noted = self.lock();
        noted.missing.get_or_insert_with(|| why.clone());
        f64::from_bits(f64::NAN.to_bits() | noted.reasons.insert_full(why).0 as u64)
    }
}

pub fn point_formula(
    runtime: &Arc<Runtime>,
    flow: &Flow,
    function: &FnPtr,
    position: Position,
    what: &str,
    width: Option<usize>,
) -> Outcome<PointFormula> {
    trace_at_point(
        runtime,
        &flow.model.problem,
        function,
        position,
        what,
        width,
    )
    .map(|parts| PointFormula::new(&parts))
}

pub fn trace_at_point(
    runtime: &Arc<Runtime>,
    problem: &crate::problem::Problem,
    function: &FnPtr,
    position: Position,
    what: &str,
    width: Option<usize>,
) -> Outcome<Vec<crate::formula::Expr>> {
    if runtime
        .signature(function)
        .is_none_or(|(count, _)| count != 1)
    {
        return Err(format!("{what} takes one argument; write `|p| …`").into());
    }
    let names: Vec<String> = Quantity::all(problem)
        .into_iter()
        .map(|(name, _)| name.to_owned())
        .collect();
    let (bounds, end) = runtime.declared().extent();
    let mut ranges = vec![
        [bounds.low[0], bounds.high[0]],
        [bounds.low[1], bounds.high[1]],
        [0.0, end],
    ];
    ranges.resize(names.len(), [-1.0, 2.0]);
    let closure = Closure {
        runtime: runtime.clone(),
        function: function.clone(),
        arguments: Arguments::Named(names),
        ranges,
        position,
        keys: &[],
    };
    closure.trace(what, width, 8)
}

#[derive(Clone)]
pub struct Observers {
    runtime: Arc<Runtime>,
    pub(super) watchers: Watchers,
}

#[derive(Default)]
pub struct Reported {
    pub values: Vec<(String, Option<f64>)>,
    pub tables: Vec<Table>,
}

impl Observers {
    pub(super) fn new(runtime: Arc<Runtime>, watchers: Watchers) -> Self {
        Self { runtime, watchers }
    }

    pub fn monitor_names(&self) -> Vec<String> {
        self.watchers
            .monitors
            .iter()
            .map(|monitor| monitor.name.clone())
            .collect()
    }

    pub fn drop_reports(&mut self) {
        self.watchers.reports.clear();
    }

    pub fn has_reports(&self) -> bool {
        !self.watchers.reports.is_empty()
    }

    pub fn warnings(&self) -> Vec<String> {
        self.runtime.declared().warnings.clone()
    }

    /// For each drawing, the shape that it gave, and what was read of it.
    pub fn drawings(&self) -> indexmap::IndexMap<String, [String; 2]> {
        self.runtime.declared().drawings.clone()
    }

    pub(super) fn warn(&self, warning: String) {
        self.runtime.declared().warn(warning);
    }

    /// A formula that was not finite may have failed in the interpreter, which knows better why.
    pub fn with_cause(&self, error: Error) -> Error {
        match self.runtime.fault.get() {
            Some(cause) if error.to_string().contains("not finite") => {
                cause.clone().with_kind(error.kind())
            }
            _ => error,
        }
    }

    /// Each field's name, place and formula.
    pub fn fields(&self, flow: &Flow) -> Result<Vec<(String, String, PointFormula)>> {
        let compile = |field: &Watcher| match point_formula(
            &self.runtime,
            flow,
            &field.function,
            field.position,
            &format!("field `{}`", field.name),
            None,
        ) {
            Ok(formula) => Ok((
                field.name.clone(),
                self.runtime.place(field.position),
                formula,
            )),
            Err(error) => Err(self.runtime.explain(&error, field.position)),
        };
        self.watchers.fields.iter().map(compile).collect()
    }

    fn call(
        &self,
        watcher: &Watcher,
        argument: Dynamic,
        notes: &Notes,
        clock: &mut Clock,
    ) -> Outcome<Dynamic> {
        let started = clock.start();
        let result = self.runtime.call(&watcher.function, vec![argument]);
        let measuring = notes.lock().measuring;
        clock.charge(Phase::Measurement, measuring);
        clock.stop(Phase::Scripts, started);
        result
    }

    /// None where a value is missing. In a `trial`, before solving, a value need not be finite.
    pub fn monitors(
        &self,
        flow: &Flow,
        trial: bool,
        clock: &mut Clock,
    ) -> Result<Vec<Option<f64>>> {
        let monitors = self.watchers.monitors.iter();
        monitors
            .map(|monitor| self.monitor(monitor, flow, trial, clock))
            .collect()
    }

    pub(super) fn monitor(
        &self,
        monitor: &Watcher,
        flow: &Flow,
        trial: bool,
        clock: &mut Clock,
    ) -> Result<Option<f64>> {
        let notes = Arc::new(Notes {
            trial,
            ..Notes::default()
        });
        let view = Dynamic::from(FlowView {
            flow: flow.clone(),
            notes: notes.clone(),
        });
        let result = match self.call(monitor, view, &notes, clock) {
            // What it looks for, such as a zero of the shear, need not be in the initial state.
            Err(error)
                if trial && matches!(innermost(&error), EvalAltResult::ErrorArrayBounds(0, ..)) =>
            {
                return Ok(None);
            }
            result => result.map_err(|error| self.runtime.explain(&error, monitor.position))?,
        };
        let fault = |what: String| {
            Err(self.runtime.error_at(
                monitor.position,
                &format!("monitor `{}` {what}", monitor.name),
            ))
        };
        match as_number(&result) {
            None => fault(format!(
                "must give one number, not {}; take a vector's parts with `[0]` and `[1]`",
                describe(&result)
            )),
            Some(_) if trial || notes.lock().missing.is_some() => Ok(None),
            Some(value) if value.is_finite() => Ok(Some(value)),
            Some(value) => fault(format!(
                "is {value} at t = {}; look for a division by zero",
                rounded(flow.time(), 6)
            )),
        }
    }

    pub(super) fn call_report(
        &self,
        report: &Watcher,
        flow: &Flow,
        series: &Arc<Vec<(String, Series)>>,
        notes: &Arc<Notes>,
        clock: &mut Clock,
    ) -> Outcome<Vec<(String, f64)>> {
        let run = RunView {
            last: FlowView {
                flow: flow.clone(),
                notes: notes.clone(),
            },
            series: series.clone(),
        };
        let result = self.call(report, Dynamic::from(run), notes, clock)?;
        let wrong = |found: &Dynamic| {
            format!(
                "a report must give a map of numbers, `#{{ name: number }}`, not {}",
                describe(found)
            )
        };
        let map: Map = if result.is_unit() {
            Map::new()
        } else {
            result
                .flatten_clone()
                .try_cast()
                .ok_or_else(|| wrong(&result))?
        };
        map.iter()
            .map(|(name, value)| {
                Ok((
                    name.to_string(),
                    as_number(value).ok_or_else(|| {
                        format!(
                            "a report must give numbers, but `{name}` is {}",
                            describe(value)
                        )
                    })?,
                ))
            })
            .collect()
    }

    /// Tries the reports on the initial state, so that a slip in one does not wait for the run's
    /// end. Returns their names, unless one could not do without results.
    pub fn try_reports(&self, flow: &Flow, monitors: &[String]) -> Result<Option<Vec<String>>> {
        use EvalAltResult as E;
        let series = Arc::new(
            monitors
                .iter()
                .map(|name| (name.clone(), Series::default()))
                .collect(),
        );
        let mut names = Some(Vec::new());
        for report in &self.watchers.reports {
            match self.call_report(
                report,
                flow,
                &series,
                &Arc::new(Notes {
                    trial: true,
                    ..Notes::default()
                }),
                &mut Clock::default(),
            ) {
                Ok(values) => names
                    .iter_mut()
                    .for_each(|names| names.extend(values.iter().map(|(name, _)| name.clone()))),
                Err(error) => match innermost(&error) {
                    E::ErrorRuntime(message, _)
                        if !["unknown ", "a report must", "cannot name"]
                            .iter()
                            .any(|sign| message.to_string().contains(sign)) =>
                    {
                        names = None
                    }
                    E::ErrorRuntime(..)
                    | E::ErrorVariableNotFound(..)
                    | E::ErrorDotExpr(..)
                    | E::ErrorTerminated(..)
                    | E::ErrorStackOverflow(_) => {
                        return Err(self.runtime.explain(&error, report.position));
                    }
                    E::ErrorFunctionNotFound(signature, _)
                        if !signature.contains("(()") && !signature.contains("())") =>
                    {
                        return Err(self.runtime.explain(&error, report.position));
                    }
                    _ => names = None,
                },
            }
        }
        Ok(names)
    }

    pub fn reports(
        &self,
        flow: &Flow,
        series: Vec<(String, Series)>,
        clock: &mut Clock,
    ) -> Result<Reported> {
        let series = Arc::new(series);
        let mut reported = Reported::default();
        for report in &self.watchers.reports {
            let notes = Arc::new(Notes::default());
            let values = self
                .call_report(report, flow, &series, &notes, clock)
                .map_err(|error| self.runtime.explain(&error, report.position))?;
            let mut noted = notes.lock();
            for (name, value) in values {
                let fault = |what: &str| {
                    Err(self
                        .runtime
                        .error_at(report.position, &format!("report `{name}` {what}")))
                };
                match &noted.missing {
                    _ if reported.values.iter().any(|(other, _)| *other == name) => {
                        return fault("is given twice; rename one");
                    }
                    _ if value.is_finite() => {}
                    Some(first) => {
                        let why = noted
                            .reasons
                            .get_index(value.to_bits() as u32 as usize)
                            .unwrap_or(first);
                        self.warn(format!("report `{name}` has no value: {why}"));
                    }
                    None => return fault("is not finite; look for a division by zero"),
                }
                reported
                    .values
                    .push((name, Some(value).filter(|value| value.is_finite())));
            }
            noted.doubts.iter().for_each(|doubt| {
                self.warn(format!("{}: {doubt}", self.runtime.place(report.position)))
            });
            reported.tables.append(&mut noted.tables);
        }
        Ok(reported)
    }
}
