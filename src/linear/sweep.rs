//! The forward and backward substitution with one factor: for a single front with the lanes down
//! its columns, or for a bundle of eight like fronts with one in each lane.

use super::front::Factor;
use super::pack::{Pack, Tile, WIDTH, ZERO};
use pulp::{Arch, Simd, WithSimd};

/// So many fronts are swept faster one by one than as a bundle with empty lanes.
const MOST_SINGLES: usize = 2;

/// Like fronts that one factor serves. Their pivots in the work vector, and the places there of
/// their other unknowns, are arranged as `slots` says.
pub struct Batch<'a> {
    pub factor: &'a Factor,
    pub count: usize,
    pub first_pivot: usize,
    pub others: &'a [u32],
}

/// How many of `count` like fronts go in bundles, empty lanes included.
pub fn bundled(count: usize) -> usize {
    (count + WIDTH - 1 - MOST_SINGLES) / WIDTH * WIDTH
}

/// Where the first of a member's `length` values is, and how far apart they are.
pub fn slots(count: usize, member: usize, length: usize) -> (usize, usize) {
    if member < bundled(count) {
        (member / WIDTH * WIDTH * length + member % WIDTH, WIDTH)
    } else {
        (member * length, 1)
    }
}

/// Solves with L, or backward with U, for each front of each batch in turn. D goes with L if the
/// front is symmetric.
pub fn sweep<'a>(batches: impl Iterator<Item = Batch<'a>>, work: &mut [f64], forward: bool) {
    Arch::new().dispatch(Sweep {
        batches,
        work,
        forward,
    });
}

struct Sweep<'a, B> {
    batches: B,
    work: &'a mut [f64],
    forward: bool,
}

impl<'a, B: Iterator<Item = Batch<'a>>> WithSimd for Sweep<'_, B> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut scratch = Vec::new();
        for batch in self.batches {
            let room = WIDTH * batch.factor.lower.count();
            if scratch.len() < room {
                super::spares::give_back(std::mem::replace(
                    &mut scratch,
                    super::spares::take(2 * room),
                ));
            }
            batch.sweep(simd, self.work, &mut scratch, self.forward);
        }
        super::spares::give_back(scratch);
    }
}

impl Batch<'_> {
    #[inline(always)]
    fn sweep<S: Simd>(self, simd: S, work: &mut [f64], scratch: &mut [Pack], forward: bool) {
        let Self {
            factor,
            count,
            first_pivot,
            others,
        } = self;
        let pivots = factor.pivots;
        let passed = factor.passed;
        let mut member = 0;
        while member < count {
            let lanes = if member < bundled(count) { WIDTH } else { 1 };
            let own = first_pivot + member * pivots..first_pivot + (member + lanes) * pivots;
            let others = &others[member * passed..][..lanes * passed];
            let head = lanes * WIDTH * factor.diagonal.len();
            let z = &mut scratch[..lanes * factor.lower.count()];
            let (top, bottom) = bytemuck::cast_slice_mut::<Pack, f64>(z).split_at_mut(head);
            top[..own.len()].copy_from_slice(&work[own.clone()]);
            top[own.len()..].fill(0.0);
            if !forward {
                bottom
                    .iter_mut()
                    .zip(others)
                    .for_each(|(value, &place)| *value = work[place as usize]);
                bottom[others.len()..].fill(0.0);
            }
            match (lanes, forward) {
                (1, true) => forward_single(simd, factor, z),
                (1, false) => backward_single(simd, factor, z),
                (_, true) => forward_bundle(simd, factor, z.as_chunks_mut().0),
                (_, false) => backward_bundle(simd, factor, z.as_chunks_mut().0),
            }
            let z: &[f64] = bytemuck::cast_slice(z);
            work[own.clone()].copy_from_slice(&z[..own.len()]);
            if forward {
                others
                    .iter()
                    .zip(&z[head..])
                    .for_each(|(&place, value)| work[place as usize] += value);
            }
            member += lanes;
        }
    }
}

/// sum − strip · x.
#[inline(always)]
fn less_product<S: Simd>(simd: S, sum: Pack, strip: &[Pack], x: &[f64]) -> Pack {
    let mut sums = [sum, ZERO, ZERO, ZERO];
    let (columns, last_columns) = strip.as_chunks::<4>();
    let (factors, last_factors) = x[..strip.len()].as_chunks::<4>();
    for (columns, factors) in columns.iter().zip(factors) {
        for k in 0..4 {
            sums[k].subtract(simd, factors[k], &columns[k]);
        }
    }
    let [mut a, b, mut c, d] = sums;
    for (column, &factor) in last_columns.iter().zip(last_factors) {
        c.subtract(simd, factor, column);
    }
    a.add(simd, &b);
    c.add(simd, &d);
    a.add(simd, &c);
    a
}

#[inline(always)]
fn forward_single<S: Simd>(simd: S, factor: &Factor, z: &mut [Pack]) {
    for (i, strip) in factor.lower.iter() {
        let start = if i < factor.diagonal.len() {
            z[i]
        } else {
            ZERO
        };
        z[i] = less_product(simd, start, strip, bytemuck::cast_slice(z));
        if let Some(pivots) = factor.diagonal.get(i) {
            pivots.solve_lower(simd, &mut z[i].0);
        }
    }
    for (z, pivots) in z
        .iter_mut()
        .zip(&factor.diagonal)
        .filter(|_| factor.upper.is_none())
    {
        pivots.divide(&mut z.0);
    }
}

#[inline(always)]
fn backward_single<S: Simd>(simd: S, factor: &Factor, z: &mut [Pack]) {
    let strips = factor.upper.as_ref().unwrap_or(&factor.lower);
    // Tile by tile of columns, so that the sums stay in the registers.
    for (tile, pivots) in factor.diagonal.iter().enumerate().rev() {
        let first = tile * WIDTH;
        let mut sums = [ZERO; WIDTH];
        for i in (tile + 1..strips.count()).rev() {
            let columns = &strips.strip(i)[first..];
            let x = z[i];
            if let Some(columns) = columns.first_chunk::<WIDTH>() {
                for k in 0..WIDTH {
                    sums[k].subtract_each(simd, &columns[k], &x);
                }
            } else {
                for k in 0..WIDTH {
                    if k < columns.len() {
                        sums[k].subtract_each(simd, &columns[k], &x);
                    }
                }
            }
        }
        for (value, sum) in z[tile].0.iter_mut().zip(&sums) {
            *value += sum.sum();
        }
        if factor.upper.is_some() {
            pivots.divide(&mut z[tile].0);
        }
        pivots.solve_upper(simd, &mut z[tile].0);
    }
}

/// sums − strip · x in every lane.
#[inline(always)]
fn less_products<S: Simd>(simd: S, mut sums: Tile, strip: &[Pack], x: &[Pack]) -> Tile {
    // As many sums at a time as fit in the registers.
    let together = if S::F64_LANES == WIDTH {
        WIDTH
    } else {
        WIDTH / 2
    };
    for first in [0, WIDTH / 2].into_iter().take(WIDTH / together) {
        let mut part = [ZERO; WIDTH];
        part[..together].copy_from_slice(&sums[first..first + together]);
        for (column, x) in strip.iter().zip(x) {
            for (sum, &entry) in part[..together].iter_mut().zip(&column.0[first..]) {
                sum.subtract(simd, entry, x);
            }
        }
        sums[first..first + together].copy_from_slice(&part[..together]);
    }
    sums
}

#[inline(always)]
fn forward_bundle<S: Simd>(simd: S, factor: &Factor, z: &mut [Tile]) {
    for (i, strip) in factor.lower.iter() {
        let start = if i < factor.diagonal.len() {
            z[i]
        } else {
            [ZERO; WIDTH]
        };
        z[i] = less_products(simd, start, strip, z.as_flattened());
        if let Some(pivots) = factor.diagonal.get(i) {
            pivots.solve_lower(simd, &mut z[i]);
        }
    }
    for (z, pivots) in z
        .iter_mut()
        .zip(&factor.diagonal)
        .filter(|_| factor.upper.is_none())
    {
        pivots.divide(z);
    }
}

#[inline(always)]
fn backward_bundle<S: Simd>(simd: S, factor: &Factor, z: &mut [Tile]) {
    for (i, strip) in factor.upper.as_ref().unwrap_or(&factor.lower).iter().rev() {
        if let Some(pivots) = factor.diagonal.get(i) {
            if factor.upper.is_some() {
                pivots.divide(&mut z[i]);
            }
            pivots.solve_upper(simd, &mut z[i]);
        }
        let x = z[i];
        for (target, column) in z.as_flattened_mut().iter_mut().zip(strip) {
            let mut sum = *target;
            for (&entry, x) in column.0.iter().zip(&x) {
                sum.subtract(simd, entry, x);
            }
            *target = sum;
        }
    }
}
