//! Schur complements, and their addition into a parent's front.

use super::symbolic::ABSENT;

/// Columns that are stored, gathered and updated together, while they are in cache.
pub const STRIP: usize = 48;
/// Shorter stretches are added entry by entry.
const SHORTEST_RUN: usize = 8;

/// What a box passes to its parent. Of a symmetric one, each strip starts at the diagonal, and only the lower triangle
/// is meaningful.
pub struct Schur {
    pub size: usize,
    pub symmetric: bool,
    pub strips: Vec<Vec<f64>>,
}

/// The first row that a strip holds.
pub fn top_row(strip: usize, symmetric: bool) -> usize {
    if symmetric { strip * STRIP } else { 0 }
}

impl Schur {
    /// Column j from the diagonal down, or the whole of it if it is not symmetric; and the row where that starts.
    #[inline(always)]
    fn column(&self, j: usize) -> (usize, &[f64]) {
        let top = top_row(j / STRIP, self.symmetric);
        let (rows, first) = (self.size - top, if self.symmetric { j } else { 0 });
        (first, &self.strips[j / STRIP][j % STRIP * rows..][first - top..rows])
    }
}

/// A child's Schur complement, indexed for gathering into its parent.
pub struct Contribution<'a> {
    schur: &'a Schur,
    places: &'a [u32],
    /// The child's index of each of the parent's unknowns.
    source: Vec<u32>,
    /// Stretches that the parent passes on in the same order: start in the child, start in what is passed on, length.
    runs: Vec<[usize; 3]>,
    /// The same for single unknowns.
    singles: Vec<[u32; 2]>,
}

impl<'a> Contribution<'a> {
    pub fn new(places: &'a [u32], schur: &'a Schur, size: usize, pivots: usize) -> Self {
        let mut this = Self {
            schur,
            places,
            source: vec![ABSENT; size],
            runs: Vec::new(),
            singles: Vec::with_capacity(places.len()),
        };
        places.iter().zip(0..).for_each(|(&place, i)| this.source[place as usize] = i);
        let mut from = 0;
        for run in places.chunk_by(|&a, &b| a + 1 == b && b as usize != pivots) {
            match (run[0] as usize).checked_sub(pivots) {
                Some(to) if run.len() >= SHORTEST_RUN => this.runs.push([from, to, run.len()]),
                Some(to) => this.singles.extend((0..run.len()).map(|k| [(from + k) as u32, (to + k) as u32])),
                None => {}
            }
            from += run.len();
        }
        this
    }

    /// Adds the child's part of some whole columns of the front, from column `first` on, or of the same rows.
    pub fn add_lines(&self, first: usize, rows: bool, target: &mut [f64]) {
        let (size, symmetric) = (self.source.len(), self.schur.symmetric);
        let present = self.source[first..].iter().zip((0..target.len()).step_by(size)).filter(|(j, _)| **j != ABSENT);
        let lines: Vec<(usize, usize)> = present.map(|(&j, offset)| (j as usize, offset)).collect();
        for &(j, offset) in lines.iter().filter(|_| symmetric || !rows) {
            let ((start, column), target) = (self.schur.column(j), &mut target[offset..][..size]);
            self.places[start..].iter().zip(column).for_each(|(&place, value)| target[place as usize] += value);
        }
        // What lies along the child's rows is read column by column all the same.
        let mut later = &lines[..];
        for (k, &place) in self.places.iter().enumerate().filter(|_| symmetric || rows) {
            if symmetric && later.first().is_some_and(|line| line.0 == k) {
                later = &later[1..];
            }
            if later.is_empty() {
                break;
            }
            let (start, column) = self.schur.column(k);
            later.iter().for_each(|&(j, offset)| target[offset + place as usize] += column[j - start]);
        }
    }

    /// Adds the child's part of a strip of what the front passes on. Its columns start at row `top` of that.
    #[inline(always)]
    pub fn add_strip(&self, first: usize, top: usize, symmetric: bool, pivots: usize, strip: &mut [f64]) {
        let (mut runs, mut singles) = (&self.runs[..], &self.singles[..]);
        for (target, &j) in strip.chunks_exact_mut(self.source.len() - pivots - top).zip(&self.source[pivots + first..])
        {
            if j == ABSENT {
                continue;
            }
            let (start, column) = self.schur.column(j as usize);
            runs = &runs[runs.partition_point(|run| run[0] + run[2] <= start)..];
            singles = &singles[singles.partition_point(|single| (single[0] as usize) < start)..];
            for &[from, to, length] in runs {
                let skip = start.saturating_sub(from);
                target[to + skip - top..to + length - top]
                    .iter_mut()
                    .zip(&column[from + skip - start..])
                    .for_each(|(sum, value)| *sum += value);
            }
            for &[from, to] in singles {
                target[to as usize - top] += column[from as usize - start];
            }
            if !symmetric {
                for (i, row) in self.places[..start]
                    .iter()
                    .enumerate()
                    .filter_map(|(i, &place)| Some((i, (place as usize).checked_sub(pivots)?)))
                {
                    target[row] += self.schur.column(i).1[start - i];
                }
            }
        }
    }
}
