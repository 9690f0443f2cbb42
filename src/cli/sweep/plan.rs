//! sweep.json: the members of a sweep, and the Slurm jobs that run them.

use crate::case::{Override, split_values};
use crate::cli::arguments::Sweep;
use crate::cli::note;
use crate::error::{Error, Result};
use crate::output::OutputFolder;
use crate::output::summary::{Status, Summary};
use serde::{Deserialize, Serialize};
use std::path::Path;

const FILE: &str = "sweep.json";
/// The folder in each member's that holds its case.
pub const INPUT: &str = "input";
const MOST_MEMBERS: usize = 100_000;

/// The name and text of each file of a member's case.
type Input = Vec<(String, String)>;

#[derive(Serialize, Deserialize)]
pub struct Plan {
    format: u32,
    pub paths: Vec<String>,
    pub members: Vec<Member>,
    /// Each job array as `sbatch --parsable` names it, and the member that each of its tasks runs.
    pub jobs: Vec<(String, Vec<usize>)>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Member {
    pub values: Vec<String>,
    pub folder: String,
    /// Why its case is bad input, if it is.
    pub refusal: Option<String>,
    /// Of its case's files.
    checksum: u32,
    files: Vec<String>,
}

impl Member {
    /// Its summary, if that is of its present case.
    pub fn summary(&self, out: &Path) -> Option<Summary> {
        let folder = out.join(&self.folder);
        let same = |file: &String| {
            std::fs::read(folder.join("case").join(file)).ok()
                == std::fs::read(folder.join(INPUT).join(file)).ok()
        };
        Summary::read(&folder).filter(|_| self.refusal.is_none() && self.files.iter().all(same))
    }

    pub fn is_waiting(&self, out: &Path) -> bool {
        self.refusal.is_none()
            && self
                .summary(out)
                .is_none_or(|summary| summary.status != Status::Finished)
    }
}

/// Readable, safe as a file name whatever the values are, and the same when other values are added
/// to the sweep.
fn folder_name(changes: &[Override]) -> String {
    let full = changes
        .iter()
        .map(|change| {
            format!(
                "{}={}",
                change.path.rsplit('.').next().unwrap_or_default(),
                change.value
            )
        })
        .collect::<Vec<_>>()
        .join(",");
    let safe: String = full
        .chars()
        .take(60)
        .map(|c| {
            if c.is_ascii_alphanumeric() || "=,.-+_".contains(c) {
                c
            } else {
                '_'
            }
        })
        .collect();
    format!(
        "runs/{safe}{}",
        if safe == full && !full.contains(char::is_uppercase) {
            String::new()
        } else {
            format!("-{:08x}", crc32fast::hash(full.as_bytes()))
        }
    )
}

impl Plan {
    /// The last `--vary` changes fastest. Every member has the `common` override too.
    pub fn new(options: &Sweep, common: Option<Override>) -> Result<(Self, Vec<Input>)> {
        let mut combinations: Vec<Vec<Override>> = vec![Vec::new()];
        for (k, Override { path, value }) in options.vary.iter().enumerate() {
            let values = split_values(value);
            let repeated = (1..values.len()).any(|i| values[..i].contains(&values[i]))
                || options.vary[..k].iter().any(|other| other.path == *path);
            if repeated || values.iter().any(String::is_empty) {
                return Err(Error::input(format!(
                    "--vary {path}={value}: give each field once, with values that differ and are not empty"
                )));
            } else if combinations.len() * values.len() > MOST_MEMBERS {
                return Err(Error::input(format!(
                    "a sweep may have at most {MOST_MEMBERS} runs; vary fewer values"
                )));
            }
            let extended = |earlier: &Vec<Override>| {
                values
                    .iter()
                    .map(|value| {
                        [
                            &earlier[..],
                            &[Override {
                                path: path.clone(),
                                value: value.clone(),
                            }],
                        ]
                        .concat()
                    })
                    .collect::<Vec<_>>()
            };
            combinations = combinations.iter().flat_map(extended).collect();
        }
        let mut plan = Self {
            format: 1,
            paths: options.vary.iter().map(|vary| vary.path.clone()).collect(),
            members: Vec::new(),
            jobs: Vec::new(),
        };
        let mut inputs = Vec::new();
        let mut warnings = indexmap::IndexSet::new();
        for changes in &combinations {
            let loaded = options.target.open(&[common.as_slice(), changes].concat()).and_then(|case| {
                let loaded = crate::script::load(&case)?;
                warnings.extend(loaded.observers.warnings());
                if case.settings.start_from.is_some() {
                    return Err(case.placed(Error::input(
                        "`start_from` cannot be swept; drop it, or use `run --start-from` for each value",
                    )));
                }
                Ok(case.standalone_files(&loaded.files))
            });
            let refusal = loaded
                .as_ref()
                .err()
                .map(|error| error.to_string().replace("--set ", ""));
            let input = loaded.unwrap_or_default();
            let checksum = crc32fast::hash(
                input
                    .iter()
                    .flat_map(|(_, text)| text.bytes())
                    .collect::<Vec<u8>>()
                    .as_slice(),
            );
            let values = changes.iter().map(|change| change.value.clone()).collect();
            let files = input.iter().map(|(name, _)| name.clone()).collect();
            plan.members.push(Member {
                values,
                folder: folder_name(changes),
                refusal,
                checksum,
                files,
            });
            inputs.push(input);
        }
        if plan.members.iter().all(|member| member.refusal.is_some()) {
            return Err(Error::input(
                plan.members[0].refusal.clone().unwrap_or_default(),
            ));
        }
        warnings
            .iter()
            .for_each(|warning| note(&format!("warning: {warning}")));
        (0..inputs.len()).for_each(|k| {
            plan.members[k]
                .refusal
                .iter()
                .for_each(|why| note(&format!("warning: {} cannot run: {why}", plan.label(k))))
        });
        Ok((plan, inputs))
    }

    pub fn read(out: &Path) -> Result<Self> {
        let plan = std::fs::read(out.join(FILE))
            .ok()
            .and_then(|bytes| serde_json::from_slice::<Self>(&bytes).ok());
        plan.filter(|plan| plan.format == 1).ok_or_else(|| {
            Error::input(format!(
                "{} holds no sweep that this version can read; give the sweep's folder with --out",
                out.display()
            ))
        })
    }

    /// The case.ron of its first member that has one, unless the members differ in their scheme.
    pub fn first_input(&self, out: &Path) -> Option<String> {
        let members = self
            .members
            .iter()
            .filter(|_| !self.paths.iter().any(|path| path == "time.scheme"));
        members
            .map(|member| out.join(&member.folder).join(INPUT).join("case.ron"))
            .find_map(|path| std::fs::read_to_string(path).ok())
    }

    pub fn write(&self, folder: &OutputFolder) -> Result<()> {
        folder.write(
            FILE,
            serde_json::to_string_pretty(self)
                .unwrap_or_default()
                .as_bytes(),
        )
    }

    pub fn write_inputs(&self, folder: &OutputFolder, inputs: &[Input]) -> Result<()> {
        folder.remove(|name| name.starts_with("runs/") && name.split('/').nth(2) == Some(INPUT))?;
        let files = self
            .members
            .iter()
            .zip(inputs)
            .flat_map(|(member, input)| input.iter().map(move |file| (member, file)));
        files.into_iter().try_for_each(|(member, (name, text))| {
            folder.write(
                &format!("{}/{INPUT}/{name}", member.folder),
                text.as_bytes(),
            )
        })
    }

    pub fn label(&self, member: usize) -> String {
        self.paths
            .iter()
            .zip(&self.members[member].values)
            .map(|(path, value)| format!("{path}={value}"))
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub fn is_submitted(&self, member: usize) -> bool {
        self.jobs
            .iter()
            .any(|(_, members)| members.contains(&member))
    }
}
