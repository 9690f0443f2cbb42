//! The shape functions of a cell at scattered points, with a point in each lane of a vector.

use super::basis::{add_nodal, inner};
use super::tensor_rule::LANES;
use crate::geometry::Point;
use crate::grid::{Element, Line, Nodal};
use crate::linear::{add_scaled, vectorized};
use crate::plane::Rect;

/// For each group of points in turn: the polynomials along x, their derivatives, and the same along y.
#[derive(Clone, Copy, Default)]
pub struct Scattered<'a> {
    width: usize,
    lines: &'a [Line],
}

#[inline(always)]
fn add_products(sums: &mut Line, a: &Line, b: &Line) {
    for lane in 0..LANES {
        sums[lane] += a[lane] * b[lane];
    }
}

impl<'a> Scattered<'a> {
    /// The lines that it needs for so many points.
    pub fn room(element: &Element, count: usize) -> usize {
        4 * element.width() * count.div_ceil(LANES)
    }

    pub fn fill(element: &Element, rect: &Rect, points: &[Point], lines: &mut [Line]) {
        let width = element.width();
        vectorized(
            #[inline(always)]
            || {
                for (points, lines) in points.chunks(LANES).zip(lines.chunks_exact_mut(4 * width)) {
                    for (axis, lines) in lines.chunks_exact_mut(2 * width).enumerate() {
                        let per_size = rect.size()[axis].recip();
                        let local = |lane: usize| {
                            (points[lane.min(points.len() - 1)].at[axis] - rect.low[axis])
                                * per_size
                        };
                        let places: Line = std::array::from_fn(local);
                        for node in 0..width {
                            let [values, slopes] = element.one_at(node, &places);
                            lines[node] = values;
                            lines[width + node] = slopes.map(|slope| slope * per_size);
                        }
                    }
                }
            },
        );
    }

    /// From `lines` that have been filled.
    pub fn new(element: &Element, lines: &'a [Line]) -> Self {
        Self {
            width: element.width(),
            lines,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// Sets a field's values, and if N is 3 its derivatives along x and y. Each of the `results` is padded to whole groups.
    pub fn sample<const N: usize>(&self, nodal: &Nodal, mut results: [&mut [f64]; N]) {
        let width = self.width;
        vectorized(
            #[inline(always)]
            || {
                for (group, lines) in self.lines.chunks_exact(4 * width).enumerate() {
                    let (across, up) = lines.split_at(2 * width);
                    let mut jet = [Line::default(); 3];
                    for (j, row) in nodal.iter().enumerate().take(width) {
                        let [mut value, mut slope] = [Line::default(); 2];
                        for (i, &own) in row.iter().enumerate().take(width) {
                            add_scaled(&mut value, own, &across[i]);
                            add_scaled(&mut slope, own, &across[width + i]);
                        }
                        add_products(&mut jet[0], &value, &up[j]);
                        add_products(&mut jet[1], &slope, &up[j]);
                        add_products(&mut jet[2], &value, &up[width + j]);
                    }
                    for (result, own) in results.iter_mut().zip(&jet) {
                        result[group * LANES..][..LANES].copy_from_slice(own);
                    }
                }
            },
        );
    }

    /// Adds to `rows` the sum over the points of their `weights` times each function's derivative of these `orders`, which are
    /// 0 or 1. The weights are padded to whole groups.
    pub fn add_sums(&self, [across, up]: [usize; 2], weights: &[f64], rows: &mut [f64]) {
        let width = self.width;
        vectorized(
            #[inline(always)]
            || {
                let mut sums = Nodal::default();
                for (j, sums) in sums.iter_mut().enumerate().take(width) {
                    for (i, sum) in sums.iter_mut().enumerate().take(width) {
                        let mut lanes = Line::default();
                        for (lines, weights) in self
                            .lines
                            .chunks_exact(4 * width)
                            .zip(weights.as_chunks().0)
                        {
                            let mut weighted = Line::default();
                            add_products(&mut weighted, weights, &lines[(2 + up) * width + j]);
                            add_products(&mut lanes, &weighted, &lines[across * width + i]);
                        }
                        *sum = inner(&lanes, &[1.0; LANES]);
                    }
                }
                add_nodal(rows, width, &sums);
            },
        );
    }
}
