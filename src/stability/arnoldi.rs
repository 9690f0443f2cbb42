//! Arnoldi's iteration on (J + σ M)⁻¹ M, for a real shift σ. An eigenvalue λ becomes μ = 1/(σ − λ).
//!
//! That takes the whole left half plane into a disk, and the infinite eigenvalues of the pressure and of
//! the ghost values to zero. A mode that grows lies outside the disk whatever its frequency, and that is
//! where Arnoldi's iteration finds eigenvalues first.
//!
//! It works with real vectors. A complex problem has the two parts of one end to end, and so has the conjugate of
//! each eigenvalue too.

use super::eigenproblem::{Eigenproblem, Pair};
use super::operator::{Shifted, entry, set};
use crate::error::{Error, Result};
use crate::linear::{Complex, dot_product, rough, vectorized};
use faer::{Mat, c64};

/// The most vectors of one basis, for each part. The operator is first applied a few times to a rough start, to rid
/// that of its quickest modes.
const MOST_VECTORS: usize = 480;
const SMOOTHINGS: usize = 2;
/// A new vector that is this small against the image that it is left of ends the basis.
const EXHAUSTED: f64 = 1e-12;
/// An image that is this small against the greatest is that of an infinite eigenvalue.
const INFINITE: f64 = 1e-9;

/// An eigenvalue of the projected problem.
pub struct Ritz {
    pub value: c64,
    /// What its residual would move it by, if the operator were normal.
    pub error: f64,
    /// Of the basis's vectors.
    weights: Vec<c64>,
}

pub struct Arnoldi<'a> {
    problem: &'a Eigenproblem<'a>,
    shifted: &'a mut Shifted,
    /// Orthonormal, of the unknowns times their `Eigenproblem::scales`.
    basis: Vec<Vec<f64>>,
    /// That which would come next.
    next: Option<Vec<f64>>,
    /// The columns of the Hessenberg matrix.
    columns: Vec<Vec<f64>>,
}

impl<'a> Arnoldi<'a> {
    pub fn new(problem: &'a Eigenproblem<'a>, shifted: &'a mut Shifted) -> Result<Self> {
        let mut arnoldi = Self {
            problem,
            shifted,
            basis: Vec::new(),
            next: None,
            columns: Vec::new(),
        };
        let mut next: Vec<f64> = (0..arnoldi.parts() * problem.scales.len())
            .map(rough)
            .collect();
        for _ in 0..SMOOTHINGS {
            next = arnoldi.scaled_image(&next)?;
            normalise(&mut next);
        }
        arnoldi.next = Some(next);
        Ok(arnoldi)
    }

    fn parts(&self) -> usize {
        if self.problem.operator.pencil.is_real() {
            1
        } else {
            2
        }
    }

    /// For each part of the problem.
    pub fn size(&self) -> usize {
        self.basis.len() / self.parts()
    }

    /// Adds up to so many vectors, and says whether there could be more.
    pub fn extend(&mut self, count: usize) -> Result<bool> {
        for _ in 0..count {
            let Some(next) = self.next.take() else {
                break;
            };
            let mut image = self.scaled_image(&next)?;
            self.basis.push(next);
            let whole = dot_product(&image, &image).sqrt();
            let mut column = self.orthogonalise(&mut image);
            let rest = normalise(&mut image);
            column.push(rest);
            self.columns.push(column);
            let goes_on =
                rest > EXHAUSTED * whole && self.basis.len() < MOST_VECTORS * self.parts();
            self.next = goes_on.then_some(image);
        }
        Ok(self.next.is_some())
    }

    fn unscaled(&self, scaled: &[f64]) -> Complex {
        let scales = &self.problem.scales;
        let mut x = [(); 2].map(|()| vec![0.0; scales.len()]);
        for (part, own) in x.iter_mut().zip(scaled.chunks_exact(scales.len())) {
            for ((value, own), &scale) in part.iter_mut().zip(own).zip(scales) {
                *value = if scale > 0.0 { own / scale } else { 0.0 };
            }
        }
        x
    }

    fn scaled_image(&mut self, scaled: &[f64]) -> Result<Vec<f64>> {
        let x = self.unscaled(scaled);
        let image = self.problem.operator.image(self.shifted, &x)?;
        let parts = image[..self.parts()].iter();
        Ok(parts
            .flat_map(|part| {
                part.iter()
                    .zip(&self.problem.scales)
                    .map(|(own, scale)| own * scale)
            })
            .collect())
    }

    /// Takes the basis's part out of a vector, and returns that part. Where little is left, round-off is much of that, so it
    /// does so again.
    fn orthogonalise(&self, vector: &mut [f64]) -> Vec<f64> {
        const LITTLE: f64 = 0.02;
        let mut parts: Vec<f64> = self.basis.iter().map(|own| take_out(vector, own)).collect();
        if dot_product(vector, vector) < LITTLE * LITTLE * dot_product(&parts, &parts) {
            for (part, own) in parts.iter_mut().zip(&self.basis).rev() {
                *part += take_out(vector, own);
            }
        }
        parts
    }

    /// The most that the first vector can have of a mode with this eigenvalue. Each vector is a polynomial p of the
    /// operator times the first, so a mode of
    /// which that has the share c has c p(μ) in it; and the squares of those add up to at most 1.
    pub fn room_for(&self, value: c64) -> f64 {
        let image = (self.shifted.shift - value).inv();
        let mut polynomials = vec![c64::ONE];
        for (j, column) in self.columns.iter().enumerate() {
            let lower: c64 = polynomials
                .iter()
                .zip(column)
                .map(|(own, entry)| own * entry)
                .sum();
            polynomials.push((image * polynomials[j] - lower) / column[j + 1]);
        }
        polynomials
            .iter()
            .fold(1.0, |least, own| own.norm().recip().min(least))
    }

    /// One of each conjugate pair, with a frequency that is not negative.
    pub fn ritz_values(&self) -> Result<Vec<Ritz>> {
        let size = self.columns.len();
        let hessenberg = Mat::from_fn(size, size, |row, column| {
            self.columns[column].get(row).copied().unwrap_or(0.0)
        });
        let is_finite = self.columns.iter().flatten().all(|entry| entry.is_finite());
        let Some(Ok(eigen)) = is_finite.then(|| hessenberg.eigen()) else {
            return Err(Error::run(
                "the linearised equations are singular, so no modes can be found",
            ));
        };
        let rest = self.columns[size - 1][size];
        let greatest = (0..size).fold(0.0, |most, k| eigen.S()[k].norm().max(most));
        let mut all = Vec::new();
        for k in 0..size {
            let image = eigen.S()[k];
            let weights: Vec<c64> = (0..size).map(|row| eigen.U()[(row, k)]).collect();
            let length = weights.iter().map(|own| own.norm_sqr()).sum::<f64>().sqrt();
            if image.im >= 0.0 && image.norm() > INFINITE * greatest {
                all.push(Ritz {
                    value: self.shifted.shift - image.inv(),
                    error: rest * weights[size - 1].norm() / length / image.norm_sqr(),
                    weights,
                });
            }
        }
        Ok(all)
    }

    /// With one more image, which gives its vector a pressure.
    pub fn pair(&mut self, ritz: &Ritz) -> Result<Pair> {
        let mut sums = [(); 2].map(|()| vec![0.0; self.basis[0].len()]);
        for (weight, own) in ritz.weights.iter().zip(&self.basis) {
            for (sum, weight) in sums.iter_mut().zip([weight.re, weight.im]) {
                for (value, own) in sum.iter_mut().zip(own) {
                    *value += weight * own;
                }
            }
        }
        // In a complex problem one of these two is a mode, and the other vanishes.
        let [real, imaginary] = sums.map(|own| self.unscaled(&own));
        let [own, conjugate] = [c64::I, -c64::I].map(|unit| {
            let mut vector = real.clone();
            for k in 0..self.problem.scales.len() {
                set(
                    &mut vector,
                    k,
                    entry(&real, k) + unit * entry(&imaginary, k),
                );
            }
            vector
        });
        let size = |vector: &Complex| self.problem.product(vector, vector).re;
        let (value, vector) = if size(&conjugate) > size(&own) {
            (ritz.value.conj(), conjugate)
        } else {
            (ritz.value, own)
        };
        Ok(Pair {
            value,
            vector: self.problem.operator.image(self.shifted, &vector)?,
        })
    }
}

/// Takes a unit vector's part out of another, and returns its size.
fn take_out(vector: &mut [f64], unit: &[f64]) -> f64 {
    vectorized(
        #[inline(always)]
        || {
            let share = dot_product(unit, vector);
            for (value, own) in vector.iter_mut().zip(unit) {
                *value -= share * own;
            }
            share
        },
    )
}

/// Returns the length that it had.
fn normalise(vector: &mut [f64]) -> f64 {
    let length = dot_product(vector, vector).sqrt();
    for value in vector {
        *value /= length;
    }
    length
}
