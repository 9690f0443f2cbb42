//! The stage solve.

use super::data::given_velocities;
use super::discretisation::Discretisation;
use super::stabilisation::Coefficients;
use super::stage::{Mode, Stage};
use super::terms::nitsche::{Nitsche, WallLoad};
use super::{matrix, rhs, volume_balance};
use crate::clock::{Clock, Phase};
use crate::error::Result;
use crate::linear::{Layout, Solver};
use crate::plane::Vec2;
use rayon::prelude::*;
use std::sync::Arc;

/// The known part of the wall velocity at the points of each cut piece.
fn given(stage: &Stage) -> Result<Vec<Vec<Vec2>>> {
    let domain = &stage.space().domain;
    domain
        .cuts
        .iter()
        .map(|cut| given_velocities(stage.model, domain, stage.kinematics, cut.cell, &cut.wall))
        .collect()
}

/// The traction of a stage's `solution` at every wall point of the bodies.
pub fn loads(stage: &Stage, solution: &[f64]) -> Result<Vec<WallLoad>> {
    let of_piece =
        |(index, given): (usize, &Vec<Vec2>)| Nitsche::new(stage, index).loads(given, solution);
    Ok(given(stage)?
        .par_iter()
        .enumerate()
        .with_min_len(8)
        .map(of_piece)
        .collect::<Vec<_>>()
        .concat())
}

/// What a matrix was made from.
struct Factorised {
    discretisation: Arc<Discretisation>,
    coefficients: Coefficients,
    modes: Vec<Mode>,
    inertia: Vec<f64>,
    laws: u128,
}

impl Factorised {
    fn serves(&self, stage: &Stage) -> bool {
        let (own, wanted) = (&self.coefficients, stage.coefficients);
        Arc::ptr_eq(&self.discretisation, stage.discretisation)
            && (own.alpha, own.viscosity) == (wanted.alpha, wanted.viscosity)
            && Arc::ptr_eq(&own.speeds, &wanted.speeds)
            && own.wall_speeds == wanted.wall_speeds
            && self.laws == stage.laws.matrix_key
            && self.modes == stage.modes.modes
            && self.inertia == stage.modes.matrix
    }
}

pub struct FlowSolver {
    pub linear: Solver,
    /// None unless another stage may have the same matrix.
    factorised: Option<Factorised>,
    whole_cells: matrix::WholeCells,
    /// With shifted walls, the response to an even source in the closed regions.
    source_response: Option<Vec<f64>>,
    pub held_back_backflow: bool,
}

impl FlowSolver {
    pub fn new(layout: &Layout) -> Self {
        Self {
            linear: Solver::new(layout),
            factorised: None,
            whole_cells: matrix::WholeCells::default(),
            source_response: None,
            held_back_backflow: false,
        }
    }

    /// Changes the elimination tree, and lets go of all factors.
    pub fn rearrange(&mut self, layout: &Layout) {
        let old = std::mem::replace(&mut self.linear, Solver::new(layout));
        (self.linear.work, self.linear.fell_back, self.factorised) =
            (old.work, old.fell_back, None);
        self.whole_cells.clear();
    }

    /// The velocities, pressures and mode rates; zero where they are not active.
    pub fn solve(&mut self, stage: &Stage, clock: &mut Clock) -> Result<Vec<f64>> {
        crate::threads::keep_awake();
        self.prepare(stage, clock);
        let started = clock.start();
        let (mut rhs, held_back) = rhs::assemble(stage, &given(stage)?)?;
        self.held_back_backflow |= held_back;
        let mut x = vec![0.0; rhs.len()];
        stage
            .discretisation
            .sides
            .set(stage.model, stage.kinematics, &mut x)?;
        self.linear.system().lift(&x, &mut rhs);
        volume_balance::enforce(stage, &mut rhs)?;
        let started = clock.stop(Phase::RightHandSide, started);
        self.linear.solve(&rhs, &mut x)?;
        self.release_anchors(stage.discretisation, &mut x)?;
        stage
            .discretisation
            .regions
            .remove_means(&mut x[stage.space().first_pressure()..]);
        clock.stop(Phase::Substitution, started);
        Ok(x)
    }

    fn prepare(&mut self, stage: &Stage, clock: &mut Clock) {
        let reusable = stage.convecting.in_matrix().is_none();
        if reusable
            && self
                .factorised
                .as_ref()
                .is_some_and(|factorised| factorised.serves(stage))
        {
            return;
        }
        let started = clock.start();
        let system = matrix::assemble(stage, &mut self.whole_cells);
        let started = clock.stop(Phase::Assembly, started);
        self.linear.factorise(system);
        self.factorised = reusable.then(|| Factorised {
            discretisation: stage.discretisation.clone(),
            coefficients: stage.coefficients.clone(),
            modes: stage.modes.modes.clone(),
            inertia: stage.modes.matrix.clone(),
            laws: stage.laws.matrix_key,
        });
        self.source_response = None;
        clock.stop(Phase::Factorisation, started);
    }

    /// The shifted condition lets a little volume through the chords, which the anchored pressure would take up at one
    /// point. This spreads it over the region instead, by adding the even source that leaves the anchor unloaded.
    fn release_anchors(
        &mut self,
        Discretisation { space, regions, .. }: &Discretisation,
        x: &mut [f64],
    ) -> Result<()> {
        if regions.closed.is_empty()
            || !space
                .domain
                .body_points()
                .any(|(_, _, point)| point.shifted.is_some())
        {
            return Ok(());
        }
        let response = match &mut self.source_response {
            Some(response) => response,
            empty => {
                let (mut source, mut response) = (vec![0.0; x.len()], vec![0.0; x.len()]);
                for &(unknown, share) in regions.closed.iter().flat_map(|region| &region.shares) {
                    source[space.first_pressure() + unknown as usize] = share;
                }
                self.linear.solve(&source, &mut response)?;
                empty.insert(response)
            }
        };
        let amounts: Vec<f64> = regions
            .closed
            .iter()
            .map(|region| region.anchored(space))
            .map(|k| x[k] / response[k])
            .collect();
        let mut amount_at = vec![0.0; x.len()];
        for piece in space.domain.pieces() {
            if let Some(region) = regions.of_piece(space, piece) {
                space
                    .unknowns(piece)
                    .for_each(|k| amount_at[k as usize] = amounts[region]);
            }
        }
        for ((value, amount), response) in x.iter_mut().zip(amount_at).zip(response) {
            *value -= amount * *response;
        }
        Ok(())
    }
}
