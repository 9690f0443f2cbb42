//! Points that go with a body from one scene to another, and points that would pass its wall.
//!
//! A point's way relative to a body leads from where the body would have carried it to where it is.
//! Both are in the later scene, so that alone says whether it has crossed a wall, however thin.

use super::Scene;
use super::primitive::Primitive;
use crate::plane::*;

/// A solid is sought along a way in steps of at least this share of it.
const LEAST_STEP: f64 = 1.0 / 64.0;

/// Where a way first meets a wall.
pub struct Hit {
    /// Of the way.
    pub share: f64,
    /// Of the wall, back towards where the way came from.
    pub normal: Vec2,
}

/// A point, against a wall of no thickness.
struct Beside {
    foot: Vec2,
    /// To the wall's left.
    normal: Vec2,
    is_left: bool,
    /// Whether the point is past an end of the wall.
    is_beyond: bool,
}

impl Primitive {
    fn beside(&self, x: Vec2) -> Option<Beside> {
        let placed = self.path().filter(|_| self.is_thin())?;
        let spans = &placed.path.spans;
        let local = placed.to_local.at(x);
        let k = (placed.path.nearest(local) as usize).min(spans.len() - 1);
        let [along, offset] = spans[k].coordinates(local);
        let share = along.clamp(0.0, 1.0);
        let foot = spans[k].at(share);
        let mut tangent = unit(spans[k].tangent(share));
        let mut is_left = offset > spans[k].offset(share);
        let mut is_beyond = false;
        if along != share {
            // At a corner, the mean of the two tangents tells the sides apart.
            let end = usize::from(along > 1.0);
            let next = &spans[(k + spans.len() + 2 * end - 1) % spans.len()];
            is_beyond = next.ends[1 - end] != spans[k].ends[end];
            if !is_beyond {
                tangent = add(tangent, unit(next.tangent((1 - end) as f64)));
            }
            is_left = cross(tangent, sub(local, foot)) > 0.0;
        }
        Some(Beside {
            foot: placed.map.at(foot),
            normal: unit(apply(transpose(placed.to_local.linear), left(tangent))),
            is_left,
            is_beyond,
        })
    }

    /// Where a way passes through it, if it is a wall of no thickness.
    fn pierced(&self, [from, to]: [Vec2; 2]) -> Option<Hit> {
        let is_left = self.beside(from)?.is_left;
        let keeps_side = |share: f64| {
            self.beside(lerp(from, to, share))
                .is_some_and(|own| own.is_left == is_left)
        };
        if keeps_side(1.0) {
            return None;
        }
        let [share, _] = crate::roots::bisect([0.0, 1.0], 20, keeps_side);
        let at = lerp(from, to, share);
        let there = self.beside(at)?;
        let is_on_wall = distance(at, there.foot) < LEAST_STEP * distance(from, to);
        (is_on_wall && !there.is_beyond).then(|| Hit {
            share,
            normal: scale(if is_left { 1.0 } else { -1.0 }, there.normal),
        })
    }

    /// The point that is placed against the `later` outline's material as x is against this one's.
    fn with_material(&self, x: Vec2, later: &Self) -> Option<Vec2> {
        let own = self.path()?;
        let theirs = later.path()?;
        let has_material = own.path.material.is_some() || self.is_elastic();
        if !has_material || own.path.spans.len() != theirs.path.spans.len() {
            return None;
        }
        let local = own.to_local.at(x);
        let k = (own.path.nearest(local) as usize).min(own.path.spans.len() - 1);
        let [old, new] = [own.path.spans[k], theirs.path.spans[k]];
        let [share, offset] = old.coordinates(local);
        let within = share.clamp(0.0, 1.0);
        let unstretched = norm(old.chord()) / norm(new.chord());
        let ahead = along(new.at(within), (share - within) * unstretched, new.chord());
        let height = (offset - old.offset(within)) * unstretched;
        Some(theirs.map.at(along(ahead, height, left(new.chord()))))
    }
}

impl Scene {
    fn primitives_of(&self, body: usize) -> impl Iterator<Item = &Primitive> {
        let leaves = self.bodies[body].leaves().into_iter();
        leaves.map(|&k| &self.primitives[k])
    }

    fn nearest_primitive(&self, body: usize, x: Vec2) -> Option<&Primitive> {
        Some(&self.primitives[self.nearest_of(body, x, |_| true)?])
    }

    /// Among the `primitives`, that of a body which is nearest a point, of those that are `wanted`.
    pub fn nearest_of(
        &self,
        body: usize,
        x: Vec2,
        wanted: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let mut leaves = self.bodies[body].leaves();
        leaves.retain(|&&k| wanted(k));
        if let [&only] = leaves[..] {
            return Some(only);
        }
        leaves
            .into_iter()
            .copied()
            .map(|k| (self.primitives[k].distance(x).abs(), k))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, k)| k)
    }

    /// Whether a body's wall near a point has no thickness.
    pub fn is_thin_near(&self, body: usize, x: Vec2) -> bool {
        self.primitives_of(body).any(Primitive::is_thin)
            && self
                .nearest_primitive(body, x)
                .is_some_and(Primitive::is_thin)
    }

    /// `Primitive::deformation`, of a body's wall near a point.
    pub fn deformation_near(&self, body: usize, x: Vec2) -> Vec2 {
        self.nearest_primitive(body, x)
            .map_or([0.0; 2], |own| own.deformation(x))
    }

    /// Where a point on or near a body's wall is in a `later` scene, if it goes with that wall. The
    /// body has the number `same` there.
    pub fn carried(&self, body: usize, x: Vec2, later: &Self, same: usize) -> Vec2 {
        let Some(own) = self.nearest_primitive(body, x) else {
            return x;
        };
        let in_body = self.poses[body].map().inverse().at(sub(x, own.shift));
        let rigid = later.poses[same].map().at(in_body);
        let mut images = later.primitives_of(same);
        let Some(theirs) = images.find(|theirs| theirs.member == own.member) else {
            return add(rigid, own.shift);
        };
        let mut at = own
            .with_material(x, theirs)
            .unwrap_or(add(rigid, theirs.shift));
        // A level set that changes moves along its normal.
        if own.is_level_set() && own.deformation(x) != [0.0; 2] {
            for _ in 0..4 {
                let excess = theirs.distance(at) - own.distance(x);
                at = along(at, -excess, unit(theirs.sample(at).gradient));
            }
        }
        add(sub(at, theirs.shift), own.shift)
    }

    /// The direction in which the distance to a body grows, by differences over a `stride`.
    pub fn away_from(&self, body: usize, x: Vec2, stride: f64) -> Vec2 {
        let slope = |step: Vec2| {
            self.distance_to(body, add(x, step)) - self.distance_to(body, sub(x, step))
        };
        unit([slope([stride, 0.0]), slope([0.0, stride])])
    }

    /// Where a way first passes a wall of a body, or sinks more than `depth` into its solid.
    pub fn hit(&self, body: usize, [from, to]: [Vec2; 2], depth: f64) -> Option<Hit> {
        let length = distance(from, to);
        if length == 0.0 || self.distance_to(body, from) > 2.0 * length {
            return None;
        }
        let pierced = self
            .primitives_of(body)
            .filter_map(|own| own.pierced([from, to]));
        let first = pierced.min_by(|a, b| a.share.total_cmp(&b.share));
        let end = first.as_ref().map_or(1.0, |hit| hit.share);
        let mut outside = 0.0;
        let mut share = 0.0;
        loop {
            let gap = self.distance_to(body, lerp(from, to, share));
            if gap < -depth {
                let normal = self.away_from(body, lerp(from, to, outside), 1e-6 * length);
                return Some(Hit {
                    share: outside,
                    normal,
                });
            } else if share >= end {
                return first;
            } else if gap >= 0.0 {
                outside = share;
            }
            share = end.min(share + (0.5 * gap / length).max(LEAST_STEP));
        }
    }
}
