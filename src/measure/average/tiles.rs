//! What a mean keeps of each tile.

use crate::fem::Moments;
use crate::grid::Grid;
use crate::plane::*;
use indexmap::IndexMap;
use std::sync::Arc;

/// The points along each side of a tile at which it is noted whether there was fluid.
pub const LATTICE: usize = 9;
/// In tiles, the most that a depth can be: more than the lattice's diagonal.
pub(super) const DEEPEST: f64 = 0.25;

/// A would-be cell of the grid, which may be outside the box.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Tile {
    pub level: u8,
    pub index: [i64; 2],
}

/// The fluid of one tile. Beside a thin wall, each side of that has a sheet of its own.
#[derive(Clone)]
pub struct Sheet {
    /// Zero, or a bit for each eighth of a turn in which such a wall's normal lies.
    pub side: u8,
    /// Of each part of the formula.
    pub moments: Vec<Moments>,
    /// The time for which it filled the tile.
    pub whole: f64,
    /// The rest of the time.
    pub part: Option<Part>,
}

#[derive(Clone)]
pub struct Part {
    /// Of the fluid itself, to twice the degree.
    pub weights: Moments,
    /// At each point of the lattice: its time in the fluid, and the greatest depth that it had
    /// there, in tiles. That is negative in a solid, so it shows a standing wall sharply.
    pub times: Vec<f64>,
    pub depths: Vec<f64>,
}

#[derive(Clone, Default)]
pub struct Tiles(pub IndexMap<Tile, Arc<Vec<Sheet>>, rustc_hash::FxBuildHasher>);

impl Tile {
    /// The one that holds a point, and where in it that is.
    pub fn holding(grid: &Grid, level: u8, at: Vec2) -> (Self, Vec2) {
        let size = grid.size(level);
        let place = [0, 1].map(|k| (at[k] - grid.bounds.low[k]) / size[k]);
        let tile = Self::new(grid, level, place.map(|own| own.floor() as i64));
        (tile, place.map(|own| own - own.floor()))
    }

    /// Those a period apart are one.
    pub fn new(grid: &Grid, level: u8, mut index: [i64; 2]) -> Self {
        for k in (0..2).filter(|&k| grid.periodic[k]) {
            index[k] = index[k].rem_euclid((grid.base[k] << level) as i64);
        }
        Self { level, index }
    }
}

impl Sheet {
    pub(super) fn part_mut(&mut self) -> &mut Part {
        let degree = self.moments[0].degree();
        self.part.get_or_insert_with(|| Part {
            weights: Moments::new(2 * degree),
            times: vec![0.0; LATTICE * LATTICE],
            depths: vec![-DEEPEST; LATTICE * LATTICE],
        })
    }
}

impl Tiles {
    /// It is made, for `width` parts, if it is not there yet.
    pub(super) fn sheet(
        &mut self,
        tile: Tile,
        side: u8,
        width: usize,
        degree: usize,
    ) -> &mut Sheet {
        let sheets = Arc::make_mut(self.0.entry(tile).or_default());
        let index = sheets.iter().position(|sheet| sheet.side == side);
        let index = index.unwrap_or_else(|| {
            sheets.push(Sheet {
                side,
                moments: vec![Moments::new(degree); width],
                whole: 0.0,
                part: None,
            });
            sheets.len() - 1
        });
        &mut sheets[index]
    }

    pub(super) fn add_all(&mut self, factor: f64, other: &Self) {
        for (&tile, sheets) in &other.0 {
            for theirs in sheets.iter() {
                let degree = theirs.moments[0].degree();
                let own = self.sheet(tile, theirs.side, theirs.moments.len(), degree);
                own.whole += factor * theirs.whole;
                for (own, theirs) in own.moments.iter_mut().zip(&theirs.moments) {
                    own.add_all(factor, theirs);
                }
                if let Some(theirs) = &theirs.part {
                    let own = own.part_mut();
                    own.weights.add_all(factor, &theirs.weights);
                    for k in 0..LATTICE * LATTICE {
                        own.times[k] += factor * theirs.times[k];
                        own.depths[k] = own.depths[k].max(theirs.depths[k]);
                    }
                }
            }
        }
    }
}
