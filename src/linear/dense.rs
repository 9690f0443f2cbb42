//! Small dense problems, and the greatest eigenvalue of large ones.

use crate::error::Result;
use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

/// Solves a small system given row by row.
pub fn solve_dense(rows: &[Vec<f64>], rhs: &[f64]) -> Vec<f64> {
    let n = rhs.len();
    let solution = Mat::from_fn(n, n, |i, j| rows[i][j]).full_piv_lu().solve(Mat::from_fn(n, 1, |i, _| rhs[i]));
    (0..n).map(|i| solution[(i, 0)]).collect()
}

/// row += factor · other.
#[inline(always)]
pub fn add_scaled<const N: usize>(row: &mut [f64; N], factor: f64, other: &[f64; N]) {
    for k in 0..N {
        row[k] += factor * other[k];
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A close upper bound on the greatest Λ with K v = Λ A v, for K ≥ 0 and A > 0; none if A is singular.
///
/// With A = L Lᵀ and C = L⁻¹ K L⁻ᵀ it is (trace C¹⁶)^(1/16), which unlike an iteration varies smoothly with the data.
#[inline(always)]
pub fn greatest_eigenvalue<const N: usize>(mut k: [[f64; N]; N], mut a: [[f64; N]; N]) -> Option<f64> {
    for j in 0..N {
        let pivot = Some(a[j][j]).filter(|&d| d > 0.0)?.sqrt();
        let column = a[j].map(|value| value / pivot);
        // The row operations that reduce A, and then the same column operations, applied to K.
        k[j] = k[j].map(|value| value / pivot);
        for i in j + 1..N {
            let reduced = k[j];
            add_scaled(&mut a[i], -column[i], &column);
            add_scaled(&mut k[i], -column[i], &reduced);
        }
        for row in &mut k {
            row[j] /= pivot;
            (j + 1..N).for_each(|i| row[i] -= column[i] * row[j]);
        }
    }
    let trace: f64 = (0..N).map(|i| k[i][i]).sum();
    if trace <= 0.0 {
        return Some(0.0);
    }
    let mut power = k.map(|row| row.map(|value| value / trace));
    for _ in 0..3 {
        let factor = std::mem::replace(&mut power, [[0.0; N]; N]);
        for i in 0..N * N {
            add_scaled(&mut power[i / N], factor[i / N][i % N], &factor[i % N]);
        }
    }
    Some(trace * dot(power.as_flattened(), power.as_flattened()).powf(1.0 / 16.0))
}

/// The greatest Λ with K v = Λ A v, by Lanczos's iteration in the inner product of A from the vector A⁻¹ `start`.
pub fn lanczos(
    start: Vec<f64>,
    times_k: impl Fn(&[f64]) -> Vec<f64>,
    mut solve_a: impl FnMut(&[f64]) -> Result<Vec<f64>>,
) -> Result<f64> {
    const MOST_STEPS: usize = 80;
    let (mut diagonal, mut beside) = (Vec::new(), Vec::new());
    // Each basis vector v is carried along with A v.
    let (mut image, mut previous_image) = (start.clone(), vec![0.0; start.len()]);
    let mut estimates = vec![0.0; 3];
    for _ in 0..MOST_STEPS {
        let mut vector = solve_a(&image)?;
        let length = dot(&vector, &image).sqrt();
        if length.is_nan() || length <= 1e-10 * estimates[estimates.len() - 1] {
            break;
        }
        vector.iter_mut().chain(&mut image).for_each(|value| *value /= length);
        let mut next = times_k(&vector);
        let along = dot(&next, &vector);
        (0..next.len()).for_each(|i| next[i] -= along * image[i] + length * previous_image[i]);
        previous_image = std::mem::replace(&mut image, next);
        diagonal.push(along);
        beside.push(length);
        let entry = |i: usize, j: usize| if i == j { diagonal[i] } else { f64::from(i == j + 1) * beside[i] };
        let values = Mat::from_fn(diagonal.len(), diagonal.len(), entry).self_adjoint_eigenvalues(Side::Lower);
        let greatest = values.ok().and_then(|values| values.last().copied()).unwrap_or(along);
        estimates.push(greatest);
        if greatest - estimates[estimates.len() - 4] < 1e-3 * greatest {
            break;
        }
    }
    Ok(estimates[estimates.len() - 1])
}
