//! Extends fields from the fluid into a band inside the bodies, where a later stage may uncover them.

use super::solve::layout;
use super::{Face, Jumps, Space, aslam};
use crate::error::Result;
use crate::linear::{Solver, System};
use crate::problem::Extension;

/// The cells whose values are trusted, and the layers of cells round them that are filled in.
pub struct Band {
    /// For each cell, whether a field has values on it once extended.
    pub covers: Vec<bool>,
    pub(super) is_source: Vec<bool>,
    pub(super) cells: Vec<usize>,
    /// For each node, whether it belongs to a trusted cell.
    pub(super) known: Vec<bool>,
}

impl Band {
    pub fn new(space: &Space, layers: usize) -> Self {
        let (domain, grid) = (&*space.domain, space.grid());
        let mut covers: Vec<bool> = (0..grid.cells.len()).map(|cell| domain.is_active(cell)).collect();
        let (mut is_source, mut cells) = (covers.clone(), Vec::new());
        // Without a ghost penalty, the ghost values of a cell that is mostly solid are too rough to extend from.
        let filled = |cell: usize| domain.fraction(cell) >= 0.5;
        for cell in domain.cuts.iter().map(|cut| cut.cell).filter(|&cell| !filled(cell) && !space.is_supported(cell)) {
            if grid.all_neighbours(cell).any(filled) {
                is_source[cell] = false;
                cells.push(cell);
            }
        }
        let mut frontier: Vec<usize> = domain.cuts.iter().map(|cut| cut.cell).collect();
        for _ in 0..layers {
            let touching = frontier.iter().flat_map(|&cell| grid.touching(cell));
            frontier = touching.filter(|&other| !std::mem::replace(&mut covers[other], true)).collect();
            cells.extend(&frontier);
        }
        cells.sort_unstable();
        let mut known = vec![false; grid.nodes.len()];
        for (cell, _) in grid.cells.iter().zip(&is_source).filter(|(_, source)| **source) {
            cell.nodes.iter().for_each(|&node| known[node as usize] = true);
        }
        Self { covers, is_source, cells, known }
    }
}

pub struct Extender {
    method: Extension,
    jumps: Jumps,
    solver: Option<Solver>,
    /// The faces and trusted cells of the system that `solver` has factorised.
    factorised: (Vec<Face>, Vec<bool>),
}

impl Extender {
    pub fn new(method: Extension) -> Self {
        Self { method, jumps: Jumps::default(), solver: None, factorised: Default::default() }
    }

    /// Fills in the band's values of each of `fields`, which have one value a node.
    pub fn extend(&mut self, space: &Space, band: &Band, fields: &mut [Vec<f64>]) -> Result<()> {
        if band.cells.is_empty() {
            return Ok(());
        }
        match self.method {
            Extension::Aslam => aslam::extend(&space.domain, band, fields),
            Extension::Patch => self.patch(space, band, fields)?,
        }
        Ok(())
    }

    /// The values that make neighbouring cells' polynomials differ least.
    fn patch(&mut self, space: &Space, band: &Band, fields: &mut [Vec<f64>]) -> Result<()> {
        let grid = space.grid();
        let faces =
            Face::around(grid, band.cells.iter().copied(), |cell| !band.is_source[cell], |cell| band.covers[cell]);
        let solver = self.solver.get_or_insert_with(|| Solver::new(&layout(grid, |_| true, false)));
        if self.factorised.0 != faces || self.factorised.1 != band.is_source {
            let mut system = System::with_fixed(band.known.clone());
            for face in &faces {
                system.add(
                    face.cell,
                    self.jumps.block(grid, face, false, grid.h(face.cell).powi(-2)),
                    face.nodes(grid),
                );
            }
            solver.factorise(system);
            self.factorised = (faces, band.is_source.clone());
        }
        for field in fields {
            let mut rhs = vec![0.0; field.len()];
            solver.system().lift(field, &mut rhs);
            solver.solve(&rhs, field)?;
        }
        Ok(())
    }
}
