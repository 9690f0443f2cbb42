//! A mean at a point: that of each sheet which has held it, weighed by the time for which it did.

use super::Mean;
use super::tiles::{LATTICE, Part, Sheet, Tile};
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
    fits: FxHashMap<(Tile, u8, bool), Vec<Polynomial>>,
}

/// What one sheet has of a point.
struct Holding<'a> {
    tile: Tile,
    sheet: &'a Sheet,
    local: Vec2,
    /// The time for which it held the point while it did not fill its tile.
    time: f64,
    /// The least and the greatest depth that the point had then.
    depths: Vec2,
}

impl Part {
    /// `Holding::time` and `Holding::depths`.
    fn at(&self, local: Vec2) -> (f64, Vec2) {
        let place = local.map(|own| own * (LATTICE - 1) as f64);
        let corner = place.map(|own| (own as usize).min(LATTICE - 2));
        let mut depths = [0.0; 2];
        let mut time = 0.0;
        let mut wet = 0.0;
        for [i, j] in
            [[0, 0], [1, 0], [0, 1], [1, 1]].map(|step| [corner[0] + step[0], corner[1] + step[1]])
        {
            let weight = (1.0 - (place[0] - i as f64).abs()) * (1.0 - (place[1] - j as f64).abs());
            let k = j * LATTICE + i;
            depths = along(
                depths,
                weight,
                [self.least_depths[k], self.greatest_depths[k]],
            );
            if self.greatest_depths[k] >= 0.0 {
                time += weight * self.times[k];
                wet += weight;
            }
        }
        // A sliver may have no point of the lattice in it.
        (if wet > 0.0 { time / wet } else { self.time }, depths)
    }
}

impl Sheet {
    /// Over the time for which it filled its tile, or `with_part` over all its time.
    fn fit(&self, with_part: bool) -> Vec<Polynomial> {
        let degree = self.moments[0].degree();
        let mut weights = Moments::new(2 * degree);
        let mut moments = self.moments.clone();
        weights.add_all(self.whole, &Moments::of_square(2 * degree));
        if let Some(part) = self.part.as_ref().filter(|_| with_part) {
            weights.add_all(1.0, &part.weights);
            for (own, theirs) in moments.iter_mut().zip(&part.moments) {
                own.add_all(1.0, theirs);
            }
        }
        moments.iter().map(|own| own.fit(&weights)).collect()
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
        let depth = |own: &Holding| {
            if own.sheet.whole == 0.0 {
                own.depths[1]
            } else {
                0.0
            }
        };
        let deepest = holdings.iter().map(depth).reduce(f64::max)?;
        let least = deepest.min(0.0);
        let mut sums = vec![0.0; holdings[0].sheet.moments.len()];
        let mut total = 0.0;
        for Holding {
            tile,
            sheet,
            local,
            time,
            depths,
        } in holdings
        {
            let mut add = |factor: f64, fits: &[Polynomial]| {
                for (sum, fit) in sums.iter_mut().zip(fits) {
                    *sum += factor * fit.value(local);
                }
            };
            let comes_and_goes = depths[0] < least && least <= depths[1];
            let time = sheet.whole + if comes_and_goes { time } else { 0.0 };
            if time != 0.0 {
                let key = (tile, sheet.side, comes_and_goes);
                add(
                    time,
                    self.fits
                        .entry(key)
                        .or_insert_with(|| sheet.fit(comes_and_goes)),
                );
                total += time;
            }
            if let Some(part) = sheet.part.as_ref().filter(|_| depths[0] >= least) {
                add(1.0, &part.fits);
                total += part.time;
            }
        }
        (deepest > -ON_WALL && total > 0.0).then(|| sums.iter().map(|sum| sum / total).collect())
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
                let (time, depths) = sheet
                    .part
                    .as_ref()
                    .map_or((0.0, [-1.0; 2]), |own| own.at(near));
                holdings.push(Holding {
                    tile,
                    sheet,
                    local,
                    time,
                    depths,
                });
            }
        }
        holdings
    }
}
