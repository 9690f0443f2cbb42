//! The stored means over time.

use super::frame::foreign;
use super::records::NodalMean;
use crate::error::Result;
use crate::fem::Moments;
use crate::measure::average::{self, LATTICE, Mean, Tile};
use crate::plane::Affine;
use crate::problem::Model;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Average {
    /// Its linear part, and its offset.
    map: ([[f64; 2]; 2], [f64; 2]),
    sums: Vec<Sheet>,
    past: Vec<(f64, Vec<Sheet>)>,
}

/// See `measure::average::Sheet`. The last three are empty if it only ever filled its tile.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Sheet {
    level: u8,
    index: [i64; 2],
    side: u8,
    moments: Vec<Vec<f64>>,
    whole: f64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    weights: Vec<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    times: Vec<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    depths: Vec<f64>,
}

fn stored(tiles: &average::Tiles) -> Vec<Sheet> {
    let mut all = Vec::new();
    for (&Tile { level, index }, sheets) in &tiles.0 {
        for live in sheets.iter() {
            let mut sheet = Sheet {
                level,
                index,
                side: live.side,
                moments: live.moments.iter().map(|own| own.0.clone()).collect(),
                whole: live.whole,
                ..Sheet::default()
            };
            if let Some(part) = live.part.clone() {
                sheet.weights = part.weights.0;
                sheet.times = part.times;
                sheet.depths = part.depths;
            }
            all.push(sheet);
        }
    }
    all
}

fn live(sheets: Vec<Sheet>, width: usize, degree: usize) -> Result<average::Tiles> {
    let mut tiles = average::Tiles::default();
    for Sheet {
        level,
        index,
        side,
        moments,
        whole,
        weights,
        times,
        depths,
    } in sheets
    {
        let of_part = [(2 * degree + 1).pow(2), LATTICE.pow(2), LATTICE.pow(2)];
        let fits = level <= crate::problem::MOST_LEVELS
            && moments.len() == width
            && moments.iter().all(|own| own.len() == (degree + 1).pow(2))
            && [[0; 3], of_part].contains(&[weights.len(), times.len(), depths.len()]);
        if !fits {
            return Err(foreign());
        }
        let part = (!weights.is_empty()).then_some(average::Part {
            weights: Moments(weights),
            times,
            depths,
        });
        let moments = moments.into_iter().map(Moments).collect();
        let sheets = tiles.0.entry(Tile { level, index }).or_default();
        Arc::make_mut(sheets).push(average::Sheet {
            side,
            moments,
            whole,
            part,
        });
    }
    Ok(tiles)
}

impl From<&Mean> for Average {
    fn from(mean: &Mean) -> Self {
        Self {
            map: (mean.map.linear, mean.map.offset),
            sums: stored(&mean.sums),
            past: mean
                .past
                .iter()
                .map(|(t, sample)| (*t, stored(sample)))
                .collect(),
        }
    }
}

impl Average {
    /// As a mean of `width` parts.
    pub fn restore(self, model: &Model, width: usize) -> Result<Mean> {
        let degree = model.grid.degree;
        let (linear, offset) = self.map;
        let mut past = Vec::new();
        for (t, sample) in self.past {
            past.push((t, Arc::new(live(sample, width, degree)?)));
        }
        Ok(Mean {
            map: Affine { linear, offset },
            sums: live(self.sums, width, degree)?,
            past,
        })
    }
}

impl NodalMean {
    /// Each cell keeps the polynomial that it had.
    pub fn restore(self, model: &Model, width: usize) -> Result<Mean> {
        if self.spans.is_empty() {
            return Ok(Mean::default());
        }
        let grid = &model.with_splits(&self.splits).grid;
        let count = grid.nodes.len();
        let mut all = self
            .past
            .iter()
            .map(|(_, sample)| sample)
            .chain([&self.sums]);
        if self.spans.len() != count || all.any(|values| values.len() != width * count) {
            return Err(foreign());
        }
        let means: Vec<f64> = (0..self.sums.len())
            .map(|k| self.sums[k] / self.spans[k / width])
            .collect();
        let sample = |(t, values): &(f64, Vec<f64>)| {
            (
                *t,
                Arc::new(average::Tiles::of_nodes(grid, values, width, |_| 1.0)),
            )
        };
        let (linear, offset) = self.map;
        Ok(Mean {
            map: Affine { linear, offset },
            sums: average::Tiles::of_nodes(grid, &means, width, |node| self.spans[node]),
            past: self.past.iter().map(sample).collect(),
        })
    }
}
