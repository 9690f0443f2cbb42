//! Turns a closure into an expression graph by calling it on symbols.
//!
//! Branches are traced by taking every path in turn. The graph is checked against direct calls, and
//! where it cannot be made or disagrees, the interpreter evaluates the closure instead and
//! derivatives are differences.

use super::messages::innermost;
use super::runtime::{Outcome, Runtime};
use super::values::{as_expr, as_number, describe, mismatch, options};
use crate::formula::{Expr, Formula, Opaque, Tape};
use crate::plane::Vec2;
use rhai::{Array, Dynamic, EvalAltResult, FnPtr, Position};
use std::cell::RefCell;
use std::sync::Arc;

const MOST_PATHS: usize = 512;
const MOST_BRANCHES: usize = 200;

#[derive(Default)]
struct Path {
    /// The answers to give, after which every comparison is true.
    answers: Vec<bool>,
    conditions: Vec<Expr>,
}

thread_local! {
    static PATH: RefCell<Path> = RefCell::default();
}

/// The outcome, on the path being traced, of a comparison that depends on the symbols.
pub fn decide(condition: Expr) -> Outcome<bool> {
    PATH.with_borrow_mut(|path| {
        path.conditions.push(condition);
        let answer = path
            .answers
            .get(path.conditions.len() - 1)
            .copied()
            .unwrap_or(true);
        if path.conditions.len() > MOST_BRANCHES {
            Err("the formula branches too often to trace".into())
        } else {
            Ok(answer)
        }
    })
}

/// What a closure is called with.
#[derive(Clone)]
pub enum Arguments {
    /// These variables of the graph, one by one.
    Each(Vec<usize>),
    /// One map of the first variables, under these names.
    Named(Vec<String>),
    /// The same, with some constants in it too.
    NamedAmong(Vec<String>, rhai::Map),
}

/// A closure with the way to call it.
#[derive(Clone)]
pub struct Closure {
    pub runtime: Arc<Runtime>,
    pub function: FnPtr,
    pub arguments: Arguments,
    /// The range of each variable, for checks and differences.
    pub ranges: Vec<Vec2>,
    pub position: Position,
    /// If it gives a map: the key of each part, which is zero if left out.
    pub keys: &'static [&'static str],
}

/// One value, or a list of two or three.
fn parts<T>(value: &Dynamic, read: impl Fn(&Dynamic) -> Option<T>) -> Option<Vec<T>> {
    value.read_lock::<Array>().map_or_else(
        || Some(vec![read(value)?]),
        |items| matches!(items.len(), 2 | 3).then(|| items.iter().map(&read).collect())?,
    )
}

impl Closure {
    fn call(&self, value: impl Fn(usize) -> Dynamic) -> Outcome<Dynamic> {
        let named = |names: &[String], mut map: rhai::Map| {
            map.extend(
                names
                    .iter()
                    .enumerate()
                    .map(|(k, name)| (name.into(), value(k))),
            );
            Dynamic::from_map(map)
        };
        let arguments = match &self.arguments {
            Arguments::Each(variables) => variables.iter().map(|&k| value(k)).collect(),
            Arguments::Named(names) => vec![named(names, rhai::Map::new())],
            Arguments::NamedAmong(names, constants) => vec![named(names, constants.clone())],
        };
        let result = self.runtime.call(&self.function, arguments)?;
        if self.keys.is_empty() {
            return Ok(result);
        }
        let map = options("a load", &result, self.keys)?;
        Ok(Dynamic::from_array(
            self.keys
                .iter()
                .map(|&key| map.get(key).cloned().unwrap_or(Dynamic::FLOAT_ZERO))
                .collect(),
        ))
    }

    /// Its numbers at a point: one or two, unless their `width` is given.
    fn direct(&self, inputs: &[f64], what: &str, width: Option<usize>) -> Outcome<Vec<f64>> {
        let result = self.call(|k| inputs[k].into())?;
        parts(&result, as_number)
            .filter(|all| width.map_or(all.len() <= 2, |width| all.len() == width))
            .ok_or_else(|| {
                let wanted = ["a number or `[a, b]`", "a number", "two numbers, `[a, b]`", "a map of numbers"]
                    [width.unwrap_or(0)];
                let hint = match self.arguments {
                    Arguments::Named(_) => {
                        "; one argument is a point `p`, with `p.x` and `p.y`; write `|x, y|` for two numbers"
                    }
                    _ => "",
                };
                EvalAltResult::ErrorRuntime(
                    format!("{what} must give {wanted}, not {}{hint}", describe(&result)).into(),
                    self.position,
                )
                .into()
            })
    }

    /// The graph of all paths that start with these answers.
    fn explore(&self, answers: Vec<bool>, paths: &mut usize) -> Outcome<Vec<Expr>> {
        *paths += 1;
        let given = answers.len();
        let outer = PATH.replace(Path {
            answers,
            conditions: Vec::new(),
        });
        let result = self.call(|k| Dynamic::from(Expr::variable(k)));
        let Path {
            mut answers,
            conditions,
        } = PATH.replace(outer);
        let mut graph = parts(&result?, as_expr)
            .filter(|_| *paths <= MOST_PATHS)
            .ok_or("the formula cannot be traced")?;
        for (k, condition) in conditions.iter().enumerate().skip(given).rev() {
            answers.resize(k, true);
            let other = Some(self.explore([&answers[..], &[false]].concat(), paths)?)
                .filter(|other| other.len() == graph.len())
                .ok_or("the branches differ")?;
            graph = graph
                .into_iter()
                .zip(other)
                .map(|(yes, no)| condition.select(yes, no))
                .collect();
        }
        Ok(graph)
    }

    /// Its `width` parts, or as many as it has, checked at `checks` points.
    pub fn trace(&self, what: &str, width: Option<usize>, checks: usize) -> Outcome<Vec<Expr>> {
        // Irrational strides fill the ranges evenly; every other point is drawn toward the middle,
        // where small shapes are.
        let input = |i: usize, k: usize| {
            let share = ((i + 1) as f64 * (k as f64 + 1.7).sqrt()).fract() - 0.5;
            self.ranges[k][0]
                + (self.ranges[k][1] - self.ranges[k][0])
                    * (0.5
                        + if i.is_multiple_of(2) {
                            share
                        } else {
                            4.0 * share.powi(3)
                        })
        };
        let samples: Vec<Vec<f64>> = (0..checks)
            .map(|i| (0..self.ranges.len()).map(|k| input(i, k)).collect())
            .collect();
        let mut direct = Vec::new();
        let mut thrown = None;
        for inputs in &samples {
            match self.direct(
                inputs,
                what,
                width.or(direct.first().map(|(_, first): &(_, Vec<f64>)| first.len())),
            ) {
                Ok(values) => direct.push((inputs, values)),
                // A formula may `throw`, or index out of bounds, where it is never needed.
                Err(error)
                    if matches!(innermost(&error), EvalAltResult::ErrorArrayBounds(..))
                        || (error.is_catchable() && self.runtime.is_thrown(&error)) =>
                {
                    thrown = Some(error)
                }
                Err(error) => return Err(error),
            }
        }
        let Some(width) = direct.first().map(|(_, values)| values.len()) else {
            return Err(thrown.unwrap_or("the formula has no value".into()));
        };
        match self.explore(Vec::new(), &mut 0) {
            Ok(graph) if graph.len() == width && agrees(&graph, &direct) => return Ok(graph),
            Err(error)
                if matches!(
                    innermost(&error),
                    EvalAltResult::ErrorVariableNotFound(..)
                        | EvalAltResult::ErrorPropertyNotFound(..)
                ) =>
            {
                return Err(error);
            }
            _ => {}
        }
        self.runtime.declared().warn(format!("{}: {what} could not be traced, so the interpreter evaluates it: slower, and with derivatives by differences", self.runtime.place(self.position)));
        let variables: Vec<usize> = match &self.arguments {
            Arguments::Each(variables) => variables.clone(),
            Arguments::Named(names) | Arguments::NamedAmong(names, _) => (0..names.len()).collect(),
        };
        let of_part = |part: usize| {
            let interpreted = Interpreted {
                closure: self.clone(),
                what: what.to_owned(),
                variables: variables.clone(),
                part: (part, width),
                differences: Vec::new(),
            };
            Expr::call(
                Arc::new(interpreted),
                variables.iter().map(|&k| Expr::variable(k)).collect(),
            )
        };
        Ok((0..width).map(of_part).collect())
    }
}

fn agrees(graph: &[Expr], direct: &[(&Vec<f64>, Vec<f64>)]) -> bool {
    let mut sizes: Vec<f64> = direct
        .iter()
        .flat_map(|(_, values)| values)
        .map(|value| value.abs())
        .filter(|size| size.is_finite())
        .collect();
    sizes.sort_by(f64::total_cmp);
    let tape = Tape::new(graph);
    let typical = sizes.get(sizes.len() * 3 / 4).copied().unwrap_or(0.0);
    direct.iter().all(|(inputs, wanted)| {
        let mut values = vec![0.0; wanted.len()];
        tape.eval(inputs, &mut values);
        values.iter().zip(wanted).all(|(a, b)| {
            (a - b).abs() <= 1e-9 * (b.abs() + typical) || (!a.is_finite() && !b.is_finite())
        })
    })
}

/// One part of a closure, or a derivative of it.
#[derive(Clone)]
struct Interpreted {
    closure: Closure,
    what: String,
    variables: Vec<usize>,
    /// Which part, of how many.
    part: (usize, usize),
    /// The variables in which it is differentiated.
    differences: Vec<usize>,
}

impl Interpreted {
    fn at(&self, inputs: &mut [f64], differences: &[usize]) -> f64 {
        let Closure {
            runtime,
            ranges,
            position,
            ..
        } = &self.closure;
        let [k, rest @ ..] = differences else {
            return self
                .closure
                .direct(inputs, &self.what, Some(self.part.1))
                .map_or_else(
                    |error| {
                        runtime
                            .fault
                            .get_or_init(|| runtime.explain(&error, *position));
                        f64::NAN
                    },
                    |values| values[self.part.0],
                );
        };
        // Central differences, with the step that balances truncation and round-off for this many
        // derivatives.
        let centre = inputs[*k];
        let step = (ranges[*k][1] - ranges[*k][0])
            * if self.differences.len() > 1 {
                2e-5
            } else {
                1e-6
            };
        let [after, before] = [step, -step].map(|offset| {
            inputs[*k] = centre + offset;
            self.at(inputs, rest)
        });
        inputs[*k] = centre;
        (after - before) / (2.0 * step)
    }
}

impl Opaque for Interpreted {
    fn value(&self, arguments: &[f64]) -> f64 {
        let mut inputs = vec![0.0; self.closure.ranges.len()];
        self.variables
            .iter()
            .zip(arguments)
            .for_each(|(&k, &value)| inputs[k] = value);
        self.at(&mut inputs, &self.differences)
    }

    fn derivative(self: Arc<Self>, argument: usize) -> Arc<dyn Opaque> {
        Arc::new(Self {
            differences: [&self.differences[..], &[self.variables[argument]]].concat(),
            ..(*self).clone()
        })
    }
}

/// What a formula is a function of.
#[derive(Clone, Copy, PartialEq)]
pub enum Over {
    Box,
    /// A body's own frame.
    Shape,
    Time,
    /// A curve's parameter, from 0 to 1. It takes the place of the time.
    Parameter,
}

impl Runtime {
    /// Whether an error comes from a `throw` in the line that it points to.
    fn is_thrown(&self, error: &EvalAltResult) -> bool {
        matches!(innermost(error), EvalAltResult::ErrorRuntime(_, at) if self.line(*at).is_some_and(|line| line.contains("throw")))
    }

    /// A closure, or a constant in its place, given to the call at `position`.
    pub fn formula<const N: usize>(
        self: &Arc<Self>,
        what: &str,
        over: Over,
        value: &Dynamic,
        position: Position,
    ) -> Outcome<Formula<N>> {
        let usage = match over {
            Over::Time => "`|t| …`",
            Over::Parameter => "`|s| …`",
            Over::Box | Over::Shape => "`|x, y| …` or `|x, y, t| …`",
        };
        let (graph, position) =
            if let Some(function) = value.read_lock::<FnPtr>().map(|function| function.clone()) {
                let (variables, own) = match (over, self.signature(&function)) {
                    (Over::Time | Over::Parameter, Some((1, own))) => (vec![2], own),
                    (Over::Box | Over::Shape, Some((count @ (2 | 3), own))) => {
                        ((0..count).collect(), own)
                    }
                    _ => return Err(format!("{what} must be written {usage}").into()),
                };
                let (bounds, end) = self.declared().extent();
                let centre = if over == Over::Shape {
                    bounds.centre()
                } else {
                    [0.0; 2]
                };
                let ranges = vec![
                    [bounds.low[0] - centre[0], bounds.high[0] - centre[0]],
                    [bounds.low[1] - centre[1], bounds.high[1] - centre[1]],
                    [0.0, if over == Over::Parameter { 1.0 } else { end }],
                ];
                let position = if self.is_users(own) { own } else { position };
                (
                    Closure {
                        runtime: self.clone(),
                        function,
                        arguments: Arguments::Each(variables),
                        ranges,
                        position,
                        keys: &[],
                    }
                    .trace(what, Some(N), 64)?,
                    position,
                )
            } else {
                (
                    parts(value, as_number)
                        .unwrap_or_default()
                        .into_iter()
                        .map(Expr::from)
                        .collect(),
                    position,
                )
            };
        match graph.try_into() {
            Ok(parts) => Ok(Formula::new(
                parts,
                format!("{}: {what}", self.place(position)),
            )),
            Err(_) => mismatch(
                what,
                &format!(
                    "{} or {usage}",
                    if N == 1 { "a number" } else { "`[a, b]`" }
                ),
                value,
            ),
        }
    }
}
