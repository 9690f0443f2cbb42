//! The stored means over time.

use super::frame::foreign;
use super::records::NodalMean;
use crate::error::Result;
use crate::fem::{Moments, Polynomial};
use crate::measure::average::{self, LATTICE, Mean, Tile};
use crate::plane::Affine;
use crate::problem::{MOST_LEVELS, Model};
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

/// See `measure::average` for the meanings.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Sheet {
    level: u8,
    index: [i64; 2],
    side: u8,
    whole: f64,
    moments: Vec<Vec<f64>>,
    part: Option<Part>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Part {
    time: f64,
    moments: Vec<Vec<f64>>,
    weights: Vec<f64>,
    fits: Vec<Vec<f64>>,
    times: Vec<f64>,
    least_depths: Vec<f64>,
    greatest_depths: Vec<f64>,
}

fn stored(tiles: &average::Tiles) -> Vec<Sheet> {
    let plain = |all: Vec<Moments>| all.into_iter().map(|own| own.0).collect();
    let part = |live: average::Part| Part {
        time: live.time,
        moments: plain(live.moments),
        weights: live.weights.0,
        fits: live.fits.into_iter().map(|own| own.0).collect(),
        times: live.times,
        least_depths: live.least_depths,
        greatest_depths: live.greatest_depths,
    };
    let mut all = Vec::new();
    for (&Tile { level, index }, sheets) in &tiles.0 {
        all.extend(sheets.iter().cloned().map(|live| Sheet {
            level,
            index,
            side: live.side,
            whole: live.whole,
            moments: plain(live.moments),
            part: live.part.map(part),
        }));
    }
    all
}

impl Sheet {
    fn fits(&self, width: usize, degree: usize) -> bool {
        let has_parts = |all: &Vec<Vec<f64>>| {
            all.len() == width && all.iter().all(|own| own.len() == (degree + 1).pow(2))
        };
        let part_fits = |part: &Part| {
            has_parts(&part.moments)
                && has_parts(&part.fits)
                && part.weights.len() == (2 * degree + 1).pow(2)
                && [&part.times, &part.least_depths, &part.greatest_depths]
                    .iter()
                    .all(|own| own.len() == LATTICE.pow(2))
        };
        self.level <= MOST_LEVELS
            && has_parts(&self.moments)
            && self.part.as_ref().is_none_or(part_fits)
    }
}

fn live(sheets: Vec<Sheet>, width: usize, degree: usize) -> Result<average::Tiles> {
    let moments = |all: Vec<Vec<f64>>| all.into_iter().map(Moments).collect();
    let part = |stored: Part| average::Part {
        time: stored.time,
        moments: moments(stored.moments),
        weights: Moments(stored.weights),
        fits: stored.fits.into_iter().map(Polynomial).collect(),
        times: stored.times,
        least_depths: stored.least_depths,
        greatest_depths: stored.greatest_depths,
    };
    let mut tiles = average::Tiles::default();
    for sheet in sheets {
        if !sheet.fits(width, degree) {
            return Err(foreign());
        }
        let tile = Tile {
            level: sheet.level,
            index: sheet.index,
        };
        Arc::make_mut(tiles.0.entry(tile).or_default()).push(average::Sheet {
            side: sheet.side,
            whole: sheet.whole,
            moments: moments(sheet.moments),
            part: sheet.part.map(part),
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
