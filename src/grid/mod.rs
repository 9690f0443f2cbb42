//! The Cartesian grid: a balanced quadtree of cells, their nodes and their neighbours.

mod hanging;
mod numbering;
mod quadtree;

pub use hanging::Hanging;
pub use quadtree::Refinement;

use crate::plane::{Rect, Vec2};
use quadtree::Quadtree;

/// The degree of the velocity in each direction; the pressure's is one less.
pub const DEGREE: usize = 2;
/// Velocity nodes of a cell, numbered along x first.
pub const NODES: usize = (DEGREE + 1) * (DEGREE + 1);
/// Pressure nodes of a cell, numbered along x first.
pub const VERTICES: usize = DEGREE * DEGREE;

/// A side of the box, or of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Side {
    /// Least x.
    Left,
    /// Greatest x.
    Right,
    /// Least y.
    Bottom,
    /// Greatest y.
    Top,
}

impl Side {
    pub(crate) const ALL: [Self; 4] = [Self::Left, Self::Right, Self::Bottom, Self::Top];
    pub(crate) const NAMES: [&str; 4] = ["left", "right", "bottom", "top"];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// The coordinate that is constant along it.
    pub(crate) fn axis(self) -> usize {
        self as usize / 2
    }

    pub(crate) fn is_high(self) -> bool {
        self as usize % 2 == 1
    }

    pub(crate) fn opposite(self) -> Self {
        Self::ALL[self as usize ^ 1]
    }

    pub(crate) fn normal(self) -> Vec2 {
        [[-1.0, 0.0], [1.0, 0.0], [0.0, -1.0], [0.0, 1.0]][self as usize]
    }

    /// The cell's velocity nodes on this side, in order of increasing coordinate.
    pub(crate) fn nodes(self) -> [usize; 3] {
        [[0, 3, 6], [2, 5, 8], [0, 1, 2], [6, 7, 8]][self as usize]
    }

    pub(crate) fn vertices(self) -> [usize; 2] {
        [[0, 2], [1, 3], [0, 1], [2, 3]][self as usize]
    }

    /// The ends of this side of a box, in order of increasing coordinate.
    pub(crate) fn ends(self, rect: &Rect) -> [Vec2; 2] {
        self.vertices().map(|k| rect.at([(k % 2) as f64, (k / 2) as f64]))
    }
}

#[derive(Clone, Debug)]
pub struct Cell {
    /// How many times the base cell was halved.
    pub level: u8,
    /// Column and row among the cells of this level.
    pub index: [u32; 2],
    pub nodes: [u32; NODES],
    pub vertices: [u32; VERTICES],
    pub hanging: Hanging,
}

pub struct Grid {
    pub bounds: Rect,
    /// Cells before refinement.
    pub base: [usize; 2],
    pub periodic: [bool; 2],
    pub axisymmetric: bool,
    pub cells: Vec<Cell>,
    /// Positions of the velocity nodes, row by row from the bottom. Stored states rely on this order.
    pub nodes: Vec<Vec2>,
    /// Positions of the pressure nodes, in the same order.
    pub vertices: Vec<Vec2>,
    /// The shortest side of any cell at each pressure node.
    pub vertex_sizes: Vec<f64>,
    /// The cells along each side of the box; none along a periodic one.
    pub side_cells: [Vec<u32>; 4],
    /// For each cell and side, the one or two cells across it.
    across: Vec<[[u32; 2]; 4]>,
    tree: Quadtree,
}

const NONE: u32 = u32::MAX;

impl Grid {
    pub fn new(bounds: Rect, base: [usize; 2], refine: &[Refinement], periodic: [bool; 2], axisymmetric: bool) -> Self {
        let (tree, mut cells) = Quadtree::new(bounds, base, refine, periodic);
        let across: Vec<_> = cells.iter().map(|cell| Side::ALL.map(|side| tree.across(cell, side))).collect();
        let on_side =
            |side: Side| (0..cells.len() as u32).filter(|&c| across[c as usize][side as usize][0] == NONE).collect();
        let side_cells = Side::ALL.map(on_side);
        let [nodes, vertices] = numbering::number(&tree, &mut cells, &across, bounds);
        let vertex_sizes = vec![f64::INFINITY; vertices.len()];
        let mut grid = Self {
            bounds,
            base,
            periodic,
            axisymmetric,
            cells,
            nodes,
            vertices,
            vertex_sizes,
            side_cells,
            across,
            tree,
        };
        for cell in &grid.cells {
            let size = grid.size(cell.level);
            for vertex in cell.vertices {
                grid.vertex_sizes[vertex as usize] = grid.vertex_sizes[vertex as usize].min(size[0].min(size[1]));
            }
        }
        grid
    }

    /// The sides of a cell of this level.
    #[inline]
    pub fn size(&self, level: u8) -> Vec2 {
        [0, 1].map(|k| self.bounds.size()[k] / (self.base[k] << level) as f64)
    }

    /// The longer side of a cell.
    pub fn h(&self, cell: usize) -> f64 {
        let size = self.size(self.cells[cell].level);
        size[0].max(size[1])
    }

    pub fn finest_level(&self) -> u8 {
        self.tree.finest
    }

    /// The box of the cell, or of the would-be cell, with this level and index.
    #[inline]
    pub fn rect_of(&self, level: u8, index: [u32; 2]) -> Rect {
        let size = self.size(level);
        let corner = |step: u32| [0, 1].map(|k| self.bounds.low[k] + f64::from(index[k] + step) * size[k]);
        Rect { low: corner(0), high: corner(1) }
    }

    #[inline]
    pub fn rect(&self, cell: usize) -> Rect {
        self.rect_of(self.cells[cell].level, self.cells[cell].index)
    }

    /// What turns an area or length at `x` into a volume or area: 2πr on a solid of revolution, else 1.
    #[inline]
    pub fn measure(&self, x: Vec2) -> f64 {
        if self.axisymmetric { std::f64::consts::TAU * x[0] } else { 1.0 }
    }

    /// 1/r on a solid of revolution, else 0: the factor of the hoop terms.
    #[inline]
    pub fn hoop(&self, x: Vec2) -> f64 {
        if self.axisymmetric { 1.0 / x[0] } else { 0.0 }
    }

    pub fn is_axis(&self, side: Side) -> bool {
        self.axisymmetric && side == Side::Left && self.bounds.low[0] == 0.0
    }

    /// The shortest vector from `from` to `to` or to a periodic image of it.
    pub fn separation(&self, from: Vec2, to: Vec2) -> Vec2 {
        [0, 1].map(|k| {
            let (gap, period) = (to[k] - from[k], self.bounds.size()[k]);
            if self.periodic[k] { gap - period * (gap / period).round() } else { gap }
        })
    }

    /// The cells across one side of a cell: none at the box's side, two where they are finer.
    #[inline]
    pub fn neighbours(&self, cell: usize, side: Side) -> impl Iterator<Item = usize> + use<> {
        self.across[cell][side as usize].into_iter().filter(|&c| c != NONE).map(|c| c as usize)
    }

    pub fn all_neighbours(&self, cell: usize) -> impl Iterator<Item = usize> + use<> {
        self.across[cell].into_iter().flatten().filter(|&c| c != NONE).map(|c| c as usize)
    }

    /// The cells that share a side or a corner with a cell, some more than once.
    pub fn touching(&self, cell: usize) -> impl Iterator<Item = usize> {
        let corners = self.tree.diagonal(&self.cells[cell]).into_iter().flatten().map(|c| c as usize);
        self.all_neighbours(cell).chain(corners)
    }

    pub fn is_on_side(&self, cell: usize, side: Side) -> bool {
        self.across[cell][side as usize][0] == NONE
    }

    /// The cell that holds a point; the nearest one for a point outside the box.
    pub fn locate(&self, x: Vec2) -> usize {
        let (local, extent) = (self.bounds.local(x), self.tree.extent());
        self.tree.leaf([0, 1].map(|k| ((local[k] * extent[k] as f64) as i64).clamp(0, extent[k] - 1))) as usize
    }

    /// The cells into which a base cell is divided.
    pub fn cells_of_base(&self, index: [usize; 2]) -> std::ops::Range<usize> {
        let k = index[1] * self.base[0] + index[0];
        self.tree.first_cell[k] as usize..self.tree.first_cell[k + 1] as usize
    }

    /// The lower left corner and side of a cell, in cells of the finest level.
    pub fn lattice(&self, cell: usize) -> ([u32; 2], u32) {
        let (corner, side) = self.tree.span(&self.cells[cell]);
        (corner.map(|c| c as u32), side as u32)
    }
}

#[cfg(test)]
mod tests;
