//! Exact differentiation of an expression graph.

use super::expr::{Node, Op};
use super::{Binary, Expr, Unary};
use rustc_hash::FxHashMap;
use std::sync::Arc;

impl Expr {
    pub(crate) fn derivative(&self, variable: usize) -> Self {
        differentiate(self, variable, &mut FxHashMap::default())
    }
}

/// `outer · inner`, where a zero `inner` gives zero even if `outer` is not finite.
fn chain(outer: impl FnOnce() -> Expr, inner: Expr) -> Expr {
    if inner.constant() == Some(0.0) {
        inner
    } else {
        outer() * inner
    }
}

fn differentiate(f: &Expr, variable: usize, done: &mut FxHashMap<*const Node, Expr>) -> Expr {
    if !f.uses(variable) {
        return 0.0.into();
    }
    if let Some(known) = done.get(&Arc::as_ptr(&f.0)) {
        return known.clone();
    }
    let mut d = |g: &Expr| differentiate(g, variable, done);
    let result = match &f.0.op {
        Op::Constant(_) => 0.0.into(),
        Op::Variable(_) => 1.0.into(),
        Op::Unary(Unary::Sign | Unary::Floor, _) => 0.0.into(),
        Op::Unary(op, a) => chain(|| slope(*op, a, f), d(a)),
        Op::Binary(op, a, b) => of_binary(*op, [a, b], [d(a), d(b)], f),
        Op::Select([condition, yes, no]) => condition.select(d(yes), d(no)),
        Op::Call(function, arguments) => {
            arguments
                .iter()
                .enumerate()
                .fold(0.0.into(), |sum: Expr, (k, argument)| {
                    sum + chain(
                        || Expr::call(function.clone().derivative(k), arguments.clone()),
                        d(argument),
                    )
                })
        }
    };
    done.insert(Arc::as_ptr(&f.0), result.clone());
    result
}

/// The derivative of `f = op(a)` with respect to `a`.
fn slope(op: Unary, a: &Expr, f: &Expr) -> Expr {
    match op {
        Unary::Neg => (-1.0).into(),
        Unary::Square => a * 2.0,
        Unary::Sqrt => 0.5 / f.clone(),
        Unary::Cbrt => 1.0 / (f * f * 3.0),
        Unary::Abs => a.unary(Unary::Sign),
        Unary::Sign | Unary::Floor => 0.0.into(),
        Unary::Exp => f.clone(),
        Unary::Ln => 1.0 / a.clone(),
        Unary::Sin => a.cos(),
        Unary::Cos => -a.sin(),
        Unary::Tan => 1.0 + f * f,
        Unary::Asin => 1.0 / (1.0 - a * a).sqrt(),
        Unary::Acos => -1.0 / (1.0 - a * a).sqrt(),
        Unary::Atan => 1.0 / (1.0 + a * a),
        Unary::Sinh => a.unary(Unary::Cosh),
        Unary::Cosh => a.unary(Unary::Sinh),
        Unary::Tanh => a.unary(Unary::Cosh).pow(-2.0),
        Unary::Asinh => 1.0 / (a * a + 1.0).sqrt(),
        Unary::Acosh => 1.0 / (a * a - 1.0).sqrt(),
        Unary::Atanh => 1.0 / (1.0 - a * a),
    }
}

fn of_binary(op: Binary, [a, b]: [&Expr; 2], [da, db]: [Expr; 2], f: &Expr) -> Expr {
    match op {
        Binary::Add => da + db,
        Binary::Sub => da - db,
        Binary::Mul => chain(|| b.clone(), da) + chain(|| a.clone(), db),
        Binary::Div => chain(|| 1.0 / b.clone(), da - chain(|| f.clone(), db)),
        Binary::Rem => da - chain(|| (a - f) / b, db),
        Binary::Pow => chain(|| b * a.pow(b - 1.0), da) + chain(|| f * a.ln(), db),
        Binary::Atan2 => (chain(|| b.clone(), da) - chain(|| a.clone(), db)) / (a * a + b * b),
        // At a tie the first argument wins, so `max(t, 0)` and `min(t, 1)` have slope 1 at t = 0.
        Binary::Min => b.binary(Binary::Less, a).select(db, da),
        Binary::Max => a.binary(Binary::Less, b).select(db, da),
        Binary::Less | Binary::LessOrEqual | Binary::Equal => 0.0.into(),
    }
}
