//! Tables of a body's place against time.

use super::{Table, column_name, unit_start};
use crate::error::{Result, nearest, unknown};
use std::f64::consts::{PI, TAU};

const NAMES: [&str; 4] = ["t", "x", "y", "angle"];
const TIMES: &[(&[&str], f64)] = &[
    (&["s", "sec", "secs", "second", "seconds"], 1.0),
    (&["ms", "msec"], 1e-3),
];
const LENGTHS: &[(&[&str], f64)] = &[(&["m", "meter", "meters", "metre", "metres"], 1.0)];
const ANGLES: &[(&[&str], f64)] = &[
    (&["rad", "radian", "radians"], 1.0),
    (&["°", "º", "deg", "degs", "degree", "degrees"], PI / 180.0),
    (&["rev", "revs", "turn", "turns", "revolutions"], TAU),
];
/// Units that are known to change a number's meaning, also where they stand after a slash or an
/// underscore.
const OTHERS: [&str; 16] = [
    "us", "µs", "μs", "ns", "min", "h", "frames", "mm", "cm", "um", "µm", "μm", "km", "in", "px",
    "mrad",
];
/// What headers write for a number that has no unit, or is a multiple of the case's own scale.
const DIMENSIONLESS: [&str; 8] = ["", "-", "1", "c", "d", "l", "chord", "chords"];

#[derive(Default)]
pub struct Samples {
    /// They increase.
    pub times: Vec<f64>,
    /// x, y and the angle; a column that is left out is zero.
    pub columns: [Vec<f64>; 3],
    /// The columns that were passed over, though one of those three is absent.
    pub ignored: Vec<String>,
}

pub(super) fn is_unit(word: &str) -> bool {
    OTHERS.contains(&word)
        || [TIMES, LENGTHS, ANGLES]
            .concat()
            .iter()
            .any(|(names, _)| names.contains(&word))
}

/// The factor from the unit in a header cell to seconds, metres or radians, or else what is wrong
/// with it.
fn factor(cell: &str, known: &[(&[&str], f64)]) -> std::result::Result<f64, String> {
    let written = &cell[unit_start(cell)..];
    let unit = written.trim_matches(|c: char| "()[]/_. ".contains(c));
    let unit = unit.strip_prefix("in ").unwrap_or(unit);
    let is_ratio = written.starts_with('/') && (unit == "h" || !is_unit(unit));
    match known.iter().find(|(names, _)| names.contains(&unit)) {
        Some((_, factor)) => Ok(*factor),
        None if is_ratio || DIMENSIONLESS.contains(&unit) => Ok(1.0),
        None => {
            let offered: Vec<String> = known
                .iter()
                .map(|(names, _)| format!("`{}`", names[0]))
                .collect();
            Err(format!(
                "column `{}` is in `{unit}`, which is not converted; give it in {}, or take the unit out of the header if the whole case is in that unit",
                column_name(cell),
                offered.join(" or ")
            ))
        }
    }
}

pub fn motion(text: &str, shown: &str) -> Result<Samples> {
    let table = Table::read(text, shown, "t")?;
    table.check_decimal_signs()?;
    let Some((line, header)) = &table.header else {
        let message =
            "a header is missing; name the columns `t`, `x`, `y` and `angle` above the numbers";
        return Err(table.fault(table.rows[0].0, message));
    };
    let positions = NAMES
        .iter()
        .map(|name| table.position(name))
        .collect::<Result<Vec<_>>>()?;
    let others = header
        .iter()
        .map(|cell| column_name(cell))
        .filter(|name| !name.is_empty() && !NAMES.contains(name));
    let others: Vec<&str> = others
        .filter(|name| !["frame", "step", "n", "index"].contains(name))
        .collect();
    let misspelt = others
        .iter()
        .find(|name| positions[3].is_none() && nearest(name, &["angle"]).is_some());
    if let Some(other) = misspelt.or(others
        .first()
        .filter(|_| positions[1..].iter().all(Option::is_none)))
    {
        return Err(table.fault(*line, &unknown("column", other, &NAMES)));
    }
    let read = |k: usize| -> Result<Vec<f64>> {
        let Some(index) = positions[k] else {
            return Ok(vec![0.0; table.rows.len()]);
        };
        let factor = factor(&header[index], [TIMES, LENGTHS, LENGTHS, ANGLES][k]);
        let factor = factor.map_err(|why| table.fault(*line, &why))?;
        Ok(table
            .column(index, header.len())?
            .into_iter()
            .map(|value| factor * value)
            .collect())
    };
    let times = read(0)?;
    if let Some(k) = (1..times.len())
        .find(|&k| times[k] <= times[k - 1])
        .or((times.len() < 2).then_some(0))
    {
        let message =
            "a motion needs at least two rows, and `t` must increase from each to the next";
        return Err(table.fault(table.rows[k].0, message));
    }
    let ignored = others
        .into_iter()
        .filter(|_| positions.contains(&None))
        .map(str::to_owned)
        .collect();
    Ok(Samples {
        times,
        columns: [read(1)?, read(2)?, unwrapped(read(3)?)],
        ignored,
    })
}

/// Takes out the whole turns by which an angle was kept within one. A step of nearly a turn is such
/// a jump if what is left of it is like the table's other steps.
fn unwrapped(mut angles: Vec<f64>) -> Vec<f64> {
    let steps: Vec<f64> = angles.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let longest_plain = steps
        .iter()
        .map(|step| step.abs())
        .filter(|&step| step <= PI)
        .fold(0.0, f64::max);
    let [low, high] = angles.iter().fold([f64::MAX, f64::MIN], |[low, high], &a| {
        [low.min(a), high.max(a)]
    });
    if high - low > TAU * 1.001 {
        return angles;
    }
    let mut turns = 0.0;
    for (angle, step) in angles[1..].iter_mut().zip(steps) {
        if step.abs() > PI && TAU - step.abs() < 3.0 * longest_plain {
            turns -= step.signum();
        }
        *angle += TAU * turns;
    }
    angles
}
