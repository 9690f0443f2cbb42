//! One dense front: the elimination of its pivots.
//!
//! The factorisation is L D U in tiles of eight. A symmetric front stores only L. How the work is
//! shared among threads never changes the order of a sum.

use super::pack::{GROUP, Pack, Strips, WIDTH, ZERO, subtract_products};
use super::pivots::Pivots;
use super::schur::{Contribution, Schur, gather};
use std::sync::{Arc, Mutex, OnceLock};

/// Tiles that are eliminated from a strip while it is in cache.
const PANEL: usize = 2 * GROUP;
/// Work with fewer multiplications than this stays on one thread.
const PARALLEL_WORK: usize = 1 << 19;

#[derive(Default)]
pub struct Front {
    pub factor: OnceLock<Arc<Factor>>,
    pub level: OnceLock<usize>,
    schur: Mutex<Option<Arc<Schur>>>,
}

/// The pivots' strips come first, and stop short of their tile on the diagonal.
pub struct Factor {
    pub pivots: usize,
    pub passed: usize,
    pub lower: Strips,
    pub diagonal: Vec<Pivots>,
    /// The transpose of D U, unless U is the transpose of L.
    pub upper: Option<Strips>,
}

impl Front {
    pub fn schur(&self) -> Option<Arc<Schur>> {
        self.schur.lock().ok()?.clone()
    }

    pub fn set_schur(&self, schur: Option<Arc<Schur>>) {
        if let Ok(mut slot) = self.schur.lock() {
            *slot = schur;
        }
    }

    /// For a front with no pivots.
    pub fn pass_on_whole(&self, sum: Schur) {
        let passed = sum.size;
        let lower = Strips::zeros(0, |_| 0);
        self.factor.get_or_init(|| {
            Arc::new(Factor {
                pivots: 0,
                passed,
                lower,
                diagonal: Vec::new(),
                upper: None,
            })
        });
        self.set_schur(Some(Arc::new(sum)));
    }

    /// Computes the front that is the sum of `parts`, and returns the floating-point operations
    /// spent.
    pub fn compute(
        &self,
        size: usize,
        pivots: usize,
        symmetric: bool,
        parts: &[Contribution],
    ) -> f64 {
        let passed = size - pivots;
        let tiles = pivots.div_ceil(WIDTH);
        let sum = Sum {
            parts,
            pivots,
            symmetric,
        };
        let strips = tiles + passed.div_ceil(WIDTH);
        let columns = |strip: usize| pivots.min(strip * WIDTH);
        let mut lower = Strips::zeros(strips, columns);
        let mut upper = if symmetric {
            Strips::stale(strips, columns)
        } else {
            Strips::zeros(strips, columns)
        };
        let mut rows: Vec<Rows> = lower
            .iter_mut()
            .zip(upper.iter_mut())
            .map(|(lower, upper)| Rows { lower, upper })
            .collect();
        let diagonal = sum.eliminate(&mut rows);
        let mut schur = Schur::stale(passed, symmetric);
        let mut strips: Vec<&mut [Pack]> = schur.strips.iter_mut().collect();
        in_groups(
            &mut strips,
            0,
            WIDTH * passed * (pivots + 16) / 2,
            &|first, group| {
                sum.pass_on(&rows[tiles..], first, group);
            },
        );
        self.set_schur(Some(Arc::new(schur)));
        if symmetric {
            upper.recycle();
        }
        self.factor.get_or_init(|| {
            Arc::new(Factor {
                pivots,
                passed,
                lower,
                diagonal,
                upper: (!symmetric).then_some(upper),
            })
        });
        let p = pivots as f64;
        let b = passed as f64;
        (p * p * p / 3.0 + p * p * b + p * b * b) * if symmetric { 1.0 } else { 2.0 }
    }
}

/// One strip of L, and the same of the transpose of D U.
struct Rows<'a> {
    lower: &'a mut [Pack],
    upper: &'a mut [Pack],
}

/// A front before its elimination.
struct Sum<'a> {
    parts: &'a [Contribution<'a>],
    pivots: usize,
    symmetric: bool,
}

impl Sum<'_> {
    fn load(&self, first: usize, group: &mut [Rows]) {
        for (strip, rows) in (first..).zip(group) {
            let tiles = 0..rows.lower.len().div_ceil(WIDTH);
            gather(self.parts, strip, tiles.clone(), false, rows.lower);
            if !self.symmetric {
                gather(self.parts, strip, tiles, true, rows.upper);
            }
        }
    }

    /// Left-looking, a panel at a time.
    fn eliminate(&self, rows: &mut [Rows]) -> Vec<Pivots> {
        let tiles = self.pivots.div_ceil(WIDTH);
        let mut all = Vec::with_capacity(tiles);
        for first in (0..tiles).step_by(PANEL) {
            let end = tiles.min(first + PANEL);
            let (panel, below) = rows.split_at_mut(end);
            if first == 0 {
                self.load(0, panel);
            }

            for tile in first..end {
                let (done, rest) = panel.split_at_mut(tile + 1);
                let own = &done[tile];
                let mut diagonal = [ZERO; WIDTH];
                gather(self.parts, tile, tile..tile + 1, false, &mut diagonal);
                subtract_products([(&mut diagonal[..], &own.lower[..])].into_iter(), own.upper);
                all.push(Pivots::new(
                    diagonal,
                    self.pivots - tile * WIDTH,
                    self.symmetric,
                ));
                rest.chunks_mut(GROUP)
                    .for_each(|group| self.advance(group, own, &all[tile]));
            }
            in_groups(
                below,
                end,
                WIDTH.pow(3) * (end - first) * (first + end + 2) / 2,
                &|strip, group| {
                    if first == 0 {
                        self.load(strip, group);
                    }
                    panel[first..]
                        .iter()
                        .zip(&all[first..])
                        .for_each(|(own, pivots)| self.advance(group, own, pivots));
                },
            );
        }
        all
    }

    /// Finishes one more tile of some strips: that under the pivots whose strips are `own`.
    fn advance(&self, group: &mut [Rows], own: &Rows, pivots: &Pivots) {
        let done = own.lower.len();
        let width = WIDTH.min(self.pivots - done);
        fn next(strip: &mut [Pack], done: usize, width: usize) -> (&mut [Pack], &[Pack]) {
            let (before, after) = strip.split_at_mut(done);
            (&mut after[..width], before)
        }
        subtract_products(
            group.iter_mut().map(|rows| next(rows.lower, done, width)),
            own.upper,
        );
        if !self.symmetric {
            subtract_products(
                group.iter_mut().map(|rows| next(rows.upper, done, width)),
                own.lower,
            );
        }
        for Rows { lower, upper } in group {
            pivots.eliminate(
                &mut lower[done..done + width],
                &mut upper[done..done + width],
                self.symmetric,
            );
        }
    }

    /// Some strips of the Schur complement, from the `rows` of what is passed on.
    fn pass_on(&self, rows: &[Rows], first: usize, group: &mut [&mut [Pack]]) {
        let tiles = self.pivots.div_ceil(WIDTH);
        let mut columns = 0;
        for (k, strip) in (first..).zip(group.iter_mut()) {
            columns = strip.len();
            strip.fill(ZERO);
            gather(
                self.parts,
                tiles + k,
                tiles..tiles + columns.div_ceil(WIDTH),
                false,
                strip,
            );
        }
        for (start, right) in (0..columns).step_by(WIDTH).zip(rows) {
            let reaching = group
                .iter_mut()
                .zip(&rows[first..])
                .filter(|(strip, _)| strip.len() > start);
            let end = columns.min(start + WIDTH);
            subtract_products(
                reaching.map(|(strip, left)| (&mut strip[start..end], &left.lower[..])),
                right.upper,
            );
        }
    }
}

/// Calls `task` on each group of strips with the number of its first. `work` is that of one strip.
fn in_groups<T: Send>(
    strips: &mut [T],
    first: usize,
    work: usize,
    task: &(impl Fn(usize, &mut [T]) + Sync),
) {
    if strips.len() > GROUP && work * strips.len() > PARALLEL_WORK {
        let middle = (strips.len() / 2).next_multiple_of(GROUP);
        let (top, bottom) = strips.split_at_mut(middle);
        crate::threads::join(
            || in_groups(bottom, first + middle, work, task),
            || in_groups(top, first, work, task),
        );
    } else {
        (first..)
            .step_by(GROUP)
            .zip(strips.chunks_mut(GROUP))
            .for_each(|(first, group)| task(first, group));
    }
}
