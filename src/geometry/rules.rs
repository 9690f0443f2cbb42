//! Quadrature on whole cells and straight lines.

use crate::gauss::gauss;
use crate::grid::Grid;
use crate::plane::{Rect, Vec2, distance, lerp};

/// A quadrature point. Its weight includes 2πr on a solid of revolution.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub at: Vec2,
    pub weight: f64,
}

/// Along x first. It integrates the convection term exactly.
#[inline]
pub fn cell_rule(grid: &Grid, rect: Rect) -> impl Iterator<Item = Point> {
    let rule = gauss(grid.gauss_points());
    let area = rect.area();
    rule.iter().flat_map(move |&(y, up)| {
        rule.iter().map(move |&(x, across)| {
            let at = rect.at([x, y]);
            Point {
                at,
                weight: across * up * area * grid.measure(at),
            }
        })
    })
}

pub fn line_rule(grid: &Grid, [a, b]: [Vec2; 2]) -> impl Iterator<Item = Point> {
    gauss(grid.gauss_points()).iter().map(move |&(s, weight)| {
        let at = lerp(a, b, s);
        Point {
            at,
            weight: weight * distance(a, b) * grid.measure(at),
        }
    })
}
