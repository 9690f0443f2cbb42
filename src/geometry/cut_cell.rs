//! One cut cell: quadrature over its fluid and along its walls.

use super::arc::Arc;
use super::contour::{Contour, MIDDLE};
use super::gauss::condensed_rule;
use super::scene::{Cover, Scene, clip};
use super::shape::{Tree, sides};
use super::slabs::{Trapezoid, base_direction, trapezoids};
use super::{cell_rule, gauss, line_rule};
use crate::error::Result;
use crate::grid::{Grid, Side};
use crate::plane::*;

/// Snapping moves the wall onto fluid vertices that are nearer to it than this many cells.
const SNAP_DISTANCE: f64 = 0.15;
/// A cell keeps its arcs if their chords would change its fluid by more than this share. A condition that is shifted
/// too far for the size of the cut has a mode that grows.
const GREATEST_LENS: f64 = 0.02;

#[derive(Clone, Copy, Debug, Default)]
pub struct Cutting {
    /// Replace each arc by its chord.
    pub chords: bool,
    pub snap: bool,
}

/// A quadrature point. Its weight includes 2πr on a solid of revolution.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub at: Vec2,
    pub weight: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    Body { body: usize, primitive: usize },
    Side(Side),
}

#[derive(Clone, Copy, Debug)]
pub struct WallPoint {
    pub at: Vec2,
    pub weight: f64,
    /// Out of the fluid.
    pub normal: Vec2,
    pub owner: Owner,
    /// The nearest point of the true wall and the normal there, where the cut does not follow it.
    pub shifted: Option<(Vec2, Vec2)>,
}

/// The ends and middle of a piece of the fluid's boundary. A body's pieces have the fluid on their left.
#[derive(Clone, Copy, Debug)]
pub struct Segment {
    pub points: [Vec2; 3],
    pub owner: Owner,
}

#[derive(Clone, Default)]
pub struct CutCell {
    pub cell: usize,
    /// The fluid's share of the cell's area.
    pub fraction: f64,
    pub points: Vec<Point>,
    condensed: Option<Vec<Point>>,
    /// On bodies, and on the wet parts of the box's sides.
    pub wall: Vec<WallPoint>,
    pub segments: Vec<Segment>,
    /// The fluid as curved quadrilaterals of 3 × 3 points, for drawing.
    pub pieces: Vec<[Vec2; 9]>,
    /// Which of the cell's sides the fluid reaches.
    pub wet: [bool; 4],
}

impl Owner {
    pub fn body(self) -> Option<usize> {
        if let Self::Body { body, .. } = self { Some(body) } else { None }
    }
}

impl WallPoint {
    /// The point of the true wall that it stands for, and the normal there.
    pub fn on_wall(&self) -> (Vec2, Vec2) {
        self.shifted.unwrap_or((self.at, self.normal))
    }
}

/// The distance by which grid lines are moved for cutting, some hundred times round-off.
///
/// A wall that was on a grid line, or through a node, is then clearly on one side of it, the same for every cell.
pub(super) fn nudge(grid: &Grid) -> Vec2 {
    let reach = norm(grid.bounds.low).max(norm(grid.bounds.high));
    [2.3e-14 * reach, 3.7e-14 * reach]
}

/// A cell with its sides nudged: those on the box's sides inward, the others all one way.
fn nudged(grid: &Grid, cell: usize) -> Rect {
    let (rect, nudge) = (grid.rect(cell), nudge(grid));
    let inward = [Side::Right, Side::Top].map(|side| if grid.is_on_side(cell, side) { -1.0 } else { 1.0 });
    Rect { low: add(rect.low, nudge), high: [0, 1].map(|k| rect.high[k] + inward[k] * nudge[k]) }
}

impl CutCell {
    /// A cell that is all fluid, in the form of a cut one.
    pub fn whole(grid: &Grid, cell: usize) -> Self {
        let (rect, mut cut) = (grid.rect(cell), Self { cell, ..Self::default() });
        cut.add_box(grid, &rect, &rect);
        cut
    }

    pub(super) fn new(grid: &Grid, scene: &Scene, cutting: Cutting, cell: usize, tree: &Tree<usize>) -> Result<Self> {
        let bounds = nudged(grid, cell);
        let contour = |&index: &usize| {
            let lowered = cutting.snap.then(|| snapping(grid, scene, cell, index)).flatten();
            Contour { primitive: &scene.primitives[index], index, cell: grid.rect(cell), lowered }
        };
        let (contours, cut) = (tree.leaves().into_iter().map(contour).collect(), Self { cell, ..Self::default() });
        let mut cutter = Cutter { grid, scene, cutting, bounds, contours, cut, lenses: 0.0 };
        cutter.cut_box(&bounds, tree, 0)?;
        if cutter.lenses > GREATEST_LENS * cutter.cut.fraction * bounds.area() {
            return Self::new(grid, scene, Cutting { chords: false, ..cutting }, cell, tree);
        }
        // On a solid of revolution the terms are not polynomials.
        cutter.cut.condensed = if grid.axisymmetric { None } else { condensed_rule(&cutter.cut.points) };
        Ok(cutter.cut)
    }

    /// Serves as well as `points` for products of shape functions, but may have points in the solid.
    pub fn polynomial_rule(&self) -> &[Point] {
        self.condensed.as_ref().unwrap_or(&self.points)
    }

    fn add_box(&mut self, grid: &Grid, bounds: &Rect, rect: &Rect) {
        self.points.extend(cell_rule(grid, rect));
        self.fraction += rect.area() / bounds.area();
        self.pieces.push(std::array::from_fn(|k| rect.at([0.5 * (k % 3) as f64, 0.5 * (k / 3) as f64])));
        Side::ALL.into_iter().for_each(|side| self.add_wet(grid, bounds, rect, side, side.ends(rect)));
    }

    /// Notes fluid along one side of `rect`, if that is a side of the cell too.
    fn add_wet(&mut self, grid: &Grid, bounds: &Rect, rect: &Rect, side: Side, ends: [Vec2; 2]) {
        let position = |rect: &Rect| side.ends(rect)[0][side.axis()];
        if (position(rect) - position(bounds)).abs() > 1e-9 * rect.longer_side()
            || distance(ends[0], ends[1]) < 1e-10 * rect.longer_side()
        {
            return;
        }
        self.wet[side as usize] = true;
        if grid.is_on_side(self.cell, side) && !grid.is_axis(side) {
            let (owner, normal) = (Owner::Side(side), side.normal());
            self.wall.extend(line_rule(grid, ends).map(|Point { at, weight }| WallPoint {
                at,
                weight,
                normal,
                owner,
                shifted: None,
            }));
            self.segments.push(Segment { points: [ends[0], lerp(ends[0], ends[1], 0.5), ends[1]], owner });
        }
    }
}

/// What to take off a level set at a cell's vertices so that those just inside the fluid come to lie on the wall.
fn snapping(grid: &Grid, scene: &Scene, cell: usize, primitive: usize) -> Option<[f64; 4]> {
    let (primitive, rect, cell) = (&scene.primitives[primitive], grid.rect(cell), &grid.cells[cell]);
    let mut vertices: [Vec2; 4] = std::array::from_fn(|k| rect.at([(k % 2) as f64, (k / 2) as f64]));
    for (side, upper) in cell.hanging.sides() {
        let [near, far] = [upper, !upper].map(|last| side.vertices()[usize::from(last)]);
        vertices[far] = lerp(vertices[near], vertices[far], 2.0);
    }
    let mut lowered: [f64; 4] = std::array::from_fn(|k| {
        let (sample, h) = (primitive.sample(vertices[k]), grid.vertex_sizes[cell.vertices[k] as usize]);
        let slope = norm(sample.gradient);
        let near = primitive.corners.is_empty() && (0.0..SNAP_DISTANCE * h * slope).contains(&sample.value);
        if near { sample.value + 4.0 * norm(nudge(grid)) * slope } else { 0.0 }
    });
    cell.hanging.expand(&mut lowered);
    Some(lowered).filter(|all| *all != [0.0; 4] && all.iter().all(|value| value.is_finite()))
}

struct Cutter<'a> {
    grid: &'a Grid,
    scene: &'a Scene,
    cutting: Cutting,
    bounds: Rect,
    contours: Vec<Contour<'a>>,
    cut: CutCell,
    /// The area between the arcs and the chords that have replaced them.
    lenses: f64,
}

impl<'a> Cutter<'a> {
    fn contour(&self, primitive: usize) -> &Contour<'a> {
        &self.contours[self.contours.iter().position(|contour| contour.index == primitive).unwrap_or(0)]
    }

    fn is_solid(&self, primitive: usize, x: Vec2) -> bool {
        let contour = self.contour(primitive);
        if contour.lowered.is_some() { contour.sample(x).value < 0.0 } else { contour.primitive.is_solid(x) }
    }

    fn cut_box(&mut self, rect: &Rect, tree: &Tree<usize>, depth: usize) -> Result<()> {
        let mut arcs = Vec::new();
        for &index in tree.leaves() {
            let contour = self.contour(index);
            if contour.primitive.corners.is_empty() {
                contour.trace(rect, &mut arcs)?;
            }
            arcs.extend(
                sides(&contour.primitive.corners)
                    .filter_map(|side| clip(side, rect))
                    .map(|ends| Arc::straight(ends, index)),
            );
        }
        arcs.retain(|arc| norm(arc.chord()) > 1e-10 * rect.longer_side());
        if arcs.is_empty() {
            if tree.level(&|&k| if self.is_solid(k, rect.at([MIDDLE; 2])) { -1.0 } else { 1.0 }) > 0.0 {
                self.cut.add_box(self.grid, &self.bounds, rect);
            }
            return Ok(());
        }
        let (base, margin) = base_direction(&arcs);
        if margin < 1.0 && depth < 12 {
            for part in rect.split_at(rect.at([MIDDLE; 2])) {
                match if self.cutting.snap { Cover::Mixed(tree.clone()) } else { self.scene.cover(tree, &part) } {
                    Cover::Mixed(tree) => self.cut_box(&part, &tree, depth + 1)?,
                    Cover::Fluid => self.cut.add_box(self.grid, &self.bounds, &part),
                    Cover::Solid => {}
                }
            }
            return Ok(());
        }
        if self.cutting.chords {
            for arc in &mut arcs {
                self.lenses += cross(arc.chord(), sub(arc.at(0.5).0, arc.ends[0])).abs() * 2.0 / 3.0;
                *arc = Arc::straight(arc.ends, arc.primitive);
            }
        }
        for trapezoid in trapezoids(rect, &arcs, base, tree, |primitive, x| self.is_solid(primitive, x)) {
            self.add_quadrature(&trapezoid, base);
            self.add_outline(&trapezoid, base, rect);
        }
        Ok(())
    }

    fn owner(&self, arc: &Arc) -> Owner {
        Owner::Body { body: self.scene.primitives[arc.primitive].body, primitive: arc.primitive }
    }

    /// The rules are exact for the mass matrix where the edges are straight.
    fn add_quadrature(&mut self, Trapezoid { span, edges }: &Trapezoid, base: Vec2) {
        let (width, h, on_axis) = (span[1] - span[0], self.bounds.longer_side(), base[0] * base[1] == 0.0);
        let across = match edges.map(|edge| (edge.side.is_some(), edge.arc.is_straight())) {
            _ if width < 2e-3 * h => 2,
            [(true, _), (true, _)] if on_axis => 4,
            [(_, true), (_, true)] => 5,
            _ => 6,
        };
        for &(s, outer) in gauss(across) {
            let ends = edges.map(|edge| edge.arc.above(base, span[0] + s * width));
            let height = cross(base, sub(ends[1].0, ends[0].0)).max(0.0);
            self.cut.fraction += outer * width * height / self.bounds.area();
            for &(r, inner) in gauss(if on_axis { 4 } else { 5 }) {
                let at = lerp(ends[0].0, ends[1].0, r);
                self.cut.points.push(Point { at, weight: outer * width * inner * height * self.grid.measure(at) });
            }
            for (edge, (at, tangent)) in edges.iter().zip(ends).filter(|(edge, _)| edge.side.is_none()) {
                let contour = self.contour(edge.arc.primitive);
                let off_wall =
                    contour.primitive.corners.is_empty() && (self.cutting.chords || contour.lowered.is_some());
                let shifted = off_wall.then(|| contour.primitive.closest_point(at, h)).flatten();
                let weight = outer * width * norm(tangent) / dot(tangent, base).abs() * self.grid.measure(at);
                let normal = scale(-1.0, left(unit(tangent)));
                self.cut.wall.push(WallPoint { at, weight, normal, owner: self.owner(&edge.arc), shifted });
            }
        }
    }

    fn add_outline(&mut self, Trapezoid { span, edges }: &Trapezoid, base: Vec2, rect: &Rect) {
        let abscissas = [span[0], 0.5 * (span[0] + span[1]), span[1]];
        let rows = edges.map(|edge| abscissas.map(|x| edge.arc.above(base, x).0));
        self.cut.pieces.push(std::array::from_fn(|k| lerp(rows[0][k % 3], rows[1][k % 3], 0.5 * (k / 3) as f64)));
        for (edge, mut points) in edges.iter().zip(rows) {
            if let Some(side) = edge.side {
                self.cut.add_wet(self.grid, &self.bounds, rect, side, [points[0], points[2]]);
            } else {
                if dot(edge.arc.chord(), base) < 0.0 {
                    points.reverse();
                }
                self.cut.segments.push(Segment { points, owner: self.owner(&edge.arc) });
            }
        }
        // Along an axis, the first and last slabs end on sides of the box.
        for side in Side::ALL.into_iter().filter(|side| dot(side.normal(), base).abs() == 1.0) {
            let end = 2 * usize::from(side.is_high());
            if abscissas[end] == dot(if side.is_high() { rect.high } else { rect.low }, base) {
                self.cut.add_wet(self.grid, &self.bounds, rect, side, [rows[0][end], rows[1][end]]);
            }
        }
    }
}
