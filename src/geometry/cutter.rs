//! Cuts one cell: finds its walls as arcs, tiles the fluid between them, and sorts the tiles into
//! connected pieces.

use super::arc::Arc;
use super::contour::{Contour, MIDDLE};
use super::piece::{Owner, Piece, WallPoint};
use super::rules::Point;
use super::scene::{Cover, Scene};
use super::shape::Tree;
use super::slabs::{Edge, Trapezoid, base_direction, trapezoids};
use crate::error::Result;
use crate::gauss::gauss;
use crate::grid::{Grid, Side};
use crate::plane::*;
use crate::union_find::UnionFind;

/// Snapping moves the wall onto fluid vertices that are nearer to it than this many cells.
const SNAP_DISTANCE: f64 = 0.15;
/// A cell keeps its arcs if their chords would change its fluid by more than this share. A
/// condition that is shifted too far for the size of the cut has a mode that grows.
const GREATEST_LENS: f64 = 0.02;
/// The area, in cells, by which an arc may miss the wall at degree 2, and the factor on that for
/// each degree more.
const ARC_TOLERANCE: [f64; 2] = [1e-6, 0.2];
/// Lengths below this many cells are round-off.
const NEGLIGIBLE: f64 = 1e-10;
/// Two walls that are meant to meet may miss by this many cells, the error of their arcs. Such a
/// crack is shut.
const CRACK: f64 = 1e-6;
/// A slab narrower than this many cells needs few points across it.
const NARROW: f64 = 2e-3;
/// The fewest points across a slab at an interface. The jump in the pressure there times the error of
/// the divergence theorem is a force, which would stir a drop at rest.
const ACROSS_INTERFACE: usize = 10;
const DEEPEST: usize = 12;

#[derive(Clone, Copy, Debug, Default)]
pub struct Cutting {
    /// Replace each arc by its chord.
    pub chords: bool,
    pub snap: bool,
}

/// The distance by which grid lines are moved for cutting, some hundred times round-off.
///
/// A wall that was on a grid line, or through a node, is then clearly on one side of it, the same
/// for every cell.
pub(super) fn nudge(grid: &Grid) -> Vec2 {
    let reach = norm(grid.bounds.low).max(norm(grid.bounds.high));
    [2.3e-14 * reach, 3.7e-14 * reach]
}

/// A cell with its sides nudged: those on the box's sides inward, the others all one way.
fn nudged(grid: &Grid, cell: usize) -> Rect {
    let rect = grid.rect(cell);
    let nudge = nudge(grid);
    let inward = [Side::Right, Side::Top].map(|side| {
        if grid.is_on_side(cell, side) {
            -1.0
        } else {
            1.0
        }
    });
    Rect {
        low: add(rect.low, nudge),
        high: [0, 1].map(|k| rect.high[k] + inward[k] * nudge[k]),
    }
}

/// The range that two openings on one line have in common, unless it is only a crack. `h` is the
/// size of the cell.
pub(super) fn passage(a: Vec2, b: Vec2, h: f64) -> Option<Vec2> {
    let common = [a[0].max(b[0]), a[1].min(b[1])];
    let least = (CRACK * h).min(0.5 * (a[1] - a[0]).min(b[1] - b[0]));
    (common[1] - common[0] > least).then_some(common)
}

/// The pieces of fluid in a cell, in which only the primitives of `tree` can have a wall.
pub(super) fn cut(
    grid: &Grid,
    scene: &Scene,
    cutting: Cutting,
    cell: usize,
    tree: &Tree<usize>,
) -> Result<Vec<Piece>> {
    let bounds = nudged(grid, cell);
    let tolerance = ARC_TOLERANCE[0] * ARC_TOLERANCE[1].powi(grid.degree as i32 - 2);
    let contour = |&index: &usize| {
        let lowered = cutting
            .snap
            .then(|| snapping(grid, scene, cell, index))
            .flatten();
        Contour {
            primitive: &scene.primitives[index],
            index,
            cell: grid.rect(cell),
            lowered,
            tolerance,
        }
    };
    let contours = tree.leaves().into_iter().map(contour).collect();
    let mut cutter = Cutter {
        grid,
        scene,
        cutting,
        cell,
        bounds,
        contours,
        tiles: Vec::new(),
        lenses: 0.0,
    };
    cutter.cut_box(&bounds, tree, 0)?;
    let pieces = cutter.pieces();
    let least = pieces
        .iter()
        .map(|piece| piece.fraction)
        .reduce(f64::min)
        .unwrap_or(0.0);
    if cutter.lenses > GREATEST_LENS * least * bounds.area() {
        return cut(
            grid,
            scene,
            Cutting {
                chords: false,
                ..cutting
            },
            cell,
            tree,
        );
    }
    Ok(pieces)
}

/// What to take off a level set at a cell's vertices so that those just inside the fluid come to
/// lie on the wall.
fn snapping(grid: &Grid, scene: &Scene, cell: usize, primitive: usize) -> Option<[f64; 4]> {
    // Snapping is for degree 2, whose pressure nodes are the vertices.
    let primitive = &scene.primitives[primitive];
    let vertices = &grid.pressure_nodes;
    let centre = grid.rect(cell).centre();
    let mut lowered = crate::grid::Nodal::default();
    for (slot, &vertex) in vertices
        .of(cell)
        .iter()
        .enumerate()
        .filter(|_| primitive.is_level_set())
    {
        let at = add(
            centre,
            grid.separation(centre, vertices.positions[vertex as usize]),
        );
        let sample = primitive.sample(at);
        let slope = norm(sample.gradient);
        let is_near = |h: f64| (0.0..SNAP_DISTANCE * h * slope).contains(&sample.value);
        let finest_there = || {
            let round = Rect::around([at]).grown(
                0.25 * grid.size(grid.finest_level())[0].min(grid.size(grid.finest_level())[1]),
            );
            let sizes = round
                .corners()
                .map(|corner| grid.size(grid.cells[grid.locate(corner)].level));
            sizes
                .as_flattened()
                .iter()
                .copied()
                .fold(f64::INFINITY, f64::min)
        };
        if is_near(2.0 * grid.h(cell)) && is_near(finest_there()) {
            lowered[slot / 2][slot % 2] = sample.value + 4.0 * norm(nudge(grid)) * slope;
        }
    }
    grid.cells[cell]
        .hanging
        .expand(vertices.element, &mut lowered);
    Some([lowered[0][0], lowered[0][1], lowered[1][0], lowered[1][1]])
        .filter(|all| *all != [0.0; 4] && all.iter().all(|value| value.is_finite()))
}

struct Cutter<'a> {
    grid: &'a Grid,
    scene: &'a Scene,
    cutting: Cutting,
    cell: usize,
    bounds: Rect,
    contours: Vec<Contour<'a>>,
    tiles: Vec<Trapezoid>,
    /// The area between the arcs and the chords that have replaced them.
    lenses: f64,
}

/// A straight side of a tile that is no wall.
struct TileEdge {
    tile: usize,
    /// The normal of the line that it is on, and that line's distance from the origin.
    normal: Vec2,
    position: f64,
    /// Its range along `left(normal)`.
    range: Vec2,
    /// Whether the tile is on the side that the normal points to.
    ahead: bool,
}

impl<'a> Cutter<'a> {
    fn contour(&self, primitive: usize) -> &Contour<'a> {
        &self.contours[self
            .contours
            .iter()
            .position(|contour| contour.index == primitive)
            .unwrap_or(0)]
    }

    fn is_solid(&self, primitive: usize, x: Vec2) -> bool {
        let contour = self.contour(primitive);
        if contour.lowered.is_some() {
            contour.sample(x).value < 0.0
        } else {
            contour.primitive.is_solid(x)
        }
    }

    fn cut_box(&mut self, rect: &Rect, tree: &Tree<usize>, depth: usize) -> Result<()> {
        let mut arcs = Vec::new();
        for &index in tree.leaves() {
            self.contour(index).trace(rect, &mut arcs)?;
        }
        arcs.retain(|arc| norm(arc.chord()) > NEGLIGIBLE * rect.longer_side());
        if arcs.is_empty() {
            if tree.level(&|&k| {
                if self.is_solid(k, rect.at([MIDDLE; 2])) {
                    -1.0
                } else {
                    1.0
                }
            }) > 0.0
            {
                self.tiles.push(Trapezoid::filling(rect));
            }
            return Ok(());
        }
        let (base, margin) = base_direction(&arcs);
        if margin < 1.0 && depth < DEEPEST {
            for part in rect.split_at(rect.at([MIDDLE; 2])) {
                match if self.cutting.snap {
                    Cover::Mixed(tree.clone())
                } else {
                    self.scene.cover(tree, &part)
                } {
                    Cover::Mixed(tree) => self.cut_box(&part, &tree, depth + 1)?,
                    Cover::Fluid => self.tiles.push(Trapezoid::filling(&part)),
                    Cover::Solid => {}
                }
            }
            return Ok(());
        }
        for arc in arcs.iter_mut().filter(|arc| {
            self.cutting.chords && self.scene.primitives[arc.primitive].is_level_set()
        }) {
            self.lenses += cross(arc.chord(), sub(arc.at(0.5).0, arc.ends[0])).abs() * 2.0 / 3.0;
            *arc = Arc::straight(arc.ends, arc.primitive);
        }
        let is_thin = |primitive: usize| self.scene.primitives[primitive].is_thin();
        let tiles = trapezoids(
            rect,
            &arcs,
            base,
            tree,
            |primitive, x| self.is_solid(primitive, x),
            is_thin,
        );
        self.tiles.extend(tiles);
        Ok(())
    }

    fn edges(&self) -> Vec<TileEdge> {
        let mut edges = Vec::with_capacity(4 * self.tiles.len());
        for (tile, trapezoid) in self.tiles.iter().enumerate() {
            let [[a, b], [c, d]] = trapezoid
                .edges
                .map(|edge| trapezoid.span.map(|x| edge.arc.above(trapezoid.base, x).0));
            let mut add = |normal: Vec2, ends: [Vec2; 2], ahead: bool| {
                let [from, to] = ends.map(|end| cross(normal, end));
                if (to - from).abs() > NEGLIGIBLE * self.bounds.longer_side() {
                    let range = [from.min(to), from.max(to)];
                    edges.push(TileEdge {
                        tile,
                        normal,
                        position: dot(normal, ends[0]),
                        range,
                        ahead,
                    });
                }
            };
            add(trapezoid.base, [a, c], true);
            add(trapezoid.base, [b, d], false);
            for (edge, ends) in trapezoid.edges.iter().zip([[a, b], [c, d]]) {
                if let Some(side) = edge.side {
                    add(side.normal().map(f64::abs), ends, !side.is_high());
                }
            }
        }
        edges.sort_by(|a, b| a.position.total_cmp(&b.position));
        edges
    }

    fn pieces(&self) -> Vec<Piece> {
        let edges = self.edges();
        let h = self.bounds.longer_side();
        let same_line = NEGLIGIBLE * h
            + 16.0 * f64::EPSILON * norm(self.bounds.high).max(norm(self.bounds.low));
        let mut sets = UnionFind::new(self.tiles.len());
        for (k, edge) in edges.iter().enumerate() {
            for other in edges[k + 1..]
                .iter()
                .take_while(|other| other.position - edge.position < same_line)
            {
                if other.normal == edge.normal
                    && other.ahead != edge.ahead
                    && passage(edge.range, other.range, h).is_some()
                {
                    sets.join(edge.tile, other.tile);
                }
            }
        }
        let mut pieces = Vec::<Piece>::new();
        let mut piece_of = vec![0; self.tiles.len()];
        for (k, tile) in self.tiles.iter().enumerate() {
            if sets.root(k) == k {
                piece_of[k] = pieces.len();
                pieces.push(Piece {
                    cell: self.cell,
                    ..Piece::default()
                });
            }
            piece_of[k] = piece_of[sets.root(k)];
            self.add_quadrature(&mut pieces[piece_of[k]], tile);
        }
        for edge in &edges {
            let is_on = |side: &Side| {
                let line = side.ends(&self.bounds)[0][side.axis()];
                edge.normal[side.axis()] == 1.0
                    && edge.ahead != side.is_high()
                    && (edge.position - line).abs() < same_line
            };
            if let Some(side) = Side::ALL.into_iter().find(is_on) {
                let mut ends = edge
                    .range
                    .map(|s| along(scale(edge.position, edge.normal), s, left(edge.normal)));
                ends.rotate_left(side.axis());
                let piece = &mut pieces[piece_of[edge.tile]];
                piece
                    .openings
                    .push((side, ends.map(|end| end[1 - side.axis()])));
                piece.wall.add_side(self.grid, self.cell, side, ends);
            }
        }
        for piece in &mut pieces {
            piece.openings.sort_by(|a, b| {
                (a.0 as u8)
                    .cmp(&(b.0 as u8))
                    .then(a.1[0].total_cmp(&b.1[0]))
            });
            piece.openings.dedup_by(|(side, next), (own, range)| {
                let goes_on = side == own && next[0] < range[1] + same_line;
                range[1] = if goes_on { next[1] } else { range[1] };
                goes_on
            });
        }
        pieces
    }

    /// The rules are exact for the mass matrix where the edges are straight.
    fn add_quadrature(&self, piece: &mut Piece, tile: &Trapezoid) {
        let &Trapezoid { base, span, edges } = tile;
        let degree = self.grid.degree;
        let width = span[1] - span[0];
        let h = self.bounds.longer_side();
        let on_axis = base[0] * base[1] == 0.0;
        let is_interface = |edge: &Edge| {
            edge.side.is_none() && self.scene.primitives[edge.arc.primitive].curve.is_some()
        };
        let across = gauss(
            match edges.map(|edge| (edge.side.is_some(), edge.arc.is_straight())) {
                _ if width < NARROW * h => degree,
                [(true, _), (true, _)] if on_axis => self.grid.gauss_points(),
                [(_, true), (_, true)] => 2 * degree + 1,
                _ if edges.iter().any(is_interface) => (2 * degree + 2).max(ACROSS_INTERFACE),
                _ => 2 * degree + 2,
            },
        );
        let up = gauss(if on_axis {
            self.grid.gauss_points()
        } else {
            2 * degree + 1
        });
        let columns: Vec<_> = across
            .iter()
            .map(|(s, _)| edges.map(|edge| edge.arc.above(base, span[0] + s * width)))
            .collect();
        piece.points.reserve(across.len() * up.len());
        for (&(_, outer), [(below, _), (above, _)]) in across.iter().zip(&columns) {
            let area = outer * width * cross(base, sub(*above, *below)).max(0.0);
            piece.fraction += area / self.bounds.area();
            for &(r, inner) in up {
                let at = lerp(*below, *above, r);
                piece.points.push(Point {
                    at,
                    weight: area * inner * self.grid.measure(at),
                });
            }
        }
        for (which, edge) in edges
            .iter()
            .enumerate()
            .filter(|(_, edge)| edge.side.is_none())
        {
            let contour = self.contour(edge.arc.primitive);
            let owner = Owner::Body {
                body: contour.primitive.body,
                primitive: edge.arc.primitive,
            };
            let off_wall = contour.primitive.is_level_set()
                && (self.cutting.chords || contour.lowered.is_some());
            // The fluid is above the lower edge, and so on its left along the base direction.
            let sense = if which == 0 { 1.0 } else { -1.0 };
            let point = |(&(_, outer), ends): (&(f64, f64), &[(Vec2, Vec2); 2])| {
                let (at, tangent) = ends[which];
                let advance = dot(tangent, base);
                WallPoint {
                    at,
                    weight: outer * width * norm(tangent) / advance.abs() * self.grid.measure(at),
                    normal: scale(-sense * advance.signum(), left(unit(tangent))),
                    owner,
                    shifted: off_wall
                        .then(|| contour.primitive.closest_point(at, h))
                        .flatten(),
                }
            };
            let parameters =
                [span[which], span[1 - which]].map(|x| edge.arc.parameter_above(base, x));
            let boundary = if contour.primitive.is_seam {
                &mut piece.seam
            } else if contour.primitive.curve.is_some() {
                &mut piece.interface
            } else {
                &mut piece.wall
            };
            boundary.add(
                owner,
                edge.arc,
                parameters,
                across.iter().zip(&columns).map(point),
            );
        }
        piece.tiles.push(*tile);
    }
}
