//! `ghostfem doc`.

use super::arguments::Doc;
use super::{aligned, say};
use crate::case::{plugin_path, text};
use crate::error::{Error, Result, nearest};
use crate::script::docs::{self, Entry, bare_name};
use crate::script::guesses::advice;
use std::path::{Path, PathBuf};

/// The plugins that a case in this folder could import.
fn users_entries(case: &Path) -> Vec<Entry> {
    let folders = [case.to_owned(), case.join("plugins")]
        .into_iter()
        .chain(plugin_path());
    let mut files: Vec<PathBuf> = folders
        .flat_map(|folder| folder.read_dir().into_iter().flatten().flatten())
        .map(|entry| entry.path())
        .collect();
    files.retain(|file| {
        file.is_file()
            && file
                .extension()
                .is_some_and(|extension| extension == "rhai")
            && !file.ends_with("case.rhai")
    });
    files.sort();
    let entries = |file: &PathBuf| {
        Some(docs::parse(
            &text::decode(&std::fs::read(file).ok()?),
            Some(file.file_stem()?.to_str()?),
        ))
    };
    files.iter().filter_map(entries).flatten().collect()
}

pub fn command(options: &Doc) -> Result<()> {
    let mut entries = docs::builtin();
    if options.markdown {
        say(&docs::markdown(&entries));
        return Ok(());
    } else if options.paraview {
        say(include_str!("../../scripts/paraview_render.py"));
        return Ok(());
    }
    let own = users_entries(&options.case);
    entries.retain(|entry| {
        own.iter()
            .all(|replacement| replacement.plugin != entry.plugin)
    });
    entries.extend(own);
    let Some(name) = options
        .name
        .as_deref()
        .map(|name| name.trim_end_matches("()"))
    else {
        for section in entries.chunk_by(|a, b| a.section == b.section) {
            let gist = |entry: &Entry| {
                entry
                    .text
                    .lines()
                    .next()
                    .unwrap_or_default()
                    .split_inclusive(". ")
                    .next()
                    .unwrap_or_default()
                    .to_owned()
            };
            let row = |entry: &Entry| {
                entry
                    .signatures
                    .iter()
                    .enumerate()
                    .map(|(k, signature)| {
                        vec![
                            String::new(),
                            signature.clone(),
                            if k == 0 { gist(entry) } else { String::new() },
                        ]
                    })
                    .collect::<Vec<_>>()
            };
            say(&format!(
                "{}\n{}",
                section[0].section,
                aligned(&section.iter().flat_map(row).collect::<Vec<_>>())
            ));
        }
        return Ok(());
    };
    let is_called = |signature: &String| {
        bare_name(signature) == name || signature.split('(').next() == Some(name)
    };
    let matches: Vec<&Entry> = entries
        .iter()
        .filter(|entry| {
            entry.plugin.as_deref() == Some(name) || entry.signatures.iter().any(is_called)
        })
        .collect();
    if matches.is_empty() {
        let known: Vec<&str> = entries
            .iter()
            .flat_map(|entry| &entry.signatures)
            .map(|signature| bare_name(signature))
            .collect();
        let hint = advice(name)
            .or_else(|| nearest(name, &known).map(|best| format!("; did you mean `{best}`?")))
            .unwrap_or_default();
        return Err(Error::input(format!(
            "unknown function `{name}`{hint}\n`ghostfem doc` lists them all, and --case DIR adds a case's own plugins"
        )));
    }
    let page = |entry: &&Entry| {
        let mut in_example = false;
        let line = |line: &str| {
            in_example ^= line.starts_with("```");
            if line.starts_with("```") {
                if in_example { "\n    Example:\n" } else { "" }.to_owned()
            } else {
                format!("{}{line}\n", if in_example { "        " } else { "    " })
            }
        };
        format!(
            "{}\n\n{}",
            entry.signatures.join("\n"),
            entry.text.lines().map(line).collect::<String>()
        )
    };
    say(&matches.iter().map(page).collect::<Vec<_>>().join("\n"));
    Ok(())
}
