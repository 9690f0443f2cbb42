//! Format 1 of checkpoints and frame states, and its migration. These types are never changed.
//!
//! Its fields have one value at each node of the grid. The copies that thin walls need are made when it is restored.

use super::{Record, store};
use crate::diagnosis::Diagnosis;
use crate::fem::WallLoad;
use crate::geometry::Pose;
use crate::{measure, time};
use serde::Deserialize;
use std::sync::Arc;

#[derive(Deserialize)]
pub struct Checkpoint {
    settings: String,
    files: Vec<(String, u32)>,
    state: State,
    record: Record,
}

#[derive(Deserialize)]
struct State {
    t: f64,
    steps: u64,
    parts_taken: u64,
    start: Option<Past>,
    history: Vec<Past>,
    accelerations: Vec<f64>,
    _speed: f64,
    limits: time::Limits,
    control: time::Control,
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

impl From<Snapshot> for measure::Snapshot {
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
            has_copies: false,
            splits: None,
            cut_at,
            poses,
            freedoms: Vec::new(),
            states: Vec::new(),
            transfers: Vec::new(),
            tracers: Vec::new(),
            means: Vec::new(),
            velocity,
            pressure,
            scalars,
            loads,
        }
    }
}

impl From<Checkpoint> for store::Checkpoint {
    fn from(
        Checkpoint {
            settings,
            files,
            state: old,
            record,
        }: Checkpoint,
    ) -> Self {
        let level = |past: Past| time::TimeLevel {
            values: past.values,
            step: past.step,
            mean_pressure: Vec::new(),
        };
        let (first, count) = (old.snapshot.velocity.len(), 2 * old.accelerations.len());
        let freedoms = old
            .history
            .first()
            .or(old.start.as_ref())
            .and_then(|past| past.values.get(first..first + count));
        let snapshot = measure::Snapshot {
            freedoms: freedoms.unwrap_or_default().to_vec(),
            ..old.snapshot.into()
        };
        let state = time::State {
            t: old.t,
            steps: old.steps,
            parts_taken: old.parts_taken,
            start: old.start.map(|past| past.values),
            history: old.history.into_iter().map(level).collect(),
            accelerations: old.accelerations,
            // The sizes were sums over the cells, and are now means.
            control: time::Control {
                sizes: Vec::new(),
                ..old.control
            },
            zone: old.zone,
            diagnosis: Diagnosis::with_warnings(old.warnings),
            ..time::State::initial(Vec::new(), 0, old.limits, Arc::new(snapshot))
        };
        Self {
            settings,
            files,
            state,
            record,
        }
    }
}
