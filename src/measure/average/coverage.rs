//! The fluid of one time, tile by tile.

use super::tiles::{DEEPEST, LATTICE, Tile};
use crate::gauss::gauss;
use crate::geometry::{Domain, Owner, Piece};
use crate::plane::*;
use indexmap::IndexSet;
use std::f64::consts::FRAC_PI_4;

/// In cells: beyond the round-off of a cut.
const ROUND_OFF: f64 = 1e-9;
/// The rings of cells round a thin wall that a tile at that wall may reach.
const RINGS: usize = 3;

/// The fluid of one sheet.
pub struct Cover {
    pub tile: Tile,
    pub side: u8,
    pub points: Vec<Sample>,
    /// At the points of the lattice; empty if it fills the tile.
    pub depths: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub piece: usize,
    /// On the grid, and in the tile.
    pub at: Vec2,
    pub local: Vec2,
    /// With the tile's area as the unit.
    pub weight: f64,
}

/// Gauss's places and weights in the unit square.
pub fn tensor_rule(count: usize) -> impl Iterator<Item = (Vec2, f64)> {
    let rule = gauss(count);
    rule.iter()
        .flat_map(move |&(y, up)| rule.iter().map(move |&(x, across)| ([x, y], across * up)))
}

fn lattice() -> impl Iterator<Item = Vec2> {
    (0..LATTICE * LATTICE)
        .map(|k| [k % LATTICE, k / LATTICE].map(|own| own as f64 / (LATTICE - 1) as f64))
}

/// The normals of a piece's walls and seams, if there is other fluid close behind them.
fn parting_normals(domain: &Domain, cut: &Piece) -> impl Iterator<Item = Vec2> {
    let is_shared = domain.pieces_in(cut.cell).count() > 1;
    let parts = move |owner: Owner| match owner {
        Owner::Body { primitive, .. } => is_shared || domain.scene.primitives[primitive].is_thin(),
        Owner::Side(_) => false,
    };
    let points = cut.boundaries().into_iter().flat_map(|own| &own.points);
    points
        .filter(move |point| parts(point.owner))
        .map(|point| point.normal)
}

/// Whether a body's wall is in a cell. The flow is continuous across a seam, so one that is alone
/// does not part a tile.
fn has_wall(domain: &Domain, cell: usize) -> bool {
    let cuts = domain.pieces_in(cell).filter_map(|piece| domain.cut(piece));
    cuts.flat_map(|cut| cut.wall.segments.iter().chain(&cut.interface.segments))
        .any(|segment| segment.owner.body().is_some())
}

/// The bit of a normal in `Sheet::side`. The eighths are centred on the axes and the diagonals.
fn eighth(normal: Vec2) -> u8 {
    1 << ((normal[1].atan2(normal[0]) / FRAC_PI_4).round() as i32).rem_euclid(8)
}

/// In cells, from the piece's walls and seams; negative outside it.
fn depth_in(domain: &Domain, piece: usize, at: Vec2) -> f64 {
    let Some(cut) = domain.cut(piece) else {
        return DEEPEST;
    };
    let h = domain.grid.h(cut.cell);
    let mut depth = DEEPEST;
    for segment in cut.boundaries().into_iter().flat_map(|own| &own.segments) {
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

/// For a grid that stands still, whose cells are tiles.
pub fn of_cells(domain: &Domain) -> Vec<Cover> {
    let grid = &*domain.grid;
    let mut covers: Vec<Cover> = Vec::new();
    for (index, cell) in grid.cells.iter().enumerate() {
        let tile = Tile::new(grid, cell.level, cell.index.map(i64::from));
        let rect = grid.rect(index);
        let first = covers.len();
        for piece in domain.pieces_in(index) {
            let mut cover = Cover {
                tile,
                side: 0,
                points: Vec::new(),
                depths: Vec::new(),
            };
            let Some(cut) = domain.cut(piece) else {
                let sample = |(local, weight)| Sample {
                    piece,
                    at: rect.at(local),
                    local,
                    weight,
                };
                cover
                    .points
                    .extend(tensor_rule(grid.degree + 1).map(sample));
                covers.push(cover);
                continue;
            };
            if has_wall(domain, index) {
                cover.side =
                    parting_normals(domain, cut).fold(0, |all, normal| all | eighth(normal));
            }
            cover
                .depths
                .extend(lattice().map(|local| depth_in(domain, piece, rect.at(local))));
            cover.points.extend(cut.points.iter().map(|point| Sample {
                piece,
                at: point.at,
                local: rect.local(point.at),
                weight: point.weight / (rect.area() * grid.measure(point.at)),
            }));
            match covers[first..]
                .iter_mut()
                .find(|own| own.side == cover.side)
            {
                Some(same) => {
                    same.points.extend(cover.points);
                    for (own, theirs) in same.depths.iter_mut().zip(cover.depths) {
                        *own = own.max(theirs);
                    }
                }
                None => covers.push(cover),
            }
        }
    }
    covers
}

/// For a grid that moves. Each tile has points of its own, which stay where they are.
pub fn of_tiles(domain: &Domain, to_tiles: &Affine) -> Vec<Cover> {
    let locator = Locator {
        domain,
        to_grid: to_tiles.inverse(),
        normals: normals_round_walls(domain),
    };
    partition(domain, to_tiles)
        .into_iter()
        .flat_map(|tile| locator.covers(tile))
        .collect()
}

/// Tiles that cover the box once, each as fine as the cells whose centres it has.
fn partition(domain: &Domain, to_tiles: &Affine) -> Vec<Tile> {
    let grid = &*domain.grid;
    let mut tiles = IndexSet::new();
    let mut split = IndexSet::new();
    for (index, cell) in grid.cells.iter().enumerate() {
        let rect = grid.rect(index);
        let reach = Rect::around(
            rect.grown(-ROUND_OFF * rect.longer_side())
                .corners()
                .map(|at| to_tiles.at(at)),
        );
        let [low, high] = [reach.low, reach.high].map(|at| Tile::unwrapped(grid, 0, at).0);
        for j in low[1]..=high[1] {
            tiles.extend((low[0]..=high[0]).map(|i| Tile::new(grid, 0, [i, j])));
        }
        split.extend(
            (0..cell.level).map(|level| Tile::holding(grid, level, to_tiles.at(rect.centre())).0),
        );
    }
    for &Tile {
        level,
        index: [i, j],
    } in &split
    {
        let quarters = [[0, 0], [1, 0], [0, 1], [1, 1]];
        tiles.extend(quarters.map(|[a, b]| Tile::new(grid, level + 1, [2 * i + a, 2 * j + b])));
    }
    tiles
        .into_iter()
        .filter(|tile| !split.contains(tile))
        .collect()
}

/// For each piece's number, the mean of the `parting_normals` that are nearest it, or zero.
fn normals_round_walls(domain: &Domain) -> Vec<Vec2> {
    let mut normals = vec![[0.0; 2]; domain.kinds.len()];
    for cut in &domain.cuts {
        normals[cut.id] = parting_normals(domain, cut).fold([0.0; 2], add);
    }
    let mut front: Vec<usize> = domain
        .pieces()
        .filter(|&piece| normals[piece] != [0.0; 2])
        .collect();
    for _ in 0..RINGS {
        for piece in std::mem::take(&mut front) {
            for link in domain.links(piece) {
                if normals[link.other] == [0.0; 2] {
                    normals[link.other] = normals[piece];
                    front.push(link.other);
                }
            }
        }
    }
    normals
}

struct Locator<'a> {
    domain: &'a Domain,
    to_grid: Affine,
    normals: Vec<Vec2>,
}

impl Locator<'_> {
    /// Where a point of a tile is on the grid.
    fn place(&self, tile: Tile, local: Vec2) -> Vec2 {
        let grid = &*self.domain.grid;
        let size = grid.size(tile.level);
        let at = [0, 1].map(|k| grid.bounds.low[k] + (tile.index[k] as f64 + local[k]) * size[k]);
        grid.image_near(grid.bounds.centre(), self.to_grid.at(at))
    }

    /// The piece that is nearest a point in its cell, and its depth in that and in the box.
    fn find(&self, at: Vec2) -> Option<(usize, f64)> {
        let grid = &*self.domain.grid;
        let cell = grid.locate(at);
        let piece = self.domain.nearest_in(cell, at)?;
        let mut depth = depth_in(self.domain, piece, at);
        for k in (0..2).filter(|&k| !grid.periodic[k]) {
            let within = (at[k] - grid.bounds.low[k]).min(grid.bounds.high[k] - at[k]);
            depth = depth.min(within / grid.h(cell) + ROUND_OFF).max(-DEEPEST);
        }
        Some((piece, depth))
    }

    fn covers(&self, tile: Tile) -> Vec<Cover> {
        let domain = self.domain;
        let degree = domain.grid.degree;
        let is_clear = |local: Vec2| {
            let found = self.find(self.place(tile, local));
            found.is_some_and(|(piece, depth)| depth >= 0.0 && domain.cut(piece).is_none())
        };
        let is_whole = [0.0, 0.5, 1.0]
            .iter()
            .all(|&y| [0.0, 0.5, 1.0].iter().all(|&x| is_clear([x, y])));
        let mut points = Vec::new();
        for (local, weight) in tensor_rule(if is_whole { degree + 1 } else { 2 * degree + 4 }) {
            let at = self.place(tile, local);
            match self.find(at) {
                Some((piece, depth)) if is_whole || depth >= 0.0 => points.push(Sample {
                    piece,
                    at,
                    local,
                    weight,
                }),
                _ => {}
            }
        }
        if is_whole && points.len() == (degree + 1).pow(2) {
            return vec![Cover {
                tile,
                side: 0,
                points,
                depths: Vec::new(),
            }];
        }
        // All the fluid on one side of a thin wall goes together.
        let parting = points
            .iter()
            .filter(|own| has_wall(domain, domain.cell_of(own.piece)));
        let reference = parting
            .map(|own| self.normals[own.piece])
            .find(|own| *own != [0.0; 2]);
        let side_of = |piece: usize| {
            reference.map_or(0, |own| {
                let same_way = scale(dot(own, self.normals[piece]).signum(), own);
                eighth(apply(transpose(self.to_grid.linear), same_way))
            })
        };
        let nodes: Vec<_> = lattice()
            .map(|local| self.find(self.place(tile, local)))
            .collect();
        let sides: IndexSet<u8> = points.iter().map(|own| side_of(own.piece)).collect();
        let cover = |side: u8| {
            let depth = |node: &Option<(usize, f64)>| match *node {
                Some((piece, depth)) if side_of(piece) == side => depth,
                Some((_, depth)) => -depth.abs(),
                None => -DEEPEST,
            };
            Cover {
                tile,
                side,
                points: points
                    .iter()
                    .copied()
                    .filter(|own| side_of(own.piece) == side)
                    .collect(),
                depths: nodes.iter().map(depth).collect(),
            }
        };
        sides.into_iter().map(cover).collect()
    }
}
