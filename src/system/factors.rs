//! A group's tangent with its factors, and the flow's constraints on the linear systems: the
//! velocities that the sides fix, and the level of the pressure in each closed region.

use super::groups::Group;
use crate::clock::{Clock, Phase};
use crate::error::Result;
use crate::fem::{
    Assembler, Assembly, Field, Geometry, Iterate, Medium, Mode, Placed, Stabilisation, Stage,
    Term, Wanted, volume_balance,
};
use crate::linear::{Block, Layout, Solver, System};
use std::sync::Arc;

/// What a tangent was made from.
struct Source {
    geometry: Arc<Geometry>,
    alpha: f64,
    strength: f64,
    kinks: Vec<usize>,
    /// With the rest, if nothing else went into it.
    exact: Option<Exact>,
}

struct Exact {
    stabilisation: Stabilisation,
    modes: Vec<Mode>,
    /// The pieces with a fitted rule.
    fitted: Vec<usize>,
    among_numbers: Vec<Arc<Block>>,
}

impl Exact {
    fn of(stage: &Stage, numbers: Vec<Placed>) -> Self {
        Self {
            stabilisation: stage.stabilisation.clone(),
            modes: stage.modes.to_vec(),
            fitted: stage.fitted_rules(Medium::Fluid).pieces().collect(),
            among_numbers: numbers
                .into_iter()
                .filter_map(|(_, own)| own.tangent)
                .collect(),
        }
    }

    fn serves(&self, stage: &Stage, numbers: &[Placed]) -> bool {
        let blocks = numbers.iter().filter_map(|(_, own)| own.tangent.as_ref());
        self.stabilisation.is_same(stage.stabilisation)
            && self.modes == stage.modes
            && stage
                .fitted_rules(Medium::Fluid)
                .pieces()
                .eq(self.fitted.iter().copied())
            && self.among_numbers.iter().eq(blocks)
    }
}

/// The terms on the grid of a group that is linear there, as A x − b. Newton's iteration then takes
/// only its equations among numbers anew. It is of the same geometry and α as the tangent.
struct OnGrid {
    exact: Exact,
    matrix: System,
    /// b; empty until the present stage has needed it.
    data: Vec<f64>,
}

pub struct Factors {
    pub solver: Solver,
    assembler: Assembler,
    source: Option<Source>,
    on_grid: Option<OnGrid>,
    /// With shifted walls, the response to an even source in the closed regions.
    source_response: Option<Vec<f64>>,
}

/// A group's terms in one stage.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub group: &'a Group,
    pub stage: &'a Stage<'a>,
    pub geometry: &'a Arc<Geometry>,
    /// `Implicit::resting`.
    pub resting: &'a [usize],
}

impl Task<'_> {
    /// All the work on other fields than the flow is timed as one.
    fn phase(&self, of_flow: Phase) -> Phase {
        if self.group.is_flow() {
            of_flow
        } else {
            Phase::Scalars
        }
    }

    pub(super) fn among_numbers(&self, stage: &Stage) -> Result<Vec<Placed>> {
        let mut all = Vec::new();
        for (_, term) in &self.group.terms {
            all.extend(term.among_numbers(stage)?);
        }
        Ok(all)
    }

    pub(super) fn terms(&self) -> Vec<(Medium, &dyn Term)> {
        let terms = self.group.terms.iter();
        terms.map(|(medium, term)| (*medium, &**term)).collect()
    }

    fn is_uniform(&self) -> bool {
        let mut terms = self.group.terms.iter();
        terms.all(|(_, term)| term.is_uniform(self.stage))
    }

    /// An empty tangent, with the unknowns that are fixed.
    pub(super) fn empty_system(&self) -> System {
        let stage = self.stage;
        let fields = stage.iterate.fields;
        let mut fixed = vec![false; fields.len()];
        if !self.group.is_flow() {
            return System::with_fixed(fixed);
        }
        let varies_across = stage.iterate.wave != 0.0;
        self.geometry
            .sides
            .mark(stage.model(), fields, varies_across, &mut fixed);
        for &k in self.resting {
            fixed[fields.range(Field::Rates).start + k] = true;
        }
        for body in stage.model().problem.elastic_bodies() {
            let is_fixed = stage.model().structure(body).is_fixed.as_flattened();
            fixed[fields.range(Field::Flexing(body))].copy_from_slice(is_fixed);
        }
        System::with_fixed(fixed)
    }

    /// With the level of the pressure in each closed region, and the scale of its rows.
    pub(super) fn anchored(&self, mut system: System) -> System {
        if !self.group.is_flow() {
            return system;
        }
        let stage = self.stage;
        let space = stage.space();
        let pressures = stage.iterate.fields.range(Field::Pressure);
        let mut coarsest = stage.scales(space.domain.pieces().next().unwrap_or(0));
        coarsest.speed = stage
            .stabilisation
            .speeds
            .iter()
            .copied()
            .fold(0.0, f64::max);
        coarsest.h = stage.model().problem.h();
        system.row_scale = (pressures.clone(), coarsest.impedance());
        // A pressure that varies in the third direction has no level to be given.
        if stage.iterate.wave != 0.0 {
            return system;
        }
        for region in &self.geometry.regions.closed {
            let cell = space.domain.cell_of(region.anchor);
            let scales = stage.scales(region.anchor);
            let impedance = stage.density(region.anchor) * scales.impedance();
            let compliance = scales.h * space.measure_at_centre(region.anchor) / impedance;
            system.add(
                cell,
                &Block::new(vec![-compliance], true),
                [(pressures.start + region.anchored(space)) as u32],
            );
        }
        system
    }
}

impl Factors {
    pub fn new(layout: &Layout) -> Self {
        Self {
            solver: Solver::new(layout),
            assembler: Assembler::default(),
            source: None,
            on_grid: None,
            source_response: None,
        }
    }

    /// Changes the elimination tree, and lets go of all factors.
    pub fn rearrange(&mut self, layout: &Layout) {
        let old = std::mem::replace(self, Self::new(layout));
        self.solver.work = old.solver.work;
        self.solver.fell_back = old.solver.fell_back;
    }

    /// Whether there is a tangent of some iterate of a stage like this.
    pub fn is_near(&self, geometry: &Arc<Geometry>, alpha: f64, strength: f64) -> bool {
        self.source.as_ref().is_some_and(|own| {
            Arc::ptr_eq(&own.geometry, geometry) && (own.alpha, own.strength) == (alpha, strength)
        })
    }

    /// Whether the tangent is from beyond the same kinks as a task's iterate.
    pub fn has_kinks_of(&self, task: &Task) -> bool {
        self.source
            .as_ref()
            .is_some_and(|own| own.kinks == task.group.kinks(task.stage))
    }

    pub fn forget(&mut self) {
        self.source = None;
    }

    /// Lets go of a tangent that depends on an iterate, so that what follows does not.
    pub fn forget_iterate(&mut self) {
        self.source.take_if(|source| source.exact.is_none());
    }

    fn is_exact(&self, task: &Task, numbers: &[Placed]) -> bool {
        let stage = task.stage;
        let Some(Source {
            exact: Some(exact), ..
        }) = &self.source
        else {
            return false;
        };
        self.is_near(task.geometry, stage.alpha, stage.strength) && exact.serves(stage, numbers)
    }

    /// Solves a linear group into its part of `values`, with the factors that are there if they
    /// serve.
    pub fn solve_linear(
        &mut self,
        task: &Task,
        values: &mut [f64],
        clock: &mut Clock,
    ) -> Result<()> {
        crate::threads::keep_awake();
        let iterate = Iterate {
            is_zero: true,
            is_differentiated: true,
            ..task.stage.iterate
        };
        let stage = &Stage {
            iterate,
            ..*task.stage
        };
        let task = &Task { stage, ..*task };
        let started = clock.start();
        let numbers = task.among_numbers(stage)?;
        clock.stop(task.phase(Phase::Bodies), started);
        let is_uniform = task.is_uniform();
        let renews = !(is_uniform && self.is_exact(task, &numbers));
        let mut rhs = self.assemble(task, &numbers, renews, clock)?;
        if let (Some(source), true) = (&mut self.source, renews && is_uniform && !stage.is_impulse)
        {
            source.exact = Some(Exact::of(stage, numbers));
        }

        let started = clock.start();
        for &field in &task.group.fields {
            values[iterate.fields.range(field)].fill(0.0);
        }
        if task.group.is_flow() {
            task.geometry
                .sides
                .set(stage.model(), iterate.fields, stage.kinematics(), values)?;
            self.solver.system().lift(values, &mut rhs);
            volume_balance::check_if_in_doubt(stage, &rhs)?;
            volume_balance::spread(task.geometry, &mut rhs);
        }
        let started = clock.stop(task.phase(Phase::RightHandSide), started);
        self.solver.solve(&rhs, values)?;
        if task.group.is_flow() {
            self.release_anchors(task.geometry, values)?;
            task.geometry
                .regions
                .remove_means(&mut values[iterate.fields.range(Field::Pressure)]);
        }
        clock.stop(task.phase(Phase::Substitution), started);
        Ok(())
    }

    /// The residual at the stage's iterate, with its sign changed. With `renews` the tangent there
    /// is factorised too.
    pub fn defect(&mut self, task: &Task, renews: bool, clock: &mut Clock) -> Result<Vec<f64>> {
        crate::threads::keep_awake();
        let stage = &Stage {
            iterate: Iterate {
                is_differentiated: renews,
                ..task.stage.iterate
            },
            ..*task.stage
        };
        let started = clock.start();
        let numbers = task.among_numbers(stage)?;
        clock.stop(task.phase(Phase::Bodies), started);
        if task.group.is_linear_on_grid && !task.group.is_linear && task.is_uniform() {
            return self.defect_among_numbers(task, &numbers, renews, clock);
        }
        self.assemble(task, &numbers, renews, clock)
    }

    fn assemble(
        &mut self,
        task: &Task,
        numbers: &[Placed],
        renews: bool,
        clock: &mut Clock,
    ) -> Result<Vec<f64>> {
        let stage = task.stage;
        let started = clock.start();
        let wanted = if renews {
            Wanted::Both
        } else {
            Wanted::Residual
        };
        let tangent = renews.then(|| task.anchored(task.empty_system()));
        let mut assembly =
            self.assembler
                .assemble(stage, &task.terms(), numbers, wanted, tangent)?;
        for row in &mut assembly.residual {
            *row = -*row;
        }
        let started = clock.stop(
            task.phase(if renews {
                Phase::Assembly
            } else {
                Phase::RightHandSide
            }),
            started,
        );
        if let Some(tangent) = assembly.tangent {
            self.on_grid = None;
            self.factorise(task, tangent)?;
            clock.stop(task.phase(Phase::Factorisation), started);
        }
        Ok(assembly.residual)
    }

    fn factorise(&mut self, task: &Task, tangent: System) -> Result<()> {
        let stage = task.stage;
        if task.group.has(Field::Rates) {
            volume_balance::check_modes(stage, task.resting)?;
        }
        self.solver.factorise(tangent);
        self.source = Some(Source {
            geometry: task.geometry.clone(),
            alpha: stage.alpha,
            strength: stage.strength,
            kinks: task.group.kinks(stage),
            exact: None,
        });
        self.source_response = None;
        Ok(())
    }

    /// Lets go of what belongs to the last stage's known part.
    pub fn begin_stage(&mut self) {
        if let Some(on_grid) = &mut self.on_grid {
            on_grid.data.clear();
        }
    }

    /// `OnGrid` for a task, as far as it is not there yet.
    fn on_grid(&mut self, task: &Task, clock: &mut Clock) -> Result<OnGrid> {
        let iterate = Iterate {
            is_zero: true,
            ..task.stage.iterate
        };
        let stage = &Stage {
            iterate,
            ..*task.stage
        };
        let is_near = self.is_near(task.geometry, stage.alpha, stage.strength);
        let mut kept = self
            .on_grid
            .take()
            .filter(|own| is_near && own.exact.serves(stage, &[]));
        if let Some(whole) = kept.take_if(|own| !own.data.is_empty()) {
            return Ok(whole);
        }
        let started = clock.start();
        let (wanted, tangent, phase) = match kept {
            Some(_) => (Wanted::Residual, None, Phase::RightHandSide),
            None => (Wanted::Both, Some(task.empty_system()), Phase::Assembly),
        };
        let assembly = self
            .assembler
            .assemble(stage, &task.terms(), &[], wanted, tangent)?;
        let matrix = kept.map(|own| own.matrix).or(assembly.tangent);
        clock.stop(task.phase(phase), started);
        Ok(OnGrid {
            exact: Exact::of(stage, Vec::new()),
            matrix: matrix.expect("a matrix is kept or assembled"),
            data: assembly.residual.iter().map(|row| -row).collect(),
        })
    }

    /// `defect`, for a group that is linear on the grid.
    fn defect_among_numbers(
        &mut self,
        task: &Task,
        numbers: &[Placed],
        renews: bool,
        clock: &mut Clock,
    ) -> Result<Vec<f64>> {
        let is_near = self.is_near(task.geometry, task.stage.alpha, task.stage.strength);
        let on_grid = self.on_grid(task, clock)?;
        let started = clock.start();
        let values = task.stage.iterate.values;
        let mut data = on_grid.data.clone();
        on_grid.matrix.lift(values, &mut data);
        let mut defect = on_grid.matrix.residual(&data, values);
        let mut assembly = Assembly {
            residual: vec![0.0; defect.len()],
            tangent: renews.then(|| task.anchored(on_grid.matrix.clone())),
        };
        for placed in numbers {
            assembly.add(placed);
        }
        for (row, own) in defect.iter_mut().zip(assembly.residual) {
            *row -= own;
        }
        let started = clock.stop(task.phase(Phase::RightHandSide), started);
        if let Some(tangent) = assembly.tangent {
            self.factorise(task, tangent)?;
            clock.stop(task.phase(Phase::Factorisation), started);
        }
        self.on_grid = (renews || is_near).then_some(on_grid);
        Ok(defect)
    }

    /// The change that takes a `defect` away, to first order. What is fixed does not change.
    pub fn response(
        &mut self,
        group: &Group,
        geometry: &Geometry,
        mut defect: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let mut change = vec![0.0; defect.len()];
        if group.is_flow() {
            volume_balance::spread(geometry, &mut defect);
        }
        self.solver.estimate(&defect, &mut change)?;
        if group.is_flow() {
            self.release_anchors(geometry, &mut change)?;
            geometry
                .regions
                .remove_means(&mut change[geometry.fields.range(Field::Pressure)]);
        }
        Ok(change)
    }

    /// The shifted condition lets a little volume through the chords, which the anchored pressure
    /// would take up at one point. This spreads it over the region instead, by adding the even
    /// source that leaves the anchor unloaded.
    fn release_anchors(&mut self, geometry: &Geometry, values: &mut [f64]) -> Result<()> {
        let space = geometry.fields.fluid();
        let regions = &geometry.regions;
        if regions.closed.is_empty()
            || !space
                .domain
                .body_points()
                .any(|(_, _, point)| point.shifted.is_some())
        {
            return Ok(());
        }
        let first = geometry.fields.range(Field::Pressure).start;
        let response = match &mut self.source_response {
            Some(response) => response,
            empty => {
                let mut source = vec![0.0; values.len()];
                for &(unknown, share) in regions.closed.iter().flat_map(|region| &region.shares) {
                    source[first + unknown as usize] = share;
                }
                let mut response = vec![0.0; values.len()];
                self.solver.solve(&source, &mut response)?;
                empty.insert(response)
            }
        };
        let anchors = regions
            .closed
            .iter()
            .map(|region| first + region.anchored(space));
        let amounts: Vec<f64> = anchors.map(|k| values[k] / response[k]).collect();
        let mut amount_at = vec![0.0; values.len()];
        for piece in space.domain.pieces() {
            let Some(region) = regions.of_piece(space, piece) else {
                continue;
            };
            for &node in space.nodes.of(piece) {
                amount_at[2 * node as usize..][..2].fill(amounts[region]);
            }
            for &node in space.pressures.of(piece) {
                amount_at[first + node as usize] = amounts[region];
            }
        }
        for ((value, amount), response) in values.iter_mut().zip(amount_at).zip(response) {
            *value -= amount * *response;
        }
        Ok(())
    }
}
