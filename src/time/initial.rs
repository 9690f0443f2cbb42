//! The state at t = 0: as the problem gives it, or as another run has left it.

use crate::error::{Error, Result};
use crate::fem::{
    Data, Field, FittedRules, Placement, Regrid, Space, Stabilisation, Support, project,
};
use crate::formula::Formula;
use crate::measure::{Flow, amounts};
use crate::plane::{Affine, apply, transpose};
use crate::problem::{Model, Problem};
use crate::system::{Implicit, StageSolver};

/// A node this many cells inside a body may still count as on its wall.
const ON_WALL: f64 = 1e-9;

/// Another run's flow, and the map from this grid to its own.
struct Origin<'a> {
    flow: &'a Flow,
    map: Affine,
    /// For each of this run's spaces, once it is needed.
    regrids: Vec<Option<Regrid>>,
}

/// Whatever the `origin` has is taken from that, by its name.
pub fn state(
    solver: &mut StageSolver,
    stabilisation: &Stabilisation,
    origin: Option<&Flow>,
) -> Result<(Placement, Vec<f64>)> {
    let start = match origin {
        Some(flow) => solver.free().continuing(
            &flow.model,
            flow.values(Field::Coordinates),
            flow.values(Field::Rates),
        ),
        None => solver.free().start(),
    };
    let placement = solver.place(0.0, start.coordinates, None)?;
    let mut values = values(solver, &placement, stabilisation, origin)?;
    values[placement.fields().range(Field::Rates)].copy_from_slice(&start.rates);
    Ok((placement, values))
}

/// The same on a given placement, with the free bodies at rest.
pub fn values(
    solver: &mut StageSolver,
    placement: &Placement,
    stabilisation: &Stabilisation,
    origin: Option<&Flow>,
) -> Result<Vec<f64>> {
    let model = solver.model().clone();
    let problem = &model.problem;
    let fields = placement.fields();
    let mut origin = origin
        .map(|flow| Origin::new(solver, placement, flow))
        .transpose()?;
    let mut values = vec![0.0; fields.len()];
    let blank = values.clone();
    for entry in &fields.entries {
        let taken = match &mut origin {
            Some(origin) => origin.take(problem, placement, entry.field)?,
            None => None,
        };
        let own = match (taken, entry.field, entry.support) {
            (Some(taken), ..) => taken,
            (_, Field::Velocity, _) => at_nodes(fields.fluid(), problem.initial.as_ref())?,
            (_, Field::Coordinates, _) => placement.coordinates.clone(),
            (_, Field::Total(index), _) => vec![amounts::total(&model, fields, index, &values)],
            (_, Field::States, _) => states(problem, origin.as_ref().map(|origin| origin.flow)),
            (_, _, Support::Walls(species)) => {
                solver.fit_species(
                    &Implicit::about(placement, stabilisation, 0.0, &blank),
                    species,
                    &mut values,
                )?;
                continue;
            }
            (_, Field::Pressure, _) | (_, _, Support::Numbers) => continue,
            (_, field, Support::Volume(medium)) => {
                at_nodes(fields.space(medium), field.initial(problem))?
            }
        };
        values[entry.range.clone()].copy_from_slice(&own);
    }
    Ok(values)
}

fn states(problem: &Problem, origin: Option<&Flow>) -> Vec<f64> {
    let of_origin = |name: &str| origin?.state(name).ok();
    problem
        .states
        .iter()
        .map(|state| of_origin(&state.name).unwrap_or(state.initial))
        .collect()
}

impl<'a> Origin<'a> {
    /// A free body goes on from where it is in the laboratory. A prescribed motion starts again, so
    /// a grid that followed one brings its flow back with it.
    fn new(solver: &StageSolver, placement: &Placement, flow: &'a Flow) -> Result<Self> {
        if flow.model.grid.axisymmetric != solver.model().grid.axisymmetric {
            return Err(Error::input(
                "a plane flow and a solid of revolution cannot start from one another",
            ));
        }
        let follows_free =
            |model: &Model| model.followed.is_some_and(|own| model.is_free(own.body));
        let mut map = solver
            .free()
            .kinematics(0.0, &placement.coordinates, &[])?
            .frame
            .map;
        if follows_free(&flow.model) {
            map = flow.kinematics.frame.map.inverse().after(&map);
        }
        Ok(Self {
            flow,
            map,
            regrids: placement.fields().spaces.iter().map(|_| None).collect(),
        })
    }

    /// A nodal field on the new placement, if the origin has one of its name.
    fn take(
        &mut self,
        problem: &Problem,
        placement: &Placement,
        field: Field,
    ) -> Result<Option<Vec<f64>>> {
        let theirs = &self.flow.model.problem;
        let Some(same) = field.counterpart(problem, theirs) else {
            return Ok(None);
        };
        let (Some(medium), Some(old_medium)) = (
            field.support(problem).medium(),
            same.support(theirs).medium(),
        ) else {
            return Ok(None);
        };
        let fields = placement.fields();
        let regrid = self.regrids[fields.medium_index(medium)].get_or_insert_with(|| {
            Regrid::new(
                self.flow.fields.space(old_medium),
                fields.space(medium),
                &self.map,
            )
        });
        let mut values = Vec::new();
        regrid.append(
            self.flow.values(same),
            field.components(problem),
            &mut values,
        )?;
        if field == Field::Velocity {
            for velocity in values.as_chunks_mut::<2>().0 {
                *velocity = apply(transpose(self.map.linear), *velocity);
            }
        }
        Ok(Some(values))
    }
}

/// A formula at each active unknown's node. Outside the space's own medium it need not be finite.
/// One with a feature or a jump is projected instead, since nodes may miss the first, and take the
/// wrong side of the second.
fn at_nodes<const N: usize>(space: &Space, formula: Option<&Formula<N>>) -> Result<Vec<f64>> {
    let grid = space.grid();
    let mut values = vec![[0.0; N]; space.nodes.count];
    let Some(formula) = formula else {
        return Ok(values.into_flattened());
    };
    let features = formula.features();
    let rules = FittedRules::new(
        space,
        Data::new(&features, &space.domain, Affine::IDENTITY, 0.0, &[]),
        None,
    );
    if formula.branches_in_space() || rules.pieces().next().is_some() {
        return Ok(project(space, &rules, formula)?.into_flattened());
    }
    let unknowns: Vec<usize> = (0..values.len())
        .filter(|&unknown| space.nodes.active[unknown])
        .collect();
    let places: Vec<_> = unknowns
        .iter()
        .map(|&unknown| space.position(unknown))
        .collect();
    for ((unknown, &at), value) in unknowns
        .into_iter()
        .zip(&places)
        .zip(formula.raw_all(&places, 0.0))
    {
        if value.iter().all(|part| part.is_finite()) {
            values[unknown] = value;
        } else if space.domain.scene.distance(at) > ON_WALL * grid.h(grid.locate(at)) {
            return Err(formula.not_finite(at, 0.0));
        }
    }

    Ok(values.into_flattened())
}
