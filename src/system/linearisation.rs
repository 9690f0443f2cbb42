//! The whole system, linear about a steady state. A stage's tangent is J + α M, so two of them give both.

use super::factors::Task;
use super::groups::Group;
use super::implicit::Implicit;
use super::solver::Context;
use crate::error::Result;
use crate::fem::{Assembler, Assembly, Field, Iterate, Stage, Wanted, layout};
use crate::linear::{Pencil, Solver, System, Tangent, combination};
use crate::measure::Flow;

/// The share of its scale by which a field is changed each way: about the cube root of round-off.
const PROBE: f64 = 1e-5;
/// A field whose size is less than this share of the greatest has none of its own.
const VANISHING: f64 = 1e-9;

/// A steady state, about which the system is linearised.
pub struct Linearisation<'a> {
    context: &'a Context,
    /// The state is its `known` one.
    steady: Implicit<'a>,
    whole: Group,
    /// About the slowest in the flow, at which the weights that follow α are still the steady ones.
    pub rate: f64,
}

/// What one of the scripts' states does to the other fields' equations.
pub struct StateColumn {
    /// In the state vector.
    pub slot: usize,
    pub stiffness: Vec<f64>,
    pub mass: Vec<f64>,
    /// How the values that the sides fix follow it.
    pub on_sides: Vec<f64>,
}

/// The factors of J, with the states and the bodies' places held.
pub struct Responder<'a> {
    linearisation: &'a Linearisation<'a>,
    solver: Solver,
}

impl Responder<'_> {
    /// The steady flow as a small load on its equations changes it.
    pub fn flow_under(&mut self, load: &[f64]) -> Result<Flow> {
        let Linearisation {
            context, steady, ..
        } = self.linearisation;
        let fields = steady.placement.fields();
        let mut change = vec![0.0; load.len()];
        self.solver.estimate(load, &mut change)?;
        steady
            .placement
            .geometry
            .regions
            .remove_means(&mut change[fields.range(Field::Pressure)]);
        let values = combination([(1.0, steady.known), (1.0, &change[..])]);
        context.flow(steady, &values, &values)
    }
}

impl<'a> Linearisation<'a> {
    pub fn new(context: &'a Context, steady: Implicit<'a>, rate: f64) -> Self {
        let groups = &context.groups;
        let whole = Group {
            fields: groups.iter().flat_map(|own| own.fields.clone()).collect(),
            terms: groups.iter().flat_map(|own| own.terms.clone()).collect(),
            ..Group::linear(&[], Vec::new())
        };
        Self {
            context,
            steady,
            whole,
            rate,
        }
    }

    /// With a tangent, if it has an `empty` one to start from or a place to keep that in. All its uses then have
    /// the same anchor of the pressure, so that this gets no mass.
    fn assemble(
        &self,
        alpha: f64,
        wave: f64,
        values: &[f64],
        empty: Option<&mut Option<System>>,
    ) -> Result<Assembly> {
        let assemble = |stage: &Stage| {
            let iterate = Iterate {
                is_differentiated: empty.is_some(),
                wave,
                ..stage.iterate
            };
            let stage = &Stage { iterate, ..*stage };
            let task = Task {
                group: &self.whole,
                stage,
                geometry: &self.steady.placement.geometry,
                resting: self.steady.resting,
            };
            let system = empty.map(|own| own.get_or_insert_with(|| without_totals(&task)).clone());
            let wanted = if system.is_some() {
                Wanted::Tangent
            } else {
                Wanted::Residual
            };
            Assembler::default().assemble(
                stage,
                &task.terms(),
                &task.among_numbers(stage)?,
                wanted,
                system,
            )
        };
        let Context { model, free, .. } = self.context;
        Implicit {
            alpha,
            ..self.steady
        }
        .with_stage(model, free, values, &self.whole.fields, assemble)
    }

    fn tangent(&self, alpha: f64, wave: f64, empty: &mut Option<System>) -> Result<System> {
        let assembly = self.assemble(alpha, wave, self.steady.known, Some(empty))?;
        Ok(assembly.tangent.expect("a tangent was asked for"))
    }

    /// For disturbances of a wavenumber B. A tangent is a quadratic in z (see `fem::form::across`), so three real
    /// values of that give it at iB. The swirl's unknowns are then over i, which leaves it real unless the steady
    /// flow swirls.
    fn wavy_tangent(
        &self,
        alpha: f64,
        wavenumber: f64,
        empty: &mut Option<System>,
    ) -> Result<Tangent> {
        if wavenumber == 0.0 {
            return Ok(vec![self.tangent(alpha, 0.0, empty)?]);
        }
        let [minus, plus, double] =
            [-1.0, 1.0, 2.0].map(|z| self.tangent(alpha, z * wavenumber, empty));
        let all = [&minus?, &plus?, &double?];
        let swirl = self.steady.placement.fields().range(Field::Swirl);
        let entry = |row: usize, column: usize, [minus, plus, double]: [f64; 3]| {
            let linear = 0.5 * (plus - minus);
            let quadratic = (double - plus - linear) / 3.0;
            let real = plus - linear - 2.0 * quadratic;
            match (swirl.contains(&row), swirl.contains(&column)) {
                (false, true) => [-linear, real],
                (true, false) => [linear, -real],
                _ => [real, linear],
            }
        };
        let parts = 1 + usize::from(self.context.model.problem.drives_swirl());
        (0..parts)
            .map(|part| System::entrywise(all, |row, column, own| entry(row, column, own)[part]))
            .collect()
    }

    /// Hands `task` the steady stage.
    pub fn read<T>(&self, task: impl FnOnce(&Stage) -> Result<T>) -> Result<T> {
        self.context.read(&self.steady, self.steady.known, task)
    }

    pub fn responder(&'a self) -> Result<Responder<'a>> {
        let mut solver = Solver::new(&layout(&self.context.model.grid, |_| false, false));
        solver.factorise(self.tangent(0.0, 0.0, &mut None)?);
        Ok(Responder {
            linearisation: self,
            solver,
        })
    }

    /// With the states held.
    pub fn pencil(&self, wavenumber: f64) -> Result<Pencil> {
        let empty = &mut None;
        let once = self.wavy_tangent(self.rate, wavenumber, empty)?;
        Pencil::new(
            self.rate,
            [once, self.wavy_tangent(2.0 * self.rate, wavenumber, empty)?],
        )
    }

    /// The longest stride along a direction that changes no field by more than `PROBE` of its scale.
    fn stride(&self, direction: &[f64]) -> f64 {
        let greatest = |values: &[f64]| values.iter().fold(0.0, |most, own| own.abs().max(most));
        let speed = self.rate * self.context.model.grid.bounds.longer_side();
        let overall = greatest(self.steady.known).max(speed);
        let mut stride = f64::INFINITY;
        for entry in &self.steady.placement.fields().entries {
            let length = if entry.field == Field::States {
                1
            } else {
                entry.range.len().max(1)
            };
            let own = self.steady.known[entry.range.clone()].chunks(length);
            for (values, changes) in own.zip(direction[entry.range.clone()].chunks(length)) {
                let scale = match entry.field {
                    Field::Velocity | Field::Swirl => speed,
                    Field::Pressure => greatest(values).max(speed * speed),
                    _ if greatest(values) > VANISHING * overall => greatest(values),
                    _ => overall,
                };
                stride = stride.min(PROBE * scale / greatest(changes));
            }
        }
        stride
    }

    /// The derivative of something along a direction, by a central difference.
    fn along(
        &self,
        direction: &[f64],
        quantity: impl Fn(Vec<f64>) -> Result<Vec<f64>>,
    ) -> Result<Vec<f64>> {
        let stride = Some(self.stride(direction))
            .filter(|own| own.is_finite())
            .unwrap_or(1.0);
        let [ahead, behind] = [stride, -stride]
            .map(|own| quantity(combination([(1.0, self.steady.known), (own, direction)])));
        Ok(combination([
            (0.5 / stride, &ahead?[..]),
            (-0.5 / stride, &behind?[..]),
        ]))
    }

    /// That of each state's rate.
    pub fn rates_along(&self, direction: &[f64]) -> Result<Vec<f64>> {
        self.along(direction, |values| {
            let flow = self.context.flow(&self.steady, &values, &values)?;
            let states = self.context.model.problem.states.iter();
            states.map(|state| (state.rate)(&flow)).collect()
        })
    }

    pub fn state_columns(&self) -> Result<Vec<StateColumn>> {
        let Context { model, free, .. } = self.context;
        let placement = self.steady.placement;
        let fields = placement.fields();
        let with_sides = |mut values: Vec<f64>| {
            let kinematics = free.kinematics(self.steady.t, &placement.coordinates, &[])?;
            let kinematics = model.with_states(kinematics, &values[fields.range(Field::States)]);
            placement
                .geometry
                .sides
                .set(model, fields, &kinematics, &mut values)?;
            Ok(values)
        };
        let mut columns = Vec::new();
        for slot in fields.range(Field::States) {
            let mut direction = vec![0.0; fields.len()];
            direction[slot] = 1.0;
            let [once, twice] = [self.rate, 2.0 * self.rate].map(|alpha| {
                self.along(&direction, |values| {
                    Ok(self
                        .assemble(alpha, 0.0, &with_sides(values)?, None)?
                        .residual)
                })
            });
            let [once, twice] = [once?, twice?];
            let [once, twice] = [&once[..], &twice[..]];
            let mut on_sides = self.along(&direction, with_sides)?;
            on_sides[slot] = 0.0;
            columns.push(StateColumn {
                slot,
                stiffness: combination([(2.0, once), (-1.0, twice)]),
                mass: combination([(self.rate.recip(), twice), (-self.rate.recip(), once)]),
                on_sides,
            });
        }
        Ok(columns)
    }
}

/// A total only keeps count, and would add a mode that neither grows nor decays. A far field's source and
/// circulation are those of the steady wake.
fn without_totals(task: &Task) -> System {
    let mut system = task.empty_system();
    for entry in &task.stage.iterate.fields.entries {
        if matches!(entry.field, Field::Total(_) | Field::FromAfar) {
            system.fixed[entry.range.clone()].fill(true);
        }
    }
    task.anchored(system)
}
