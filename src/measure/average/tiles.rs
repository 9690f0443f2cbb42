//! What a mean keeps of each tile.

use crate::fem::{Moments, Polynomial};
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
    /// The time for which it filled the tile, and each part of the formula over that.
    pub whole: f64,
    pub moments: Vec<Moments>,
    /// The rest of its time.
    pub part: Option<Part>,
}

#[derive(Clone)]
pub struct Part {
    pub time: f64,
    /// Over the fluid: of each part of the formula, and of 1 to twice the degree.
    pub moments: Vec<Moments>,
    pub weights: Moments,
    /// The sum of each time's own fit, which is exact wherever there was fluid at all of them.
    pub fits: Vec<Polynomial>,
    /// At each point of the lattice: its time in the fluid, and the least and the greatest depth
    /// that it had there, in tiles. A depth is negative in a solid, so it shows a wall sharply.
    pub times: Vec<f64>,
    pub least_depths: Vec<f64>,
    pub greatest_depths: Vec<f64>,
}

#[derive(Clone, Default)]
pub struct Tiles(pub IndexMap<Tile, Arc<Vec<Sheet>>, rustc_hash::FxBuildHasher>);

impl Tile {
    /// The one that holds a point, and where in it that is.
    pub fn holding(grid: &Grid, level: u8, at: Vec2) -> (Self, Vec2) {
        let (index, local) = Self::unwrapped(grid, level, at);
        (Self::new(grid, level, index), local)
    }

    /// The same with only its index, which may be beyond a periodic side.
    pub fn unwrapped(grid: &Grid, level: u8, at: Vec2) -> ([i64; 2], Vec2) {
        let size = grid.size(level);
        let place = [0, 1].map(|k| (at[k] - grid.bounds.low[k]) / size[k]);
        (
            place.map(|own| own.floor() as i64),
            place.map(|own| own - own.floor()),
        )
    }

    /// Those a period apart are one.
    pub fn new(grid: &Grid, level: u8, mut index: [i64; 2]) -> Self {
        for k in (0..2).filter(|&k| grid.periodic[k]) {
            index[k] = index[k].rem_euclid((grid.base[k] << level) as i64);
        }
        Self { level, index }
    }
}

impl Part {
    fn empty(width: usize, degree: usize) -> Self {
        Self {
            time: 0.0,
            moments: vec![Moments::new(degree); width],
            weights: Moments::new(2 * degree),
            fits: vec![Polynomial(Moments::new(degree).0); width],
            times: vec![0.0; LATTICE * LATTICE],
            least_depths: vec![DEEPEST; LATTICE * LATTICE],
            greatest_depths: vec![-DEEPEST; LATTICE * LATTICE],
        }
    }

    fn add(&mut self, factor: f64, other: &Self) {
        self.time += factor * other.time;
        self.weights.add_all(factor, &other.weights);
        for part in 0..self.moments.len() {
            self.moments[part].add_all(factor, &other.moments[part]);
            for (own, theirs) in self.fits[part].0.iter_mut().zip(&other.fits[part].0) {
                *own += factor * theirs;
            }
        }
        for k in 0..LATTICE * LATTICE {
            self.times[k] += factor * other.times[k];
            self.least_depths[k] = self.least_depths[k].min(other.least_depths[k]);
            self.greatest_depths[k] = self.greatest_depths[k].max(other.greatest_depths[k]);
        }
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
                    let empty = || Part::empty(theirs.moments.len(), degree);
                    own.part.get_or_insert_with(empty).add(factor, theirs);
                }
            }
        }
    }
}
