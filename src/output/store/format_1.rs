//! Format 1 of checkpoints and frame states, and its migration to format 2. These types are never
//! changed.

use super::format_2;
use super::records::{Diagnosis, Pose, Record, WallLoad};
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Checkpoint {
    settings: String,
    files: Vec<(String, u32)>,
    state: State,
    record: Record,
}

#[derive(Deserialize)]
struct State {
    _t: f64,
    steps: u64,
    parts_taken: u64,
    start: Option<Past>,
    history: Vec<Past>,
    accelerations: Vec<f64>,
    _speed: f64,
    limits: format_2::Limits,
    control: format_2::Control,
    zone: Vec<[[f64; 2]; 2]>,
    warnings: Vec<(String, String)>,
    snapshot: Snapshot,
}

#[derive(Deserialize)]
struct Past {
    values: Vec<f64>,
    _covers: Vec<bool>,
    step: f64,
    _mean_pressure: Vec<f64>,
}

#[derive(Deserialize)]
pub struct Snapshot {
    t: f64,
    cut_at: Vec<Pose>,
    poses: Vec<Pose>,
    velocity: Vec<f64>,
    pressure: Vec<f64>,
    scalars: Vec<Vec<f64>>,
    loads: Vec<WallLoad>,
}

impl From<Snapshot> for format_2::Snapshot {
    fn from(
        Snapshot {
            t,
            cut_at,
            poses,
            velocity,
            pressure,
            scalars,
            loads,
        }: Snapshot,
    ) -> Self {
        Self {
            t,
            cut_at,
            poses,
            velocity,
            pressure,
            scalars,
            loads,
            ..Self::default()
        }
    }
}

impl From<Checkpoint> for format_2::Checkpoint {
    fn from(
        Checkpoint {
            settings,
            files,
            state: old,
            record,
        }: Checkpoint,
    ) -> Self {
        let first = old.snapshot.velocity.len();
        let newest = old.history.first().or(old.start.as_ref());
        let freedoms =
            newest.and_then(|past| past.values.get(first..first + 2 * old.accelerations.len()));
        let snapshot = format_2::Snapshot {
            freedoms: freedoms.unwrap_or_default().to_vec(),
            ..old.snapshot.into()
        };
        let level = |past: Past| format_2::Level {
            values: past.values,
            step: past.step,
            mean_pressure: Vec::new(),
        };
        let state = format_2::State {
            steps: old.steps,
            parts_taken: old.parts_taken,
            start: old.start.map(|past| past.values),
            history: old.history.into_iter().map(level).collect(),
            accelerations: old.accelerations,
            limits: old.limits,
            control: old.control,
            zone: old.zone,
            diagnosis: Diagnosis::with_warnings(old.warnings),
            snapshot,
            ..format_2::State::default()
        };
        Self {
            settings,
            files,
            state,
            record,
        }
    }
}
