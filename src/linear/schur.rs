//! Schur complements, and their addition into a parent's front.

use super::pack::{Pack, Strips, WIDTH, ZERO, vectorized};
use super::shuffle::{self, Links, Shuffle, WithShuffle};
use super::system::Block;
use std::ops::Range;

/// What a box passes to its parent. The strips of a symmetric one end with their tile on the
/// diagonal.
pub struct Schur {
    pub size: usize,
    pub symmetric: bool,
    pub strips: Strips,
}

impl Drop for Schur {
    fn drop(&mut self) {
        self.strips.recycle();
    }
}

impl Schur {
    /// With any contents.
    pub fn stale(size: usize, symmetric: bool) -> Self {
        let columns = |strip: usize| {
            if symmetric {
                size.min((strip + 1) * WIDTH)
            } else {
                size
            }
        };
        Self {
            size,
            symmetric,
            strips: Strips::stale(size.div_ceil(WIDTH), columns),
        }
    }

    /// The sum of elements, each at its places; one beyond `size` is left out.
    pub fn of_blocks(size: usize, blocks: &[(&Block, &[u32])]) -> Self {
        let mut sum = Self::stale(size, blocks.iter().all(|(block, _)| block.symmetric));
        let mut strips: Vec<&mut [Pack]> = sum.strips.iter_mut().collect();
        strips.iter_mut().for_each(|strip| strip.fill(ZERO));
        // For each strip, the block's row that each of its own takes.
        let mut rows = vec![[NO_ROW; WIDTH]; strips.len()];
        let mut waiting = Vec::new();
        vectorized(
            #[inline(always)]
            || {
                for (block, places) in blocks {
                    waiting.extend(
                        places
                            .iter()
                            .map(|&place| place as usize)
                            .zip(0..)
                            .filter(|&(place, _)| place < size),
                    );
                    // Rows that share a place take it in turn.
                    while !waiting.is_empty() {
                        waiting.retain(|&(place, i)| {
                            let row = &mut rows[place / WIDTH][place % WIDTH];
                            let is_taken = *row != NO_ROW;
                            *row = if is_taken { *row } else { i };
                            is_taken
                        });
                        for (strip, rows) in strips
                            .iter_mut()
                            .zip(&mut rows)
                            .filter(|(_, rows)| **rows != [NO_ROW; WIDTH])
                        {
                            add_block_rows(
                                strip,
                                block,
                                places,
                                std::mem::replace(rows, [NO_ROW; WIDTH]),
                            );
                        }
                    }
                }
            },
        );
        sum
    }
}

const NO_ROW: usize = usize::MAX;

/// Adds these `rows` of a block to the rows of a strip, with the block's columns at their `places`.
#[inline(always)]
fn add_block_rows(strip: &mut [Pack], block: &Block, places: &[u32], rows: [usize; WIDTH]) {
    let present = rows.map(|i| f64::from(i != NO_ROW));
    let from = rows.map(|i| i.min(block.size - 1));
    for (column, &place) in block.values.chunks_exact(block.size).zip(places) {
        if let Some(pack) = strip.get_mut(place as usize) {
            *pack = Pack(std::array::from_fn(|r| {
                pack.0[r] + present[r] * column[from[r]]
            }));
        }
    }
}

/// A child's Schur complement, indexed for gathering into its parent. In the parent's front, what
/// is passed on starts with a strip of its own.
pub struct Contribution<'a> {
    schur: &'a Schur,
    /// The place in the parent and the index in the child of each unknown, in order of place. The
    /// index increases among the pivots, and again among the rest.
    links: Vec<[u32; 2]>,
    /// Where the links of each of the parent's strips start.
    starts: Vec<u32>,
    pivot_strips: usize,
}

impl<'a> Contribution<'a> {
    pub fn new(
        places: impl Iterator<Item = u32> + Clone,
        schur: &'a Schur,
        size: usize,
        pivots: usize,
    ) -> Self {
        let pivot_strips = pivots.div_ceil(WIDTH);
        let mut links = vec![[0; 2]; schur.size];
        let padding = (pivot_strips * WIDTH - pivots) as u32;
        let mut next_pivot = 0;
        let mut next_other = places
            .clone()
            .filter(|&place| place < pivots as u32)
            .count();
        for (place, k) in places.zip(0..) {
            if place < pivots as u32 {
                (links[next_pivot], next_pivot) = ([place, k], next_pivot + 1);
            } else {
                (links[next_other], next_other) = ([place + padding, k], next_other + 1);
            }
        }
        let mut starts = vec![0; pivot_strips + (size - pivots).div_ceil(WIDTH) + 1];
        links
            .iter()
            .zip(1..)
            .for_each(|(link, end)| starts[link[0] as usize / WIDTH + 1] = end);
        (1..starts.len()).for_each(|k| starts[k] = starts[k].max(starts[k - 1]));
        Self {
            schur,
            links,
            starts,
            pivot_strips,
        }
    }

    #[inline(always)]
    fn links_of(&self, strips: Range<usize>) -> Links<'_> {
        &self.links[self.starts[strips.start] as usize..self.starts[strips.end] as usize]
    }

    /// Entries that the child stores in the strips of the target's rows.
    #[inline(always)]
    fn add_stored(
        &self,
        shuffle: impl Shuffle,
        mut rows: Links,
        columns: Links,
        first: usize,
        target: &mut [Pack],
    ) {
        let strip_of = |link: &[u32; 2]| link[1] as usize / WIDTH;
        while let Some(low) = rows.first().map(strip_of) {
            let (pair, rest) = rows.split_at(
                rows.iter()
                    .take_while(|row| strip_of(row) <= low + 1)
                    .count(),
            );
            let [lower, upper] =
                [low, strip_of(&pair[pair.len() - 1])].map(|strip| self.schur.strips.strip(strip));
            let (in_both, beyond) =
                columns.split_at(columns.partition_point(|link| (link[1] as usize) < lower.len()));
            shuffle.add_rows(
                pair,
                in_both,
                first,
                if low % 2 == 0 {
                    [lower, upper]
                } else {
                    [upper, lower]
                },
                target,
            );
            let in_upper = &beyond[..beyond
                .iter()
                .take_while(|link| (link[1] as usize) < upper.len())
                .count()];
            if !in_upper.is_empty() {
                let later = &pair[pair.iter().take_while(|row| strip_of(row) == low).count()..];
                shuffle.add_rows(later, in_upper, first, [upper; 2], target);
            }
            rows = rest;
        }
    }

    /// Entries that it stores in the strips of the target's columns: all, or of a symmetric child
    /// those that `add_stored` lacks.
    #[inline(always)]
    fn add_mirrored(&self, rows: Links, columns: Links, first: usize, target: &mut [Pack]) {
        let strip_of = |link: &[u32; 2]| link[1] as usize / WIDTH;
        let is_stored =
            |row: &[u32; 2], strip: usize| self.schur.symmetric && strip_of(row) >= strip;
        let mirrored =
            &columns[columns.partition_point(|column| is_stored(&rows[0], strip_of(column)))..];
        for columns in mirrored.chunk_by(|a, b| strip_of(a) == strip_of(b)) {
            let strip = strip_of(&columns[0]);
            let mut from = [&ZERO; WIDTH];
            let source = self.schur.strips.strip(strip);
            for row in rows.iter().take_while(|row| !is_stored(row, strip)) {
                from[row[0] as usize % WIDTH] = &source[row[1] as usize];
            }
            for &[place, k] in columns {
                let sum = &mut target[place as usize - first];
                *sum = Pack(std::array::from_fn(|r| {
                    sum.0[r] + from[r].0[k as usize % WIDTH]
                }));
            }
        }
    }
}

/// Adds to `target` the children's parts of a strip of the front, or of its transpose, over some
/// `tiles`: pivots or others, not both.
pub fn gather(
    parts: &[Contribution],
    strip: usize,
    tiles: Range<usize>,
    transposed: bool,
    target: &mut [Pack],
) {
    shuffle::dispatch(Gather {
        parts,
        strip,
        tiles,
        transposed,
        target,
    });
}

struct Gather<'a> {
    parts: &'a [Contribution<'a>],
    strip: usize,
    tiles: Range<usize>,
    transposed: bool,
    target: &'a mut [Pack],
}

impl WithShuffle for Gather<'_> {
    #[inline(always)]
    fn run(self, shuffle: impl Shuffle) {
        let Self {
            parts,
            strip,
            tiles,
            transposed,
            target,
        } = self;

        for part in parts {
            debug_assert!(tiles.end <= part.pivot_strips || tiles.start >= part.pivot_strips);
            let rows = part.links_of(strip..strip + 1);
            let columns = part.links_of(tiles.clone());
            let first = tiles.start * WIDTH;
            if rows.is_empty() {
                continue;
            }
            if part.schur.symmetric || !transposed {
                part.add_stored(shuffle, rows, columns, first, target);
            }
            if part.schur.symmetric || transposed {
                part.add_mirrored(rows, columns, first, target);
            }
        }
    }
}
