//! Linear maps of a cell's polynomial, from its values at the nodes to others there.

use crate::grid::{Element, Line, MOST_DEGREE, Nodal};
use crate::linear::{add_scaled, vectorized};
use std::sync::LazyLock;

/// A map along one axis: for each polynomial, its image at the nodes.
pub struct Map(Vec<Line>);

/// Those to the nodes of one degree.
pub struct Maps {
    /// With respect to the cell's own coordinate.
    pub slope: Map,
    pub curvature: Map,
    /// From the nodes of one degree less.
    pub raising: Map,
    /// The interpolant of that degree.
    pub lowering: Map,
}

impl Maps {
    pub fn of(degree: usize) -> &'static Self {
        static ALL: LazyLock<Vec<Maps>> =
            LazyLock::new(|| (2..=MOST_DEGREE).map(Maps::new).collect());
        &ALL[degree - 2]
    }

    fn new(degree: usize) -> Self {
        let element = Element::of(degree);
        let lower = Element::of(degree - 1);
        let map = |count: usize, images: &dyn Fn(f64) -> Line| {
            let mut columns = vec![Line::default(); count];
            for (node, &(s, _)) in element.nodes.iter().enumerate() {
                for (column, image) in columns.iter_mut().zip(images(s)) {
                    column[node] = image;
                }
            }
            Map(columns)
        };
        let interpolants = |s: f64| {
            let mut sums = Line::default();
            for (weight, node) in lower.at(s)[0].into_iter().zip(&lower.nodes) {
                add_scaled(&mut sums, weight, &element.at(node.0)[0]);
            }
            sums
        };
        Self {
            slope: map(degree + 1, &|s| element.at(s)[1]),
            curvature: map(degree + 1, &|s| element.curvatures(s)),
            raising: map(degree, &|s| lower.at(s)[0]),
            lowering: map(degree + 1, &interpolants),
        }
    }
}

impl Map {
    /// Adds a multiple of the image along one axis.
    pub fn add_along(&self, axis: usize, factor: f64, values: &Nodal, sums: &mut Nodal) {
        let rows = values.len().min(self.0.len() + 1);
        vectorized(
            #[inline(always)]
            || {
                for (j, sum) in sums.iter_mut().enumerate().take(rows) {
                    let mut image = Line::default();
                    for (k, column) in self.0.iter().enumerate().take(values.len()) {
                        if axis == 0 {
                            add_scaled(&mut image, values[j][k], column);
                        } else {
                            add_scaled(&mut image, column[j], &values[k]);
                        }
                    }
                    add_scaled(sum, factor, &image);
                }
            },
        );
    }

    pub fn along_both(&self, values: &Nodal) -> Nodal {
        let [mut across, mut both] = [Nodal::default(); 2];
        self.add_along(0, 1.0, values, &mut across);
        self.add_along(1, 1.0, &across, &mut both);
        both
    }
}
