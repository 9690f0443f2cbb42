//! Finds the zero line of a level set in a box, as arcs.
//!
//! The wall's crossings of the box's sides are joined by arcs where arcs fit. Where they do not, at
//! a corner or a tight bend, the box is divided.

use super::arc::{Arc, FIT_POINTS};
use super::primitive::{Primitive, Sample};
use crate::error::{Error, Result, point};
use crate::plane::*;

/// Boxes are divided a little off centre, so that a wall on a half grid line is not on the dividing
/// line.
pub const MIDDLE: f64 = 0.500_141_421_356;

/// Anything shorter than this many cells is taken as straight.
const SHORTEST: f64 = 2e-4;

/// Boxes examined for one level set in one cell before the remaining crossings are joined by
/// chords.
const BUDGET: usize = 3000;

/// A stretch of a box's side on which the level set both rises and falls is halved at most this
/// many times.
const WAVE_HALVINGS: usize = 4;

pub struct Contour<'a> {
    pub primitive: &'a Primitive,
    pub index: usize,
    pub cell: Rect,
    /// What snapping takes off the level set at the cell's vertices.
    pub lowered: Option<[f64; 4]>,
    /// The area, in cells, by which an arc may miss the wall.
    pub tolerance: f64,
}

#[derive(Clone, Copy)]
struct Crossing {
    at: Vec2,
    /// Going anticlockwise round the box, the solid begins here.
    into_solid: bool,
}

/// Whether the cubic with these samples' values and slopes may have both a maximum and a minimum
/// between them. It has none while its two slopes, in units of the secant's, add up to less than 3
/// (Fritsch and Carlson 1980).
fn may_wave(a: Sample, b: Sample) -> bool {
    let [first, last] = [a, b].map(|sample| dot(sample.gradient, sub(b.at, a.at)));
    first * last > 0.0 && (first + last).abs() > 3.0 * (b.value - a.value) * first.signum()
}

impl Contour<'_> {
    pub fn sample(&self, at: Vec2) -> Sample {
        let mut sample = self.primitive.sample(at);
        if let Some([a, b, c, d]) = self.lowered {
            let [x, y] = self.cell.local(at);
            let size = self.cell.size();
            let twist = a - b - c + d;
            sample.value -= a + (b - a) * x + (c - a) * y + twist * x * y;
            sample.gradient = sub(
                sample.gradient,
                [(b - a + twist * y) / size[0], (c - a + twist * x) / size[1]],
            );
        }
        sample
    }

    fn is_clear(&self, rect: &Rect) -> bool {
        self.lowered.is_none() && self.primitive.fills(rect).is_some()
    }

    pub fn trace(&self, rect: &Rect, arcs: &mut Vec<Arc>) -> Result<()> {
        let h = self.cell.longer_side();
        if let Some(path) = self.primitive.path() {
            path.trace(
                rect,
                self.index,
                self.tolerance * h * h,
                self.primitive.is_solid_within(),
                arcs,
            );
            return Ok(());
        }
        let mut boxes = std::collections::VecDeque::from([*rect]);
        let mut examined = 0;
        while let Some(rect) = boxes.pop_front() {
            examined += 1;
            let ring = [
                [0.0, 0.0],
                [MIDDLE, 0.0],
                [1.0, 0.0],
                [1.0, MIDDLE],
                [1.0, 1.0],
                [MIDDLE, 1.0],
                [0.0, 1.0],
                [0.0, MIDDLE],
            ];
            let ring = ring.map(|local| self.sample(rect.at(local)));
            let mut crossings = Vec::new();
            for k in 0..8 {
                self.cross(ring[k], ring[(k + 1) % 8], WAVE_HALVINGS, &mut crossings)?;
            }
            let last_chance = rect.longer_side() < SHORTEST * h || examined > BUDGET;
            let settled = if crossings.is_empty() {
                last_chance || !self.may_hide_island(&rect, &ring)
            } else {
                self.join(&rect, &crossings, last_chance, arcs)
            };
            if !settled {
                boxes.extend(
                    rect.split_at(rect.at([MIDDLE; 2]))
                        .into_iter()
                        .filter(|part| !self.is_clear(part)),
                );
            }
        }
        Ok(())
    }

    /// Whether the level set may have an extremum of the other sign inside a box whose sides it
    /// does not cross.
    fn may_hide_island(&self, rect: &Rect, ring: &[Sample; 8]) -> bool {
        let centre = self.sample(rect.at([MIDDLE; 2]));
        let turns = |k: usize| {
            ring.iter().any(|s| s.gradient[k] < 0.0) && ring.iter().any(|s| s.gradient[k] > 0.0)
        };
        let near = |s: &Sample| s.value.abs() < 2.0 * rect.longer_side() * norm(s.gradient);
        let coarse = rect.longer_side() > 0.1 * self.cell.longer_side();
        (centre.value < 0.0) != (ring[0].value < 0.0)
            || (turns(0) && turns(1) && (coarse || ring.iter().any(near)))
    }

    /// Appends the crossings between two samples: one, or two round an extremum of the other sign.
    fn cross(
        &self,
        a: Sample,
        b: Sample,
        halvings: usize,
        crossings: &mut Vec<Crossing>,
    ) -> Result<()> {
        if halvings > 0 && may_wave(a, b) && !self.is_clear(&Rect::around([a.at, b.at])) {
            let middle = self.sample(lerp(a.at, b.at, MIDDLE));
            self.cross(a, middle, halvings - 1, crossings)?;
            return self.cross(middle, b, halvings - 1, crossings);
        }
        let solid = a.value < 0.0;
        let mut add = |from: Sample, to: Sample| {
            crossings.push(Crossing {
                at: self.root(from, to)?,
                into_solid: to.value < 0.0,
            });
            Ok(())
        };
        if solid != (b.value < 0.0) {
            return add(a, b);
        }
        let direction = scale(if solid { -1.0 } else { 1.0 }, unit(sub(b.at, a.at)));
        let slope = |sample: &Sample| dot(sample.gradient, direction);
        let mut before = a;
        let mut after = b;
        for halvings in 0..50 {
            let reach = distance(before.at, after.at) * (slope(&after) - slope(&before));
            let far = halvings >= 6 && before.value.abs().min(after.value.abs()) > 2.0 * reach;
            if !(slope(&before) < 0.0 && slope(&after) > 0.0)
                || far
                || self.is_clear(&Rect::around([before.at, after.at]))
            {
                break;
            }
            let middle = self.sample(lerp(before.at, after.at, 0.5));
            if solid != (middle.value < 0.0) {
                return add(before, middle).and_then(|()| add(middle, after));
            }
            *(if slope(&middle) < 0.0 {
                &mut before
            } else {
                &mut after
            }) = middle;
        }
        Ok(())
    }

    /// The zero between two samples of opposite sign: Newton's iteration, kept in the bracket by
    /// bisection.
    fn root(&self, mut a: Sample, mut b: Sample) -> Result<Vec2> {
        let direction = unit(sub(b.at, a.at));
        let h = self.cell.longer_side();
        let resolution = 2.0 * f64::EPSILON * (norm(a.at) + h);
        let mut last_step = f64::INFINITY;
        let first_size = a.value.abs().min(b.value.abs());
        for _ in 0..200 {
            let best = if a.value.abs() < b.value.abs() { a } else { b };
            let step = -best.value / dot(best.gradient, direction);
            let newton = along(best.at, step, direction);
            let inside = dot(sub(newton, a.at), direction) >= 0.0
                && dot(sub(b.at, newton), direction) >= 0.0;
            if best.value == 0.0 {
                return Ok(best.at);
            } else if inside
                && step != 0.0
                && (step.abs() <= resolution || step.abs() < 1e-4 * last_step.min(1e-5 * h))
            {
                return Ok(newton);
            } else if distance(a.at, b.at) <= resolution {
                break;
            }
            let trusted = inside && step != 0.0 && step.abs() < 0.5 * last_step;
            last_step = if trusted {
                step.abs()
            } else {
                distance(a.at, b.at)
            };
            let next = self.sample(if trusted {
                newton
            } else {
                lerp(a.at, b.at, 0.5)
            });
            *(if (next.value < 0.0) == (a.value < 0.0) {
                &mut a
            } else {
                &mut b
            }) = next;
        }
        let (best, other) = if a.value.abs() < b.value.abs() {
            (a, b)
        } else {
            (b, a)
        };
        if other.value.is_infinite() && best.value.abs() > 1e-3 * first_size {
            let what = self.primitive.origin();
            let at = point(other.at);
            return Err(Error::input(format!(
                "{what} is not finite at {at}, which is not inside the shape; make it finite there"
            )));
        }
        Ok(best.at)
    }

    /// Joins each entry into the solid to the next exit, or failing that each to the one before.
    fn join(
        &self,
        rect: &Rect,
        crossings: &[Crossing],
        last_chance: bool,
        arcs: &mut Vec<Arc>,
    ) -> bool {
        let n = crossings.len();
        let pairs = |step: usize| {
            (0..n)
                .filter(|&k| crossings[k].into_solid)
                .map(move |k| [k, (k + step) % n].map(|i| crossings[i].at))
        };
        let start = arcs.len();
        for step in [1, n - 1].into_iter().take(n / 2) {
            arcs.extend(pairs(step).map_while(|ends| self.fit(rect, ends)));
            if arcs.len() == start + n / 2 {
                return true;
            }
            arcs.truncate(start);
        }
        if last_chance {
            arcs.extend(pairs(1).map(|ends| Arc::straight(ends, self.index)));
        }
        last_chance
    }

    fn fit(&self, rect: &Rect, ends: [Vec2; 2]) -> Option<Arc> {
        let chord = sub(ends[1], ends[0]);
        let h = self.cell.longer_side();
        if norm(chord) < 1e-6 * h {
            return Some(Arc::straight(ends, self.index));
        }
        let mut offsets = [0.0; 5];
        for (k, z) in FIT_POINTS.into_iter().enumerate() {
            let foot = along(ends[0], 0.5 * (1.0 + z), chord);
            offsets[k] = self.offset(foot, left(chord), offsets[0] * (1.0 - z * z))?;
            rect.grown(1e-9 * h)
                .contains(along(foot, offsets[k], left(chord)))
                .then_some(())?;
        }
        let arc = Arc::through(ends, offsets, self.index);
        (arc.is_gentle() && arc.error() * dot(chord, chord) < self.tolerance * h * h).then_some(arc)
    }

    /// The multiple of `normal` from `foot` to the wall, which must have the fluid on the side that
    /// `normal` points to.
    fn offset(&self, foot: Vec2, normal: Vec2, guess: f64) -> Option<f64> {
        const FARTHEST: f64 = 0.15;
        let mut offset = guess;
        for _ in 0..6 {
            let sample = self.sample(along(foot, offset, normal));
            let slope = dot(sample.gradient, normal);
            let step = -sample.value / slope;
            offset += step;
            if !(slope > 0.0 && slope.is_finite() && offset.abs() < FARTHEST) {
                break;
            } else if step.abs() < 1e-8 {
                return Some(offset);
            }
        }
        let [solid, fluid] =
            [-FARTHEST, FARTHEST].map(|side| self.sample(along(foot, side, normal)));
        let root =
            (solid.value < 0.0 && fluid.value >= 0.0).then(|| self.root(solid, fluid).ok())??;
        Some(dot(sub(root, foot), normal) / dot(normal, normal))
    }
}
