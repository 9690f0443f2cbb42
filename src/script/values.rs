//! Reading Rhai's values, with errors that say what was wanted.

use super::runtime::Outcome;
use crate::case::Param;
use crate::error::unknown;
use crate::formula::Expr;
use crate::plane::Vec2;
use rhai::{Array, Dynamic, Map};

pub fn from_param(param: &Param) -> Dynamic {
    match param {
        Param::Bool(value) => (*value).into(),
        Param::Whole(value) => (*value).into(),
        Param::Real(value) => (*value).into(),
        Param::Text(value) => value.into(),
        Param::List(all) => Dynamic::from_array(all.iter().map(from_param).collect()),
        Param::Named(all) => Dynamic::from_map(
            all.iter()
                .map(|(name, value)| (name.into(), from_param(value)))
                .collect(),
        ),
    }
}

pub fn as_number(value: &Dynamic) -> Option<f64> {
    value
        .as_float()
        .ok()
        .or_else(|| value.as_int().ok().map(|whole| whole as f64))
}

/// A number, or a formula that is being traced.
pub fn as_expr(value: &Dynamic) -> Option<Expr> {
    as_number(value)
        .map(Expr::from)
        .or_else(|| value.read_lock::<Expr>().map(|expr| expr.clone()))
}

pub fn describe(value: &Dynamic) -> String {
    match value.read_lock::<Array>() {
        Some(items) => format!("a list of {}", items.len()),
        None if value.is_unit() => "nothing (is there an `if` with no `else`?)".into(),
        None if value.is_fnptr() => "a closure".into(),
        None if value.is::<Expr>() => "a number".into(),
        None if value.is_variant() => {
            format!(
                "a {}",
                value
                    .type_name()
                    .rsplit("::")
                    .next()
                    .unwrap_or_default()
                    .to_lowercase()
            )
        }
        None => format!(
            "`{}`",
            format!("{value:?}").chars().take(40).collect::<String>()
        ),
    }
}

pub fn mismatch<T>(what: &str, wanted: &str, found: &Dynamic) -> Outcome<T> {
    let found = describe(found);
    // `shape.translate(dx, dy)` reaches the motion of that name.
    let remedy = if wanted.starts_with("a shape") && found == "a motion" {
        "; a shape is placed with `.moved(dx, dy)` and `.rotated(angle)`"
    } else {
        ""
    };
    Err(format!("{what} must be {wanted}, not {found}{remedy}").into())
}

pub fn finite(what: &str, value: &Dynamic) -> Outcome<f64> {
    as_number(value)
        .filter(|number| number.is_finite())
        .map_or_else(|| mismatch(what, "a finite number", value), Ok)
}

pub fn not_negative(what: &str, value: &Dynamic) -> Outcome<f64> {
    Some(finite(what, value)?)
        .filter(|&number| number >= 0.0)
        .map_or_else(|| mismatch(what, "zero or positive", value), Ok)
}

pub fn positive(what: &str, value: &Dynamic) -> Outcome<f64> {
    Some(finite(what, value)?)
        .filter(|&number| number > 0.0)
        .map_or_else(|| mismatch(what, "positive", value), Ok)
}

pub fn pair(what: &str, value: &Dynamic) -> Outcome<Vec2> {
    match value.read_lock::<Array>().as_deref().map(Vec::as_slice) {
        Some([x, y]) => Ok([finite(what, x)?, finite(what, y)?]),
        _ => mismatch(what, "`[x, y]`", value),
    }
}

pub fn to_pair([x, y]: Vec2) -> Array {
    vec![x.into(), y.into()]
}

pub fn typed<T: Clone + Send + Sync + 'static>(
    what: &str,
    wanted: &str,
    value: &Dynamic,
) -> Outcome<T> {
    value
        .flatten_clone()
        .try_cast()
        .map_or_else(|| mismatch(what, wanted, value), Ok)
}

/// A map of options, all of which are among the `known`.
pub fn options(what: &str, value: &Dynamic, known: &[&str]) -> Outcome<Map> {
    let map: Map = typed(what, "a map, `#{ … }`", value)?;
    map.keys()
        .find(|key| !known.contains(&key.as_str()))
        .map_or(Ok(map.clone()), |key| {
            Err(unknown(&format!("key of {what},"), key, known).into())
        })
}

pub fn required<'a>(what: &str, map: &'a Map, key: &str) -> Outcome<&'a Dynamic> {
    map.get(key)
        .ok_or_else(|| format!("{what} needs `{key}`; add it to the map").into())
}

/// A name that ends up in files.
pub fn label(sort: &str, name: &str) -> Outcome<String> {
    if name.trim().is_empty() || name.chars().any(char::is_control) {
        return Err(
            format!("the name of a {sort} must be one line of text that is not blank").into(),
        );
    }
    Ok(name.to_owned())
}
