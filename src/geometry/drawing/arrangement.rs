//! The planar arrangement of a drawing: edges that meet only at nodes, each once, however the
//! file has ordered, split and repeated its lines.

use super::stroke::Stroke;
use crate::error::{Error, Result, point, rounded};
use crate::geometry::path::{Path, Span};
use crate::plane::*;
use crate::roots::bisect;
use rstar::RTree;
use rstar::primitives::GeomWithData;
use rustc_hash::FxHashMap;

/// In tolerances: lines that are nearer than this are not seen to cross.
const UNSEEN: f64 = 2e-4;
/// In tolerances: a line may overshoot a corner by this, which is a pixel of a screen.
pub const SPECK: f64 = 20.0;
const MOST_CROSSINGS: usize = 200_000;

/// A stroke that runs along an edge.
#[derive(Clone, Copy)]
pub struct Cover {
    pub stroke: usize,
    pub is_forward: bool,
}

pub struct Edge {
    pub nodes: [usize; 2],
    pub line: Stroke,
    pub covers: Vec<Cover>,
}

/// Half-edge 2k runs along edge k, and 2k + 1 against it.
pub struct Arrangement {
    pub nodes: Vec<Vec2>,
    pub edges: Vec<Edge>,
    /// The nodes at the ends of each stroke.
    pub stroke_ends: Vec<[usize; 2]>,
    pub tolerance: f64,
}

impl Arrangement {
    pub fn new(strokes: &[&Stroke], tolerance: f64) -> Result<Self> {
        let all = Path::new(strokes.iter().flat_map(|own| own.0.clone()).collect());
        let owners: Vec<[usize; 2]> = (0..strokes.len())
            .flat_map(|stroke| (0..strokes[stroke].0.len()).map(move |k| [stroke, k]))
            .collect();
        let mut places: Vec<Vec2> = strokes.iter().flat_map(|own| own.ends()).collect();
        let end_count = places.len();
        places.extend(crossings(&all, &owners, UNSEEN * tolerance)?);
        let (nodes, node_of) = merged(&places, end_count, tolerance);
        let mut cuts = vec![Vec::new(); strokes.len()];
        for (node, &at) in nodes.iter().enumerate() {
            for span in all.near(&Rect::around([at]).grown(tolerance)) {
                let s = all.spans[span].coordinates(at)[0].clamp(0.0, 1.0);
                if distance(all.spans[span].at(s), at) <= tolerance {
                    let [stroke, k] = owners[span];
                    cuts[stroke].push((k as f64 + s, node));
                }
            }
        }
        let ends = node_of[..end_count].chunks(2);
        let mut arrangement = Self {
            nodes,
            edges: Vec::new(),
            stroke_ends: ends.map(|pair| [pair[0], pair[1]]).collect(),
            tolerance,
        };
        let mut between = FxHashMap::default();
        for (stroke, mut cuts) in cuts.into_iter().enumerate() {
            let [first, last] = arrangement.stroke_ends[stroke];
            cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
            cuts.insert(0, (0.0, first));
            cuts.push((strokes[stroke].0.len() as f64, last));
            for pair in cuts.windows(2) {
                let line = strokes[stroke].part([pair[0].0, pair[1].0]);
                arrangement.add([pair[0].1, pair[1].1], line, stroke, &mut between);
            }
        }
        Ok(arrangement)
    }

    /// `between` has the edges so far, by their nodes in rising order.
    fn add(
        &mut self,
        nodes: [usize; 2],
        mut line: Stroke,
        stroke: usize,
        between: &mut FxHashMap<[usize; 2], Vec<usize>>,
    ) {
        let ends = nodes.map(|node| self.nodes[node]);
        let is_short = line.length() < 3.0 * self.tolerance;
        if is_short && nodes[0] == nodes[1] {
            return;
        } else if is_short {
            line = Stroke::line(ends);
        }
        let last = line.0.len() - 1;
        line.0[0].ends[0] = ends[0];
        line.0[last].ends[1] = ends[1];
        line.0.retain(|span| span.ends[0] != span.ends[1]);
        let rivals = between
            .entry([nodes[0].min(nodes[1]), nodes[0].max(nodes[1])])
            .or_default();
        for &rival in rivals.iter() {
            let edge = &mut self.edges[rival];
            for is_forward in [true, false] {
                let agrees = |share: f64| {
                    let theirs = if is_forward { share } else { 1.0 - share };
                    let [at, tangent] = line.station(share);
                    let way = sub(edge.line.station(theirs)[0], at);
                    cross(tangent, way).abs() < 2.0 * self.tolerance
                        && norm(way) < 2.0 * self.tolerance + 1e-3 * line.length()
                };
                if edge.nodes[usize::from(!is_forward)] == nodes[0]
                    && [0.2, 0.45, 0.8].into_iter().all(agrees)
                {
                    edge.covers.push(Cover { stroke, is_forward });
                    return;
                }
            }
        }
        rivals.push(self.edges.len());
        let covers = vec![Cover {
            stroke,
            is_forward: true,
        }];
        self.edges.push(Edge {
            nodes,
            line,
            covers,
        });
    }

    pub fn start(&self, half: usize) -> usize {
        self.edges[half / 2].nodes[half % 2]
    }

    pub fn line(&self, half: usize) -> Stroke {
        let line = &self.edges[half / 2].line;
        if half.is_multiple_of(2) {
            line.clone()
        } else {
            line.reversed()
        }
    }

    pub fn first_span(&self, half: usize) -> Span {
        let spans = &self.edges[half / 2].line.0;
        if half.is_multiple_of(2) {
            spans[0]
        } else {
            Stroke(vec![spans[spans.len() - 1]]).reversed().0[0]
        }
    }

    /// The half-edges that leave each node, anticlockwise. They are compared a little way out,
    /// where tangent curves have parted.
    pub fn fans(&self) -> Vec<Vec<usize>> {
        let mut fans = vec![Vec::new(); self.nodes.len()];
        for half in 0..2 * self.edges.len() {
            fans[self.start(half)].push(half);
        }
        for fan in fans.iter_mut().filter(|fan| fan.len() > 2) {
            let lengths = fan.iter().map(|&half| norm(self.first_span(half).chord()));
            let radius = lengths.fold(f64::INFINITY, f64::min);
            let bearing = |half: usize| {
                let span = self.first_span(half);
                let [x, y] = sub(span.at(radius / norm(span.chord())), span.ends[0]);
                y.atan2(x)
            };
            fan.sort_by(|&a, &b| bearing(a).total_cmp(&bearing(b)));
        }
        fans
    }

    /// Takes out the lines that go there and back, and those that overshoot by a speck. Gives the
    /// place of one that could be seen. Any other loose end is a gap.
    pub fn prune(&mut self) -> Result<Option<Vec2>> {
        let mut fans = self.fans();
        let mut pending: Vec<(usize, [f64; 2])> = (0..fans.len())
            .filter(|&node| fans[node].len() == 1)
            .map(|node| (node, [0.0; 2]))
            .collect();
        let loose: Vec<Vec2> = pending.iter().map(|own| self.nodes[own.0]).collect();
        let mut seen = None;
        while let Some((node, [mut whole, mut single])) = pending.pop() {
            let Some(half) = fans[node].pop() else {
                continue;
            };
            let other = self.start(half ^ 1);
            let edge = &mut self.edges[half / 2];
            whole += edge.line.length();
            if edge.covers.len() == 1 {
                single += edge.line.length();
            }
            if single > SPECK * self.tolerance {
                return Err(gap(&loose));
            } else if whole > SPECK * self.tolerance {
                seen = seen.or(Some(self.nodes[node]));
            }
            edge.covers.clear();
            fans[other].retain(|&own| own != half ^ 1);
            if fans[other].len() == 1 {
                pending.push((other, [whole, single]));
            }
        }
        self.edges.retain(|edge| !edge.covers.is_empty());
        if self.edges.is_empty() && !loose.is_empty() {
            return Err(gap(&loose));
        }
        Ok(seen)
    }
}

fn gap(loose: &[Vec2]) -> Error {
    let tree = RTree::bulk_load(loose.to_vec());
    let with_nearest = |&a: &Vec2| Some([a, *tree.nearest_neighbor_iter(&a).nth(1)?]);
    let width = |pair: &[Vec2; 2]| distance(pair[0], pair[1]);
    let narrowest = loose
        .iter()
        .filter_map(with_nearest)
        .min_by(|a, b| width(a).total_cmp(&width(b)));
    let fault = match narrowest {
        Some(pair) => format!(
            "a gap of {} between {} and {}",
            rounded(width(&pair), 3),
            point(pair[0]),
            point(pair[1])
        ),
        None => format!("a loose end at {}", point(loose[0])),
    };
    Error::input(format!(
        "the outline has {fault}; close it, choose a `layer` or an `id`, or write `open: true` for a wall of no thickness"
    ))
}

/// Where spans cross by more than is `unseen`.
fn crossings(all: &Path, owners: &[[usize; 2]], unseen: f64) -> Result<Vec<Vec2>> {
    let mut found = Vec::new();
    for (k, span) in all.spans.iter().enumerate() {
        let length = norm(span.chord());
        let bulge = 0.25 * length * span.slopes[0].abs().max(span.slopes[1].abs());
        for other in all.near(&Rect::around(span.ends).grown(bulge)) {
            if other <= k || (other == k + 1 && owners[other][0] == owners[k][0]) {
                continue;
            }
            let other = &all.spans[other];
            let height = |t: f64| {
                let [s, offset] = span.coordinates(other.at(t));
                (offset - span.offset(s.clamp(0.0, 1.0))) * length
            };
            for range in [[0.0, 0.25], [0.25, 0.5], [0.5, 0.75], [0.75, 1.0]] {
                let [before, after] = range.map(height);
                if (before < 0.0) != (after < 0.0) && (after - before).abs() > unseen {
                    let [t, _] = bisect(range, 50, |t| (height(t) < 0.0) == (before < 0.0));
                    if (-1e-9..1.0 + 1e-9).contains(&span.coordinates(other.at(t))[0]) {
                        found.push(other.at(t));
                    }
                }
            }
        }
        if found.len() > MOST_CROSSINGS + all.spans.len() {
            return Err(Error::input(format!(
                "the lines cross more than {MOST_CROSSINGS} times; choose a `layer` or an `id`"
            )));
        }
    }
    Ok(found)
}

/// Nodes that are over a `tolerance` apart, and the node of each place. The first `end_count`
/// places are the file's own, and are preferred. Their order makes no difference.
fn merged(places: &[Vec2], end_count: usize, tolerance: f64) -> (Vec<Vec2>, Vec<usize>) {
    let mut order: Vec<usize> = (0..places.len()).collect();
    order.sort_by(|&a, &b| {
        let by_kind = (a >= end_count).cmp(&(b >= end_count));
        let by_x = places[a][0].total_cmp(&places[b][0]);
        by_kind
            .then(by_x)
            .then(places[a][1].total_cmp(&places[b][1]))
    });
    let entries = order.iter().map(|&k| GeomWithData::new(places[k], k));
    let tree = RTree::bulk_load(entries.collect());
    let mut nodes = Vec::new();
    let mut node_of = vec![usize::MAX; places.len()];
    for k in order {
        if node_of[k] == usize::MAX {
            for near in tree.locate_within_distance(places[k], tolerance * tolerance) {
                node_of[near.data] = node_of[near.data].min(nodes.len());
            }
            nodes.push(places[k]);
        }
    }
    (nodes, node_of)
}
