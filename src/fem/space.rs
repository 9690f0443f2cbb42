//! All that the discretisation takes from one geometry.

use super::regions::Regions;
use super::{Face, coefficients, penalty};
use crate::error::{Error, Result, rounded};
use crate::geometry::{Domain, Kind, Pose};
use crate::grid::{Grid, NODES, Side, VERTICES};
use crate::linear::Solver;
use crate::plane::Vec2;
use crate::problem::{Model, Penalty, Rule, SmallCuts};
use std::sync::Arc;

/// Snapping leaves no less than 2 % of a cell at a vertex. Smaller cuts, at a grazing wall or a polygon, get the ghost penalty.
const UNSNAPPED: f64 = 0.01;

/// Unknowns of a cell: u, v and p.
pub const LOCAL: usize = 2 * NODES + VERTICES;

pub struct Space {
    pub domain: Arc<Domain>,
    /// The cells that are all fluid.
    pub whole: Vec<u32>,
    /// The faces of the cut cells that the fluid crosses.
    pub faces: Vec<Face>,
    /// For each cut cell, whether its faces carry the ghost penalty.
    supported: Vec<bool>,
    /// For each cut cell, the wall penalty over the viscosity.
    pub penalties: Vec<f64>,
    /// For each side of the box, the nodes where its condition is imposed directly, with their positions.
    side_nodes: [(Vec<u32>, Vec<Vec2>); 4],
    pub(super) regions: Regions,
}

impl Space {
    /// `eigen_solver` is scratch for the global penalty.
    pub fn new(model: &Model, t: f64, poses: Vec<Pose>, eigen_solver: &mut Option<Solver>) -> Result<Self> {
        let (domain, method) = (Arc::new(model.domain(t, poses)?), model.problem.method);
        if domain.active_cells().next().is_none() {
            return Err(Error::input(format!(
                "no fluid is left at t = {}: the bodies cover the whole box. A shape is solid where its level set is \
                 negative; `.outside()` makes a container of one",
                rounded(t, 6)
            )));
        }
        let grid = &*domain.grid;
        let supported: Vec<bool> = domain
            .cuts
            .iter()
            .map(|cut| method.small_cuts == SmallCuts::GhostPenalty || cut.fraction < UNSNAPPED)
            .collect();
        let weight = coefficients::viscous_ghost(model.moves());
        let support: Vec<f64> = supported.iter().map(|&supported| if supported { weight } else { 0.0 }).collect();
        let penalties = || match method.penalty {
            Penalty::Global if !domain.cuts.is_empty() => penalty::global(&domain, &support, eigen_solver),
            _ => Ok(penalty::local(&domain, &support)),
        };
        let (regions, penalties) = crate::threads::join(|| Regions::new(model, &domain), penalties);
        let cut_cells = domain.cuts.iter().map(|cut| cut.cell);
        let mut faces = Face::around(grid, cut_cells, |cell| domain.cut(cell).is_some(), |cell| domain.is_active(cell));
        faces.retain(|face| domain.is_wet(face.cell, face.side) && domain.is_wet(face.other, face.side.opposite()));
        let whole = (0..grid.cells.len() as u32).filter(|&cell| domain.kinds[cell as usize] == Kind::Fluid).collect();
        let side_nodes = Side::ALL.map(|side| side_nodes(&domain, side));
        Ok(Self { domain, whole, faces, supported, penalties: penalties?, side_nodes, regions })
    }

    pub fn grid(&self) -> &Grid {
        &self.domain.grid
    }

    pub fn first_pressure(&self) -> usize {
        2 * self.grid().nodes.len()
    }

    pub fn first_mode(&self) -> usize {
        self.first_pressure() + self.grid().vertices.len()
    }

    #[inline]
    pub(super) fn unknowns(&self, cell: usize) -> [u32; LOCAL] {
        let (cell, first, mut all) = (&self.grid().cells[cell], self.first_pressure() as u32, [0; LOCAL]);
        for k in 0..NODES {
            (all[k], all[NODES + k]) = (2 * cell.nodes[k], 2 * cell.nodes[k] + 1);
        }
        all[2 * NODES..].copy_from_slice(&cell.vertices.map(|vertex| first + vertex));
        all
    }

    /// The number of active velocity and pressure values.
    pub fn unknown_count(&self) -> usize {
        let mut active = vec![false; self.first_mode()];
        self.domain.active_cells().flat_map(|cell| self.unknowns(cell)).for_each(|k| active[k as usize] = true);
        active.into_iter().filter(|&active| active).count()
    }

    /// Whether a cell's ghost values are held by the ghost penalty, or it has none.
    pub(super) fn is_supported(&self, cell: usize) -> bool {
        matches!(self.domain.kinds[cell], Kind::Cut(index) if self.supported[index as usize])
    }

    /// Calls `set(unknown, value)` for each velocity that a side of the box fixes. At a corner the later call wins.
    ///
    /// A cut cell takes its side's condition by Nitsche's method instead, since some of its nodes are not in the fluid.
    pub fn fix_sides(&self, model: &Model, t: f64, mut set: impl FnMut(usize, f64)) -> Result<()> {
        let mut sides = Side::ALL;
        sides.sort_by_key(|&side| match model.problem.side_rule(side) {
            _ if self.grid().is_axis(side) => 3,
            Rule::NoSlip => 2,
            Rule::Velocity(_) => 1,
            _ => 0,
        });
        for side in sides {
            let (nodes, positions) = &self.side_nodes[side as usize];
            let unknowns = nodes.iter().map(|&node| 2 * node as usize);
            match model.problem.side_rule(side) {
                Rule::Slip => unknowns.for_each(|k| set(k + side.axis(), 0.0)),
                Rule::NoSlip => unknowns.for_each(|k| (0..2).for_each(|axis| set(k + axis, 0.0))),
                Rule::Velocity(formula) => {
                    let values = formula.at_all(positions, t)?;
                    unknowns.zip(values).for_each(|(k, value)| (0..2).for_each(|axis| set(k + axis, value[axis])));
                }
                Rule::Outflow | Rule::Periodic => {}
            }
        }
        Ok(())
    }
}

fn side_nodes(domain: &Domain, side: Side) -> (Vec<u32>, Vec<Vec2>) {
    let grid = &domain.grid;
    let direct = |cell: usize| domain.kinds[cell] == Kind::Fluid || (grid.is_axis(side) && domain.is_wet(cell, side));
    let cells = grid.side_cells[side as usize].iter().map(|&cell| cell as usize).filter(|&cell| direct(cell));
    let mut nodes: Vec<u32> = cells.flat_map(|cell| side.nodes().map(|k| grid.cells[cell].nodes[k])).collect();
    nodes.dedup();
    let positions = nodes.iter().map(|&node| grid.nodes[node as usize]).collect();
    (nodes, positions)
}
