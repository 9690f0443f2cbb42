//! The fields of case.ron.

use super::{Param, text};
use crate::error::{Error, Result, unknown};
use crate::problem::{
    Convection, Extension, Method, Penalty, Problem, Scheme, SmallCuts, Step, Wall,
};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// Format 2 adds `method.degree`, `grid.follow`, `grid.adapt`, `start_from` and the scheme
/// `Esdirk3`.
const FORMAT: u32 = 3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename = "case")]
pub struct Settings {
    #[serde(default = "first_format")]
    pub format: u32,
    #[serde(default)]
    pub title: String,
    #[serde(default = "default_script")]
    pub script: String,
    /// A folder within the case's that has the state to start from, as `--start-from` leaves it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start_from: Option<String>,
    /// Whether `verify --quick` passes it over.
    #[serde(default)]
    pub slow: bool,
    #[serde(default)]
    pub params: Param,
    pub grid: Grid,
    pub fluid: Fluid,
    pub time: Time,
    #[serde(default)]
    pub method: Choices,
    #[serde(default)]
    pub output: Output,
    #[serde(default)]
    pub expect: IndexMap<String, Expectation>,
}

fn first_format() -> u32 {
    1
}

fn default_script() -> String {
    "case.rhai".into()
}

fn one() -> f64 {
    1.0
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename = "grid")]
pub struct Grid {
    pub x: [f64; 2],
    pub y: [f64; 2],
    pub cells: [usize; 2],
    #[serde(default)]
    pub refine: Vec<Refine>,
    #[serde(default)]
    pub axisymmetric: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub follow: Option<Follow>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub adapt: Option<Adapt>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename = "adapt")]
pub struct Adapt {
    pub levels: u8,
    #[serde(default = "usual_tolerance")]
    pub tolerance: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub goals: Vec<String>,
}

impl Default for Adapt {
    fn default() -> Self {
        Self {
            levels: 0,
            tolerance: usual_tolerance(),
            goals: Vec::new(),
        }
    }
}

fn usual_tolerance() -> f64 {
    1e-3
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename = "follow")]
pub struct Follow {
    pub body: String,
    #[serde(default)]
    pub turns: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename = "refine")]
pub struct Refine {
    pub x: [f64; 2],
    pub y: [f64; 2],
    pub levels: u8,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename = "fluid")]
pub struct Fluid {
    pub viscosity: f64,
    #[serde(default = "one")]
    pub density: f64,
    #[serde(default)]
    pub gravity: [f64; 2],
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default, rename = "time")]
pub struct Time {
    pub scheme: Scheme,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step_per_h: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cfl: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub until: Option<Until>,
}

/// What ends a run early: a monitor's name, and the share to which it must repeat or stay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Until {
    Periodic(String, f64),
    Settled(String, f64),
}

impl Until {
    pub fn parts(&self) -> (&str, f64) {
        let (Self::Periodic(name, share) | Self::Settled(name, share)) = self;
        (name, *share)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default, rename = "method")]
pub struct Choices {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub degree: Option<usize>,
    pub wall: Wall,
    pub small_cuts: SmallCuts,
    pub penalty: Penalty,
    pub extension: Extension,
    pub convection: Option<Convection>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default, rename = "output")]
pub struct Output {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub every: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checkpoint_every: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default, rename = "expect")]
pub struct Expectation {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<f64>,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub source: String,
}

impl Expectation {
    fn is_sound(&self) -> bool {
        let bounds = [self.value, self.within, self.min, self.max];
        bounds.iter().any(Option::is_some)
            && bounds.iter().flatten().all(|bound| bound.is_finite())
            && self.value.is_some() == self.within.is_some_and(|within| within >= 0.0)
            && self.min.zip(self.max).is_none_or(|(min, max)| min <= max)
    }

    pub fn is_met(&self, found: f64) -> bool {
        self.value
            .zip(self.within)
            .is_none_or(|(value, within)| (found - value).abs() <= within)
            && self.min.is_none_or(|min| found >= min)
            && self.max.is_none_or(|max| found <= max)
    }
}

impl std::fmt::Display for Expectation {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let show = |number: f64| crate::error::rounded(number, 8);
        let near = self
            .value
            .zip(self.within)
            .map(|(value, within)| format!("{} ± {}", show(value), show(within)));
        let all = [
            near,
            self.min.map(|min| format!("at least {}", show(min))),
            self.max.map(|max| format!("at most {}", show(max))),
        ];
        f.write_str(&all.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}

fn options() -> ron::Options {
    ron::Options::default()
        .with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME)
        .with_recursion_limit(64)
}

/// On failure, the line and a message that says what to write.
pub(super) fn from_ron<T: serde::de::DeserializeOwned>(
    source: &str,
) -> std::result::Result<T, (usize, String)> {
    use ron::Error as E;
    options().from_str(&text::without_comments(source)).map_err(|error| {
        let message = match &error.code {
            E::NoSuchStructField { expected, found, .. } => unknown("field", found, expected),
            E::NoSuchEnumVariant { expected, found, .. } => unknown("choice", found, expected),
            E::MissingStructField { field, outer } => {
                format!("`{}` lacks its field `{field}`; add it", outer.as_deref().unwrap_or("case"))
            }
            E::ExpectedStructLike | E::ExpectedNamedStructLike(_) => {
                "expected round brackets here, as in `(0, 1)` or `(name: value)`".into()
            }
            E::ExpectedComma => {
                "expected a comma. Values are plain numbers, with a decimal point; formulas belong in the script".into()
            }
            E::ExpectedFloat => "expected a plain number; formulas and `params` belong in the script. To change this field from run to run, use --set or --vary".into(),
            E::ExpectedIdentifier => "expected a name without quotes, such as a field's or `Imex3`".into(),
            E::ExpectedInteger | E::IntegerOutOfBounds | E::InvalidValueForType { .. } => {
                format!("{}; counts are whole numbers that are not negative", error.code)
            }
            E::ExceededRecursionLimit => "the brackets are nested too deeply".into(),
            other => other.to_string(),
        };
        (error.span.end.line, message)
    })
}

impl Settings {
    pub fn parse(source: &str, shown: &str) -> Result<Self> {
        from_ron(source).map_err(|(line, message)| {
            let quoted: String = source
                .lines()
                .nth(line - 1)
                .unwrap_or_default()
                .trim()
                .chars()
                .take(160)
                .collect();
            Error::input(format!("{shown}:{line}: {message}\n    {quoted}"))
        })
    }

    pub fn to_ron(&self) -> String {
        let layout = ron::ser::PrettyConfig::new()
            .depth_limit(2)
            .compact_arrays(true);
        options().to_string_pretty(self, layout).unwrap_or_default() + "\n"
    }

    pub(super) fn fill_defaults(&mut self, name: &str) {
        if self.title.is_empty() {
            self.title = name.to_owned();
        }
        // A case that needs nothing of format 2 is written as before, so that stored runs of it are
        // still its own.
        let is_new = [
            self.method.degree.is_some(),
            self.grid.follow.is_some(),
            self.grid.adapt.is_some(),
            self.start_from.is_some(),
        ];
        if is_new.contains(&true) || self.time.scheme == Scheme::Esdirk3 {
            self.format = self.format.max(2);
        }
        let has_goals = self
            .grid
            .adapt
            .as_ref()
            .is_some_and(|own| !own.goals.is_empty());
        if self.time.tolerance.is_some() || self.time.until.is_some() || has_goals {
            self.format = self.format.max(3);
        }
        // Only the third-order IMEX schemes are stable with explicit convection at the steps that
        // people choose.
        let fixed = self.time.step.or(self.time.step_per_h).is_some();
        let implicit = fixed
            && matches!(
                self.time.scheme,
                Scheme::Imex2 | Scheme::Bdf2 | Scheme::Bdf3
            );
        self.method.convection.get_or_insert(if implicit {
            Convection::SemiImplicit
        } else {
            Convection::Explicit
        });
    }

    /// The first thing in backticks in an error is the field at fault.
    pub(super) fn problem(&self) -> Result<Problem> {
        self.validate()?;
        let grid = &self.grid;
        let time = &self.time;
        let Choices {
            degree,
            wall,
            small_cuts,
            penalty,
            extension,
            convection,
        } = self.method.clone();
        let mut problem = Problem::new(grid.x, grid.y, grid.cells, self.fluid.viscosity)
            .density(self.fluid.density)
            .scheme(time.scheme)
            .degree(degree.unwrap_or(2));
        if let Some(adapt) = &grid.adapt {
            problem = problem.adapt(adapt.levels, adapt.tolerance);
            problem.goals.names.clone_from(&adapt.goals);
        }
        problem.tolerance = time.tolerance;
        problem.follow = grid
            .follow
            .clone()
            .map(|follow| (follow.body, follow.turns));
        problem = grid.refine.iter().fold(problem, |problem, refine| {
            problem.refine(refine.x, refine.y, refine.levels)
        });
        (problem.axisymmetric, problem.gravity, problem.end) = (
            grid.axisymmetric,
            self.fluid.gravity,
            time.end.unwrap_or(0.0),
        );
        problem.step = time
            .step
            .or(time.step_per_h.map(|ratio| ratio * problem.h()))
            .map_or(Step::Adaptive(time.cfl), Step::Fixed);
        problem.method = Method {
            wall,
            small_cuts,
            penalty,
            extension,
            convection: convection.unwrap_or_default(),
        };
        problem.validate_numbers()?;
        Ok(problem)
    }

    fn validate(&self) -> Result<()> {
        let time = &self.time;
        let output = &self.output;
        let optional = [
            ("time.step_per_h", time.step_per_h),
            (
                "time.until",
                time.until.as_ref().map(|until| until.parts().1),
            ),
            ("output.every", output.every),
            ("output.checkpoint_every", output.checkpoint_every),
        ];
        let message = if self.format > FORMAT {
            format!(
                "`format` is {}, and this version of ghostfem reads up to {FORMAT}; install a newer one",
                self.format
            )
        } else if !matches!(self.params, Param::Named(_)) || self.params.holds_bare_word() {
            "`params` must be named values, with text in double quotes, as in `(radius: 0.2, shape: \"disk\")`".into()
        } else if time.end.is_none() && time.scheme != Scheme::Steady {
            "`time.end` is missing; add it, or write `scheme: Steady`".into()
        } else if [time.step, time.step_per_h, time.cfl]
            .iter()
            .flatten()
            .count()
            > 1
        {
            "`time` takes only one of `step`, `step_per_h` and `cfl`; keep one".into()
        } else if let Some((field, Some(value))) = optional
            .into_iter()
            .find(|(_, value)| value.is_some_and(|v| !(v > 0.0 && v.is_finite())))
        {
            format!("`{field}` must be a positive number, not {value}")
        } else if let Some((name, _)) = self
            .expect
            .iter()
            .find(|(_, expectation)| !expectation.is_sound())
        {
            format!(
                "`expect.{name}` must be `(value: …, within: …)` or `(min: …, max: …)`, with finite numbers that some value can meet"
            )
        } else {
            return Ok(());
        };
        Err(Error::input(message))
    }
}
