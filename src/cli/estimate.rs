//! The limit of a number over ever finer runs, and how far to trust it.

/// On the distance to an extrapolated limit, as in Roache's grid convergence index.
const SAFETY: f64 = 1.25;
/// On the runs' own differences, where nothing can be extrapolated.
const CAUTION: f64 = 3.0;
/// Two observed orders that differ by more than this factor are not yet the asymptotic one.
const SETTLED: f64 = 1.5;
/// An order outside this range is a coincidence.
const PLAUSIBLE: std::ops::Range<f64> = 0.4..14.0;

pub struct Estimate {
    pub value: f64,
    pub uncertainty: f64,
    /// Why the runs are not in the range where extrapolation holds, if they are not.
    pub doubt: Option<&'static str>,
}

/// The p for which v = v₀ + C hᵖ fits three values; none unless they close in from one side.
pub fn richardson_order(h: [f64; 3], v: [f64; 3]) -> Option<f64> {
    let excess = |p: f64| {
        ((h[0] / h[1]).powf(p) - 1.0) / (1.0 - (h[2] / h[1]).powf(p))
            - (v[0] - v[1]) / (v[1] - v[2])
    };
    let low = 0.01;
    let high = 20.0;
    (excess(low) < 0.0 && excess(high) > 0.0)
        .then(|| crate::roots::bisect([low, high], 50, |p| excess(p) < 0.0)[0])
}

/// From at least two `values`, each with the size that falls from run to run.
pub fn estimate(sizes: &[f64], values: &[f64]) -> Estimate {
    let n = values.len();
    let finest = values[values.len() - 1];
    let order = |end: usize| {
        richardson_order(*sizes[..end].last_chunk()?, *values[..end].last_chunk()?)
            .filter(|p| PLAUSIBLE.contains(p))
    };
    let spread = values[n.saturating_sub(3)..]
        .iter()
        .map(|value| (value - finest).abs())
        .fold(0.0, f64::max);
    let doubt = match (order(n), order(n - 1)) {
        _ if spread <= 1e-10 * finest.abs() => {
            return Estimate {
                value: finest,
                uncertainty: spread,
                doubt: None,
            };
        }
        _ if n < 3 => "two runs show no order",
        (None, _) => "the runs do not close in steadily",
        (Some(last), before)
            if n > 3
                && before.is_none_or(|before| before.max(last) > SETTLED * before.min(last)) =>
        {
            "the order has not settled"
        }
        (Some(order), _) => {
            let rest = (finest - values[n - 2]) / ((sizes[n - 2] / sizes[n - 1]).powf(order) - 1.0);
            // The last difference keeps a high order that is seen by chance from claiming too much.
            let uncertainty = (SAFETY * rest.abs()).max(0.25 * (finest - values[n - 2]).abs());
            return Estimate {
                value: finest + rest,
                uncertainty,
                doubt: None,
            };
        }
    };
    Estimate {
        value: finest,
        uncertainty: if n < 3 {
            CAUTION * spread
        } else {
            SAFETY * spread
        },
        doubt: Some(doubt),
    }
}

#[test]
fn an_order_and_a_limit_are_recovered_from_unevenly_spaced_grids() {
    let h = [0.1, 0.07, 0.02];
    let values = h.map(|h: f64| 5.0 - 3.0 * h.powf(2.5));
    assert!((richardson_order(h, values).unwrap() - 2.5).abs() < 1e-9);
    assert!(
        (estimate(&h, &values).value - 5.0).abs() < 1e-9 && estimate(&h, &values).doubt.is_none()
    );
    assert!(
        estimate(&h, &[1.0, 2.0, 1.5]).doubt.is_some()
            && estimate(&h, &[1.0, 2.0, 1.5]).uncertainty >= 0.5
    );
}
