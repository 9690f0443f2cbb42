//! The limit of a number over ever finer runs, and how far to trust it.

/// On the distance to an extrapolated limit, as in Roache's grid convergence index.
const SAFETY: f64 = 1.25;
/// On the runs' own differences, where nothing can be extrapolated.
const CAUTION: f64 = 3.0;
/// Two observed orders that differ by more than this factor are not yet the asymptotic one.
const SETTLED: f64 = 1.5;
/// An order outside this range is a coincidence.
const PLAUSIBLE: std::ops::Range<f64> = 0.4..14.0;
const PLAUSIBLE_IN_BOX: std::ops::Range<f64> = 0.4..2.2;

/// Runs that differ by no more than this share of a number have the same.
const ROUND_OFF: f64 = 1e-10;

pub struct Estimate {
    pub value: f64,
    /// None if nothing shows it.
    pub uncertainty: Option<f64>,
    pub remark: Option<String>,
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

/// How the error of a study's runs falls.
#[derive(Clone, Copy, PartialEq)]
pub enum Fall {
    /// With a power of the size of all the cells.
    Power,
    /// With the first and second powers of one over the box's size, which may cancel for a while.
    Slow,
    /// With one of the steps'. That is so quick, and so easily upset by a kink, that it is only used for the uncertainty.
    Quick,
    /// About as fast as from the run before, but by fits.
    ByDegrees,
    /// Only where the grid has changed.
    Patchy,
}

/// From `values` that differ, each with the size that falls from run to run. The last run may have its `own` uncertainty.
pub fn estimate(sizes: &[f64], values: &[f64], fall: Fall, own: Option<f64>) -> Estimate {
    let finest = values[values.len() - 1];
    let as_it_is = |uncertainty: f64, remark: Option<String>| Estimate {
        value: finest,
        uncertainty: Some(uncertainty),
        remark,
    };
    let &[.., previous, _] = values else {
        let remark = match own {
            Some(_) => "the runs had the same grid, so this is from the next degree alone",
            None => {
                "unknown: the runs had the same grid and steps; take values that are farther apart, or more `levels`"
            }
        };
        return Estimate {
            value: finest,
            uncertainty: own,
            remark: Some(remark.into()),
        };
    };
    let last = (finest - previous).abs();
    let spread = last.max((finest - values[values.len().saturating_sub(3)]).abs());
    let rest = extrapolate(
        sizes,
        values,
        if fall == Fall::Slow {
            PLAUSIBLE_IN_BOX
        } else {
            PLAUSIBLE
        },
    );
    // The last difference keeps an order that is seen by chance from claiming too much.
    let of_limit = |rest: f64| (CAUTION * rest.abs()).max(last);
    let extrapolated = |rest: f64, uncertainty: f64| Estimate {
        value: finest + rest,
        uncertainty: Some(uncertainty),
        remark: None,
    };
    match (rest, own) {
        // The two agree on the size of the error where it falls slowly, and only there is the limit much the better.
        (Ok(rest), Some(own)) if fall == Fall::Power && CAUTION * rest.abs() >= own => {
            extrapolated(rest, own + rest.abs())
        }
        (_, Some(own)) => as_it_is(own, None),
        _ if spread <= ROUND_OFF * finest.abs() => as_it_is(ROUND_OFF * finest.abs(), None),
        (Ok(rest), None) => match fall {
            Fall::Power => extrapolated(rest, of_limit(rest).max(spread / CAUTION)),
            Fall::Slow => extrapolated(rest, (SAFETY * rest.abs()).max(last)),
            Fall::Quick => as_it_is((CAUTION * rest.abs()).max(last / 2.0), None),
            Fall::ByDegrees => as_it_is(SAFETY * rest.abs().max(last), None),
            Fall::Patchy => as_it_is(SAFETY * rest.abs().max(spread), None),
        },
        (Err(doubt), None) => {
            let uncertainty = match fall {
                _ if values.len() < 3 => CAUTION * last,
                Fall::Quick | Fall::ByDegrees => SAFETY * last.max(spread / CAUTION),
                Fall::Power | Fall::Patchy => SAFETY * spread,
                Fall::Slow => CAUTION * spread,
            };
            as_it_is(
                uncertainty,
                Some(format!("not yet in the asymptotic range: {doubt}")),
            )
        }
    }
}

/// The way from the last value to the limit, or why the runs are not in the range where there is one.
fn extrapolate(
    sizes: &[f64],
    values: &[f64],
    plausible: std::ops::Range<f64>,
) -> Result<f64, &'static str> {
    let n = values.len();
    let order = |end: usize| {
        richardson_order(*sizes[..end].last_chunk()?, *values[..end].last_chunk()?)
            .filter(|p| plausible.contains(p))
    };
    if n < 3 {
        return Err("two runs show no order");
    }
    let last = order(n).ok_or("the runs do not close in steadily")?;
    if n > 3 && order(n - 1).is_none_or(|before| before.max(last) > SETTLED * before.min(last)) {
        return Err("the order has not settled");
    }
    Ok((values[n - 1] - values[n - 2]) / ((sizes[n - 2] / sizes[n - 1]).powf(last) - 1.0))
}

#[test]
fn an_order_and_a_limit_are_recovered_from_unevenly_spaced_grids() {
    let h = [0.1, 0.07, 0.02];
    let values = h.map(|h: f64| 5.0 - 3.0 * h.powf(2.5));
    assert!((richardson_order(h, values).unwrap() - 2.5).abs() < 1e-9);
    let found = estimate(&h, &values, Fall::Power, None);
    assert!((found.value - 5.0).abs() < 1e-9 && found.remark.is_none());
    let found = estimate(&h, &[1.0, 2.0, 1.5], Fall::Power, None);
    assert!(found.remark.is_some() && found.uncertainty >= Some(0.5));
}
