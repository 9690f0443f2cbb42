//! Small dense problems, and the greatest eigenvalue of large ones.

use crate::error::Result;
use faer::linalg::matmul::matmul;
use faer::linalg::solvers::Solve;
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};

/// Solves a small system given row by row.
/// The pivoting is partial: faer 0.24's full one gives NaN for some matrices that are far from singular.
pub fn solve_dense(rows: &[Vec<f64>], rhs: &[f64]) -> Vec<f64> {
    let n = rhs.len();
    let solution = Mat::from_fn(n, n, |i, j| rows[i][j])
        .partial_piv_lu()
        .solve(Mat::from_fn(n, 1, |i, _| rhs[i]));
    (0..n).map(|i| solution[(i, 0)]).collect()
}

/// row += factor · other.
#[inline(always)]
pub fn add_scaled<const N: usize>(row: &mut [f64; N], factor: f64, other: &[f64; N]) {
    for k in 0..N {
        row[k] += factor * other[k];
    }
}

/// In eight partial sums, which vector instructions can keep.
#[inline(always)]
pub fn dot_product(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let (a, rest_of_a) = a[..length].as_chunks::<8>();
    let (b, rest_of_b) = b[..length].as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|k| sums[k] + a[k] * b[k]);
    }
    sums.into_iter()
        .chain(rest_of_a.iter().zip(rest_of_b).map(|(a, b)| a * b))
        .sum()
}

/// A close upper bound on the greatest Λ with K v = Λ A v, for K ≥ 0 and A > 0; none if A is
/// singular.
///
/// With A = L Lᵀ and C = L⁻¹ K L⁻ᵀ it is (trace C¹⁶)^(1/16), which unlike an iteration varies
/// smoothly with the data. Both are symmetric, and given whole.
pub fn greatest_eigenvalue(mut k: Vec<f64>, mut a: Vec<f64>) -> Option<f64> {
    let n = k.len().isqrt();
    super::vectorized(
        #[inline(always)]
        || {
            // L's transpose takes the place of A's upper triangle.
            for j in 0..n {
                let (row, below) = a[j * n..].split_at_mut(n);
                let pivot = Some(row[j]).filter(|&d| d > 0.0)?.sqrt();
                row.iter_mut().for_each(|value| *value /= pivot);
                for (other, &factor) in below.chunks_exact_mut(n).zip(&row[j + 1..]) {
                    other
                        .iter_mut()
                        .zip(&*row)
                        .for_each(|(value, own)| *value -= factor * own);
                }
            }
            for _ in 0..2 {
                for j in 0..n {
                    let (row, below) = k[j * n..].split_at_mut(n);
                    let inverse = a[j * n + j].recip();
                    row.iter_mut().for_each(|value| *value *= inverse);
                    for (other, &factor) in below.chunks_exact_mut(n).zip(&a[j * n + j + 1..]) {
                        other
                            .iter_mut()
                            .zip(&*row)
                            .for_each(|(value, own)| *value -= factor * own);
                    }
                }
                for i in 0..n {
                    for j in 0..i {
                        k.swap(i * n + j, j * n + i);
                    }
                }
            }
            Some(())
        },
    )?;
    let trace: f64 = k.iter().step_by(n + 1).sum();
    if trace <= 0.0 {
        return Some(0.0);
    }
    k.iter_mut().for_each(|value| *value /= trace);
    for _ in 0..3 {
        let power = MatRef::from_column_major_slice(&k, n, n);
        matmul(
            MatMut::from_column_major_slice_mut(&mut a, n, n),
            Accum::Replace,
            power,
            power,
            1.0,
            Par::Seq,
        );
        std::mem::swap(&mut k, &mut a);
    }
    Some(trace * dot_product(&k, &k).powf(1.0 / 16.0))
}

/// The greatest Λ with K v = Λ A v, by Lanczos's iteration in the inner product of A from the
/// vector A⁻¹ `start`.
pub fn lanczos(
    start: Vec<f64>,
    times_k: impl Fn(&[f64]) -> Vec<f64>,
    mut solve_a: impl FnMut(&[f64]) -> Result<Vec<f64>>,
) -> Result<f64> {
    const MOST_STEPS: usize = 80;
    let mut diagonal = Vec::new();
    let mut beside = Vec::new();
    // Each basis vector v is carried along with A v.
    let mut image = start.clone();
    let mut previous_image = vec![0.0; start.len()];
    let mut estimates = vec![0.0; 3];
    for _ in 0..MOST_STEPS {
        let mut vector = solve_a(&image)?;
        let length = dot_product(&vector, &image).sqrt();
        if length.is_nan() || length <= 1e-10 * estimates[estimates.len() - 1] {
            break;
        }
        vector
            .iter_mut()
            .chain(&mut image)
            .for_each(|value| *value /= length);
        let mut next = times_k(&vector);
        let along = dot_product(&next, &vector);
        (0..next.len()).for_each(|i| next[i] -= along * image[i] + length * previous_image[i]);
        previous_image = std::mem::replace(&mut image, next);
        diagonal.push(along);
        beside.push(length);
        let entry = |i: usize, j: usize| {
            if i == j {
                diagonal[i]
            } else {
                f64::from(i == j + 1) * beside[i]
            }
        };
        let values = Mat::from_fn(diagonal.len(), diagonal.len(), entry)
            .self_adjoint_eigenvalues(Side::Lower);
        let greatest = values
            .ok()
            .and_then(|values| values.last().copied())
            .unwrap_or(along);
        estimates.push(greatest);
        if greatest - estimates[estimates.len() - 4] < 1e-3 * greatest {
            break;
        }
    }
    Ok(estimates[estimates.len() - 1])
}

/// Σ weight · vector.
pub fn combination<'a>(terms: impl IntoIterator<Item = (f64, &'a [f64])>) -> Vec<f64> {
    /// Entries that are summed while they are in cache.
    const STRETCH: usize = 1024;
    let mut terms: Vec<_> = terms.into_iter().collect();
    let length = terms.first().map_or(0, |(_, vector)| vector.len());
    terms.retain(|(weight, _)| *weight != 0.0);
    let Some(&(first_weight, first)) = terms.first() else {
        return vec![0.0; length];
    };
    let mut sums = Vec::with_capacity(length);
    super::vectorized(
        #[inline(always)]
        || {
            for start in (0..length).step_by(STRETCH) {
                sums.extend(
                    first[start..length.min(start + STRETCH)]
                        .iter()
                        .map(|value| first_weight * value),
                );
                for (weight, vector) in &terms[1..] {
                    for (sum, value) in sums[start..].iter_mut().zip(&vector[start..]) {
                        *sum += weight * value;
                    }
                }
            }
        },
    );
    sums
}

/// For each index a number with no pattern, between ½ and 1 in size and of either sign.
pub fn rough(index: usize) -> f64 {
    let bits = xxhash_rust::xxh3::xxh3_64(&index.to_le_bytes());
    let size = 0.5 + 0.5 * f64::from(bits as u32) / f64::from(u32::MAX);
    if bits >> 63 == 0 { size } else { -size }
}
