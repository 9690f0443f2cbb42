//! The innermost loops, compiled for each set of vector instructions and chosen when the program runs.

use super::front::{Factor, PANEL};
use faer::MatMut;
use pulp::{Arch, Simd, WithSimd};

/// Runs a closure, which must be `#[inline(always)]`, compiled for the widest vectors that this processor has.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}

/// Inverts a diagonal block in place by Gauss–Jordan elimination. It does not pivot, so units do not matter.
pub fn invert(mut block: MatMut<f64>, symmetric: bool) {
    #[inline(always)]
    fn sized<const N: usize>(block: &mut MatMut<f64>, symmetric: bool) {
        let n = block.nrows();
        let mut columns = [[0.0; N]; N];
        for (j, column) in columns[..n].iter_mut().enumerate() {
            for (i, value) in column[..n].iter_mut().enumerate() {
                *value = if symmetric && i < j { block[(j, i)] } else { block[(i, j)] };
            }
        }
        for k in 0..n {
            let pivot = 1.0 / columns[k][k];
            let mut multipliers = columns[k];
            for value in &mut multipliers {
                *value *= -pivot;
            }
            multipliers[k] = pivot;
            // Multiplying by this mask clears entry k without leaving the vector registers.
            let mut others = [1.0; N];
            others[k] = 0.0;
            for column in &mut columns[..n] {
                let entry = column[k];
                for i in 0..N {
                    column[i] = column[i] * others[i] + multipliers[i] * entry;
                }
            }
            columns[k] = multipliers;
        }
        for (j, column) in columns[..n].iter().enumerate() {
            for (i, value) in column[..n].iter().enumerate() {
                block[(i, j)] = if symmetric { 0.5 * (value + columns[i][j]) } else { *value };
            }
        }
    }
    vectorized(
        #[inline(always)]
        || match block.nrows() {
            ..=8 => sized::<8>(&mut block, symmetric),
            9..=16 => sized::<16>(&mut block, symmetric),
            _ => sized::<PANEL>(&mut block, symmetric),
        },
    );
}

/// Like fronts that one factor serves. Their pivots lie in the work vector one front after another.
pub struct Batch<'a> {
    pub factor: &'a Factor,
    pub count: usize,
    pub first_pivot: usize,
    /// Where each front's other unknowns lie, one front after another.
    pub others: &'a [u32],
}

/// For each front z of each batch in turn, forward: z ← D⁻¹ L⁻¹ z. Backward: z ← U⁻¹ z.
pub fn sweep<'a>(batches: impl Iterator<Item = Batch<'a>>, work: &mut [f64], forward: bool) {
    struct Sweep<'w, I>(I, &'w mut [f64], bool);
    impl<'a, I: Iterator<Item = Batch<'a>>> WithSimd for Sweep<'_, I> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(batches, work, forward) = self;
            let mut buffer = Vec::new();
            for batch in batches {
                if buffer.len() < 2 * batch.factor.size {
                    buffer.resize(2 * batch.factor.size, simd.splat_f64s(0.0));
                }
                let mut done = 0;
                while done < batch.count {
                    let left = batch.count - done;
                    done += if left > S::F64_LANES {
                        across_fronts::<S, 2>(simd, &batch, done, work, &mut buffer, forward)
                    } else if left > 2 {
                        across_fronts::<S, 1>(simd, &batch, done, work, &mut buffer, forward)
                    } else {
                        one_front(simd, &batch, done, work, bytemuck::cast_slice_mut(&mut buffer), forward)
                    };
                }
            }
        }
    }
    Arch::new().dispatch(Sweep(batches, work, forward));
}

impl Batch<'_> {
    /// Copies a front's values to every `stride`th place of `z`. Going forward, what it passes up starts at zero.
    #[inline(always)]
    fn load(&self, front: usize, work: &[f64], z: &mut [f64], stride: usize, forward: bool) {
        let (pivots, passed) = (self.factor.pivots, self.factor.size - self.factor.pivots);
        for (i, value) in work[self.first_pivot + front * pivots..][..pivots].iter().enumerate() {
            z[i * stride] = *value;
        }
        if !forward {
            for (i, &place) in self.others[front * passed..][..passed].iter().enumerate() {
                z[(pivots + i) * stride] = work[place as usize];
            }
        }
    }

    #[inline(always)]
    fn store(&self, front: usize, work: &mut [f64], z: &[f64], stride: usize, forward: bool) {
        let (pivots, passed) = (self.factor.pivots, self.factor.size - self.factor.pivots);
        for (i, value) in work[self.first_pivot + front * pivots..][..pivots].iter_mut().enumerate() {
            *value = z[i * stride];
        }
        if forward {
            for (i, &place) in self.others[front * passed..][..passed].iter().enumerate() {
                work[place as usize] += z[(pivots + i) * stride];
            }
        }
    }
}

/// The first column and width of each panel, in the order of the sweep.
#[inline(always)]
fn panels(pivots: usize, forward: bool) -> impl Iterator<Item = (usize, usize)> {
    let count = pivots.div_ceil(PANEL);
    (0..count)
        .map(move |k| PANEL * if forward { k } else { count - 1 - k })
        .map(move |first| (first, PANEL.min(pivots - first)))
}

/// Sweeps up to `V` vectors' worth of fronts, one in each lane, and returns how many.
#[inline(always)]
fn across_fronts<S: Simd, const V: usize>(
    simd: S,
    batch: &Batch,
    start: usize,
    work: &mut [f64],
    buffer: &mut [S::f64s],
    forward: bool,
) -> usize {
    let Factor { size, pivots, lower, upper } = batch.factor;
    let (n, lanes, zero) = (*size, V * S::F64_LANES, simd.splat_f64s(0.0));
    let count = lanes.min(batch.count - start);
    let buffer = &mut buffer[..V * n];
    buffer.fill(zero);
    for lane in 0..count {
        batch.load(start + lane, work, &mut bytemuck::cast_slice_mut(buffer)[lane..], lanes, forward);
    }
    let z = buffer.as_chunks_mut::<V>().0;
    for (first, width) in panels(*pivots, forward) {
        let (own, below) = z[first..].split_at_mut(width);
        let corner = first * n + first;
        if forward {
            subtract_product::<S, V, false>(simd, below, &lower[corner + width..], n, own);
            let mut negated = [[zero; V]; PANEL];
            for (negative, value) in negated.iter_mut().zip(own.iter_mut()) {
                for v in 0..V {
                    (negative[v], value[v]) = (simd.neg_f64s(value[v]), zero);
                }
            }
            subtract_product::<S, V, false>(simd, own, &lower[corner..], n, &negated[..width]);
        } else {
            subtract_product::<S, V, true>(simd, own, &upper.as_ref().unwrap_or(lower)[corner + width..], n, below);
        }
    }
    for lane in 0..count {
        batch.store(start + lane, work, &bytemuck::cast_slice(buffer)[lane..], lanes, forward);
    }
    count
}

/// y −= A x, or Aᵀ x, in every lane; the columns of A start `stride` apart.
#[inline(always)]
fn subtract_product<S: Simd, const V: usize, const TRANSPOSED: bool>(
    simd: S,
    y: &mut [[S::f64s; V]],
    a: &[f64],
    stride: usize,
    x: &[[S::f64s; V]],
) {
    #[inline(always)]
    fn rows<S: Simd, const V: usize, const TRANSPOSED: bool, const R: usize>(
        simd: S,
        y: &mut [[S::f64s; V]],
        a: &[f64],
        stride: usize,
        x: &[[S::f64s; V]],
        mut i: usize,
    ) -> usize {
        while i + R <= y.len() {
            let (mut sums, mut columns) = ([y[i]; R], [a; R]);
            for r in 0..R {
                (sums[r], columns[r]) = (y[i + r], if TRANSPOSED { &a[(i + r) * stride..][..x.len()] } else { a });
            }
            for (k, x) in x.iter().enumerate() {
                let stretch = if TRANSPOSED { a } else { &a[k * stride + i..][..R] };
                for r in 0..R {
                    let entry = simd.splat_f64s(if TRANSPOSED { columns[r][k] } else { stretch[r] });
                    for v in 0..V {
                        sums[r][v] = simd.negate_mul_add_e_f64s(entry, x[v], sums[r][v]);
                    }
                }
            }
            y[i..i + R].copy_from_slice(&sums);
            i += R;
        }
        i
    }
    let mut done = 0;
    if S::REGISTER_COUNT >= 32 {
        done = rows::<S, V, TRANSPOSED, 8>(simd, y, a, stride, x, done);
    }
    done = rows::<S, V, TRANSPOSED, 4>(simd, y, a, stride, x, done);
    done = rows::<S, V, TRANSPOSED, 2>(simd, y, a, stride, x, done);
    rows::<S, V, TRANSPOSED, 1>(simd, y, a, stride, x, done);
}

/// Sweeps one front, with the lanes down its columns.
#[inline(always)]
fn one_front<S: Simd>(simd: S, batch: &Batch, front: usize, work: &mut [f64], z: &mut [f64], forward: bool) -> usize {
    let Factor { size, pivots, lower, upper } = batch.factor;
    let (n, z) = (*size, &mut z[..*size]);
    z.fill(0.0);
    batch.load(front, work, z, 1, forward);
    for (first, width) in panels(*pivots, forward) {
        let (own, below) = z[first..].split_at_mut(width);
        let corner = first * n + first;
        if forward {
            let mut input = [0.0; PANEL];
            input[..width].copy_from_slice(own);
            own.fill(0.0);
            // The inverse lies just above the panel, so one pass down the columns does both products.
            let (both, a) = (&mut z[first..], &lower[corner..]);
            let done = subtract_columns::<S, 4>(simd, both, a, n, &input[..width], 0);
            subtract_columns::<S, 1>(simd, both, a, n, &input[..width], done);
            both[..width].iter_mut().for_each(|value| *value = -*value);
        } else {
            let a = &upper.as_ref().unwrap_or(lower)[corner + width..];
            let done = subtract_dots::<S, 4>(simd, own, a, n, below, 0);
            subtract_dots::<S, 1>(simd, own, a, n, below, done);
        }
    }
    batch.store(front, work, z, 1, forward);
    1
}

/// The first `C` columns, each as whole vectors and a remainder.
#[inline(always)]
fn column_group<S: Simd, const C: usize>(a: &[f64], stride: usize, rows: usize) -> [(&[S::f64s], &[f64]); C] {
    let mut columns = [S::as_simd_f64s(&a[..rows]); C];
    for (c, column) in columns.iter_mut().enumerate() {
        *column = S::as_simd_f64s(&a[c * stride..][..rows]);
    }
    columns
}

/// y −= A x, for as many groups of `C` columns as there are from column `j` on; returns the next column.
#[inline(always)]
fn subtract_columns<S: Simd, const C: usize>(
    simd: S,
    y: &mut [f64],
    a: &[f64],
    stride: usize,
    x: &[f64],
    mut j: usize,
) -> usize {
    let rows = y.len();
    let (head, tail) = S::as_mut_simd_f64s(y);
    while j + C <= x.len() {
        let columns = column_group::<S, C>(&a[j * stride..], stride, rows);
        let mut factors = [simd.splat_f64s(0.0); C];
        let mut last = simd.partial_load_f64s(tail);
        for c in 0..C {
            factors[c] = simd.splat_f64s(x[j + c]);
            last = simd.negate_mul_add_e_f64s(simd.partial_load_f64s(columns[c].1), factors[c], last);
        }
        simd.partial_store_f64s(tail, last);
        for (i, y) in head.iter_mut().enumerate() {
            for c in 0..C {
                *y = simd.negate_mul_add_e_f64s(columns[c].0[i], factors[c], *y);
            }
        }
        j += C;
    }
    j
}

/// y −= Aᵀ x, in groups of columns as above.
#[inline(always)]
fn subtract_dots<S: Simd, const C: usize>(
    simd: S,
    y: &mut [f64],
    a: &[f64],
    stride: usize,
    x: &[f64],
    mut j: usize,
) -> usize {
    let (head, tail) = S::as_simd_f64s(x);
    let last = simd.partial_load_f64s(tail);
    while j + C <= y.len() {
        let columns = column_group::<S, C>(&a[j * stride..], stride, x.len());
        let mut sums = [last; C];
        for c in 0..C {
            sums[c] = simd.mul_f64s(simd.partial_load_f64s(columns[c].1), last);
        }
        for (i, &x) in head.iter().enumerate() {
            for c in 0..C {
                sums[c] = simd.mul_add_e_f64s(columns[c].0[i], x, sums[c]);
            }
        }
        for c in 0..C {
            y[j + c] -= simd.reduce_sum_f64s(sums[c]);
        }
        j += C;
    }
    j
}
