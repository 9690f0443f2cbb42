//! One dense front: the elimination of its pivots.
//!
//! The factorisation is L D U by panels of columns, with each diagonal block of D stored as its inverse. All the work,
//! here and in the substitutions, is then matrix products. A symmetric front stores and computes only L.

use super::kernels::{invert, vectorized};
use super::schur::{Contribution, STRIP, Schur, top_row};
use super::symbolic::ABSENT;
use super::system::Block;
use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;
use std::sync::{Arc, Mutex, OnceLock};

pub const PANEL: usize = 32;
/// Products with fewer multiplications than this stay on one thread.
const PARALLEL_WORK: usize = 1 << 18;

#[derive(Default)]
pub struct Front {
    pub factor: OnceLock<Factor>,
    pub level: OnceLock<usize>,
    schur: Mutex<Option<Arc<Schur>>>,
}

/// `size` × `pivots`, column by column. Each panel's diagonal block in `lower` is the inverse of that block of D.
pub struct Factor {
    pub size: usize,
    pub pivots: usize,
    pub lower: Vec<f64>,
    /// The transpose of U, unless that is L.
    pub upper: Option<Vec<f64>>,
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

    /// Computes a leaf's front from its elements, and returns the floating-point operations spent.
    pub fn of_blocks(&self, size: usize, pivots: usize, blocks: &[(&Block, &[u32])]) -> f64 {
        // Fixed unknowns land in a spare last row and column.
        let stride = size + 1;
        let (mut full, mut rows) = (vec![0.0; stride * stride], Vec::new());
        for (block, places) in blocks {
            rows.clear();
            rows.extend(places.iter().map(|&place| if place == ABSENT { size } else { place as usize }));
            for (column, &j) in block.values.chunks_exact(block.size).zip(&rows) {
                let target = &mut full[j * stride..][..stride];
                column.iter().zip(&rows).for_each(|(value, &i)| target[i] += value);
            }
        }
        let part = |top: usize, columns: std::ops::Range<usize>| {
            let mut part = Vec::with_capacity((size - top) * columns.len());
            columns.for_each(|j| part.extend_from_slice(&full[j * stride..][top..size]));
            part
        };
        let mut transposed = blocks.iter().any(|(block, _)| !block.symmetric).then(|| vec![0.0; size * pivots]);
        for (row, i) in transposed.iter_mut().flat_map(|rows| rows.chunks_exact_mut(size.max(1)).zip(0..)) {
            row.iter_mut().zip(full[i..].iter().step_by(stride)).for_each(|(entry, value)| *entry = *value);
        }
        self.eliminate(size, pivots, part(0, 0..pivots), transposed, |columns, top| {
            part(pivots + top, pivots + columns.start..pivots + columns.end)
        })
    }

    /// The same for any other front, from its children.
    pub fn of_schurs(&self, size: usize, pivots: usize, parts: &[(&[u32], Arc<Schur>)]) -> f64 {
        let symmetric = parts.iter().all(|(_, schur)| schur.symmetric);
        let parts: Vec<Contribution> =
            parts.iter().map(|(places, schur)| Contribution::new(places, schur, size, pivots)).collect();
        let lines = |rows: bool| {
            let mut values = vec![0.0; size * pivots];
            let fill =
                |(k, lines): (usize, &mut [f64])| parts.iter().for_each(|part| part.add_lines(k * PANEL, rows, lines));
            values
                .par_chunks_mut(PANEL * size.max(1))
                .enumerate()
                .with_min_len(if size > 150 { 1 } else { usize::MAX })
                .for_each(fill);
            values
        };
        let strip = |columns: std::ops::Range<usize>, top: usize| {
            let mut strip = vec![0.0; (size - pivots - top) * columns.len()];
            vectorized(
                #[inline(always)]
                || {
                    for part in &parts {
                        part.add_strip(columns.start, top, symmetric, pivots, &mut strip);
                    }
                },
            );
            strip
        };
        self.eliminate(size, pivots, lines(false), (!symmetric).then(|| lines(true)), strip)
    }

    /// `columns` and `rows` are the pivots', the latter transposed and left out of a symmetric front. `strip(columns, top)`
    /// gives the rest of the front.
    fn eliminate(
        &self,
        size: usize,
        pivots: usize,
        columns: Vec<f64>,
        rows: Option<Vec<f64>>,
        strip: impl Fn(std::ops::Range<usize>, usize) -> Vec<f64> + Sync,
    ) -> f64 {
        let (symmetric, passed) = (rows.is_none(), size - pivots);
        let (factor, scaled) = factorise_panels(size, pivots, columns, rows);
        let [left, right] =
            [&factor.lower, &scaled].map(|all| MatRef::from_column_major_slice(all, size, pivots).get(pivots.., ..));
        let updated = |k: usize| {
            let (columns, top) = (k * STRIP..passed.min((k + 1) * STRIP), top_row(k, symmetric));
            let mut values = strip(columns.clone(), top);
            if pivots > 0 {
                matmul(
                    view_mut(&mut values, passed - top),
                    Accum::Add,
                    left.get(top.., ..),
                    right.get(columns, ..).transpose(),
                    -1.0,
                    Par::Seq,
                );
            }
            values
        };
        let strips = 0..passed.div_ceil(STRIP);
        let strips = if passed > 3 * STRIP {
            strips.into_par_iter().with_max_len(1).map(updated).collect()
        } else {
            strips.map(updated).collect()
        };
        self.set_schur(Some(Arc::new(Schur { size: passed, symmetric, strips })));
        self.factor.get_or_init(|| factor);
        let (p, b) = (pivots as f64, passed as f64);
        (p * p * p / 3.0 + p * p * b + p * b * b) * if symmetric { 1.0 } else { 2.0 }
    }
}

/// Left-looking, a panel at a time. Also returns the transpose of D U.
fn factorise_panels(size: usize, pivots: usize, mut lower: Vec<f64>, rows: Option<Vec<f64>>) -> (Factor, Vec<f64>) {
    let mut upper = rows.as_ref().map(|rows| vec![0.0; rows.len()]);
    let (mut scaled, mut unscaled) = (rows.unwrap_or_else(|| vec![0.0; size * pivots]), Vec::new());
    for first in (0..pivots).step_by(PANEL) {
        let width = PANEL.min(pivots - first);
        let (done, panel) = view_mut(&mut lower, size).split_at_col_mut(first);
        let (scaled_done, scaled_panel) = view_mut(&mut scaled, size).split_at_col_mut(first);
        let (done, scaled_done) = (done.rb().get(first.., ..), scaled_done.rb().get(first.., ..));
        let (mut inverse, mut panel) = panel.get_mut(first.., ..width).split_at_row_mut(width);
        let mut scaled_panel = scaled_panel.get_mut(first + width.., ..width);
        let (own_rows, symmetric) = (scaled_done.get(..width, ..).transpose(), upper.is_none());
        let work = (size - first) * width * first;
        let diagonal = || {
            product(inverse.rb_mut(), Accum::Add, done.get(..width, ..), own_rows, -1.0);
            invert(inverse.rb_mut(), symmetric);
        };
        both(work, || product(panel.rb_mut(), Accum::Add, done.get(width.., ..), own_rows, -1.0), diagonal);
        if let Some(upper) = &mut upper {
            product(
                scaled_panel.rb_mut(),
                Accum::Add,
                scaled_done.get(width.., ..),
                done.get(..width, ..).transpose(),
                -1.0,
            );
            let target = view_mut(upper, size).get_mut(first + width.., first..first + width);
            product(target, Accum::Replace, scaled_panel.rb(), inverse.rb().transpose(), 1.0);
            unscaled.resize(panel.nrows() * width, 0.0);
            scaled_panel = MatMut::from_column_major_slice_mut(&mut unscaled, panel.nrows(), width);
        }
        for (to, from) in scaled_panel.rb_mut().col_iter_mut().zip(panel.rb().col_iter()) {
            if let Some((to, from)) = to.try_as_col_major_mut().zip(from.try_as_col_major()) {
                to.as_slice_mut().copy_from_slice(from.as_slice());
            }
        }
        product(panel, Accum::Replace, scaled_panel.rb(), inverse.rb(), 1.0);
    }
    (Factor { size, pivots, lower, upper }, scaled)
}

fn view_mut(values: &mut [f64], rows: usize) -> MatMut<'_, f64> {
    let columns = values.len() / rows;
    MatMut::from_column_major_slice_mut(values, rows, columns)
}

/// Two tasks, on two threads if they have enough `work`.
fn both(work: usize, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    if work > PARALLEL_WORK {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

/// target (+)= factor · a · b. How it is split depends on the sizes alone, so the rounding is always the same.
fn product(target: MatMut<f64>, mode: Accum, a: MatRef<f64>, b: MatRef<f64>, factor: f64) {
    let rows = target.nrows();
    if rows >= 192 && rows * a.ncols() * b.ncols() > PARALLEL_WORK {
        let middle = (rows / 2).next_multiple_of(STRIP);
        let ((top, bottom), (a_top, a_bottom)) = (target.split_at_row_mut(middle), a.split_at_row(middle));
        rayon::join(|| product(top, mode, a_top, b, factor), || product(bottom, mode, a_bottom, b, factor));
    } else if rows > 0 && a.ncols() > 0 {
        matmul(target, mode, a, b, factor, Par::Seq);
    }
}
