//! `ghostfem verify`.

use super::arguments::Verify;
use super::run::{Start, run};
use super::{aligned, note, say, shown};
use crate::case::{Case, builtin_names};
use crate::error::{Error, ErrorKind, Result, rounded};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Every case under a folder, but not the copies that runs keep of theirs.
fn find_cases(path: &Path, found: &mut Vec<PathBuf>) {
    if path.join("case.ron").is_file() {
        found.push(path.to_owned());
    }
    let mut entries: Vec<PathBuf> = path
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .collect();
    entries.sort();
    for inner in entries
        .iter()
        .filter(|inner| inner.is_dir() && !inner.is_symlink() && !inner.join(".ghostfem").exists())
    {
        find_cases(inner, found);
    }
}

fn open_all(options: &Verify) -> Result<Vec<(String, Result<Case>)>> {
    if options.cases.is_empty() {
        return Ok(builtin_names()
            .into_iter()
            .map(|name| (name.to_owned(), Case::builtin(name, &options.set)))
            .collect());
    }
    let mut paths = Vec::new();
    for path in &options.cases {
        let before = paths.len();
        if path.is_dir() {
            find_cases(path, &mut paths)
        } else {
            paths.push(path.clone())
        }
        if paths.len() == before {
            return Err(Error::input(format!(
                "there is no case.ron in or under {}",
                path.display()
            )));
        }
    }
    Ok(paths
        .iter()
        .map(|path| (path.display().to_string(), Case::open(path, &options.set)))
        .collect())
}

pub fn command(options: &Verify) -> Result<()> {
    let mut passed = 0;
    let mut failed = Vec::new();
    let mut skipped = 0;
    let mut worst = ErrorKind::Run;
    let mut folders = BTreeSet::new();
    for (name, case) in open_all(options)? {
        if options.quick && case.as_ref().is_ok_and(|case| case.settings.slow) {
            skipped += 1;
            continue;
        }
        let finished = case.and_then(|case| {
            let names = (1..).map(|k| {
                if k == 1 {
                    case.name.clone()
                } else {
                    format!("{}-{k}", case.name)
                }
            });
            let folder = names
                .into_iter()
                .find(|name| folders.insert(name.clone()))
                .unwrap_or_default();
            run(&case, &options.out.join(folder), Start::Afresh)
                .and_then(|(summary, outcome)| outcome.map(|()| summary))
        });
        match finished {
            Ok(summary) => {
                let all_met = summary.expect.values().all(|verdict| verdict.met);
                let row = |(key, verdict): (&String, &crate::output::summary::Verdict)| {
                    vec![
                        String::new(),
                        if verdict.met { "met" } else { "MISSED" }.into(),
                        key.clone(),
                        shown(verdict.found, 7),
                        verdict.expected.to_string(),
                    ]
                };
                let remark = if summary.expect.is_empty() {
                    ", expects nothing"
                } else {
                    ""
                };
                let rows = aligned(&summary.expect.iter().map(row).collect::<Vec<_>>());
                say(&format!(
                    "{} {name} ({} s{remark})\n{rows}",
                    if all_met { "ok" } else { "FAILED" },
                    rounded(summary.seconds, 2)
                ));
                if all_met {
                    passed += 1
                } else {
                    failed.push(name)
                }
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {
                return Err(Error::interrupted("interrupted"));
            }
            Err(error) => {
                note(&format!("error: {error}"));
                say(&format!("FAILED {name}"));
                worst = if error.kind() == ErrorKind::Input {
                    ErrorKind::Input
                } else {
                    worst
                };
                failed.push(name);
            }
        }
    }
    say(&format!(
        "{passed} passed, {} failed, {skipped} skipped",
        failed.len()
    ));
    if failed.is_empty() {
        Ok(())
    } else {
        Err(Error::run(format!("not verified: {}", failed.join(", "))).with_kind(worst))
    }
}
