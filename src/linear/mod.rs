//! Linear systems given as sums of small dense blocks, and their direct solution.
//!
//! The solver is a multifrontal factorisation on a nested dissection of the cells. Each front is
//! known by a hash of all that went into it, so like boxes of cells share one factor, and a factor
//! outlives any change elsewhere. The solution depends on the system and the layout alone, never on
//! what was solved before.

mod compressed;
mod dense;
mod dissection;
mod factorise;
mod front;
mod pack;
mod pencil;
mod pivots;
mod schur;
mod shuffle;
mod spares;
mod sparse_lu;
mod substitution;
mod sweep;
mod symbolic;
mod system;

pub use compressed::Compressed;
pub use dense::{
    add_scaled, combination, dot_product, greatest_eigenvalue, lanczos, rough, solve_dense,
};
pub use dissection::{Layout, Site};
pub use pack::{Pack, vectorized};
pub use pencil::{Complex, Pencil, Tangent};
pub use sparse_lu::SparseLu as PlainLu;
pub use system::{Block, System};

use crate::error::Result;
use dissection::{Dissection, Node};
use sparse_lu::SparseLu;

/// A solution is refined until its residual is this small against the right-hand side.
const TOLERANCE: f64 = 1e-9;
/// Factors that do this well once are not checked again. It is so far inside the tolerance that a
/// resumed run, which checks another solution, refines the same ones: none.
const CLEAR: f64 = 1e-11;
/// If refinement leaves more than this, the factors are given up.
const ACCEPTABLE: f64 = 1e-7;
const REFINEMENTS: usize = 4;

/// Arithmetic done so far, for the performance figures.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub factor_flops: f64,
    pub solve_flops: f64,
    /// Bytes of distinct factors read by the substitutions.
    pub solve_bytes: f64,
}

enum Trust {
    /// Every solution is checked.
    Doubtful,
    Sound,
    Replaced(Box<SparseLu>),
}

pub struct Solver {
    root: Node,
    dissection: Dissection,
    fronts: factorise::Cache,
    schedule: Option<substitution::Part>,
    system: System,
    trust: Trust,
    pub work: Work,
    /// Whether the pivoting sparse LU has had to step in.
    pub fell_back: bool,
}

impl Solver {
    pub fn new(layout: &Layout) -> Self {
        Self {
            root: Node::default(),
            dissection: Dissection::new(layout),
            fronts: factorise::Cache::default(),
            schedule: None,
            system: System::new(0),
            trust: Trust::Doubtful,
            work: Work::default(),
            fell_back: false,
        }
    }

    pub fn system(&self) -> &System {
        &self.system
    }

    /// Makes `system` the one to solve, and factorises the fronts that are new.
    pub fn factorise(&mut self, system: System) {
        self.system = system;
        self.trust = Trust::Doubtful;
        let retired = self.dissection.fit(&mut self.root, &self.system);
        let elements = symbolic::Elements::new(&self.system, &self.dissection.leaf_of_site);
        symbolic::analyse(&mut self.root, &elements);
        self.fronts.assign(&mut self.root);
        // Let go of the outdated factors before making new ones.
        drop(retired);
        self.schedule = self
            .schedule
            .take()
            .and_then(|part| part.keep_current(&self.root));
        self.work.factor_flops += self.fronts.factorise(&self.root, &elements);
        self.schedule = Some(substitution::Part::plan(&self.root, self.schedule.take()));
    }

    /// Sets the free unknowns of `x`; `rhs` has been through [`System::lift`].
    pub fn solve(&mut self, rhs: &[f64], x: &mut [f64]) -> Result<()> {
        if let Trust::Replaced(lu) = &self.trust {
            return lu.solve(rhs, x);
        }
        self.substitute(rhs, x);
        if matches!(self.trust, Trust::Sound) {
            return Ok(());
        }
        let size = self.system.norm(rhs);
        if !size.is_finite() {
            return Ok(());
        }
        for pass in 0..=REFINEMENTS {
            let residual = self.system.residual(rhs, x);
            let tolerance = if pass < REFINEMENTS {
                TOLERANCE
            } else {
                ACCEPTABLE
            };
            let remainder = self.system.norm(&residual);
            if remainder <= tolerance * size {
                if pass == 0 && remainder < CLEAR * size {
                    self.trust = Trust::Sound;
                }
                return Ok(());
            }
            let mut correction = vec![0.0; x.len()];
            self.substitute(&residual, &mut correction);
            x.iter_mut().zip(correction).for_each(|(x, c)| *x += c);
        }
        self.fell_back = true;
        self.trust = Trust::Replaced(Box::new(SparseLu::new(&self.system)?));
        self.solve(rhs, x)
    }

    /// The same with no check, for an iteration that refines its own solution. Only factors that
    /// are not finite are given up.
    pub fn estimate(&mut self, rhs: &[f64], x: &mut [f64]) -> Result<()> {
        if !matches!(self.trust, Trust::Replaced(_)) {
            self.substitute(rhs, x);
            if x.iter().sum::<f64>().is_finite() {
                return Ok(());
            }
        }
        self.solve(rhs, x)
    }

    fn substitute(&mut self, rhs: &[f64], x: &mut [f64]) {
        if let Some(schedule) = &mut self.schedule {
            schedule.solve(rhs, x, &mut self.work);
        }
    }
}

#[cfg(test)]
mod tests;
