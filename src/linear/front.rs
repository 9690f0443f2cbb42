//! One dense front: its assembly, and the elimination of its pivots.
//!
//! The factorisation is L D U by panels of columns, with each diagonal block of D stored as its inverse. All the work,
//! here and in the substitutions, is then matrix products. A symmetric front stores and computes only L.

use super::kernels::invert;
use super::symbolic::ABSENT;
use super::system::Block;
use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;
use std::sync::{Arc, Mutex, OnceLock};

pub const PANEL: usize = 32;
/// Columns of a Schur complement that one task updates.
const STRIP: usize = 48;
/// Products with fewer multiplications than this stay on one thread.
const PARALLEL_WORK: usize = 1 << 19;

#[derive(Default)]
pub struct Front {
    pub factor: OnceLock<Factor>,
    pub level: OnceLock<usize>,
    schur: Mutex<Option<Arc<Schur>>>,
}

impl Front {
    pub fn schur(&self) -> Option<Arc<Schur>> {
        self.schur.lock().ok()?.clone()
    }

    fn set_schur(&self, schur: Option<Arc<Schur>>) {
        if let Ok(mut slot) = self.schur.lock() {
            *slot = schur;
        }
    }

    pub fn release_schur(&self) {
        self.set_schur(None);
    }
}

/// What a box passes to its parent. Only the lower triangle of a symmetric one is meaningful.
pub struct Schur {
    pub size: usize,
    symmetric: bool,
    values: Vec<f64>,
}

/// `size` × `pivots`, column by column. Each panel's diagonal block in `lower` is the inverse of that block of D.
pub struct Factor {
    pub size: usize,
    pub pivots: usize,
    pub lower: Vec<f64>,
    /// The transpose of U, unless that is L.
    pub upper: Option<Vec<f64>>,
}

pub struct Assembly {
    size: usize,
    pivots: usize,
    /// The pivots' columns.
    columns: Vec<f64>,
    /// The pivots' rows, transposed; none if the front is symmetric.
    rows: Option<Vec<f64>>,
    rest: Vec<f64>,
}

impl Assembly {
    pub fn of_blocks(size: usize, pivots: usize, blocks: &[(&Block, &[u32])]) -> Self {
        // Fixed unknowns land in a spare last row and column.
        let stride = size + 1;
        let mut full = vec![0.0; stride * stride];
        for (block, places) in blocks {
            let spare = |place: u32| if place == ABSENT { size } else { place as usize };
            for (column, &j) in block.values.chunks_exact(block.size).zip(*places) {
                let target = &mut full[spare(j) * stride..][..stride];
                column.iter().zip(*places).for_each(|(value, &i)| target[spare(i)] += value);
            }
        }
        let part = |rows: std::ops::Range<usize>, columns: std::ops::Range<usize>| {
            let mut part = Vec::with_capacity(rows.len() * columns.len());
            columns.for_each(|j| part.extend_from_slice(&full[j * stride..][rows.clone()]));
            part
        };
        let symmetric = blocks.iter().all(|(block, _)| block.symmetric);
        let transposed = || (0..pivots).flat_map(|i| (0..size).map(move |j| j * stride + i)).map(|k| full[k]).collect();
        let rows = (!symmetric).then(transposed);
        Self { size, pivots, columns: part(0..size, 0..pivots), rows, rest: part(pivots..size, pivots..size) }
    }

    pub fn of_schurs(size: usize, pivots: usize, parts: &[(&[u32], Arc<Schur>)]) -> Self {
        let symmetric = parts.iter().all(|(_, schur)| schur.symmetric);
        let parts: Vec<Contribution> = parts.iter().map(|(places, schur)| Contribution::new(places, schur, size, pivots)).collect();
        // Each column of the front is gathered on its own, so that big fronts are shared among threads.
        let gather = |length: usize, count: usize, add: &(dyn Fn(&Contribution, usize, &mut [f64]) + Sync)| {
            let mut values = vec![0.0; length * count];
            let fill = |(j, column): (usize, &mut [f64])| parts.iter().for_each(|part| add(part, j, column));
            if values.len() > 1 << 15 {
                values.par_chunks_mut(length).enumerate().with_min_len(16).for_each(fill);
            } else {
                values.chunks_mut(length.max(1)).enumerate().for_each(fill);
            }
            values
        };
        let columns = gather(size, pivots, &|part, j, column| part.add_line(j, false, column));
        let rows = (!symmetric).then(|| gather(size, pivots, &|part, j, row| part.add_line(j, true, row)));
        let rest = gather(size - pivots, size - pivots, &|part, j, column| part.add_rest(pivots + j, symmetric, column));
        Self { size, pivots, columns, rows, rest }
    }

    /// Returns the floating-point operations spent.
    pub fn eliminate_into(self, front: &Front) -> f64 {
        let Self { size, pivots, columns: mut lower, rows, mut rest } = self;
        let symmetric = rows.is_none();
        // Ends as the transpose of D U.
        let mut scaled = rows.unwrap_or_else(|| vec![0.0; size * pivots]);
        let mut upper = (!symmetric).then(|| vec![0.0; size * pivots]);
        let mut unscaled = Vec::new();
        for first in (0..pivots).step_by(PANEL) {
            let width = PANEL.min(pivots - first);
            let below = size - first - width;
            let (done, mut panel) = view_mut(&mut lower, size).split_at_col_mut(first);
            let (scaled_done, mut scaled_panel) = view_mut(&mut scaled, size).split_at_col_mut(first);
            let (done, scaled_done) = (done.rb().get(first.., ..), scaled_done.rb().get(first.., ..));
            let mut panel = panel.rb_mut().get_mut(first.., ..width);
            let mut scaled_panel = scaled_panel.rb_mut().get_mut(first + width.., ..width);
            product(panel.rb_mut(), Accum::Add, done, scaled_done.get(..width, ..).transpose(), -1.0);
            let (mut inverse, panel) = panel.split_at_row_mut(width);
            invert(inverse.rb_mut(), symmetric);
            if let Some(upper) = &mut upper {
                product(scaled_panel.rb_mut(), Accum::Add, scaled_done.get(width.., ..), done.get(..width, ..).transpose(), -1.0);
                let target = view_mut(upper, size).get_mut(first + width.., first..first + width);
                product(target, Accum::Replace, scaled_panel.rb(), inverse.rb().transpose(), 1.0);
                unscaled.resize(below * width, 0.0);
                let mut copy = MatMut::from_column_major_slice_mut(&mut unscaled, below, width);
                copy.copy_from(panel.rb());
                product(panel, Accum::Replace, copy.rb(), inverse.rb(), 1.0);
            } else {
                scaled_panel.copy_from(panel.rb());
                product(panel, Accum::Replace, scaled_panel.rb(), inverse.rb(), 1.0);
            }
        }
        let passed = size - pivots;
        if pivots > 0 && passed > 0 {
            let [left, right] = [&lower, &scaled].map(|m| MatRef::from_column_major_slice(m, size, pivots).get(pivots.., ..));
            let update = |(k, strip): (usize, &mut [f64])| {
                let (first, strip) = (k * STRIP, view_mut(strip, passed));
                let top = if symmetric { first } else { 0 };
                let right = right.get(first..first + strip.ncols(), ..).transpose();
                matmul(strip.get_mut(top.., ..), Accum::Add, left.get(top.., ..), right, -1.0, Par::Seq);
            };
            if passed * passed * pivots > PARALLEL_WORK {
                rest.par_chunks_mut(STRIP * passed).enumerate().with_max_len(1).for_each(update);
            } else {
                rest.chunks_mut(STRIP * passed).enumerate().for_each(update);
            }
        }
        front.factor.get_or_init(|| Factor { size, pivots, lower, upper });
        front.set_schur(Some(Arc::new(Schur { size: passed, symmetric, values: rest })));
        let (p, b) = (pivots as f64, passed as f64);
        (p * p * p / 3.0 + p * p * b + p * b * b) * if symmetric { 1.0 } else { 2.0 }
    }
}

fn view_mut(values: &mut [f64], rows: usize) -> MatMut<'_, f64> {
    let columns = values.len() / rows;
    MatMut::from_column_major_slice_mut(values, rows, columns)
}

/// target (+)= factor · a · b. How it is split depends on the sizes alone, so the rounding is always the same.
fn product(target: MatMut<f64>, mode: Accum, a: MatRef<f64>, b: MatRef<f64>, factor: f64) {
    let rows = target.nrows();
    if rows >= 192 && rows * a.ncols() * b.ncols() > PARALLEL_WORK {
        let middle = (rows / 2).next_multiple_of(8);
        let ((top, bottom), (a_top, a_bottom)) = (target.split_at_row_mut(middle), a.split_at_row(middle));
        rayon::join(|| product(top, mode, a_top, b, factor), || product(bottom, mode, a_bottom, b, factor));
    } else if rows > 0 && a.ncols() > 0 {
        matmul(target, mode, a, b, factor, Par::Seq);
    }
}

/// A child's Schur complement, indexed for gathering into its parent.
struct Contribution<'a> {
    schur: &'a Schur,
    places: &'a [u32],
    /// The child's index of each of the parent's unknowns.
    source: Vec<u32>,
    /// Stretches that the parent passes on in the same order: start in the child, start in the rest, and length.
    runs: Vec<[usize; 3]>,
}

impl<'a> Contribution<'a> {
    fn new(places: &'a [u32], schur: &'a Schur, size: usize, pivots: usize) -> Self {
        let (mut source, mut runs) = (vec![ABSENT; size], Vec::<[usize; 3]>::new());
        for (i, &place) in places.iter().enumerate() {
            source[place as usize] = i as u32;
            let Some(target) = (place as usize).checked_sub(pivots) else { continue };
            match runs.last_mut() {
                Some(run) if run[0] + run[2] == i && run[1] + run[2] == target => run[2] += 1,
                _ => runs.push([i, target, 1]),
            }
        }
        Self { schur, places, source, runs }
    }

    /// Adds the child's part of a whole column of the front, or of a whole row.
    fn add_line(&self, place: usize, row: bool, target: &mut [f64]) {
        let (n, j, values) = (self.schur.size, self.source[place], &self.schur.values);
        if j == ABSENT {
            return;
        }
        let j = j as usize;
        let across = if self.schur.symmetric { j } else { n * usize::from(row) };
        self.places[..across].iter().zip(0..).for_each(|(&p, i)| target[p as usize] += values[i * n + j]);
        self.places[across..].iter().zip(&values[j * n + across..]).for_each(|(&p, value)| target[p as usize] += value);
    }

    /// Adds the child's part of a column of the rest: from the diagonal down if the front is `symmetric`.
    fn add_rest(&self, place: usize, symmetric: bool, target: &mut [f64]) {
        let (n, j, values) = (self.schur.size, self.source[place], &self.schur.values);
        if j == ABSENT {
            return;
        }
        let (j, column) = (j as usize, &values[j as usize * n..][..n]);
        let first = if self.schur.symmetric { self.runs.partition_point(|run| run[0] + run[2] <= j) } else { 0 };
        for &[from, to, length] in &self.runs[first..] {
            let skip = if self.schur.symmetric { j.saturating_sub(from) } else { 0 };
            target[to + skip..to + length].iter_mut().zip(&column[from + skip..]).for_each(|(t, value)| *t += value);
        }
        if self.schur.symmetric && !symmetric {
            for &[from, to, length] in self.runs.iter().take_while(|run| run[0] < j) {
                (0..length.min(j - from)).for_each(|k| target[to + k] += values[(from + k) * n + j]);
            }
        }
    }
}
