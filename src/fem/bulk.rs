//! The right-hand side of whole cells: what `element::rhs` computes, by sum factorisation with a cell in each lane.

use super::Stage;
use super::basis::{quadratic_slopes, quadratics};
use crate::geometry::gauss;
use crate::grid::{Grid, Hanging, NODES};
use crate::plane::Vec2;
use pulp::{Arch, Simd, WithSimd};

/// One row for each of `cells`. `forces` has f at the 16 points of each, or is empty.
pub fn rhs(grid: &Grid, stage: &Stage, cells: &[u32], forces: &[Vec2]) -> Vec<[[f64; NODES]; 2]> {
    Arch::new().dispatch(Bulk { grid, stage, cells, forces })
}

struct Bulk<'a> {
    grid: &'a Grid,
    stage: &'a Stage<'a>,
    cells: &'a [u32],
    forces: &'a [Vec2],
}

/// Applies a table along the first index of a tensor and puts that index last: twice over, it acts along both axes.
#[inline(always)]
fn contract<S: Simd, const IN: usize, const OUT: usize, const OTHER: usize>(
    simd: S,
    table: &[[f64; IN]; OUT],
    tensor: &[[S::f64s; IN]; OTHER],
) -> [[S::f64s; OTHER]; OUT] {
    let mut result = [[simd.splat_f64s(0.0); OTHER]; OUT];
    for (sums, weights) in result.iter_mut().zip(table) {
        for (sum, row) in sums.iter_mut().zip(tensor) {
            *sum = simd.mul_f64s(simd.splat_f64s(weights[0]), row[0]);
            for k in 1..IN {
                *sum = simd.mul_add_e_f64s(simd.splat_f64s(weights[k]), row[k], *sum);
            }
        }
    }
    result
}

impl Bulk<'_> {
    /// The nodal values of a velocity field, by component, row and column. Spare lanes keep what they had.
    #[inline(always)]
    fn gather<S: Simd>(&self, cells: &[u32], field: &[f64], nodal: &mut [[[S::f64s; 3]; 3]; 2]) {
        let flat: &mut [f64] = bytemuck::cast_slice_mut(nodal.as_flattened_mut().as_flattened_mut());
        for (lane, &cell) in cells.iter().enumerate().take(S::F64_LANES) {
            let cell = &self.grid.cells[cell as usize];
            if cell.hanging == Hanging::NONE {
                for (k, &node) in cell.nodes.iter().enumerate() {
                    [flat[k * S::F64_LANES + lane], flat[(NODES + k) * S::F64_LANES + lane]] =
                        field.as_chunks::<2>().0[node as usize];
                }
                continue;
            }
            let mut values = cell.velocities(field);
            values.iter_mut().for_each(|component| cell.hanging.expand(component));
            for (k, value) in values.as_flattened().iter().enumerate() {
                flat[k * S::F64_LANES + lane] = *value;
            }
        }
    }
}

impl WithSimd for Bulk<'_> {
    type Output = Vec<[[f64; NODES]; 2]>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (grid, c, rule, zero) = (self.grid, self.stage.coefficients, gauss(4), simd.splat_f64s(0.0));
        let values: [[f64; 3]; 4] = std::array::from_fn(|q| quadratics(rule[q].0));
        let slopes: [[f64; 3]; 4] = std::array::from_fn(|q| quadratic_slopes(rule[q].0));
        let tests: [[f64; 4]; 3] = std::array::from_fn(|a| std::array::from_fn(|q| rule[q].1 * values[q][a]));
        let by_level: Vec<[f64; 4]> = (0..=grid.finest_level())
            .map(|level| grid.size(level))
            .map(|[width, height]| [1.0 / width, 1.0 / height, c.skew(width.max(height)), width * height])
            .collect();
        let mut rows = vec![[[0.0; NODES]; 2]; self.cells.len()];
        // Made once: clearing and copying these would cost as much as the arithmetic on them.
        let [mut known, mut convecting] = [[[[zero; 3]; 3]; 2]; 2];
        let [mut density, mut w, mut dx, mut dy] = [[[[zero; 4]; 4]; 2]; 4];
        let mut forces = density;
        for (group, (cells, rows)) in self.cells.chunks(S::F64_LANES).zip(rows.chunks_mut(S::F64_LANES)).enumerate() {
            self.gather::<S>(cells, self.stage.known, &mut known);
            if let Some((field, _)) = self.stage.convecting.in_rhs() {
                self.gather::<S>(cells, field, &mut convecting);
            }
            // For each lane: the four numbers of its level, then the measure and the hoop factor of each column of points.
            let mut metric = [zero; 12];
            let flat: &mut [f64] = bytemuck::cast_slice_mut(&mut metric);
            for (lane, &cell) in cells.iter().enumerate() {
                (0..4).for_each(|k| {
                    flat[k * S::F64_LANES + lane] = by_level[grid.cells[cell as usize].level as usize][k]
                });
                for q in (0..4).filter(|_| grid.axisymmetric) {
                    let at = grid.rect(cell as usize).at([rule[q].0, 0.0]);
                    (flat[(4 + q) * S::F64_LANES + lane], flat[(8 + q) * S::F64_LANES + lane]) =
                        (grid.measure(at), grid.hoop(at));
                }
            }
            let [per_width, per_height, skew, area, ..] = metric;
            if !self.forces.is_empty() {
                let flat: &mut [f64] = bytemuck::cast_slice_mut(forces.as_flattened_mut().as_flattened_mut());
                for (k, force) in self.forces[16 * S::F64_LANES * group..][..16 * cells.len()].iter().enumerate() {
                    (0..2).for_each(|axis| flat[(16 * axis + k % 16) * S::F64_LANES + k / 16] = force[axis]);
                }
            }
            for ((density, nodal), forces) in density.iter_mut().zip(&known).zip(&forces) {
                let known = contract(simd, &values, &contract(simd, &values, nodal));
                for (k, density) in density.as_flattened_mut().iter_mut().enumerate() {
                    *density = simd.mul_add_e_f64s(simd.splat_f64s(c.alpha), known[k / 4][k % 4], forces[k / 4][k % 4]);
                }
            }
            if let Some((_, factor)) = self.stage.convecting.in_rhs() {
                for (axis, nodal) in convecting.iter().enumerate() {
                    let across = contract(simd, &values, nodal);
                    (w[axis], dy[axis]) = (contract(simd, &values, &across), contract(simd, &slopes, &across));
                    dx[axis] = contract(simd, &values, &contract(simd, &slopes, nodal));
                }
                for j in 0..4 {
                    for i in 0..4 {
                        let (u, v) = (simd.mul_f64s(w[0][j][i], per_width), simd.mul_f64s(w[1][j][i], per_height));
                        let planar =
                            simd.mul_add_e_f64s(dx[0][j][i], per_width, simd.mul_f64s(dy[1][j][i], per_height));
                        let spread = simd.mul_f64s(skew, simd.mul_add_e_f64s(metric[8 + i], w[0][j][i], planar));
                        for axis in 0..2 {
                            let carried = simd.mul_add_e_f64s(u, dx[axis][j][i], simd.mul_f64s(v, dy[axis][j][i]));
                            let term = simd.mul_add_e_f64s(spread, w[axis][j][i], carried);
                            density[axis][j][i] =
                                simd.mul_add_e_f64s(simd.splat_f64s(factor), term, density[axis][j][i]);
                        }
                    }
                }
            }
            for (axis, density) in density.iter_mut().enumerate() {
                for (k, value) in density.as_flattened_mut().iter_mut().enumerate() {
                    *value = simd.mul_f64s(
                        *value,
                        if grid.axisymmetric { simd.mul_f64s(area, metric[4 + k % 4]) } else { area },
                    );
                }
                let tested = contract(simd, &tests, &contract(simd, &tests, density));
                let flat: &[f64] = bytemuck::cast_slice(tested.as_flattened());
                for (lane, (row, &cell)) in rows.iter_mut().zip(cells).enumerate().take(S::F64_LANES) {
                    (0..NODES).for_each(|k| row[axis][k] = flat[k * S::F64_LANES + lane]);
                    grid.cells[cell as usize].hanging.condense(&mut row[axis]);
                }
            }
        }
        rows
    }
}
