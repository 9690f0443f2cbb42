//! The fluid as curved VTK cells that meet edge to edge.
//!
//! A whole cell, or a tile of a cut one, is one quadrilateral or triangle. Where a neighbour has a
//! corner on one of its edges, it becomes a fan of triangles instead. Cells share points only
//! across a common edge that is no wall, so the two sides of a thin wall keep their own values.

use crate::geometry::{Domain, Trapezoid};
use crate::plane::*;
use crate::union_find::UnionFind;
use rustc_hash::FxHashMap;
use vtkio::model::CellType;

/// Points this many of the finest cells apart are one.
const COINCIDENT: f64 = 1e-7;

/// Tells points apart.
#[derive(Clone, Copy)]
pub struct Resolution {
    origin: Vec2,
    pub length: f64,
}

impl Resolution {
    pub fn new(domain: &Domain) -> Self {
        let [width, height] = domain.grid.size(domain.grid.finest_level());
        Self {
            origin: domain.grid.bounds.low,
            length: COINCIDENT * width.min(height),
        }
    }

    /// The odd offset keeps the points of the grid away from where the rounding changes.
    pub fn key(&self, at: Vec2) -> [i64; 2] {
        [0, 1].map(|k| ((at[k] - self.origin[k]) / self.length + 0.3719) as i64)
    }
}

#[derive(Default)]
pub struct Tessellation {
    /// Each one's piece, its kind, and its range of `points`.
    pub cells: Vec<(usize, CellType, std::ops::Range<usize>)>,
    /// Each with a number that it has in common with the same point of other cells.
    pub points: Vec<(Vec2, usize)>,
}

/// A tile, seen as the straight trapezoid 0 ≤ s ≤ 1, 0 ≤ y ≤ its height at s.
struct Patch {
    piece: usize,
    tile: Trapezoid,
    /// At its two ends.
    heights: Vec2,
    /// Whether its lower and its upper edge are walls.
    walls: [bool; 2],
}

/// In a patch's own coordinates, and whether the edge from it to the next is a wall.
type Corner = (Vec2, bool);

impl Patch {
    fn at(&self, [s, y]: Vec2) -> Vec2 {
        let [below, above] = self.tile.column(s);
        let height = (1.0 - s) * self.heights[0] + s * self.heights[1];
        lerp(
            below,
            above,
            if height > 0.0 {
                (y / height).min(1.0)
            } else {
                0.0
            },
        )
    }

    /// Anticlockwise: three or four.
    fn corners(&self) -> Vec<Corner> {
        let [left, right] = self.heights;
        let all = [
            ([0.0, 0.0], self.walls[0]),
            ([1.0, 0.0], false),
            ([1.0, right], self.walls[1]),
            ([0.0, left], false),
        ];
        all.into_iter()
            .zip([true, right > 0.0, true, left > 0.0])
            .filter_map(|(corner, is)| is.then_some(corner))
            .collect()
    }
}

fn patches(domain: &Domain, cell: usize, tiny: f64) -> Vec<Patch> {
    let mut found = Vec::new();
    for piece in domain
        .pieces_in(cell)
        .filter(|&piece| domain.is_active(piece))
    {
        let mut tiles = domain.cut(piece).map_or_else(
            || vec![Trapezoid::filling(&domain.grid.rect(cell))],
            |cut| cut.tiles.clone(),
        );
        while let Some(tile) = tiles.pop() {
            let [left, middle, right] = [0.0, 0.5, 1.0]
                .map(|s| tile.column(s))
                .map(|[below, above]| distance(below, above));
            if tile.span[1] - tile.span[0] < tiny || left.max(middle).max(right) < tiny {
                continue;
            } else if left.max(right) < tiny {
                let half = 0.5 * (tile.span[0] + tile.span[1]);
                tiles.extend(
                    [[tile.span[0], half], [half, tile.span[1]]]
                        .map(|span| Trapezoid { span, ..tile }),
                );
                continue;
            }
            let walls = tile.edges.map(|edge| {
                edge.side.is_none() && !domain.scene.primitives[edge.arc.primitive].is_seam
            });
            found.push(Patch {
                piece,
                tile,
                heights: [left, right].map(|own| if own < tiny { 0.0 } else { own }),
                walls,
            });
        }
    }
    found
}

/// The shares of the way along an edge at which some of `others` lie on it.
fn stops([from, to]: [Vec2; 2], others: &[Vec2], tiny: f64) -> Vec<f64> {
    let direction = unit(sub(to, from));
    let length = distance(from, to);
    let on_line = others
        .iter()
        .map(|&at| sub(at, from))
        .filter(|&offset| cross(direction, offset).abs() < tiny);
    let mut ways: Vec<f64> = on_line
        .map(|offset| dot(direction, offset))
        .filter(|&way| tiny < way && way < length - tiny)
        .collect();
    ways.sort_by(f64::total_cmp);
    ways.dedup_by(|later, earlier| *later - *earlier < tiny);
    ways.into_iter().map(|way| way / length).collect()
}

/// The column and row of each of a cell's evenly spaced points, in VTK's order: corners, edges,
/// inside.
fn quadrilateral(n: usize) -> Vec<[usize; 2]> {
    let mut order = vec![[0, 0], [n, 0], [n, n], [0, n]];
    for side in [|k, _| [k, 0], |k, n| [n, k], |k, n| [k, n], |k, _| [0, k]]
        as [fn(usize, usize) -> [usize; 2]; 4]
    {
        order.extend((1..n).map(|k| side(k, n)));
    }
    order.extend((1..n).flat_map(|j| (1..n).map(move |i| [i, j])));
    order
}

/// The same, where the inside is a smaller triangle.
fn triangle(n: usize) -> Vec<[usize; 2]> {
    if n == 0 {
        return vec![[0, 0]];
    }
    let mut order = vec![[0, 0], [n, 0], [0, n]];
    for side in
        [|k, _| [k, 0], |k, n| [n - k, k], |k, n| [0, n - k]] as [fn(usize, usize) -> [usize; 2]; 3]
    {
        order.extend((1..n).map(|k| side(k, n)));
    }
    order.extend(
        n.checked_sub(3)
            .map(triangle)
            .into_iter()
            .flatten()
            .map(|[i, j]| [i + 1, j + 1]),
    );
    order
}

struct Builder {
    made: Tessellation,
    degree: usize,
    resolution: Resolution,
    /// Of the triangle and the quadrilateral.
    orders: [Vec<[usize; 2]>; 2],
    /// The first point at each place on each edge, which is known by its middle.
    on_edges: FxHashMap<[[i64; 2]; 2], usize>,
    same: Vec<[usize; 2]>,
}

impl Builder {
    fn add_cell(&mut self, patch: &Patch, corners: &[Corner]) {
        let n = self.degree;
        let first = self.made.points.len();
        let is_triangle = corners.len() == 3;
        let (local, ends): (Vec<Vec2>, Vec<Vec2>) =
            corners.iter().map(|&(at, _)| (at, patch.at(at))).unzip();
        for &[i, j] in &self.orders[usize::from(!is_triangle)] {
            let [s, t] = [i, j].map(|k| k as f64 / n as f64);
            let (place, is_on_edges) = if is_triangle {
                (
                    along(lerp(local[0], local[1], s), t, sub(local[2], local[0])),
                    [j == 0, i + j == n, i == 0, false],
                )
            } else {
                (
                    lerp(lerp(local[0], local[1], s), lerp(local[3], local[2], s), t),
                    [j == 0, i == n, j == n, i == 0],
                )
            };
            let at = patch.at(place);
            let number = self.made.points.len();
            for edge in (0..corners.len()).filter(|&edge| is_on_edges[edge] && !corners[edge].1) {
                let middle = lerp(ends[edge], ends[(edge + 1) % ends.len()], 0.5);
                let earlier = *self
                    .on_edges
                    .entry([middle, at].map(|x| self.resolution.key(x)))
                    .or_insert(number);
                self.same.push([earlier, number]);
            }
            self.made.points.push((at, number));
        }
        // More readers know the quadratic cells than Lagrange's, and they have the same points.
        let kind = match (is_triangle, n) {
            (true, 2) => CellType::QuadraticTriangle,
            (false, 2) => CellType::BiquadraticQuad,
            (true, _) => CellType::LagrangeTriangle,
            (false, _) => CellType::LagrangeQuadrilateral,
        };
        self.made
            .cells
            .push((patch.piece, kind, first..self.made.points.len()));
    }

    /// `others` are the corners of the patches round it.
    fn add_patch(&mut self, patch: &Patch, others: &[Vec2]) {
        let corners = patch.corners();
        let mut rim = Vec::new();
        let mut apex = None;
        for (k, &(from, is_wall)) in corners.iter().enumerate() {
            let to = corners[(k + 1) % corners.len()].0;
            rim.push((from, is_wall));
            if !is_wall && !others.is_empty() {
                let stops = stops(
                    [from, to].map(|end| patch.at(end)),
                    others,
                    10.0 * self.resolution.length,
                );
                apex = apex.or((stops.len() == 1).then_some(rim.len()));
                rim.extend(
                    stops
                        .into_iter()
                        .map(|share| (lerp(from, to, share), false)),
                );
            }
        }
        let corner = |k: usize| rim[k % rim.len()];
        if rim.len() == corners.len() {
            self.add_cell(patch, &corners);
        } else if let Some(apex) = apex.filter(|_| patch.walls == [false; 2]) {
            for k in apex + 1..apex + rim.len() - 1 {
                self.add_cell(patch, &[corner(apex), corner(k), corner(k + 1)]);
            }
        } else {
            let centre = scale(
                (corners.len() as f64).recip(),
                corners.iter().fold([0.0; 2], |sum, own| add(sum, own.0)),
            );
            for k in 0..rim.len() {
                self.add_cell(
                    patch,
                    &[(centre, false), corner(k), (corner(k + 1).0, false)],
                );
            }
        }
    }
}

pub fn tessellate(domain: &Domain) -> Tessellation {
    let grid = &*domain.grid;
    let resolution = Resolution::new(domain);
    let degree = grid.degree;
    let tiny = 10.0 * resolution.length;
    let orders = [triangle(degree), quadrilateral(degree)];
    let mut builder = Builder {
        made: Tessellation::default(),
        degree,
        resolution,
        orders,
        on_edges: FxHashMap::default(),
        same: Vec::new(),
    };
    for cell in 0..grid.cells.len() {
        let own = patches(domain, cell, tiny);
        let is_irregular = |&other: &usize| {
            domain.cut(other).is_some() || grid.cells[other].level != grid.cells[cell].level
        };
        let near = grid
            .touching(cell)
            .chain([cell])
            .filter(|other| !own.is_empty() && (is_irregular(other) || is_irregular(&cell)));
        let corners = |patch: Patch| patch.corners().into_iter().map(move |(at, _)| patch.at(at));
        let others: Vec<Vec2> = near
            .flat_map(|other| patches(domain, other, tiny))
            .flat_map(corners)
            .collect();
        own.iter()
            .for_each(|patch| builder.add_patch(patch, &others));
    }
    let mut sets = UnionFind::new(builder.made.points.len());
    builder.same.iter().for_each(|&[a, b]| sets.join(a, b));
    builder
        .made
        .points
        .iter_mut()
        .for_each(|point| point.1 = sets.root(point.1));
    builder.made
}
