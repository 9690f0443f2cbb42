//! Shapes in a body's own frame.

use crate::formula::{Expr, Formula, T, X, Y};
use crate::plane::{Affine, Vec2, cross, diagonal, distance, rotation, sub};
use std::sync::Arc;

/// The region that a solid fills, in its own frame.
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
    /// 1 if the solid is inside the outline, −1 if outside.
    pub sign: f64,
}

pub(super) enum Outline {
    /// φ with its gradient, and ∂φ/∂t.
    LevelSet(Box<(Formula<3>, Formula<1>)>),
    /// Anticlockwise.
    Polygon(Vec<Vec2>),
}

impl<L> Tree<L> {
    /// The same tree with each leaf changed, and with unions and intersections exchanged if `dual`.
    pub fn map<M>(&self, dual: bool, change: &mut impl FnMut(&L) -> M) -> Tree<M> {
        match self {
            Self::Leaf(leaf) => Tree::Leaf(change(leaf)),
            Self::Union(all) | Self::Intersection(all) => {
                let all = all.iter().map(|tree| tree.map(dual, change)).collect();
                if matches!(self, Self::Union(_)) != dual { Tree::Union(all) } else { Tree::Intersection(all) }
            }
        }
    }

    pub fn leaves(&self) -> Vec<&L> {
        match self {
            Self::Leaf(leaf) => vec![leaf],
            Self::Union(all) | Self::Intersection(all) => all.iter().flat_map(Self::leaves).collect(),
        }
    }

    /// Combines values that are negative in the solid.
    pub fn level(&self, of: &impl Fn(&L) -> f64) -> f64 {
        match self {
            Self::Leaf(leaf) => of(leaf),
            Self::Union(all) => all.iter().map(|tree| tree.level(of)).fold(f64::INFINITY, f64::min),
            Self::Intersection(all) => all.iter().map(|tree| tree.level(of)).fold(f64::NEG_INFINITY, f64::max),
        }
    }
}

impl Shape {
    /// A disk centred on the origin.
    pub fn disk(radius: f64) -> Self {
        Self::level_set((Expr::x().pow(2.0) + Expr::y().pow(2.0)).sqrt() - radius)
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
    pub fn polygon(corners: &[[f64; 2]]) -> crate::Result<Self> {
        let refuse = |why: String| Err(crate::Error::input(why));
        if !corners.as_flattened().iter().all(|c| c.is_finite()) {
            return refuse("a polygon's corners must be finite numbers".into());
        }
        let same = 1e-12 * crate::plane::Rect::around(corners.iter().copied()).longer_side();
        let mut points = corners.to_vec();
        points.dedup_by(|a, b| distance(*a, *b) <= same);
        if points.len() > 1 && distance(points[0], points[points.len() - 1]) <= same {
            points.pop();
        }
        if let Some(at) = self_crossing(&points) {
            let at = crate::error::point(at);
            return refuse(format!("the outline crosses itself near {at}; list its points in order round the shape"));
        }
        let area: f64 = sides(&points).map(|[a, b]| cross(sub(a, points[0]), sub(b, points[0]))).sum();
        if area.abs() <= same * same * 1e12 || points.len() < 3 {
            return refuse("a polygon needs at least three corners that are not on one line".into());
        }
        if area < 0.0 {
            points.reverse();
        }
        // One starting corner, so that the order in a file cannot change a result's last digits.
        let first = (0..points.len()).min_by(|&i, &j| points[i].partial_cmp(&points[j]).unwrap_or(i.cmp(&j)));
        points.rotate_left(first.unwrap_or(0));
        Ok(Self::of(Outline::Polygon(points)))
    }

    fn of(outline: Outline) -> Self {
        Self(Tree::Leaf(Part { outline: Arc::new(outline), map: Affine::IDENTITY, sign: 1.0 }))
    }

    fn mapped(&self, map: Affine) -> Self {
        Self(self.0.map(false, &mut |part| Part { map: map.after(&part.map), ..part.clone() }))
    }

    /// The same shape shifted.
    pub fn moved(&self, dx: f64, dy: f64) -> Self {
        self.mapped(Affine { offset: [dx, dy], ..Affine::IDENTITY })
    }

    /// The same shape turned anticlockwise about the origin.
    pub fn rotated(&self, angle: f64) -> Self {
        self.mapped(Affine { linear: rotation(angle), offset: [0.0; 2] })
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        self.mapped(Affine { linear: diagonal([factor; 2]), offset: [0.0; 2] })
    }

    /// Everything but this shape: a container.
    pub fn outside(&self) -> Self {
        Self(self.0.map(true, &mut |part| Part { sign: -part.sign, ..part.clone() }))
    }

    /// What is in either shape.
    pub fn union(&self, other: &Self) -> Self {
        let members = |shape: &Self| if let Tree::Union(all) = &shape.0 { all.clone() } else { vec![shape.0.clone()] };
        Self(Tree::Union([members(self), members(other)].concat()))
    }

    /// What is in both shapes.
    pub fn intersection(&self, other: &Self) -> Self {
        self.outside().union(&other.outside()).outside()
    }

    pub(crate) fn part_count(&self) -> usize {
        self.0.leaves().len()
    }

    pub(crate) fn deforms(&self) -> bool {
        self.0.leaves().iter().any(|part| matches!(&*part.outline, Outline::LevelSet(f) if f.0.depends_on_time()))
    }
}

pub(super) fn sides(points: &[Vec2]) -> impl Iterator<Item = [Vec2; 2]> {
    points.iter().zip(points.iter().cycle().skip(1)).map(|(&a, &b)| [a, b])
}

/// A corner of one of two sides that cross, found by a sweep along x.
fn self_crossing(points: &[Vec2]) -> Option<Vec2> {
    let mut all: Vec<[Vec2; 2]> = sides(points).map(|[a, b]| if a[0] <= b[0] { [a, b] } else { [b, a] }).collect();
    all.sort_by(|a, b| a[0][0].total_cmp(&b[0][0]));
    let separates = |[a, b]: [Vec2; 2], [c, d]: [Vec2; 2]| {
        let [first, second] = [c, d].map(|p| cross(sub(b, a), sub(p, a)) / distance(a, b).powi(2));
        first.min(second) < -1e-9 && first.max(second) > 1e-9
    };
    all.iter().enumerate().find_map(|(i, &side)| {
        let mut near = all[i + 1..].iter().take_while(|other| other[0][0] <= side[1][0]);
        near.any(|&other| separates(side, other) && separates(other, side)).then_some(side[0])
    })
}
