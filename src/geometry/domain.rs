//! The fluid at one time: which cells are whole, cut or solid.

use super::cut_cell::nudge;
use super::scene::{Cover, Scene};
use super::shape::Tree;
use super::{CutCell, Cutting, Owner, Point, WallPoint, cell_rule};
use crate::error::Result;
use crate::grid::{Grid, Side};
use crate::plane::*;
use rayon::prelude::*;
use std::sync::Arc;

/// A cell with a smaller share of fluid than this is given up, and its walls go to its neighbours.
const SLIVER: f64 = 1e-9;
/// So is fluid of a smaller share than this that reaches no other cell.
const DROPLET: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Fluid,
    Solid,
    /// The index in `Domain::cuts`.
    Cut(u32),
}

pub struct Domain {
    pub grid: Arc<Grid>,
    pub scene: Scene,
    pub kinds: Vec<Kind>,
    pub cuts: Vec<CutCell>,
}

impl Domain {
    pub fn new(grid: &Arc<Grid>, scene: Scene, cutting: Cutting) -> Result<Self> {
        let mut search =
            Search { grid, scene: &scene, cutting, kinds: vec![Kind::Fluid; grid.cells.len()], crossed: Vec::new() };
        search.block([0, 0], grid.base, &Tree::Union(scene.bodies.clone()));
        let Search { kinds, crossed, .. } = search;
        let cut = |(cell, tree): &(usize, Tree<usize>)| CutCell::new(grid, &scene, cutting, *cell, tree);
        let cuts: Vec<Result<CutCell>> = crossed.par_iter().map(cut).collect();
        let mut domain = Self { grid: grid.clone(), scene, kinds, cuts: Vec::new() };
        domain.clean_up(cuts.into_iter().collect::<Result<_>>()?);
        Ok(domain)
    }

    /// The one place where degenerate cuts are dealt with.
    fn clean_up(&mut self, cuts: Vec<CutCell>) {
        let mut slivers = Vec::new();
        for cut in cuts {
            let isolated =
                || Side::ALL.iter().all(|&side| !cut.wet[side as usize] || self.grid.is_on_side(cut.cell, side));
            if cut.fraction < SLIVER || (cut.fraction < DROPLET && isolated()) {
                self.kinds[cut.cell] = Kind::Solid;
                slivers.extend((cut.fraction < SLIVER).then_some(cut));
            } else if cut.fraction < 0.5 || cut.wall.iter().any(|point| point.owner.body().is_some()) {
                self.add(cut);
            }
        }
        for sliver in slivers {
            for point in sliver.wall.iter().filter(|point| point.owner.body().is_some()) {
                if let Some(heir) = self.heir(&sliver, point.at, point.normal) {
                    heir.wall.push(*point);
                }
            }
            for segment in sliver.segments.iter().filter(|segment| segment.owner.body().is_some()) {
                let normal = left(sub(segment.points[0], segment.points[2]));
                if let Some(heir) = self.heir(&sliver, segment.points[1], normal) {
                    heir.segments.push(*segment);
                }
            }
        }
    }

    fn add(&mut self, cut: CutCell) {
        self.kinds[cut.cell] = Kind::Cut(self.cuts.len() as u32);
        self.cuts.push(cut);
    }

    /// The cell that takes over a piece of a sliver's wall: the one that the wall faces.
    fn heir(&mut self, sliver: &CutCell, at: Vec2, normal: Vec2) -> Option<&mut CutCell> {
        let side = Side::ALL.into_iter().min_by(|a, b| dot(a.normal(), normal).total_cmp(&dot(b.normal(), normal)))?;
        let offset = |cell: usize| norm(self.grid.separation(at, self.grid.rect(cell).centre()));
        let cell = self.grid.neighbours(sliver.cell, side).min_by(|&a, &b| offset(a).total_cmp(&offset(b)))?;
        if self.kinds[cell] == Kind::Fluid {
            self.add(CutCell::whole(&self.grid, cell));
        }
        let Kind::Cut(index) = self.kinds[cell] else { return None };
        Some(&mut self.cuts[index as usize])
    }

    #[inline]
    pub fn is_active(&self, cell: usize) -> bool {
        self.kinds[cell] != Kind::Solid
    }

    pub fn active_cells(&self) -> impl Iterator<Item = usize> {
        (0..self.kinds.len()).filter(|&cell| self.is_active(cell))
    }

    #[inline]
    pub fn cut(&self, cell: usize) -> Option<&CutCell> {
        if let Kind::Cut(index) = self.kinds[cell] { Some(&self.cuts[index as usize]) } else { None }
    }

    pub fn fraction(&self, cell: usize) -> f64 {
        self.cut(cell).map_or(f64::from(self.is_active(cell)), |cut| cut.fraction)
    }

    pub fn is_wet(&self, cell: usize, side: Side) -> bool {
        self.cut(cell).map_or(self.is_active(cell), |cut| cut.wet[side as usize])
    }

    /// The quadrature over the fluid of an active cell.
    pub fn points(&self, cell: usize) -> std::borrow::Cow<'_, [Point]> {
        self.cut(cell).map_or_else(
            || cell_rule(&self.grid, &self.grid.rect(cell)).to_vec().into(),
            |cut| (&cut.points[..]).into(),
        )
    }

    #[inline]
    pub fn append_points(&self, cell: usize, points: &mut Vec<Point>) {
        match self.cut(cell) {
            Some(cut) => points.extend_from_slice(&cut.points),
            None => points.extend_from_slice(&cell_rule(&self.grid, &self.grid.rect(cell))),
        }
    }

    /// The quadrature over all the boundary of an active cell's fluid, on bodies and on the box's sides but the axis.
    pub fn boundary(&self, cell: usize) -> std::borrow::Cow<'_, [WallPoint]> {
        let grid = &self.grid;
        let on_side = |side: Side| {
            let point = move |Point { at, weight }| WallPoint {
                at,
                weight,
                normal: side.normal(),
                owner: Owner::Side(side),
                shifted: None,
            };
            super::line_rule(grid, side.ends(&grid.rect(cell))).map(point)
        };
        let sides = Side::ALL.into_iter().filter(|&side| grid.is_on_side(cell, side) && !grid.is_axis(side));
        self.cut(cell).map_or_else(|| sides.flat_map(on_side).collect(), |cut| (&cut.wall[..]).into())
    }

    /// Every quadrature point on a body, with the body and the cell.
    pub fn body_points(&self) -> impl Iterator<Item = (usize, usize, &WallPoint)> {
        self.cuts
            .iter()
            .flat_map(|cut| cut.wall.iter().filter_map(|point| Some((point.owner.body()?, cut.cell, point))))
    }

    /// Where a point of a wall is on the body itself, rather than on its image across a periodic side.
    pub fn unwrapped(&self, owner: Owner, at: Vec2) -> Vec2 {
        if let Owner::Body { primitive, .. } = owner { sub(at, self.scene.primitives[primitive].shift) } else { at }
    }

    /// The active cell that holds a point, or else the nearest one that touches the cell that does.
    pub fn active_cell_near(&self, x: Vec2) -> Option<usize> {
        let cell = self.grid.locate(x);
        let gap = |other: usize| {
            let rect = self.grid.rect(other);
            norm([0, 1].map(|k| (rect.low[k] - x[k]).max(x[k] - rect.high[k]).max(0.0)))
        };
        let others = self.grid.touching(cell).filter(|&other| self.is_active(other));
        Some(cell).filter(|&cell| self.is_active(cell)).or_else(|| others.min_by(|&a, &b| gap(a).total_cmp(&gap(b))))
    }
}

/// Finds the cells that a wall may cross, by halving blocks of cells.
struct Search<'a> {
    grid: &'a Grid,
    scene: &'a Scene,
    cutting: Cutting,
    kinds: Vec<Kind>,
    crossed: Vec<(usize, Tree<usize>)>,
}

impl Search<'_> {
    fn cover(&self, tree: &Tree<usize>, rect: Rect, level: u8) -> Cover {
        // Snapping moves a wall by less than this.
        let reach = if self.cutting.snap { 0.5 * norm(self.grid.size(level)) } else { 0.0 };
        self.scene.cover(tree, &rect.grown(reach + 2.0 * norm(nudge(self.grid))))
    }

    fn block(&mut self, low: [usize; 2], high: [usize; 2], tree: &Tree<usize>) {
        let grid = self.grid;
        let rect = Rect::around([low, high].map(|index| grid.rect_of(0, index.map(|i| i as u32)).low));
        let axis = usize::from(high[1] - low[1] > high[0] - low[0]);
        match self.cover(tree, rect, 0) {
            Cover::Fluid => {}
            Cover::Solid => (low[1]..high[1]).for_each(|j| {
                self.kinds[grid.cells_of_base([low[0], j]).start..grid.cells_of_base([high[0] - 1, j]).end]
                    .fill(Kind::Solid);
            }),
            Cover::Mixed(tree) if high[axis] - low[axis] > 1 => {
                let (mut first_end, mut second_start) = (high, low);
                first_end[axis] = low[axis].midpoint(high[axis]);
                second_start[axis] = first_end[axis];
                self.block(low, first_end, &tree);
                self.block(second_start, high, &tree);
            }
            Cover::Mixed(tree) if grid.cells_of_base(low).len() == 1 => {
                self.crossed.push((grid.cells_of_base(low).start, tree))
            }
            Cover::Mixed(tree) => {
                for cell in grid.cells_of_base(low) {
                    match self.cover(&tree, grid.rect(cell), grid.cells[cell].level) {
                        Cover::Fluid => {}
                        Cover::Solid => self.kinds[cell] = Kind::Solid,
                        Cover::Mixed(tree) => self.crossed.push((cell, tree)),
                    }
                }
            }
        }
    }
}
