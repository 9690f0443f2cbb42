//! The spans of a path, from a list of points or from a formula.

use super::path::Span;
use crate::error::{Error, Result};
use crate::formula::spline_through;
use crate::plane::*;

/// The greatest slope of a span against its chord.
const STEEPEST: f64 = 0.05;
/// The share of a curve's size by which its spans may miss it.
const CURVE_TOLERANCE: f64 = 1e-9;
/// A polygon of more corners than this is taken to be a sampled curve.
pub const MOST_CORNERS: usize = 2000;
/// The share of such a curve's size by which its spans may miss its points: the rounding of five
/// decimals.
const SAMPLE_TOLERANCE: f64 = 1e-5;
/// A span of a curve that is still not gentle after this many halvings holds a corner.
const DEEPEST: usize = 24;

/// Of a tangent against a chord.
pub fn slope(chord: Vec2, tangent: Vec2) -> f64 {
    if dot(chord, tangent) > 0.0 {
        cross(chord, tangent) / dot(chord, tangent)
    } else {
        f64::INFINITY
    }
}

/// The sides of a polygon or polyline. A closed one has its first point at the end too.
pub fn straight(points: &[Vec2]) -> Vec<Span> {
    if points.len() <= MOST_CORNERS {
        return points
            .windows(2)
            .map(|pair| Span::straight([pair[0], pair[1]]))
            .collect();
    }
    let tolerance = SAMPLE_TOLERANCE * Rect::around(points.iter().copied()).longer_side();
    let mut spans = Vec::<Span>::new();
    let mut pending = vec![points];
    while let Some(run) = pending.pop() {
        match fitted(run, tolerance) {
            Ok(mut span) => {
                let turn = |last: &Span| {
                    slope(last.chord(), span.chord()) + span.slopes[0] - last.slopes[1]
                };
                span.smooth = spans.last().is_some_and(|last| turn(last).abs() < STEEPEST);
                spans.push(span);
            }
            Err(at) => pending.extend([&run[at..], &run[..=at]]),
        }
    }
    spans
}

/// The span that fits a run of points by least squares, or else the point at which to split the
/// run.
fn fitted(run: &[Vec2], tolerance: f64) -> std::result::Result<Span, usize> {
    let mut span = Span::straight([run[0], run[run.len() - 1]]);
    let inner = 1..run.len() - 1;
    let length = norm(span.chord());
    if length == 0.0 {
        return Err(run.len() / 2);
    }
    let places: Vec<Vec2> = run.iter().map(|&point| span.coordinates(point)).collect();
    let mut normal = [[0.0; 2]; 2];
    let mut rhs = [0.0; 2];
    for &[s, offset] in &places {
        let shapes = [s * (1.0 - s) * (1.0 - s), -s * s * (1.0 - s)];
        normal = [0, 1].map(|i| along(normal[i], shapes[i], shapes));
        rhs = along(rhs, offset, shapes);
    }
    // Between points that are far apart the outline is straight, and no point would show that a
    // curve had left it.
    let is_dense = places
        .windows(2)
        .all(|pair| (pair[1][0] - pair[0][0]).abs() < 0.2);
    if is_dense
        && places
            .iter()
            .any(|place| place[1].abs() * length > tolerance)
    {
        span.slopes = Affine {
            linear: normal,
            offset: [0.0; 2],
        }
        .inverse()
        .at(rhs);
    }
    let fits = |&[s, offset]: &Vec2| {
        ((offset - span.offset(s)).abs() + (-s).max(s - 1.0).max(0.0)) * length <= tolerance
    };
    if places.iter().all(fits) && span.slopes.iter().all(|slope| slope.abs() < STEEPEST) {
        return Ok(span);
    }
    Err(inner
        .max_by(|&a, &b| places[a][1].abs().total_cmp(&places[b][1].abs()))
        .unwrap_or(1))
}

/// The curve with this point and tangent at each parameter, between each of the `knots` and the
/// next.
pub fn curved(curve: impl Fn(f64) -> [Vec2; 2], knots: &[f64]) -> Result<Vec<Span>> {
    let size = Rect::around(knots.iter().map(|&u| curve(u)[0])).longer_side();
    let mut pending: Vec<(Vec2, usize)> = knots
        .windows(2)
        .rev()
        .map(|pair| ([pair[0], pair[1]], 0))
        .collect();
    let mut spans = Vec::new();
    let mut last_tangent = [0.0; 2];
    while let Some(([from, to], depth)) = pending.pop() {
        // A tangent is taken just inside, where a formula with a corner at the end is still on this
        // branch.
        let tangents = [1e-9, 1.0 - 1e-9].map(|share| curve(from + share * (to - from))[1]);
        let mut span = Span::straight([curve(from)[0], curve(to)[0]]);
        if let Some(u) = [from, to]
            .into_iter()
            .find(|&u| !curve(u)[0].iter().all(|c| c.is_finite()))
        {
            return Err(Error::input(format!("the curve is not finite at s = {u}")));
        }
        span.slopes = tangents.map(|tangent| slope(span.chord(), tangent));
        let fits = |share: f64| {
            let [s, offset] = span.coordinates(curve(from + share * (to - from))[0]);
            (offset - span.offset(s)).abs() * norm(span.chord()) < CURVE_TOLERANCE * size
        };
        if span.slopes.iter().all(|slope| slope.abs() < STEEPEST) && fits(0.3) && fits(0.7) {
            span.smooth = slope(last_tangent, tangents[0]).abs() < 1e-6;
            last_tangent = tangents[1];
        } else if depth < DEEPEST
            && spans.len() < 100 * MOST_CORNERS
            && span.ends[0] != span.ends[1]
        {
            let middle = 0.5 * (from + to);
            pending.extend([([middle, to], depth + 1), ([from, middle], depth + 1)]);
            continue;
        } else {
            (span.slopes, last_tangent) = ([0.0; 2], [0.0; 2]);
        }
        spans.extend(Some(span).filter(|span| span.ends[0] != span.ends[1]));
    }
    Ok(spans)
}

/// Whether the outline turns at a point far more sharply than beside it. `turns` are the angles
/// there and either side.
fn is_corner(turns: [f64; 3]) -> bool {
    let [before, own, after] = turns.map(|turn| turn.abs().to_degrees());
    let is_rounded = [turns[0], turns[2]]
        .iter()
        .all(|turn| (15.0..85.0).contains(&(turn * turns[1].signum()).to_degrees()));
    (own > 85.0 && !is_rounded)
        || (own > 60.0 && own > 8.0 * before.min(after))
        || (own > 5.0 && own > 6.0 * before.max(after))
}

/// A cubic spline in the length along the points, from each corner to the next. A closed outline
/// has its first point at the end too.
pub fn smooth(points: &[Vec2], closed: bool) -> Result<Vec<Span>> {
    let n = points.len() - 1;
    if n > MOST_CORNERS {
        return Ok(straight(points));
    }
    let point = |k: usize| if closed { points[k % n] } else { points[k] };
    let turn = |k: usize| {
        if !closed && (k <= n || k >= 2 * n) {
            return 0.0;
        }
        let [a, b, c] = [k - 1, k, k + 1].map(|k| if closed { point(k) } else { point(k - n) });
        super::turn(sub(b, a), sub(c, b))
    };
    let mut corners: Vec<usize> = (0..n)
        .filter(|&k| is_corner([n + k - 1, n + k, n + k + 1].map(turn)))
        .collect();
    // With no corner, the spline is fitted round three laps, and the middle one kept.
    let laps = closed && corners.is_empty();
    corners = match corners.first() {
        _ if !closed => [&[0], &corners[..], &[n]].concat(),
        Some(first) => [&corners[..], &[first + n]].concat(),
        None => vec![0, 3 * n],
    };
    let mut spans = Vec::new();
    for run in corners
        .windows(2)
        .map(|pair| (pair[0]..=pair[1]).map(point).collect::<Vec<Vec2>>())
    {
        let mut knots = vec![0.0];
        for pair in run.windows(2) {
            knots.push(knots[knots.len() - 1] + distance(pair[0], pair[1]));
        }
        let [x, y] = [0, 1]
            .map(|axis| spline_through(&knots, &run.iter().map(|p| p[axis]).collect::<Vec<_>>()));
        let curve = |u: f64| transpose([x.with_slope(u), y.with_slope(u)]);
        spans.extend(curved(
            curve,
            if laps { &knots[n..=2 * n] } else { &knots },
        )?);
    }
    Ok(spans)
}
