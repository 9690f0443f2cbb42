//! All the bodies, placed where they are at one time.

use super::shape::{Outline, Part, Shape, Tree, sides};
use super::{Pose, images};
use crate::grid::Grid;
use crate::plane::*;

/// One level set or polygon of a body, in the box's coordinates.
pub struct Primitive {
    pub body: usize,
    /// From the body to this image of it across periodic sides.
    pub shift: Vec2,
    pub(super) part: Part,
    to_local: Affine,
    /// A polygon's corners, with the solid on the right of each side.
    pub(super) corners: Vec<Vec2>,
    t: f64,
}

/// A level set's value, negative in the solid, and gradient. Where it is not a number it counts as deep inside.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub at: Vec2,
    pub value: f64,
    pub gradient: Vec2,
}

pub struct Scene {
    pub t: f64,
    pub poses: Vec<Pose>,
    pub primitives: Vec<Primitive>,
    /// Each body as a combination of primitives.
    pub(super) bodies: Vec<Tree<usize>>,
}

/// What is known of a box.
pub(super) enum Cover {
    Fluid,
    Solid,
    /// Only these primitives can have a wall in it.
    Mixed(Tree<usize>),
}

impl Primitive {
    fn new(body: usize, part: &Part, placement: &Affine, shift: Vec2, t: f64) -> Self {
        let mut map = placement.after(&part.map);
        map.offset = add(map.offset, shift);
        let mut corners = Vec::new();
        if let Outline::Polygon(points) = &*part.outline {
            corners.extend(points.iter().map(|&p| map.at(p)));
            if part.sign > 0.0 {
                corners.reverse();
            }
        }
        Self { body, shift, part: Part { map, ..part.clone() }, to_local: map.inverse(), corners, t }
    }

    #[inline]
    fn local(&self, x: Vec2) -> Vec2 {
        apply(self.to_local.linear, sub(x, self.part.map.offset))
    }

    pub(super) fn sample(&self, at: Vec2) -> Sample {
        let sign = self.part.sign;
        match &*self.part.outline {
            Outline::LevelSet(f) => {
                let [value, dx, dy] = f.0.raw(self.local(at), self.t);
                let gradient = apply(transpose(self.to_local.linear), [sign * dx, sign * dy]);
                Sample { at, value: sign * if value.is_nan() { f64::NEG_INFINITY } else { value }, gradient }
            }
            Outline::Polygon(_) => {
                let foot = |[a, b]: [Vec2; 2]| {
                    lerp(a, b, (dot(sub(at, a), sub(b, a)) / dot(sub(b, a), sub(b, a))).clamp(0.0, 1.0))
                };
                let gaps = sides(&self.corners).map(|side| sub(at, foot(side)));
                let gap = gaps.min_by(|a, b| dot(*a, *a).total_cmp(&dot(*b, *b))).unwrap_or_default();
                let side = if self.is_solid(at) { -1.0 } else { 1.0 };
                Sample { at, value: side * norm(gap), gradient: scale(side, unit(gap)) }
            }
        }
    }

    pub(super) fn is_solid(&self, x: Vec2) -> bool {
        if self.corners.is_empty() {
            return self.sample(x).value < 0.0;
        }
        let crosses = |[a, b]: &[Vec2; 2]| {
            (a[1] > x[1]) != (b[1] > x[1]) && (cross(sub(*b, *a), sub(x, *a)) > 0.0) == (b[1] > a[1])
        };
        (sides(&self.corners).filter(crosses).count() % 2 == 1) == (self.part.sign > 0.0)
    }

    /// Whether the whole box is solid, or the whole box is not; none if a wall may cross it.
    pub(super) fn fills(&self, rect: &Rect) -> Option<bool> {
        let Outline::LevelSet(f) = &*self.part.outline else {
            let crossed = sides(&self.corners).any(|side| clip(side, rect).is_some());
            return (!crossed).then(|| self.is_solid(rect.centre()));
        };
        let local = Rect::around(rect.corners().map(|corner| self.local(corner)));
        let [low, high] = f.0.bounds([[local.low[0], local.high[0]], [local.low[1], local.high[1]], [self.t; 2]]);
        (low > 0.0 || high < 0.0).then_some((high < 0.0) == (self.part.sign > 0.0))
    }

    pub(super) fn origin(&self) -> &str {
        if let Outline::LevelSet(f) = &*self.part.outline { &f.0.origin } else { "the polygon" }
    }

    /// The distance from the wall to first order, negative in the solid.
    fn distance(&self, x: Vec2) -> f64 {
        let Sample { value, gradient, .. } = self.sample(x);
        let estimate = value / norm(gradient);
        if !estimate.is_nan() {
            estimate
        } else if value == 0.0 {
            0.0
        } else {
            value.signum() * f64::INFINITY
        }
    }

    /// The nearest point of the wall and the normal there, into the solid: Newton's iteration on φ = 0 along the normal.
    pub(super) fn closest_point(&self, x: Vec2, reach: f64) -> Option<(Vec2, Vec2)> {
        let mut z = x;
        for _ in 0..100 {
            let Sample { value, gradient, .. } = self.sample(z);
            let next = along(x, -(value + dot(gradient, sub(x, z))) / dot(gradient, gradient), gradient);
            let step = distance(std::mem::replace(&mut z, next), next);
            if !step.is_finite() || distance(z, x) > reach {
                return None;
            } else if step <= 1e-13 * reach + 4.0 * f64::EPSILON * norm(z) {
                return Some((z, scale(-1.0, unit(gradient))));
            }
        }
        None
    }

    /// How fast the normal into the solid turns towards the tangent along the wall, over a `reach` either way.
    pub fn curvature(&self, x: Vec2, tangent: Vec2, reach: f64) -> f64 {
        let normal = |sense: f64| unit(self.sample(along(x, sense * reach, tangent)).gradient);
        let turn = if self.corners.is_empty() { dot(sub(normal(-1.0), normal(1.0)), tangent) } else { 0.0 };
        if turn.is_finite() { 0.5 * turn / reach } else { 0.0 }
    }

    /// The velocity that a level set's own change in time gives its wall: along the normal.
    pub fn deformation(&self, x: Vec2) -> Vec2 {
        match &*self.part.outline {
            Outline::LevelSet(f) if f.0.depends_on_time() => {
                let ([rate], Sample { gradient, .. }) = (f.1.raw(self.local(x), self.t), self.sample(x));
                scale(-self.part.sign * rate / dot(gradient, gradient), gradient)
            }
            _ => [0.0; 2],
        }
    }
}

/// The part of a segment that lies in a box.
pub(super) fn clip([a, b]: [Vec2; 2], rect: &Rect) -> Option<[Vec2; 2]> {
    if !rect.overlaps(&Rect::around([a, b])) {
        return None;
    }
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for k in (0..2).filter(|&k| a[k] != b[k]) {
        let [s, t] = [rect.low[k], rect.high[k]].map(|side| (side - a[k]) / (b[k] - a[k]));
        (enter, leave) = (enter.max(s.min(t)), leave.min(s.max(t)));
    }
    (enter < leave).then(|| [lerp(a, b, enter), lerp(a, b, leave)])
}

impl Scene {
    pub fn new<'a>(grid: &Grid, t: f64, shapes: impl Iterator<Item = &'a Shape>, poses: Vec<Pose>) -> Self {
        let mut scene = Self { t, poses, primitives: Vec::new(), bodies: Vec::new() };
        for (body, shape) in shapes.enumerate() {
            let placement = scene.poses[body].map();
            let periodic = grid.periodic != [false; 2];
            let members = match &shape.0 {
                Tree::Union(all) if periodic => &all[..],
                whole => std::slice::from_ref(whole),
            };
            let mut images = Vec::new();
            for member in members {
                let placed = || member.map(false, &mut |part| Primitive::new(body, part, &placement, [0.0; 2], t));
                for shift in if periodic { images::shifts(grid, &placed(), placement.offset) } else { vec![[0.0; 2]] } {
                    images.push(member.map(false, &mut |part| {
                        scene.primitives.push(Primitive::new(body, part, &placement, shift, t));
                        scene.primitives.len() - 1
                    }));
                }
            }
            scene.bodies.push(Tree::Union(images));
        }
        scene
    }

    /// Roughly the distance to one body's wall; negative inside it.
    pub fn distance_to(&self, body: usize, x: Vec2) -> f64 {
        self.bodies[body].level(&|&k| self.primitives[k].distance(x))
    }

    /// Roughly the distance to the nearest wall; negative in a solid.
    pub fn distance(&self, x: Vec2) -> f64 {
        (0..self.bodies.len()).map(|body| self.distance_to(body, x)).fold(f64::INFINITY, f64::min)
    }

    pub fn is_inside(&self, body: usize, x: Vec2) -> bool {
        self.bodies[body].level(&|&k| if self.primitives[k].is_solid(x) { -1.0 } else { 1.0 }) < 0.0
    }

    /// Drops from `tree` the primitives that cannot matter in `rect`.
    pub(super) fn cover(&self, tree: &Tree<usize>, rect: &Rect) -> Cover {
        let whole = |solid: bool| if solid { Cover::Solid } else { Cover::Fluid };
        let (all, union) = match tree {
            Tree::Leaf(k) => return self.primitives[*k].fills(rect).map_or(Cover::Mixed(Tree::Leaf(*k)), whole),
            Tree::Union(all) => (all, true),
            Tree::Intersection(all) => (all, false),
        };
        let mut mixed = Vec::new();
        for member in all {
            match (self.cover(member, rect), union) {
                (Cover::Mixed(tree), _) => mixed.push(tree),
                (Cover::Solid, true) | (Cover::Fluid, false) => return whole(union),
                _ => {}
            }
        }
        match mixed.len() {
            0 => whole(!union),
            1 => Cover::Mixed(mixed.swap_remove(0)),
            _ => Cover::Mixed(if union { Tree::Union(mixed) } else { Tree::Intersection(mixed) }),
        }
    }
}
