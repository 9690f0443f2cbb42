//! Which faces of an arrangement are solid, and the loops round them.
//!
//! Each connected part is judged alone; `nested` then makes holes of those that lie within others.

use super::arrangement::Arrangement;
use super::stroke::Stroke;
use crate::geometry::chain::turn;
use crate::plane::*;
use crate::union_find::UnionFind;
use std::collections::{BTreeMap, BTreeSet};

/// Lines that turn by less than this at a junction go straight through it.
const STRAIGHT: f64 = 1e-2;

struct Faces<'a> {
    arrangement: &'a Arrangement,
    fans: Vec<Vec<usize>>,
    /// The face on the left of each half-edge.
    left_of: Vec<usize>,
    /// The half-edges round each face.
    borders: Vec<Vec<usize>>,
}

/// A face, as it is reached from outside its part.
struct Reached {
    face: usize,
    /// The fewest edges that are crossed on the way.
    depth: usize,
    /// The winding number of each closed figure that goes round it.
    windings: BTreeMap<usize, i32>,
}

pub struct Loops {
    /// They touch at most.
    pub all: Vec<Stroke>,
    /// A junction where the lines can be read in more than one way.
    pub doubt: Option<Vec2>,
}

/// `closed_figure` has, for each stroke, its figure if that is closed.
pub fn loops(arrangement: &Arrangement, closed_figure: &[Option<usize>]) -> Loops {
    let faces = Faces::new(arrangement);
    let mut is_solid = vec![false; faces.borders.len()];
    let mut doubt = None;
    for outside in faces.outsides() {
        let part = faces.reached_from(outside, closed_figure);
        let mut halves = part.iter().flat_map(|own| &faces.borders[own.face]);
        let is_in_a_figure = |half: &usize| {
            let covers = &arrangement.edges[half / 2].covers;
            covers
                .iter()
                .any(|cover| closed_figure[cover.stroke].is_some())
        };
        let solids = if halves.clone().all(is_in_a_figure) {
            solids_by_figures(&part)
        } else {
            let is_doubtful =
                |node: &usize| faces.fans[*node].len() % 2 == 1 || faces.is_crossing(*node);
            let junction = halves
                .by_ref()
                .map(|&half| arrangement.start(half))
                .find(is_doubtful);
            doubt = doubt.or(junction
                .filter(|_| part.len() > 2)
                .map(|node| arrangement.nodes[node]));
            faces.solids_by_lines(&part)
        };
        for (own, solid) in part.iter().zip(solids) {
            is_solid[own.face] = solid;
        }
    }
    Loops {
        all: faces.round(&is_solid),
        doubt,
    }
}

/// A figure within another is a hole in it, also if they touch. Figures that overlap are joined.
fn solids_by_figures(part: &[Reached]) -> Vec<bool> {
    // For each figure, those that cover all its faces, itself included.
    let mut holders: BTreeMap<usize, BTreeSet<usize>> = BTreeMap::new();
    for face in part {
        for &figure in face.windings.keys() {
            let own = holders
                .entry(figure)
                .or_insert_with(|| face.windings.keys().copied().collect());
            own.retain(|other| face.windings.contains_key(other));
        }
    }
    let is_original = |figure: usize| {
        let mut earlier = holders[&figure].range(..figure);
        !earlier.any(|other| holders[other].contains(&figure))
    };
    let originals: BTreeSet<usize> = holders
        .keys()
        .copied()
        .filter(|&own| is_original(own))
        .collect();
    let depths: BTreeMap<usize, usize> = (originals.iter())
        .map(|&own| (own, holders[&own].intersection(&originals).count()))
        .collect();
    let is_solid = |face: &Reached| {
        let figures = || face.windings.keys().filter(|own| originals.contains(own));
        figures().any(|outer| {
            let is_hole = |inner: &usize| {
                depths[inner] == depths[outer] + 1 && holders[inner].contains(outer)
            };
            depths[outer] % 2 == 1 && !figures().any(is_hole)
        })
    };
    part.iter().map(is_solid).collect()
}

impl<'a> Faces<'a> {
    fn new(arrangement: &'a Arrangement) -> Self {
        let fans = arrangement.fans();
        let mut left_of = vec![usize::MAX; 2 * arrangement.edges.len()];
        let mut borders: Vec<Vec<usize>> = Vec::new();
        for first in 0..left_of.len() {
            let mut border = Vec::new();
            let mut half = first;
            while left_of[half] == usize::MAX {
                left_of[half] = borders.len();
                border.push(half);
                half = clockwise_from(&fans[arrangement.start(half ^ 1)], half ^ 1)
                    .next()
                    .unwrap_or(first);
            }
            if !border.is_empty() {
                borders.push(border);
            }
        }
        Self {
            arrangement,
            fans,
            left_of,
            borders,
        }
    }

    /// The face round each connected part, whose border goes clockwise.
    fn outsides(&self) -> Vec<usize> {
        let arrangement = self.arrangement;
        let mut parts = UnionFind::new(arrangement.nodes.len());
        for edge in &arrangement.edges {
            parts.join(edge.nodes[0], edge.nodes[1]);
        }
        let mut least: BTreeMap<usize, (f64, usize)> = BTreeMap::new();
        for (face, border) in self.borders.iter().enumerate() {
            let node = arrangement.start(border[0]);
            let swept = |&half: &usize| arrangement.line(half).area_from(arrangement.nodes[node]);
            let area: f64 = border.iter().map(swept).sum();
            let own = least.entry(parts.root(node)).or_insert((area, face));
            if area < own.0 {
                *own = (area, face);
            }
        }
        least.into_values().map(|own| own.1).collect()
    }

    /// The faces of a part, breadth first.
    fn reached_from(&self, outside: usize, closed_figure: &[Option<usize>]) -> Vec<Reached> {
        let mut part = vec![Reached {
            face: outside,
            depth: 0,
            windings: BTreeMap::new(),
        }];
        let mut seen = BTreeSet::from([outside]);
        let mut next = 0;
        while next < part.len() {
            for &half in &self.borders[part[next].face] {
                let face = self.left_of[half ^ 1];
                if !seen.insert(face) {
                    continue;
                }
                let mut windings = part[next].windings.clone();
                for cover in &self.arrangement.edges[half / 2].covers {
                    if let Some(figure) = closed_figure[cover.stroke] {
                        let is_leaving = cover.is_forward == half.is_multiple_of(2);
                        *windings.entry(figure).or_default() += if is_leaving { -1 } else { 1 };
                    }
                }
                windings.retain(|_, winding| *winding != 0);
                part.push(Reached {
                    face,
                    depth: part[next].depth + 1,
                    windings,
                });
            }
            next += 1;
        }
        part
    }

    /// Whether two lines go straight across one another at a node.
    fn is_crossing(&self, node: usize) -> bool {
        let [a, b, c, d] = self.fans[node][..] else {
            return false;
        };
        let [a, b, c, d] = [a, b, c, d].map(|half| self.arrangement.first_span(half).tangent(0.0));
        let is_opposite = |p: Vec2, q: Vec2| turn(p, scale(-1.0, q)).abs() < STRAIGHT;
        is_opposite(a, c) && is_opposite(b, d) && !is_opposite(a, b) && !is_opposite(a, d)
    }

    /// Whether a line comes onto the outline at the start of a half-edge and runs along that,
    /// while another goes past.
    fn joins_outline(&self, half: usize, outside: usize) -> bool {
        let is_outline =
            |own: usize| self.left_of[own] == outside || self.left_of[own ^ 1] == outside;
        let strokes = |own: usize| {
            self.arrangement.edges[own / 2]
                .covers
                .iter()
                .map(|cover| cover.stroke)
        };
        let fan = &self.fans[self.arrangement.start(half)];
        let beyond = fan.iter().find(|&&own| own != half && is_outline(own));
        let goes_past =
            |stroke: usize| beyond.is_some_and(|&own| strokes(own).any(|other| other == stroke));
        fan.len() % 2 == 1
            && is_outline(half)
            && strokes(half).any(goes_past)
            && !strokes(half).all(goes_past)
    }

    /// For loose lines, every second face is solid. But where loops overlap they are joined, and a
    /// face whose side is drawn over a longer line of the outline is a hole that touches it.
    fn solids_by_lines(&self, part: &[Reached]) -> Vec<bool> {
        let arrangement = self.arrangement;
        let touches = |&half: &usize| {
            [half, half ^ 1]
                .into_iter()
                .any(|own| self.joins_outline(own, part[0].face))
        };
        let is_solid = |own: &Reached| {
            let mut corners = self.borders[own.face]
                .iter()
                .map(|&half| arrangement.start(half));
            match own.depth {
                0 => false,
                1 => !self.borders[own.face].iter().any(touches),
                depth => depth % 2 == 1 || corners.any(|node| self.is_crossing(node)),
            }
        };
        part.iter().map(is_solid).collect()
    }

    /// The edges between solid and empty faces, as loops that pass no node twice.
    fn round(&self, is_solid: &[bool]) -> Vec<Stroke> {
        let arrangement = self.arrangement;
        let is_wall =
            |half: usize| is_solid[self.left_of[half]] && !is_solid[self.left_of[half ^ 1]];
        let mut is_left: Vec<bool> = (0..self.left_of.len()).map(is_wall).collect();
        let mut place_on_way = vec![None; arrangement.nodes.len()];
        let mut loops = Vec::new();
        for first in 0..is_left.len() {
            let mut way = Vec::new();
            let mut next = Some(first).filter(|&half| is_left[half]);
            while let Some(half) = next {
                is_left[half] = false;
                place_on_way[arrangement.start(half)] = Some(way.len());
                way.push(half);
                let end = arrangement.start(half ^ 1);
                if let Some(place) = place_on_way[end] {
                    let mut spans = Vec::new();
                    for own in way.drain(place..) {
                        place_on_way[arrangement.start(own)] = None;
                        spans.extend(arrangement.line(own).0);
                    }
                    loops.push(Stroke(spans));
                }
                next = clockwise_from(&self.fans[end], half ^ 1).find(|&own| is_left[own]);
            }
        }
        loops
    }
}

/// The members of a fan after one of them, and last that one.
fn clockwise_from(fan: &[usize], half: usize) -> impl Iterator<Item = usize> {
    let place = fan.iter().position(|&own| own == half).unwrap_or(0);
    fan[place..].iter().chain(&fan[..place]).rev().copied()
}
