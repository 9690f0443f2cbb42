//! A shape from the lines and curves of a drawing, which may come in any order and direction.

mod arrangement;
mod faces;
mod paint;
mod stroke;
#[cfg(test)]
mod tests;

pub use stroke::{Figure, Fill, Stroke};

use super::chain::turn;
use super::path::Path;
use super::shape::{Shape, Tree};
use super::tracing::{MOST_CORNERS, straight};
use crate::error::{Error, Result, point};
use crate::plane::*;
use arrangement::{Arrangement, SPECK};

/// Ends that are this share of the drawing's size apart are joined: more than the rounding of five
/// digits.
const JOINED: f64 = 5e-5;
/// Curves that meet with a smaller kink than this go on smoothly.
const SMOOTH: f64 = 1e-4;
/// Shares of a loop's length at which it is unlikely to touch another.
const SAMPLES: [f64; 5] = [0.093, 0.287, 0.471, 0.683, 0.891];

/// A closed stroke that knows its inside.
struct Ring {
    line: Stroke,
    path: Path,
    bounds: Rect,
    /// Positive if it goes anticlockwise.
    area: f64,
}

impl Ring {
    fn new(line: Stroke) -> Self {
        let bounds = line.bounds();
        Self {
            path: Path::new(line.0.clone()),
            area: line.area_from(bounds.low),
            bounds: bounds.grown(0.02 * bounds.longer_side()),
            line,
        }
    }

    fn surrounds(&self, x: Vec2) -> bool {
        self.bounds.contains(x) && self.path.surrounds(x)
    }
}

/// What a drawing's figures make.
pub struct Drawn {
    pub shape: Shape,
    /// Its parts and extent, in words.
    pub account: String,
    /// Where it may differ from what the drawing shows.
    pub warnings: Vec<String>,
}

impl Shape {
    /// The solid within the figures' loops, where a loop within another is a hole in it; or with
    /// `thin`, walls along them. It has at most `most_parts` loops or walls.
    pub(crate) fn of_figures(figures: &[Figure], thin: bool, most_parts: usize) -> Result<Drawn> {
        let points = || figures.iter().flat_map(Figure::points);
        let bounds = Rect::around(points());
        if points().next().is_none() {
            return Err(Error::input("the drawing has no lines or curves"));
        } else if !points().flatten().all(|c| c.abs() < 1e100) || bounds.longer_side() < 1e-100 {
            return Err(Error::input(
                "the drawing's coordinates must be finite numbers of an ordinary size",
            ));
        }
        let tolerance = JOINED * bounds.longer_side();
        let mut warnings = Vec::new();
        let lines = if thin {
            walls(&arranged(figures, tolerance)?)
        } else {
            // A fill closes its subpath. But open ones that meet end to end are one loop.
            let close = |own: &Figure| {
                if own.fill.is_some() {
                    own.closed()
                } else {
                    own.clone()
                }
            };
            loops(figures, tolerance, &mut warnings).or_else(|gap| {
                let closed: Vec<Figure> = figures.iter().map(close).collect();
                loops(&closed, tolerance, &mut warnings).map_err(|_| gap)
            })?
        };
        if lines.len() > most_parts {
            return Err(Error::input(format!(
                "the drawing has {} separate outlines, and a shape may have {most_parts}; choose a `layer` or an `id`",
                lines.len()
            )));
        }
        let extent = Rect::around(lines.iter().flat_map(|line| line.bounds().corners()));
        let (shape, parts) = if thin {
            let parts = format!("walls {}", lines.len());
            let walls = lines
                .into_iter()
                .map(|line| Self::of_path(path_along(line), true).0);
            (Self::joined(walls.collect()), parts)
        } else {
            let anticlockwise = |line: Stroke| {
                let is_so = line.area_from(line.ends()[0]) > 0.0;
                Ring::new(if is_so { line } else { line.reversed() })
            };
            let rings: Vec<Ring> = lines.into_iter().map(anticlockwise).collect();
            warnings.extend(paint::contradiction(figures, &rings).map(|(at, is_solid)| {
                let [read, shown] = if is_solid { ["solid", "blank"] } else { ["a hole", "filled"] };
                format!(
                    "near {} it is read as {read}, though it is shown {shown}: a loop within another is a hole and loops that overlap are joined, whatever their fills. Choose parts by `id`, and combine them with `.union` or `.minus`",
                    point(at)
                )
            }));
            nested(&rings)
        };
        let account = format!(
            "{parts}, from {} to {}",
            point(extent.low),
            point(extent.high)
        );
        Ok(Drawn {
            shape,
            account,
            warnings,
        })
    }

    fn joined(mut members: Vec<Tree<super::shape::Part>>) -> Self {
        match members.len() {
            1 => Self(members.remove(0)),
            _ => Self(Tree::Union(members)),
        }
    }
}

fn arranged(figures: &[Figure], tolerance: f64) -> Result<Arrangement> {
    let strokes: Vec<&Stroke> = figures.iter().flat_map(|own| &own.strokes).collect();
    Arrangement::new(&strokes, tolerance)
}

fn loops(figures: &[Figure], tolerance: f64, warnings: &mut Vec<String>) -> Result<Vec<Stroke>> {
    let mut arrangement = arranged(figures, tolerance)?;
    let whisker = arrangement.prune()?;
    let mut closed_figure = Vec::new();
    for (index, figure) in figures.iter().enumerate() {
        let own = &arrangement.stroke_ends[closed_figure.len()..][..figure.strokes.len()];
        let is_closed = (0..own.len()).all(|k| own[k][1] == own[(k + 1) % own.len()][0]);
        closed_figure.extend(own.iter().map(|_| is_closed.then_some(index)));
    }
    let faces::Loops { mut all, doubt } = faces::loops(&arrangement, &closed_figure);
    // A speck that hangs on another loop is a slip of the pen.
    let mut passes = std::collections::HashMap::new();
    for span in all.iter().flat_map(|line| &line.0) {
        *passes.entry(span.ends[0].map(f64::to_bits)).or_insert(0) += 1;
    }
    all.retain(|line| {
        let hangs = line
            .0
            .iter()
            .any(|span| passes[&span.ends[0].map(f64::to_bits)] > 1);
        !hangs || line.bounds().longer_side() > SPECK * tolerance
    });
    if all.is_empty() {
        return Err(Error::input(
            "the lines enclose nothing; write `open: true` for a wall of no thickness",
        ));
    }
    warnings.extend(whisker.map(|at| {
        format!(
            "lines that enclose nothing are left out, as at {}",
            point(at)
        )
    }));
    warnings.extend(doubt.map(|at| {
        format!(
            "loose lines branch or cross at {}, so which side is solid is a guess; look at it with `ghostfem check`, or join each outline into a closed polyline or path",
            point(at)
        )
    }));
    Ok(all)
}

/// The edges end to end. At a junction a wall goes on only if it can do so smoothly.
fn walls(arrangement: &Arrangement) -> Vec<Stroke> {
    let fans = arrangement.fans();
    let mut is_left = vec![true; arrangement.edges.len()];
    let mut walls = Vec::new();
    for first in 0..is_left.len() {
        if !std::mem::take(&mut is_left[first]) {
            continue;
        }
        let mut way = vec![2 * first];
        for _ in 0..2 {
            loop {
                let back = way[way.len() - 1] ^ 1;
                let fan = &fans[arrangement.start(back)];
                let direction = |half: usize| arrangement.first_span(half).tangent(0.0);
                let goes_on = |half: usize| {
                    turn(scale(-1.0, direction(back)), direction(half)).abs() < SMOOTH
                };
                let may_follow =
                    |half: &&usize| is_left[**half / 2] && (fan.len() == 2 || goes_on(**half));
                let Some(&next) = fan.iter().find(may_follow) else {
                    break;
                };
                is_left[next / 2] = false;
                way.push(next);
            }
            way = way.iter().rev().map(|half| half ^ 1).collect();
        }
        walls.push(Stroke(
            way.into_iter()
                .flat_map(|half| arrangement.line(half).0)
                .collect(),
        ));
    }
    walls
}

/// Very many straight lines are a sampled curve, as the sides of a `polygon` are.
fn path_along(Stroke(mut spans): Stroke) -> Path {
    if spans.len() > MOST_CORNERS && spans.iter().all(|span| span.slopes == [0.0; 2]) {
        let mut corners = vec![spans[0].ends[0]];
        corners.extend(spans.iter().map(|span| span.ends[1]));
        return Path::new(straight(&corners));
    }
    for k in 0..spans.len() {
        spans[k].smooth =
            k > 0 && turn(spans[k - 1].tangent(1.0), spans[k].tangent(0.0)).abs() < SMOOTH;
    }
    Path::new(spans)
}

/// The solid of anticlockwise loops that do not cross, and how many parts and holes it has.
fn nested(rings: &[Ring]) -> (Shape, String) {
    let holders_of = |inner: &Ring| -> Vec<usize> {
        let samples = SAMPLES.map(|share| inner.line.station(share)[0]);
        let holds = |outer: &Ring| {
            outer.area > inner.area
                && samples.iter().filter(|&&x| outer.surrounds(x)).count() > SAMPLES.len() / 2
        };
        (0..rings.len()).filter(|&k| holds(&rings[k])).collect()
    };
    let holders: Vec<Vec<usize>> = rings.iter().map(holders_of).collect();
    let solid = |k: usize| Shape::of_path(path_along(rings[k].line.clone()), false);
    let mut parts = Vec::new();
    let mut area = 0.0;
    for outer in (0..rings.len()).filter(|&k| holders[k].len().is_multiple_of(2)) {
        let is_hole = |k: &usize| {
            holders[*k].len() == holders[outer].len() + 1 && holders[*k].contains(&outer)
        };
        let mut empty = vec![solid(outer).outside().0];
        area += rings[outer].area;
        for hole in (0..rings.len()).filter(is_hole) {
            empty.push(solid(hole).0);
            area -= rings[hole].area;
        }
        parts.push(Shape::joined(empty).outside().0);
    }
    let account = format!(
        "solids {}, holes {}, area {}",
        parts.len(),
        rings.len() - parts.len(),
        crate::error::rounded(area, 6)
    );
    (Shape::joined(parts), account)
}
