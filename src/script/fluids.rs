//! `fluid` and `gas`.

use super::runtime::{Outcome, Runtime};
use super::values::{as_number, label, mismatch, options, pair, positive, required, typed};
use crate::geometry::{Shape, Wetting};
use crate::problem::{Body, Diffusivity, Matter, OtherFluid};
use rhai::{Dynamic, Map, Position};
use std::sync::Arc;

pub fn fluid(runtime: &Arc<Runtime>, at: Position, name: &str, value: &Dynamic) -> Outcome<()> {
    let known = [
        "shape",
        "at",
        "density",
        "viscosity",
        "tension",
        "angles",
        "merge",
    ];
    let map = options("`fluid`", value, &known)?;
    let viscosity = |value: &Dynamic| -> Outcome<Diffusivity> {
        Ok(match value.is_fnptr() {
            true => Diffusivity::Law(runtime.law("the fluid's `viscosity`", value, at)?),
            false => Diffusivity::Constant(positive("`viscosity`", value)?),
        })
    };
    let matter = Matter::Liquid {
        density: map
            .get("density")
            .map(|value| positive("`density`", value))
            .transpose()?,
        viscosity: map.get("viscosity").map(viscosity).transpose()?,
    };
    declare(runtime, at, ("fluid", name), &map, matter)
}

pub fn gas(runtime: &Arc<Runtime>, at: Position, name: &str, value: &Dynamic) -> Outcome<()> {
    let known = ["shape", "at", "tension", "pressure", "angles", "merge"];
    let map = options("`gas`", value, &known)?;
    let pressure = |value| runtime.law_of_time("the gas's `pressure`", value, at, "forcing");
    let matter = Matter::Gas {
        pressure: map.get("pressure").map(pressure).transpose()?,
    };
    declare(runtime, at, ("gas", name), &map, matter)
}

fn declare(
    runtime: &Arc<Runtime>,
    at: Position,
    (sort, name): (&str, &str),
    map: &Map,
    matter: Matter,
) -> Outcome<()> {
    let shape = required(&format!("`{sort}`"), map, "shape")?;
    let shape: Shape = typed("`shape`", "a shape such as `disk(0.1)`", shape)?;
    let [x, y] = map.get("at").map_or(Ok([0.0; 2]), |at| pair("`at`", at))?;
    let mut fluid = OtherFluid::new(shape.moved(x, y), matter);
    if let Some(value) = map.get("tension") {
        fluid.tension = runtime.law("the `tension`", value, at)?;
    }
    fluid.angles = map.get("angles").map_or(Ok(Vec::new()), angles)?;
    fluid.merge = map
        .get("merge")
        .map(|value| positive("`merge`", value))
        .transpose()?;
    let mut body = Body::of_fluid(&label(sort, name)?, fluid);
    body.place = runtime.place(at);
    runtime.declared().editable()?.bodies.push(body);
    Ok(())
}

fn angles(value: &Dynamic) -> Outcome<Vec<(String, Wetting)>> {
    let map: Map = typed("`angles`", "a map such as `#{ bottom: 1.2 }`", value)?;
    let mut angles = Vec::new();
    for (wall, value) in &map {
        let is_pinned = value
            .clone()
            .into_string()
            .is_ok_and(|text| text == "pinned");
        let wetting = match as_number(value) {
            Some(angle) => Wetting::Angle(angle),
            None if is_pinned => Wetting::Pinned,
            None => {
                return mismatch(
                    &format!("`angles.{wall}`"),
                    "an angle in radians, or \"pinned\"",
                    value,
                );
            }
        };
        angles.push((wall.to_string(), wetting));
    }
    Ok(angles)
}
