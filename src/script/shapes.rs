//! The native core of shapes and motions, on which plugins build the rest.

use super::guard::excused;
use super::runtime::{Handle, Outcome};
use super::trace::Over;
use super::values::{finite, not_negative, options, pair, positive, typed};
use crate::case::outline::{MOST_PARTS, Outline};
use crate::formula::Expr;
use crate::geometry::{Deformation, Drawing, Shape};
use crate::plane::Vec2;
use crate::problem::{Coordinate, Freedom, Kind, Mass, index_of};
use crate::structures::Elasticity;
use rhai::{Array, Dynamic, Engine, ImmutableString, NativeCallContext};
use std::sync::Arc;

#[derive(Clone)]
pub struct Motion {
    pub prescribed: crate::geometry::Motion,
    pub freedom: Option<Freedom>,
    pub deformation: Option<Deformation>,
    pub elasticity: Option<Arc<Elasticity>>,
}

impl Motion {
    pub fn of(parts: [Expr; 5], origin: &str) -> Self {
        Self {
            prescribed: crate::geometry::Motion::new(parts, origin),
            ..Self::none()
        }
    }

    pub fn none() -> Self {
        Self {
            prescribed: crate::geometry::Motion::none(),
            freedom: None,
            deformation: None,
            elasticity: None,
        }
    }

    fn and(self, other: Self) -> Outcome<Self> {
        if self.freedom.is_some() && other.freedom.is_some() {
            return Err(
                "a body can have only one `free(…)`; list all its freedoms in `moves`".into(),
            );
        } else if self.deformation.is_some() && other.deformation.is_some() {
            return Err("a body can have only one `deform(…)`; write both maps as one".into());
        } else if self.elasticity.is_some() && other.elasticity.is_some() {
            return Err("a body can have only one `beam(…)` or `elastic(…)`; make the other a body of its own".into());
        }
        let freedom = self.freedom.or(other.freedom);
        let deformation = self.deformation.or(other.deformation);
        Ok(Self {
            prescribed: self.prescribed.and(&other.prescribed)?,
            freedom,
            deformation,
            elasticity: self.elasticity.or(other.elasticity),
        })
    }

    /// A motion, or a list of motions that act at once.
    pub fn read(value: &Dynamic) -> Outcome<Self> {
        let all = value
            .read_lock::<Array>()
            .map_or_else(|| vec![value.clone()], |all| all.clone());
        all.iter().try_fold(Self::none(), |sum, one| {
            sum.and(typed(
                "`motion`",
                "a motion such as `spin(1)` or `rigid(…)`",
                one,
            )?)
        })
    }
}

fn bounded(shape: Shape) -> Outcome<Shape> {
    if shape.part_count() > MOST_PARTS {
        Err(format!("a shape may be made of at most {MOST_PARTS} others").into())
    } else {
        Ok(shape)
    }
}

fn points(list: &Array) -> Outcome<Vec<Vec2>> {
    list.iter().map(|point| pair("a point", point)).collect()
}

/// The options `smooth`, and `open` if that is among the `known`.
fn drawing(what: &str, value: &Dynamic, known: &[&str]) -> Outcome<Drawing> {
    let map = options(what, value, known)?;
    let flag = |key: &str| {
        map.get(key).map_or(Ok(false), |flag| {
            typed(&format!("`{key}`"), "`true` or `false`", flag)
        })
    };
    Ok(Drawing {
        smooth: flag("smooth")?,
        thin: flag("open")?,
    })
}

/// `chosen` is a drawing's layer or id.
fn outline(handle: &Handle, name: &str, drawing: Drawing, chosen: Option<&str>) -> Outcome<Shape> {
    let file = handle.get()?.declared().sources.data(name)?;
    let outline = excused(|| Outline::of_text(&file.shown, &file.text, drawing, chosen))?;
    let runtime = handle.get()?;
    let mut declared = runtime.declared();
    for warning in outline.warnings {
        declared.warn(warning);
    }
    let label = chosen.map_or(name.to_owned(), |part| format!("{name}, {part}"));
    declared
        .drawings
        .extend(outline.account.map(|account| (label, account)));
    Ok(outline.shape)
}

/// For the operations that need an inside.
fn solid(shape: Shape) -> Outcome<Shape> {
    if shape.has_thin_part() {
        return Err(
            "a wall of no thickness has no inside, so it can only be joined to other shapes with `.union`".into()
        );
    }
    Ok(shape)
}

pub fn register(engine: &mut Engine, handle: &Handle) {
    engine
        .register_type_with_name::<Shape>("shape")
        .register_type_with_name::<Motion>("motion");
    let h = handle.clone();
    engine.register_fn(
        "level_set",
        move |context: NativeCallContext, f: Dynamic| -> Outcome<Shape> {
            let formula =
                h.get()?
                    .formula::<1>("the level set", Over::Shape, &f, context.call_position())?;
            Ok(Shape::named_level_set(
                formula.parts[0].clone(),
                &formula.origin,
            ))
        },
    );
    for (name, thin) in [("polygon", false), ("polyline", true)] {
        engine.register_fn(name, move |list: Array| -> Outcome<Shape> {
            Ok(Shape::drawn(
                &points(&list)?,
                Drawing {
                    smooth: false,
                    thin,
                },
            )?)
        });
        engine.register_fn(name, move |list: Array, map: Dynamic| -> Outcome<Shape> {
            Ok(Shape::drawn(
                &points(&list)?,
                Drawing {
                    thin,
                    ..drawing(&format!("`{name}`"), &map, &["smooth"])?
                },
            )?)
        });
    }
    let h = handle.clone();
    engine.register_fn(
        "curve",
        move |context: NativeCallContext, f: Dynamic| -> Outcome<Shape> {
            Ok(Shape::curve(
                &h.get()?
                    .formula::<2>("the curve", Over::Parameter, &f, context.call_position())?
                    .parts,
            )?)
        },
    );
    let h = handle.clone();
    engine.register_fn("outline", move |name: &str| {
        outline(&h, name, Drawing::default(), None)
    });
    let h = handle.clone();
    engine.register_fn("outline", move |name: &str, map: Dynamic| {
        let known = ["smooth", "open", "layer", "id"];
        let given = options("`outline`", &map, &known)?;
        let chosen = given
            .get("id")
            .or(given.get("layer"))
            .map(|name| typed::<ImmutableString>("`layer` or `id`", "a name in quotes", name));
        outline(
            &h,
            name,
            drawing("`outline`", &map, &known)?,
            chosen.transpose()?.as_deref(),
        )
    });
    engine.register_fn(
        "moved",
        |shape: Shape, dx: Dynamic, dy: Dynamic| -> Outcome<Shape> {
            Ok(shape.moved(finite("dx", &dx)?, finite("dy", &dy)?))
        },
    );
    engine.register_fn(
        "rotated",
        |shape: Shape, angle: Dynamic| -> Outcome<Shape> {
            Ok(shape.rotated(finite("the angle", &angle)?))
        },
    );
    engine.register_fn("scaled", |shape: Shape, k: Dynamic| -> Outcome<Shape> {
        Ok(shape.scaled(positive("the factor", &k)?))
    });
    engine.register_fn("outside", |shape: Shape| {
        solid(shape).map(|shape| shape.outside())
    });
    engine.register_fn("union", |a: Shape, b: Shape| bounded(a.union(&b)));
    engine.register_fn("intersection", |a: Shape, b: Shape| {
        bounded(solid(a)?.intersection(&solid(b)?))
    });
    engine.register_fn("minus", |a: Shape, b: Shape| {
        bounded(solid(a)?.intersection(&solid(b)?.outside()))
    });
    engine.register_fn("require_positive", |what: &str, value: Dynamic| {
        positive(what, &value)
    });

    let h = handle.clone();
    engine.register_fn(
        "rigid",
        move |context: NativeCallContext,
              displacement: Dynamic,
              angle: Dynamic|
              -> Outcome<Motion> {
            let runtime = h.get()?;
            let at = context.call_position();
            let displacement = runtime.formula::<2>("the motion", Over::Time, &displacement, at)?;
            let [x, y] = displacement.parts;
            let [angle] = runtime
                .formula("the angle of the motion", Over::Time, &angle, at)?
                .parts;
            Ok(Motion::of(
                [x, y, angle, 1.0.into(), 1.0.into()],
                &displacement.origin,
            ))
        },
    );
    let h = handle.clone();
    engine.register_fn(
        "stretch",
        move |context: NativeCallContext, factors: Dynamic| -> Outcome<Motion> {
            let factors = h.get()?.formula::<2>(
                "the stretch",
                Over::Time,
                &factors,
                context.call_position(),
            )?;
            let [sx, sy] = factors.parts;
            Ok(Motion::of(
                [0.0.into(), 0.0.into(), 0.0.into(), sx, sy],
                &factors.origin,
            ))
        },
    );

    engine.register_fn("free", |map: Dynamic| -> Outcome<Motion> {
        Ok(Motion {
            freedom: Some(freedom(&map)?),
            ..Motion::none()
        })
    });
    let h = handle.clone();
    engine.register_fn(
        "deform",
        move |context: NativeCallContext, f: Dynamic| -> Outcome<Motion> {
            let map = h.get()?.formula::<2>(
                "the deformation",
                Over::Shape,
                &f,
                context.call_position(),
            )?;
            Ok(Motion {
                deformation: Some(Deformation::new(map.parts, &map.origin)),
                ..Motion::none()
            })
        },
    );
    engine.register_fn("and", Motion::and);
}

fn freedom(value: &Dynamic) -> Outcome<Freedom> {
    let map = options(
        "`free`",
        value,
        &[
            "density",
            "mass",
            "inertia",
            "moves",
            "stiffness",
            "damping",
            "displacement",
            "velocity",
            "limits",
            "surface_tension",
            "contact",
        ],
    )?;
    let mut kinds = vec![Kind::X, Kind::Y, Kind::Angle];
    if let Some(moves) = map.get("moves") {
        let wanted = "a list such as `[\"x\", \"y\", \"angle\"]`";
        let kind = |name: &Dynamic| {
            let name = typed::<ImmutableString>("`moves`", wanted, name)?;
            Ok(Kind::ALL[index_of("freedom", &name, &Kind::NAMES)?])
        };
        kinds = typed::<Array>("`moves`", wanted, moves)?
            .iter()
            .map(kind)
            .collect::<Outcome<_>>()?;
        kinds.sort_unstable();
        kinds.dedup();
    }
    let names: Vec<&str> = kinds.iter().map(|&kind| kind.name()).collect();
    let entry = |key: &str, kind: Kind, read: fn(&str, &Dynamic) -> Outcome<f64>| {
        let what = format!("`{key}`");
        let all = map
            .get(key)
            .map(|all| options(&format!("{what} (only what is in `moves`)"), all, &names))
            .transpose()?;
        all.as_ref()
            .and_then(|all| all.get(kind.name()))
            .map_or(Ok(0.0), |value| read(&what, value))
    };
    let coordinate = |&kind: &Kind| {
        let displacement = entry("displacement", kind, finite)?;
        let stops = map
            .get("limits")
            .map(|all| options("`limits` (only what is in `moves`)", all, &names))
            .transpose()?;
        let stops = stops.as_ref().and_then(|all| all.get(kind.name()));
        let limits = stops.map_or(Ok([f64::NEG_INFINITY, f64::INFINITY]), |stops| {
            pair("each of `limits`", stops)
        })?;
        if !(limits[0] < limits[1] && (limits[0]..=limits[1]).contains(&displacement)) {
            return Err(
                "`limits` must be `[low, high]`, with the starting `displacement` between them"
                    .into(),
            );
        }
        Ok(Coordinate {
            limits,
            kind,
            stiffness: entry("stiffness", kind, not_negative)?,
            damping: entry("damping", kind, not_negative)?,
            displacement,
            velocity: entry("velocity", kind, finite)?,
        })
    };
    let mass = match (map.get("density"), map.get("mass")) {
        (Some(density), None) => Mass::Density(positive("`density`", density)?),
        (None, Some(mass)) => Mass::Total(positive("`mass`", mass)?),
        (None, None) => Mass::OfMaterial,
        _ => return Err("`free` needs `density` or `mass`; put one of the two in the map".into()),
    };
    let contact = map
        .get("contact")
        .map(|all| options("`contact`", all, &["range", "restitution"]))
        .transpose()?
        .unwrap_or_default();
    let restitution = contact
        .get("restitution")
        .map_or(Ok(0.0), |value| not_negative("`restitution`", value))?;
    if restitution > 1.0 {
        return Err("`restitution` must be from 0 to 1".into());
    }
    Ok(Freedom {
        contact_range: contact
            .get("range")
            .map(|range| positive("`range`", range))
            .transpose()?,
        restitution,
        mass,
        inertia: map
            .get("inertia")
            .map(|inertia| positive("`inertia`", inertia))
            .transpose()?,
        surface_tension: map
            .get("surface_tension")
            .map_or(Ok(0.0), |value| not_negative("`surface_tension`", value))?,
        coordinates: kinds.iter().map(coordinate).collect::<Outcome<_>>()?,
        all_by_default: !map.contains_key("moves"),
    })
}
