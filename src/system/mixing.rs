//! Anderson's acceleration of an iteration y ← G(y). For a linear G it is GMRES.

use crate::linear::dot_product;

/// It starts afresh after this many iterates.
const DEPTH: usize = 16;
/// A difference that is this small after its known parts are taken out holds only round-off.
const DEPENDENT: f64 = 1e-7;

#[derive(Default)]
pub struct Mixing {
    /// The last residual and G.
    last: Option<[Vec<f64>; 2]>,
    /// Orthonormal differences of residuals, each with the difference of G that goes with it.
    basis: Vec<[Vec<f64>; 2]>,
}

fn subtract(from: &mut [f64], factor: f64, other: &[f64]) {
    for (own, other) in from.iter_mut().zip(other) {
        *own -= factor * other;
    }
}

impl Mixing {
    /// The next iterate, from G(y) and the `residual` G(y) − y in any fixed scaling.
    pub fn next(&mut self, mut mapped: Vec<f64>, residual: Vec<f64>) -> Vec<f64> {
        if self.basis.len() == DEPTH {
            self.basis.clear();
        }
        if let Some(mut pair) = self.last.replace([residual.clone(), mapped.clone()]) {
            subtract(&mut pair[0], 1.0, &residual);
            subtract(&mut pair[1], 1.0, &mapped);
            let before = dot_product(&pair[0], &pair[0]).sqrt();
            for known in &self.basis {
                let part = dot_product(&known[0], &pair[0]);
                for (own, known) in pair.iter_mut().zip(known) {
                    subtract(own, part, known);
                }
            }
            let length = dot_product(&pair[0], &pair[0]).sqrt();
            if length > DEPENDENT * before {
                for entry in pair.iter_mut().flatten() {
                    *entry /= length;
                }
                self.basis.push(pair);
            }
        }
        for [direction, change] in &self.basis {
            subtract(&mut mapped, dot_product(direction, &residual), change);
        }
        mapped
    }
}

#[test]
fn a_stiff_linear_map_is_solved_in_as_many_steps_as_it_has_unknowns() {
    let mut mixing = Mixing::default();
    let mut y = vec![0.0, 0.0];
    for _ in 0..3 {
        let mapped = vec![1.0 - 500.0 * y[0] + y[1], 2.0 + 3.0 * y[0] - 0.5 * y[1]];
        y = mixing.next(mapped.clone(), vec![mapped[0] - y[0], mapped[1] - y[1]]);
    }
    assert!(
        (501.0 * y[0] - y[1] - 1.0).abs() < 1e-8 && (1.5 * y[1] - 3.0 * y[0] - 2.0).abs() < 1e-8,
        "{y:?}"
    );
}
