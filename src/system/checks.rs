//! What can be refused before solving.

use super::implicit::Implicit;
use super::solver::StageSolver;
use crate::error::{Error, Result, point};
use crate::fem::{Assembler, Field, Iterate, Stage, Wanted, given_velocities, volume_balance};
use crate::formula::Formula;
use crate::problem::{Exchange, Scalar, Scheme};
use std::collections::BTreeMap;

impl StageSolver {
    /// That the data of the `initial` state are finite and keep the volumes, and that a steady scalar
    /// has a level.
    pub fn check(&self, initial: &Implicit) -> Result<()> {
        let problem = &self.model().problem;
        self.context.read(initial, initial.known, |stage| {
            check_flow_data(stage)?;
            problem
                .scalars
                .iter()
                .try_for_each(|scalar| check_scalar(stage, scalar))
        })?;
        // A steady flow starts from a mere guess, at which a law need not hold.
        if problem.scheme != Scheme::Steady && self.model().has_laws {
            self.check_laws(initial)?;
        }
        Ok(())
    }

    /// Those of the flow, by evaluating its terms.
    fn check_laws(&self, initial: &Implicit) -> Result<()> {
        let model = self.model();
        let stabilisation = &self.context.with_viscosities(initial, initial.known)?;
        let all = self.context.groups[0]
            .terms
            .iter()
            .map(|(medium, term)| (*medium, &**term));
        let of_flow: Vec<_> = all
            .filter(|(_, term)| term.coupling(model).equations.contains(&Field::Velocity))
            .collect();
        self.context.read(
            &Implicit {
                stabilisation,
                ..*initial
            },
            initial.known,
            |stage| {
                let iterate = Iterate {
                    unknown: &[Field::Velocity, Field::Pressure],
                    ..stage.iterate
                };
                Assembler::default().assemble(
                    &Stage { iterate, ..*stage },
                    &of_flow,
                    &[],
                    Wanted::Residual,
                    None,
                )?;
                Ok(())
            },
        )
    }
}

fn check_in_fluid<const N: usize>(stage: &Stage, formula: Option<&Formula<N>>) -> Result<()> {
    let Some(formula) = formula.filter(|formula| !formula.is_law()) else {
        return Ok(());
    };
    let domain = &stage.space().domain;
    for piece in domain.pieces() {
        let places: Vec<_> = domain.points(piece).iter().map(|point| point.at).collect();
        stage.kinematics().evaluate(formula, &places)?;
    }
    Ok(())
}

fn check_flow_data(stage: &Stage) -> Result<()> {
    let model = stage.model();
    let domain = &stage.space().domain;
    stage
        .geometry
        .sides
        .set(model, stage.kinematics(), &mut stage.known.to_vec())?;
    for cut in &domain.cuts {
        given_velocities(model, domain, stage.kinematics(), cut.cell, &cut.wall)?;
    }
    check_in_fluid(stage, model.problem.forcing.as_ref())?;
    volume_balance::check(stage)
}

/// A part of the fluid that is cut off from the rest.
struct Pocket {
    piece: usize,
    has_level: bool,
}

fn check_scalar(stage: &Stage, scalar: &Scalar) -> Result<()> {
    let space = stage.space();
    let domain = &space.domain;
    check_in_fluid(stage, scalar.source.as_ref())?;
    let reacts = scalar.source.as_ref().is_some_and(Formula::is_law);
    let mut pockets = BTreeMap::new();
    for piece in domain.pieces() {
        let region = stage.geometry.regions.of_piece(space, piece);
        let pocket = pockets.entry(region).or_insert(Pocket {
            piece,
            has_level: reacts,
        });
        for point in &domain.boundary(piece).points {
            match scalar.exchange(point.owner) {
                Some(Exchange::Flux(flux)) if flux.is_law() => pocket.has_level = true,
                Some(exchange @ (Exchange::Value(formula) | Exchange::Flux(formula))) => {
                    stage.kinematics().evaluate(formula, &[point.on_wall().0])?;
                    pocket.has_level |= matches!(exchange, Exchange::Value(_));
                }
                _ => {}
            }
        }
    }
    match pockets.values().find(|pocket| !pocket.has_level) {
        Some(pocket) if stage.model().problem.scheme == Scheme::Steady => {
            Err(Error::input(format!(
                "scalar `{}` has no steady level in the fluid round {}; give it a `value(...)` on some side or body \
             there, or run the case in time",
                scalar.name,
                point(domain.inner_point(pocket.piece))
            )))
        }
        _ => Ok(()),
    }
}
