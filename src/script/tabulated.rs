//! `tabulated`: a motion from a table.

use super::runtime::{Handle, Outcome};
use super::shapes::Motion;
use super::values::{options, positive};
use crate::case::table;
use crate::error::rounded;
use crate::formula::{Expr, smoothing, spline};
use rhai::{Dynamic, Engine};

/// The share of the acceleration, and so of the added-mass force, that may be noise without a
/// warning.
const NOISY: f64 = 0.1;

#[derive(Clone, Copy)]
enum Smoothing {
    None,
    Best,
    Width(f64),
}

pub fn register(engine: &mut Engine, handle: &Handle) {
    let h = handle.clone();
    engine.register_fn("tabulated", move |name: &str| {
        tabulated(&h, name, Smoothing::None)
    });
    let h = handle.clone();
    engine.register_fn("tabulated", move |name: &str, map: Dynamic| {
        let smoothing = match options("`tabulated`", &map, &["smooth"])?.get("smooth") {
            Some(flag) if flag.as_bool() == Ok(true) => Smoothing::Best,
            Some(width) if !width.is_bool() => {
                Smoothing::Width(positive("`smooth`, a span of time or `true`,", width)?)
            }
            _ => Smoothing::None,
        };
        tabulated(&h, name, smoothing)
    });
}

fn tabulated(handle: &Handle, name: &str, smoothing: Smoothing) -> Outcome<Motion> {
    let runtime = handle.get()?;
    let mut declared = runtime.declared();
    let file = declared.sources.data(name)?;
    let table::Samples {
        times,
        columns,
        ignored,
    } = table::motion(&file.text, &file.shown)?;
    let first = times[0];
    let last = times[times.len() - 1];
    let end = declared.problem.end;
    if first > 1e-9 * end || last < end * (1.0 - 1e-9) {
        let [first, last, end] = [first, last, end].map(|t| rounded(t, 6));
        return Err(format!(
            "{} covers t = {first} to {last}, and the run needs 0 to {end}; extend the table, or shorten `time.end`",
            file.shown
        )
        .into());
    } else if times.len() < 5 && !matches!(smoothing, Smoothing::None) {
        return Err(format!("{} has too few rows to smooth; drop `smooth`", file.shown).into());
    }
    if !ignored.is_empty() {
        let ignored = ignored.join("`, `");
        declared.warn(format!(
            "{}: only the columns `t`, `x`, `y` and `angle` move the body, and not `{ignored}`",
            file.shown
        ));
    }
    let mut curve = |column: usize, what: &str| -> Expr {
        let values = &columns[column];
        if values.iter().all(|&value| value == values[0]) {
            return values[0].into();
        }
        let width = match smoothing {
            Smoothing::Best => smoothing::best_width(&times, values),
            Smoothing::Width(width) => width,
            Smoothing::None => {
                let noise = smoothing::noise_in_acceleration(&times, values);
                if noise > NOISY {
                    declared.warn(format!(
                        "{}: column `{what}` is noisy: about {} % of its acceleration is noise, which the loads will show; \
                         write `tabulated({name:?}, #{{ smooth: true }})`",
                        file.shown,
                        rounded(100.0 * noise.min(1.0), 1)
                    ));
                }
                return spline(&times, values);
            }
        };
        let (knots, smooth) = smoothing::smoothed(&times, values, width);
        spline(&knots, &smooth)
    };
    let parts = [
        curve(0, "x"),
        curve(1, "y"),
        curve(2, "angle"),
        1.0.into(),
        1.0.into(),
    ];
    Ok(Motion::of(parts, &format!("{}: the motion", file.shown)))
}
