//! The strokes of DXF's polylines, arcs and splines.

use super::records::Record;
use crate::error::{Error, Result};
use crate::geometry::Stroke;
use crate::plane::*;
use std::f64::consts::TAU;

/// A sweep this near a whole turn is one, with rounded digits.
const ROUNDING: f64 = 1e-3;

/// Anticlockwise from one angle to the other.
pub fn turn(from: f64, to: f64) -> Vec2 {
    let turns = ((to - from) / TAU).round();
    let is_whole = turns != 0.0 && (to - from - turns * TAU).abs() < ROUNDING;
    [
        from,
        from + if is_whole {
            TAU
        } else {
            (to - from).rem_euclid(TAU)
        },
    ]
}

/// Each vertex comes with its bulge: the tangent of a quarter of the angle θ by which the side
/// after it turns. At the share s of an arc, the way from its start is the chord, turned by
/// (s − 1) θ/2 and scaled by sin(s θ/2) / sin(θ/2); that needs no centre, which may be far away.
pub fn polyline(
    mut vertices: Vec<(Vec2, f64)>,
    is_closed: bool,
    map: Affine,
) -> Result<Vec<Stroke>> {
    vertices.extend(vertices.first().copied().filter(|_| is_closed));
    let mut strokes = Vec::new();
    for pair in vertices.windows(2) {
        let (from, bulge) = pair[0];
        let to = pair[1].0;
        let half = 2.0 * bulge.atan();
        strokes.push(if bulge.abs() < 1e-9 || from == to {
            Stroke::line([map.at(from), map.at(to)])
        } else {
            Stroke::curve(map.at(from), |s| {
                let turned = apply(rotation((s - 1.0) * half), sub(to, from));
                apply(map.linear, scale((s * half).sin() / half.sin(), turned))
            })?
        });
    }
    Ok(strokes)
}

/// A stroke for each span between knots, by de Boor's algorithm.
pub fn spline(record: &Record, map: Affine) -> Result<Vec<Stroke>> {
    let degree = (record.number(71, 3.0) as usize).clamp(1, 16);
    let knots: Vec<f64> = record.numbers(40).collect();
    let weights: Vec<f64> = record.numbers(41).collect();
    let controls = record.points(10);
    if controls.is_empty() {
        return through_fit_points(record, map);
    } else if knots.len() != controls.len() + degree + 1 || !knots.is_sorted() {
        return Err(Error::input(
            "its knots do not match its control points; explode it into arcs or lines",
        ));
    }
    let stroke = |span: usize| {
        let homogeneous = |k: usize| {
            let [x, y] = apply(map.linear, sub(controls[k], controls[span]));
            let weight = weights.get(k).copied().unwrap_or(1.0);
            [weight * x, weight * y, weight]
        };
        Stroke::curve(map.at(controls[span]), |s| {
            let u = knots[span] + s * (knots[span + 1] - knots[span]);
            let mut points: Vec<[f64; 3]> = (span - degree..=span).map(homogeneous).collect();
            for level in 1..=degree {
                for j in (level..=degree).rev() {
                    let low = knots[span - degree + j];
                    let share = (u - low) / (knots[span + 1 + j - level] - low);
                    points[j] = [0, 1, 2]
                        .map(|k| points[j - 1][k] + share * (points[j][k] - points[j - 1][k]));
                }
            }
            let [x, y, weight] = points[degree];
            [x / weight, y / weight]
        })
    };
    (degree..controls.len())
        .filter(|&k| knots[k] < knots[k + 1])
        .map(stroke)
        .collect()
}

/// The cubic spline in the length h along the chords, whose directions are d. Its tangents m obey
///
///   h₊ m₋ + 2 (h₋ + h₊) m + h₋ m₊ = 3 (h₊ d₋ + h₋ d₊).
///
/// An open end has the tangent that the file gives, or else no curvature.
fn through_fit_points(record: &Record, map: Affine) -> Result<Vec<Stroke>> {
    /// Each sweep of Gauss and Seidel's iteration at least halves the error.
    const SWEEPS: usize = 55;
    let mut points = record.points(11);
    let is_closed = record.has_flag(1);
    points.extend(points.first().copied().filter(|_| is_closed));
    points.dedup();
    let Some(n) = points.len().checked_sub(1).filter(|&n| n > 0) else {
        return Ok(Vec::new());
    };
    let h: Vec<f64> = points
        .windows(2)
        .map(|pair| distance(pair[0], pair[1]))
        .collect();
    let d: Vec<Vec2> = points
        .windows(2)
        .map(|pair| unit(sub(pair[1], pair[0])))
        .collect();
    let given = [12, 13].map(|code| {
        Some(record.point(code))
            .filter(|way| norm(*way) > 0.0)
            .map(unit)
    });
    let mut m = vec![[0.0; 2]; n + 1];
    for _ in 0..SWEEPS {
        for k in 0..=n {
            let before = (k + n - 1) % n;
            let after = k % n;
            let from_before = along(scale(3.0, d[before]), -1.0, m[before]);
            let from_after = along(scale(3.0, d[after]), -1.0, m[after + 1]);
            m[k] = match k {
                0 if !is_closed => given[0].unwrap_or(scale(0.5, from_after)),
                _ if k == n && !is_closed => given[1].unwrap_or(scale(0.5, from_before)),
                _ => scale(
                    0.5,
                    lerp(from_before, from_after, h[before] / (h[before] + h[after])),
                ),
            };
        }
    }
    let stroke = |k: usize| {
        let first = along(points[k], h[k] / 3.0, m[k]);
        let second = along(points[k + 1], -h[k] / 3.0, m[k + 1]);
        Stroke::bezier(map, &[points[k], first, second, points[k + 1]])
    };
    (0..n).map(stroke).collect()
}
