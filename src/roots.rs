//! Bisection.

/// Halves a bracket so many times. `holds` is true at its first end and false at its second, and
/// stays so.
pub fn bisect(mut bracket: [f64; 2], halvings: usize, holds: impl Fn(f64) -> bool) -> [f64; 2] {
    for _ in 0..halvings {
        let middle = 0.5 * (bracket[0] + bracket[1]);
        bracket[usize::from(!holds(middle))] = middle;
    }
    bracket
}
