//! The stored state of a run.

use super::frame::{Frame, NamedFields, foreign, live, named, stored, vector};
use super::records::{Diagnosis, Record, Tracers, record};
use crate::error::Result;
use crate::fem::{Field, Smoothing, Unknown};
use crate::output;
use crate::plane::Rect;
use crate::time::{self, Simulation};
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Checkpoint {
    /// case.ron with its defaults and overrides written in.
    pub settings: String,
    /// The name and CRC-32 of each other file that the case read.
    pub files: Vec<(String, u32)>,
    pub record: Record,
    /// All the vectors are on its fields.
    pub frame: Frame,
    /// The free coordinates at which the grid was cut.
    pub cut_coordinates: Option<Vec<f64>>,
    pub steps: u64,
    pub parts_taken: u64,
    pub start: Option<NamedFields>,
    pub history: Vec<TimeLevel>,
    pub slope: Option<NamedFields>,
    pub accelerations: Vec<f64>,
    pub speeds: Speeds,
    pub limits: Limits,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub long_steps: Option<LongSteps>,
    pub controller: Controller,
    /// In the order of the unknowns.
    pub sizes: Vec<Size>,
    /// Each box's lower left and upper right corner.
    pub zone: Vec<[[f64; 2]; 2]>,
    pub next_look: u64,
    pub variations: Vec<f64>,
    /// Each scalar's. If there are none, they are found again from the state.
    pub bounds: Vec<[f64; 2]>,
    pub limited: Vec<f64>,
    pub restored: Vec<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub uncertainties: Vec<(String, f64)>,
    pub tracers: Tracers,
    pub diagnosis: Diagnosis,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct TimeLevel {
    pub fields: NamedFields,
    pub step: f64,
    pub mean_pressure: Vec<f64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Controller {
    pub step: f64,
    pub longest: f64,
    pub parts: u64,
    pub accurate: Option<f64>,
    pub error_coefficient: f64,
    pub rejection: Option<Rejection>,
}

record!(
    Rejection = time::Rejection {
        end: f64,
        step: f64,
        error: f64
    }
);

#[derive(Clone, Serialize, Deserialize)]
pub struct LongSteps {
    pub envelopes: Vec<[f64; 3]>,
    pub allowed: f64,
    pub trial: Trial,
    pub explicit: f64,
    pub for_walls: f64,
    pub step: f64,
    pub tensors: Option<Vec<[f64; 3]>>,
}

impl From<&time::LongSteps> for LongSteps {
    fn from(live: &time::LongSteps) -> Self {
        Self {
            envelopes: live.envelopes.0.clone(),
            allowed: live.allowed,
            trial: (&live.trial).into(),
            explicit: live.explicit,
            for_walls: live.for_walls,
            step: live.step,
            tensors: live.smoothing.as_ref().map(|own| own.tensors.clone()),
        }
    }
}

impl From<LongSteps> for time::LongSteps {
    fn from(stored: LongSteps) -> Self {
        Self {
            envelopes: time::Envelopes(stored.envelopes),
            allowed: stored.allowed,
            trial: stored.trial.into(),
            explicit: stored.explicit,
            for_walls: stored.for_walls,
            step: stored.step,
            smoothing: stored.tensors.map(|own| Smoothing::new(own).into()),
        }
    }
}

record!(
    Trial = time::Trial {
        longest: f64,
        length: u64,
        end: u64
    }
);
record!(Speeds = time::Speeds { peaks: Vec<f64>, seen: Vec<f64>, adopted: Vec<f64>, walls: Vec<f64>, step: f64, has_jumped: bool });
record!(
    Limits = time::Limits {
        stable: f64,
        fluid: f64,
        wall: f64,
        contact: f64
    }
);
record!(
    Size = time::Size {
        least_mean: f64,
        greatest_mean: f64,
        variation: f64,
        magnitude: f64,
        round_off: f64
    }
);

impl Checkpoint {
    pub fn of(
        settings: String,
        files: Vec<(String, u32)>,
        simulation: &Simulation,
        record: &output::Record,
    ) -> Self {
        let state = simulation.state();
        let fields = &simulation.flow().fields;
        let past = &state.past;
        let level = |level: &time::TimeLevel| TimeLevel {
            fields: named(fields, &level.values),
            step: level.step,
            mean_pressure: level.mean_pressure.clone(),
        };
        let time::Controller {
            step,
            longest,
            parts,
            accurate,
            error_coefficient,
            rejection,
        } = state.controller;
        let rejection = rejection.as_ref().map(Rejection::from);
        Self {
            settings,
            files,
            record: record.into(),
            frame: Frame::of(simulation.flow()),
            cut_coordinates: Some(simulation.cut_coordinates().to_vec()),
            steps: state.steps,
            parts_taken: state.parts_taken,
            start: past.start.as_ref().map(|values| named(fields, values)),
            history: past.history.iter().map(level).collect(),
            slope: (!past.slope.is_empty()).then(|| named(fields, &past.slope)),
            accelerations: state.accelerations.clone(),
            speeds: (&state.speeds).into(),
            limits: (&state.limits).into(),
            long_steps: (!state.long_steps.envelopes.0.is_empty())
                .then(|| (&state.long_steps).into()),
            controller: Controller {
                step,
                longest,
                parts,
                accurate,
                error_coefficient,
                rejection,
            },
            sizes: stored(&state.sizes),
            zone: state
                .zone
                .iter()
                .map(|part| [part.low, part.high])
                .collect(),
            next_look: state.next_look,
            variations: state.variations.clone(),
            bounds: state.bounds.clone(),
            limited: state.limited.clone(),
            restored: state.restored.clone(),
            uncertainties: state.uncertainties.clone().into_iter().collect(),
            tracers: (&state.tracers).into(),
            diagnosis: (&state.diagnosis).into(),
        }
    }

    /// Has a simulation of the same case go on from it, and returns what had been measured.
    pub fn restore(self, simulation: &mut Simulation) -> Result<output::Record> {
        let flow = self.frame.restore(&simulation.flow().model)?;
        let fields = &flow.fields;
        let coordinates = fields.range(Field::Coordinates).len();
        let fits = (self.start.is_some() || !self.history.is_empty())
            && self.accelerations.len() == coordinates
            && self.long_steps.as_ref().is_none_or(|own| {
                let mut all = own.tensors.iter().chain([&own.envelopes]);
                all.all(|own| own.len() == flow.model.grid.cells.len())
            })
            && self
                .cut_coordinates
                .as_ref()
                .is_none_or(|own| own.len() == coordinates)
            && (self.sizes.is_empty() || self.sizes.len() == Unknown::all(&flow.model).len());
        if !fits {
            return Err(foreign());
        }
        let mut history = Vec::new();
        for level in self.history {
            history.push(time::TimeLevel {
                values: vector(fields, &level.fields)?,
                step: level.step,
                mean_pressure: level.mean_pressure,
            });
        }
        let past = time::Past {
            t: flow.time(),
            start: self.start.map(|named| vector(fields, &named)).transpose()?,
            history,
            slope: self
                .slope
                .map_or(Ok(Vec::new()), |named| vector(fields, &named))?,
        };
        let Controller {
            step,
            longest,
            parts,
            accurate,
            error_coefficient,
            rejection,
        } = self.controller;
        let rejection = rejection.map(Into::into);
        let state = time::State {
            steps: self.steps,
            parts_taken: self.parts_taken,
            past,
            accelerations: self.accelerations,
            speeds: self.speeds.into(),
            limits: self.limits.into(),
            long_steps: self.long_steps.map(Into::into).unwrap_or_default(),
            controller: time::Controller {
                step,
                longest,
                parts,
                accurate,
                error_coefficient,
                rejection,
            },
            sizes: live(self.sizes),
            zone: self
                .zone
                .into_iter()
                .map(|[low, high]| Rect { low, high })
                .collect(),
            next_look: self.next_look,
            variations: self.variations,
            bounds: self.bounds,
            limited: self.limited,
            restored: self.restored,
            uncertainties: self.uncertainties.into_iter().collect(),
            tracers: self.tracers.into(),
            diagnosis: self.diagnosis.into(),
        };
        simulation.restore(state, flow, self.cut_coordinates)?;
        Ok(self.record.into())
    }
}
