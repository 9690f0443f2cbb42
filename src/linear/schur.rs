//! Schur complements, and their addition into a parent's front.

use super::pack::{Pack, Strips, WIDTH};
use super::shuffle::add_rows;
use super::system::Block;
use std::ops::Range;

/// What a box passes to its parent. The strips of a symmetric one end with their tile on the diagonal.
pub struct Schur {
    pub size: usize,
    pub symmetric: bool,
    pub strips: Strips,
}

impl Schur {
    pub fn zeros(size: usize, symmetric: bool) -> Self {
        let columns = |strip: usize| if symmetric { size.min((strip + 1) * WIDTH) } else { size };
        Self { size, symmetric, strips: Strips::zeros(size.div_ceil(WIDTH), columns) }
    }

    /// The sum of elements, each at its places; one beyond `size` is left out.
    pub fn of_blocks(size: usize, blocks: &[(&Block, &[u32])]) -> Self {
        let mut sum = Self::zeros(size, blocks.iter().all(|(block, _)| block.symmetric));
        let mut strips: Vec<&mut [Pack]> = sum.strips.iter_mut().collect();
        let mut order = Vec::new();
        for (block, places) in blocks {
            order.clear();
            order.extend(places.iter().map(|&place| place as usize).zip(0..).filter(|&(place, _)| place < size));
            order.sort_unstable();
            for &(row, i) in &order {
                let (strip, values) = (&mut strips[row / WIDTH][..], &block.values[i..]);
                for &(column, j) in &order {
                    let Some(pack) = strip.get_mut(column) else { break };
                    pack.0[row % WIDTH] += values[j * block.size];
                }
            }
        }
        sum
    }
}

/// A child's Schur complement, indexed for gathering into its parent. In the parent's front, what is passed on starts
/// with a strip of its own.
pub struct Contribution<'a> {
    schur: &'a Schur,
    /// The place in the parent and the index in the child of each unknown, in order of place. The index increases among
    /// the pivots, and again among the rest.
    links: Vec<[u32; 2]>,
    /// Where the links of each of the parent's strips start.
    starts: Vec<usize>,
    pivot_strips: usize,
}

impl<'a> Contribution<'a> {
    pub fn new(places: impl Iterator<Item = u32> + Clone, schur: &'a Schur, size: usize, pivots: usize) -> Self {
        let pivot_strips = pivots.div_ceil(WIDTH);
        let (mut links, padding) = (Vec::with_capacity(schur.size), (pivot_strips * WIDTH - pivots) as u32);
        let all = places.zip(0..);
        links.extend(all.clone().filter(|&(place, _)| place < pivots as u32).map(|(place, k)| [place, k]));
        links.extend(all.filter(|&(place, _)| place >= pivots as u32).map(|(place, k)| [place + padding, k]));
        let mut starts = vec![0; pivot_strips + (size - pivots).div_ceil(WIDTH) + 1];
        links.iter().for_each(|link| starts[link[0] as usize / WIDTH + 1] += 1);
        (1..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
        Self { schur, links, starts, pivot_strips }
    }

    /// Adds the child's part of a strip of the front, or of its transpose, over some `tiles`: pivots or others, not both.
    pub fn add(&self, strip: usize, tiles: Range<usize>, transposed: bool, target: &mut [Pack]) {
        debug_assert!(tiles.end <= self.pivot_strips || tiles.start >= self.pivot_strips);
        let (columns, first) = (&self.links[self.starts[tiles.start]..self.starts[tiles.end]], tiles.start * WIDTH);
        let rows = &self.links[self.starts[strip]..self.starts[strip + 1]];
        for rows in rows.chunk_by(|a, b| a[1] as usize / WIDTH == b[1] as usize / WIDTH) {
            let source = self.schur.strips.strip(rows[0][1] as usize / WIDTH);
            let stored = if transposed && !self.schur.symmetric { 0 } else { source.len() };
            let (direct, mirrored) = columns.split_at(columns.partition_point(|link| (link[1] as usize) < stored));
            add_rows(rows, direct, first, source, target);
            for &[place, k] in mirrored {
                let (sum, source) = (&mut target[place as usize - first], self.schur.strips.strip(k as usize / WIDTH));
                for &[row, i] in rows {
                    sum.0[row as usize % WIDTH] += source[i as usize].0[k as usize % WIDTH];
                }
            }
        }
    }
}
