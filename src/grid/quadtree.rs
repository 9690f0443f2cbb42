//! Refinement of the base cells, balanced so that cells that touch differ by at most one level.

use super::{Hanging, Side};
use crate::plane::Rect;

/// In place of a cell's number, outside the box.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub struct Cell {
    /// How many times the base cell was halved.
    pub level: u8,
    /// Column and row among the cells of this level.
    pub index: [u32; 2],
    pub hanging: Hanging,
}

/// Cells that overlap `region` are halved `levels` times.
#[derive(Clone, Copy, Debug)]
pub struct Refinement {
    pub region: Rect,
    pub levels: u8,
}

#[derive(Clone, Copy)]
enum Entry {
    Cell(u32),
    /// The index of the first of four consecutive entries.
    Split(u32),
}

/// Positions in it are counted in cells of the finest level.
#[derive(Clone)]
pub struct Quadtree {
    pub(super) base: [usize; 2],
    pub periodic: [bool; 2],
    pub finest: u8,
    /// The base cells come first, row by row.
    entries: Vec<Entry>,
    pub first_cell: Vec<u32>,
}

impl Quadtree {
    pub fn new(bounds: Rect, base: [usize; 2], refine: &[Refinement], periodic: [bool; 2]) -> Self {
        let entries = vec![Entry::Cell(0); base[0] * base[1]];
        let mut tree = Self {
            base,
            periodic,
            finest: 0,
            entries,
            first_cell: Vec::new(),
        };
        // A user's box ends at a periodic side.
        let clipped = |&Refinement { region, levels }: &Refinement| {
            let [low, high] = [region.low, region.high]
                .map(|x| [0, 1].map(|k| x[k].clamp(bounds.low[k], bounds.high[k])));
            Refinement {
                region: Rect { low, high },
                levels,
            }
        };
        tree.refine_all(bounds, &refine.iter().map(clipped).collect::<Vec<_>>());
        tree
    }

    pub fn refine_all(&mut self, bounds: Rect, refine: &[Refinement]) {
        for refinement in refine.iter().filter(|r| r.levels > 0) {
            let level = refinement.levels - 1;
            let low = bounds.local(refinement.region.low);
            let high = bounds.local(refinement.region.high);
            // The slack keeps a region that ends on a grid line from taking in the cells beyond it.
            let [columns, rows] = [0, 1].map(|k| {
                let count = (self.base[k] << level) as f64;
                let beyond = if self.periodic[k] { count } else { 0.0 };
                (low[k] * count + 1e-6).floor().max(-beyond) as i64
                    ..(high[k] * count - 1e-6).ceil().min(count + beyond) as i64
            });
            for j in rows {
                for i in columns.clone() {
                    self.split(level, [i, j]);
                }
            }
        }
    }

    pub fn cell_count(&self) -> usize {
        let base = self.base[0] * self.base[1];
        base + (self.entries.len() - base) / 4 * 3
    }

    /// Lists the cells, base cell by base cell.
    pub(super) fn number_cells(&mut self) -> Vec<Cell> {
        let mut cells = Vec::new();
        self.first_cell.clear();
        for k in 0..self.base[0] * self.base[1] {
            self.first_cell.push(cells.len() as u32);
            self.collect(
                k,
                0,
                [(k % self.base[0]) as u32, (k / self.base[0]) as u32],
                &mut cells,
            );
        }
        self.first_cell.push(cells.len() as u32);
        cells
    }

    /// Splits a cell, after making it and the eight round it exist.
    pub fn split(&mut self, level: u8, index: [i64; 2]) {
        let Some(index) = self.wrap(level, index) else {
            return;
        };
        let (entry, depth) = self.descend(level, index);
        if depth == level && matches!(self.entries[entry], Entry::Split(_)) {
            return;
        }
        if level > 0 {
            for [di, dj] in [[-1, -1], [1, -1], [-1, 1], [1, 1]] {
                self.split(level - 1, [(index[0] + di) >> 1, (index[1] + dj) >> 1]);
            }
        }
        let (entry, _) = self.descend(level, index);
        self.entries[entry] = Entry::Split(self.entries.len() as u32);
        self.entries.extend([Entry::Cell(0); 4]);
        self.finest = self.finest.max(level + 1);
    }

    fn collect(&mut self, entry: usize, level: u8, index: [u32; 2], cells: &mut Vec<Cell>) {
        if let Entry::Split(first) = self.entries[entry] {
            for k in 0..4 {
                self.collect(
                    (first + k) as usize,
                    level + 1,
                    [2 * index[0] + k % 2, 2 * index[1] + k / 2],
                    cells,
                );
            }
        } else {
            self.entries[entry] = Entry::Cell(cells.len() as u32);
            cells.push(Cell {
                level,
                index,
                hanging: Hanging::NONE,
            });
        }
    }

    fn wrap(&self, level: u8, mut index: [i64; 2]) -> Option<[i64; 2]> {
        for (k, i) in index.iter_mut().enumerate() {
            let count = (self.base[k] << level) as i64;
            if !(0..count).contains(i) {
                *i = self.periodic[k].then(|| i.rem_euclid(count))?;
            }
        }
        Some(index)
    }

    /// The deepest entry, down to `level`, that holds the cell `index` of that level; and its own
    /// level.
    fn descend(&self, level: u8, [i, j]: [i64; 2]) -> (usize, u8) {
        let mut entry = (j >> level) as usize * self.base[0] + (i >> level) as usize;
        for depth in 0..level {
            let Entry::Split(first) = self.entries[entry] else {
                return (entry, depth);
            };
            let bit = level - 1 - depth;
            entry = first as usize + ((i >> bit & 1) + 2 * (j >> bit & 1)) as usize;
        }
        (entry, level)
    }

    pub fn extent(&self) -> [i64; 2] {
        self.base.map(|count| (count << self.finest) as i64)
    }

    /// The cell at a position, or `NONE` outside the box.
    pub fn leaf(&self, position: [i64; 2]) -> u32 {
        match self
            .wrap(self.finest, position)
            .map(|inside| self.entries[self.descend(self.finest, inside).0])
        {
            Some(Entry::Cell(cell)) => cell,
            _ => NONE,
        }
    }

    pub fn span(&self, cell: &Cell) -> ([i64; 2], i64) {
        let side = 1 << (self.finest - cell.level);
        (cell.index.map(|i| i64::from(i) * side), side)
    }

    pub fn across(&self, cell: &Cell, side: Side) -> [u32; 2] {
        let (mut position, length) = self.span(cell);
        position[side.axis()] += if side.is_high() { length } else { -1 };
        let first = self.leaf(position);
        position[1 - side.axis()] += length - 1;
        let second = self.leaf(position);
        [first, if second == first { NONE } else { second }]
    }

    pub fn diagonal(&self, cell: &Cell) -> [Option<u32>; 4] {
        let ([i, j], n) = self.span(cell);
        [
            [i - 1, j - 1],
            [i + n, j - 1],
            [i - 1, j + n],
            [i + n, j + n],
        ]
        .map(|p| Some(self.leaf(p)).filter(|&c| c != NONE))
    }
}
