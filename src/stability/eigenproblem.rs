//! (J + λ M) x = 0: how well a pair meets it, and inverse iteration to make it better.

use super::operator::{Operator, Shifted, entry, set};
use crate::error::Result;
use crate::linear::{Complex, rough};
use faer::c64;

/// The residual of a pair that is taken. The eigenvalue's own error is greater by as much as the
/// operator is not normal, which is a thousandfold in a wake.
const RESIDUAL: f64 = 1e-9;
/// One that round-off holds above that is still taken up to this, once new factors do not move its eigenvalue.
const STALLED_RESIDUAL: f64 = 1e-6;
/// The factorisations that one pair may have, and the iterations with each.
const ROUNDS: usize = 6;
const ITERATIONS: usize = 12;
/// A shift is this share of the eigenvalue's size to its right, so that the matrix is not singular.
const OFFSET: f64 = 1e-5;

pub struct Eigenproblem<'a> {
    pub operator: Operator<'a>,
    /// For each unknown, the root of its inertia. They make a norm like the energy's.
    pub scales: Vec<f64>,
    /// The slowest rate that matters. No eigenvalue counts as smaller than this.
    pub least_rate: f64,
}

pub struct Pair {
    pub value: c64,
    pub vector: Complex,
}

fn multiply(vector: &mut Complex, factor: c64) {
    for k in 0..vector[0].len() {
        set(vector, k, factor * entry(vector, k));
    }
}

impl Eigenproblem<'_> {
    pub fn size_of(&self, value: c64) -> f64 {
        value.norm() + self.least_rate
    }

    /// With nothing known of its vector.
    pub fn guess(&self, value: c64) -> Pair {
        let size = self.scales.len();
        Pair {
            value,
            vector: [(0..size).map(rough).collect(), vec![0.0; size]],
        }
    }

    /// |J x + λ M x|, against the size of those two.
    fn residual(&self, pair: &Pair) -> Result<f64> {
        let stiff = self.operator.stiffness_times(&pair.vector)?;
        let mass = self.operator.mass_times(&pair.vector);
        let mut miss = 0.0;
        let mut size = 0.0;
        for k in 0..self.scales.len() {
            miss += (entry(&stiff, k) + pair.value * entry(&mass, k)).norm_sqr();
            size += entry(&mass, k).norm_sqr();
        }
        Ok((miss / size).sqrt() / self.size_of(pair.value))
    }

    pub fn product(&self, first: &Complex, second: &Complex) -> c64 {
        let term =
            |(k, scale): (usize, &f64)| entry(first, k).conj() * entry(second, k) * scale.powi(2);
        self.scales.iter().enumerate().map(term).sum()
    }

    /// The true pair that is nearest to a guess, with its greatest entry 1. None if it does not settle. The search
    /// starts as far to the right as the guess may be in `error`, and so finds the least stable of a cluster.
    pub fn refined(
        &self,
        shifted: &mut Shifted,
        mut pair: Pair,
        error: f64,
    ) -> Result<Option<Pair>> {
        let mut residual = self.residual(&pair)?;
        let mut has_stalled = false;
        for round in 0..ROUNDS {
            if residual < RESIDUAL || has_stalled {
                break;
            }
            let guess = pair.value;
            let lead = if round == 0 { error } else { 0.0 };
            self.operator.factorise(
                shifted,
                pair.value + lead + OFFSET * self.size_of(pair.value),
            )?;
            let mut left = f64::INFINITY;
            for _ in 0..ITERATIONS {
                let before = left;
                (pair, left) = self.iterated(shifted, &pair)?;
                if left < 0.1 * RESIDUAL || (left < 0.1 * STALLED_RESIDUAL && left > 0.5 * before) {
                    break;
                }
            }
            residual = self.residual(&pair)?;
            // In a wake a residual this small can be had far from any eigenvalue.
            has_stalled = residual < STALLED_RESIDUAL
                && (pair.value - guess).norm() < OFFSET * self.size_of(guess);
        }
        Ok((residual < RESIDUAL || has_stalled).then(|| self.standardised(pair)))
    }

    /// With its residual in the norm of the `scales`, which takes no product with J: that is M (x − (σ − λ) y), for the
    /// image y of x.
    fn iterated(&self, shifted: &mut Shifted, pair: &Pair) -> Result<(Pair, f64)> {
        let mut vector = self.operator.image(shifted, &pair.vector)?;
        let square = self.product(&vector, &vector).re;
        let gap = self.product(&vector, &pair.vector) / square;
        let miss = |(k, scale): (usize, &f64)| {
            (scale * (entry(&pair.vector, k) - gap * entry(&vector, k))).norm_sqr()
        };
        let residual = (self.scales.iter().enumerate().map(miss).sum::<f64>() / square).sqrt();
        let value = shifted.shift - gap;
        multiply(&mut vector, square.sqrt().recip().into());
        Ok((Pair { value, vector }, residual / self.size_of(value)))
    }

    /// Of a real problem's two conjugate pairs, that whose frequency is not negative.
    fn standardised(
        &self,
        Pair {
            mut value,
            mut vector,
        }: Pair,
    ) -> Pair {
        let weight = |k: &usize| self.scales[*k] * entry(&vector, *k).norm();
        let greatest = (0..self.scales.len()).max_by(|a, b| weight(a).total_cmp(&weight(b)));
        let factor = entry(&vector, greatest.unwrap_or(0)).inv();
        multiply(&mut vector, factor);
        if !self.operator.pencil.is_real() {
            return Pair { value, vector };
        }
        if value.im.abs() < STALLED_RESIDUAL * self.size_of(value) {
            value.im = 0.0;
            vector[1].fill(0.0);
        } else if value.im < 0.0 {
            value = value.conj();
            vector[1].iter_mut().for_each(|own| *own = -*own);
        }
        Pair { value, vector }
    }
}
