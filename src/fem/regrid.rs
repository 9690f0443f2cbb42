//! Carries fields to another grid, of any size and degree.
//!
//! A whole cell's nodes take the old field's values. A cut piece has nodes in the solid or beyond a
//! thin wall, so it takes the polynomial that fits the old field best within it.

use super::Fields;
use super::projection::mass_system;
use super::space::Space;
use crate::error::Result;
use crate::linear::Compressed;
use crate::linear::Solver;
use crate::plane::*;

/// A node is looked up this share of the way to its cell's centre, so on its own side of a wall
/// along a grid line.
const INSIDE: f64 = 1e-7;

pub struct Regrid {
    /// Rows for the whole cells' unknowns.
    interpolation: Compressed,
    /// ∫ (old function) · (new function) over the cut pieces.
    moments: Compressed,
    fit: Solver,
    /// Whether the old space reaches all of the new one. Where it does not, a field becomes zero.
    pub is_complete: bool,
}

/// The old piece at a point, of the same `fluid` if that is near, and its unknowns' functions there. Where there was no fluid, those at
/// its edge.
fn old_functions(
    from: &Space,
    fluid: Option<usize>,
    at: Vec2,
    looked_up_at: Vec2,
) -> Option<(usize, Vec<f64>)> {
    let in_box = from
        .grid()
        .image_near(from.grid().bounds.centre(), looked_up_at);
    let at = from.grid().image_near(in_box, at);
    let of_fluid = from.domain.piece_of_fluid_near(in_box, fluid);
    let piece = of_fluid.or_else(|| from.domain.piece_near(in_box))?;
    let rect = from.rect(piece);
    let mut functions = vec![0.0; from.nodes.element.size()];
    from.basis(
        piece,
        [0, 1].map(|k| at[k].clamp(rect.low[k], rect.high[k])),
    )
    .add_to(&mut functions, [1.0, 0.0, 0.0]);
    from.hanging(piece)
        .condense(from.nodes.element, &mut functions, 1);
    Some((piece, functions))
}

impl Fields {
    /// A state vector of other spaces in the same place, as one of these.
    pub fn regridded(&self, from: &Self, values: &[f64]) -> Result<Vec<f64>> {
        let mut regrids = self.regrids(from);
        self.carried(from, values, |medium, own, components, result| {
            regrids[medium].append(own, components, result)
        })
    }

    /// One for each of those spaces.
    pub fn regrids(&self, from: &Self) -> Vec<Regrid> {
        let pairs = from.spaces.iter().zip(&self.spaces);
        pairs
            .map(|((_, from), (_, to))| Regrid::new(from, to, &Affine::IDENTITY))
            .collect()
    }
}

impl Regrid {
    /// `map` takes a point of the new grid to the old.
    pub fn new(from: &Space, to: &Space, map: &Affine) -> Self {
        let domain = &to.domain;
        let mut interpolation = Vec::new();
        let mut is_complete = true;
        let mut is_set = vec![false; to.nodes.count];
        for piece in domain.pieces().filter(|&piece| domain.cut(piece).is_none()) {
            let rect = to.rect(piece);
            for unknown in to.nodes.of(piece).iter().map(|&unknown| unknown as usize) {
                let at = to.grid().image_near(rect.centre(), to.position(unknown));
                // A hanging side also names nodes beyond the cell.
                if is_set[unknown] || rect.gap_to(at) > INSIDE * rect.longer_side() {
                    continue;
                }
                is_set[unknown] = true;
                let Some((source, functions)) = old_functions(
                    from,
                    domain.fluid_of(piece),
                    map.at(at),
                    map.at(lerp(at, rect.centre(), INSIDE)),
                ) else {
                    is_complete = false;
                    continue;
                };
                for (&old, weight) in from.nodes.of(source).iter().zip(functions) {
                    interpolation.push((unknown, old as usize, weight));
                }
            }
        }
        let mut moments = Vec::new();
        for cut in &domain.cuts {
            let is_reached = |point: &crate::geometry::Point| {
                old_functions(from, None, map.at(point.at), map.at(point.at)).is_some()
            };
            is_complete &= cut
                .points
                .iter()
                .step_by(to.nodes.element.width())
                .all(is_reached);
            for (source, block) in Self::moments_in(from, to, cut.id, map) {
                for (&new, row) in to
                    .nodes
                    .of(cut.id)
                    .iter()
                    .zip(block.chunks_exact(from.nodes.element.size()))
                {
                    for (&old, &moment) in from.nodes.of(source).iter().zip(row) {
                        moments.push((new as usize, old as usize, moment));
                    }
                }
            }
        }
        let fit = mass_system(to, domain.cuts.iter().map(|cut| cut.id), is_set);
        Self {
            interpolation: Compressed::new(to.nodes.count, interpolation),
            moments: Compressed::new(to.nodes.count, moments),
            fit,
            is_complete,
        }
    }

    /// For each old piece that a new one overlaps, their block of `moments`, row by row.
    fn moments_in(from: &Space, to: &Space, piece: usize, map: &Affine) -> Vec<(usize, Vec<f64>)> {
        let element = to.nodes.element;
        let mut blocks = Vec::<(usize, Vec<f64>)>::new();
        for point in to.domain.points(piece).iter() {
            let Some((source, old)) = old_functions(
                from,
                to.domain.fluid_of(piece),
                map.at(point.at),
                map.at(point.at),
            ) else {
                continue;
            };
            let index = blocks
                .iter()
                .position(|block| block.0 == source)
                .unwrap_or_else(|| {
                    blocks.push((source, vec![0.0; element.size() * old.len()]));
                    blocks.len() - 1
                });
            let mut new = vec![0.0; element.size()];
            to.basis(piece, point.at)
                .add_to(&mut new, [point.weight, 0.0, 0.0]);
            to.hanging(piece).condense(element, &mut new, 1);
            for (row, new) in blocks[index].1.chunks_exact_mut(old.len()).zip(new) {
                for (moment, old) in row.iter_mut().zip(&old) {
                    *moment += new * old;
                }
            }
        }
        blocks
    }

    /// Appends a field that has `width` values an unknown, as it is on the new space.
    pub fn append(&mut self, field: &[f64], width: usize, result: &mut Vec<f64>) -> Result<()> {
        let first = result.len();
        result.resize(first + width * self.interpolation.rows(), 0.0);
        for part in 0..width {
            let times = |matrix: &Compressed| matrix.times(&field[part..], width);
            let mut values = times(&self.interpolation);
            let mut moments = times(&self.moments);
            self.fit.system().lift(&values, &mut moments);
            self.fit.solve(&moments, &mut values)?;
            for (entry, value) in result[first + part..].iter_mut().step_by(width).zip(values) {
                *entry = value;
            }
        }
        Ok(())
    }
}
