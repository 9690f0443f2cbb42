//! Continuation: where Newton's iteration does not reach a solution at once, it follows the
//! solutions of easier problems up to it. Their strength goes from 0 to 1.

use crate::error::{Error, ErrorKind, Result};

/// The factors on the stride after a failure and after a success. A failure costs more, so the
/// stride shrinks faster than it grows.
const AFTER_FAILURE: f64 = 0.2;
const AFTER_SUCCESS: f64 = 3.0;
/// A stride below this share of the strength means a fold, beyond which the branch does not go.
const FOLD: f64 = 2e-3;

/// How far it got.
pub struct Stalled {
    pub values: Vec<f64>,
    pub strength: f64,
    /// That of the last attempt.
    pub error: Error,
}

/// From `values` at no strength. `solve` is given a strength and a guess, and may fail
/// `most_failures` times; the first strength tried is `stride`.
pub fn follow(
    mut values: Vec<f64>,
    mut stride: f64,
    most_failures: usize,
    mut solve: impl FnMut(f64, &[f64]) -> Result<Vec<f64>>,
) -> std::result::Result<Vec<f64>, Stalled> {
    let mut strength = 0.0;
    let mut failures = 0;
    while strength < 1.0 {
        let target = (strength + stride).min(1.0);
        match solve(target, &values) {
            Ok(found) => {
                values = found;
                strength = target;
                stride *= AFTER_SUCCESS;
            }
            Err(error) => {
                failures += 1;
                stride = AFTER_FAILURE * (target - strength);
                if error.kind() == ErrorKind::Interrupted
                    || failures >= most_failures
                    || stride < FOLD * strength
                {
                    return Err(Stalled {
                        values,
                        strength,
                        error,
                    });
                }
            }
        }
    }
    Ok(values)
}
