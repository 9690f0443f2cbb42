//! The data of whole cells: what `stokes`, `convection` and `forcing` add to the residual where the
//! unknowns are zero, with a cell in each lane of a vector.

use super::forcing;
use crate::error::Result;
use crate::fem::{Convecting, Space, Stage};
use crate::gauss::gauss;
use crate::geometry::cell_rule;
use crate::grid::Hanging;
use crate::plane::{Vec2, sub};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

/// Whole cells whose rows are made, and added up, while they are in cache.
const CELLS_AT_ONCE: usize = 64;
/// The whole cells are shared out in at most this many bands. It is fixed, so that the rounding
/// never varies.
const BANDS: usize = 8;

/// Consecutive cells, and the stretch of the residual that only they write to.
struct Band<'a> {
    cells: &'a [u32],
    first_node: usize,
    sums: &'a mut [Vec2],
}

pub fn add(stage: &Stage, cells: &[u32], residual: &mut [f64]) -> Result<()> {
    let domain = &stage.space().domain;
    if domain.phases.parts.is_empty() {
        return add_fluid(stage, 1.0, cells, residual);
    }
    let mut cells = cells.to_vec();
    let fluid = |cell: &u32| domain.fluid_of(*cell as usize);
    cells.sort_by_key(fluid);
    for cells in cells.chunk_by(|a, b| fluid(a) == fluid(b)) {
        add_fluid(stage, stage.density(cells[0] as usize), cells, residual)?;
    }
    Ok(())
}

/// The `cells` all have this relative `density`.
fn add_fluid(stage: &Stage, density: f64, cells: &[u32], residual: &mut [f64]) -> Result<()> {
    let space = stage.space();
    let sums = residual[..2 * space.nodes.count].as_chunks_mut::<2>().0;
    let bands = bands(space, cells, sums);
    let left_over: Vec<_> = bands
        .into_par_iter()
        .map(|band| add_band(stage, density, band))
        .collect();
    for rows in left_over {
        for (node, row) in rows? {
            sums[node] = sub(sums[node], row);
        }
    }
    Ok(())
}

/// Cells and nodes both run from the bottom up, so most of a band's nodes are in its own stretch.
fn bands<'a>(space: &Space, cells: &'a [u32], mut sums: &'a mut [Vec2]) -> Vec<Band<'a>> {
    let mut bands = Vec::new();
    for cells in cells
        .chunks(cells.len().div_ceil(BANDS).max(CELLS_AT_ONCE))
        .rev()
    {
        let first_node = sums
            .len()
            .min(space.grid().nodes.of(cells[0] as usize)[0] as usize);
        bands.push(Band {
            cells,
            first_node,
            sums: sums.split_off_mut(first_node..).unwrap_or_default(),
        });
    }
    bands
}

/// Returns what belongs to other bands.
fn add_band(stage: &Stage, density: f64, band: Band) -> Result<Vec<(usize, Vec2)>> {
    let space = stage.space();
    let grid = space.grid();
    let mut left_over = Vec::new();
    for cells in band.cells.chunks(CELLS_AT_ONCE) {
        let places = || {
            let mut places = Vec::with_capacity(cells.len() * grid.gauss_points().pow(2));
            for &cell in cells {
                cell_rule(grid, grid.rect(cell as usize)).for_each(|point| places.push(point.at));
            }
            places
        };
        let mut rows = rhs(stage, cells, &forcing::forces(stage, density, places)?);
        if density != 1.0 {
            rows.as_flattened_mut()
                .iter_mut()
                .for_each(|row| *row *= density);
        }
        for (&cell, rows) in cells
            .iter()
            .zip(rows.chunks_exact(space.nodes.element.size()))
        {
            for (&node, &row) in space.nodes.of(cell as usize).iter().zip(rows) {
                match band
                    .sums
                    .get_mut((node as usize).wrapping_sub(band.first_node))
                {
                    Some(sum) => *sum = sub(*sum, row),
                    None => left_over.push((node as usize, row)),
                }
            }
        }
    }
    Ok(left_over)
}

/// ∫ (α u* − convection + f)·v: for each of `cells` in turn, a vector for each of its unknowns.
/// `forces` has f at the Gauss points of each, or is empty.
fn rhs(stage: &Stage, cells: &[u32], forces: &[Vec2]) -> Vec<Vec2> {
    let arch = Arch::new();
    match stage.model().grid.degree {
        2 => arch.dispatch(Bulk::<3, 4> {
            stage,
            cells,
            forces,
        }),
        3 => arch.dispatch(Bulk::<4, 5> {
            stage,
            cells,
            forces,
        }),
        4 => arch.dispatch(Bulk::<5, 7> {
            stage,
            cells,
            forces,
        }),
        5 => arch.dispatch(Bulk::<6, 8> {
            stage,
            cells,
            forces,
        }),
        _ => arch.dispatch(Bulk::<7, 10> {
            stage,
            cells,
            forces,
        }),
    }
}

/// With N nodes and Q Gauss points along a side.
struct Bulk<'a, const N: usize, const Q: usize> {
    stage: &'a Stage<'a>,
    cells: &'a [u32],
    forces: &'a [Vec2],
}

/// Applies a table along the last index of a tensor and puts that index first: twice over, it acts
/// along both axes.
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

#[inline(always)]
fn lanes<S: Simd>(vector: &mut S::f64s) -> &mut [f64] {
    bytemuck::cast_slice_mut(std::slice::from_mut(vector))
}

/// What differs from one lane's cell to the next.
struct Metric<S: Simd, const Q: usize> {
    per_size: [S::f64s; 2],
    skew: S::f64s,
    /// For each column of points: the cell's area times `Grid::measure`, and `Grid::hoop`.
    volume: [S::f64s; Q],
    hoop: [S::f64s; Q],
    /// The grid's velocity along x at each row of points, and along y at each column.
    grid_velocity: [[S::f64s; Q]; 2],
}

impl<const N: usize, const Q: usize> Bulk<'_, N, Q> {
    /// The nodal values of a velocity field, by component, row and column. Spare lanes keep what
    /// they had.
    #[inline(always)]
    fn gather<S: Simd>(&self, cells: &[u32], field: &[f64], nodal: &mut [[[S::f64s; N]; N]; 2]) {
        let (space, flat): (_, &mut [f64]) = (
            self.stage.space(),
            bytemuck::cast_slice_mut(nodal.as_flattened_mut().as_flattened_mut()),
        );
        for (lane, &cell) in cells.iter().enumerate().take(S::F64_LANES) {
            if space.grid().cells[cell as usize].hanging == Hanging::NONE {
                for (k, &node) in space.nodes.of(cell as usize)[..N * N].iter().enumerate() {
                    [
                        flat[k * S::F64_LANES + lane],
                        flat[(N * N + k) * S::F64_LANES + lane],
                    ] = field.as_chunks::<2>().0[node as usize];
                }
                continue;
            }
            for (axis, values) in space.velocities(cell as usize, field).iter().enumerate() {
                for k in 0..N * N {
                    flat[(axis * N * N + k) * S::F64_LANES + lane] = values[k / N][k % N];
                }
            }
        }
    }

    #[inline(always)]
    fn measure<S: Simd>(&self, cells: &[u32], sizes: &[[Vec2; 2]], metric: &mut Metric<S, Q>) {
        let grid = &*self.stage.model().grid;
        let grid_velocity = self.stage.kinematics().frame.velocity;
        let is_plain = !grid.axisymmetric && grid_velocity == Default::default();
        for (lane, &cell) in cells.iter().enumerate().take(S::F64_LANES) {
            let [size, per_size] = sizes[grid.cells[cell as usize].level as usize];
            for (all, own) in metric.per_size.iter_mut().zip(per_size) {
                lanes::<S>(all)[lane] = own;
            }
            lanes::<S>(&mut metric.skew)[lane] = self.stage.scales(cell as usize).skew();
            for volume in &mut metric.volume {
                lanes::<S>(volume)[lane] = size[0] * size[1];
            }
            if is_plain {
                continue;
            }
            let rect = grid.rect(cell as usize);
            for (q, &(s, _)) in gauss(Q).iter().enumerate() {
                let at = rect.at([s, s]);
                lanes::<S>(&mut metric.volume[q])[lane] *= grid.measure(at);
                lanes::<S>(&mut metric.hoop[q])[lane] = grid.hoop(at);
                for (axis, velocity) in grid_velocity.at(at).into_iter().enumerate() {
                    lanes::<S>(&mut metric.grid_velocity[axis][q])[lane] = velocity;
                }
            }
        }
    }
}

impl<const N: usize, const Q: usize> WithSimd for Bulk<'_, N, Q> {
    type Output = Vec<Vec2>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let grid = &*self.stage.model().grid;
        let rule = gauss(Q);
        let zero = simd.splat_f64s(0.0);
        let [values, slopes]: [[[f64; N]; Q]; 2] = [0, 1].map(|order| {
            std::array::from_fn(|q| grid.nodes.element.at(rule[q].0)[order])
                .map(|line| std::array::from_fn(|a| line[a]))
        });
        let tests: [[f64; Q]; N] =
            std::array::from_fn(|a| std::array::from_fn(|q| rule[q].1 * values[q][a]));
        let sizes: Vec<[Vec2; 2]> = (0..=grid.finest_level())
            .map(|level| [grid.size(level), grid.size(level).map(f64::recip)])
            .collect();
        let alpha = simd.splat_f64s(self.stage.alpha);
        let spin = self.stage.kinematics().frame.velocity.linear[1][0];
        let mut rows = vec![[0.0; 2]; N * N * self.cells.len()];
        // Made once: clearing and copying these would cost as much as the arithmetic on them.
        let mut metric = Metric::<S, Q> {
            per_size: [zero; 2],
            skew: zero,
            volume: [zero; Q],
            hoop: [zero; Q],
            grid_velocity: [[zero; Q]; 2],
        };
        let [mut known, mut predicted] = [[[[zero; N]; N]; 2]; 2];
        let [mut density, mut forces] = [[[[zero; Q]; Q]; 2]; 2];
        // Of what is carried and of its carrier: the values, and the derivatives along x and y.
        let mut jets = [[[[[zero; Q]; Q]; 2]; 3]; 2];
        for (group, (cells, rows)) in self
            .cells
            .chunks(S::F64_LANES)
            .zip(rows.chunks_mut(N * N * S::F64_LANES))
            .enumerate()
        {
            self.gather::<S>(cells, self.stage.known, &mut known);
            self.measure::<S>(cells, &sizes, &mut metric);
            if !self.forces.is_empty() {
                for (lane, given) in self.forces[Q * Q * S::F64_LANES * group..]
                    .chunks_exact(Q * Q)
                    .take(cells.len())
                    .enumerate()
                {
                    for (axis, forces) in forces.iter_mut().enumerate() {
                        for (force, given) in forces.as_flattened_mut().iter_mut().zip(given) {
                            lanes::<S>(force)[lane] = given[axis];
                        }
                    }
                }
            }
            for axis in 0..2 {
                let known = contract(simd, &values, &contract(simd, &values, &known[axis]));
                for j in 0..Q {
                    for i in 0..Q {
                        density[axis][j][i] =
                            simd.mul_add_e_f64s(alpha, known[j][i], forces[axis][j][i]);
                    }
                }
            }
            if let Convecting::Explicit { carried } = self.stage.convecting {
                let carrier = self.stage.predicted;
                let last = usize::from(!std::ptr::eq(carrier, carried));
                for ([u, dx, dy], field) in jets[..=last].iter_mut().zip([carried, carrier]) {
                    self.gather::<S>(cells, field, &mut predicted);
                    for (axis, nodal) in predicted.iter().enumerate() {
                        let across = contract(simd, &values, nodal);
                        u[axis] = contract(simd, &values, &across);
                        dy[axis] = contract(simd, &slopes, &across);
                        dx[axis] = contract(simd, &values, &contract(simd, &slopes, nodal));
                    }
                }
                let [u, dx, dy] = &jets[0];
                let [carrier, carrier_dx, carrier_dy] = &jets[last];
                let [per_width, per_height] = metric.per_size;
                let turning = [simd.splat_f64s(-spin), simd.splat_f64s(spin)];
                for j in 0..Q {
                    for i in 0..Q {
                        let drift = [metric.grid_velocity[0][j], metric.grid_velocity[1][i]];
                        let crossing = [
                            simd.mul_f64s(simd.sub_f64s(carrier[0][j][i], drift[0]), per_width),
                            simd.mul_f64s(simd.sub_f64s(carrier[1][j][i], drift[1]), per_height),
                        ];
                        let planar = simd.mul_add_e_f64s(
                            carrier_dx[0][j][i],
                            per_width,
                            simd.mul_f64s(carrier_dy[1][j][i], per_height),
                        );
                        let spread = simd.mul_f64s(
                            metric.skew,
                            simd.mul_add_e_f64s(metric.hoop[i], carrier[0][j][i], planar),
                        );
                        for axis in 0..2 {
                            let mut term = simd.mul_f64s(turning[axis], u[1 - axis][j][i]);
                            term = simd.mul_add_e_f64s(crossing[0], dx[axis][j][i], term);
                            term = simd.mul_add_e_f64s(crossing[1], dy[axis][j][i], term);
                            term = simd.mul_add_e_f64s(
                                spread,
                                simd.sub_f64s(u[axis][j][i], drift[axis]),
                                term,
                            );
                            density[axis][j][i] = simd.mul_add_e_f64s(
                                simd.splat_f64s(-self.stage.strength),
                                term,
                                density[axis][j][i],
                            );
                        }
                    }
                }
            }
            for (axis, density) in density.iter_mut().enumerate() {
                for row in density.iter_mut() {
                    for (value, volume) in row.iter_mut().zip(metric.volume) {
                        *value = simd.mul_f64s(*value, volume);
                    }
                }
                let tested = contract(simd, &tests, &contract(simd, &tests, density));
                let flat: &[f64] = bytemuck::cast_slice(tested.as_flattened());
                for (lane, (rows, &cell)) in rows
                    .chunks_exact_mut(N * N)
                    .zip(cells)
                    .enumerate()
                    .take(S::F64_LANES)
                {
                    for (k, row) in rows.iter_mut().enumerate() {
                        row[axis] = flat[k * S::F64_LANES + lane];
                    }
                    grid.cells[cell as usize].hanging.condense(
                        grid.nodes.element,
                        &mut rows.as_flattened_mut()[axis..],
                        2,
                    );
                }
            }
        }
        rows
    }
}
