//! What can be refused before solving.

use super::implicit::Implicit;
use super::solver::StageSolver;
use crate::error::{Error, Result, point};
use crate::fem::{
    Assembler, Field, Iterate, Medium, Stage, Wanted, given_velocities, volume_balance,
};
use crate::formula::Formula;
use crate::geometry::WallPoint;
use crate::plane::Vec2;
use crate::problem::{Exchange, Scheme};
use crate::terms::{Beyond, beyond};
use crate::union_find::UnionFind;

impl StageSolver {
    /// That the data of the `initial` state are finite and keep the volumes, and that a steady
    /// scalar has a level.
    pub fn check(&self, initial: &Implicit) -> Result<()> {
        let problem = &self.model().problem;
        self.context.read(initial, initial.known, |stage| {
            check_flow_data(stage)?;
            (0..problem.scalars.len()).try_for_each(|scalar| check_scalar(stage, scalar))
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
    stage.geometry.sides.set(
        model,
        stage.iterate.fields,
        stage.kinematics(),
        &mut stage.known.to_vec(),
    )?;
    for cut in &domain.cuts {
        given_velocities(model, domain, stage.kinematics(), cut.cell, &cut.wall)?;
    }
    check_in_fluid(stage, model.problem.forcing.as_ref())?;
    check_in_fluid(stage, model.problem.swirl.forcing.as_ref())?;
    volume_balance::check(stage)
}

fn check_scalar(stage: &Stage, index: usize) -> Result<()> {
    let problem = &stage.model().problem;
    let scalar = &problem.scalars[index];
    check_in_fluid(stage, scalar.source.as_ref())?;
    for body in problem.insides(index) {
        let inside = &stage.iterate.fields.space(Medium::Inside(body)).domain;
        if inside.pieces().next().is_none() {
            return Err(problem.bodies[body].fault(format!(
                "`conducts` scalar `{}`, but none of it is in the box and clear of the bodies that \
                 are declared after it; declare a core after the shell round it",
                scalar.name
            )));
        }
    }
    match without_level(stage, index)? {
        Some(at) if problem.scheme == Scheme::Steady => Err(Error::input(format!(
            "scalar `{}` has no steady level in the fluid round {}; give it a `value(...)` on some \
             side or body there, or run the case in time",
            scalar.name,
            point(at)
        ))),
        _ => Ok(()),
    }
}

/// A point where no value or law fixes the level of a scalar, nor anywhere that it diffuses to.
fn without_level(stage: &Stage, index: usize) -> Result<Option<Vec2>> {
    let problem = &stage.model().problem;
    let fields = stage.iterate.fields;
    let scalar = &problem.scalars[index];
    // The sets are: what has a level, each body's inside, the open fluid and each closed region.
    const LEVEL: usize = 0;
    let regions = &stage.geometry.regions;
    let open = 1 + problem.bodies.len();
    let set_of = |medium: Medium, piece: usize| match medium {
        Medium::Inside(body) => 1 + body,
        Medium::Fluid => regions
            .of_piece(stage.space(), piece)
            .map_or(open, |region| open + 1 + region),
    };
    let mut sets = UnionFind::new(open + 1 + regions.closed.len());
    let mut places = Vec::new();
    for medium in [Medium::Fluid]
        .into_iter()
        .chain(problem.insides(index).map(Medium::Inside))
    {
        let source = match medium {
            Medium::Fluid => scalar.source.as_ref(),
            Medium::Inside(body) => scalar.conductor(body).and_then(|own| own.source.as_ref()),
        };
        let domain = &fields.space(medium).domain;
        for piece in domain
            .pieces()
            .filter(|&piece| problem.lives_in(index, domain.fluid_of(piece)))
        {
            let own = set_of(medium, piece);
            places.push((own, domain.inner_point(piece)));
            if source.is_some_and(Formula::is_law) {
                sets.join(own, LEVEL);
            }
            for point in &domain.surface_points(piece) {
                let other = match beyond(problem, fields, index, (medium, piece), point) {
                    Beyond::Piece { medium, piece, .. } => set_of(medium, piece),
                    Beyond::Condition(site)
                        if gives_level(stage, scalar.exchange(site), point)? =>
                    {
                        LEVEL
                    }
                    _ => own,
                };
                sets.join(own, other);
            }
        }
    }
    let level = sets.root(LEVEL);
    Ok(places
        .into_iter()
        .find(|&(set, _)| sets.root(set) != level)
        .map(|(_, at)| at))
}

/// Its data must be finite too.
fn gives_level(stage: &Stage, exchange: Option<&Exchange>, point: &WallPoint) -> Result<bool> {
    match exchange {
        Some(Exchange::Flux(flux)) if flux.is_law() => Ok(true),
        Some(Exchange::Value(formula) | Exchange::Flux(formula)) => {
            stage.kinematics().evaluate(formula, &[point.on_wall().0])?;
            Ok(matches!(exchange, Some(Exchange::Value(_))))
        }
        _ => Ok(false),
    }
}
