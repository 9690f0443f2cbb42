//! Operators and functions that give the mathematical value for whole numbers, reals and traced
//! formulas alike.

use super::runtime::Outcome;
use super::trace::decide;
use super::values::{as_expr, as_number, describe};
use crate::formula::{Binary, Expr, Unary};
use rhai::{Array, Dynamic, Engine, ImmutableString};
use std::any::TypeId;

/// Longer chains of operations are left to the interpreter, so that no walk of a graph overflows
/// the stack.
const DEEPEST: usize = 1500;

const UNARY: [(&str, Unary); 19] = [
    ("sqrt", Unary::Sqrt),
    ("cbrt", Unary::Cbrt),
    ("exp", Unary::Exp),
    ("ln", Unary::Ln),
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tan", Unary::Tan),
    ("asin", Unary::Asin),
    ("acos", Unary::Acos),
    ("atan", Unary::Atan),
    ("sinh", Unary::Sinh),
    ("cosh", Unary::Cosh),
    ("tanh", Unary::Tanh),
    ("asinh", Unary::Asinh),
    ("acosh", Unary::Acosh),
    ("atanh", Unary::Atanh),
    ("abs", Unary::Abs),
    ("sign", Unary::Sign),
    ("floor", Unary::Floor),
];

const BINARY: [(&str, Binary); 11] = [
    ("+", Binary::Add),
    ("-", Binary::Sub),
    ("*", Binary::Mul),
    ("/", Binary::Div),
    ("%", Binary::Rem),
    ("**", Binary::Pow),
    ("pow", Binary::Pow),
    ("atan2", Binary::Atan2),
    ("atan", Binary::Atan2),
    ("min", Binary::Min),
    ("max", Binary::Max),
];

/// Each as (name, operation, whether the operands change places, whether the answer is negated).
const COMPARISONS: [(&str, Binary, bool, bool); 6] = [
    ("<", Binary::Less, false, false),
    (">", Binary::Less, true, false),
    ("<=", Binary::LessOrEqual, false, false),
    (">=", Binary::LessOrEqual, true, false),
    ("==", Binary::Equal, false, false),
    ("!=", Binary::Equal, false, true),
];

fn numeric_types() -> [TypeId; 3] {
    [
        TypeId::of::<i64>(),
        TypeId::of::<f64>(),
        TypeId::of::<Expr>(),
    ]
}

fn expr(value: &Dynamic) -> Expr {
    as_expr(value).unwrap_or_else(|| f64::NAN.into())
}

fn wrap(expr: Expr) -> Outcome<Dynamic> {
    if expr.depth() > DEEPEST {
        return Err("the formula is too long to trace".into());
    }
    Ok(expr
        .constant()
        .map_or_else(|| Dynamic::from(expr), Dynamic::from))
}

/// Whole numbers stay whole where the result is, so that they can still count and index.
fn whole(op: Binary, a: i64, b: i64) -> Option<i64> {
    match op {
        Binary::Add => a.checked_add(b),
        Binary::Sub => a.checked_sub(b),
        Binary::Mul => a.checked_mul(b),
        Binary::Div => a.checked_div(b).filter(|quotient| quotient * b == a),
        Binary::Rem => a.checked_rem(b),
        Binary::Pow => a.checked_pow(u32::try_from(b).ok()?),
        Binary::Min => Some(a.min(b)),
        Binary::Max => Some(a.max(b)),
        _ => None,
    }
}

fn apply(op: Binary, a: &Dynamic, b: &Dynamic) -> Outcome<Dynamic> {
    if let Some(result) = a
        .as_int()
        .ok()
        .zip(b.as_int().ok())
        .and_then(|(a, b)| whole(op, a, b))
    {
        return Ok(result.into());
    }
    as_number(a).zip(as_number(b)).map_or_else(
        || wrap(expr(a).binary(op, &expr(b))),
        |(a, b)| Ok(op.apply(a, b).into()),
    )
}

fn function(
    engine: &mut Engine,
    name: &str,
    keeps_whole: bool,
    f: impl Fn(&Expr) -> Expr + Clone + Send + Sync + 'static,
) {
    for kind in numeric_types() {
        let f = f.clone();
        engine.register_raw_fn(name, [kind], move |_, arguments| {
            let result = wrap(f(&expr(arguments[0])))?;
            Ok(result
                .as_float()
                .ok()
                .filter(|_| keeps_whole && arguments[0].is_int())
                .map_or(result, |value| (value as i64).into()))
        });
    }
}

fn operator<T: rhai::Variant + Clone>(
    engine: &mut Engine,
    name: &str,
    f: impl Fn(&Dynamic, &Dynamic) -> Outcome<T> + Clone + Send + Sync + 'static,
) {
    for types in numeric_types()
        .into_iter()
        .flat_map(|a| numeric_types().map(|b| [a, b]))
    {
        let f = f.clone();
        engine.register_raw_fn(name, types, move |_, arguments| {
            f(arguments[0], arguments[1])
        });
    }
}

pub fn register(engine: &mut Engine) {
    engine.register_type_with_name::<Expr>("formula");
    for (name, op) in UNARY {
        function(
            engine,
            name,
            matches!(op, Unary::Abs | Unary::Sign | Unary::Floor),
            move |a| a.unary(op),
        );
    }
    engine
        .register_fn("-", |a: Expr| -a)
        .register_fn("+", |a: Expr| a);
    function(engine, "ceil", true, |a| -(-a.clone()).unary(Unary::Floor));
    function(engine, "ceiling", true, |a| {
        -(-a.clone()).unary(Unary::Floor)
    });
    function(engine, "round", true, |a| {
        a.unary(Unary::Sign) * (a.abs() + 0.5).unary(Unary::Floor)
    });
    function(engine, "log10", false, |a| {
        a.constant()
            .map_or_else(|| a.ln() / std::f64::consts::LN_10, |a| a.log10().into())
    });
    function(engine, "to_float", false, Expr::clone);
    function(engine, "to_radians", false, |a| {
        a * (std::f64::consts::PI / 180.0)
    });
    function(engine, "to_degrees", false, |a| {
        a * (180.0 / std::f64::consts::PI)
    });
    for (name, op) in BINARY {
        operator(engine, name, move |a, b| apply(op, a, b));
    }
    for (name, op) in BINARY.into_iter().take(6) {
        // Rhai's own `/=` would divide whole numbers, and none of its assignments may change a
        // variable's type.
        for types in numeric_types()
            .into_iter()
            .flat_map(|a| numeric_types().map(|b| [a, b]))
        {
            engine.register_raw_fn(format!("{name}="), types, move |_, arguments| {
                apply(op, arguments[0], arguments[1]).map(|result| *arguments[0] = result)
            });
        }
    }
    operator(engine, "hypot", |a, b| {
        wrap((expr(a).pow(2.0) + expr(b).pow(2.0)).sqrt())
    });
    operator(engine, "log", |a, base| {
        wrap(expr(a).ln() / expr(base).ln())
    });
    for kind in numeric_types() {
        engine.register_raw_fn("log", [kind], |_, _| -> Outcome<f64> {
            Err("`log` is ambiguous; write `ln` for the natural logarithm or `log10`".into())
        });
    }
    register_comparisons(engine);
}

/// Rhai's own are fuzzy, and silently false between different types.
fn register_comparisons(engine: &mut Engine) {
    for (name, op, swapped, negated) in COMPARISONS {
        operator(engine, name, move |a, b| {
            let (a, b) = if swapped { (b, a) } else { (a, b) };
            let holds = as_number(a).zip(as_number(b)).map_or_else(
                || decide(expr(a).binary(op, &expr(b))),
                |(a, b)| Ok(op.apply(a, b) != 0.0),
            )?;
            Ok(holds != negated)
        });
        let mut others = vec![
            TypeId::of::<bool>(),
            TypeId::of::<Array>(),
            TypeId::of::<rhai::FnPtr>(),
        ];
        if op != Binary::Equal {
            others.extend([
                TypeId::of::<()>(),
                TypeId::of::<ImmutableString>(),
                TypeId::of::<rhai::Map>(),
            ]);
        }
        for types in others.into_iter().flat_map(|other| {
            numeric_types()
                .into_iter()
                .flat_map(move |number| [[other, number], [number, other]])
        }) {
            engine.register_raw_fn(name, types, move |_, arguments| -> Outcome<bool> {
                if arguments.iter().any(|argument| argument.is_bool()) {
                    return Err(format!(
                        "comparisons cannot be chained; write `a {name} x && x {name} b`"
                    )
                    .into());
                }
                Err(format!(
                    "`{name}` cannot compare {} with {}",
                    describe(arguments[0]),
                    describe(arguments[1])
                )
                .into())
            });
        }
    }
}
