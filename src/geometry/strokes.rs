//! A shape from the lines and curves of a drawing, which may come in any order and direction.

use super::path::Span;
use super::shape::{Outline, Shape};
use super::tracing::{curved, slope};
use crate::error::{Error, Result, point, rounded};
use crate::plane::*;

/// Ends that are this share of the drawing's size apart are joined: more than the rounding of five
/// digits.
const JOINED: f64 = 5e-5;
/// Curves that meet with a smaller kink than this go on smoothly.
const SMOOTH: f64 = 1e-4;

/// One line or smooth curve.
pub struct Stroke(Vec<Span>);

impl Stroke {
    pub fn line(ends: [Vec2; 2]) -> Self {
        Self(
            Some(Span::straight(ends))
                .filter(|_| ends[0] != ends[1])
                .into_iter()
                .collect(),
        )
    }

    /// Along `at` from 0 to 1. It must go on smoothly a little beyond both.
    pub fn curve(at: impl Fn(f64) -> Vec2) -> Result<Self> {
        const STRIDE: f64 = 1e-5;
        let with_tangent = |s: f64| [at(s), sub(at(s + STRIDE), at(s - STRIDE))];
        curved(with_tangent, &[0.0, 0.25, 0.5, 0.75, 1.0]).map(Self)
    }

    /// The image of the unit circle's arc from one angle to another.
    pub fn arc(map: Affine, [from, to]: Vec2) -> Result<Self> {
        Self::curve(|s| {
            map.at([
                (from + s * (to - from)).cos(),
                (from + s * (to - from)).sin(),
            ])
        })
    }

    /// A spline through points.
    pub fn through(points: &[Vec2]) -> Result<Self> {
        super::tracing::smooth(points, points.first() == points.last()).map(Self)
    }

    fn ends(&self) -> [Vec2; 2] {
        [self.0[0].ends[0], self.0[self.0.len() - 1].ends[1]]
    }

    fn reverse(&mut self) {
        self.0.reverse();
        for span in &mut self.0 {
            span.ends.reverse();
            span.slopes.reverse();
        }
    }

    fn twice_the_area(&self) -> f64 {
        self.0
            .iter()
            .map(|span| cross(sub(span.ends[0], self.ends()[0]), span.chord()))
            .sum()
    }

    fn into_shape(mut self, thin: bool) -> Result<Shape> {
        if !thin && self.twice_the_area() < 0.0 {
            self.reverse();
        }
        for k in 0..self.0.len() {
            self.0[k].smooth =
                k > 0 && slope(self.0[k - 1].tangent(1.0), self.0[k].tangent(0.0)).abs() < SMOOTH;
        }
        Shape::of_spans(self.0, thin)
    }
}

/// Joins strokes end to end, as far as they go.
fn chains(mut left: Vec<Stroke>, tolerance: f64) -> Vec<Stroke> {
    let mut chains = Vec::new();
    while let Some(mut chain) = left.pop() {
        for _ in 0..2 {
            while distance(chain.ends()[0], chain.ends()[1]) > tolerance {
                let ends = (0..left.len()).rev().flat_map(|k| [(k, 0), (k, 1)]);
                let gap =
                    |&(k, end): &(usize, usize)| distance(left[k].ends()[end], chain.ends()[1]);
                let Some((k, end)) = ends
                    .min_by(|a, b| gap(a).total_cmp(&gap(b)))
                    .filter(|next| gap(next) <= tolerance)
                else {
                    break;
                };
                let mut next = left.swap_remove(k);
                if end == 1 {
                    next.reverse();
                }
                next.0[0].ends[0] = chain.ends()[1];
                chain.0.extend(
                    next.0
                        .into_iter()
                        .filter(|span| span.ends[0] != span.ends[1]),
                );
            }
            chain.reverse();
        }
        let [start, end] = chain.ends();
        if let Some(last) = chain
            .0
            .last_mut()
            .filter(|_| distance(start, end) <= tolerance)
        {
            last.ends[1] = start;
        }
        chains.push(chain);
    }
    chains
}

impl Shape {
    /// The solid within the strokes' loops, where a loop within another is a hole in it; or with
    /// `thin`, walls along them.
    pub(crate) fn of_strokes(mut strokes: Vec<Stroke>, thin: bool) -> Result<Self> {
        strokes.retain(|stroke| !stroke.0.is_empty());
        let points = |stroke: &Stroke| {
            stroke
                .0
                .iter()
                .flat_map(|span| span.ends)
                .collect::<Vec<_>>()
        };
        let tolerance = JOINED * Rect::around(strokes.iter().flat_map(points)).longer_side();
        strokes.retain(|stroke| Rect::around(points(stroke)).longer_side() > tolerance);
        let chains = chains(strokes, tolerance);
        let loose: Vec<Vec2> = chains
            .iter()
            .map(Stroke::ends)
            .filter(|[start, end]| start != end)
            .flatten()
            .collect();
        let pairs = loose
            .iter()
            .enumerate()
            .flat_map(|(k, a)| loose[..k].iter().map(move |b| (*a, *b)));
        if let Some((a, b)) = pairs
            .min_by(|a, b| distance(a.0, a.1).total_cmp(&distance(b.0, b.1)))
            .filter(|_| !thin)
        {
            return Err(Error::input(format!(
                "the outline has a gap of {} between {} and {}; close it, choose a `layer` or an `id`, or write `open: true` for a wall of no thickness",
                rounded(distance(a, b), 3),
                point(a),
                point(b)
            )));
        }
        let corners: Vec<Vec<Vec2>> = chains.iter().map(points).collect();
        let loops: Vec<Self> = chains
            .into_iter()
            .map(|chain| chain.into_shape(thin))
            .collect::<Result<_>>()?;
        let holds = |outer: usize, inner: usize| {
            let surrounds = |at: &Vec2| matches!(&*loops[outer].0.leaves()[0].outline, Outline::Path(path) if path.surrounds(*at));
            !thin && outer != inner && corners[inner].iter().all(surrounds)
        };
        let all = || 0..loops.len();
        let depths: Vec<usize> = all()
            .map(|inner| all().filter(|&outer| holds(outer, inner)).count())
            .collect();
        let with_holes = |outer: usize| {
            let holes =
                all().filter(|&inner| depths[inner] == depths[outer] + 1 && holds(outer, inner));
            holes.fold(loops[outer].clone(), |solid, hole| {
                solid.intersection(&loops[hole].outside())
            })
        };
        let solids = all()
            .filter(|&k| depths[k].is_multiple_of(2))
            .map(with_holes);
        solids
            .reduce(|all, next| all.union(&next))
            .ok_or_else(|| Error::input("the drawing has no lines or curves"))
    }
}
