//! One curve of an interface: a spline with its fluid on its left. It is closed, goes round a
//! periodic box, or ends on walls.

use super::knots::{Functions, Knots, ORDER};
use super::path::{Path, Span};
use crate::error::Result;
use crate::grid::{Grid, Side};
use crate::plane::*;
use std::sync::Arc;

/// A span is as long as this many spacings of the nodes. The splines' order is so high that they
/// then err far less than the elements do.
const NODES_IN_SPAN: f64 = 2.0;
/// It is shorter where it would turn by more than this, down to this many spacings.
const GREATEST_TURN: f64 = 0.35;
const FEWEST_NODES_IN_SPAN: f64 = 0.4;
/// The share of the way from a short span by which another may be longer.
const GRADING: f64 = 0.25;
const FEWEST_SPANS: usize = 6;
/// Knots are kept while each span is within these multiples of the length that is wanted.
const KEPT: std::ops::Range<f64> = 0.5..1.5;
/// The cubic spans that are cut out of the grid turn by at most this. They then miss the spline
/// by about 10⁻⁸ of its radius.
const CUBIC_TURN: f64 = 0.04;
/// In cells: how far an end goes on into its wall. That is well above the error of the arcs.
const OVERSHOOT: f64 = 1e-4;

/// X(ξ) = Σ points χ(ξ) + ξ period, with ξ about in proportion to the length.
#[derive(Clone)]
pub struct Curve {
    /// The fluid or gas, among the bodies.
    pub body: usize,
    pub knots: Arc<Knots>,
    pub points: Vec<Vec2>,
    pub period: Vec2,
}

/// A curve at one ξ.
#[derive(Clone, Copy)]
pub struct Station {
    pub functions: Functions,
    pub at: Vec2,
    pub tangent: Vec2,
    /// ∂s/∂ξ.
    pub speed: f64,
    /// In the plane. It is positive round a drop.
    pub curvature: f64,
}

impl Station {
    /// Out of the curve's fluid.
    pub fn normal(&self) -> Vec2 {
        scale(-1.0, left(self.tangent))
    }

    /// The other principal curvature, on a solid of revolution.
    pub fn hoop_curvature(&self, grid: &Grid) -> f64 {
        self.normal()[0] * grid.hoop(self.at)
    }
}

impl Curve {
    /// The one that follows a polyline as closely as the grid warrants. If that `comes_round`, its
    /// last point is its first or an image of it.
    pub fn along(grid: &Grid, body: usize, line: &[Vec2], comes_round: bool) -> Result<Self> {
        let mut lengths = vec![0.0];
        for pair in line.windows(2) {
            lengths.push(lengths[lengths.len() - 1] + distance(pair[0], pair[1]));
        }
        let total = lengths[line.len() - 1];
        let mut period = [0.0; 2];
        for axis in (0..2).filter(|&axis| comes_round && grid.periodic[axis]) {
            let size = grid.bounds.size()[axis];
            period[axis] = size * ((line[line.len() - 1][axis] - line[0][axis]) / size).round();
        }
        let place = |functions: &Functions| {
            let way = functions.parameter * total;
            let k = lengths.partition_point(|&end| end < way).max(1);
            let share = (way - lengths[k - 1]) / (lengths[k] - lengths[k - 1]);
            let at = lerp(line[k - 1], line[k], share);
            along(at, -functions.parameter, period)
        };
        let on = |knots: Arc<Knots>| -> Result<Self> {
            Ok(Self {
                body,
                points: knots.fit(&knots.rule.iter().map(place).collect::<Vec<_>>())?,
                knots,
                period,
            })
        };
        let mut spans = 0.0;
        for pair in line.windows(2) {
            spans += distance(pair[0], pair[1]) / (NODES_IN_SPAN * node_spacing(grid, pair[0]));
        }
        let spans = (spans.ceil() as usize).max(2 * FEWEST_SPANS);
        let breaks = (0..=spans).map(|k| k as f64 / spans as f64).collect();
        let mut curve = on(Knots::new(breaks, comes_round)?)?;
        // Finer knots show more of a corner.
        for _ in 0..4 {
            if let Some(knots) = curve.better_knots(grid)? {
                curve = on(knots)?;
            }
        }
        Ok(curve)
    }

    pub fn has_ends(&self) -> bool {
        !self.knots.is_periodic
    }

    /// The longer side of the box round it, or its period.
    pub fn size(&self) -> f64 {
        Rect::around(self.points.iter().copied())
            .longer_side()
            .max(norm(self.period))
    }

    pub fn at(&self, parameter: f64) -> Station {
        self.station(self.knots.at(parameter))
    }

    pub fn station(&self, functions: Functions) -> Station {
        let velocity = add(functions.of(&self.points, 1), self.period);
        let speed = norm(velocity);
        Station {
            functions,
            at: along(
                functions.of(&self.points, 0),
                functions.parameter,
                self.period,
            ),
            tangent: scale(speed.recip(), velocity),
            speed,
            curvature: cross(velocity, functions.of(&self.points, 2)) / speed.powi(3),
        }
    }

    /// At the points of its knots' rule.
    pub fn stations(&self) -> Vec<Station> {
        let rule = self.knots.rule.iter();
        rule.map(|&functions| self.station(functions)).collect()
    }

    /// The station nearest a point, from one that is nearly so.
    pub fn nearest(&self, x: Vec2, guess: f64) -> Station {
        let mut station = self.at(guess);
        for _ in 0..2 {
            let step = dot(sub(x, station.at), station.tangent) / station.speed;
            let mut parameter = station.functions.parameter + step;
            if self.has_ends() {
                parameter = parameter.clamp(0.0, 1.0);
            }
            station = self.at(parameter);
        }
        station
    }

    /// The same curve with other control points.
    pub fn with_points(&self, points: Vec<Vec2>) -> Self {
        Self {
            points,
            knots: self.knots.clone(),
            ..*self
        }
    }

    /// A grid with periodic sides does not turn, so the period stays.
    pub fn mapped(&self, map: &Affine) -> Self {
        self.with_points(self.points.iter().map(|&at| map.at(at)).collect())
    }

    /// The same on knots that suit its shape and the grid.
    pub fn respaced(self, grid: &Grid) -> Result<Self> {
        let Some(knots) = self.better_knots(grid)? else {
            return Ok(self);
        };
        Ok(Self {
            points: knots.refit(&self.knots, &self.points)?,
            knots,
            ..self
        })
    }

    /// None while its own will do.
    fn better_knots(&self, grid: &Grid) -> Result<Option<Arc<Knots>>> {
        let breaks = &self.knots.breaks;
        let mut shares = self.wanted_spans(grid);
        let total: f64 = shares.iter().sum();
        let count = (total.round() as usize).max(FEWEST_SPANS);
        for share in &mut shares {
            *share *= count as f64 / total;
        }
        if shares.iter().all(|share| KEPT.contains(share)) {
            return Ok(None);
        }
        let mut new = vec![0.0];
        let mut before = 0.0;
        for (span, share) in breaks.windows(2).zip(shares) {
            while new.len() < count && (new.len() as f64) <= before + share {
                new.push(span[0] + (span[1] - span[0]) * (new.len() as f64 - before) / share);
            }
            before += share;
        }
        new.push(1.0);
        Knots::new(new, self.knots.is_periodic).map(Some)
    }

    /// How many spans are wanted in place of each.
    fn wanted_spans(&self, grid: &Grid) -> Vec<f64> {
        let stations = self.stations();
        let ends = match self.has_ends() {
            true => vec![self.at(0.0).at, self.at(1.0).at],
            false => Vec::new(),
        };
        let mut lengths = Vec::new();
        let mut wanted = Vec::new();
        for (stations, weights) in stations.chunks(ORDER).zip(self.knots.weights.chunks(ORDER)) {
            let mut length = 0.0;
            let mut turn = 0.0;
            let mut spacing = f64::INFINITY;
            for (station, weight) in stations.iter().zip(weights) {
                length += weight * station.speed;
                turn += weight * station.speed * station.curvature.abs();
                spacing = spacing.min(node_spacing(grid, station.at));
            }
            let for_bend = GREATEST_TURN * length / turn;
            lengths.push(length);
            let longest = NODES_IN_SPAN * spacing;
            let mut shortest = FEWEST_NODES_IN_SPAN * spacing;
            // A contact line's force would set a shorter span ringing, since the flow cannot feel it.
            for &end in &ends {
                let is_pole = grid.is_axis(Side::Left) && end[0] < OVERSHOOT * spacing;
                if !is_pole {
                    shortest =
                        shortest.max(longest - GRADING * distance(end, stations[ORDER / 2].at));
                }
            }
            wanted.push(for_bend.clamp(shortest, longest));
        }
        let count = wanted.len();
        let rounds = if self.has_ends() { 1 } else { 2 };
        let pairs = (1..rounds * count).map(|k| [(k - 1) % count, k % count]);
        for [from, to] in pairs.clone().chain(pairs.rev().map(|[a, b]| [b, a])) {
            let way = 0.5 * (lengths[from] + lengths[to]);
            wanted[to] = wanted[to].min(wanted[from] + GRADING * way);
        }
        (0..count).map(|k| lengths[k] / wanted[k]).collect()
    }

    /// Stations from ξ = 0 to 1, at least `least` to a span, between which it hardly turns.
    pub fn samples(&self, least: usize) -> Vec<Station> {
        let mut samples = Vec::new();
        for span in self.knots.breaks.windows(2) {
            let middle = self.at(0.5 * (span[0] + span[1]));
            let turn = middle.curvature.abs() * middle.speed * (span[1] - span[0]);
            let count = ((turn / CUBIC_TURN).ceil() as usize).clamp(least, 64);
            for k in 0..count {
                samples.push(self.at(span[0] + (span[1] - span[0]) * k as f64 / count as f64));
            }
        }
        samples.push(self.at(1.0));
        samples
    }

    /// What the cutter takes, with ξ at the ends of its spans. One that goes round the box has as
    /// many periods as cover that.
    pub(super) fn path(&self, grid: &Grid) -> (Path, Vec<f64>) {
        let mut samples = self.samples(3);
        if self.has_ends() {
            let beyond = |end: Station, sense: f64| Station {
                at: along(
                    end.at,
                    sense * OVERSHOOT * cell_size(grid, end.at),
                    end.tangent,
                ),
                ..end
            };
            samples.insert(0, beyond(samples[0], -1.0));
            samples.push(beyond(samples[samples.len() - 1], 1.0));
        } else if self.period == [0.0; 2] {
            let last = samples.len() - 1;
            samples[last].at = samples[0].at;
        } else {
            samples = self.unrolled(grid, &samples);
        }
        let span = |pair: &[Station]| {
            let chord = sub(pair[1].at, pair[0].at);
            Span {
                ends: [pair[0].at, pair[1].at],
                slopes: [0, 1].map(|k| cross(chord, pair[k].tangent) / dot(chord, pair[k].tangent)),
                smooth: true,
            }
        };
        let mut path = Path::new(samples.windows(2).map(span).collect());
        path.edges.clear();
        let parameters = samples.iter().map(|own| own.functions.parameter);
        (path, parameters.collect())
    }

    fn unrolled(&self, grid: &Grid, samples: &[Station]) -> Vec<Station> {
        let in_periods = |at: Vec2| dot(at, self.period) / dot(self.period, self.period);
        let range = |places: &mut dyn Iterator<Item = Vec2>| {
            places.map(in_periods).fold([f64::MAX, f64::MIN], including)
        };
        let own = range(&mut samples.iter().map(|station| station.at));
        let of_box = range(&mut grid.bounds.grown(grid.size(0)[0]).corners().into_iter());
        let mut all = Vec::new();
        for turn in (of_box[0] - own[1]).ceil() as i64..=(of_box[1] - own[0]).floor() as i64 {
            for mut station in samples[..samples.len() - 1].iter().copied() {
                station.at = along(station.at, turn as f64, self.period);
                station.functions.parameter += turn as f64;
                all.push(station);
            }
        }
        all
    }

    /// The shifts that bring it into the box across periodic sides.
    pub(super) fn images(&self, grid: &Grid) -> Vec<Vec2> {
        let own = Rect::around(self.points.iter().copied());
        let own = own.grown(norm(grid.size(0)));
        let [across, up] = [0, 1].map(|axis| {
            let size = grid.bounds.size()[axis];
            if !grid.periodic[axis] || self.period[axis] != 0.0 {
                return vec![0.0];
            }
            let first = ((grid.bounds.low[axis] - own.high[axis]) / size).ceil() as i64;
            let last = ((grid.bounds.high[axis] - own.low[axis]) / size).floor() as i64;
            (first..=last).map(|turn| turn as f64 * size).collect()
        });
        let row = |&y: &f64| across.iter().map(move |&x| [x, y]);
        up.iter().flat_map(row).collect()
    }
}

/// At a point, or at its image in the box.
pub fn cell_size(grid: &Grid, at: Vec2) -> f64 {
    grid.h(grid.locate(grid.image_near(grid.bounds.centre(), at)))
}

pub fn node_spacing(grid: &Grid, at: Vec2) -> f64 {
    cell_size(grid, at) / grid.degree as f64
}
