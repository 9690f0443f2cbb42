//! The stage solve.

use super::nitsche::Nitsche;
use super::space::LOCAL;
use super::{Coefficients, Jumps, Modes, Space, WallLoad, matrix, rhs, volume_balance, wall_velocities};
use crate::clock::{Clock, Phase};
use crate::error::Result;
use crate::grid::Grid;
use crate::linear::{Layout, Site, Solver};
use crate::plane::Vec2;
use crate::problem::Model;
use rayon::prelude::*;
use std::sync::Arc;

/// How the convection term is treated, given the convecting velocity w.
#[derive(Clone, Copy)]
pub enum Convecting<'a> {
    Not,
    /// (w·∇) w, on the right-hand side.
    Explicit(&'a [f64]),
    /// (w·∇) u.
    Oseen(&'a [f64]),
    /// This fraction of (u·∇) u, linearised about w.
    Newton(&'a [f64], f64),
}

impl<'a> Convecting<'a> {
    /// w, and the factor on the terms in the matrix.
    pub(super) fn in_matrix(self) -> Option<(&'a [f64], f64)> {
        match self {
            Self::Oseen(w) => Some((w, 1.0)),
            Self::Newton(w, strength) => Some((w, strength)),
            _ => None,
        }
    }

    /// w, and the factor on (w·∇) w in the right-hand side.
    pub(super) fn in_rhs(self) -> Option<(&'a [f64], f64)> {
        match self {
            Self::Explicit(w) => Some((w, -1.0)),
            Self::Newton(w, strength) => Some((w, strength)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Stage<'a> {
    pub space: &'a Arc<Space>,
    pub t: f64,
    pub coefficients: Coefficients,
    /// u*.
    pub known: &'a [f64],
    pub convecting: Convecting<'a>,
    /// Whether the problem's forcing acts.
    pub forced: bool,
    pub modes: &'a Modes,
}

impl Stage<'_> {
    /// The known part of the wall velocity at the points of each cut cell.
    fn given(&self, model: &Model) -> Result<Vec<Vec<Vec2>>> {
        let domain = &*self.space.domain;
        domain
            .cuts
            .iter()
            .map(|cut| wall_velocities(model, domain, &domain.scene.poses, self.t, &cut.wall, true))
            .collect()
    }

    /// The traction of this stage's `solution` at every wall point of the bodies.
    pub fn loads(&self, model: &Model, solution: &[f64]) -> Result<Vec<WallLoad>> {
        let of_cell = |(index, given): (usize, &Vec<Vec2>)| Nitsche::new(model, self, index).loads(given, solution);
        Ok(self.given(model)?.par_iter().enumerate().with_min_len(8).map(of_cell).collect::<Vec<_>>().concat())
    }
}

/// The elimination tree's view of a grid.
pub fn layout(grid: &Grid, changing: impl Fn(usize) -> bool, isolate_changing: bool) -> Layout {
    let site =
        |cell: usize| Site { corner: grid.lattice(cell).0, side: grid.lattice(cell).1, changing: changing(cell) };
    Layout { sites: (0..grid.cells.len()).map(site).collect(), isolate_changing }
}

pub struct FlowSolver {
    pub linear: Solver,
    jumps: Jumps,
    /// What the factorised matrix was made from, if another stage may have the same.
    factorised: Option<(Arc<Space>, Coefficients, Vec<f64>)>,
    /// With shifted walls, the response to an even source in the closed regions.
    source_response: Option<Vec<f64>>,
    pub held_back_backflow: bool,
}

impl FlowSolver {
    pub fn new(layout: &Layout) -> Self {
        Self {
            linear: Solver::new(layout),
            jumps: Jumps::default(),
            factorised: None,
            source_response: None,
            held_back_backflow: false,
        }
    }

    /// Changes the elimination tree, and lets go of all factors.
    pub fn rearrange(&mut self, layout: &Layout) {
        let old = std::mem::replace(&mut self.linear, Solver::new(layout));
        (self.linear.work, self.linear.fell_back, self.factorised) = (old.work, old.fell_back, None);
    }

    /// The velocities, pressures and mode rates; zero where they are not active.
    pub fn solve(&mut self, model: &Model, stage: &Stage, clock: &mut Clock) -> Result<Vec<f64>> {
        crate::threads::keep_awake();
        self.prepare(model, stage, clock)?;
        let (space, started) = (stage.space, clock.start());
        let (mut rhs, held_back) = rhs::assemble(model, stage, &stage.given(model)?)?;
        self.held_back_backflow |= held_back;
        let mut x = vec![0.0; rhs.len()];
        space.fix_sides(model, stage.t, |unknown, value| x[unknown] = value)?;
        self.linear.system().lift(&x, &mut rhs);
        volume_balance::enforce(model, stage, &mut rhs)?;
        let started = clock.stop(Phase::RightHandSide, started);
        self.linear.solve(&rhs, &mut x)?;
        self.release_anchors(space, &mut x)?;
        space.regions.remove_means(&mut x[space.first_pressure()..]);
        clock.stop(Phase::Substitution, started);
        Ok(x)
    }

    fn prepare(&mut self, model: &Model, stage: &Stage, clock: &mut Clock) -> Result<()> {
        let reusable = stage.convecting.in_matrix().is_none();
        let same = |(space, coefficients, inertia): &(Arc<Space>, Coefficients, Vec<f64>)| {
            Arc::ptr_eq(space, stage.space) && *coefficients == stage.coefficients && *inertia == stage.modes.matrix
        };
        if !(reusable && self.factorised.as_ref().is_some_and(same)) {
            let started = clock.start();
            let system = matrix::assemble(model, stage, &mut self.jumps)?;
            let started = clock.stop(Phase::Assembly, started);
            self.linear.factorise(system);
            clock.stop(Phase::Factorisation, started);
            self.factorised = reusable.then(|| (stage.space.clone(), stage.coefficients, stage.modes.matrix.clone()));
            self.source_response = None;
        }
        Ok(())
    }

    /// The shifted condition lets a little volume through the chords, which the anchored pressure would take up at one
    /// point. This spreads it over the region instead, by adding the even source that leaves the anchor unloaded.
    fn release_anchors(&mut self, space: &Space, x: &mut [f64]) -> Result<()> {
        if space.regions.closed.is_empty() || !space.domain.body_points().any(|(_, _, point)| point.shifted.is_some()) {
            return Ok(());
        }
        let response = match &mut self.source_response {
            Some(response) => response,
            empty => {
                let (mut source, mut response) = (vec![0.0; x.len()], vec![0.0; x.len()]);
                for &(vertex, share) in space.regions.closed.iter().flat_map(|region| &region.shares) {
                    source[space.first_pressure() + vertex as usize] = share;
                }
                self.linear.solve(&source, &mut response)?;
                empty.insert(response)
            }
        };
        let anchors = space.regions.closed.iter().map(|region| space.unknowns(region.anchor)[LOCAL - 1] as usize);
        let amounts: Vec<f64> = anchors.map(|anchor| x[anchor] / response[anchor]).collect();
        let mut amount_at = vec![0.0; x.len()];
        for cell in space.domain.active_cells() {
            if let Some(region) = space.regions.of_cell(&space.domain, cell) {
                space.unknowns(cell).into_iter().for_each(|k| amount_at[k as usize] = amounts[region]);
            }
        }
        (0..x.len()).for_each(|k| x[k] -= amount_at[k] * response[k]);
        Ok(())
    }
}
