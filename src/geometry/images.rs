//! The copies of a shape that periodic sides bring into the box.
//!
//! The plane is tiled with copies of the box. A bounded shape has an image for each tile that it
//! may reach, wherever its pivot is. One that runs on past both sides is taken as it is.

use super::primitive::Primitive;
use super::shape::Tree;
use crate::grid::Grid;
use crate::plane::*;

/// Tiles are searched this far from the pivot's.
const REACH: i64 = 1 << 12;
/// More tiles than this mean that the bounds on the shape say nothing.
const MOST_TILES: usize = 25;
/// A shape this many cells outside the box can still be felt in it.
const MARGIN: f64 = 3.0;

type Tile = [i64; 2];

/// The shifts that take a `placed` shape to its images.
pub fn shifts(grid: &Grid, placed: &Tree<Primitive>, pivot: Vec2) -> Vec<Vec2> {
    let period = grid.bounds.size();
    let home: Tile = [0, 1].map(|k| {
        ((pivot[k] - grid.bounds.centre()[k]) / period[k])
            .round()
            .clamp(-1e15, 1e15) as i64
    });
    let runs_past = |axis: usize, sense: f64| {
        let solid_at = |k: usize| {
            let mut local = [((k % 64) as f64 + 0.5) / 64.0; 2];
            local[axis] = home[axis] as f64 + 0.5 + sense * (1.6 + 0.2 * (k / 64) as f64);
            placed.level(&|primitive| {
                if primitive.is_solid(grid.bounds.at(local)) {
                    -1.0
                } else {
                    1.0
                }
            }) < 0.0
        };
        (0..3 * 64).any(solid_at)
    };
    let repeats =
        [0, 1].map(|axis| grid.periodic[axis] && !(runs_past(axis, -1.0) && runs_past(axis, 1.0)));
    let [low, high] =
        [-REACH, REACH].map(|reach| [0, 1].map(|k| if repeats[k] { home[k] + reach } else { 0 }));
    let mut tiles = Vec::new();
    search(grid, placed, low, high, &mut tiles);
    if tiles.len() > MOST_TILES {
        let [across, up] = [0, 1].map(|k| {
            if repeats[k] && !runs_past(k, -1.0) && !runs_past(k, 1.0) {
                std::collections::BTreeSet::from([-1, 0, 1, home[k] - 1, home[k], home[k] + 1])
            } else {
                [0].into()
            }
        });
        tiles = up
            .iter()
            .flat_map(|&j| across.iter().map(move |&i| [i, j]))
            .collect();
    } else if tiles.is_empty() {
        tiles.push([0, 0]);
    }
    tiles
        .into_iter()
        .map(|tile| [0, 1].map(|k| -tile[k] as f64 * period[k]))
        .collect()
}

/// Appends the tiles from `low` to `high` in which the shape may have solid.
fn search(grid: &Grid, placed: &Tree<Primitive>, low: Tile, high: Tile, tiles: &mut Vec<Tile>) {
    let corners = [low, high.map(|k| k + 1)].map(|tile| grid.bounds.at(tile.map(|k| k as f64)));
    let rect = Rect::around(corners).grown(MARGIN * norm(grid.size(0)));
    let is_clear = |primitive: &Primitive| {
        if primitive.fills(&rect) == Some(false) {
            1.0
        } else {
            -1.0
        }
    };
    if tiles.len() > MOST_TILES || placed.level(&is_clear) > 0.0 {
        return;
    } else if low == high {
        return tiles.push(low);
    }
    let axis = usize::from(high[1] - low[1] > high[0] - low[0]);
    let mut first_end = high;
    let mut second_start = low;
    first_end[axis] = (low[axis] + high[axis]).div_euclid(2);
    second_start[axis] = first_end[axis] + 1;
    search(grid, placed, low, first_end, tiles);
    search(grid, placed, second_start, high, tiles);
}
