//! The steady flow: Newton's iteration, continued in the strength of convection from the Stokes flow.

use super::limits::survey;
use super::speeds::Speeds;
use super::stages::{Implicit, Placement, Stages, Stresses};
use super::steady_laws::Search;
use crate::error::{Error, Result, rounded};
use crate::fem::{Convecting, Laws, Stage};
use crate::linear::solve_dense;
use std::sync::Arc;

const MOST_SOLVES: usize = 150;
/// Newton's iteration squares the error, so after a change this small the flow is exact to round-off.
pub const CONVERGED: f64 = 1e-7;
/// Near enough to go on to stronger convection.
pub const ON_THE_WAY: f64 = 1e-2;

pub struct Steady {
    pub placement: Placement,
    pub values: Vec<f64>,
    pub stresses: Stresses,
    /// Whether the force on a free coordinate grows with its displacement.
    pub unstable: bool,
    /// Why this is only a flow with weaker convection, if it is.
    pub failure: Option<Error>,
}

/// Free coordinates that move the wall are then adjusted until their forces balance. `guess` is a state at the `start`.
pub fn solve(stages: &mut Stages, start: &Placement, guess: &[f64]) -> Result<Steady> {
    let mut coordinates = start.coordinates.clone();
    let (mut steady, mut imbalance) = at_place(stages, start, &coordinates, Some(guess))?;
    if steady.failure.is_some() {
        steady.values.extend(&guess[steady.values.len()..]);
        return Ok(steady);
    }
    let at_place = |stages: &mut Stages, start: &Placement, coordinates: &[f64]| {
        let (steady, imbalance) = at_place(stages, start, coordinates, None)?;
        steady.failure.clone().map_or(Ok((steady, imbalance)), Err)
    };
    let (domain, kinematics) = (
        &start.space().domain,
        &stages.kinematics(0.0, &coordinates, &[])?,
    );
    let unknown: Vec<usize> = stages.free.displacing(domain, kinematics);
    let scales: Vec<f64> = unknown
        .iter()
        .map(|&k| stages.free.cell_sized_change(domain, kinematics, k))
        .collect();
    for _ in 0..40 {
        let mut rows = vec![Vec::new(); unknown.len()];
        for (&k, scale) in unknown.iter().zip(&scales) {
            let mut nearby = coordinates.clone();
            nearby[k] += 0.05 * scale;
            let changed = at_place(stages, start, &nearby)?.1;
            rows.iter_mut()
                .zip(&unknown)
                .for_each(|(row, &i)| row.push((imbalance[i] - changed[i]) / 0.05));
        }
        let mut change = solve_dense(
            &rows,
            &unknown.iter().map(|&k| imbalance[k]).collect::<Vec<_>>(),
        );
        let mut cells = change.iter().map(|c| c * c).sum::<f64>().sqrt();
        // Newton's iteration is drawn to an unstable balance too. Go with the force instead, as the body would.
        let unstable = (0..rows.len()).any(|j| rows[j][j] < 0.0);
        let work: f64 = (0..rows.len())
            .map(|j| change[j] * scales[j] * imbalance[unknown[j]])
            .sum();
        if unstable && work < 0.0 && cells > 1e-2 {
            change.iter_mut().for_each(|part| *part *= -2.0 / cells);
            cells = 2.0;
        }
        if !cells.is_finite() {
            break;
        } else if !unknown.is_empty() {
            (0..unknown.len()).for_each(|j| {
                coordinates[unknown[j]] += scales[j] * change[j] * (2.0 / cells).min(1.0)
            });
            (steady, imbalance) = at_place(stages, start, &coordinates)?;
        }
        if cells < 1e-4 {
            let (known, slots) = (
                vec![0.0; steady.placement.slots.len()],
                steady.placement.slots,
            );
            if !stages.model.has_laws {
                let (implicit, velocity) = (
                    Implicit::new(&steady.placement, 0.0, 0.0, &known, &known),
                    steady.values[slots.velocity()].to_vec(),
                );
                stages.solve_fields(&implicit, &velocity, true, false, &mut steady.values)?;
            }
            return Ok(Steady { unstable, ..steady });
        }
    }
    Err(Error::run(
        "no place was found where the free bodies rest; give each direction in `moves` a `stiffness`, or run the case in time",
    ))
}

/// The flow with the bodies held at these coordinates, and the force left on each.
fn at_place(
    stages: &mut Stages,
    start: &Placement,
    coordinates: &[f64],
    guess: Option<&[f64]>,
) -> Result<(Steady, Vec<f64>)> {
    let placement = stages.place(0.0, coordinates.to_vec(), Some(start))?;
    let (space, slots, model) = (placement.space(), placement.slots, stages.model.clone());
    let kinematics = &stages.kinematics(0.0, coordinates, &[])?;
    let (modes, spinning) = stages
        .free
        .steady_equations(&space.domain, kinematics, coordinates)?;
    if model.has_laws {
        let start = guess.map_or_else(
            || stages.initial_values(&placement, &vec![0.0; coordinates.len()], None),
            |guess| Ok(guess.to_vec()),
        )?;
        let (values, stresses, failure) = Search {
            stages,
            placement: &placement,
            modes: &modes,
            spinning: &spinning,
            sweeps: 0,
        }
        .run(&start)?;
        let kinematics = &model.with_states(kinematics.clone(), &values[slots.states()]);
        let imbalance =
            stages
                .free
                .imbalance(&space.domain, kinematics, coordinates, &stresses.loads)?;
        return Ok((
            Steady {
                placement,
                values,
                stresses,
                unstable: false,
                failure,
            },
            imbalance,
        ));
    }
    let rest = vec![0.0; slots.len()];
    stages.speeds = Arc::new(vec![0.0; model.grid.cells.len()]);
    let without_convection = Stage {
        model: &model,
        discretisation: &placement.discretisation,
        kinematics,
        coefficients: &stages.coefficients(0.0),
        known: &rest,
        convecting: Convecting::Not,
        forced: true,
        modes: &modes,
        laws: &stages.sample(
            &Implicit::new(&placement, 0.0, 0.0, &rest, &rest),
            Laws::new,
        )?,
    };
    let stokes = stages.flow.solve(&without_convection, &mut stages.clock)?;
    let (_, speeds) = survey(
        stages,
        &placement,
        0.0,
        &[&stokes[slots.velocity()], &rest[slots.velocity().end..]].concat(),
    )?;
    stages.speeds = Arc::new(Speeds::exact(&stages.blocks, &speeds.in_cells));
    let stage = Stage {
        coefficients: &stages.coefficients(0.0),
        ..without_convection
    };
    let guess = guess
        .map(|values| &values[slots.velocity()])
        .filter(|guess| guess.iter().any(|&value| value != 0.0));
    let (solution, failure) = newton(stages, &stage, stokes, guess)?;
    let stresses = Stresses {
        loads: stages.loads(&stage, &solution)?,
        pressure: solution[space.first_pressure()..space.first_mode()].to_vec(),
    };
    let mut values = [
        &solution[slots.velocity()],
        coordinates,
        &rest[slots.rates()],
    ]
    .concat();
    for (k, rate) in spinning.iter().zip(&solution[space.first_mode()..]) {
        values[slots.rates().start + k] = *rate;
    }
    let imbalance =
        stages
            .free
            .imbalance(&space.domain, kinematics, coordinates, &stresses.loads)?;
    Ok((
        Steady {
            placement,
            values,
            stresses,
            unstable: false,
            failure,
        },
        imbalance,
    ))
}

/// From the velocity `guess` if that leads anywhere, else from the creeping flow `reached`. On failure, also says why.
fn newton(
    stages: &mut Stages,
    stage: &Stage,
    mut reached: Vec<f64>,
    mut guess: Option<&[f64]>,
) -> Result<(Vec<f64>, Option<Error>)> {
    let (model, space, velocity) = (
        stage.model,
        stage.space(),
        0..stage.space().first_pressure(),
    );
    let size = |values: &mut dyn Iterator<Item = f64>| {
        values.map(|value| value * value).sum::<f64>().sqrt()
    };
    // Below this the fluid is at rest but for round-off.
    let still =
        1e-6 * size(
            &mut reached[space.first_pressure()..space.first_mode()]
                .iter()
                .copied(),
        ) * model.problem.h()
            / model.problem.viscosity;
    let (mut strength, mut stride, mut solves) = (0.0, 1.0_f64, 0);
    while solves < MOST_SOLVES && stride > 1e-5 {
        let target = (strength + stride).min(1.0);
        let (mut iterate, mut last_change, mut converged) = (reached.clone(), f64::INFINITY, false);
        let guessed = guess
            .take()
            .map(|guess| iterate[velocity.clone()].copy_from_slice(guess));
        for _ in 0..12 {
            if (stages.is_interrupted)() {
                return Err(interrupted());
            }
            let next = stages.flow.solve(
                &Stage {
                    convecting: Convecting::Newton(&iterate, target),
                    ..*stage
                },
                &mut stages.clock,
            )?;
            let whole = size(&mut next[velocity.clone()].iter().copied())
                .max(still)
                .max(f64::MIN_POSITIVE);
            let change = size(&mut velocity.clone().map(|k| next[k] - iterate[k])) / whole;
            (iterate, solves, converged) = (
                next,
                solves + 1,
                change < if target == 1.0 { CONVERGED } else { ON_THE_WAY },
            );
            if converged || change.is_nan() || change > 0.9 * last_change {
                break;
            }
            last_change = change;
        }
        if converged && target == 1.0 {
            return Ok((iterate, None));
        } else if converged {
            (reached, strength, stride) = (iterate, target, 2.0 * stride);
        } else if guessed.is_none() {
            stride = 0.25 * (target - strength);
        }
    }
    if strength == 0.0 {
        return Err(Error::run(
            "even the creeping flow has no steady state: nothing holds the fluid or a free body against a net force, as between \
         periodic or slip sides alone. Add a wall that does, or run the case in time",
        ));
    }
    Ok((reached, Some(no_steady_flow(strength))))
}

pub fn interrupted() -> Error {
    Error::interrupted("interrupted before the steady flow was found; run it again to start afresh")
}

/// None was found beyond this strength of convection.
pub fn no_steady_flow(strength: f64) -> Error {
    Error::run(format!(
        "Newton's iteration found no steady flow beyond {} % of this Reynolds number; the flow may be unsteady, or the \
         grid too coarse for it. Refine the grid, or drop `scheme: Steady` and run it in time",
        rounded(100.0 * strength, 2)
    ))
}
