//! One time's share of a mean: a formula's moments over the fluid of each tile.

use super::tiles::{DEEPEST, LATTICE, Tile, Tiles};
use crate::error::Result;
use crate::fem::Basis;
use crate::gauss::gauss;
use crate::geometry::{Domain, Owner, Piece, Point};
use crate::grid::{Grid, Nodal};
use crate::measure::{Flow, PointFormula};
use crate::plane::*;
use std::f64::consts::FRAC_PI_4;

/// In cells: beyond the round-off of a cut.
const ROUND_OFF: f64 = 1e-9;

/// Over a box, with a tile's area as the unit.
fn tensor_rule(rect: Rect, count: usize) -> impl Iterator<Item = Point> {
    gauss(count).iter().flat_map(move |&(y, up)| {
        gauss(count).iter().map(move |&(x, across)| Point {
            at: rect.at([x, y]),
            weight: across * up,
        })
    })
}

/// `map` leads from the tiles' axes to the laboratory's.
pub fn sample(flow: &Flow, formula: &PointFormula, map: &Affine) -> Result<Tiles> {
    let domain = flow.domain();
    let grid = &*domain.grid;
    let is_aligned = flow.model.followed.is_none();
    let to_tiles = map.inverse().after(&flow.kinematics.frame.map);
    let mut places = Vec::new();
    let mut weights = Vec::new();
    for piece in domain.pieces() {
        let rect = flow.space.rect(piece);
        let mut add = |point: Point| {
            places.push((piece, point.at));
            weights.push(point.weight);
        };
        match domain.cut(piece) {
            Some(cut) => cut.points.iter().for_each(|&Point { at, weight }| {
                add(Point {
                    at,
                    weight: weight / (rect.area() * grid.measure(at)),
                })
            }),
            // A tile that has parts of several cells needs more points to be sure of its fit.
            None => tensor_rule(rect, grid.degree + if is_aligned { 1 } else { 2 }).for_each(add),
        }
    }
    let width = formula.width;
    let values = flow.evaluate_anyhow(formula, &places)?;
    let sides = sides(domain, is_aligned);

    let mut tiles = Tiles::default();
    let mut first = 0;
    for own in places.chunk_by(|a, b| a.0 == b.0) {
        let piece = own[0].0;
        let level = grid.cells[domain.cell_of(piece)].level;
        let range = first..first + own.len();
        first = range.end;
        let is_finite = |k: &usize| {
            values[width * k..][..width]
                .iter()
                .all(|own| own.is_finite())
        };
        let is_whole =
            is_aligned && domain.cut(piece).is_none() && range.clone().all(|k| is_finite(&k));
        for k in range.filter(is_finite) {
            let (tile, local) = Tile::holding(grid, level, to_tiles.at(places[k].1));
            let sheet = tiles.sheet(tile, sides[piece], width, grid.degree);
            for (moments, value) in sheet.moments.iter_mut().zip(&values[width * k..]) {
                moments.add(local, weights[k] * value);
            }
            if is_whole {
                sheet.whole = 1.0;
            } else {
                sheet.part_mut().weights.add(local, weights[k]);
            }
        }
        if !is_whole {
            let sheet = (sides[piece], width);
            mark_lattice(&mut tiles, domain, piece, sheet, &to_tiles);
        }
    }
    Ok(tiles)
}

/// Each piece's `Sheet::side`. If the grid moves, a tile at a wall also has cells that are not.
fn sides(domain: &Domain, is_aligned: bool) -> Vec<u8> {
    /// Keeps the eighths' bounds off the axes and the diagonals.
    const OFFSET: f64 = 0.5;
    let mut sides = vec![0; domain.kinds.len()];
    let mut front = Vec::new();
    for cut in &domain.cuts {
        let is_shared = domain.pieces_in(cut.cell).count() > 1;
        for point in cut.wall.points.iter().chain(&cut.seam.points) {
            if let Owner::Body { primitive, .. } = point.owner
                && (is_shared || domain.scene.primitives[primitive].is_thin())
            {
                let eighth = point.normal[1].atan2(point.normal[0]) / FRAC_PI_4 + OFFSET;
                sides[cut.id] |= 1 << (eighth.floor() as i32).rem_euclid(8);
            }
        }
        if sides[cut.id] != 0 && !is_aligned {
            front.push(cut.id);
        }
    }
    for _ in 0..2 {
        for piece in std::mem::take(&mut front) {
            for link in domain.links(piece) {
                if sides[link.other] == 0 {
                    sides[link.other] = sides[piece];
                    front.push(link.other);
                }
            }
        }
    }
    sides
}

/// Notes the points of the tiles' lattices that are in a piece's cell.
fn mark_lattice(
    tiles: &mut Tiles,
    domain: &Domain,
    piece: usize,
    (side, width): (u8, usize),
    to_tiles: &Affine,
) {
    let grid = &*domain.grid;
    let cell = domain.cell_of(piece);
    let level = grid.cells[cell].level;
    let rect = grid.rect(cell);
    let h = rect.longer_side();
    let size = grid.size(level);
    let to_grid = to_tiles.inverse();
    let reach = Rect::around(
        rect.grown(-ROUND_OFF * h)
            .corners()
            .map(|at| to_tiles.at(at)),
    );
    let [low, high] = [reach.low, reach.high]
        .map(|at| [0, 1].map(|k| ((at[k] - grid.bounds.low[k]) / size[k]).floor() as i64));
    for index in (low[1]..=high[1]).flat_map(|j| (low[0]..=high[0]).map(move |i| [i, j])) {
        let part = tiles
            .sheet(Tile::new(grid, level, index), side, width, grid.degree)
            .part_mut();
        for k in 0..LATTICE * LATTICE {
            let local = [k % LATTICE, k / LATTICE].map(|own| own as f64 / (LATTICE - 1) as f64);
            let at = to_grid
                .at([0, 1].map(|a| grid.bounds.low[a] + (index[a] as f64 + local[a]) * size[a]));
            if rect.grown(ROUND_OFF * h).contains(at) {
                let depth = domain
                    .cut(piece)
                    .map_or(DEEPEST, |cut| depth_in(cut, at, h));
                part.depths[k] = part.depths[k].max(depth);
                part.times[k] = f64::from(part.depths[k] >= 0.0);
            }
        }
    }
}

/// In cells, from the piece's walls and seams.
fn depth_in(cut: &Piece, at: Vec2, h: f64) -> f64 {
    let mut depth = DEEPEST;
    for segment in cut.wall.segments.iter().chain(&cut.seam.segments) {
        if segment.owner.body().is_some() {
            depth = depth.min(distance(at, segment.at(segment.nearest(at)).0) / h);
        }
    }
    if cut.gap_to(at) <= ROUND_OFF * h {
        depth
    } else {
        -depth
    }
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
                for point in tensor_rule(square, element.width()) {
                    let value = Basis::new(element, &square, point.at).value(&nodal);
                    moments.add(point.at, sheet.whole * point.weight * value);
                }
            }
        }
        tiles
    }
}
