//! The shape functions of a cell at one point, and fields evaluated with them.

use crate::grid::{Element, Line, Nodal};
use crate::linear::add_scaled;
use crate::plane::{Mat2, Rect, Vec2, apply, dot};

/// A value, and its derivatives along x and y.
pub type Jet = [f64; 3];

/// What a term takes of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Value,
    X,
    Y,
    XX,
    YY,
    XY,
    /// The value of a field of the pressure's degree.
    Pressure,
}

impl Part {
    pub const GRADIENT: [Self; 2] = [Self::X, Self::Y];

    /// Of its derivative along x and along y.
    #[inline(always)]
    pub fn orders(self) -> [usize; 2] {
        match self {
            Self::Value | Self::Pressure => [0, 0],
            Self::X => [1, 0],
            Self::Y => [0, 1],
            Self::XX => [2, 0],
            Self::YY => [0, 2],
            Self::XY => [1, 1],
        }
    }
}

/// Along x and along y, the polynomials whose products are this part of a cell's functions.
#[inline(always)]
pub(super) fn lines(element: &Element, rect: &Rect, at: Vec2, part: Part) -> [Line; 2] {
    let mut lines = [Line::default(); 2];
    for (axis, line) in lines.iter_mut().enumerate() {
        let per_size = (rect.high[axis] - rect.low[axis]).recip();
        let local = (at[axis] - rect.low[axis]) * per_size;
        match part.orders()[axis] {
            0 => *line = element.at(local)[0],
            1 => add_scaled(line, per_size, &element.at(local)[1]),
            _ => add_scaled(line, per_size * per_size, &element.curvatures(local)),
        }
    }
    lines
}

/// A velocity and its gradient at one point.
#[derive(Clone, Copy, Default)]
pub struct Velocity {
    pub value: Vec2,
    /// Row i is the gradient of component i.
    pub jacobian: Mat2,
}

impl From<[Jet; 2]> for Velocity {
    #[inline(always)]
    fn from([[u, ux, uy], [v, vx, vy]]: [Jet; 2]) -> Self {
        Self {
            value: [u, v],
            jacobian: [[ux, uy], [vx, vy]],
        }
    }
}

/// The functions of a cell's own nodes at a point, which may be outside the cell.
#[derive(Clone, Copy, Default)]
pub struct Basis {
    width: usize,
    /// For x and for y: the element's polynomials and their derivatives.
    pub(super) lines: [[Line; 2]; 2],
}

#[inline(always)]
pub(super) fn inner(a: &Line, b: &Line) -> f64 {
    let half: [f64; 4] = std::array::from_fn(|k| a[k] * b[k] + a[k + 4] * b[k + 4]);
    (half[0] + half[2]) + (half[1] + half[3])
}

impl Basis {
    #[inline(always)]
    pub fn new(element: &Element, rect: &Rect, x: Vec2) -> Self {
        let mut lines = [[Line::default(); 2]; 2];
        for (axis, lines) in lines.iter_mut().enumerate() {
            let inverse = (rect.high[axis] - rect.low[axis]).recip();
            *lines = element.at((x[axis] - rect.low[axis]) * inverse);
            for slope in &mut lines[1] {
                *slope *= inverse;
            }
        }
        Self {
            width: element.width(),
            lines,
        }
    }

    /// The rows of `values`, combined with these weights.
    #[inline(always)]
    fn across(&self, values: &Nodal, weights: &Line) -> Line {
        let mut sum = Line::default();
        for (row, &weight) in values.iter().zip(weights).take(self.width) {
            add_scaled(&mut sum, weight, row);
        }
        sum
    }

    #[inline(always)]
    pub fn value(&self, values: &Nodal) -> f64 {
        inner(&self.across(values, &self.lines[1][0]), &self.lines[0][0])
    }

    #[inline(always)]
    pub fn jet(&self, values: &Nodal) -> Jet {
        let [x, dx] = &self.lines[0];
        let [y, dy] = &self.lines[1];
        let row = self.across(values, y);
        [
            inner(&row, x),
            inner(&row, dx),
            inner(&self.across(values, dy), x),
        ]
    }

    #[inline(always)]
    pub fn vector(&self, values: &[Nodal; 2]) -> Vec2 {
        [self.value(&values[0]), self.value(&values[1])]
    }

    #[inline(always)]
    pub fn velocity(&self, values: &[Nodal; 2]) -> Velocity {
        [self.jet(&values[0]), self.jet(&values[1])].into()
    }

    /// Adds to each function's row its value and derivatives, times these weights.
    #[inline(always)]
    pub fn add_to(&self, rows: &mut [f64], [value, along_x, along_y]: Jet) {
        let [x, dx] = &self.lines[0];
        let [y, dy] = &self.lines[1];
        let plain: Line = std::array::from_fn(|i| value * x[i] + along_x * dx[i]);
        for (j, row) in rows
            .chunks_exact_mut(self.width)
            .take(self.width)
            .enumerate()
        {
            for (i, entry) in row.iter_mut().enumerate() {
                *entry += y[j] * plain[i] + along_y * dy[j] * x[i];
            }
        }
    }
}

/// Adds padded sums to the rows of an element with this many nodes along a side.
#[inline(always)]
pub(super) fn add_nodal(rows: &mut [f64], width: usize, sums: &Nodal) {
    for (row, sums) in rows.chunks_exact_mut(width).zip(sums).take(width) {
        for (entry, sum) in row.iter_mut().zip(sums) {
            *entry += sum;
        }
    }
}

/// √(2 D:D). `hoop` is `Grid::hoop`.
pub fn shear_rate(velocity: Velocity, hoop: f64) -> f64 {
    let [[ux, uy], [vx, vy]] = velocity.jacobian;
    let round_axis = if hoop.is_finite() {
        hoop * velocity.value[0]
    } else {
        ux
    };
    (2.0 * (ux * ux + vy * vy + round_axis * round_axis) + (uy + vx).powi(2)).sqrt()
}

/// The rate at which a wall with this tangent is stretched.
#[inline(always)]
pub fn surface_divergence(Velocity { value, jacobian }: Velocity, tangent: Vec2, hoop: f64) -> f64 {
    dot(tangent, apply(jacobian, tangent)) + hoop * value[0]
}
