//! The stored flow of one time.

use super::averages::Average;
use super::curve::Curve;
use super::records::{NodalMean, Pose, Splits, WallLoad};
use crate::error::{Error, Result};
use crate::fem::{Field, Fields};
use crate::measure::{Flow, Snapshot};
use crate::problem::Model;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A state vector, by `Field::key`. A field's values are in the order of `grid/numbering.rs` and
/// `fem/numbering.rs`, with the components of a node together.
pub type NamedFields = IndexMap<String, Vec<f64>>;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Frame {
    pub t: f64,
    /// If the grid may change during the run.
    pub splits: Option<Splits>,
    /// The poses, on the grid, at which that was cut; a free body's are a prediction.
    pub cut_at: Vec<Pose>,
    /// The interfaces at which it was cut, on the grid.
    pub curves: Vec<Curve>,
    /// The displacements at which each elastic body was, in their order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub flexures: Vec<Vec<[f64; 2]>>,
    pub poses: Vec<Pose>,
    pub fields: NamedFields,
    pub transfers: Vec<Vec<f64>>,
    pub loads: Vec<WallLoad>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub torques: Vec<f64>,
    pub tracers: Vec<Option<[f64; 2]>>,
    pub averages: Vec<Average>,
    /// In place of those, in an older file.
    pub means: Vec<NodalMean>,
}

pub fn foreign() -> Error {
    Error::input("the stored flow does not belong to this grid and these bodies")
}

pub fn named(fields: &Fields, values: &[f64]) -> NamedFields {
    let entries = fields
        .entries
        .iter()
        .filter(|entry| !entry.range.is_empty());
    entries
        .map(|entry| (entry.field.key(), values[entry.range.clone()].to_vec()))
        .collect()
}

/// The state vector again.
pub fn vector(fields: &Fields, named: &NamedFields) -> Result<Vec<f64>> {
    let mut values = Vec::with_capacity(fields.len());
    for entry in &fields.entries {
        match (named.get(&entry.field.key()), entry.support.medium()) {
            (Some(own), _) if own.len() == entry.range.len() => values.extend(own),
            // Format 1 has one value at each node of the grid, and none of the copies that thin
            // walls need.
            (Some(own), Some(medium)) => {
                let numbering = fields.space(medium).numbering(entry.field);
                if own.len() != entry.components * numbering.grid_nodes {
                    return Err(foreign());
                }
                values.extend(numbering.spread(own, entry.components));
            }
            // The older formats left these out wherever nothing read them.
            (None, _)
                if entry.range.is_empty()
                    || matches!(
                        entry.field,
                        Field::Pressure
                            | Field::Rates
                            | Field::Coordinates
                            | Field::Total(_)
                            | Field::FromAfar
                    ) =>
            {
                values.resize(entry.range.end, 0.0);
            }
            _ => return Err(foreign()),
        }
    }
    Ok(values)
}

pub fn stored<'a, Live: 'a, Stored: From<&'a Live>>(all: &'a [Live]) -> Vec<Stored> {
    all.iter().map(Stored::from).collect()
}

pub fn live<Stored, Live: From<Stored>>(all: Vec<Stored>) -> Vec<Live> {
    all.into_iter().map(Live::from).collect()
}

impl Frame {
    pub fn of(flow: &Flow) -> Self {
        let snapshot = &flow.snapshot;
        Self {
            t: snapshot.t,
            splits: flow
                .model
                .problem
                .regrids()
                .then(|| flow.model.grid.splits()),
            cut_at: stored(&flow.domain().scene.poses),
            curves: stored(&flow.domain().scene.curves),
            flexures: flow
                .domain()
                .scene
                .flexures
                .iter()
                .map(|own| own.displacements.to_vec())
                .collect(),
            poses: stored(&snapshot.poses),
            fields: named(&flow.fields, &snapshot.values),
            transfers: snapshot.transfers.clone(),
            loads: stored(&snapshot.loads),
            torques: snapshot.torques.clone(),
            tracers: snapshot.tracers.clone(),
            averages: stored(&snapshot.means),
            means: Vec::new(),
        }
    }

    /// On the grid that it had, which need not be the model's.
    pub fn restore(self, model: &Arc<Model>) -> Result<Flow> {
        let model = match &self.splits {
            Some(splits) if *splits != model.grid.splits() => model.with_splits(splits),
            _ => model.clone(),
        };
        if !self.fits(&model) {
            return Err(foreign());
        }
        let curves = self.curves.into_iter().map(|curve| curve.restore(&model));
        let curves = curves.collect::<Result<Vec<_>>>()?;
        let cut_at = live(self.cut_at);
        let mut displacements = self.flexures.into_iter();
        let flexures = model.flexures(self.t, &cut_at, |body| {
            let count = model.structure(body).rest.len();
            displacements
                .next()
                .filter(|own| own.len() == count)
                .ok_or_else(foreign)
        })?;
        let fields = Arc::new(Fields::at(&model, self.t, &cut_at, &curves, &flexures)?);
        let widths = model.problem.averages.iter().map(|own| own.parts.len());
        let nodal = self
            .means
            .into_iter()
            .zip(widths.clone())
            .map(|(own, width)| own.restore(&model, width));
        let tiled = self
            .averages
            .into_iter()
            .zip(widths)
            .map(|(own, width)| own.restore(&model, width));
        let snapshot = Snapshot {
            t: self.t,
            poses: live(self.poses),
            values: vector(&fields, &self.fields)?,
            transfers: self.transfers,
            loads: live(self.loads),
            torques: self.torques,
            tracers: self.tracers,
            means: nodal.chain(tiled).collect::<Result<_>>()?,
            bounds: Vec::new(),
        };
        Ok(Flow::new(&model, &fields, Arc::new(snapshot)))
    }

    fn fits(&self, model: &Model) -> bool {
        let problem = &model.problem;
        let bodies = problem.bodies.len();
        self.cut_at.len() == bodies
            && self.poses.len() == bodies
            && [[problem.averages.len(), 0], [0, problem.averages.len()]]
                .contains(&[self.averages.len(), self.means.len()])
            && self.tracers.len() == problem.tracers.iter().map(|set| set.1.len()).sum::<usize>()
            && self
                .transfers
                .iter()
                .all(|own| own.len() == problem.sites().count())
            && self
                .loads
                .iter()
                .all(|load| load.body < bodies && load.cell < model.grid.cells.len())
    }
}
