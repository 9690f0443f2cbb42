//! The Cartesian grid: a balanced quadtree of cells, their nodes and their neighbours.

mod element;
mod hanging;
mod numbering;
mod quadtree;
mod side;

pub use element::{Element, Line, MOST_DEGREE, Nodal};
pub use hanging::Hanging;
pub use numbering::Nodes;
pub use quadtree::{Cell, Quadtree, Refinement};
pub use side::Side;

use crate::plane::{Rect, Vec2};
use quadtree::NONE;

pub struct Grid {
    pub bounds: Rect,
    /// Cells before refinement.
    pub base: [usize; 2],
    pub periodic: [bool; 2],
    pub axisymmetric: bool,
    pub cells: Vec<Cell>,
    /// The velocity's and the scalars' degree in each direction; the pressure's is one less.
    pub degree: usize,
    pub nodes: Nodes,
    pub pressure_nodes: Nodes,
    /// The cells along each side of the box; none along a periodic one.
    pub side_cells: [Vec<u32>; 4],
    /// For each cell and side, the one or two cells across it.
    across: Vec<[[u32; 2]; 4]>,
    pub tree: Quadtree,
}

impl Grid {
    pub fn new(bounds: Rect, mut tree: Quadtree, degree: usize, axisymmetric: bool) -> Self {
        let mut cells = tree.number_cells();
        let across: Vec<_> = cells
            .iter()
            .map(|cell| Side::ALL.map(|side| tree.across(cell, side)))
            .collect();
        for c in 0..cells.len() {
            for side in Side::ALL {
                let other = across[c][side as usize][0];
                if other != NONE && cells[other as usize].level < cells[c].level {
                    cells[c].hanging = cells[c]
                        .hanging
                        .with(side, cells[c].index[1 - side.axis()] % 2 == 1);
                }
            }
        }
        let on_side = |side: Side| {
            (0..cells.len() as u32)
                .filter(|&c| across[c as usize][side as usize][0] == NONE)
                .collect()
        };
        Self {
            bounds,
            base: tree.base,
            periodic: tree.periodic,
            axisymmetric,
            degree,
            nodes: Nodes::new(degree, &tree, &cells, bounds),
            pressure_nodes: Nodes::new(degree - 1, &tree, &cells, bounds),
            side_cells: Side::ALL.map(on_side),
            cells,
            across,
            tree,
        }
    }

    /// Whether its cells are at least as fine as all these ask.
    pub fn meets(&self, wishes: &[Refinement]) -> bool {
        let mut tree = self.tree.clone();
        tree.refine_all(self.bounds, wishes);
        tree.cell_count() == self.cells.len()
    }

    /// The level and index of each cell that was split into the first of its cells. The other
    /// splits follow from these.
    pub fn splits(&self) -> Vec<(u8, [u32; 2])> {
        let is_first_of_four =
            |cell: &&Cell| cell.level > 0 && cell.index.iter().all(|i| i % 2 == 0);
        self.cells
            .iter()
            .filter(is_first_of_four)
            .map(|cell| (cell.level - 1, cell.index.map(|i| i / 2)))
            .collect()
    }

    /// Gauss points along a side of a whole cell: enough for the convection term, of degree 3k.
    #[inline(always)]
    pub fn gauss_points(&self) -> usize {
        (3 * self.degree + 2) / 2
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
        let corner =
            |step: u32| [0, 1].map(|k| self.bounds.low[k] + f64::from(index[k] + step) * size[k]);
        Rect {
            low: corner(0),
            high: corner(1),
        }
    }

    #[inline]
    pub fn rect(&self, cell: usize) -> Rect {
        self.rect_of(self.cells[cell].level, self.cells[cell].index)
    }

    /// What turns an area or length at `x` into a volume or area: 2πr on a solid of revolution,
    /// else 1.
    #[inline]
    pub fn measure(&self, x: Vec2) -> f64 {
        if self.axisymmetric {
            std::f64::consts::TAU * x[0]
        } else {
            1.0
        }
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
            let gap = to[k] - from[k];
            let period = self.bounds.size()[k];
            if self.periodic[k] {
                gap - period * (gap / period).round()
            } else {
                gap
            }
        })
    }

    /// A point, or its periodic image that is nearest the `centre`.
    pub fn image_near(&self, centre: Vec2, at: Vec2) -> Vec2 {
        if self.periodic == [false; 2] {
            at
        } else {
            crate::plane::add(centre, self.separation(centre, at))
        }
    }

    /// The cells across one side of a cell: none at the box's side, two where they are finer.
    #[inline]
    pub fn neighbours(&self, cell: usize, side: Side) -> impl Iterator<Item = usize> + use<> {
        self.across[cell][side as usize]
            .into_iter()
            .filter(|&c| c != NONE)
            .map(|c| c as usize)
    }

    pub fn all_neighbours(&self, cell: usize) -> impl Iterator<Item = usize> + use<> {
        self.across[cell]
            .into_iter()
            .flatten()
            .filter(|&c| c != NONE)
            .map(|c| c as usize)
    }

    /// The cells that share a side or a corner with a cell, some more than once.
    pub fn touching(&self, cell: usize) -> impl Iterator<Item = usize> {
        let corners = self
            .tree
            .diagonal(&self.cells[cell])
            .into_iter()
            .flatten()
            .map(|c| c as usize);
        self.all_neighbours(cell).chain(corners)
    }

    pub fn is_on_side(&self, cell: usize, side: Side) -> bool {
        self.across[cell][side as usize][0] == NONE
    }

    /// The cell that holds a point; the nearest one for a point outside the box.
    pub fn locate(&self, x: Vec2) -> usize {
        let local = self.bounds.local(x);
        let extent = self.tree.extent();
        self.tree
            .leaf([0, 1].map(|k| ((local[k] * extent[k] as f64) as i64).clamp(0, extent[k] - 1)))
            as usize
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
