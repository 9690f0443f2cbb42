//! One time's share of a mean: a formula's moments over the fluid of each tile.

use super::coverage::{self, tensor_rule};
use super::tiles::{DEEPEST, LATTICE, Part, Tile, Tiles};
use crate::error::Result;
use crate::fem::{Basis, Moments};
use crate::grid::{Grid, Nodal};
use crate::measure::{Flow, PointFormula};
use crate::plane::*;

/// `map` leads from the tiles' axes to the laboratory's. A point where the formula is not finite
/// does not count.
pub fn sample(flow: &Flow, formula: &PointFormula, map: &Affine) -> Result<Tiles> {
    let degree = flow.model.grid.degree;
    let width = formula.width;
    let covers = match flow.model.followed {
        Some(_) => coverage::of_tiles(
            flow.domain(),
            &map.inverse().after(&flow.kinematics.frame.map),
        ),
        None => coverage::of_cells(flow.domain()),
    };
    let places: Vec<(usize, Vec2)> = covers
        .iter()
        .flat_map(|cover| &cover.points)
        .map(|own| (own.piece, own.at))
        .collect();
    let values = flow.evaluate_anyhow(formula, &places)?;
    let mut values = values.chunks_exact(width);
    let mut tiles = Tiles::default();
    for mut cover in covers {
        let mut moments = vec![Moments::new(degree); width];
        let count = cover.points.len();
        cover.points.retain(|point| {
            let parts = values.next().unwrap_or_default();
            let is_finite = parts.iter().all(|part| part.is_finite());
            for (moments, value) in moments.iter_mut().zip(parts).filter(|_| is_finite) {
                moments.add(point.local, point.weight * value);
            }
            is_finite
        });
        if cover.points.is_empty() {
            continue;
        }
        let sheet = tiles.sheet(cover.tile, cover.side, width, degree);
        if cover.depths.is_empty() && cover.points.len() == count {
            sheet.whole = 1.0;
            sheet.moments = moments;
            continue;
        }
        let mut weights = Moments::new(2 * degree);
        for point in &cover.points {
            weights.add(point.local, point.weight);
        }
        cover.depths.resize(LATTICE * LATTICE, DEEPEST);
        sheet.part = Some(Part {
            time: 1.0,
            fits: moments.iter().map(|own| own.fit(&weights)).collect(),
            moments,
            weights,
            times: cover
                .depths
                .iter()
                .map(|&depth| f64::from(depth >= 0.0))
                .collect(),
            least_depths: cover.depths.clone(),
            greatest_depths: cover.depths,
        });
    }
    Ok(tiles)
}

impl Tiles {
    /// From `width` values at each node of a grid, which stand for the time that `times` gives. A
    /// cell is left out unless all its values are finite.
    pub fn of_nodes(
        grid: &Grid,
        values: &[f64],
        width: usize,
        times: impl Fn(usize) -> f64,
    ) -> Self {
        let element = grid.nodes.element;
        let square = Rect {
            low: [0.0; 2],
            high: [1.0; 2],
        };
        let mut tiles = Self::default();
        for (index, cell) in grid.cells.iter().enumerate() {
            let nodes = || grid.nodes.of(index).iter().map(|&node| node as usize);
            if !nodes()
                .flat_map(|node| &values[width * node..][..width])
                .all(|own| own.is_finite())
            {
                continue;
            }
            let tile = Tile::new(grid, cell.level, cell.index.map(i64::from));
            let sheet = tiles.sheet(tile, 0, width, grid.degree);
            sheet.whole = nodes().map(&times).sum::<f64>() / element.size() as f64;
            for (part, moments) in sheet.moments.iter_mut().enumerate() {
                let mut nodal = Nodal::default();
                for (slot, node) in nodes().enumerate() {
                    nodal[slot / element.width()][slot % element.width()] =
                        values[width * node + part];
                }
                cell.hanging.expand(element, &mut nodal);
                for (at, weight) in tensor_rule(element.width()) {
                    let value = Basis::new(element, &square, at).value(&nodal);
                    moments.add(at, sheet.whole * weight * value);
                }
            }
        }
        tiles
    }
}
