//! sweep.csv and sweep.svg.

use super::Plan;
use crate::cli::{aligned, note, say, shown};
use crate::error::{Error, Result};
use crate::output::OutputFolder;
use crate::output::plot::Plot;
use crate::output::summary::{self, Status, Summary};
use crate::output::tables::{cell, csv_line};
use indexmap::{IndexMap, IndexSet};

type Values = IndexMap<String, Option<f64>>;

/// `queued` are the members that Slurm has yet to finish. Fails if any of the others did not.
pub fn gather(folder: &OutputFolder, plan: &Plan, queued: &[usize]) -> Result<()> {
    let mut statuses = Vec::new();
    let mut results = Vec::<Values>::new();
    let mut failures = Vec::new();
    let mut warned = IndexMap::<String, Vec<String>>::new();
    let mut instants = IndexSet::new();
    for (k, member) in plan.members.iter().enumerate() {
        let summary = member.summary(&folder.path);
        let log = folder.path.join(
            crate::cli::slurm::log_of(plan, k).unwrap_or(format!("{}/log.txt", member.folder)),
        );
        let status = match &summary {
            Some(summary) if summary.status == Status::Finished || !queued.contains(&k) => {
                summary.status.name()
            }
            _ if queued.contains(&k)
                || (member.refusal.is_none() && !plan.is_submitted(k) && !log.exists()) =>
            {
                "pending"
            }
            _ => "failed",
        };
        if matches!(status, "failed" | "interrupted") {
            let logged = || {
                std::fs::read_to_string(&log)
                    .ok()?
                    .rsplit_once("error: ")
                    .map(|(_, error)| error.trim().to_owned())
            };
            let why = member
                .refusal
                .clone()
                .or_else(|| summary.as_ref()?.error.clone())
                .or_else(logged);
            failures.push(format!(
                "{}: {}",
                plan.label(k),
                why.unwrap_or(format!("it was killed or cancelled; see {}", log.display()))
            ));
        }
        if let Some(summary) = &summary {
            let input = format!(
                "{}/",
                folder
                    .path
                    .join(&member.folder)
                    .join(super::plan::INPUT)
                    .display()
            );
            for warning in &summary.warnings {
                warned
                    .entry(warning.replace(&input, ""))
                    .or_default()
                    .push(plan.label(k));
            }
            instants.extend(
                summary
                    .monitors
                    .keys()
                    .filter(|name| summary.is_instant(name))
                    .cloned(),
            );
        }
        statuses.push(status);
        let mut values = summary
            .filter(|summary| summary.status == Status::Finished)
            .map(|own| own.values())
            .unwrap_or_default();
        // What `post` has added, unless the run is newer.
        let [run, post] = ["", "post"].map(|part| folder.path.join(&member.folder).join(part));
        let written = |path: &std::path::Path| {
            path.join(summary::FILE)
                .metadata()
                .and_then(|file| file.modified())
                .ok()
        };
        for (name, value) in Summary::read(&post)
            .filter(|_| status == "finished" && written(&post) >= written(&run))
            .iter()
            .flat_map(Summary::values)
        {
            let column = if values.contains_key(&name) {
                format!("{name} (post)")
            } else {
                name
            };
            values.insert(column, value);
        }
        results.push(values);
    }
    for (warning, labels) in warned {
        let runs = if labels.len() == results.len() {
            "every run".into()
        } else {
            labels.join(", ")
        };
        note(&format!("warning: {runs}: {warning}"));
    }
    let names: IndexSet<&String> = results.iter().flat_map(IndexMap::keys).collect();
    let header: Vec<String> = plan
        .paths
        .iter()
        .cloned()
        .chain(["status".into()])
        .chain(names.iter().map(|&name| name.clone()))
        .collect();
    let rows = |write: &dyn Fn(Option<f64>) -> String| {
        let row = |k: usize| {
            let numbers = names.iter().map(|&name| {
                results[k]
                    .get(name)
                    .map_or(String::new(), |value| write(*value))
            });
            plan.members[k]
                .values
                .iter()
                .map(|value| value.trim_matches('"').to_owned())
                .chain([statuses[k].to_owned()])
                .chain(numbers)
                .collect()
        };
        [header.clone()]
            .into_iter()
            .chain((0..results.len()).map(row))
            .collect::<Vec<Vec<String>>>()
    };
    folder.write(
        "sweep.csv",
        &rows(&cell).iter().flat_map(csv_line).collect::<Vec<u8>>(),
    )?;
    folder.write(
        "sweep.svg",
        plots(plan, &names, &instants, &results)?.as_bytes(),
    )?;
    say(&aligned(&rows(&|value| shown(value, 6))));
    if !instants.is_empty() {
        note(&format!(
            "values at the last step only: {}",
            Vec::from_iter(instants).join(", ")
        ));
    }
    note(&format!(
        "wrote sweep.csv and sweep.svg in {}",
        folder.path.display()
    ));
    if failures.is_empty() {
        Ok(())
    } else {
        Err(Error::run(format!(
            "{} of {} runs did not finish\n{}",
            failures.len(),
            results.len(),
            failures.join("\n")
        )))
    }
}

/// Each result against the first field whose values are numbers, with a curve for each combination
/// of the others.
fn plots(
    plan: &Plan,
    names: &IndexSet<&String>,
    instants: &IndexSet<String>,
    results: &[Values],
) -> Result<String> {
    let number = |k: usize, field: usize| plan.members[k].values[field].parse::<f64>().ok();
    let axis =
        (0..plan.paths.len()).find(|&field| (0..results.len()).all(|k| number(k, field).is_some()));
    let abscissas: Vec<f64> = (0..results.len())
        .map(|k| {
            axis.and_then(|field| number(k, field))
                .unwrap_or(k as f64 + 1.0)
        })
        .collect();
    let [least, greatest] = abscissas
        .iter()
        .fold([f64::INFINITY, 0.0], |[least, greatest], &x| {
            [x.min(least), x.max(greatest)]
        });
    let panel = |(index, &name): (usize, &&String)| {
        let mut curves: IndexMap<String, Vec<[f64; 2]>> = IndexMap::new();
        for (k, member) in plan.members.iter().enumerate() {
            let others: Vec<&str> = (0..plan.paths.len())
                .filter(|&field| axis.is_some_and(|axis| axis != field))
                .map(|field| member.values[field].as_str())
                .collect();
            curves.entry(others.join(", ")).or_default().extend(
                results[k]
                    .get(name)
                    .copied()
                    .flatten()
                    .map(|value| [abscissas[k], value]),
            );
        }
        curves
            .values_mut()
            .for_each(|curve| curve.sort_by(|a, b| a[0].total_cmp(&b[0])));
        let x_label = axis.map_or("row of sweep.csv", |field| &plan.paths[field]);
        let y_label = format!(
            "{name}{}",
            if instants.contains(name) {
                ", at the last step"
            } else {
                ""
            }
        );
        let plot = Plot {
            x_label,
            y_label: &y_label,
            logarithmic: [least > 0.0 && greatest > 50.0 * least, false],
            curves: curves.into_iter().collect(),
        };
        Ok(format!(
            "<g transform=\"translate({} {})\">{}</g>\n",
            560 * (index % 2),
            340 * (index / 2),
            plot.svg()?
        ))
    };
    let panels = names
        .iter()
        .enumerate()
        .map(panel)
        .collect::<Result<String>>()?;
    let height = 340 * names.len().div_ceil(2).max(1);
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"1120\" height=\"{height}\">\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{panels}</svg>\n"
    ))
}
