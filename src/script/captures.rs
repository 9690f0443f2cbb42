//! Closures capture by value, so one made in a loop keeps that pass's values. One that changes what
//! it captured is refused: the change would be lost, and a formula that remembers could not be
//! traced, resumed or run on many threads.

use rhai::{AST, ASTNode, Expr, Position, Scope, Stmt};
use std::collections::{HashMap, HashSet};

/// What adds to a list or takes from it, which a closure only does to keep something for later.
const ACCUMULATORS: [&str; 9] = [
    "push", "pop", "shift", "insert", "remove", "append", "clear", "truncate", "set",
];
/// Rhai's other functions that change their first argument. A closure may use them on its copy, and
/// then read that.
const REARRANGERS: [&str; 22] = [
    "sort",
    "sort_by",
    "sort_desc",
    "order",
    "order_by",
    "order_desc",
    "reverse",
    "dedup",
    "pad",
    "splice",
    "chop",
    "drain",
    "retain",
    "for_each",
    "mixin",
    "fill_with",
    "replace",
    "trim",
    "crop",
    "make_upper",
    "make_lower",
    "take",
];

/// A change that a closure makes to its copy of a variable.
pub struct Change {
    pub variable: String,
    pub position: Position,
    /// Whether the closure may have a use for it.
    pub is_read: bool,
}

/// Rhai shares a variable just before a closure reads it in. Undoing that on every read leaves the
/// closure a copy.
pub fn unshare(scope: &mut Scope, name: &str) {
    if let Some(value) = scope.get_mut(name).filter(|value| value.is_shared()) {
        *value = value.flatten_clone();
    }
}

fn root(expr: &Expr) -> Option<&str> {
    match expr {
        Expr::Variable(variable, ..) => Some(&variable.1),
        Expr::ThisPtr(_) => Some("this"),
        Expr::Dot(pair, ..) | Expr::Index(pair, ..) => root(&pair.lhs),
        _ => None,
    }
}

/// The first method that is called in a chain of properties and indices, which is the one that can
/// change its root.
fn first_method(chain: &Expr) -> Option<&str> {
    match chain {
        Expr::MethodCall(call, _) => Some(&call.name),
        Expr::Dot(pair, ..) | Expr::Index(pair, ..) => {
            first_method(&pair.lhs).or_else(|| first_method(&pair.rhs))
        }
        _ => None,
    }
}

/// What a node may change, and the function that it calls on that, unless it is an assignment.
fn target<'a>(node: &ASTNode<'a>) -> Option<(&'a Expr, Option<&'a str>)> {
    match *node {
        ASTNode::Stmt(Stmt::Assignment(assignment)) => Some((&assignment.1.lhs, None)),
        ASTNode::Expr(chain @ (Expr::Dot(..) | Expr::Index(..))) => {
            Some((chain, Some(first_method(chain)?)))
        }
        ASTNode::Expr(Expr::FnCall(call, _)) | ASTNode::Stmt(Stmt::FnCall(call, _)) => {
            Some((call.args.first()?, Some(&call.name)))
        }
        _ => None,
    }
}

/// Visits every node. Rhai's own walk leaves out the arguments of methods.
fn walk(ast: &AST, visit: &mut dyn FnMut(&ASTNode)) {
    fn on_path(path: &[ASTNode], visit: &mut dyn FnMut(&ASTNode)) -> bool {
        let Some(node) = path.last() else { return true };
        visit(node);
        if let ASTNode::Expr(Expr::MethodCall(call, _)) = node {
            for argument in &call.args {
                argument.walk(&mut Vec::new(), &mut |path: &[ASTNode]| {
                    on_path(path, visit)
                });
            }
        }
        true
    }
    ast.walk(&mut |path: &[ASTNode]| on_path(path, visit));
}

/// Each function's name, with a tree of it alone. Rhai can only filter them, so they are halved
/// again and again.
fn separated(functions: &AST) -> Vec<(String, AST)> {
    let mut names: Vec<&str> = functions
        .iter_fn_def()
        .map(|function| function.name.as_str())
        .collect();
    names.sort_unstable();
    names.dedup();
    let half = |first: bool| {
        separated(
            functions
                .clone_functions_only()
                .retain_functions(|_, _, name, _| (name < names[names.len() / 2]) == first),
        )
    };
    match names[..] {
        [] => Vec::new(),
        [name] => vec![(name.to_owned(), functions.clone_functions_only())],
        _ => [true, false].into_iter().flat_map(half).collect(),
    }
}

/// Each closure's name, with the variables that it captures.
fn captures(ast: &AST) -> HashMap<String, Vec<String>> {
    let mut captured = HashMap::new();
    walk(ast, &mut |node| {
        if let ASTNode::Expr(Expr::FnCall(call, _)) | ASTNode::Stmt(Stmt::FnCall(call, _)) = node
            && call.name == "curry"
            && let [Expr::DynamicConstant(closure, _), variables @ ..] = &call.args[..]
            && let Some(closure) = closure.read_lock::<rhai::FnPtr>()
        {
            let names = variables
                .iter()
                .filter_map(root)
                .map(str::to_owned)
                .collect();
            captured.insert(closure.fn_name().to_owned(), names);
        }
    });
    captured
}

/// The changes that closures make to what they capture, in the order of the text.
pub fn changes(ast: &AST) -> Vec<Change> {
    let is_native_change = |name: &str| ACCUMULATORS.contains(&name) || REARRANGERS.contains(&name);
    let functions = separated(ast);
    let mut own_methods = HashSet::new();
    for (name, function) in &functions {
        walk(function, &mut |node| {
            if target(node).is_some_and(|(on, call)| {
                root(on) == Some("this") && call.is_none_or(is_native_change)
            }) {
                own_methods.insert(name.as_str());
            }
        });
    }
    let captured = captures(ast);
    let mut found = Vec::new();
    for (name, function) in &functions {
        let Some(mut outer) = captured.get(name.as_str()).cloned() else {
            continue;
        };
        let mut mentions = HashMap::<String, usize>::new();
        let mut changed = Vec::new();
        walk(function, &mut |node| {
            match node {
                ASTNode::Stmt(Stmt::Var(variable, ..)) => {
                    outer.retain(|name| *name != variable.0.name)
                }
                ASTNode::Expr(Expr::Variable(variable, ..)) => {
                    *mentions.entry(variable.1.to_string()).or_default() += 1
                }
                _ => {}
            }
            if let Some((on, call)) = target(node)
                && let Some(name) = root(on).filter(|name| outer.iter().any(|known| known == name))
                && call.is_none_or(|call| is_native_change(call) || own_methods.contains(call))
            {
                let keeps = call.is_none_or(|call| ACCUMULATORS.contains(&call));
                changed.push((name.to_owned(), on.start_position(), keeps));
            }
        });
        found.extend(
            changed
                .into_iter()
                .map(|(variable, position, keeps)| Change {
                    is_read: !keeps && mentions.get(&variable).is_some_and(|&count| count > 1),
                    variable,
                    position,
                }),
        );
    }
    found.sort_by_key(|change| change.position);
    found
}
