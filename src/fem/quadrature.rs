//! Integrals of shape functions over a piece, by sum factorisation.
//!
//! A whole cell has Gauss's tensor rule, and a cut piece a fitted one. A coefficient that is no
//! polynomial is taken at the piece's scattered points, and carried over with their weights.

use super::basis::{Part, add_nodal};
use super::contraction::{Contraction, Product};
use super::local::LocalMatrix;
use super::scattered::Scattered;
use super::tensor_rule::{LANES, Lagrange, Table, TensorRule};
use crate::gauss::gauss;
use crate::geometry::{Point, cell_rule};
use crate::grid::{Element, Grid, Line, MOST_DEGREE, Nodal};
use crate::linear::{add_scaled, vectorized};
use crate::plane::{Rect, Vec2};
use crate::symmetric::Symmetric;
use std::borrow::Cow;
use std::sync::OnceLock;

/// What scattered points need beside the tensor rule, each made when it is first needed.
struct Beside<'a> {
    rule: &'a TensorRule,
    lines: OnceLock<Vec<Line>>,
    lagrange: OnceLock<Lagrange>,
}

pub struct Quadrature<'a> {
    pub points: Cow<'a, [Point]>,
    element: &'static Element,
    cell: Rect,
    tables: [&'a Table; 2],
    scattered: Option<Beside<'a>>,
}

impl<'a> Quadrature<'a> {
    pub fn whole(grid: &Grid, cell: Rect) -> Self {
        static TABLES: [OnceLock<Table>; MOST_DEGREE + 1] =
            [const { OnceLock::new() }; MOST_DEGREE + 1];
        let table = TABLES[grid.degree].get_or_init(|| {
            Table::new(grid.degree, gauss(grid.gauss_points()).iter().map(|p| p.0))
        });
        let mut points = Vec::with_capacity(table.0.len().pow(2));
        for point in cell_rule(grid, cell) {
            points.push(point);
        }
        Self {
            points: points.into(),
            element: grid.nodes.element,
            cell,
            tables: [table; 2],
            scattered: None,
        }
    }

    pub(super) fn tensor(grid: &Grid, cell: Rect, rule: &'a TensorRule) -> Self {
        Self {
            points: rule.points[..].into(),
            element: grid.nodes.element,
            cell,
            tables: rule.tables.each_ref(),
            scattered: None,
        }
    }

    pub(super) fn scattered(
        grid: &Grid,
        cell: Rect,
        rule: &'a TensorRule,
        points: &'a [Point],
    ) -> Self {
        let scattered = Some(Beside {
            rule,
            lines: OnceLock::new(),
            lagrange: OnceLock::new(),
        });
        Self {
            points: points.into(),
            scattered,
            ..Self::tensor(grid, cell, rule)
        }
    }

    pub fn places(&self) -> Vec<Vec2> {
        self.points.iter().map(|point| point.at).collect()
    }

    /// Which line of each table a part is made of, the factor on their product, and the nodes along
    /// a side.
    #[inline(always)]
    fn decode(&self, part: Part) -> ([usize; 2], f64, usize) {
        let [width, height] = self.cell.size();
        let nodes = self.element.width();
        let factor = match part {
            Part::Pressure => return ([3, 3], 1.0, nodes - 1),
            Part::Value => 1.0,
            Part::X => width.recip(),
            Part::Y => height.recip(),
            Part::XX => (width * width).recip(),
            Part::YY => (height * height).recip(),
            Part::XY => (width * height).recip(),
        };
        (part.orders(), factor, nodes)
    }

    fn functions_at_points(&self) -> Option<Scattered<'_>> {
        let lines = self.scattered.as_ref()?.lines.get_or_init(|| {
            let mut lines = vec![Line::default(); Scattered::room(self.element, self.points.len())];
            Scattered::fill(self.element, &self.cell, &self.points, &mut lines);
            lines
        });
        Some(Scattered::new(self.element, lines))
    }

    /// Each point's weight times a density there, and `LANES` zeros.
    fn weights(&self, density: &(impl Fn(usize) -> f64 + ?Sized)) -> Vec<f64> {
        let mut weights = vec![0.0; self.points.len() + LANES];
        for (k, (weight, point)) in weights.iter_mut().zip(self.points.iter()).enumerate() {
            *weight = point.weight * density(k);
        }
        weights
    }

    /// From the weights of this rule's own points.
    fn on_tensor_rule<'w>(&self, weights: &'w [f64]) -> Cow<'w, [f64]> {
        let weights = &weights[..self.points.len()];
        let Some(Beside { rule, lagrange, .. }) = &self.scattered else {
            return weights.into();
        };
        let new = || {
            vectorized(
                #[inline(always)]
                || Lagrange::new(self.tables[0].0.len(), &rule.bounds, &self.points),
            )
        };
        let lagrange = lagrange.get_or_init(new);
        vectorized(
            #[inline(always)]
            || lagrange.carry_over(weights.to_vec()).into(),
        )
    }

    pub fn sample_velocity(&self, values: &[Nodal; 2]) -> Vec<super::Velocity> {
        let room = self.points.len() + LANES;
        let mut all = vec![0.0; 6 * room];
        for (values, own) in values.iter().zip(all.chunks_exact_mut(3 * room)) {
            let (value, slopes) = own.split_at_mut(room);
            let (along_x, along_y) = slopes.split_at_mut(room);
            self.sample(values, [value, along_x, along_y]);
        }
        let jet = |axis: usize, k: usize| [0, 1, 2].map(|part| all[(3 * axis + part) * room + k]);
        (0..self.points.len())
            .map(|k| [jet(0, k), jet(1, k)].into())
            .collect()
    }

    /// Sets a field's values at the points, and if N is 3 its derivatives along x and y. Each of the `results` has `LANES`
    /// entries to spare.
    pub fn sample<const N: usize>(&self, values: &Nodal, results: [&mut [f64]; N]) {
        if let Some(functions) = self.functions_at_points() {
            return functions.sample(values, results);
        }
        match self.element.width() {
            3 => self.sample_by_rows::<3, N>(values, results),
            4 => self.sample_by_rows::<4, N>(values, results),
            _ => self.sample_by_rows::<0, N>(values, results),
        }
    }

    /// For `WIDTH` nodes along a side, or any number if that is zero.
    fn sample_by_rows<const WIDTH: usize, const N: usize>(
        &self,
        values: &Nodal,
        mut results: [&mut [f64]; N],
    ) {
        vectorized(
            #[inline(always)]
            || {
                let [per_width, per_height] = self.cell.size().map(f64::recip);
                let width = if WIDTH > 0 {
                    WIDTH
                } else {
                    self.element.width()
                };
                let count = self.tables[0].0.len();
                // The spare lanes of a row's last group spill into the next row, whose own are written later.
                for (group, [x, dx]) in self.tables[0].by_lanes().iter().enumerate().rev() {
                    // Along x first: each row of nodes, and its slope, at these columns of points.
                    let mut rows = [[Line::default(); 2]; MOST_DEGREE + 1];
                    for (row, values) in rows.iter_mut().zip(values).take(width) {
                        let [mut value, mut slope] = [Line::default(); 2];
                        for (i, (x, dx)) in x.iter().zip(dx).enumerate().take(width) {
                            add_scaled(&mut value, values[i], x);
                            add_scaled(&mut slope, values[i] * per_width, dx);
                        }
                        *row = [value, slope];
                    }
                    for (line, [y, dy, ..]) in self.tables[1].0.iter().enumerate() {
                        let mut jet = [Line::default(); 3];
                        for (j, [row, slope]) in rows.iter().enumerate().take(width) {
                            add_scaled(&mut jet[0], y[j], row);
                            add_scaled(&mut jet[1], y[j], slope);
                            add_scaled(&mut jet[2], dy[j] * per_height, row);
                        }
                        for (result, own) in results.iter_mut().zip(&jet) {
                            result[line * count + group * LANES..][..LANES].copy_from_slice(own);
                        }
                    }
                }
            },
        );
    }

    /// Adds ∫ density · (a part of each test function) to `rows`. `density` is given the index of a
    /// point.
    pub fn add_vector(&self, rows: &mut [f64], test: Part, density: &impl Fn(usize) -> f64) {
        self.add_sums(rows, test, &self.weights(density));
    }

    /// The same, from each point's weight times the density there, and `LANES` zeros.
    pub fn add_sums(&self, rows: &mut [f64], test: Part, weights: &[f64]) {
        if test <= Part::Y
            && let Some(functions) = self.functions_at_points()
        {
            return functions.add_sums(test.orders(), weights, rows);
        }
        let ([across, up], factor, width) = self.decode(test);
        vectorized(
            #[inline(always)]
            || {
                let weights = self.on_tensor_rule(weights);
                let mut sums = Nodal::default();
                for (weights, y) in weights
                    .chunks_exact(self.tables[0].0.len())
                    .zip(&self.tables[1].0)
                {
                    let mut line = Line::default();
                    for (&weight, x) in weights.iter().zip(&self.tables[0].0) {
                        add_scaled(&mut line, weight, &x[across]);
                    }
                    for (sum, y) in sums.iter_mut().zip(y[up]).take(width) {
                        add_scaled(sum, factor * y, &line);
                    }
                }
                add_nodal(rows, width, &sums);
            },
        );
    }

    /// Adds a differential operator between two fields, whose rows and columns start at a `corner`. Each of its `terms` is a
    /// part of the test and of the trial functions, with weights as for `add_sums`.
    pub fn add_operator<'w>(
        &self,
        matrix: &mut LocalMatrix,
        corner: [usize; 2],
        terms: impl Iterator<Item = ([Part; 2], &'w [f64])>,
    ) {
        let mut widths = [0; 2];
        let mut products = Vec::new();
        for (parts, weights) in terms {
            let [test, trial] = parts.map(|part| self.decode(part));
            widths = [test.2, trial.2];
            products.push(Product {
                along_x: [test.0[0], trial.0[0]],
                along_y: [test.0[1], trial.0[1]],
                factor: test.1 * trial.1,
                weights: self.on_tensor_rule(weights),
            });
        }
        products.sort_unstable_by_key(|own| (own.along_y, own.along_x));
        Contraction {
            tables: self.tables.map(|table| &table.0[..]),
            widths,
            products: &products,
            corner,
            matrix,
        }
        .add();
    }

    /// Adds ∫ ∇v · T ∇u to the matrix of one field of the velocity's degree.
    pub fn add_stiffness(&self, matrix: &mut LocalMatrix, tensor: Symmetric) {
        let weights = tensor.map(|entry| self.weights(&|_| entry));
        let entries = [[0, 0], [0, 1], [1, 0], [1, 1]].into_iter();
        let present = entries.filter(|[i, j]| tensor[i + j] != 0.0);
        let terms =
            present.map(|[i, j]| ([Part::GRADIENT[i], Part::GRADIENT[j]], &weights[i + j][..]));
        self.add_operator(matrix, [0, 0], terms);
    }

    /// Adds ∫ density · (a part of each trial function) · (a part of each test function). Each
    /// comes with the first of its field's rows or columns.
    pub fn add_matrix(
        &self,
        matrix: &mut LocalMatrix,
        test: (usize, Part),
        trial: (usize, Part),
        density: &dyn Fn(usize) -> f64,
    ) {
        let term = ([test.1, trial.1], &self.weights(density)[..]);
        self.add_operator(matrix, [test.0, trial.0], [term].into_iter());
    }
}
