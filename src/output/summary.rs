//! summary.json.

use crate::case::{Expectation, Settings};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::path::Path;

pub const FILE: &str = "summary.json";

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Finished,
    Interrupted,
    #[default]
    Failed,
}

impl Status {
    pub fn name(self) -> &'static str {
        ["finished", "interrupted", "failed"][self as usize]
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub format: u32,
    pub version: String,
    pub title: String,
    pub status: Status,
    /// Why the run stopped, if it did not finish.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    pub time: f64,
    pub steps: u64,
    /// Counting each part of a step that was split.
    pub substeps: u64,
    pub unknowns: usize,
    pub frames: usize,
    pub seconds: f64,
    pub seconds_by_phase: IndexMap<String, f64>,
    /// The arithmetic and the memory traffic of the flow's linear solver.
    pub solver_work: IndexMap<String, f64>,
    pub monitors: IndexMap<String, Option<f64>>,
    pub report: IndexMap<String, Option<f64>>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub errors: IndexMap<String, f64>,
    /// Each monitor's and report's estimated absolute error from the grid.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub uncertainty: IndexMap<String, f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub eigenvalues: Vec<Eigenvalue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub threshold: Option<Threshold>,
    pub expect: IndexMap<String, Verdict>,
    pub warnings: Vec<String>,
}

/// Of a mode that goes as exp((growth + 2πi frequency) t).
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Eigenvalue {
    pub growth: f64,
    pub frequency: f64,
}

/// The value of a field at which the greatest growth is zero, and that mode's frequency.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Threshold {
    pub value: f64,
    pub frequency: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verdict {
    pub met: bool,
    pub found: Option<f64>,
    pub expected: Expectation,
}

impl Summary {
    pub fn new(title: &str) -> Self {
        Self {
            format: 1,
            version: env!("CARGO_PKG_VERSION").into(),
            title: title.into(),
            ..Self::default()
        }
    }

    pub fn read(folder: &Path) -> Option<Self> {
        serde_json::from_slice(&std::fs::read(folder.join(FILE)).ok()?).ok()
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// The last monitors, the reports and the errors, by their bare names. A report hides a monitor
    /// of its name.
    pub fn values(&self) -> IndexMap<String, Option<f64>> {
        let mut all = self.monitors.clone();
        all.extend(
            self.errors
                .iter()
                .map(|(name, &value)| (name.clone(), Some(value))),
        );
        all.extend(self.report.clone());
        all
    }

    /// Whether one of `values` is only a monitor's last, which could be taken for a result of the
    /// whole run.
    pub fn is_instant(&self, name: &str) -> bool {
        self.time > 0.0 && self.monitors.contains_key(name) && !self.report.contains_key(name)
    }

    pub fn qualifier(&self, name: &str) -> String {
        if self.is_instant(name) {
            format!("at t = {}", crate::error::rounded(self.time, 6))
        } else if let Some(&uncertainty) = self.uncertainty.get(name) {
            format!("± {}", crate::error::rounded(uncertainty, 2))
        } else {
            String::new()
        }
    }

    pub fn judge(&mut self, settings: &Settings) {
        let values = self.values();
        let verdict = |(name, expected): (&String, &Expectation)| {
            let found = values
                .get(name)
                .copied()
                .flatten()
                .filter(|_| self.status == Status::Finished);
            (
                name.clone(),
                Verdict {
                    met: found.is_some_and(|found| expected.is_met(found)),
                    found,
                    expected: expected.clone(),
                },
            )
        };
        self.expect = settings.expect.iter().map(verdict).collect();
    }
}
