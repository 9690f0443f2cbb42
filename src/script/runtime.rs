//! The engine, its limits, and the compiled program.

use super::declarations::Declared;
use super::link::{Unit, link, unsuffixed};
use super::{arithmetic, captures, declarations, flow_api, scalars, series_api, shapes, values};
use crate::case::{Param, Sources};
use crate::error::{Error, Result};
use crate::problem::Problem;
use rhai::{AST, Dynamic, Engine, EvalAltResult, FnPtr, Position};
use std::cell::Cell;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, RwLock, Weak};
use std::time::Instant;

/// For one file's top level, or one call of a closure.
const MOST_OPERATIONS: u64 = 50_000_000;
const MOST_SECONDS: f64 = 8.0;
const MOST_BYTES: u64 = 400 << 20;
const MOST_ITEMS: usize = 200_000;
const DEEPEST_CALLS: usize = 200;

pub type Outcome<T> = std::result::Result<T, Box<EvalAltResult>>;

pub struct Runtime {
    pub engine: Engine,
    pub units: Vec<Unit>,
    /// The top level of each unit, and the functions of them all.
    compiled: OnceLock<(Vec<AST>, AST)>,
    declared: Mutex<Declared>,
    /// The first error of a formula that the interpreter evaluates, where the numerics see only a value that is not finite.
    pub fault: OnceLock<Error>,
}

/// What the native functions hold, so that the engine does not own itself.
#[derive(Clone)]
pub struct Handle(Weak<Runtime>);

impl Handle {
    pub fn get(&self) -> Outcome<Arc<Runtime>> {
        self.0.upgrade().ok_or_else(|| "the script has been unloaded".into())
    }
}

impl From<Error> for Box<EvalAltResult> {
    fn from(error: Error) -> Self {
        error.to_string().into()
    }
}

impl Runtime {
    pub fn new(problem: Problem, params: &Param, mut sources: Sources, may_declare: bool) -> Result<Arc<Self>> {
        let units = link(&mut sources)?;
        let declared = Mutex::new(Declared::new(problem, sources, may_declare));
        let runtime = Arc::new_cyclic(|weak| {
            let engine = engine(&Handle(weak.clone()), values::from_param(params));
            Self { engine, units, compiled: OnceLock::new(), declared, fault: OnceLock::new() }
        });
        let (mut tops, mut functions) = (Vec::new(), AST::empty());
        for unit in &runtime.units {
            let ast =
                runtime.engine.compile(&unit.code).map_err(|error| runtime.explain(&error.into(), Position::NONE))?;
            if let Some((name, at)) = captures::changed_capture(&ast) {
                let why = "a closure has its own copy of what it captures, so it cannot change";
                return Err(runtime.error_at(
                    at,
                    &format!(
                        "{why} `{name}`; use a `for` loop, a variable of the closure's own, or `run.series` in a report"
                    ),
                ));
            }
            functions.combine(ast.clone_functions_only());
            tops.push(ast.clone_statements_only());
        }
        runtime.compiled.get_or_init(|| (tops, functions));
        Ok(runtime)
    }

    fn program(&self) -> &(Vec<AST>, AST) {
        self.compiled.get_or_init(Default::default)
    }

    pub fn run_files(&self) -> Result<()> {
        let (tops, functions) = self.program();
        tops.iter().try_for_each(|top| {
            self.engine.run_ast(&functions.merge(top)).map_err(|error| self.explain(&error, Position::NONE))
        })
    }

    pub fn declared(&self) -> MutexGuard<'_, Declared> {
        self.declared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn call(&self, function: &FnPtr, arguments: Vec<Dynamic>) -> Outcome<Dynamic> {
        function.call(&self.engine, &self.program().1, arguments)
    }

    /// How many arguments a closure or named function takes, and where it is written.
    pub fn signature(&self, function: &FnPtr) -> Option<(usize, Position)> {
        let definition = self
            .program()
            .1
            .iter_fn_def()
            .filter(|known| known.name == function.fn_name())
            .max_by_key(|known| known.params.len())?;
        Some((definition.params.len().checked_sub(function.curry().len())?, definition.body.start_position()))
    }
}

fn engine(handle: &Handle, params: Dynamic) -> Engine {
    let mut engine = Engine::new();
    engine
        .set_module_resolver(rhai::module_resolvers::DummyModuleResolver)
        .set_optimization_level(rhai::OptimizationLevel::None);
    engine.set_fast_operators(false).set_fail_on_invalid_map_property(true).disable_symbol("eval");
    engine.set_max_call_levels(DEEPEST_CALLS).set_max_expr_depths(1000, 1000).set_max_operations(MOST_OPERATIONS);
    engine.set_max_array_size(MOST_ITEMS).set_max_map_size(MOST_ITEMS).set_max_string_size(10 * MOST_ITEMS);
    engine.on_print(|text| eprintln!("{text}")).on_debug(|text, _, _| eprintln!("{text}")).on_progress(watchdog);
    engine.register_fn("sleep", |_: Dynamic| -> Outcome<()> { Err("a script cannot sleep".into()) });

    let pi = || Dynamic::from(std::f64::consts::PI);
    let constants = Arc::new(RwLock::new(HashMap::from([
        ("PI".to_owned(), pi()),
        ("π".to_owned(), pi()),
        ("params".to_owned(), params),
    ])));
    let published = constants.clone();
    engine.register_fn("publish_constant", move |name: &str, value: Dynamic| {
        published.write().unwrap_or_else(PoisonError::into_inner).insert(name.to_owned(), value);
    });
    // Rhai marks these hooks deprecated only to say that their signatures may change.
    #[allow(deprecated)]
    engine.on_var(move |name, _, mut context| {
        if context.scope().contains(name) {
            captures::unshare(context.scope_mut(), name);
            return Ok(None);
        }
        Ok(constants.read().unwrap_or_else(PoisonError::into_inner).get(name).cloned())
    });
    // A file's own function hides the built-in one of its name only for its own number of arguments.
    #[allow(deprecated)]
    engine.on_missing_function(|name, arguments, is_method, mut context| {
        let plain = unsuffixed(name);
        if plain == name { Ok(None) } else { context.call_fn_raw(plain, is_method, false, arguments).map(Some) }
    });
    arithmetic::register(&mut engine);
    for register in
        [shapes::register, declarations::register, scalars::register, flow_api::register, series_api::register]
    {
        register(&mut engine, handle);
    }
    engine
}

thread_local! {
    /// When the script that this thread is running began, and the memory in use soon after.
    static TURN: Cell<Option<(Instant, Option<u64>)>> = const { Cell::new(None) };
}

/// Restarts the watchdog's clock after work that is the solver's and not the script's.
pub fn excuse(since: Instant) {
    TURN.set(TURN.get().map(|(started, memory)| (started + since.elapsed(), memory)));
}

/// Counting operations is not enough, since one operation may copy a large array.
fn watchdog(operations: u64) -> Option<Dynamic> {
    const EVERY: u64 = 32;
    if operations == EVERY {
        TURN.set(Some((Instant::now(), None)));
    }
    let (started, memory) = TURN.get().filter(|_| operations.is_multiple_of(EVERY))?;
    let seconds = started.elapsed().as_secs_f64();
    if seconds > MOST_SECONDS {
        return Some(format!("the script ran for more than {MOST_SECONDS} seconds; look for an endless loop").into());
    }
    let now = (seconds > 0.02 && operations.is_multiple_of(8 * EVERY)).then(resident_bytes)??;
    TURN.set(Some((started, memory.or(Some(now)))));
    (now > memory? + MOST_BYTES).then(|| {
        format!("the script took more than {} MB of memory; look for a list that grows without end", MOST_BYTES >> 20)
            .into()
    })
}

fn resident_bytes() -> Option<u64> {
    Some(4096 * std::fs::read_to_string("/proc/self/statm").ok()?.split_whitespace().nth(1)?.parse::<u64>().ok()?)
}
