//! Divides a box into curved trapezoids between arcs.
//!
//! Lines across a base direction are drawn through every corner, every end of an arc and every
//! crossing of two arcs. Between two such lines the arcs keep their order, so each layer between
//! them is wholly fluid or wholly solid.

use super::arc::Arc;
use super::rules::Point;
use super::shape::Tree;
use crate::grid::Side;
use crate::plane::*;

/// Slabs narrower than this many cells, and layers this thin between two walls, are round-off.
const NEGLIGIBLE: f64 = 1e-10;

/// What bounds a layer from above or below.
#[derive(Clone, Copy)]
pub struct Edge {
    pub arc: Arc,
    /// Which side of the box it is, if it is not a wall.
    pub side: Option<Side>,
}

#[derive(Clone, Copy)]
pub struct Trapezoid {
    pub base: Vec2,
    /// Its extent along the base direction.
    pub span: Vec2,
    /// Below and above.
    pub edges: [Edge; 2],
}

impl Edge {
    fn of_box(rect: &Rect, side: Side) -> Self {
        Self {
            arc: Arc::straight(side.ends(rect), 0),
            side: Some(side),
        }
    }
}

impl Trapezoid {
    pub fn filling(rect: &Rect) -> Self {
        let edges = [Side::Bottom, Side::Top].map(|side| Edge::of_box(rect, side));
        Self {
            base: [1.0, 0.0],
            span: [rect.low[0], rect.high[0]],
            edges,
        }
    }

    /// The points of its lower and upper edge, a share `s` of the way along.
    pub fn column(&self, s: f64) -> [Vec2; 2] {
        self.edges.map(|edge| {
            edge.arc
                .above(self.base, self.span[0] * (1.0 - s) + self.span[1] * s)
                .0
        })
    }

    /// The image of a point of the unit square, weighted with the map's determinant.
    pub fn point(&self, [along, up]: Vec2) -> Point {
        let [below, above] = self.column(along);
        let height = cross(self.base, sub(above, below)).max(0.0);
        Point {
            at: lerp(below, above, up),
            weight: (self.span[1] - self.span[0]) * height,
        }
    }

    /// About how far a point is outside it; negative inside.
    pub fn gap_to(&self, x: Vec2) -> f64 {
        let abscissa = dot(x, self.base);
        let nearest = abscissa.clamp(self.span[0], self.span[1]);
        let [below, above] = self
            .edges
            .map(|edge| cross(self.base, sub(x, edge.arc.above(self.base, nearest).0)));
        (self.span[0] - abscissa)
            .max(abscissa - self.span[1])
            .max(-below)
            .max(above)
    }
}

/// A direction along which every arc advances, and the cosine of the steepest tangent to it, scaled
/// so that 1 will do.
pub fn base_direction(arcs: &[Arc]) -> (Vec2, f64) {
    // A straight wall is integrated exactly however steep it is.
    let margin = |base: Vec2| {
        let of_arc = |arc: &Arc| {
            let sense = dot(arc.chord(), base).signum();
            let cosine = |s: f64| sense * dot(unit(arc.at(s).1), base);
            if arc.is_straight() {
                cosine(0.0) / 0.02
            } else {
                cosine(0.0).min(cosine(0.5)).min(cosine(1.0)) / 0.55
            }
        };
        (base, arcs.iter().map(of_arc).fold(f64::INFINITY, f64::min))
    };
    let better = |a: (Vec2, f64), b: (Vec2, f64)| if b.1 > a.1 { b } else { a };
    let along_axis = better(margin([1.0, 0.0]), margin([0.0, 1.0]));
    if along_axis.1 >= 1.0 {
        return along_axis;
    }
    let turned = (1..24).filter(|&k| k != 12).map(|k| {
        apply(
            rotation(f64::from(k) * std::f64::consts::PI / 24.0),
            [1.0, 0.0],
        )
    });
    turned.map(margin).fold(along_axis, better)
}

/// The fluid of `rect`. `is_solid(primitive, point)` is asked only about primitives with no arc in
/// the slab.
pub fn trapezoids(
    rect: &Rect,
    arcs: &[Arc],
    base: Vec2,
    tree: &Tree<usize>,
    is_solid: impl Fn(usize, Vec2) -> bool,
    is_thin: impl Fn(usize) -> bool,
) -> Vec<Trapezoid> {
    let up = left(base);
    let tiny = NEGLIGIBLE * rect.longer_side() + 8.0 * f64::EPSILON * norm(rect.high);
    let sides = Side::ALL.map(|side| Edge::of_box(rect, side));
    let mut primitives: Vec<usize> = tree.leaves().into_iter().copied().collect();
    primitives.sort_unstable();
    let slot = |primitive: usize| primitives.partition_point(|&other| other < primitive);
    let mut found = Vec::new();
    for span in breakpoints(rect, arcs, base, tiny)
        .windows(2)
        .map(|pair| [pair[0], pair[1]])
    {
        let middle = 0.5 * (span[0] + span[1]);
        let spans = |arc: &Arc| arc.extent(base)[0] < middle && middle <= arc.extent(base)[1];
        let facing = |sense: f64| {
            sides.iter().find(|edge| {
                spans(&edge.arc) && edge.side.is_some_and(|s| sense * dot(s.normal(), up) > 0.0)
            })
        };
        let (Some(&floor), Some(&ceiling)) = (facing(-1.0), facing(1.0)) else {
            continue;
        };
        let mut walls: Vec<(f64, &Arc)> = arcs
            .iter()
            .filter(|arc| spans(arc))
            .map(|arc| (dot(arc.above(base, middle).0, up), arc))
            .collect();
        walls.sort_by(|a, b| a.0.total_cmp(&b.0));
        // An arc that runs along the base direction has the solid below it.
        let solid_below = |arc: &Arc| dot(arc.chord(), base) > 0.0;
        let centre = lerp(
            floor.arc.above(base, middle).0,
            ceiling.arc.above(base, middle).0,
            0.5,
        );
        let at_floor = |&k: &usize| {
            walls
                .iter()
                .find(|wall| wall.1.primitive == k && !is_thin(k))
                .map_or_else(|| is_solid(k, centre), |wall| solid_below(wall.1))
        };
        let mut solid: Vec<bool> = primitives.iter().map(at_floor).collect();
        let is_fluid =
            |solid: &[bool]| tree.level(&|&k| if solid[slot(k)] { -1.0 } else { 1.0 }) > 0.0;
        let mut open = is_fluid(&solid).then_some(floor);
        for together in walls.chunk_by(|a, b| b.0 - a.0 < tiny) {
            // Of walls and seams that coincide the wall counts, which has the lesser number.
            let sheet = together
                .iter()
                .filter(|wall| is_thin(wall.1.primitive))
                .min_by_key(|wall| wall.1.primitive);
            for (_, arc) in together.iter().filter(|wall| !is_thin(wall.1.primitive)) {
                let state = &mut solid[slot(arc.primitive)];
                // Two coincident walls of one primitive cancel, in whichever order they were
                // sorted.
                let twice = together
                    .iter()
                    .filter(|wall| wall.1.primitive == arc.primitive)
                    .count()
                    > 1;
                *state = if twice { !*state } else { !solid_below(arc) };
            }
            let fluid = is_fluid(&solid);
            if fluid != open.is_some() || (fluid && sheet.is_some()) {
                let of_solid = together
                    .iter()
                    .find(|wall| solid_below(wall.1) == fluid && !is_thin(wall.1.primitive));
                let arc = *if fluid == open.is_some() {
                    sheet
                } else {
                    of_solid
                }
                .unwrap_or(&together[0])
                .1;
                let edge = Edge { arc, side: None };
                found.extend(open.map(|below| Trapezoid {
                    base,
                    span,
                    edges: [below, edge],
                }));
                open = fluid.then_some(edge);
            }
        }
        found.extend(open.map(|below| Trapezoid {
            base,
            span,
            edges: [below, ceiling],
        }));
    }
    found
}

fn breakpoints(rect: &Rect, arcs: &[Arc], base: Vec2, tiny: f64) -> Vec<f64> {
    let mut inner: Vec<f64> = rect
        .corners()
        .iter()
        .map(|&corner| dot(corner, base))
        .collect();
    let (first, last) = inner
        .iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| {
            (low.min(x), high.max(x))
        });
    for (k, arc) in arcs.iter().enumerate() {
        inner.extend(arc.extent(base));
        for other in arcs[..k]
            .iter()
            .filter(|other| other.primitive != arc.primitive)
        {
            crossings(arc, other, base, tiny, &mut inner);
        }
    }
    inner.retain(|&x| first + tiny < x && x < last - tiny);
    inner.sort_by(f64::total_cmp);
    inner.dedup_by(|later, earlier| *later - *earlier < tiny);
    [&[first], &inner[..], &[last]].concat()
}

/// Appends the abscissas at which two arcs change places.
fn crossings(a: &Arc, b: &Arc, base: Vec2, tiny: f64, found: &mut Vec<f64>) {
    let low = a.extent(base)[0].max(b.extent(base)[0]);
    let high = a.extent(base)[1].min(b.extent(base)[1]);
    if high - low < tiny {
        return;
    }
    let gap = |x: f64| cross(base, sub(a.above(base, x).0, b.above(base, x).0));
    let intervals = if a.is_straight() && b.is_straight() {
        1
    } else {
        16
    };
    let abscissa = |k: i32| low + (high - low) * f64::from(k) / f64::from(intervals);
    for k in 0..intervals {
        let from = abscissa(k);
        let to = abscissa(k + 1);
        let before = gap(from);
        let after = gap(to);
        if (before < 0.0) != (after < 0.0) && (after - before).abs() > tiny {
            found.push(
                crate::roots::bisect([from, to], 52, |x| (gap(x) < 0.0) == (before < 0.0))[0],
            );
        }
    }
}
