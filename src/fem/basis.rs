//! The shape functions of a cell, and fields evaluated with them.

use crate::grid::{Cell, Grid, Hanging, NODES, VERTICES};
pub use crate::linear::add_scaled;
use crate::plane::{Mat2, Rect, Vec2, dot};

/// The quadratics that are 1 at s = 0, ½ and 1 in turn.
#[inline(always)]
pub fn quadratics(s: f64) -> [f64; 3] {
    [(1.0 - s) * (1.0 - 2.0 * s), 4.0 * s * (1.0 - s), s * (2.0 * s - 1.0)]
}

#[inline(always)]
pub fn quadratic_slopes(s: f64) -> [f64; 3] {
    [4.0 * s - 3.0, 4.0 - 8.0 * s, 4.0 * s - 1.0]
}

/// A cell's place and hanging sides: all that its shape functions depend on.
#[derive(Clone, Copy)]
pub struct Frame {
    pub rect: Rect,
    inverse_size: Vec2,
    hanging: Hanging,
}

/// The functions that multiply a cell's unknowns, at one point, which may be outside the cell.
pub struct Basis {
    pub value: [f64; NODES],
    pub gradient: [[f64; NODES]; 2],
    pub pressure: [f64; VERTICES],
}

impl Frame {
    pub fn new(rect: Rect, hanging: Hanging) -> Self {
        Self { rect, inverse_size: rect.size().map(f64::recip), hanging }
    }

    #[inline]
    pub fn of(grid: &Grid, cell: usize) -> Self {
        Self::new(grid.rect(cell), grid.cells[cell].hanging)
    }

    #[inline(always)]
    fn local(&self, x: Vec2) -> Vec2 {
        [0, 1].map(|k| (x[k] - self.rect.low[k]) * self.inverse_size[k])
    }

    #[inline(always)]
    fn tensor(&self, a: [f64; 3], b: [f64; 3]) -> [f64; NODES] {
        let mut all = [0.0; NODES];
        for k in 0..NODES {
            all[k] = a[k % 3] * b[k / 3];
        }
        self.hanging.condense(&mut all);
        all
    }

    #[inline(always)]
    fn slopes(&self, local: Vec2, axis: usize) -> [f64; 3] {
        quadratic_slopes(local[axis]).map(|slope| slope * self.inverse_size[axis])
    }

    #[inline(always)]
    pub fn at(&self, x: Vec2) -> Basis {
        let local @ [s, r] = self.local(x);
        let (a, b) = (quadratics(s), quadratics(r));
        let mut pressure = [(1.0 - s) * (1.0 - r), s * (1.0 - r), (1.0 - s) * r, s * r];
        self.hanging.condense(&mut pressure);
        let gradient = [self.tensor(self.slopes(local, 0), b), self.tensor(a, self.slopes(local, 1))];
        Basis { value: self.tensor(a, b), gradient, pressure }
    }

    /// u, v, ∂u/∂x, ∂u/∂y, ∂v/∂x and ∂v/∂y at the points of `cell_rule`, by sum factorisation.
    #[inline(always)]
    pub fn at_gauss_points(&self, velocity: &[[f64; NODES]; 2]) -> [[f64; 6]; 16] {
        let (rule, mut all) = (crate::geometry::gauss(4), [[0.0; 6]; 16]);
        let values: [[f64; 3]; 4] = std::array::from_fn(|q| quadratics(rule[q].0));
        let slopes: [[f64; 3]; 4] = std::array::from_fn(|q| quadratic_slopes(rule[q].0));
        for (axis, mut nodal) in velocity.iter().copied().enumerate() {
            self.hanging.expand(&mut nodal);
            let rows = nodal.as_chunks::<3>().0;
            for i in 0..4 {
                let value = [0, 1, 2].map(|row| combine(&values[i], &rows[row]));
                let slope = [0, 1, 2].map(|row| combine(&slopes[i], &rows[row]) * self.inverse_size[0]);
                for j in 0..4 {
                    all[4 * j + i][axis] = combine(&values[j], &value);
                    all[4 * j + i][2 + 2 * axis] = combine(&values[j], &slope);
                    all[4 * j + i][3 + 2 * axis] = combine(&slopes[j], &value) * self.inverse_size[1];
                }
            }
        }
        all
    }

    /// ∂²/∂x², ∂²/∂x∂y and ∂²/∂y².
    pub fn second_derivatives(&self, x: Vec2) -> [[f64; NODES]; 3] {
        let local = self.local(x);
        let [a, b] = self.inverse_size.map(|inverse| [4.0, -8.0, 4.0].map(|c| c * inverse * inverse));
        [
            self.tensor(a, quadratics(local[1])),
            self.tensor(self.slopes(local, 0), self.slopes(local, 1)),
            self.tensor(quadratics(local[0]), b),
        ]
    }
}

#[inline(always)]
pub fn combine<const N: usize>(functions: &[f64; N], values: &[f64; N]) -> f64 {
    let mut sum = 0.0;
    for k in 0..N {
        sum += functions[k] * values[k];
    }
    sum
}

impl Basis {
    /// The derivative of each function along a vector.
    #[inline(always)]
    pub fn along(&self, direction: Vec2) -> [f64; NODES] {
        let mut all = [0.0; NODES];
        add_scaled(&mut all, direction[0], &self.gradient[0]);
        add_scaled(&mut all, direction[1], &self.gradient[1]);
        all
    }

    #[inline(always)]
    pub fn vector(&self, values: &[[f64; NODES]; 2]) -> Vec2 {
        [combine(&self.value, &values[0]), combine(&self.value, &values[1])]
    }

    #[inline(always)]
    pub fn slope(&self, values: &[f64; NODES]) -> Vec2 {
        [combine(&self.gradient[0], values), combine(&self.gradient[1], values)]
    }

    /// Row i is the gradient of component i.
    #[inline(always)]
    pub fn jacobian(&self, values: &[[f64; NODES]; 2]) -> Mat2 {
        [self.slope(&values[0]), self.slope(&values[1])]
    }
}

/// `hoop` is `Grid::hoop`.
#[inline(always)]
pub fn divergence(velocity: Vec2, jacobian: Mat2, hoop: f64) -> f64 {
    jacobian[0][0] + jacobian[1][1] + hoop * velocity[0]
}

/// The rate at which a wall with this tangent is stretched.
pub fn surface_divergence(velocity: Vec2, jacobian: Mat2, tangent: Vec2, hoop: f64) -> f64 {
    dot(tangent, crate::plane::apply(jacobian, tangent)) + hoop * velocity[0]
}

impl Cell {
    /// Its unknowns of a velocity field, by component.
    #[inline(always)]
    pub fn velocities(&self, field: &[f64]) -> [[f64; NODES]; 2] {
        let (pairs, mut values) = (field.as_chunks::<2>().0, [[0.0; NODES]; 2]);
        for k in 0..NODES {
            [values[0][k], values[1][k]] = pairs[self.nodes[k] as usize];
        }
        values
    }

    #[inline(always)]
    pub fn values(&self, field: &[f64]) -> [f64; NODES] {
        self.nodes.map(|node| field[node as usize])
    }

    #[inline(always)]
    pub fn pressures(&self, field: &[f64]) -> [f64; VERTICES] {
        self.vertices.map(|vertex| field[vertex as usize])
    }

    pub fn component(&self, axis: u32) -> [u32; NODES] {
        self.nodes.map(|node| 2 * node + axis)
    }
}
