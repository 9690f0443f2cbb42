//! The native core of shapes and motions, on which plugins build the rest.

use super::runtime::{Handle, Outcome};
use super::trace::Over;
use super::values::{finite, not_negative, options, pair, positive, required, typed};
use crate::case::table;
use crate::formula::Expr;
use crate::geometry::Shape;
use crate::problem::{Coordinate, Freedom, index_of};
use rhai::{Array, Dynamic, Engine, ImmutableString, NativeCallContext};

/// Of level sets and polygons in one shape.
const MOST_PARTS: usize = 2000;

#[derive(Clone)]
pub struct Motion {
    pub prescribed: crate::geometry::Motion,
    pub freedom: Option<Freedom>,
}

impl Motion {
    pub fn of(parts: [Expr; 5], origin: &str) -> Self {
        Self { prescribed: crate::geometry::Motion::new(parts, origin), freedom: None }
    }

    fn and(self, other: Self) -> Outcome<Self> {
        if self.freedom.is_some() && other.freedom.is_some() {
            return Err("a body can have only one `free(…)`; list all its freedoms in `moves`".into());
        }
        Ok(Self { prescribed: self.prescribed.and(&other.prescribed)?, freedom: self.freedom.or(other.freedom) })
    }

    /// A motion, or a list of motions that act at once.
    pub fn read(value: &Dynamic) -> Outcome<Self> {
        let all = value.read_lock::<Array>().map_or_else(|| vec![value.clone()], |all| all.clone());
        let none = Self { prescribed: crate::geometry::Motion::none(), freedom: None };
        all.iter()
            .try_fold(none, |sum, one| sum.and(typed("`motion`", "a motion such as `spin(1)` or `rigid(…)`", one)?))
    }
}

fn bounded(shape: Shape) -> Outcome<Shape> {
    if shape.part_count() > MOST_PARTS {
        Err(format!("a shape may be made of at most {MOST_PARTS} others").into())
    } else {
        Ok(shape)
    }
}

pub fn register(engine: &mut Engine, handle: &Handle) {
    engine.register_type_with_name::<Shape>("shape").register_type_with_name::<Motion>("motion");
    let h = handle.clone();
    engine.register_fn("level_set", move |context: NativeCallContext, f: Dynamic| -> Outcome<Shape> {
        let formula = h.get()?.formula::<1>("the level set", Over::Shape, &f, context.call_position())?;
        Ok(Shape::named_level_set(formula.parts[0].clone(), &formula.origin))
    });
    engine.register_fn("polygon", |corners: Array| -> Outcome<Shape> {
        Ok(Shape::polygon(&corners.iter().map(|corner| pair("a corner", corner)).collect::<Outcome<Vec<_>>>()?)?)
    });
    let h = handle.clone();
    engine.register_fn("outline", move |name: &str| -> Outcome<Shape> {
        let file = h.get()?.declared().sources.data(name)?;
        Ok(Shape::polygon(&table::outline(&file.text, &file.shown)?).map_err(|error| error.at(&file.shown))?)
    });
    engine.register_fn("moved", |shape: Shape, dx: Dynamic, dy: Dynamic| -> Outcome<Shape> {
        Ok(shape.moved(finite("dx", &dx)?, finite("dy", &dy)?))
    });
    engine.register_fn("rotated", |shape: Shape, angle: Dynamic| -> Outcome<Shape> {
        Ok(shape.rotated(finite("the angle", &angle)?))
    });
    engine.register_fn("scaled", |shape: Shape, k: Dynamic| -> Outcome<Shape> {
        Ok(shape.scaled(positive("the factor", &k)?))
    });
    engine.register_fn("outside", |shape: Shape| shape.outside());
    engine.register_fn("union", |a: Shape, b: Shape| bounded(a.union(&b)));
    engine.register_fn("intersection", |a: Shape, b: Shape| bounded(a.intersection(&b)));
    engine.register_fn("minus", |a: Shape, b: Shape| bounded(a.intersection(&b.outside())));
    engine.register_fn("require_positive", |what: &str, value: Dynamic| positive(what, &value));

    let h = handle.clone();
    engine.register_fn(
        "rigid",
        move |context: NativeCallContext, displacement: Dynamic, angle: Dynamic| -> Outcome<Motion> {
            let (runtime, at) = (h.get()?, context.call_position());
            let displacement = runtime.formula::<2>("the motion", Over::Time, &displacement, at)?;
            let ([x, y], [angle]) =
                (displacement.parts, runtime.formula("the angle of the motion", Over::Time, &angle, at)?.parts);
            Ok(Motion::of([x, y, angle, 1.0.into(), 1.0.into()], &displacement.origin))
        },
    );
    let h = handle.clone();
    engine.register_fn("stretch", move |context: NativeCallContext, factors: Dynamic| -> Outcome<Motion> {
        let factors = h.get()?.formula::<2>("the stretch", Over::Time, &factors, context.call_position())?;
        let [sx, sy] = factors.parts;
        Ok(Motion::of([0.0.into(), 0.0.into(), 0.0.into(), sx, sy], &factors.origin))
    });

    engine.register_fn("free", |map: Dynamic| -> Outcome<Motion> {
        Ok(Motion { prescribed: crate::geometry::Motion::none(), freedom: Some(freedom(&map)?) })
    });
    engine.register_fn("and", Motion::and);
}

fn freedom(value: &Dynamic) -> Outcome<Freedom> {
    let map = options(
        "`free`",
        value,
        &["density", "moves", "stiffness", "damping", "displacement", "velocity", "surface_tension"],
    )?;
    let mut kinds = vec![0, 1, 2];
    if let Some(moves) = map.get("moves") {
        let wanted = "a list such as `[\"x\", \"y\", \"angle\"]`";
        let kind = |name: &Dynamic| {
            Ok(index_of("freedom", &typed::<ImmutableString>("`moves`", wanted, name)?, &Coordinate::NAMES)?)
        };
        kinds = typed::<Array>("`moves`", wanted, moves)?.iter().map(kind).collect::<Outcome<_>>()?;
        kinds.sort_unstable();
        kinds.dedup();
    }
    let names: Vec<&str> = kinds.iter().map(|&kind| Coordinate::NAMES[kind]).collect();
    let entry = |key: &str, kind: usize, read: fn(&str, &Dynamic) -> Outcome<f64>| {
        let what = format!("`{key}`");
        let all =
            map.get(key).map(|all| options(&format!("{what} (only what is in `moves`)"), all, &names)).transpose()?;
        all.as_ref().and_then(|all| all.get(Coordinate::NAMES[kind])).map_or(Ok(0.0), |value| read(&what, value))
    };
    let coordinate = |&kind: &usize| {
        let start = [entry("displacement", kind, finite)?, entry("velocity", kind, finite)?];
        Ok(Coordinate {
            kind,
            stiffness: entry("stiffness", kind, not_negative)?,
            damping: entry("damping", kind, not_negative)?,
            start,
        })
    };
    Ok(Freedom {
        density: positive("`density`", required("`free`", &map, "density")?)?,
        surface_tension: map
            .get("surface_tension")
            .map_or(Ok(0.0), |value| not_negative("`surface_tension`", value))?,
        coordinates: kinds.iter().map(coordinate).collect::<Outcome<_>>()?,
        all_by_default: !map.contains_key("moves"),
    })
}
