//! Integrals of shape functions over a piece, by sum factorisation.
//!
//! A whole cell has Gauss's tensor rule, and a cut piece a fitted one. A coefficient that is no
//! polynomial is taken at the piece's scattered points, and carried over with their weights.

use super::basis::{Basis, Jet, Part, add_nodal};
use super::local::LocalMatrix;
use super::tensor_rule::{LANES, LONGEST, Lagrange, Table, TensorRule};
use crate::gauss::gauss;
use crate::geometry::{Point, cell_rule};
use crate::grid::{Element, Grid, Line, MOST_DEGREE, Nodal};
use crate::linear::{add_scaled, vectorized};
use crate::plane::{Rect, Vec2};
use std::borrow::Cow;
use std::sync::OnceLock;

/// A row for the test function's value and its two derivatives, with an entry for the trial
/// function's value and its derivatives along x, y, xx and yy.
pub type Operator = [[f64; 5]; 3];

/// What scattered points need beside the tensor rule, each made when it is first needed.
struct Scattered<'a> {
    rule: &'a TensorRule,
    bases: OnceLock<Vec<Basis>>,
    lagrange: OnceLock<Lagrange>,
}

pub struct Quadrature<'a> {
    pub points: Cow<'a, [Point]>,
    element: &'static Element,
    cell: Rect,
    tables: [&'a Table; 2],
    scattered: Option<Scattered<'a>>,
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
        let scattered = Some(Scattered {
            rule,
            bases: OnceLock::new(),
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

    #[inline(always)]
    fn bases(&self) -> Option<&[Basis]> {
        let basis = |point: &Point| Basis::new(self.element, &self.cell, point.at);
        Some(
            self.scattered
                .as_ref()?
                .bases
                .get_or_init(|| self.points.iter().map(basis).collect()),
        )
    }

    /// The weights of the tensor rule, with a density at this rule's points in them.
    #[inline(always)]
    fn tensor_weights(&self, density: &(impl Fn(usize) -> f64 + ?Sized)) -> Vec<f64> {
        let mut weights = vec![0.0; self.points.len()];
        for (k, (weight, point)) in weights.iter_mut().zip(self.points.iter()).enumerate() {
            *weight = point.weight * density(k);
        }
        match &self.scattered {
            Some(Scattered { rule, lagrange, .. }) => lagrange
                .get_or_init(|| Lagrange::new(self.tables[0].0.len(), &rule.bounds, &self.points))
                .carry_over(weights),
            None => weights,
        }
    }

    pub fn sample_velocity(&self, values: &[Nodal; 2]) -> Vec<super::Velocity> {
        let mut samples = vec![super::Velocity::default(); self.points.len()];
        for (axis, values) in values.iter().enumerate() {
            self.each_jet(
                values,
                #[inline(always)]
                |k, [value, dx, dy]| {
                    (samples[k].value[axis], samples[k].jacobian[axis]) = (value, [dx, dy])
                },
            );
        }
        samples
    }

    /// Hands `take` the index of each point, and a field's jet there.
    #[inline(always)]
    pub fn each_jet(&self, values: &Nodal, mut take: impl FnMut(usize, Jet)) {
        vectorized(
            #[inline(always)]
            || {
                if let Some(bases) = self.bases() {
                    for (k, basis) in bases.iter().enumerate() {
                        take(k, basis.jet(values));
                    }
                    return;
                }
                let [per_width, per_height] = self.cell.size().map(f64::recip);
                let width = self.element.width();
                let count = self.tables[0].0.len();
                for (first, [x, dx]) in (0..).step_by(LANES).zip(self.tables[0].by_lanes()) {
                    // Along x first: each row of nodes, and its slope, at these columns of points.
                    let mut rows = [[Line::default(); 2]; MOST_DEGREE + 1];
                    for (row, values) in rows.iter_mut().zip(values).take(width) {
                        let [mut value, mut slope] = [Line::default(); 2];
                        for (i, (x, dx)) in x.iter().zip(dx).enumerate().take(width) {
                            add_scaled(&mut value, values[i], x);
                            add_scaled(&mut slope, values[i], dx);
                        }
                        *row = [value, slope.map(|slope| slope * per_width)];
                    }
                    for (start, [y, dy, ..]) in (first..).step_by(count).zip(&self.tables[1].0) {
                        let [mut value, mut along_x, mut along_y] = [Line::default(); 3];
                        for (j, [row, slope]) in rows.iter().enumerate().take(width) {
                            add_scaled(&mut value, y[j], row);
                            add_scaled(&mut along_x, y[j], slope);
                            add_scaled(&mut along_y, dy[j], row);
                        }
                        let along_y = along_y.map(|slope| slope * per_height);
                        for lane in 0..LANES.min(count - first) {
                            take(start + lane, [value[lane], along_x[lane], along_y[lane]]);
                        }
                    }
                }
            },
        );
    }

    /// Adds ∫ density · (a part of each test function) to `rows`. `density` is given the index of a
    /// point.
    pub fn add_vector(&self, rows: &mut [f64], test: Part, density: &impl Fn(usize) -> f64) {
        let ([across, up], factor, width) = self.decode(test);
        vectorized(
            #[inline(always)]
            || {
                let carried = self
                    .scattered
                    .is_some()
                    .then(|| self.tensor_weights(density));
                let count = self.tables[0].0.len();
                let mut sums = Nodal::default();
                for (first, y) in (0..).step_by(count).zip(&self.tables[1].0) {
                    let mut line = Line::default();
                    for (k, x) in (first..).zip(&self.tables[0].0) {
                        let weight = match &carried {
                            Some(weights) => weights[k],
                            None => self.points[k].weight * density(k),
                        };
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

    /// Adds a whole differential operator between two fields of the velocity's degree, whose rows
    /// and columns start at `first_row` and `first_column`. It has its `densities` at each point.
    pub fn add_operator(
        &self,
        matrix: &mut LocalMatrix,
        first_row: usize,
        first_column: usize,
        mut densities: Vec<Operator>,
    ) {
        let [x, y] = self.cell.size().map(f64::recip);
        let tests = [1.0, x, y];
        let trials = [1.0, x, y, x * x, y * y];
        let corner = [first_row, first_column];
        vectorized(
            #[inline(always)]
            || {
                for (operator, point) in densities.iter_mut().zip(self.points.iter()) {
                    let weight = if self.scattered.is_some() {
                        1.0
                    } else {
                        point.weight
                    };
                    for (row, test) in operator.iter_mut().zip(tests) {
                        for (entry, trial) in row.iter_mut().zip(trials) {
                            *entry *= weight * test * trial;
                        }
                    }
                }
                let weights = if self.scattered.is_some() {
                    self.carried_over(&densities)
                } else {
                    densities
                };
                match self.element.width() {
                    3 => self.contract::<3, 4>(matrix, corner, &weights),
                    4 => self.contract::<4, 4>(matrix, corner, &weights),
                    5 => self.contract::<5, 8>(matrix, corner, &weights),
                    6 => self.contract::<6, 8>(matrix, corner, &weights),
                    _ => self.contract::<7, 8>(matrix, corner, &weights),
                }
            },
        );
    }

    /// `tensor_weights` for each entry of an operator.
    #[inline(always)]
    fn carried_over(&self, densities: &[Operator]) -> Vec<Operator> {
        let mut operators = vec![Operator::default(); self.tables[0].0.len().pow(2)];
        for i in 0..3 {
            for j in 0..5 {
                if densities.iter().all(|operator| operator[i][j] == 0.0) {
                    continue;
                }
                let weights = self.tensor_weights(&|k| densities[k][i][j]);
                for (operator, weight) in operators.iter_mut().zip(weights) {
                    operator[i][j] = weight;
                }
            }
        }
        operators
    }

    /// For `WIDTH` nodes along a side, with the test functions along x in `PADDED` lanes.
    #[inline(always)]
    fn contract<const WIDTH: usize, const PADDED: usize>(
        &self,
        matrix: &mut LocalMatrix,
        [first_row, first_column]: [usize; 2],
        weights: &[Operator],
    ) {
        let [across, up] = self.tables.map(|table| &table.0[..]);
        // By the trial function's column and row, and the test function's row.
        let mut sums = [[[[0.0; PADDED]; WIDTH]; WIDTH]; WIDTH];
        for (weights, y) in weights.chunks_exact(across.len()).zip(up) {
            for (column, sums) in sums.iter_mut().enumerate() {
                // Along x first. By the order of the trial and of the test function's derivative
                // along y.
                let mut lines = [[[0.0; PADDED]; 2]; 3];
                for (weights, x) in weights.iter().zip(across) {
                    let [value, slope]: [[f64; PADDED]; 2] =
                        [0, 1].map(|order| std::array::from_fn(|lane| x[order][lane]));
                    let trial = [x[0][column], x[1][column], x[2][column]];
                    let of_test = |w: &[f64; 5]| {
                        [
                            w[0] * trial[0] + w[1] * trial[1] + w[3] * trial[2],
                            w[2] * trial[0],
                            w[4] * trial[0],
                        ]
                    };
                    let factors = [
                        of_test(&weights[0]),
                        of_test(&weights[1]),
                        of_test(&weights[2]),
                    ];
                    for (order, lines) in lines.iter_mut().enumerate() {
                        add_scaled(&mut lines[0], factors[0][order], &value);
                        add_scaled(&mut lines[0], factors[1][order], &slope);
                        add_scaled(&mut lines[1], factors[2][order], &value);
                    }
                }
                for (row, sums) in sums.iter_mut().enumerate() {
                    let mut of_trial = [[0.0; PADDED]; 2];
                    for (order, lines) in lines.iter().enumerate() {
                        add_scaled(&mut of_trial[0], y[order][row], &lines[0]);
                        add_scaled(&mut of_trial[1], y[order][row], &lines[1]);
                    }
                    for (test_row, sum) in sums.iter_mut().enumerate() {
                        add_scaled(sum, y[0][test_row], &of_trial[0]);
                        add_scaled(sum, y[1][test_row], &of_trial[1]);
                    }
                }
            }
        }
        for (column, sums) in sums.iter().enumerate() {
            for (row, sums) in sums.iter().enumerate() {
                let entries = &mut matrix.column(first_column + row * WIDTH + column)[first_row..];
                for (entries, sum) in entries.as_chunks_mut::<WIDTH>().0.iter_mut().zip(sums) {
                    for (entry, sum) in entries.iter_mut().zip(sum) {
                        *entry += sum;
                    }
                }
            }
        }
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
        let ([test_x, test_y], test_factor, test_width) = self.decode(test.1);
        let ([trial_x, trial_y], trial_factor, trial_width) = self.decode(trial.1);
        let [across, up] = self.tables.map(|table| &table.0[..]);
        vectorized(
            #[inline(always)]
            || {
                let weights = self.tensor_weights(density);
                let mut lines = [Line::default(); LONGEST];
                for column in 0..trial_width {
                    // Along x first: for each row of points, the integral against each test
                    // polynomial.
                    for (line, weights) in lines.iter_mut().zip(weights.chunks_exact(across.len()))
                    {
                        let mut sum = Line::default();
                        for (weight, x) in weights.iter().zip(across) {
                            add_scaled(&mut sum, weight * x[trial_x][column], &x[test_x]);
                        }
                        *line = sum;
                    }
                    for row in 0..trial_width {
                        let entries =
                            &mut matrix.column(trial.0 + row * trial_width + column)[test.0..];
                        for (test_row, entries) in entries
                            .chunks_exact_mut(test_width)
                            .take(test_width)
                            .enumerate()
                        {
                            let mut sum = Line::default();
                            for (line, y) in lines.iter().zip(up) {
                                add_scaled(&mut sum, y[trial_y][row] * y[test_y][test_row], line);
                            }
                            for (entry, sum) in entries.iter_mut().zip(sum) {
                                *entry += test_factor * trial_factor * sum;
                            }
                        }
                    }
                }
            },
        );
    }
}
