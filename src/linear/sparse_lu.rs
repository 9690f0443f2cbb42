//! A plain sparse LU with pivoting: what the fast solver is tested against, and falls back on.

use super::{Compressed, System};
use crate::error::{Error, Result};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

pub struct SparseLu {
    /// The free unknowns, each with the factor on its row and column.
    unknowns: Vec<(usize, f64)>,
    lu: Lu<usize, f64>,
}

fn singular() -> Error {
    Error::run(
        "the linear system is singular; refine the grid, so that every part of the fluid spans a few cells",
    )
}

impl SparseLu {
    pub fn new(system: &System) -> Result<Self> {
        let mut named = vec![false; system.fixed.len()];
        system
            .unknowns
            .iter()
            .for_each(|&k| named[k as usize] = !system.fixed[k as usize]);
        let (scaled, factor) = &system.row_scale;
        let weight = |k: usize| if scaled.contains(&k) { *factor } else { 1.0 };
        let unknowns: Vec<(usize, f64)> = (0..named.len())
            .filter(|&k| named[k])
            .map(|k| (k, weight(k)))
            .collect();
        let mut place = vec![None; named.len()];
        unknowns
            .iter()
            .enumerate()
            .for_each(|(i, &(k, weight))| place[k] = Some((i, weight)));
        let n = unknowns.len();
        let mut triplets = Vec::new();
        for element in &system.elements {
            let (block, indices) = system.parts(element);
            for (column, &j) in block.values.chunks_exact(block.size).zip(indices) {
                for (&value, &i) in column
                    .iter()
                    .zip(indices)
                    .filter(|(value, _)| **value != 0.0)
                {
                    if let (Some((i, left)), Some((j, right))) =
                        (place[i as usize], place[j as usize])
                    {
                        triplets.push((j, i, left * value * right));
                    }
                }
            }
        }
        // The rows of the transpose are the columns that faer takes.
        let Compressed {
            starts,
            columns: rows,
            values,
        } = Compressed::new(n, triplets);
        if starts.windows(2).any(|column| column[0] == column[1]) {
            return Err(singular());
        }
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
        // faer reports some zero pivots by panicking.
        let factorise =
            std::panic::AssertUnwindSafe(|| SparseColMatRef::new(pattern, &values).sp_lu());
        let lu = std::panic::catch_unwind(factorise)
            .map_err(|_| singular())?
            .map_err(|_| singular())?;
        Ok(Self { unknowns, lu })
    }

    pub fn solve(&self, rhs: &[f64], x: &mut [f64]) -> Result<()> {
        let mut column = faer::Mat::from_fn(self.unknowns.len(), 1, |i, _| {
            rhs[self.unknowns[i].0] * self.unknowns[i].1
        });
        self.lu.solve_in_place(&mut column);
        self.unknowns
            .iter()
            .enumerate()
            .for_each(|(i, &(k, weight))| x[k] = column[(i, 0)] * weight);
        if self.unknowns.iter().all(|&(k, _)| x[k].is_finite()) {
            Ok(())
        } else {
            Err(singular())
        }
    }
}
