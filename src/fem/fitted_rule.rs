//! Quadrature that follows the features of data.
//!
//! A box is halved until the data are gentle in it, or only switch along curves that are nearly
//! straight. There each line of Gauss points is broken where it crosses such a curve, so a jump
//! costs no accuracy.

use crate::formula::{Behaviour, Moment};
use crate::gauss::gauss;
use crate::geometry::Point;
use crate::plane::*;
use std::collections::VecDeque;

/// The boxes that are looked at for one rule, and the shortest side of one.
const MOST_BOXES: usize = 600;
const SHORTEST: f64 = 1.0 / 8192.0;
/// A box is looked at less this share of each side, so that a jump along its edge is outside it.
const MARGIN: f64 = 1e-8;
/// A line is sampled in this many parts, and a switch in one is found by this many halvings.
const PARTS: usize = 4;
const HALVINGS: usize = 24;
/// In a box's own coordinates, how far a curve may be from its chord, over the chord's length.
const STRAIGHT: f64 = 0.06;
/// The share of a strip from each end at which that is checked too.
const END: f64 = 2e-3;

const UNIT_SQUARE: Rect = Rect {
    low: [0.0; 2],
    high: [1.0; 2],
};

/// Data on the image of the unit square.
pub struct Patch<'a> {
    pub data: &'a Moment<'a>,
    /// To the laboratory.
    pub place: &'a dyn Fn(Vec2) -> Vec2,
    /// Gauss points along each axis; one along an axis that the place does not depend on.
    pub counts: [usize; 2],
}

/// Where the data switch along a line.
#[derive(Default)]
struct Crossings {
    /// As shares of the line, in order.
    shares: Vec<f64>,
    /// For each switch, whether it is among those.
    seen: Vec<bool>,
}

impl Patch<'_> {
    /// A rule on the unit square; none if Gauss's own will do, or if the data are noise.
    pub fn rule(&self) -> Option<Vec<Point>> {
        let mut points = Vec::new();
        let mut boxes = VecDeque::from([UNIT_SQUARE]);
        let mut examined = 0;
        while let Some(rect) = boxes.pop_front() {
            examined += 1;
            let behaviour = self.behaviour(&rect);
            if let Behaviour::Switching(switches) = &behaviour
                && let Some(broken) = (0..2).find_map(|axis| self.broken(&rect, switches, axis))
            {
                points.extend(broken);
                continue;
            }
            if examined == 1 && behaviour != Behaviour::Gentle && self.is_noise() {
                return None;
            }
            let mut parts = Vec::new();
            if behaviour != Behaviour::Gentle && examined + boxes.len() < MOST_BOXES {
                parts = self.halves(&rect);
            }
            if parts.len() > 1 {
                boxes.extend(parts);
            } else if examined == 1 {
                return None;
            } else {
                self.add_plain(&rect, &mut points);
            }
        }
        Some(points)
    }

    /// Whether the data are rough wherever one looks, as a seed for an instability is. No rule
    /// would follow them, and no grid is meant to.
    fn is_noise(&self) -> bool {
        /// About half a wave fits in a gentle box, so noise has four or more to a cell.
        const SIDE: f64 = 1.0 / 8.0;
        /// Of boxes that are scattered, so that no one feature meets them all.
        const CORNERS: [Vec2; 5] = [
            [0.0, 0.3],
            [0.3, 0.87],
            [0.87, 0.7],
            [0.7, 0.0],
            [0.44, 0.44],
        ];
        CORNERS.into_iter().all(|low| {
            let high = add(low, [SIDE; 2]);
            self.behaviour(&Rect { low, high }) != Behaviour::Gentle
        })
    }

    pub fn plain_rule(&self) -> Vec<Point> {
        let mut points = Vec::new();
        self.add_plain(&UNIT_SQUARE, &mut points);
        points
    }

    fn add_plain(&self, rect: &Rect, points: &mut Vec<Point>) {
        for &(y, up) in gauss(self.counts[1]) {
            for &(x, across) in gauss(self.counts[0]) {
                points.push(Point {
                    at: rect.at([x, y]),
                    weight: across * up * rect.area(),
                });
            }
        }
    }

    fn behaviour(&self, rect: &Rect) -> Behaviour {
        let shares = [MARGIN, 0.5, 1.0 - MARGIN];
        let lattice = shares.iter().flat_map(|&x| shares.map(|y| [x, y]));
        let places = lattice.map(|local| (self.place)(rect.at(local)));
        self.data.behaviour(&Rect::around(places))
    }

    /// Along both axes, or only across a feature that runs through it as a band.
    fn halves(&self, rect: &Rect) -> Vec<Rect> {
        let middle = rect.centre();
        let is_gentle = |axis: usize, across: f64| {
            let mut line = *rect;
            line.low[1 - axis] = rect.at([across; 2])[1 - axis];
            line.high[1 - axis] = line.low[1 - axis];
            self.behaviour(&line) == Behaviour::Gentle
        };
        let is_band = |axis: usize| {
            [MARGIN, 0.5, 1.0 - MARGIN]
                .iter()
                .all(|&across| !is_gentle(axis, across))
        };
        let is_band = [0, 1].map(is_band);
        let matters = [0, 1].map(|axis| is_band[axis] || !is_band[1 - axis]);
        let mut parts = vec![*rect];
        for axis in 0..2 {
            if matters[axis] && self.counts[axis] > 1 && rect.size()[axis] > SHORTEST {
                for index in 0..parts.len() {
                    let mut upper = parts[index];
                    upper.low[axis] = middle[axis];
                    parts[index].high[axis] = middle[axis];
                    parts.push(upper);
                }
            }
        }
        parts
    }

    /// The rule whose lines run along `axis` and are broken at the switches. None unless those are
    /// all seen, along curves that are nearly straight.
    fn broken(&self, rect: &Rect, switches: &[usize], axis: usize) -> Option<Vec<Point>> {
        if self.counts[axis] == 1 {
            return None;
        }
        let local = |along: f64, across: f64| {
            let mut local = [across; 2];
            local[axis] = along;
            rect.at(local)
        };
        let mut seen = vec![false; switches.len()];
        let mut strips = vec![0.0, 1.0];
        for edge in [MARGIN, 1.0 - MARGIN] {
            strips.extend(self.crossings(switches, &|s| local(edge, s)).shares);
        }
        strips.sort_by(f64::total_cmp);

        let mut points = Vec::new();
        for strip in strips.windows(2).filter(|pair| pair[1] - pair[0] > MARGIN) {
            let breadth = strip[1] - strip[0];
            // Two more lines, of no weight, show what the curves do at the strip's ends.
            let rule = [
                &[(END, 0.0)],
                gauss(self.counts[1 - axis]),
                &[(1.0 - END, 0.0)],
            ]
            .concat();
            let mut lines = Vec::new();
            for &(share, outer) in &rule {
                let across = strip[0] + share * breadth;
                let found = self.crossings(switches, &|s| local(s, across));
                for (seen, here) in seen.iter_mut().zip(found.seen) {
                    *seen |= here;
                }
                let ends = [&[0.0], &found.shares[..], &[1.0]].concat();
                for stretch in ends.windows(2).filter(|_| outer > 0.0) {
                    let length = stretch[1] - stretch[0];
                    points.extend(gauss(self.counts[axis]).iter().map(|&(s, inner)| Point {
                        at: local(stretch[0] + s * length, across),
                        weight: outer * breadth * inner * length * rect.area(),
                    }));
                }
                lines.push(found.shares);
            }
            if !are_straight(&rule, &lines, breadth) {
                return None;
            }
        }
        seen.iter().all(|&seen| seen).then_some(points)
    }

    fn crossings(&self, switches: &[usize], line: &dyn Fn(f64) -> Vec2) -> Crossings {
        let sample = |share: f64| {
            let branches = self.data.branches(switches, (self.place)(line(share)));
            (share, branches)
        };
        let mut found = Crossings {
            shares: Vec::new(),
            seen: vec![false; switches.len()],
        };
        let mut last = sample(MARGIN);
        for part in 1..=PARTS {
            let next = sample((part as f64 / PARTS as f64).min(1.0 - MARGIN));
            found.search(&sample, [&last, &next], HALVINGS);
            last = next;
        }
        found
    }
}

/// A share of a line, and the branches there.
type Sample = (f64, Vec<i64>);

impl Crossings {
    fn search(&mut self, sample: &dyn Fn(f64) -> Sample, [a, b]: [&Sample; 2], halvings: usize) {
        if a.1 == b.1 {
            return;
        }
        let share = 0.5 * (a.0 + b.0);
        if halvings > 0 {
            let middle = sample(share);
            self.search(sample, [a, &middle], halvings - 1);
            self.search(sample, [&middle, b], halvings - 1);
            return;
        }
        self.shares.push(share);
        for (k, seen) in self.seen.iter_mut().enumerate() {
            *seen |= a.1[k] != b.1[k];
        }
    }
}

/// Whether the crossings of the lines at a rule's points lie on nearly straight curves.
fn are_straight(rule: &[(f64, f64)], lines: &[Vec<f64>], breadth: f64) -> bool {
    let first = &lines[0];
    let last = &lines[lines.len() - 1];
    if lines.iter().any(|line| line.len() != first.len()) {
        return false;
    }
    let span = rule[rule.len() - 1].0 - rule[0].0;
    rule.iter().zip(lines).skip(1).all(|(point, line)| {
        let share = (point.0 - rule[0].0) / span;
        (0..line.len()).all(|k| {
            let rise = last[k] - first[k];
            let off_chord = line[k] - first[k] - share * rise;
            off_chord.abs() < STRAIGHT * breadth.hypot(rise)
        })
    })
}
