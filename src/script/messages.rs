//! Turns Rhai's errors into ones with the user's file and line, the cause and the remedy.

use super::guesses::advice;
use super::link::{Unit, unsuffixed};
use super::runtime::Runtime;
use crate::error::{Error, nearest};
use rhai::{EvalAltResult, ParseErrorType, Position};

/// The error at the bottom of a chain of calls.
pub fn innermost(error: &EvalAltResult) -> &EvalAltResult {
    if let EvalAltResult::ErrorInFunctionCall(_, _, inner, _) = error {
        innermost(inner)
    } else {
        error
    }
}

impl Runtime {
    fn locate(&self, position: Position) -> Option<(&Unit, usize)> {
        let line = position.line()?;
        self.units
            .iter()
            .rev()
            .find(|unit| unit.lines_before < line)
            .map(|unit| (unit, line - unit.lines_before))
    }

    /// `file:line`.
    pub fn place(&self, position: Position) -> String {
        self.locate(position).map_or_else(
            || self.units[self.units.len() - 1].shown.clone(),
            |(unit, line)| format!("{}:{line}", unit.shown),
        )
    }

    pub fn is_users(&self, position: Position) -> bool {
        self.locate(position)
            .is_some_and(|(unit, _)| !unit.built_in)
    }

    pub fn line(&self, position: Position) -> Option<&str> {
        self.locate(position)
            .and_then(|(unit, line)| unit.original.lines().nth(line - 1))
    }

    pub fn error_at(&self, position: Position, message: &str) -> Error {
        let quoted = self.line(position).map_or(String::new(), |line| {
            format!(
                "\n    {}",
                line.trim().chars().take(160).collect::<String>()
            )
        });
        Error::input(format!(
            "{}: {}{quoted}",
            self.place(position),
            unsuffixed(message)
        ))
    }

    /// Blames the innermost line that the user wrote, or else `fallback`.
    pub fn explain(&self, error: &EvalAltResult, fallback: Position) -> Error {
        let chain = std::iter::successors(Some(error), |error| {
            if let EvalAltResult::ErrorInFunctionCall(_, _, inner, _) = error {
                Some(&**inner)
            } else {
                None
            }
        });
        let positions: Vec<Position> = [fallback]
            .into_iter()
            .chain(chain.map(EvalAltResult::position))
            .filter(|at| !at.is_none())
            .collect();
        let at = positions
            .iter()
            .rev()
            .find(|&&at| self.is_users(at))
            .or(positions.last())
            .copied()
            .unwrap_or(Position::NONE);
        self.error_at(at, &self.cause(innermost(error), at))
    }

    fn cause(&self, error: &EvalAltResult, at: Position) -> String {
        use EvalAltResult as E;
        let hint = |name: &str, known: Vec<String>| {
            let others: Vec<String> = known.into_iter().filter(|other| other != name).collect();
            advice(name)
                .or_else(|| nearest(name, &others).map(|best| format!("; did you mean `{best}`?")))
                .unwrap_or_default()
        };
        let text = self.locate(at).map_or("", |(unit, _)| &unit.original);
        let words: Vec<&str> = text
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .filter(|word| !word.is_empty())
            .collect();
        let variables = || {
            words
                .windows(2)
                .filter(|pair| matches!(pair[0], "let" | "const"))
                .map(|pair| pair[1].to_owned())
        };
        let documented = super::docs::builtin();
        let usages = |name: &str| -> Vec<&str> {
            let all = documented.iter().flat_map(|entry| &entry.signatures);
            all.filter(|usage| super::docs::bare_name(usage) == name)
                .map(String::as_str)
                .collect()
        };
        match error {
            E::ErrorRuntime(message, _) | E::ErrorTerminated(message, _) => message.to_string(),
            E::ErrorIndexingType(what, _) if what.starts_with("f64") || what.starts_with("i64") => {
                "a single number stands where a list is read; a vector is written `[x, y]`".into()
            }
            E::ErrorFunctionNotFound(signature, _) => {
                let signature = unsuffixed(signature)
                    .replace("f64", "number")
                    .replace("i64", "number")
                    .replace("&str | ImmutableString | String", "string");
                let name = signature.split(" (").next().unwrap_or_default();
                let usages = usages(name);
                let own = || {
                    self.units
                        .iter()
                        .flat_map(|unit| unit.functions.iter().cloned())
                };
                if variables().any(|variable| variable == name) {
                    format!(
                        "`{name}` is a variable, not a function; call a closure as `{name}.call(…)`"
                    )
                } else if let Some(advice) = advice(&signature.to_lowercase()) {
                    format!("`{signature}` is not defined{advice}")
                } else if !usages.is_empty() {
                    format!(
                        "`{signature}` has the wrong arguments; write `{}`",
                        usages.join("` or `")
                    )
                } else if !name.starts_with(char::is_alphabetic) || own().any(|known| known == name)
                {
                    format!(
                        "`{signature}` is not defined for these arguments, or belongs to a plugin and needs its prefix"
                    )
                } else {
                    let known = documented
                        .iter()
                        .flat_map(|entry| &entry.signatures)
                        .map(|usage| super::docs::bare_name(usage).to_owned());
                    format!(
                        "unknown function `{name}`{}",
                        hint(name, known.chain(own()).collect())
                    )
                }
            }
            E::ErrorVariableNotFound(name, _) => match unsuffixed(name).as_str() {
                "t" => {
                    "unknown variable `t`; a formula that depends on time is written `|x, y, t| …`"
                        .into()
                }
                name if variables().any(|variable| variable == name) => format!(
                    "`{name}` is not visible here: it is defined later, or this is a `fn`, which sees only its arguments, `params` and `PI`; pass it in, or use a closure"
                ),
                name if !usages(name).is_empty() && !text.contains(&format!("{name}.")) => {
                    format!(
                        "unknown variable `{name}`; did you mean `{}`?",
                        usages(name)[0]
                    )
                }
                name => format!(
                    "unknown variable `{name}`{}",
                    hint(
                        name,
                        variables().chain(["PI".into(), "params".into()]).collect()
                    )
                ),
            },
            E::ErrorPropertyNotFound(name, _) => {
                format!(
                    "there is no `{name}` here{}",
                    hint(name, self.property_names())
                )
            }
            E::ErrorDotExpr(message, _) if message.contains("Unknown property") => {
                let name = message.split('\'').nth(1).unwrap_or_default();
                let remedy = match (name, usages(name).first()) {
                    ("x" | "y", _) => "; a vector's parts are `[0]` and `[1]`".into(),
                    (_, Some(usage)) if usage.contains('(') => {
                        format!("; a function needs its brackets, as in `{usage}`")
                    }
                    (_, Some(usage)) => {
                        format!("; write `{usage}`, or in a report `run.flow.{name}`")
                    }
                    _ => hint(
                        name,
                        documented
                            .iter()
                            .flat_map(|entry| &entry.signatures)
                            .filter(|usage| usage.contains('.'))
                            .map(|usage| super::docs::bare_name(usage).to_owned())
                            .collect(),
                    ),
                };
                format!("there is no property `{name}` here{remedy}")
            }

            E::ErrorStackOverflow(_) => {
                "functions call one another too deeply; look for a recursion that never ends".into()
            }
            E::ErrorAssignmentToConstant(name, _)
            | E::ErrorNonPureMethodCallOnConstant(name, _) => {
                format!("`{name}` is constant; copy it with `let` and change the copy")
            }
            E::ErrorArithmetic(message, _) => {
                format!(
                    "{message}; if whole numbers grew too large, write one of them with a decimal point"
                )
            }
            E::ErrorParsing(ParseErrorType::Reserved(word), _) => {
                format!("`{word}` is a reserved word in Rhai; choose another name")
            }
            E::ErrorParsing(kind, _) => kind.to_string(),
            other => other
                .to_string()
                .rsplit_once(" (line ")
                .map_or_else(|| other.to_string(), |(message, _)| message.to_owned()),
        }
    }

    fn property_names(&self) -> Vec<String> {
        let declared = self.declared();
        let own = crate::measure::Quantity::NAMES
            .into_iter()
            .map(str::to_owned)
            .chain(
                declared
                    .scalars
                    .iter()
                    .map(|scalar| scalar.scalar.name.clone()),
            );
        own.chain(
            self.engine
                .eval_expression::<rhai::Map>("params")
                .unwrap_or_default()
                .keys()
                .map(ToString::to_string),
        )
        .collect()
    }
}
