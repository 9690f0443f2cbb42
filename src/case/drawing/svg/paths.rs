//! SVG's path data.

use crate::error::{Error, Result};
use crate::geometry::{Figure, Stroke};
use crate::plane::*;
use std::f64::consts::TAU;
use svgtypes::{PathParser, PathSegment};

/// As path data.
pub fn rectangle([x, y]: Vec2, size: Vec2, radii: Vec2) -> String {
    if size[0] <= 0.0 || size[1] <= 0.0 {
        return String::new();
    }
    let is_rounded = radii[0] > 0.0 && radii[1] > 0.0;
    let [a, b] = [0, 1].map(|k| f64::from(is_rounded) * radii[k].min(0.5 * size[k]));
    let across = size[0] - 2.0 * a;
    let up = size[1] - 2.0 * b;
    let arc = |dx: f64, dy: f64| format!("a{a} {b} 0 0 1 {dx} {dy}");
    format!(
        "M{} {y}h{across}{}v{up}{}h{}{}v{}{}z",
        x + a,
        arc(a, b),
        arc(-a, b),
        -across,
        arc(-a, -b),
        -up,
        arc(a, -b)
    )
}

/// A figure for each subpath.
pub fn figures(data: &str, map: Affine) -> Result<Vec<Figure>> {
    use PathSegment as S;
    let mut figures = Vec::new();
    let mut strokes = Vec::new();
    // The last control point is kept with the number of its curve's, since only a like curve
    // mirrors it.
    let mut here = [0.0; 2];
    let mut start = [0.0; 2];
    let mut last_control = (0, [0.0; 2]);
    for segment in PathParser::from(data) {
        let segment =
            segment.map_err(|error| Error::input(format!("its data cannot be read: {error}")))?;
        let place = |x: f64, y: f64| {
            if segment.is_abs() {
                [x, y]
            } else {
                add(here, [x, y])
            }
        };
        let mirrored = |count: usize| {
            if last_control.0 == count {
                lerp(last_control.1, here, 2.0)
            } else {
                here
            }
        };
        let controls = match segment {
            S::MoveTo { x, y, .. } | S::LineTo { x, y, .. } | S::EllipticalArc { x, y, .. } => {
                vec![here, place(x, y)]
            }
            S::HorizontalLineTo { x, .. } => vec![here, [place(x, 0.0)[0], here[1]]],
            S::VerticalLineTo { y, .. } => vec![here, [here[0], place(0.0, y)[1]]],
            S::ClosePath { .. } => vec![here, start],
            S::CurveTo {
                x1,
                y1,
                x2,
                y2,
                x,
                y,
                ..
            } => vec![here, place(x1, y1), place(x2, y2), place(x, y)],
            S::SmoothCurveTo { x2, y2, x, y, .. } => {
                vec![here, mirrored(4), place(x2, y2), place(x, y)]
            }
            S::Quadratic { x1, y1, x, y, .. } => vec![here, place(x1, y1), place(x, y)],
            S::SmoothQuadratic { x, y, .. } => vec![here, mirrored(3), place(x, y)],
        };
        let count = controls.len();
        let end = controls[controls.len() - 1];
        match segment {
            S::MoveTo { .. } => start = end,
            S::EllipticalArc {
                rx,
                ry,
                x_axis_rotation,
                large_arc,
                sweep,
                ..
            } if rx != 0.0 && ry != 0.0 && here != end => {
                let linear = product(
                    rotation(x_axis_rotation.to_radians()),
                    diagonal([rx.abs(), ry.abs()]),
                );
                let (ellipse, angles) = arc(linear, [here, end], large_arc, sweep);
                strokes.push(Stroke::arc(map.after(&ellipse), angles)?);
            }
            _ if count == 2 => strokes.push(Stroke::line([map.at(here), map.at(end)])),
            _ => strokes.push(Stroke::bezier(map, &controls)?),
        }
        if matches!(segment, S::MoveTo { .. } | S::ClosePath { .. }) {
            figures.push(Figure::of(std::mem::take(&mut strokes)));
        }
        here = end;
        last_control = (count, controls[count - 2]);
    }
    figures.push(Figure::of(strokes));
    figures.retain(|figure| !figure.strokes.is_empty());
    Ok(figures)
}

/// The ellipse with these axes, grown if they are too short, that passes through two ends; and
/// their angles on it.
fn arc(axes: Mat2, ends: [Vec2; 2], large: bool, rising: bool) -> (Affine, Vec2) {
    let half = Affine {
        linear: axes,
        offset: [0.0; 2],
    }
    .inverse()
    .at(scale(0.5, sub(ends[1], ends[0])));
    let growth = norm(half).max(1.0);
    let linear = axes.map(|row| scale(growth, row));
    let half = scale(growth.recip(), half);
    let height = (1.0 - dot(half, half)).max(0.0).sqrt() * if large == rising { -1.0 } else { 1.0 };
    let centre = scale(height, unit(left(half)));
    let [from, to] = [-1.0, 1.0]
        .map(|way| sub(scale(way, half), centre))
        .map(|[x, y]| y.atan2(x));
    let sweep = if rising {
        (to - from).rem_euclid(TAU)
    } else {
        -(from - to).rem_euclid(TAU)
    };
    (
        Affine {
            linear,
            offset: add(lerp(ends[0], ends[1], 0.5), apply(linear, centre)),
        },
        [from, from + sweep],
    )
}
