//! The Rhai engine and its vocabulary: turns a case into a `Problem`, and evaluates its monitors,
//! fields and reports.

mod arithmetic;
mod captures;
mod declarations;
pub mod docs;
mod elastic;
mod flow_api;
mod fluids;
mod guard;
pub mod guesses;
mod laws;
mod link;
mod messages;
mod numbers;
mod observers;
mod rewrite;
mod runtime;
mod scalars;
mod series_api;
mod shapes;
mod tabulated;
mod tokens;
mod trace;
mod values;

pub use observers::{Observers, Reported, Table};

use crate::case::{Case, Param, Sources};
use crate::error::{Error, Result, unknown};
use crate::problem::{Average, Problem};
use runtime::Runtime;
use std::collections::BTreeMap;
use std::sync::Arc;

/// What running a case's script gave.
pub struct Loaded {
    pub problem: Problem,
    pub observers: Observers,
    /// Every file that was read, by its path in a copy of the case that stands alone.
    pub files: BTreeMap<String, String>,
}

pub fn load(case: &Case) -> Result<Loaded> {
    let loaded = run(
        case.problem()?,
        &case.settings.params,
        Sources::new(case)?,
        true,
    )?;
    loaded
        .problem
        .validate_following()
        .map_err(|error| case.placed(error))?;
    // A misspelt override would otherwise add a parameter that nothing reads.
    let Param::Named(params) = &case.settings.params else {
        return Ok(loaded);
    };
    let has_word = |text: &str, name: &str| {
        text.split(|c: char| !c.is_alphanumeric() && c != '_')
            .any(|word| word == name)
    };
    let is_read = |name: &str| loaded.files.values().any(|text| has_word(text, name));
    let is_known = |name: &str| is_read(name) || has_word(&case.text, name);
    for change in &case.overrides {
        match change.path.strip_prefix("params.").and_then(|path| path.split('.').next()) {
            Some(name) if !is_known(name) => {
                let known: Vec<&String> = params.keys().filter(|name| is_known(name)).collect();
                return Err(Error::input(unknown("parameter", name, &known)).at(&change.to_string()));
            }
            Some(name) if !is_read(name) => loaded.observers.warn(format!(
                "no script reads `params.{name}`, so changing it does nothing; the other fields of case.ron do not follow it"
            )),
            _ => {}
        }
    }
    Ok(loaded)
}

/// Runs a script that may only observe `problem`.
pub fn load_observers(problem: &Problem, params: &Param, sources: Sources) -> Result<Loaded> {
    run(problem.clone(), params, sources, false)
}

fn run(problem: Problem, params: &Param, sources: Sources, may_declare: bool) -> Result<Loaded> {
    let runtime = Runtime::new(problem, params, sources, may_declare)?;
    runtime.run_files()?;
    let mut declared = runtime.declared();
    declared.closed = true;
    let mut problem = scalars::resolve(&declared)?;
    laws::resolve(&declared, &mut problem)?;
    let files = declared.sources.read.clone();
    let watchers = declared.watchers.clone();
    let averages = declared.averages.clone();
    drop(declared);
    for (
        observers::Watcher {
            name,
            function,
            position,
        },
        start,
    ) in averages
    {
        let parts = observers::trace_at_point(
            &runtime,
            &problem,
            &function,
            position,
            &format!("average `{name}`"),
            None,
        );
        problem.averages.push(Average {
            parts: parts.map_err(|error| runtime.explain(&error, position))?,
            name,
            start,
        });
    }
    let observers = Observers::new(runtime, watchers);
    problem.goals.numbers = Some(Arc::new(numbers::Scripted::new(observers.clone())));
    Ok(Loaded {
        problem,
        observers,
        files,
    })
}
