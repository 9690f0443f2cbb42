//! Format 2 of checkpoints and frame states, and its migration. These types are never changed.
//!
//! It is postcard's encoding, which goes by position. A state vector has the velocities, the free
//! coordinates, their rates, then for each scalar and surface species its nodal values and its
//! total, and last the scripts' states.

use super::checkpoint::{self, TimeLevel};
use super::frame::{Frame, NamedFields};
use super::records::{Diagnosis, NodalMean, Pose, Record, Splits, Tracers, WallLoad};
use crate::fem::Field;
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Checkpoint {
    pub settings: String,
    pub files: Vec<(String, u32)>,
    pub state: State,
    pub record: Record,
}

#[derive(Default, Deserialize)]
pub struct State {
    pub _t: f64,
    pub steps: u64,
    pub parts_taken: u64,
    pub start: Option<Vec<f64>>,
    pub history: Vec<Level>,
    pub slope: Vec<f64>,
    pub stage_pressure: Vec<f64>,
    pub accelerations: Vec<f64>,
    pub speeds: Speeds,
    pub limits: Limits,
    pub control: Control,
    pub zone: Vec<[[f64; 2]; 2]>,
    pub next_look: u64,
    pub _is_stiff: bool,
    pub tracers: Tracers,
    pub diagnosis: Diagnosis,
    pub snapshot: Snapshot,
}

#[derive(Deserialize)]
pub struct Level {
    pub values: Vec<f64>,
    pub step: f64,
    pub mean_pressure: Vec<f64>,
}

#[derive(Default, Deserialize)]
pub struct Speeds {
    peaks: Vec<f64>,
    adopted: Vec<f64>,
    walls: Vec<f64>,
}

#[derive(Default, Deserialize)]
pub struct Limits {
    stable: f64,
    fluid: f64,
    wall: f64,
    contact: f64,
    _period: f64,
}

#[derive(Default, Deserialize)]
pub struct Control {
    step: f64,
    longest: f64,
    parts: u64,
    _error_estimate: f64,
    _sizes: Vec<f64>,
    _levels: Vec<f64>,
}

#[derive(Default, Deserialize)]
pub struct Snapshot {
    pub t: f64,
    pub _has_copies: bool,
    pub splits: Option<Splits>,
    pub cut_at: Vec<Pose>,
    pub poses: Vec<Pose>,
    /// The free coordinates, then their rates.
    pub freedoms: Vec<f64>,
    pub velocity: Vec<f64>,
    pub pressure: Vec<f64>,
    /// And after them the surface species.
    pub scalars: Vec<Vec<f64>>,
    pub states: Vec<f64>,
    pub transfers: Vec<Vec<f64>>,
    pub loads: Vec<WallLoad>,
    pub tracers: Vec<Option<[f64; 2]>>,
    pub means: Vec<NodalMean>,
}

fn named(all: impl IntoIterator<Item = (Field, Vec<f64>)>) -> NamedFields {
    let present = all.into_iter().filter(|(_, values)| !values.is_empty());
    present
        .map(|(field, values)| (field.key(), values))
        .collect()
}

impl From<Snapshot> for Frame {
    fn from(old: Snapshot) -> Self {
        let (coordinates, rates) = old.freedoms.split_at(old.freedoms.len() / 2);
        let mut fields = vec![
            (Field::Velocity, old.velocity),
            (Field::Pressure, old.pressure),
            (Field::Rates, rates.to_vec()),
            (Field::Coordinates, coordinates.to_vec()),
            (Field::States, old.states),
        ];
        fields.extend((0..).map(Field::Concentration).zip(old.scalars));
        Self {
            curves: Vec::new(),
            flexures: Vec::new(),
            t: old.t,
            splits: old.splits,
            cut_at: old.cut_at,
            poses: old.poses,
            fields: named(fields),
            transfers: old.transfers,
            loads: old.loads,
            torques: Vec::new(),
            tracers: old.tracers,
            means: old.means,
            averages: Vec::new(),
        }
    }
}

impl State {
    /// A vector that is too short gives short fields, which are refused when they are restored.
    fn split(&self, mut values: &[f64]) -> NamedFields {
        let mut take = |count: usize| {
            values
                .split_off(..count.min(values.len()))
                .unwrap_or_default()
                .to_vec()
        };
        let mut fields = vec![
            (Field::Velocity, take(self.snapshot.velocity.len())),
            (Field::Coordinates, take(self.accelerations.len())),
            (Field::Rates, take(self.accelerations.len())),
        ];
        for (index, scalar) in self.snapshot.scalars.iter().enumerate() {
            fields.push((Field::Concentration(index), take(scalar.len())));
            fields.push((Field::Total(index), take(1)));
        }
        fields.push((Field::States, take(usize::MAX)));
        named(fields)
    }
}

impl From<Checkpoint> for checkpoint::Checkpoint {
    fn from(
        Checkpoint {
            settings,
            files,
            state: old,
            record,
        }: Checkpoint,
    ) -> Self {
        let level = |level: &Level| TimeLevel {
            fields: old.split(&level.values),
            step: level.step,
            mean_pressure: level.mean_pressure.clone(),
        };
        let mut history: Vec<TimeLevel> = old.history.iter().map(level).collect();
        if let Some(newest) = history.first_mut() {
            newest
                .fields
                .extend(named([(Field::Pressure, old.stage_pressure.clone())]));
        }
        let Limits {
            stable,
            fluid,
            wall,
            contact,
            ..
        } = old.limits;
        let Control {
            step,
            longest,
            parts,
            ..
        } = old.control;
        Self {
            settings,
            files,
            record,
            steps: old.steps,
            parts_taken: old.parts_taken,
            start: old.start.as_ref().map(|values| old.split(values)),
            history,
            slope: (!old.slope.is_empty()).then(|| old.split(&old.slope)),
            accelerations: old.accelerations,
            speeds: checkpoint::Speeds {
                peaks: old.speeds.peaks,
                seen: old.speeds.adopted.clone(),
                adopted: old.speeds.adopted,
                walls: old.speeds.walls,
                step: 0.0,
                has_jumped: true,
            },
            limits: checkpoint::Limits {
                stable,
                fluid,
                wall,
                contact,
            },
            // The last step's length is known to be accurate, and no longer one is.
            controller: checkpoint::Controller {
                step,
                longest,
                parts,
                accurate: Some(step),
                ..Default::default()
            },
            zone: old.zone,
            next_look: old.next_look,
            variations: old.diagnosis.peaks.clone(),
            tracers: old.tracers,
            diagnosis: old.diagnosis,
            frame: old.snapshot.into(),
            ..Self::default()
        }
    }
}
