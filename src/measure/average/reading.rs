//! A mean at a point: that of each sheet which has held it, weighed by the time for which it did.

use super::Mean;
use super::tiles::{LATTICE, Sheet, Tile};
use crate::fem::{Moments, Polynomial};
use crate::grid::Grid;
use crate::plane::*;
use rustc_hash::FxHashMap;

/// In tiles: a point that has never been deeper than this in a solid is on its wall.
const ON_WALL: f64 = 0.01;

/// It keeps the fits that it has made.
pub struct Reader<'a> {
    mean: &'a Mean,
    grid: &'a Grid,
    finest: u8,
    fits: FxHashMap<(Tile, u8), Vec<Polynomial>>,
}

/// What one sheet has of a point.
struct Holding<'a> {
    tile: Tile,
    sheet: &'a Sheet,
    local: Vec2,
    time: f64,
    depth: f64,
}

impl Sheet {
    /// The time for which it held a point, and the greatest depth that the point had in it.
    fn time_and_depth(&self, local: Vec2) -> (f64, f64) {
        let Some(part) = &self.part else {
            return (self.whole, f64::INFINITY);
        };
        let place = local.map(|own| own * (LATTICE - 1) as f64);
        let corner = place.map(|own| (own as usize).min(LATTICE - 2));
        let mut depth = 0.0;
        let mut time = 0.0;
        let mut wet = 0.0;
        for [i, j] in
            [[0, 0], [1, 0], [0, 1], [1, 1]].map(|step| [corner[0] + step[0], corner[1] + step[1]])
        {
            let weight = (1.0 - (place[0] - i as f64).abs()) * (1.0 - (place[1] - j as f64).abs());
            let k = j * LATTICE + i;
            depth += weight * part.depths[k];
            if part.depths[k] >= 0.0 {
                time += weight * part.times[k];
                wet += weight;
            }
        }
        // A sliver may have no point of the lattice in it.
        let in_part = if wet > 0.0 {
            time / wet
        } else {
            part.weights.0[0]
        };
        match self.whole {
            0.0 => (in_part, depth),
            whole if depth < 0.0 => (whole, f64::INFINITY),
            whole => (whole + in_part, f64::INFINITY),
        }
    }

    /// Empty if it has no fluid.
    fn fit(&self) -> Vec<Polynomial> {
        let degree = self.moments[0].degree();
        let mut weights = Moments::new(2 * degree);
        weights.add_all(self.whole, &Moments::of_square(2 * degree));
        if let Some(part) = &self.part {
            weights.add_all(1.0, &part.weights);
        }
        if weights.0[0] == 0.0 {
            return Vec::new();
        }
        self.moments.iter().map(|own| own.fit(&weights)).collect()
    }
}

impl Mean {
    /// `grid` is any of the run's.
    pub fn reader<'a>(&'a self, grid: &'a Grid) -> Reader<'a> {
        let finest = self.sums.0.keys().map(|tile| tile.level).max().unwrap_or(0);
        Reader {
            mean: self,
            grid,
            finest,
            fits: FxHashMap::default(),
        }
    }
}

impl<'a> Reader<'a> {
    /// Its parts at a point of the laboratory; none before the start, or where there has been no
    /// fluid.
    pub fn at(&mut self, in_lab: Vec2) -> Option<Vec<f64>> {
        // The point may be on the edge of the last tile that has fluid.
        let hair = 1e-6 * self.grid.size(self.finest)[0].min(self.grid.size(self.finest)[1]);
        let round = Rect::around([in_lab]).grown(hair).corners();
        round
            .into_iter()
            .find_map(|beside| self.as_seen_from(in_lab, beside))
    }

    /// The same with the fluid of a point `beside` it, which tells the sides of a wall apart.
    pub fn as_seen_from(&mut self, in_lab: Vec2, beside: Vec2) -> Option<Vec<f64>> {
        let holdings = self.holdings(in_lab, beside);
        let deepest = holdings.iter().map(|own| own.depth).reduce(f64::max)?;
        let mut sums: Vec<f64> = Vec::new();
        let mut time = 0.0;
        for own in holdings.iter().filter(|own| own.depth >= deepest.min(0.0)) {
            let fits = self
                .fits
                .entry((own.tile, own.sheet.side))
                .or_insert_with(|| own.sheet.fit());
            if !fits.is_empty() {
                sums.resize(fits.len(), 0.0);
                time += own.time;
                for (sum, fit) in sums.iter_mut().zip(fits) {
                    *sum += own.time * fit.value(own.local);
                }
            }
        }
        (deepest > -ON_WALL && time > 0.0).then(|| sums.iter().map(|sum| sum / time).collect())
    }

    fn holdings(&self, in_lab: Vec2, beside: Vec2) -> Vec<Holding<'a>> {
        let to_tiles = self.mean.map.inverse();
        let offset = sub(to_tiles.at(in_lab), to_tiles.at(beside));
        let mut holdings = Vec::new();
        for level in 0..=self.finest {
            let (tile, near) = Tile::holding(self.grid, level, to_tiles.at(beside));
            let local = [0, 1].map(|k| near[k] + offset[k] / self.grid.size(level)[k]);
            for sheet in self
                .mean
                .sums
                .0
                .get(&tile)
                .into_iter()
                .flat_map(|all| all.iter())
            {
                let (time, depth) = sheet.time_and_depth(near);
                holdings.push(Holding {
                    tile,
                    sheet,
                    local,
                    time,
                    depth,
                });
            }
        }
        holdings
    }
}
