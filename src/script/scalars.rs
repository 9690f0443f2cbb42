//! `scalar` and its boundary conditions.

use super::declarations::{Declared, sides_named};
use super::runtime::{Handle, Outcome, Runtime};
use super::trace::Over;
use super::values::{label, not_negative, options, positive, required, typed};
use crate::error::{Error, Result};
use crate::grid::Side;
use crate::measure::Quantity;
use crate::problem::{Conductor, Diffusivity, Exchange, Problem, Rule, Scalar, index_of};
use rhai::{Dynamic, Engine, Map, NativeCallContext, Position};
use std::sync::Arc;

/// A point formula has 64 variables.
const MOST_SCALARS: usize = 64 - Quantity::NAMES.len();

/// Its conditions are still by name, since a body may be declared after it.
pub struct DeclaredScalar {
    pub scalar: Scalar,
    on: Vec<(String, Exchange)>,
    place: String,
}

pub fn register(engine: &mut Engine, handle: &Handle) {
    engine.register_type_with_name::<Exchange>("exchange");
    for (name, wrap) in [
        ("value", Exchange::Value as fn(_) -> _),
        ("flux", Exchange::Flux),
    ] {
        let h = handle.clone();
        engine.register_fn(
            name,
            move |context: NativeCallContext, f: Dynamic| -> Outcome<Exchange> {
                Ok(wrap(h.get()?.law(
                    &format!("the {name}"),
                    &f,
                    context.call_position(),
                )?))
            },
        );
    }
    let h = handle.clone();
    let conducts = move |context: NativeCallContext, value: Dynamic| -> Outcome<Exchange> {
        let conductor = read_conductor(&h.get()?, &value, context.call_position())?;
        Ok(Exchange::Conducts(Box::new(conductor)))
    };
    engine.register_fn("conducts", conducts.clone());
    engine.register_fn("conducts", move |context: NativeCallContext| {
        conducts(context, Map::new().into())
    });
    let adsorb = |length: Dynamic, diffusivity: Dynamic| -> Outcome<Exchange> {
        Ok(Exchange::Adsorb {
            length: not_negative("the length", &length)?,
            diffusivity: not_negative("the surface diffusivity", &diffusivity)?,
        })
    };
    engine
        .register_fn("adsorb", adsorb)
        .register_fn("adsorb", move |length: Dynamic| adsorb(length, 0.0.into()));
}

pub fn read_diffusivity(
    runtime: &Arc<Runtime>,
    what: &str,
    value: &Dynamic,
    at: Position,
) -> Outcome<Diffusivity> {
    if value.is_fnptr() {
        Ok(Diffusivity::Law(runtime.law(what, value, at)?))
    } else {
        Ok(Diffusivity::Constant(not_negative("`diffusivity`", value)?))
    }
}

fn read_conductor(runtime: &Arc<Runtime>, value: &Dynamic, at: Position) -> Outcome<Conductor> {
    let known = [
        "diffusivity",
        "capacity",
        "source",
        "initial",
        "partition",
        "resistance",
    ];
    let map = options("`conducts`", value, &known)?;
    let factor = |key: &str| {
        map.get(key)
            .map_or(Ok(1.0), |value| positive(&format!("`{key}`"), value))
    };
    let diffusivity = |f| read_diffusivity(runtime, "the `diffusivity` of `conducts`", f, at);
    let source = |f| runtime.law("the `source` of `conducts`", f, at);
    let initial = |f| runtime.formula("the `initial` of `conducts`", Over::Box, f, at);
    let resistance = |value| not_negative("`resistance`", value);
    Ok(Conductor {
        diffusivity: map.get("diffusivity").map(diffusivity).transpose()?,
        capacity: factor("capacity")?,
        source: map.get("source").map(source).transpose()?,
        initial: map.get("initial").map(initial).transpose()?,
        partition: factor("partition")?,
        resistance: map.get("resistance").map_or(Ok(0.0), resistance)?,
    })
}

pub fn declare(runtime: &Arc<Runtime>, at: Position, name: &str, value: &Dynamic) -> Outcome<()> {
    let map = options(
        "`scalar`",
        value,
        &["diffusivity", "initial", "source", "on"],
    )?;
    let diffusivity = required("`scalar`", &map, "diffusivity")?;

    let scalar = Scalar {
        name: label("scalar", name)?,
        diffusivity: read_diffusivity(runtime, "the scalar's `diffusivity`", diffusivity, at)?,
        initial: map
            .get("initial")
            .map(|f| runtime.formula("the scalar's `initial`", Over::Box, f, at))
            .transpose()?,
        source: map
            .get("source")
            .map(|f| runtime.law("the scalar's `source`", f, at))
            .transpose()?,
        on_sides: Default::default(),
        on_bodies: Vec::new(),
    };
    let on: Map = map.get("on").map_or(Ok(Map::new()), |on| {
        typed("`on`", "a map such as `#{ left: value(1) }`", on)
    })?;
    let exchange = |(key, value): (_, &Dynamic)| {
        Ok((
            format!("{key}"),
            typed(
                &format!("`on.{key}`"),
                "`value(f)`, `flux(f)`, `adsorb(length)` or `conducts(#{ … })`",
                value,
            )?,
        ))
    };
    let on = on.iter().map(exchange).collect::<Outcome<_>>()?;
    let mut declared = runtime.declared();
    declared.editable()?;
    declared.check_array_name(name)?;
    if Quantity::NAMES.contains(&name) || declared.scalars.len() == MOST_SCALARS {
        return Err(format!(
            "there can be {MOST_SCALARS} scalars, and none may be called any of {}",
            Quantity::NAMES.join(", ")
        )
        .into());
    }
    super::laws::check_name(&declared, "scalar", name)?;
    declared.scalars.push(DeclaredScalar {
        scalar,
        on,
        place: runtime.place(at),
    });
    Ok(())
}

/// The problem with its scalars.
pub fn resolve(declared: &Declared) -> Result<Problem> {
    let mut problem = declared.problem.clone();
    let bodies = problem.bodies.iter().map(|body| body.name.as_str());
    let names: Vec<&str> = bodies.chain(Side::NAMES).chain(["all"]).collect();
    for DeclaredScalar { scalar, on, place } in &declared.scalars {
        let mut scalar = Scalar {
            on_bodies: vec![None; problem.bodies.len()],
            ..scalar.clone()
        };
        // The map is sorted, so "all" comes before the sides that may override it.
        for (name, exchange) in on {
            if let Some(slot) = scalar
                .on_bodies
                .get_mut(index_of("side or body", name, &names).map_err(|error| error.at(place))?)
            {
                *slot = Some(exchange.clone());
                continue;
            }
            for side in sides_named(name, &problem).map_err(|error| {
                Error::input(error.to_string().replace("Runtime error: ", "")).at(place)
            })? {
                if matches!(problem.side_rule(side), Rule::Periodic) && name != "all" {
                    return Err(Error::input(format!(
                        "the {name} side is periodic, for scalars too; drop its condition"
                    ))
                    .at(place));
                }
                scalar.on_sides[side as usize] = Some(exchange.clone());
            }
        }
        problem
            .validate_conductors(&scalar)
            .map_err(|error| error.at(place))?;
        problem.scalars.push(scalar);
    }
    Ok(problem)
}
