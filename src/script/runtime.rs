//! The engine, its limits, and the compiled program.

use super::declarations::Declared;
use super::link::{Unit, link, unsuffixed};
use super::{
    arithmetic, captures, declarations, flow_api, guard, scalars, series_api, shapes, tabulated,
    values,
};
use crate::case::{Param, Sources};
use crate::error::{Error, Result};
use crate::problem::Problem;
use rhai::{AST, Dynamic, Engine, EvalAltResult, FnPtr, Position};

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, RwLock, Weak};
const DEEPEST_CALLS: usize = 200;

pub type Outcome<T> = std::result::Result<T, Box<EvalAltResult>>;

pub struct Runtime {
    pub engine: Engine,
    pub units: Vec<Unit>,
    /// The top level of each unit, and the functions of them all.
    compiled: OnceLock<(Vec<AST>, AST)>,
    /// The greatest number of parameters of each function's name, and where that one is written.
    signatures: OnceLock<HashMap<String, (usize, Position)>>,
    declared: Mutex<Declared>,
    /// The first error of a formula that the interpreter evaluates, where the numerics see only a
    /// value that is not finite.
    pub fault: OnceLock<Error>,
}

/// What the native functions hold, so that the engine does not own itself.
#[derive(Clone)]
pub struct Handle(Weak<Runtime>);

impl Handle {
    pub fn get(&self) -> Outcome<Arc<Runtime>> {
        self.0
            .upgrade()
            .ok_or_else(|| "the script has been unloaded".into())
    }
}

impl From<Error> for Box<EvalAltResult> {
    fn from(error: Error) -> Self {
        error.to_string().into()
    }
}

impl Runtime {
    pub fn new(
        problem: Problem,
        params: &Param,
        mut sources: Sources,
        may_declare: bool,
    ) -> Result<Arc<Self>> {
        let units = link(&mut sources)?;
        let declared = Mutex::new(Declared::new(problem, sources, may_declare));
        let runtime = Arc::new_cyclic(|weak| {
            let engine = engine(&Handle(weak.clone()), values::from_param(params));
            Self {
                engine,
                units,
                compiled: OnceLock::new(),
                signatures: OnceLock::new(),
                declared,
                fault: OnceLock::new(),
            }
        });
        let mut tops = Vec::new();
        let mut functions = AST::empty();
        for unit in &runtime.units {
            let ast = runtime
                .engine
                .compile(&unit.code)
                .map_err(|error| runtime.explain(&error.into(), Position::NONE))?;
            for captures::Change {
                variable,
                position,
                is_read,
            } in captures::changes(&ast)
            {
                let why = format!(
                    "a closure has its own copy of what it captures, so it cannot change `{variable}`"
                );
                if !is_read {
                    let remedy = "use a `for` loop, a variable of the closure's own, or `run.series` in a report";
                    return Err(runtime.error_at(position, &format!("{why}; {remedy}")));
                }
                runtime.declared().warn(format!(
                    "{}: {why} for what comes after the call",
                    runtime.place(position)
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
            guard::limited(|| self.engine.run_ast(&functions.merge(top)))
                .map_err(|error| self.explain(&error, Position::NONE))
        })
    }

    pub fn declared(&self) -> MutexGuard<'_, Declared> {
        self.declared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn call(&self, function: &FnPtr, arguments: Vec<Dynamic>) -> Outcome<Dynamic> {
        guard::limited(|| function.call(&self.engine, &self.program().1, arguments))
    }

    /// How many arguments a closure or named function takes, and where it is written.
    pub fn signature(&self, function: &FnPtr) -> Option<(usize, Position)> {
        let signatures = self.signatures.get_or_init(|| {
            let all = self.program().1.iter_fn_def();
            let mut all: Vec<_> = all
                .map(|f| {
                    (
                        f.name.to_string(),
                        (f.params.len(), f.body.start_position()),
                    )
                })
                .collect();
            all.sort_by_key(|(_, (count, _))| *count);
            all.into_iter().collect()
        });
        let (count, position) = signatures.get(function.fn_name())?;
        Some((count.checked_sub(function.curry().len())?, *position))
    }
}

fn engine(handle: &Handle, params: Dynamic) -> Engine {
    let mut engine = Engine::new();
    engine
        .set_module_resolver(rhai::module_resolvers::DummyModuleResolver)
        .set_optimization_level(rhai::OptimizationLevel::None);
    engine
        .set_fast_operators(false)
        .set_fail_on_invalid_map_property(true)
        .disable_symbol("eval");
    engine
        .set_max_call_levels(DEEPEST_CALLS)
        .set_max_expr_depths(1000, 1000);
    engine
        .on_print(super::numbers::print)
        .on_debug(|text, _, _| super::numbers::print(text));
    guard::register(&mut engine);
    let pi = || Dynamic::from(std::f64::consts::PI);
    let constants = Arc::new(RwLock::new(HashMap::from([
        ("PI".to_owned(), pi()),
        ("π".to_owned(), pi()),
        ("params".to_owned(), params),
    ])));
    let published = constants.clone();
    engine.register_fn("publish_constant", move |name: &str, value: Dynamic| {
        published
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(name.to_owned(), value);
    });
    // Rhai marks these hooks deprecated only to say that their signatures may change.
    #[allow(deprecated)]
    engine.on_var(move |name, _, mut context| {
        if let Some(value) = context.scope().get(name) {
            guard::check_size(value)?;
            captures::unshare(context.scope_mut(), name);
            return Ok(None);
        }
        Ok(constants
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(name)
            .cloned())
    });
    // A file's own function hides the built-in one of its name only for its own number of
    // arguments.
    #[allow(deprecated)]
    engine.on_missing_function(|name, arguments, is_method, mut context| {
        let plain = unsuffixed(name);
        if plain == name {
            Ok(None)
        } else {
            context
                .call_fn_raw(plain, is_method, false, arguments)
                .map(Some)
        }
    });
    arithmetic::register(&mut engine);
    for register in [
        shapes::register,
        super::elastic::register,
        tabulated::register,
        declarations::register,
        scalars::register,
        super::laws::register,
        flow_api::register,
        series_api::register,
    ] {
        register(&mut engine, handle);
    }
    engine
}
