//! `--set path=value`.

use super::schema::{Follow, Refine, from_ron};
use super::{Param, Settings};
use crate::error::{Error, Result, unknown};

#[derive(Clone, Debug, PartialEq)]
pub struct Override {
    pub path: String,
    pub value: String,
}

impl std::str::FromStr for Override {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let (path, value) = text
            .split_once('=')
            .ok_or("write a field, `=` and its value, as in fluid.viscosity=0.01")?;
        Ok(Self {
            path: path.trim().to_owned(),
            value: value.trim().to_owned(),
        })
    }
}

impl std::fmt::Display for Override {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "--set {}={}", self.path, self.value)
    }
}

/// Defines `FIELDS`, the paths, and `set_field`, which parses a value into the one named.
macro_rules! fields {
    ($($first:ident $(. $second:ident)?),*) => {
        const FIELDS: &[&str] = &[$(concat!(stringify!($first) $(, ".", stringify!($second))?)),*];

        fn set_field(settings: &mut Settings, change: &Override) -> Result<()> {
            match change.path.as_str() {
                $(concat!(stringify!($first) $(, ".", stringify!($second))?) => settings.$first$(.$second)? = change.parsed()?,)*
                other => return Err(Error::input(unknown("field", other, FIELDS))),
            }
            Ok(())
        }
    };
}

fields!(
    title,
    script,
    slow,
    params,
    grid,
    grid.x,
    grid.y,
    grid.cells,
    grid.refine,
    grid.axisymmetric,
    grid.follow,
    grid.adapt,
    fluid,
    fluid.viscosity,
    fluid.density,
    fluid.gravity,
    time,
    time.scheme,
    time.end,
    time.step,
    time.step_per_h,
    time.cfl,
    time.tolerance,
    time.until,
    method,
    method.degree,
    method.wall,
    method.small_cuts,
    method.penalty,
    method.extension,
    method.convection,
    output,
    output.every,
    output.checkpoint_every,
    expect
);

impl Override {
    fn parsed<T: serde::de::DeserializeOwned>(&self) -> Result<T> {
        from_ron(&self.value).map_err(|(_, message)| Error::input(message))
    }

    /// A shell takes the quotes off a text, so it may come without them.
    fn as_text(&self) -> String {
        self.parsed().unwrap_or_else(|_| self.value.clone())
    }

    pub(super) fn apply(&self, settings: &mut Settings) -> Result<()> {
        let result = match (self.path.as_str(), self.path.split_once('.')) {
            ("title" | "script", _) => {
                *(if self.path == "title" {
                    &mut settings.title
                } else {
                    &mut settings.script
                }) = self.as_text();
                Ok(())
            }
            (name, None) if matches!(&settings.params, Param::Named(all) if all.contains_key(name)) => {
                set_field(settings, self).map_err(|_| {
                    Error::input(format!("`{name}` is a parameter; write `params.{name}`"))
                })
            }
            (_, Some(("params", path))) => self.set_param(&mut settings.params, path),
            (path, _) if path.starts_with("grid.refine.") => {
                self.set_refinement(&mut settings.grid.refine)
            }
            ("grid.follow.body", _) => {
                let turns = settings
                    .grid
                    .follow
                    .as_ref()
                    .is_some_and(|follow| follow.turns);
                settings.grid.follow = Some(Follow {
                    body: self.as_text(),
                    turns,
                });
                Ok(())
            }
            ("grid.follow.turns", _) => match &mut settings.grid.follow {
                Some(follow) => self.parsed().map(|turns| follow.turns = turns),
                None => Err(Error::input(
                    "the grid follows no body; write --set 'grid.follow=(body: \"name\", turns: true)'",
                )),
            },
            ("grid.adapt.levels", _) => self
                .parsed()
                .map(|levels| settings.grid.adapt.get_or_insert_default().levels = levels),
            (path @ ("grid.adapt.tolerance" | "grid.adapt.goals"), _) => {
                match &mut settings.grid.adapt {
                    Some(adapt) if path.ends_with("goals") => {
                        self.parsed().map(|goals| adapt.goals = goals)
                    }
                    Some(adapt) => self.parsed().map(|tolerance| adapt.tolerance = tolerance),
                    None => Err(Error::input(
                        "the grid does not adapt; write --set 'grid.adapt=(levels: 5, tolerance: 1e-3)'",
                    )),
                }
            }
            (_, Some(("expect", name))) => self
                .parsed()
                .map(|expectation| drop(settings.expect.insert(name.to_owned(), expectation))),
            // Each takes the place of those that it cannot go with.
            (_, Some(("time", name @ ("step" | "step_per_h" | "cfl" | "tolerance")))) => {
                let time = &mut settings.time;
                time.step = None;
                time.step_per_h = None;
                if name != "tolerance" {
                    time.cfl = None;
                }
                if name != "cfl" {
                    time.tolerance = None;
                }
                set_field(settings, self)
            }
            _ => set_field(settings, self),
        };
        result.map_err(|error| error.at(&self.to_string()))
    }

    fn set_refinement(&self, boxes: &mut [Refine]) -> Result<()> {
        let count = boxes.len();
        let mut keys = self.path.splitn(4, '.').skip(2);
        let chosen = keys
            .next()
            .and_then(|index| boxes.get_mut(index.parse::<usize>().ok()?));
        match (chosen, keys.next()) {
            (Some(chosen), None) => *chosen = self.parsed()?,
            (Some(chosen), Some("x")) => chosen.x = self.parsed()?,
            (Some(chosen), Some("y")) => chosen.y = self.parsed()?,
            (Some(chosen), Some("levels")) => chosen.levels = self.parsed()?,
            (Some(_), Some(other)) => {
                return Err(Error::input(unknown("field", other, &["x", "y", "levels"])));
            }
            (None, _) => {
                return Err(Error::input(format!(
                    "the case has {count} refined boxes, counted from 0, as in `grid.refine.0.levels`"
                )));
            }
        }
        Ok(())
    }

    fn set_param(&self, within: &mut Param, path: &str) -> Result<()> {
        let (key, rest) = path
            .split_once('.')
            .map_or((path, None), |(key, rest)| (key, Some(rest)));
        let slot = match within {
            Param::Named(all) if rest.is_none() => Some(all.entry(key.to_owned()).or_default()),
            Param::Named(all) => all.get_mut(key),
            Param::List(all) => key.parse().ok().and_then(|index: usize| all.get_mut(index)),
            _ => None,
        };
        let slot = slot.ok_or_else(|| {
            Error::input(format!(
                "the parameters have no part `{key}`; an item of a list is named by its index, from 0"
            ))
        })?;
        match (rest, self.parsed::<Param>()) {
            (Some(rest), _) => return self.set_param(slot, rest),
            (None, _) if matches!(slot, Param::Text(_)) => *slot = Param::Text(self.as_text()),
            (None, Ok(value)) if value == Param::default() => {
                return Err(Error::input(
                    "expected a number, a boolean, a list, or a text in double quotes",
                ));
            }
            (None, value) => *slot = value?,
        }
        Ok(())
    }
}

/// Splits the values of `--vary` at the commas that are outside brackets and quotes.
pub fn split_values(list: &str) -> Vec<String> {
    let mut values = Vec::new();
    let mut current = String::new();
    let mut depth = 0;
    let mut quoted = false;
    let mut escaped = false;
    for c in list.chars() {
        quoted ^= c == '"' && !escaped;
        escaped = quoted && c == '\\' && !escaped;
        depth += if quoted {
            0
        } else {
            i64::from("([{".contains(c)) - i64::from(")]}".contains(c))
        };
        if c == ',' && depth == 0 && !quoted {
            values.push(std::mem::take(&mut current))
        } else {
            current.push(c)
        }
    }
    values
        .into_iter()
        .chain([current])
        .map(|value| value.trim().to_owned())
        .collect()
}
