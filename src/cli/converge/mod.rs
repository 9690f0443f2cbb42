//! `ghostfem converge`.

mod limit;
mod plan;
mod study;

use super::arguments::{Converge, Target};
use super::run::{Start, run};
use super::{aligned, note, say};
use crate::case::Case;
use crate::error::{Result, rounded};
use crate::output::OutputFolder;
use crate::output::summary::Summary;
use crate::output::tables::{cell, csv_line};
use crate::problem::{Scheme, Step};
use plan::{Member, Plan, SHORTER, Source};
use study::Study;

/// A number's best estimate, with the part of its uncertainty that each `Source` has, if that was studied.
struct Total {
    name: String,
    value: f64,
    /// None if the runs of a study did not differ.
    uncertainty: Option<f64>,
    parts: [Option<f64>; 3],
    remarks: Vec<String>,
}

struct Runner<'a> {
    target: &'a Target,
    folder: &'a OutputFolder,
    /// That of the case as it is, once it has run.
    unchanged: Option<Summary>,
}

impl Runner<'_> {
    fn run(&mut self, varied: &str, member: &Member, is_assessed: bool) -> Result<Summary> {
        if let Some(summary) = self
            .unchanged
            .as_ref()
            .filter(|_| member.changes.is_empty())
        {
            return Ok(summary.clone());
        }
        let mut case = self.target.open(&member.changes)?;
        case.is_assessed = is_assessed;
        let (summary, outcome) = run(
            &case,
            &self.folder.path.join(format!("{varied}-{}", member.label)),
            Start::Afresh,
        )?;
        outcome?;
        if member.changes.is_empty() {
            self.unchanged = Some(summary.clone());
        }
        Ok(summary)
    }

    /// The finest grid's steady flow estimates its own error too.
    fn study(&mut self, plan: Plan) -> Result<Study> {
        for member in &plan.members {
            self.target.open(&member.changes)?;
        }
        let mut summaries = Vec::new();
        for (k, member) in plan.members.iter().enumerate() {
            let is_assessed = plan.source == Source::Grid && k + 1 == plan.members.len();
            summaries.push(self.run(plan.varied, member, is_assessed)?);
        }
        Ok(Study { plan, summaries })
    }

    /// A fixed step is shortened. An adaptive one may be held by something else than its tolerance, so that falls until
    /// there are more steps, and the mean step is the size.
    fn study_steps(&mut self, base: &Case) -> Result<Study> {
        /// The error of a step goes with its cube. More steps than `MORE` times the last run's make a new run.
        const TIGHTER: f64 = 8.0;
        const MORE: f64 = 1.3;
        const LEAST_TOLERANCE: f64 = 1e-11;
        let problem = base.problem()?;
        let mut plan = Plan {
            source: Source::Step,
            fall: limit::Fall::Quick,
            varied: "step",
            size: "size",
            members: Vec::new(),
        };
        if let Step::Fixed(step) = problem.step {
            let member = |factor: f64| {
                Member::with("time.step", format!("{:?}", step / factor), step / factor)
            };
            plan.members = SHORTER.map(member).into();
            plan.members[0].changes.clear();
            return self.study(plan);
        }
        plan.varied = "step_tolerance";
        let mut summaries: Vec<Summary> = Vec::new();
        let mut tolerance = problem.step_tolerance();
        while summaries.len() < SHORTER.len()
            && (summaries.is_empty() || tolerance >= LEAST_TOLERANCE)
        {
            let mut member = Member::with("time.tolerance", format!("{tolerance:.3e}"), 0.0);
            if summaries.is_empty() {
                member.changes.clear();
            }
            let summary = self.run(plan.varied, &member, false)?;
            member.size = summary.time / summary.substeps as f64;
            let is_new = plan
                .members
                .last()
                .is_none_or(|last| MORE * member.size <= last.size);
            tolerance /= if is_new { TIGHTER } else { 2.0 * TIGHTER };
            if is_new {
                plan.members.push(member);
                summaries.push(summary);
            }
        }
        Ok(Study { plan, summaries })
    }
}

pub fn command(options: &Converge) -> Result<()> {
    let base = options.target.open(&[])?;
    let asked = Plan::asked(options, &base)?;
    let is_whole = asked.is_none();
    let boxes = if is_whole {
        Plan::of_usual_boxes(&base)?
    } else {
        None
    };
    let first = asked.map_or_else(|| Plan::of_grids(&options.target, &base), Ok)?;
    if base.settings.time.step.is_some() && first.source == Source::Grid && !is_whole {
        note(
            "warning: `time.step` is the same on every grid, so its error will limit the orders; `time.step_per_h` refines it too",
        );
    }
    let omits_box = !is_whole && first.source != Source::Box && plan::has_far_field(&base)?;

    let folder = &OutputFolder::open(&options.target.out(&base, "-converge"))?;
    let mut runner = Runner {
        target: &options.target,
        folder,
        unchanged: None,
    };
    let mut studies = vec![runner.study(first)?];
    if is_whole && base.settings.time.scheme != Scheme::Steady {
        studies.push(runner.study_steps(&base)?);
    }
    studies.extend(boxes.map(|plan| runner.study(plan)).transpose()?);
    for (k, study) in studies.iter().enumerate() {
        let suffix = if k == 0 {
            String::new()
        } else {
            format!("-{}", study.plan.source.name())
        };
        study.write(folder, &format!("converge{suffix}"))?;
        say(&format!(
            "{}{}",
            if k == 0 { "" } else { "\n" },
            study.table()
        ));
    }

    let first = &studies[0].summaries[0];
    let names = first
        .values()
        .into_keys()
        .filter(|name| !first.errors.contains_key(name));
    let mut totals: Vec<Total> = names.filter_map(|name| total(name, &studies)).collect();
    for total in totals.iter_mut().filter(|_| omits_box) {
        total
            .remarks
            .push("the box is not counted; run `converge` with no list".into());
    }
    write_totals(folder, &totals, is_whole)?;
    note(&format!(
        "wrote converge.csv, estimates.csv and converge.svg in {}",
        folder.path.display()
    ));
    Ok(())
}

/// The later studies start from the first one's first run, and say what that lacks.
fn total(name: String, studies: &[Study]) -> Option<Total> {
    let mut total = Total {
        name,
        value: 0.0,
        uncertainty: Some(0.0),
        parts: [None; 3],
        remarks: Vec::new(),
    };
    let of_grids = &studies[0].summaries;
    for (k, study) in studies.iter().enumerate() {
        let source = study.plan.source;
        let limit = study.limit(&total.name)?;
        let lack = limit.value - study.values(&total.name)[0]?;
        // The finer grids may have had shorter steps too. Then only a part of the first run's error is left, at second
        // order or better.
        let left =
            (of_grids[0].substeps as f64 / of_grids[of_grids.len() - 1].substeps as f64).powi(2);
        let mut part = limit.uncertainty;
        match source {
            _ if k == 0 => total.value = limit.value,
            Source::Step if left < 1.0 => part = part.map(|own| left * (own + lack.abs())),
            _ => total.value += lack,
        }
        total.parts[source as usize] = part;
        total.uncertainty = total.uncertainty.zip(part).map(|(sum, part)| sum + part);
        let of = if studies.len() > 1 {
            format!("{}: ", source.name())
        } else {
            String::new()
        };
        total
            .remarks
            .extend(limit.remark.map(|remark| format!("{of}{remark}")));
    }
    Some(total)
}

/// The terminal shows the parts only if the study `is_whole`.
fn write_totals(folder: &OutputFolder, totals: &[Total], is_whole: bool) -> Result<()> {
    let header = ["name", "estimate", "uncertainty", "remark"]
        .into_iter()
        .chain(Source::ALL.map(Source::name));
    let header: Vec<String> = header.map(str::to_owned).collect();
    let rows = |write: fn(f64, usize) -> String| {
        let mut rows = vec![header.clone()];
        for total in totals {
            let brief = |value: Option<f64>| value.map_or(String::new(), |own| write(own, 2));
            let mut row = vec![
                total.name.clone(),
                write(total.value, 7),
                brief(total.uncertainty),
                total.remarks.join("; "),
            ];
            row.extend(total.parts.map(brief));
            rows.push(row);
        }
        rows
    };
    let exact = rows(|value, _| cell(Some(value)));
    folder.write(
        "estimates.csv",
        &exact.iter().flat_map(csv_line).collect::<Vec<u8>>(),
    )?;
    if let Some(first) = totals.first() {
        let parts = (0..Source::ALL.len()).filter(|&k| is_whole && first.parts[k].is_some());
        let shown: Vec<usize> = (0..3).chain(parts.map(|k| 4 + k)).chain([3]).collect();
        let table: Vec<Vec<String>> = rows(rounded)
            .iter()
            .map(|row| shown.iter().map(|&k| row[k].clone()).collect())
            .collect();
        say(&format!("\n{}", aligned(&table)));
    }
    Ok(())
}
