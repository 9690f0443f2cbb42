//! The stability of a steady flow to small disturbances, which go as exp(λ t).
//!
//! They obey (J + λ M) x = 0, where J + α M is the tangent of a stage. So every term and law is linearised
//! exactly, and none is written twice.

mod arnoldi;
mod eigenproblem;
mod operator;
mod search;

use crate::error::{Error, Result, rounded};
use crate::fem::{Field, layout};
use crate::formula::Formula;
use crate::linear::Complex;
use crate::measure::Flow;
use crate::problem::{Exchange, Problem, Scheme, Site, Symbol};
use crate::time::Simulation;
use eigenproblem::Eigenproblem;
use faer::c64;
use operator::Operator;
use std::f64::consts::TAU;
use std::sync::Arc;

/// A wall stands on the grid if it crosses that at less than this share of the fluid's speed.
const STANDING: f64 = 1e-5;

/// A small disturbance of a steady flow, which goes as exp((growth + 2πi frequency) t).
#[derive(Clone)]
#[non_exhaustive]
pub struct Mode {
    /// λ.
    pub(crate) value: c64,
    /// Its real and its imaginary part, of an arbitrary size and phase.
    pub parts: [Flow; 2],
}

impl Mode {
    /// Above zero if it is unstable.
    pub fn growth(&self) -> f64 {
        self.value.re
    }

    /// In cycles. Where a mode's is negative, its conjugate is listed, which has the opposite wavenumber.
    pub fn frequency(&self) -> f64 {
        self.value.im.abs() / TAU
    }
}

/// The least stable modes of a steady flow.
#[derive(Clone)]
#[non_exhaustive]
pub struct Spectrum {
    /// By falling growth, one of each conjugate pair.
    pub modes: Vec<Mode>,
    /// What may make them wrong or incomplete.
    pub warnings: Vec<String>,
}

impl Problem {
    /// Finds the steady flow with the data of t = 0, and its `count` least stable modes. They go as
    /// exp(i `wavenumber` z) across a plane flow, or likewise round the axis.
    ///
    /// # Errors
    /// If there are free or elastic bodies or other fluids, or no steady flow is found.
    pub fn stability(mut self, wavenumber: f64, count: usize) -> Result<Spectrum> {
        if count == 0 || !wavenumber.is_finite() {
            return Err(Error::input(
                "`stability` needs a finite wavenumber, and at least one mode",
            ));
        }
        prepare(&mut self, wavenumber)?;
        let mut simulation = Simulation::new(self.scheme(Scheme::Steady))?;
        simulation.step()?;
        let mut found = spectrum(&simulation, wavenumber, count)?;
        found
            .warnings
            .extend(simulation.warnings().into_iter().map(str::to_owned));
        Ok(found)
    }
}

/// Refuses what is not linearised, and gives the problem the swirl that a `wavenumber` needs.
pub fn prepare(problem: &mut Problem, wavenumber: f64) -> Result<()> {
    for body in &problem.bodies {
        let kind = if body.fluid.is_some() {
            "another fluid"
        } else if body.elasticity.is_some() {
            "elastic"
        } else if body.freedom.is_some() {
            "free"
        } else {
            continue;
        };
        return Err(body.fault(format!(
            "is {kind}, and `stability` does not linearise its motion; make it a fixed body, or run the case in time"
        )));
    }
    if wavenumber == 0.0 {
        return Ok(());
    }
    if problem.axisymmetric && wavenumber.fract() != 0.0 {
        return Err(Error::input(format!(
            "--wavenumber counts the waves round the axis, so it must be a whole number, not {wavenumber}"
        )));
    }
    let mut held = problem
        .surfaces
        .iter()
        .map(|surface| format!("surface species `{}`", surface.name))
        .next();
    for (scalar, site) in problem
        .scalars
        .iter()
        .flat_map(|own| problem.sites().map(move |site| (own, site)))
    {
        match (scalar.exchange(site), site) {
            (Some(Exchange::Adsorb { .. }), _) => {
                held = Some(format!("what a wall `adsorbs` of scalar `{}`", scalar.name))
            }
            (Some(Exchange::Conducts(_)), Site::Body(_)) if problem.swirl_at(site).is_some() => {
                held = Some(format!(
                    "scalar `{}` within a body that is `rotating`",
                    scalar.name
                ));
            }
            _ => {}
        }
    }
    if let Some(what) = held {
        return Err(Error::input(format!(
            "--wavenumber does not linearise {what} in the third direction; drop the one or the other"
        )));
    }
    problem.swirl.is_wanted = true;
    Ok(())
}

/// Hands `task` the eigenproblem of the steady flow that a simulation has found.
fn with_problem<T>(
    simulation: &Simulation,
    wavenumber: f64,
    task: impl FnOnce(&Eigenproblem) -> Result<T>,
) -> Result<T> {
    let flow = simulation.flow();
    let model = &*flow.model;
    simulation.linearised(|linearisation, survey| {
        let speed = survey.greatest_speed();
        if let Some(body) = survey.of_walls.iter().position(|&own| own > STANDING * speed) {
            return Err(model.problem.bodies[body].fault(
                "crosses the grid, so the flow is not steady and has no modes; let the grid `follow` it, or run the case in time",
            ));
        }
        let operator = Operator::new(linearisation, wavenumber, layout(&model.grid, |_| false, false))?;
        let mut scales: Vec<f64> = operator.inertias().into_iter().map(f64::sqrt).collect();
        scales[flow.fields.range(Field::Pressure)].fill(0.0);
        task(&Eigenproblem { operator, scales, least_rate: linearisation.rate })
    })
}

/// The eigenvalue that is nearest to a guess, if it settles. That takes far less than a `spectrum`.
pub fn nearest(simulation: &Simulation, wavenumber: f64, guess: c64) -> Result<Option<c64>> {
    with_problem(simulation, wavenumber, |problem| {
        let pair = problem.refined(&mut problem.operator.unshifted(), problem.guess(guess), 0.0)?;
        Ok(pair.map(|own| own.value))
    })
}

/// The `count` least stable modes of the steady flow that a simulation has found.
pub fn spectrum(simulation: &Simulation, wavenumber: f64, count: usize) -> Result<Spectrum> {
    let flow = simulation.flow();
    let found = with_problem(simulation, wavenumber, |problem| {
        let of_fields = problem
            .operator
            .pencil
            .greatest_frequency(|k| problem.scales[k] > 0.0);
        let greatest_rate = of_fields.max(
            problem
                .operator
                .greatest_rate_of_states(problem.least_rate)?,
        );
        let mut found =
            search::least_stable(problem, greatest_rate, count, simulation.interruption())?;
        for pair in &mut found.pairs {
            pair.vector = problem.operator.completed(&pair.vector);
        }
        Ok(found)
    })?;
    if found.pairs.is_empty() {
        return Err(Error::run(
            "no mode has met its residual; refine the grid, or raise `method.degree`",
        ));
    }

    let mut warnings: Vec<String> = frozen_data(flow).into_iter().collect();
    warnings.extend(lacking_force(flow).filter(|_| wavenumber != 0.0));
    if let Some(frequency) = found.unsearched {
        warnings.push(format!(
            "so many modes with a frequency of about {} are all but neutral that one which grows may have been missed; try a smaller box",
            rounded(frequency / TAU, 1)
        ));
    }
    if let Some(growth) = found.unsettled {
        warnings.push(format!(
            "a mode with a growth of about {} did not meet its residual, and is left out",
            rounded(growth, 3)
        ));
    } else if found.pairs.len() < count {
        warnings.push(format!(
            "only {} of the {count} modes were found",
            found.pairs.len()
        ));
    }
    let modes = found.pairs.into_iter().map(|pair| Mode {
        value: pair.value,
        parts: shape(flow, wavenumber, pair.value, pair.vector)
            .map(|values| disturbance(flow, values)),
    });
    Ok(Spectrum {
        modes: modes.collect(),
        warnings,
    })
}

/// That of `Mode::frequency`, from an eigenvector whose swirl is over i if it has a wavenumber.
fn shape(flow: &Flow, wavenumber: f64, value: c64, mut vector: Complex) -> Complex {
    if wavenumber != 0.0 {
        for k in flow.fields.range(Field::Swirl) {
            let swirl = c64::I * operator::entry(&vector, k);
            operator::set(&mut vector, k, swirl);
        }
    }
    if value.im < 0.0 {
        vector[1].iter_mut().for_each(|own| *own = -*own);
    }
    vector
}

/// A warning, if a drag may be meant to act in the third direction too.
fn lacking_force(flow: &Flow) -> Option<String> {
    let problem = &flow.model.problem;
    let law = problem
        .forcing
        .as_ref()
        .filter(|_| problem.swirl.forcing.is_none())?;
    let is_drag = flow
        .model
        .symbols_in(law)
        .any(|(_, own)| matches!(own, Symbol::Velocity(_)));
    is_drag.then(|| format!("{} reads the velocity, but has no third component, so it does not act on that of the modes", law.origin))
}

/// A flow with other values, and none of its records.
fn disturbance(base: &Flow, values: Vec<f64>) -> Flow {
    let mut snapshot = (*base.snapshot).clone();
    snapshot.values = values;
    snapshot.means.clear();
    snapshot.bounds.clear();
    Flow::new(&base.model, &base.fields, Arc::new(snapshot))
}

/// A warning, if the steady flow is only that of the data at t = 0.
fn frozen_data(flow: &Flow) -> Option<String> {
    let problem = &flow.model.problem;
    let rules = || problem.sites().map(|site| problem.rule_at(site));
    let vectors = rules().filter_map(|rule| rule.formula());
    let drives = [&problem.forcing, &problem.pressure_gradient]
        .into_iter()
        .flatten();
    let mut bodies = problem.bodies.iter().zip(&flow.snapshot.poses);
    let changes = vectors.chain(drives).any(Formula::depends_on_time)
        || rules()
            .filter_map(|rule| rule.stress())
            .any(Formula::depends_on_time)
        || problem
            .wall_swirls()
            .chain(&problem.swirl.forcing)
            .any(Formula::depends_on_time)
        || bodies.any(|(body, pose)| body.moves() && pose.rate == [0.0; 5]);
    changes.then(|| "the case's data change with time, and these are the modes of the steady flow with the data of t = 0".into())
}
