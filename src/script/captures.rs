//! Closures capture by value, so one made in a loop keeps that pass's values. One that changes what it captured is
//! refused: the change would be lost, and a formula that remembers could not be traced, resumed or run on many threads.

use rhai::{AST, ASTNode, Expr, Position, Scope, Stmt};
use std::collections::HashMap;

const MUTATORS: [&str; 9] = ["push", "pop", "shift", "insert", "remove", "append", "clear", "truncate", "set"];

/// Rhai shares a variable just before a closure reads it in. Undoing that on every read leaves the closure a copy.
pub fn unshare(scope: &mut Scope, name: &str) {
    if let Some(value) = scope.get_mut(name).filter(|value| value.is_shared()) {
        *value = value.flatten_clone();
    }
}

fn root(expr: &Expr) -> Option<&str> {
    match expr {
        Expr::Variable(variable, ..) => Some(&variable.1),
        Expr::Dot(pair, ..) | Expr::Index(pair, ..) => root(&pair.lhs),
        _ => None,
    }
}

/// The first captured variable that a closure changes, and where.
pub fn changed_capture(ast: &AST) -> Option<(String, Position)> {
    let mut captured: HashMap<String, Vec<String>> = HashMap::new();
    ast.walk(&mut |path: &[ASTNode]| {
        if let Some(ASTNode::Expr(Expr::FnCall(call, _))) = path.last()
            && call.name == "curry"
            && let [Expr::DynamicConstant(closure, _), variables @ ..] = &call.args[..]
            && let Some(closure) = closure.read_lock::<rhai::FnPtr>()
        {
            captured
                .insert(closure.fn_name().to_owned(), variables.iter().filter_map(root).map(str::to_owned).collect());
        }
        true
    });
    let mut found = None;
    for function in ast.iter_fn_def() {
        let Some(mut outer) = captured.get(function.name.as_str()).cloned() else { continue };
        ast.clone_functions_only_filtered(|_, _, _, name, _| name == function.name).walk(&mut |path: &[ASTNode]| {
                let target = match path.last() {
                    Some(ASTNode::Stmt(Stmt::Var(variable, ..))) => {
                        outer.retain(|name| *name != variable.0.name);
                        None
                    }
                    Some(ASTNode::Stmt(Stmt::Assignment(assignment))) => Some(&assignment.1.lhs),
                    Some(ASTNode::Expr(Expr::Dot(pair, ..))) if matches!(&pair.rhs, Expr::MethodCall(call, _) if MUTATORS.contains(&call.name.as_str())) => Some(&pair.lhs),
                    _ => None,
                };
                if let Some((name, target)) = target.and_then(root).zip(target).filter(|(name, _)| outer.iter().any(|known| known == name)) {
                    found = Some((name.to_owned(), target.start_position()));
                }
                true
            });
    }
    found
}
