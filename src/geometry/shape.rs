//! Shapes in a body's own frame.

use super::path::{Path, Span};
use super::tracing;
use crate::error::{Error, Result};
use crate::formula::{Expr, Formula, T, X, Y};
use crate::plane::{Affine, Rect, Vec2, cross, diagonal, distance, rotation, sub};
use std::sync::Arc;

/// Points of an outline that are this share of its size apart are one.
const SAME_POINT: f64 = 1e-12;

/// What to make of a list of points.
#[derive(Clone, Copy, Default)]
pub struct Drawing {
    /// A spline through them, rather than straight lines.
    pub smooth: bool,
    /// A wall of no thickness along them, rather than the solid within.
    pub thin: bool,
}

/// The region that a solid fills, or the line of a wall of no thickness, in its own frame.
#[derive(Clone)]
pub struct Shape(pub(super) Tree<Part>);

/// A Boolean combination. Complements are pushed down to the leaves.
#[derive(Clone, Debug)]
pub(super) enum Tree<L> {
    Leaf(L),
    Union(Vec<Tree<L>>),
    Intersection(Vec<Tree<L>>),
}

#[derive(Clone)]
pub(super) struct Part {
    pub outline: Arc<Outline>,
    /// From the outline's frame to the body's, or to the box's once the body is placed.
    pub map: Affine,
    /// 1 if the solid is inside the outline, −1 if outside, and 0 if there is fluid on both sides.
    pub sign: f64,
}

pub(super) enum Outline {
    /// φ with its gradient, and ∂φ/∂t.
    LevelSet(Box<(Formula<3>, Formula<1>)>),
    /// Anticlockwise round a solid.
    Path(Path),
}

impl<L> Tree<L> {
    /// The same tree with each leaf changed, and with unions and intersections exchanged if `dual`.
    pub fn map<M>(&self, dual: bool, change: &mut impl FnMut(&L) -> M) -> Tree<M> {
        match self {
            Self::Leaf(leaf) => Tree::Leaf(change(leaf)),
            Self::Union(all) | Self::Intersection(all) => {
                let all = all.iter().map(|tree| tree.map(dual, change)).collect();
                if matches!(self, Self::Union(_)) != dual {
                    Tree::Union(all)
                } else {
                    Tree::Intersection(all)
                }
            }
        }
    }

    pub fn leaves(&self) -> Vec<&L> {
        match self {
            Self::Leaf(leaf) => vec![leaf],
            Self::Union(all) | Self::Intersection(all) => {
                all.iter().flat_map(Self::leaves).collect()
            }
        }
    }

    /// Combines values that are negative in the solid.
    pub fn level(&self, of: &impl Fn(&L) -> f64) -> f64 {
        match self {
            Self::Leaf(leaf) => of(leaf),
            Self::Union(all) => all
                .iter()
                .map(|tree| tree.level(of))
                .fold(f64::INFINITY, f64::min),
            Self::Intersection(all) => all
                .iter()
                .map(|tree| tree.level(of))
                .fold(f64::NEG_INFINITY, f64::max),
        }
    }
}

impl Shape {
    /// A disk centred on the origin.
    pub fn disk(radius: f64) -> Self {
        Self::level_set((Expr::x().pow(2.0) + Expr::y().pow(2.0)).sqrt() - radius)
    }

    pub(crate) fn nothing() -> Self {
        Self(Tree::Union(Vec::new()))
    }

    /// Where `f` is negative. It need not be a distance, and may depend on time.
    pub fn level_set(f: Expr) -> Self {
        Self::named_level_set(f, "the level set")
    }

    pub(crate) fn named_level_set(f: Expr, origin: &str) -> Self {
        let rate = Formula::new([f.derivative(T)], format!("the rate of change of {origin}"));
        let value = Formula::new([f.clone(), f.derivative(X), f.derivative(Y)], origin);
        Self::of(Outline::LevelSet(Box::new((value, rate))))
    }

    /// The polygon with these corners, in either winding; the first may be repeated at the end.
    ///
    /// # Errors
    /// If it has no area or crosses itself.
    pub fn polygon(corners: &[[f64; 2]]) -> Result<Self> {
        Self::drawn(corners, Drawing::default())
    }

    /// A wall of no thickness through these points. It is closed if the last is the first.
    ///
    /// # Errors
    /// If it has no length or crosses itself.
    pub fn polyline(points: &[[f64; 2]]) -> Result<Self> {
        Self::drawn(
            points,
            Drawing {
                smooth: false,
                thin: true,
            },
        )
    }

    pub(crate) fn drawn(points: &[Vec2], Drawing { smooth, thin }: Drawing) -> Result<Self> {
        if !points.as_flattened().iter().all(|c| c.is_finite()) {
            return Err(Error::input("an outline's points must be finite numbers"));
        }
        let size = Rect::around(points.iter().copied()).longer_side();
        let mut points = points.to_vec();
        points.dedup_by(|a, b| distance(*a, *b) <= SAME_POINT * size);
        let comes_round =
            points.len() > 2 && distance(points[0], points[points.len() - 1]) <= SAME_POINT * size;
        if comes_round {
            points.pop();
        }
        if points.len() < if thin { 2 } else { 3 } {
            return Err(if thin {
                Error::input("a wall needs at least two points that differ")
            } else {
                no_area()
            });
        } else if !thin {
            // One direction and one starting corner, so that the order in a file cannot change a
            // result's last digits.
            if twice_the_area(points.iter().copied()) < 0.0 {
                points.reverse();
            }
            let first = (0..points.len())
                .min_by(|&i, &j| points[i].partial_cmp(&points[j]).unwrap_or(i.cmp(&j)));
            points.rotate_left(first.unwrap_or(0));
        }
        let closed = comes_round || !thin;
        points.extend(closed.then_some(points[0]));
        Self::of_spans(
            if smooth {
                tracing::smooth(&points, closed)?
            } else {
                tracing::straight(&points)
            },
            thin,
        )
    }

    /// A wall of no thickness along (x, y), which are functions of the time variable, from 0 to 1.
    pub(crate) fn curve([x, y]: &[Expr; 2]) -> Result<Self> {
        let formula = Formula::new(
            [x.clone(), y.clone(), x.derivative(T), y.derivative(T)],
            "the curve",
        );
        let curve = |s: f64| {
            let [x, y, dx, dy] = formula.raw([0.0; 2], s);
            [[x, y], [dx, dy]]
        };
        let knots: Vec<f64> = (0..=240).map(|k| f64::from(k) / 240.0).collect();
        Self::of_spans(tracing::curved(curve, &knots)?, true)
    }

    pub(super) fn of_spans(mut spans: Vec<Span>, thin: bool) -> Result<Self> {
        let size = Rect::around(spans.iter().flat_map(|span| span.ends)).longer_side();
        let (Some(start), Some(last)) = (spans.first().map(|span| span.ends[0]), spans.last_mut())
        else {
            return Err(Error::input("the wall has no length"));
        };
        let closed = !thin || distance(start, last.ends[1]) <= SAME_POINT * size;
        if closed {
            last.ends[1] = start;
        }
        let path = Path::new(spans);
        if let Some(at) = path.self_crossing().map(crate::error::point) {
            return Err(Error::input(format!(
                "the outline crosses itself near {at}; list its points in order round the shape"
            )));
        } else if !thin
            && twice_the_area(path.spans.iter().map(|span| span.ends[0]))
                <= SAME_POINT * size * size
        {
            return Err(no_area());
        }
        Ok(Self::of_path(path, thin))
    }

    pub(super) fn of_path(path: Path, thin: bool) -> Self {
        Self(Tree::Leaf(Part {
            outline: Arc::new(Outline::Path(path)),
            map: Affine::IDENTITY,
            sign: f64::from(!thin),
        }))
    }

    fn of(outline: Outline) -> Self {
        Self(Tree::Leaf(Part {
            outline: Arc::new(outline),
            map: Affine::IDENTITY,
            sign: 1.0,
        }))
    }

    fn mapped(&self, map: Affine) -> Self {
        Self(self.0.map(false, &mut |part| Part {
            map: map.after(&part.map),
            ..part.clone()
        }))
    }

    /// The same shape shifted.
    pub fn moved(&self, dx: f64, dy: f64) -> Self {
        self.mapped(Affine {
            offset: [dx, dy],
            ..Affine::IDENTITY
        })
    }

    /// The same shape turned anticlockwise about the origin.
    pub fn rotated(&self, angle: f64) -> Self {
        self.mapped(Affine {
            linear: rotation(angle),
            offset: [0.0; 2],
        })
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        self.mapped(Affine {
            linear: diagonal([factor; 2]),
            offset: [0.0; 2],
        })
    }

    /// Everything but this shape: a container.
    pub fn outside(&self) -> Self {
        Self(self.0.map(true, &mut |part| Part {
            sign: -part.sign,
            ..part.clone()
        }))
    }

    /// What is in either shape.
    pub fn union(&self, other: &Self) -> Self {
        let members = |shape: &Self| {
            if let Tree::Union(all) = &shape.0 {
                all.clone()
            } else {
                vec![shape.0.clone()]
            }
        };
        Self(Tree::Union([members(self), members(other)].concat()))
    }

    /// What is in both shapes.
    pub fn intersection(&self, other: &Self) -> Self {
        self.outside().union(&other.outside()).outside()
    }

    pub(crate) fn part_count(&self) -> usize {
        self.0.leaves().len()
    }

    /// Whether a part of it is a wall of no thickness.
    pub(crate) fn has_thin_part(&self) -> bool {
        self.0.leaves().iter().any(|part| part.sign == 0.0)
    }

    pub(crate) fn has_solid_part(&self) -> bool {
        self.0.leaves().iter().any(|part| part.sign != 0.0)
    }

    /// Whether a wall of no thickness is in an intersection, as it is after `outside` of a union.
    pub(crate) fn intersects_thin_part(&self) -> bool {
        let members = if let Tree::Union(all) = &self.0 {
            &all[..]
        } else {
            std::slice::from_ref(&self.0)
        };
        members
            .iter()
            .any(|tree| !matches!(tree, Tree::Leaf(_)) && Self(tree.clone()).has_thin_part())
    }

    pub(crate) fn deforms(&self) -> bool {
        self.0.leaves().iter().any(|part| match &*part.outline {
            Outline::LevelSet(f) => f.0.depends_on_time(),
            Outline::Path(path) => path
                .material
                .as_ref()
                .is_some_and(|material| material.changes()),
        })
    }
}

fn no_area() -> Error {
    Error::input(
        "a polygon needs at least three corners that are not on one line; for a wall of no thickness, write `polyline`, or `open: true` in `outline`",
    )
}

/// Positive if the corners go anticlockwise.
fn twice_the_area(corners: impl Iterator<Item = Vec2>) -> f64 {
    let corners: Vec<Vec2> = corners.collect();
    corners
        .windows(2)
        .map(|pair| cross(sub(pair[0], corners[0]), sub(pair[1], corners[0])))
        .sum()
}
