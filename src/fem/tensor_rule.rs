//! A tensor rule in place of a cut piece's scattered points.
//!
//! Their weights are carried over to Gauss's points in the box round them: W(i, j) = Σ w Lᵢ(x)
//! Lⱼ(y), with L the Lagrange polynomials of those points. The two rules agree on every polynomial
//! of degree 3k in x and in y.

use super::basis::inner;
use crate::gauss::gauss;
use crate::geometry::Point;
use crate::grid::{Element, Grid, Line, Nodal};
use crate::linear::{add_scaled, vectorized};
use crate::plane::Rect;
use std::sync::{LazyLock, OnceLock};

/// The points along one axis of a fitted rule at the highest degree, padded as a `Line` is.
pub const LONGEST: usize = 20;
/// The points that are worked on together, one in each entry of a `Line`.
pub const LANES: usize = 8;

/// The shape functions along one axis, at each point: the velocity's, their two derivatives with
/// respect to the cell's own coordinate, and the pressure's.
pub struct Table(pub Vec<[Line; 4]>, OnceLock<Vec<[Nodal; 2]>>);

impl Table {
    pub fn new(degree: usize, coordinates: impl Iterator<Item = f64>) -> Self {
        let element = Element::of(degree);
        let pressure = Element::of(degree - 1);
        let lines = |s: f64| {
            let [value, slope] = element.at(s);
            [value, slope, element.curvatures(s), pressure.at(s)[0]]
        };
        Self(coordinates.map(lines).collect(), OnceLock::new())
    }

    /// The velocity's functions and their first derivatives, with a point in each lane.
    #[inline(always)]
    pub fn by_lanes(&self) -> &[[Nodal; 2]] {
        let of_points = |points: &[[Line; 4]]| {
            let entry = |order: usize, node: usize, lane: usize| {
                points.get(lane).map_or(0.0, |own| own[order][node])
            };
            [0, 1].map(|order| {
                std::array::from_fn(|node| std::array::from_fn(|lane| entry(order, node, lane)))
            })
        };
        self.1
            .get_or_init(|| self.0.chunks(LANES).map(of_points).collect())
    }
}

/// A cut piece's tensor rule.
pub struct TensorRule {
    pub bounds: Rect,
    pub tables: [Table; 2],
    /// Along x first. Their weights may be negative.
    pub points: Vec<Point>,
}

/// The Lagrange polynomials on the Gauss points of a box's sides, at some scattered points.
pub struct Lagrange {
    count: usize,
    /// For each axis and polynomial, its values at all the points in turn.
    values: [Vec<Line>; 2],
}

impl Lagrange {
    #[inline(always)]
    pub fn new(count: usize, bounds: &Rect, points: &[Point]) -> Self {
        static SCALES: LazyLock<Vec<Vec<f64>>> = LazyLock::new(|| {
            let scale = |nodes: &[(f64, f64)], own: f64| {
                nodes
                    .iter()
                    .filter(|node| node.0 != own)
                    .map(|node| own - node.0)
                    .product::<f64>()
                    .recip()
            };
            (0..LONGEST)
                .map(gauss)
                .map(|nodes| nodes.iter().map(|node| scale(nodes, node.0)).collect())
                .collect()
        });
        let nodes = gauss(count);
        let groups = points.len().div_ceil(LANES);
        let mut values = [(); 2].map(|()| vec![Line::default(); count * groups]);
        for (axis, values) in values.iter_mut().enumerate() {
            for (group, points) in points.chunks(LANES).enumerate() {
                let at: Line =
                    std::array::from_fn(|lane| points[lane.min(points.len() - 1)].at[axis]);
                let s = at.map(|x| (x - bounds.low[axis]) / bounds.size()[axis]);
                // The products of the distances to the nodes before each, and to those after it.
                let mut before = [1.0; LANES];
                let mut after = [1.0; LANES];
                for (k, (node, scale)) in nodes.iter().zip(&SCALES[count]).enumerate() {
                    values[k * groups + group] = before.map(|product| scale * product);
                    before = times(&before, &s.map(|s| s - node.0));
                }
                for (k, node) in nodes.iter().enumerate().rev() {
                    values[k * groups + group] = times(&values[k * groups + group], &after);
                    after = times(&after, &s.map(|s| s - node.0));
                }
            }
        }
        Self { count, values }
    }

    /// W(i, j), along i first, from each point's weight.
    #[inline(always)]
    pub fn carry_over(&self, mut scattered: Vec<f64>) -> Vec<f64> {
        let groups = scattered.len().div_ceil(LANES);
        scattered.resize(groups * LANES, 0.0);
        let mut weights = vec![0.0; self.count * self.count];
        let mut scaled = vec![Line::default(); groups];
        for (row, up) in weights
            .chunks_exact_mut(self.count)
            .zip(self.values[1].chunks(groups.max(1)))
        {
            for ((scaled, own), up) in scaled.iter_mut().zip(scattered.as_chunks().0).zip(up) {
                *scaled = times(own, up);
            }
            for (weight, across) in row.iter_mut().zip(self.values[0].chunks_exact(groups)) {
                let mut sums = Line::default();
                for (scaled, across) in scaled.iter().zip(across) {
                    add_scaled(&mut sums, 1.0, &times(scaled, across));
                }
                *weight = inner(&sums, &[1.0; LANES]);
            }
        }
        weights
    }
}

#[inline(always)]
fn times(a: &Line, b: &Line) -> Line {
    std::array::from_fn(|k| a[k] * b[k])
}

impl TensorRule {
    pub fn fitted(grid: &Grid, cell: &Rect, scattered: &[Point]) -> Self {
        let count = 3 * grid.degree + 1;
        // The margin keeps the box round a sliver from being flat to round-off.
        let bounds =
            Rect::around(scattered.iter().map(|point| point.at)).grown(1e-6 * cell.longer_side());
        let coordinates = |axis: usize| {
            gauss(count)
                .iter()
                .map(move |&(s, _)| cell.local(bounds.at([s, s]))[axis])
        };
        let mut rule = Self {
            bounds,
            tables: [0, 1].map(|axis| Table::new(grid.degree, coordinates(axis))),
            points: Vec::new(),
        };
        let weights = vectorized(
            #[inline(always)]
            || {
                Lagrange::new(count, &bounds, scattered)
                    .carry_over(scattered.iter().map(|point| point.weight).collect())
            },
        );
        rule.points.reserve_exact(weights.len());
        for (weights, &(y, _)) in weights.chunks_exact(count).zip(gauss(count)) {
            let point = |(&weight, &(x, _)): (&f64, &(f64, f64))| Point {
                at: bounds.at([x, y]),
                weight,
            };
            rule.points
                .extend(weights.iter().zip(gauss(count)).map(point));
        }
        rule
    }
}
