//! The lines and curves of a drawing, and the figures that it makes of them.

use crate::error::Result;
use crate::geometry::path::{Path, Span};
use crate::geometry::tracing::curved;
use crate::plane::*;

/// One line or smooth curve. It has no spans if it has no length.
#[derive(Clone)]
pub struct Stroke(pub(super) Vec<Span>);

/// Strokes that the file itself puts end to end: a polyline, a circle, a subpath.
#[derive(Clone)]
pub struct Figure {
    pub strokes: Vec<Stroke>,
    pub fill: Option<Fill>,
}

/// How an element of an SVG is painted. Its figures follow one another.
#[derive(Clone, Copy, PartialEq)]
pub struct Fill {
    /// Tells it from the elements before and after.
    pub element: usize,
    /// False for the colour of paper.
    pub is_ink: bool,
    /// The rule for its inside, which is otherwise where the winding number is not zero.
    pub is_even_odd: bool,
}

impl Stroke {
    pub fn line(ends: [Vec2; 2]) -> Self {
        let span = Some(Span::straight(ends)).filter(|_| ends[0] != ends[1]);
        Self(span.into_iter().collect())
    }

    /// Along `origin + at(s)` from 0 to 1. It must go on smoothly a little beyond both. With an
    /// origin near the curve, the differences that give its tangents keep their digits.
    pub fn curve(origin: Vec2, at: impl Fn(f64) -> Vec2) -> Result<Self> {
        const STRIDE: f64 = 1e-5;
        let with_tangent = |s: f64| [at(s), sub(at(s + STRIDE), at(s - STRIDE))];
        let mut spans = curved(with_tangent, &[0.0, 0.25, 0.5, 0.75, 1.0])?;
        for span in &mut spans {
            span.ends = span.ends.map(|end| add(origin, end));
        }
        spans.retain(|span| span.ends[0] != span.ends[1]);
        Ok(Self(spans))
    }

    /// The image of the unit circle's arc from one angle to another.
    pub fn arc(map: Affine, [from, to]: Vec2) -> Result<Self> {
        Self::curve(map.offset, |s| {
            let (sine, cosine) = (from + s * (to - from)).sin_cos();
            apply(map.linear, [cosine, sine])
        })
    }

    /// The image of the Bézier curve with these control points.
    pub fn bezier(map: Affine, controls: &[Vec2]) -> Result<Self> {
        Self::curve(map.at(controls[0]), |s| {
            let mut points: Vec<Vec2> = controls.iter().map(|&own| sub(own, controls[0])).collect();
            for count in (1..points.len()).rev() {
                for k in 0..count {
                    points[k] = lerp(points[k], points[k + 1], s);
                }
            }
            apply(map.linear, points[0])
        })
    }

    pub(super) fn ends(&self) -> [Vec2; 2] {
        [self.0[0].ends[0], self.0[self.0.len() - 1].ends[1]]
    }

    pub(super) fn reversed(&self) -> Self {
        let turned = |span: &Span| Span {
            ends: [span.ends[1], span.ends[0]],
            slopes: [span.slopes[1], span.slopes[0]],
            smooth: false,
        };
        Self(self.0.iter().rev().map(turned).collect())
    }

    pub(super) fn bounds(&self) -> Rect {
        Rect::around(self.0.iter().flat_map(|span| span.ends))
    }

    pub(super) fn length(&self) -> f64 {
        self.0.iter().map(|span| norm(span.chord())).sum()
    }

    /// What it sweeps anticlockwise round a point.
    pub(super) fn area_from(&self, origin: Vec2) -> f64 {
        let swept = |span: &Span| {
            let chord = span.chord();
            let lens = (span.slopes[0] - span.slopes[1]) / 12.0 * dot(chord, chord);
            0.5 * cross(sub(span.ends[0], origin), chord) - lens
        };
        self.0.iter().map(swept).sum()
    }

    /// The point and the unit tangent at a share of its length.
    pub(super) fn station(&self, share: f64) -> [Vec2; 2] {
        let mut rest = share * self.length();
        let mut k = 0;
        while k + 1 < self.0.len() && rest > norm(self.0[k].chord()) {
            rest -= norm(self.0[k].chord());
            k += 1;
        }
        let s = rest / norm(self.0[k].chord());
        [self.0[k].at(s), unit(self.0[k].tangent(s))]
    }

    /// Its spans between two parameters, which grow by one along each span.
    pub(super) fn part(&self, [from, to]: Vec2) -> Self {
        let mut spans = Vec::new();
        for k in from as usize..(to.ceil() as usize).min(self.0.len()) {
            let whole = self.0[k];
            let range = [(from - k as f64).max(0.0), (to - k as f64).min(1.0)];
            if range == [0.0, 1.0] {
                spans.push(whole);
            } else if range[1] - range[0] > 1e-6 {
                let mut span = Span::straight(range.map(|s| whole.at(s)));
                if whole.slopes != [0.0; 2] {
                    let chord = span.chord();
                    let against = |way: Vec2| cross(chord, way) / dot(chord, way);
                    span.slopes = range.map(|s| against(whole.tangent(s)));
                }
                spans.push(span);
            }
        }
        Self(spans)
    }
}

impl Figure {
    pub fn of(mut strokes: Vec<Stroke>) -> Self {
        strokes.retain(|stroke| !stroke.0.is_empty());
        Self {
            strokes,
            fill: None,
        }
    }

    pub fn points(&self) -> impl Iterator<Item = Vec2> {
        let spans = self.strokes.iter().flat_map(|stroke| &stroke.0);
        spans.flat_map(|span| span.ends)
    }

    pub fn span_count(&self) -> usize {
        self.strokes.iter().map(|stroke| stroke.0.len()).sum()
    }

    /// With a line from its end to its start.
    pub fn closed(&self) -> Self {
        let mut strokes = self.strokes.clone();
        if let (Some(first), Some(last)) = (self.strokes.first(), self.strokes.last()) {
            strokes.push(Stroke::line([last.ends()[1], first.ends()[0]]));
        }
        Self {
            fill: self.fill,
            ..Self::of(strokes)
        }
    }

    /// As one closed stroke.
    pub(super) fn outline(&self) -> Stroke {
        let strokes = self.closed().strokes;
        Stroke(strokes.into_iter().flat_map(|stroke| stroke.0).collect())
    }

    /// Whether it goes round all of another, but for what rounding leaves outside.
    pub fn holds(&self, other: &Self) -> bool {
        let path = Path::new(self.outline().0);
        let margin = super::JOINED * Rect::around(self.points()).longer_side();
        let is_near = |x: Vec2| distance(path.at(path.nearest(x)), x) < margin;
        other.points().all(|x| path.surrounds(x) || is_near(x))
    }
}
