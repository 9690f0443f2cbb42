//! The Lagrange element of one degree, on Gauss–Lobatto nodes. A cell's functions are products of
//! two of its polynomials.

use super::Side;
use crate::gauss::lobatto;
use crate::linear::add_scaled;
use std::sync::LazyLock;

pub const MOST_DEGREE: usize = 6;

/// A number for each of an element's polynomials, padded with zeros to a length that vector
/// instructions like.
pub type Line = [f64; 8];

/// A number for each node of a cell: by row from the bottom, then by column.
pub type Nodal = [Line; MOST_DEGREE + 1];

pub struct Element {
    pub degree: usize,
    /// In [0, 1], with the weights that integrate the polynomials.
    pub nodes: Vec<(f64, f64)>,
    /// The polynomials' coefficients of the powers of 2s − 1, the highest first.
    coefficients: Vec<Line>,
    /// For the lower and the upper half of [0, 1], the polynomials at each node of that half.
    pub(super) halves: [Vec<Line>; 2],
}

impl Element {
    pub fn of(degree: usize) -> &'static Self {
        static ALL: LazyLock<Vec<Element>> =
            LazyLock::new(|| (1..=MOST_DEGREE).map(Element::new).collect());
        &ALL[degree - 1]
    }

    fn new(degree: usize) -> Self {
        let nodes = lobatto(degree);
        let roots: Vec<f64> = nodes.iter().map(|(s, _)| 2.0 * s - 1.0).collect();
        let mut coefficients = vec![Line::default(); degree + 1];
        for (own, node) in roots.iter().enumerate() {
            let mut product = vec![1.0];
            for root in roots.iter().filter(|root| *root != node) {
                product.push(0.0);
                for k in (0..product.len()).rev() {
                    product[k] = (product[k] - if k > 0 { root * product[k - 1] } else { 0.0 })
                        / (node - root);
                }
            }
            for (row, coefficient) in coefficients.iter_mut().zip(product) {
                row[own] = coefficient;
            }
        }
        let mut element = Self {
            degree,
            nodes,
            coefficients,
            halves: Default::default(),
        };
        element.halves = [0.0, 0.5].map(|start| {
            element
                .nodes
                .iter()
                .map(|(s, _)| element.at(start + 0.5 * s)[0])
                .collect()
        });
        element
    }

    /// The nodes along one side of a cell.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.degree + 1
    }

    /// The nodes of a cell.
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.width() * self.width()
    }

    /// The polynomials and their first derivatives, by Horner's rule. `s` may be outside [0, 1].
    #[inline(always)]
    pub fn at(&self, s: f64) -> [Line; 2] {
        let z = 2.0 * s - 1.0;
        let mut value = Line::default();
        let mut slope = Line::default();
        for row in &self.coefficients {
            for k in 0..value.len() {
                slope[k] = slope[k] * z + 2.0 * value[k];
                value[k] = value[k] * z + row[k];
            }
        }
        [value, slope]
    }

    /// One of them and its derivative, at several places.
    #[inline(always)]
    pub fn one_at(&self, node: usize, places: &Line) -> [Line; 2] {
        let z = places.map(|s| 2.0 * s - 1.0);
        let mut value = Line::default();
        let mut slope = Line::default();
        for row in &self.coefficients {
            for k in 0..value.len() {
                slope[k] = slope[k] * z[k] + 2.0 * value[k];
                value[k] = value[k] * z[k] + row[node];
            }
        }
        [value, slope]
    }

    /// For each, the root mean square of its part along Legendre's polynomial of the element's
    /// degree.
    pub fn highest_modes(&self) -> Line {
        let degree = self.degree as f64;
        let leading: f64 = (1..=self.degree)
            .map(|j| (degree + j as f64) / (2 * j) as f64)
            .product();
        self.coefficients[0].map(|own| own / (leading * (2.0 * degree + 1.0).sqrt()))
    }

    /// A cell's polynomial by its coefficients of the powers of 2s − 1 along each axis, the highest
    /// first.
    pub fn in_powers(&self, nodal: &Nodal) -> Nodal {
        let mut powers = Nodal::default();
        for (row, up) in powers.iter_mut().zip(&self.coefficients) {
            let mut line = Line::default();
            for (values, weight) in nodal.iter().zip(up) {
                add_scaled(&mut line, *weight, values);
            }
            for (power, across) in row.iter_mut().zip(&self.coefficients) {
                *power = line.iter().zip(across).map(|(a, b)| a * b).sum();
            }
        }
        powers
    }

    /// Their second derivatives.
    pub fn curvatures(&self, s: f64) -> Line {
        let mut sum = Line::default();
        for (row, power) in self.coefficients.iter().zip((2..=self.degree as i32).rev()) {
            add_scaled(
                &mut sum,
                f64::from(4 * power * (power - 1)) * (2.0 * s - 1.0).powi(power - 2),
                row,
            );
        }
        sum
    }

    /// The column and row of node `k` along a side, counted by increasing coordinate.
    #[inline(always)]
    pub fn on_side(&self, side: Side, k: usize) -> [usize; 2] {
        let across = if side.is_high() { self.degree } else { 0 };
        if side.axis() == 0 {
            [across, k]
        } else {
            [k, across]
        }
    }

    /// The places of a side's nodes among a cell's.
    pub fn side_slots(&self, side: Side) -> impl Iterator<Item = usize> {
        (0..self.width())
            .map(move |k| self.on_side(side, k))
            .map(|[column, row]| row * self.width() + column)
    }
}
