//! `viscosity`, `pressure_gradient`, `surface`, `state` and `load`, and the conditions that take a
//! law.

use super::declarations::{Declared, set_once};
use super::flow_api::FlowView;
use super::runtime::{Handle, Outcome, Runtime};
use super::trace::{Arguments, Closure, Over};
use super::values::{as_number, describe, finite, label, not_negative, options, required, typed};
use crate::error::{Error, Result, rounded};
use crate::formula::{FIRST_SYMBOL, Formula};
use crate::measure::{Flow, Quantity};
use crate::problem::{Condition, Problem, Rule, StateVariable, Surface};
use rhai::{
    Array, Dynamic, Engine, EvalAltResult, FnPtr, ImmutableString, NativeCallContext, Position,
};
use std::sync::Arc;

/// What `flow` has besides the states.
const PROPERTIES: [&str; 3] = ["density", "viscosity", "bounds"];

/// A law has 64 variables.
const MOST_NAMES: usize = 64 - FIRST_SYMBOL;

/// It names its walls and its scalar, which may be declared after it.
pub struct DeclaredSurface {
    pub surface: Surface,
    on: Vec<String>,
    from: Option<String>,
    place: String,
}

pub fn register(engine: &mut Engine, handle: &Handle) {
    type Stressed = fn(Formula<1>) -> Condition;
    for (name, condition) in [
        ("pressure", Condition::with_pressure as Stressed),
        ("tension", |f| Condition::of(Rule::Tension(f))),
    ] {
        let h = handle.clone();
        engine.register_fn(
            name,
            move |context: NativeCallContext, f: Dynamic| -> Outcome<Condition> {
                Ok(condition(h.get()?.law(
                    &format!("the {name}"),
                    &f,
                    context.call_position(),
                )?))
            },
        );
    }
    engine.register_fn("slip", |length: Dynamic| -> Outcome<Condition> {
        Ok(Condition::slip_length(not_negative(
            "the slip length",
            &length,
        )?))
    });
    let h = handle.clone();
    engine.register_fn(
        "sliding",
        move |context: NativeCallContext, f: Dynamic| -> Outcome<Condition> {
            Ok(Condition::of(Rule::Sliding(h.get()?.formula(
                "the sliding velocity",
                Over::Shape,
                &f,
                context.call_position(),
            )?)))
        },
    );
    let h = handle.clone();
    engine.register_fn(
        "rotating",
        move |context: NativeCallContext, f: Dynamic| -> Outcome<Condition> {
            let rate = h.get()?.law_of_time(
                "the rate of rotation",
                &f,
                context.call_position(),
                "velocity",
            )?;
            Ok(Condition::turning(&rate))
        },
    );
    let h = handle.clone();
    engine.register_fn(
        "viscosity",
        move |context: NativeCallContext, f: Dynamic| {
            let runtime = h.get()?;
            let law = runtime.law("the viscosity", &f, context.call_position())?;
            set_once(
                &mut runtime.declared().editable()?.viscosity_law,
                law,
                "`viscosity`",
            )
        },
    );
    let h = handle.clone();
    engine.register_fn(
        "pressure_gradient",
        move |context: NativeCallContext, f: Dynamic| {
            let runtime = h.get()?;
            let gradient = runtime.law_of_time(
                "the pressure gradient",
                &f,
                context.call_position(),
                "forcing",
            )?;
            set_once(
                &mut runtime.declared().editable()?.pressure_gradient,
                gradient,
                "`pressure_gradient`",
            )
        },
    );
    type Named = fn(&Arc<Runtime>, Position, &str, &Dynamic) -> Outcome<()>;
    for (name, declare) in [
        ("surface", surface as Named),
        ("state", state),
        ("load", load),
    ] {
        let h = handle.clone();
        engine.register_fn(
            name,
            move |context: NativeCallContext, name: &str, value: Dynamic| {
                declare(&h.get()?, context.call_position(), name, &value)
            },
        );
    }
}

impl Runtime {
    /// A closure of `p`, or else what `formula` takes.
    pub fn law<const N: usize>(
        self: &Arc<Self>,
        what: &str,
        value: &Dynamic,
        position: Position,
    ) -> Outcome<Formula<N>> {
        let function = value.read_lock::<FnPtr>().map(|function| function.clone());
        match function
            .as_ref()
            .and_then(|function| self.signature(function))
        {
            Some((1, _)) => self.trace_law(what, value, position, &[]),
            _ => self.formula(what, Over::Box, value, position),
        }
    }

    /// A vector of the box, as a `law` or else as a `formula`, and its component round the axis if it has one.
    pub fn vector(
        self: &Arc<Self>,
        what: &str,
        is_law: bool,
        value: &Dynamic,
        position: Position,
    ) -> Outcome<(Formula<2>, Option<Formula<1>>)> {
        fn read<const N: usize>(
            runtime: &Arc<Runtime>,
            what: &str,
            is_law: bool,
            value: &Dynamic,
            position: Position,
        ) -> Outcome<Formula<N>> {
            match is_law {
                true => runtime.law(what, value, position),
                false => runtime.formula(what, Over::Box, value, position),
            }
        }
        let error = match read::<2>(self, what, is_law, value, position) {
            Ok(formula) => return Ok((formula, None)),
            Err(error) => error,
        };
        if !self.declared().problem.axisymmetric {
            return Err(error);
        }
        let Formula {
            parts: [u, v, w],
            origin,
            ..
        } = read::<3>(self, what, is_law, value, position).map_err(|_| error)?;
        let swirl = (w.constant() != Some(0.0)).then(|| Formula::new([w], &origin));
        Ok((Formula::new([u, v], origin), swirl))
    }

    /// A constant, a closure of `t`, or one of `p` that reads the time and the states. `instead` is the
    /// function that takes one of the place.
    pub fn law_of_time<const N: usize>(
        self: &Arc<Self>,
        what: &str,
        value: &Dynamic,
        position: Position,
        instead: &str,
    ) -> Outcome<Formula<N>> {
        let of_time = self.formula(what, Over::Time, value, position);
        let reads_a_name = |error: &EvalAltResult| {
            matches!(
                super::messages::innermost(error),
                EvalAltResult::ErrorPropertyNotFound(..)
                    | EvalAltResult::ErrorIndexingType(..)
                    | EvalAltResult::ErrorDotExpr(..)
            )
        };
        let law = match of_time {
            Err(error) if reads_a_name(&error) => self.trace_law(what, value, position, &[])?,
            Err(error) => self
                .trace_law(what, value, position, &[])
                .map_err(|_| error)?,
            Ok(formula) => formula,
        };
        if law.depends_on_place() {
            return Err(format!(
                "{what} is the same everywhere, so it cannot read `x` or `y`; use `{instead}`"
            )
            .into());
        }
        Ok(law)
    }

    /// Each name that the closure reads becomes one of the problem's symbols, since what it stands
    /// for may be declared later. With `keys` it gives a map.
    fn trace_law<const N: usize>(
        self: &Arc<Self>,
        what: &str,
        value: &Dynamic,
        position: Position,
        keys: &'static [&'static str],
    ) -> Outcome<Formula<N>> {
        let function: FnPtr = typed(what, "a closure of one argument", value)?;
        let Some((1, own)) = self.signature(&function) else {
            return Err(format!("{what} must take one argument").into());
        };
        let position = if self.is_users(own) { own } else { position };
        let (bounds, end) = self.declared().extent();
        loop {
            let symbols = self.declared().editable()?.symbols.clone();
            let names: Vec<String> = ["x", "y", "t"]
                .into_iter()
                .map(str::to_owned)
                .chain(symbols)
                .collect();
            let mut ranges = vec![
                [bounds.low[0], bounds.high[0]],
                [bounds.low[1], bounds.high[1]],
                [0.0, end],
            ];
            ranges.resize(names.len(), [-1.0, 2.0]);
            let runtime = self.clone();
            let arguments = Arguments::Named(names.clone());
            let error = match (Closure {
                runtime,
                function: function.clone(),
                arguments,
                ranges,
                position,
                keys,
            })
            .trace(what, Some(N), 16)
            {
                Ok(graph) => {
                    let parts = graph
                        .try_into()
                        .map_err(|_| format!("{what} gives too many numbers"))?;
                    return Ok(Formula::new(
                        parts,
                        format!("{}: {what}", self.place(position)),
                    ));
                }
                Err(error) => error,
            };
            match super::messages::innermost(&error) {
                EvalAltResult::ErrorPropertyNotFound(name, _) if !names.contains(name) => {
                    if names.len() == FIRST_SYMBOL + MOST_NAMES {
                        return Err(format!("{what} reads `{name}`, but there can be {MOST_NAMES} scalars, surface species, states and other names that laws read, in all; use fewer").into());
                    }
                    self.declared().problem.symbols.push(name.clone());
                }
                _ => return Err(error),
            }
        }
    }
}

/// Scalars, surface species and states are all read by name.
pub fn check_name(declared: &Declared, sort: &str, name: &str) -> Outcome<String> {
    let scalars = declared.scalars.iter().map(|own| &own.scalar.name);
    let surfaces = declared.surfaces.iter().map(|own| &own.surface.name);
    let mut taken = scalars
        .chain(surfaces)
        .chain(declared.problem.states.iter().map(|state| &state.name));
    if Quantity::NAMES.contains(&name)
        || (sort == "state" && PROPERTIES.contains(&name))
        || taken.any(|other| other == name)
    {
        return Err(format!(
            "`{name}` already means something in a law; give the {sort} another name"
        )
        .into());
    }
    label(sort, name)
}

fn surface(runtime: &Arc<Runtime>, at: Position, name: &str, value: &Dynamic) -> Outcome<()> {
    let map = options(
        "`surface`",
        value,
        &["on", "from", "rate", "diffusivity", "initial"],
    )?;
    let text = |what: &str, value: &Dynamic| {
        typed::<ImmutableString>(what, "a name in quotes", value).map(String::from)
    };
    let on = required("`surface`", &map, "on")?;
    let on = on
        .read_lock::<Array>()
        .map_or_else(|| vec![on.clone()], |all| all.clone());
    let on = on
        .iter()
        .map(|name| text("`on`", name))
        .collect::<Outcome<_>>()?;
    let rate = map
        .get("rate")
        .map(|f| runtime.law("the surface's `rate`", f, at))
        .transpose()?;
    let initial = map
        .get("initial")
        .map(|f| runtime.formula("the surface's `initial`", Over::Box, f, at))
        .transpose()?;
    let diffusivity = map
        .get("diffusivity")
        .map_or(Ok(0.0), |value| not_negative("`diffusivity`", value))?;
    let from = map
        .get("from")
        .map(|name| text("`from`", name))
        .transpose()?;
    let mut declared = runtime.declared();
    declared.editable()?;
    let surface = Surface {
        name: check_name(&declared, "surface species", name)?,
        on: Vec::new(),
        from: None,
        rate,
        diffusivity,
        initial,
    };
    declared.surfaces.push(DeclaredSurface {
        surface,
        on,
        from,
        place: runtime.place(at),
    });
    Ok(())
}

fn state(runtime: &Arc<Runtime>, at: Position, name: &str, value: &Dynamic) -> Outcome<()> {
    let map = options("`state`", value, &["initial", "rate"])?;
    let function: FnPtr = typed(
        "`rate`",
        "a closure, `|flow| …`",
        required("`state`", &map, "rate")?,
    )?;
    if runtime
        .signature(&function)
        .is_none_or(|(count, _)| count != 1)
    {
        return Err("a state's `rate` takes one argument; write `|flow| …`".into());
    }
    let own = runtime.clone();
    let shown = name.to_owned();
    let rate = move |flow: &Flow| {
        let view = FlowView {
            flow: flow.clone(),
            notes: Arc::default(),
        };
        let result = own
            .call(&function, vec![Dynamic::from(view)])
            .map_err(|error| own.explain(&error, at))?;
        let fault = |what: String| own.error_at(at, &format!("the rate of state `{shown}` {what}"));
        match as_number(&result) {
            Some(rate) if rate.is_finite() => Ok(rate),
            Some(_) => Err(fault(format!(
                "is not finite at t = {}; look for a division by zero, or a probe that a body covers",
                rounded(flow.time(), 6)
            ))),
            None => Err(fault(format!(
                "must be one number, not {}",
                describe(&result)
            ))),
        }
    };
    let initial = map
        .get("initial")
        .map_or(Ok(0.0), |value| finite("`initial`", value))?;
    let mut declared = runtime.declared();
    let name = check_name(&declared, "state", name)?;
    declared.editable()?.states.push(StateVariable {
        name,
        initial,
        rate: Arc::new(rate),
    });
    Ok(())
}

fn load(runtime: &Arc<Runtime>, at: Position, body: &str, value: &Dynamic) -> Outcome<()> {
    let law = runtime.trace_law("the load", value, at, &["x", "y", "angle"])?;
    runtime
        .declared()
        .loads
        .push((body.to_owned(), law, runtime.place(at)));
    Ok(())
}

/// Puts the surface species and the loads into a problem that has its bodies and scalars.
pub fn resolve(declared: &Declared, problem: &mut Problem) -> Result<()> {
    for DeclaredSurface {
        surface,
        on,
        from,
        place,
    } in &declared.surfaces
    {
        let placed = |error: Error| error.at(place);
        let on: Vec<_> = on
            .iter()
            .map(|name| problem.site_named(name))
            .collect::<Result<_>>()
            .map_err(placed)?;
        let from = from
            .as_ref()
            .map(|name| problem.scalar_index(name))
            .transpose()
            .map_err(placed)?;
        let surface = Surface {
            on,
            from,
            ..surface.clone()
        };
        problem.check_surface(&surface).map_err(placed)?;
        problem.surfaces.push(surface);
    }
    for (body, law, place) in &declared.loads {
        let index = problem.body_index(body).map_err(|error| error.at(place))?;
        problem.bodies[index].loads.push(law.clone());
    }
    Ok(())
}
