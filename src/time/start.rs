//! The state at t = 0, and the impulse that makes it a possible one.

use super::stages::{Placement, Stages};
use crate::error::{Error, Result};
use crate::fem::{Coefficients, Convecting, Laws, Modes, Regrid, Space, Stage};
use crate::formula::Formula;
use crate::geometry::Kinematics;
use crate::measure::Flow;
use crate::plane::{Affine, apply, transpose};
use crate::problem::Model;
use std::sync::Arc;

/// A node this many cells inside a body may still count as on its wall.
const ON_WALL: f64 = 1e-9;

impl Stages {
    /// As the problem gives it, but for what the `origin` has, if there is one.
    pub fn initial_state(&mut self, origin: Option<&Flow>) -> Result<(Placement, Vec<f64>)> {
        let [coordinates, rates] = origin.map_or(self.free.start(), |flow| {
            self.free.continuing(&flow.model, &flow.snapshot.freedoms)
        });
        let placement = self.place(0.0, coordinates, None)?;
        self.initial_values(&placement, &rates, origin)
            .map(|values| (placement, values))
    }

    pub fn initial_values(
        &self,
        placement: &Placement,
        rates: &[f64],
        origin: Option<&Flow>,
    ) -> Result<Vec<f64>> {
        let (space, problem) = (placement.space(), &self.model.problem);
        let mut carrier = origin
            .map(|flow| self.carrier(flow, placement))
            .transpose()?;
        let mut values = Vec::new();
        if let Some((flow, regrid, map)) = &mut carrier {
            regrid.append(&flow.snapshot.velocity, 2, &mut values)?;
            for velocity in values.as_chunks_mut::<2>().0 {
                *velocity = apply(transpose(map.linear), *velocity);
            }
        } else {
            values = nodal_values(space, problem.initial.as_ref())?;
        }
        values.extend(placement.coordinates.iter().chain(rates));
        for scalar in &problem.scalars {
            let mut nodal = Vec::new();
            match carrier
                .as_mut()
                .and_then(|own| Some((own.0.model.problem.scalar_index(&scalar.name).ok()?, own)))
            {
                Some((k, (flow, regrid, _))) => {
                    regrid.append(&flow.snapshot.scalars[k], 1, &mut nodal)?
                }
                None => nodal = nodal_values(space, scalar.initial.as_ref())?,
            }
            let total = crate::coupled::total_amount(space, scalar, &nodal);
            values.extend(nodal.into_iter().chain([total]));
        }
        for (index, surface) in problem.surfaces.iter().enumerate() {
            let of_origin = |flow: &Flow| {
                flow.model
                    .problem
                    .surfaces
                    .iter()
                    .position(|own| own.name == surface.name)
            };
            let Some((k, (flow, regrid, _))) = carrier
                .as_mut()
                .and_then(|own| Some((of_origin(own.0)?, own)))
            else {
                values.extend(crate::coupled::initial_surface(space, surface)?);
                continue;
            };
            regrid.append(
                &flow.snapshot.scalars[flow.model.problem.scalars.len() + k],
                1,
                &mut values,
            )?;
            let own = placement.slots.field(problem.scalars.len() + index);
            values.push(crate::coupled::surface_amount(
                space,
                surface,
                &values[own],
                |_| true,
            ));
        }
        for state in &problem.states {
            let of_origin = |flow: &Flow| {
                Some(
                    flow.snapshot.states[flow
                        .model
                        .problem
                        .states
                        .iter()
                        .position(|own| own.name == state.name)?],
                )
            };
            values.push(origin.and_then(of_origin).unwrap_or(state.initial));
        }
        Ok(values)
    }

    /// The transfer from another run's flow, and the map from this grid to that one. A free body goes on from where it is
    /// in the laboratory. A prescribed motion starts again, so a grid that followed one brings its flow back with it.
    fn carrier<'a>(
        &self,
        flow: &'a Flow,
        placement: &Placement,
    ) -> Result<(&'a Flow, Regrid, Affine)> {
        if flow.model.grid.axisymmetric != self.model.grid.axisymmetric {
            return Err(Error::input(
                "a plane flow and a solid of revolution cannot start from one another",
            ));
        }
        let follows_free =
            |model: &Model| model.followed.is_some_and(|own| model.is_free(own.body));
        let mut map = self.kinematics(0.0, &placement.coordinates, &[])?.frame.map;
        if follows_free(&flow.model) {
            map = flow.kinematics.frame.map.inverse().after(&map);
        }
        Ok((flow, Regrid::new(&flow.space, placement.space(), &map), map))
    }

    /// Makes the initial velocity solenoidal and gives it the walls' normal velocity, as an impulsive start does at once.
    /// Left to the first step, that jump would spoil the stages' predictions and cost two orders. `rate` is the most cells
    /// that fluid or walls cross in unit time.
    pub fn project(&mut self, placement: &Placement, rate: f64, values: &mut [f64]) -> Result<()> {
        let slots = placement.slots;
        // Where the sides or other bodies set resting fluid going at once, the free bodies take their share of the impulse.
        // An initial flow is the state after any impulse, so with one they start as they are told to.
        if !slots.rates().is_empty() && values[slots.velocity()].iter().all(|&value| value == 0.0) {
            let mut poses = self.model.own_poses(0.0)?;
            for (pose, _) in poses
                .iter_mut()
                .zip(&self.model.problem.bodies)
                .filter(|(_, body)| body.freedom.is_some())
            {
                pose.rate = [0.0; 5];
            }
            let poses = self.free.displace(poses, &placement.coordinates, &[]);
            let solution = self.solve_impulse(
                placement,
                &self.model.kinematics(0.0, poses),
                rate,
                values,
                true,
            )?;
            for (own, gain) in values[slots.rates()]
                .iter_mut()
                .zip(&solution[placement.space().first_mode()..])
            {
                *own += gain;
            }
        }
        let kinematics = self.model.with_states(
            self.kinematics(0.0, &placement.coordinates, &values[slots.rates()])?,
            &values[slots.states()],
        );
        let solution = self.solve_impulse(placement, &kinematics, rate, values, false)?;
        values[slots.velocity()].copy_from_slice(&solution[slots.velocity()]);
        Ok(())
    }

    /// With `freely` the free bodies' gains in rate are solved for.
    fn solve_impulse(
        &mut self,
        placement: &Placement,
        kinematics: &Kinematics,
        rate: f64,
        known: &[f64],
        freely: bool,
    ) -> Result<Vec<f64>> {
        // An impulse has no scale of time or speed of its own; these set its mass against its penalties.
        let (model, h) = (&*self.model, self.model.problem.h());
        let rate = rate + model.problem.viscosity / (h * h);
        let coefficients = &Coefficients {
            alpha: 10.0 * rate,
            viscosity: 0.0,
            speeds: Arc::new(
                (0..model.grid.cells.len())
                    .map(|cell| rate * model.grid.h(cell))
                    .collect(),
            ),
            wall_speeds: Vec::new(),
        };
        let modes = &if freely {
            self.free.impulse(kinematics, coefficients.alpha)
        } else {
            Modes::default()
        };
        let (discretisation, convecting) = (&placement.discretisation, Convecting::Not);
        self.flow.solve(
            &Stage {
                model,
                discretisation,
                kinematics,
                coefficients,
                known,
                convecting,
                forced: false,
                modes,
                laws: &Laws::default(),
            },
            &mut self.clock,
        )
    }
}

/// A formula at each active unknown's node. Inside a body it need not be finite. Beyond a wall of no thickness it may
/// belong to the other side, so there a piece is given the polynomial that fits the formula within it.
fn nodal_values<const N: usize>(space: &Space, formula: Option<&Formula<N>>) -> Result<Vec<f64>> {
    let (grid, domain) = (space.grid(), &space.domain);
    let mut values = vec![[0.0; N]; space.nodes.count];
    let Some(formula) = formula else {
        return Ok(values.into_flattened());
    };
    let unknowns: Vec<usize> = (0..values.len())
        .filter(|&unknown| space.nodes.active[unknown])
        .collect();
    let places: Vec<_> = unknowns
        .iter()
        .map(|&unknown| space.position(unknown))
        .collect();
    for ((unknown, at), value) in unknowns
        .into_iter()
        .zip(&places)
        .zip(formula.raw_all(&places, 0.0))
    {
        if value.iter().all(|part| part.is_finite()) {
            values[unknown] = value;
        } else if domain.scene.distance(*at) > ON_WALL * grid.h(grid.locate(*at)) {
            return Err(formula.not_finite(*at, 0.0));
        }
    }
    if formula.branches_in_space() && !space.nodes.origins.is_empty() {
        crate::fem::fit_cut_pieces(space, &|places| formula.at_all(places, 0.0), &mut values)?;
    }
    Ok(values.into_flattened())
}
