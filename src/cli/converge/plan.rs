//! The runs of a study: the same case, with one thing varied.

use super::limit::Fall;
use crate::case::{Case, Override};
use crate::cli::arguments::{Converge, Target};
use crate::cli::run::prepare;
use crate::error::{Error, Result};
use crate::grid::Side;
use crate::plane::Rect;
use crate::problem::{Problem, Rule, Scheme, Step};
use crate::script;

/// How many times as many cells each way, as wide a box and as many steps the runs have that `converge` chooses itself.
const FINER: [f64; 3] = [1.0, 1.5, 2.25];
const WIDER: [f64; 3] = [1.0, 2.0, 4.0];
pub const SHORTER: [f64; 3] = [1.0, 2.0, 4.0];

/// What an error comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Grid,
    Step,
    Box,
}

impl Source {
    pub const ALL: [Self; 3] = [Self::Grid, Self::Step, Self::Box];

    pub fn name(self) -> &'static str {
        ["grid", "step", "box"][self as usize]
    }
}

pub struct Plan {
    pub source: Source,
    pub fall: Fall,
    /// The names of what is varied and of its size.
    pub varied: &'static str,
    pub size: &'static str,
    /// From coarse to fine.
    pub members: Vec<Member>,
}

/// One run.
pub struct Member {
    /// The value of what is varied.
    pub label: String,
    pub changes: Vec<Override>,
    /// What the error is taken to be a power of.
    pub size: f64,
}

fn change(path: &str, value: impl std::fmt::Debug) -> Override {
    Override {
        path: path.into(),
        value: format!("{value:?}"),
    }
}

impl Member {
    /// With one field at the value that is its label.
    pub fn with(path: &str, label: String, size: f64) -> Self {
        Self {
            changes: vec![Override {
                path: path.into(),
                value: label.clone(),
            }],
            label,
            size,
        }
    }

    fn on_cells(target: &Target, base: &Case, count: f64) -> Result<Self> {
        let [nx, ny] = base.settings.grid.cells;
        let cells = (
            count as usize,
            (count * ny as f64 / nx as f64).round() as usize,
        );
        let changes = vec![change("grid.cells", cells)];
        Ok(Self {
            label: count.to_string(),
            size: target.open(&changes)?.problem()?.h(),
            changes,
        })
    }
}

impl Plan {
    fn new(
        source: Source,
        fall: Fall,
        [varied, size]: [&'static str; 2],
        mut members: Vec<Member>,
    ) -> Result<Self> {
        members.sort_by(|a, b| b.size.total_cmp(&a.size));
        members.dedup_by(|a, b| a.label == b.label);
        if members.len() < 2 {
            return Err(Error::input(
                "an order needs at least two grids, degrees, tolerances, steps or boxes; write, say, --cells 16,32,64",
            ));
        }
        Ok(Self {
            source,
            fall,
            varied,
            size,
            members,
        })
    }

    /// None if no list is given.
    pub fn asked(options: &Converge, base: &Case) -> Result<Option<Self>> {
        let of_degree =
            |&k: &u32| Member::with("method.degree", k.to_string(), (-f64::from(k)).exp());
        let of_tolerance =
            |&own: &f64| Member::with("grid.adapt.tolerance", format!("{own:e}"), own);
        let of_step = |&step: &f64| Member::with("time.step", format!("{step:?}"), step);
        let of_cells = |&count: &u32| Member::on_cells(&options.target, base, count.into());
        let plan = if !options.degrees.is_empty() {
            Self::new(
                Source::Grid,
                Fall::ByDegrees,
                ["degree", "exp_minus_degree"],
                options.degrees.iter().map(of_degree).collect(),
            )
        } else if !options.tolerances.is_empty() {
            Self::new(
                Source::Grid,
                Fall::Patchy,
                ["tolerance", "size"],
                options.tolerances.iter().map(of_tolerance).collect(),
            )
        } else if !options.steps.is_empty() {
            Self::new(
                Source::Step,
                Fall::Quick,
                ["step", "size"],
                options.steps.iter().map(of_step).collect(),
            )
        } else if !options.boxes.is_empty() {
            Self::of_boxes(base, &options.boxes)
        } else if !options.cells.is_empty() {
            Self::new(
                Source::Grid,
                Fall::Power,
                ["cells", "h"],
                options.cells.iter().map(of_cells).collect::<Result<_>>()?,
            )
        } else {
            return Ok(None);
        };
        plan.map(Some)
    }

    /// Every cell gets smaller. So on a grid that adapts the tolerance falls with the error, which is a load's or with goals
    /// a value's. That of the steps stays.
    pub fn of_grids(target: &Target, base: &Case) -> Result<Self> {
        let problem = base.problem()?;
        let order = if problem.has_steady_goals() {
            problem.degree + 1
        } else {
            2 * problem.degree
        };
        let first = problem.cells[0] as f64;
        let mut members = Vec::new();
        for factor in FINER {
            let mut member = Member::on_cells(target, base, (factor * first).round())?;
            if let Some(adapt) = problem.adapt {
                member.changes.push(change(
                    "grid.adapt.tolerance",
                    adapt.tolerance * factor.powi(-(order as i32)),
                ));
                if problem.scheme != Scheme::Steady && matches!(problem.step, Step::Adaptive(_)) {
                    member
                        .changes
                        .push(change("time.tolerance", problem.step_tolerance()));
                }
            }
            if factor == 1.0 {
                member.changes.clear();
            }
            members.push(member);
        }
        Self::new(Source::Grid, Fall::Power, ["cells", "h"], members)
    }

    /// None unless the case has a far field.
    pub fn of_usual_boxes(base: &Case) -> Result<Option<Self>> {
        has_far_field(base)?
            .then(|| Self::of_boxes(base, &WIDER))
            .transpose()
    }

    /// The far field's sides and any outlet move out by whole cells, so the cells round the bodies stay as they are.
    fn of_boxes(base: &Case, factors: &[f64]) -> Result<Self> {
        if !has_far_field(base)? {
            return Err(Error::input(
                "--boxes moves the sides that have a `far_field`, and this case has none",
            ));
        } else if let Some(factor) = factors.iter().find(|own| !(1.0..=1e3).contains(*own)) {
            return Err(Error::input(format!(
                "--boxes takes factors from 1 to 1000, not {factor}; write, say, --boxes 1,2,4"
            )));
        }
        let (loaded, simulation, _) = prepare(base)?;
        let problem = &loaded.problem;
        let centre = simulation
            .flow()
            .domain()
            .round_bodies()
            .unwrap_or(problem.bounds)
            .centre();
        let member = |&factor: &f64| {
            let (Rect { low, high }, [nx, ny]) = widened(problem, centre, factor);
            let changes = vec![
                change("grid.x", (low[0], high[0])),
                change("grid.y", (low[1], high[1])),
                change("grid.cells", (nx, ny)),
            ];
            Member {
                label: factor.to_string(),
                changes: if factor == 1.0 { Vec::new() } else { changes },
                size: factor.recip(),
            }
        };
        Self::new(
            Source::Box,
            Fall::Slow,
            ["box", "size"],
            factors.iter().map(member).collect(),
        )
    }
}

pub fn has_far_field(case: &Case) -> Result<bool> {
    Ok(script::load(case)?.problem.far_sides().next().is_some())
}

/// The box and its cells.
fn widened(problem: &Problem, centre: [f64; 2], factor: f64) -> (Rect, [usize; 2]) {
    let mut bounds = problem.bounds;
    let mut cells = problem.cells;
    for side in Side::ALL {
        if matches!(problem.side_rule(side), Rule::FarField(_) | Rule::Outflow) {
            let axis = side.axis();
            let h = problem.bounds.size()[axis] / problem.cells[axis] as f64;
            let end = if side.is_high() {
                &mut bounds.high[axis]
            } else {
                &mut bounds.low[axis]
            };
            let more = ((factor - 1.0) * (*end - centre[axis]).abs() / h)
                .round()
                .max(f64::from(factor > 1.0));
            *end += side.normal()[axis] * more * h;
            cells[axis] += more as usize;
        }
    }
    (bounds, cells)
}
