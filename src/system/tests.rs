use super::factors::{Factors, Task};
use super::{Implicit, StageSolver};
use crate::case::Case;
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::fem::{
    Assembler, Assembly, Field, Iterate, Placement, Smoothing, Stabilisation, Stage, Wanted,
};
use crate::geometry::{Motion, Shape};
use crate::interfaces::Interfaces;
use crate::linear::{PlainLu, System, combination};
use crate::problem::{Convection, Model, Wall};
use crate::testing::{grids, rough, seeded};
use crate::{Body, Expr, Problem};
use proptest::prelude::*;
use std::ops::Range;
use std::sync::Arc;

fn stabilisation(model: &Model) -> Stabilisation {
    let cells = model.grid.cells.len();
    let viscosity = model.problem.viscosity;
    Stabilisation {
        smoothing: Some(Arc::new(Smoothing::new(vec![[2e-3, 5e-4, 1e-3]; cells]))),
        viscosity: model.problem.one_viscosity(),
        viscosities: vec![viscosity; 3 * cells],
        speeds: Arc::new(vec![1.0; cells]),
        rate: 10.0,
        wall_speeds: vec![1.0; model.problem.bodies.len()],
        wall_pressures: vec![0.7; model.problem.bodies.len()],
    }
}

fn load(settings: &str, script: &str) -> Arc<Model> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("case.ron"), settings).unwrap();
    std::fs::write(folder.path().join("case.rhai"), script).unwrap();
    let case = Case::open(folder.path(), &[]).unwrap();
    Model::new(crate::script::load(&case).unwrap().problem).unwrap()
}

/// A smooth state with some noise, in which no field is zero or uniform.
fn some_state(placement: &Placement, phase: f64) -> Vec<f64> {
    let fields = placement.fields();
    let mut values: Vec<f64> = rough(fields.len()).iter().map(|x| 0.003 * x).collect();
    for (order, entry) in fields.entries.iter().enumerate() {
        let space = entry.support.medium().map(|medium| fields.space(medium));
        for (k, value) in values[entry.range.clone()].iter_mut().enumerate() {
            let node = k / entry.components;
            let [x, y] = match space {
                Some(space) if entry.field != Field::Pressure && space.nodes.active[node] => {
                    space.position(node)
                }
                _ => [k as f64, 0.0],
            };
            let shift = phase + (order + k % entry.components) as f64;
            let mean = if entry.field == Field::Velocity {
                0.1
            } else {
                1.0
            };
            *value += mean + 0.4 * (1.3 * x + 0.9 * y + shift).sin();
            // Or an elastic body would be turned inside out.
            match entry.field {
                Field::Displacement(_) => *value *= 1e-5,
                Field::Flexing(_) => *value *= 1e-4,
                _ => {}
            }
        }
    }
    values
}

/// All the terms at once, with every field unknown but the states, which border the tangent.
fn assemble(solver: &StageSolver, implicit: &Implicit, values: &[f64], wanted: Wanted) -> Assembly {
    let context = &solver.context;
    let mut unknown = Field::all(&context.model.problem);
    unknown.retain(|field| !matches!(field, Field::States | Field::Displacement(_)));
    let all = context.groups.iter().flat_map(|group| &group.terms);
    let terms: Vec<_> = all.map(|(medium, term)| (*medium, &**term)).collect();
    let mut values = values.to_vec();
    implicit
        .set_places(&context.model, &context.free, &mut values)
        .unwrap();
    let assemble = |stage: &Stage| {
        let iterate = Iterate {
            is_differentiated: wanted != Wanted::Residual,
            ..stage.iterate
        };
        let stage = &Stage { iterate, ..*stage };
        let mut numbers = Vec::new();
        for (_, term) in &terms {
            numbers.extend(term.among_numbers(stage)?);
        }
        let tangent = iterate.is_differentiated.then(|| System::new(values.len()));
        Assembler::default().assemble(stage, &terms, &numbers, wanted, tangent)
    };
    implicit
        .with_stage(&context.model, &context.free, &values, &unknown, assemble)
        .unwrap()
}

/// Between them they have every term and every kind of law.
const FLOWS: [&str; 11] = [
    r#"
    import "materials" as materials;
    let rubber = materials::neo_hookean(3, 0.5);
    body("a", #{ shape: disk(0.3), at: [1.1, 0.3], motion: elastic(#{ density: 2, material: rubber, incompressible: true, damping: 0.1 }) });
    let held = rectangle(1, 0.2).moved(0, -0.15);
    let block = elastic(#{ density: 1, material: materials::st_venant_kirchhoff(2, 0.3), held: held });
    body("b", #{ shape: rectangle(0.5, 0.4), at: [0.6, -0.5], motion: block.and(free(#{ mass: 1, moves: ["y"] })), wall: slip(0.1) });
    scalar("c", #{ diffusivity: 0.1, on: #{ a: conducts(#{ capacity: 2 }) } });
    surface("G", #{ on: "b", from: "c", diffusivity: 0.01, rate: |p| p.c * (2 - p.G) });
    "#,
    r#"
    let sheet = #{ mass: 0.3, bending: 0.01, stretching: 5, tension: 0.1, damping: 1e-3, curvature: |s, t| s };
    body("a", #{ shape: plate(0.7).rotated(0.4), at: [1.1, 0.3], motion: beam(sheet) });
    body("b", #{ shape: curve(|s| [0.3 * cos(2 * PI * s), 0.25 * sin(2 * PI * s)]), at: [0.6, -0.5], motion: beam(#{ bending: 0.01, stretching: 1 }) });
    scalar("c", #{ diffusivity: 0.1, on: #{ a: value(1) } });
    "#,
    r#"
    fluid("a", #{ shape: disk(0.71), at: [0, -0.8], density: 7, viscosity: |p| 0.1 + 0.1 * p.c**2, tension: |p| 2 - 0.3 * p.G * p.c, angles: #{ bottom: 1 } });
    fluid("b", #{ shape: ellipse(0.45, 0.33), at: [1.2, 0.3], density: 0.01, tension: 1 });
    forcing(|p| [p.a * p.v, p.c]);
    scalar("c", #{ diffusivity: 0.1, on: #{ a: conducts(#{ capacity: 2, partition: 3, diffusivity: |p| 1 + p.u**2 }), b: flux(|p| p.c**2) } });
    surface("G", #{ on: "a", from: "c", diffusivity: 0.01, rate: |p| p.c * (2 - p.G) });
    "#,
    r#"
    body("a", #{ shape: disk(0.3), at: [0.9, 0.53], motion: free(#{ density: 2, moves: ["y"] }) });
    gas("air", #{ shape: level_set(|x, y| 0.47 - y), tension: |p| 1 + p.u**2, pressure: |g| 1 / g.volume, angles: #{ a: 2, right: "pinned" } });
    gas("b", #{ shape: disk(0.37), at: [1.2, -0.45], tension: 1 });
    "#,
    r#"
    body("a", #{ shape: disk(0.41), at: [1.02, 0.13], motion: free(#{ density: 2, moves: ["y"] }) });
    body("core", #{ shape: disk(0.2), parent: "a" });
    body("b", #{ shape: plate(0.5).rotated(0.6), at: [0.45, -0.5] });
    body("foot", #{ shape: disk(0.3), at: [1.6, -0.95] });
    forcing(|p| [0, p.c]);
    scalar("c", #{ diffusivity: |p| 0.02 * (1 + p.c**2), on: #{
        a: conducts(#{ capacity: 3, partition: 2, resistance: 0.1, source: |p| -p.c**3 }),
        core: conducts(#{ diffusivity: 1 }), b: conducts(#{ resistance: 2 }), foot: conducts(),
        bottom: flux(|p| 1 - p.c**4) } });
    "#,
    r#"
    body("a", #{ shape: disk(0.31), at: [1.02, 0.13], wall: slip(0.2) });
    body("b", #{ shape: plate(0.5).rotated(0.6), at: [0.45, -0.4] });
    boundary("top", outflow());
    boundary("right", slip(0.1));
    viscosity(|p| 0.05 + 0.1 / sqrt(1 + p.shear_rate**2) + 0.01 * p.c**2);
    forcing(|p| [p.c * p.v, sin(p.u) * p.ux + p.vy * p.d]);
    scalar("c", #{ diffusivity: |p| 0.02 * (1 + p.c**2 + p.u**2), source: |p| -p.c * p.d / (3 + p.c),
        on: #{ a: flux(|p| p.nx * p.c - p.d**2), b: value(1), bottom: value(|x, y| x) } });
    scalar("d", #{ diffusivity: 0.001, source: |p| p.shear_rate, on: #{ a: adsorb(0.05, 0.1) } });
    "#,
    r#"
    body("a", #{ shape: disk(0.31), at: [1.02, 0.13], wall: tension(|p| 1 - 0.3 * p.G**2) });
    body("b", #{ shape: plate(0.5).rotated(0.6), at: [0.45, -0.4], wall: slip() });
    boundary("bottom", far_field([0, 1]));
    boundary("top", pressure(0.3));
    scalar("c", #{ diffusivity: 0.1 });
    surface("G", #{ on: ["a", "b"], from: "c", diffusivity: 0.01, rate: |p| p.c * (2 - p.G) - p.G * p.u });
    "#,
    r#"
    body("a", #{ shape: disk(0.27), at: [0.98, 0.33], motion: free(#{ density: 2, moves: ["y"], stiffness: #{ y: 3 } }) });
    body("b", #{ shape: plate(0.4), at: [0.5, -0.45], motion: free(#{ mass: 1, moves: ["y"], damping: #{ y: 0.2 } }), wall: slip(0.1) });
    load("a", |p| #{ y: -p.v**3 - sin(p.y) });
    viscosity(|p| 0.05 * (1 + p.c**2));
    scalar("c", #{ diffusivity: 0.01, on: #{ a: value(1) } });
    surface("G", #{ on: "a", rate: |p| -p.G**2 });
    "#,
    r#"
    body("a", #{ shape: disk(0.3), at: [1.0, 0.1] });
    boundary("top", outflow());
    scalar("c", #{ diffusivity: 0.001, on: #{ bottom: value(1) } });
    "#,
    r#"
    body("a", #{ shape: disk(0.27), at: [0.98, 0.33], motion: free(#{ density: 2 }) });
    body("b", #{ shape: plate(0.4), at: [0.5, -0.45], wall: rotating(2) });
    boundary("right", slip(0.1));
    boundary("bottom", far_field(|x, y| [0, 1, x]));
    boundary("top", outflow());
    viscosity(|p| 0.05 * (1 + 0.01 * p.shear_rate**2));
    forcing(|p| [0, p.w, -p.w**3]);
    scalar("c", #{ diffusivity: |p| 0.001 * (1 + p.shear_rate**2), on: #{ a: value(1) } });
    "#,
    r#"
    fluid("drop", #{ shape: disk(0.5), at: [0.9, 0.1], density: 3, viscosity: 0.1, tension: 0.2 });
    boundary("top", rotating(1));
    "#,
];

/// For the columns of one field: the worst of each field's rows, as a share of their size.
fn tangent_error(
    solver: &StageSolver,
    implicit: &Implicit,
    x: &[f64],
    columns: Range<usize>,
) -> f64 {
    const STEP: f64 = 1e-7;
    let mut direction = vec![0.0; x.len()];
    direction[columns.clone()].copy_from_slice(&rough(x.len() + 5)[5..][columns.clone()]);
    let at = |step: f64| {
        let moved = combination([(1.0, x), (step, &direction[..])]);
        assemble(solver, implicit, &moved, Wanted::Residual).residual
    };
    let differences = combination([(-0.5 / STEP, &at(STEP)[..]), (0.5 / STEP, &at(-STEP)[..])]);
    let exact = assemble(solver, implicit, x, Wanted::Both);
    let products = exact
        .tangent
        .unwrap()
        .residual(&vec![0.0; x.len()], &direction);
    let greatest = |values: &[f64]| {
        values
            .iter()
            .fold(0.0, |most: f64, value| most.max(value.abs()))
    };
    let misses = combination([(1.0, &products[..]), (-1.0, &differences[..])]);
    let mut worst: f64 = 0.0;
    for entry in &implicit.placement.fields().entries {
        let rows = entry.range.clone();
        // A multiplier's own diagonal has a compliance that is in the tangent alone.
        if matches!(entry.field, Field::Multiplier(_)) && rows == columns {
            continue;
        }
        // The differences lose as many digits of the residual as the step has.
        let size =
            greatest(&differences[rows.clone()]) + 0.01 * greatest(&exact.residual[rows.clone()]);
        worst = worst.max(greatest(&misses[rows]) / size.max(f64::MIN_POSITIVE));
    }
    worst
}

proptest! {
    #![proptest_config(seeded(56))]

    #[test]
    fn the_whole_tangent_matches_differences(
        flow in 0..FLOWS.len(), cells in 5..9_usize, degree in 2..=4_usize, axisymmetric: bool, scheme in 0..3, phase in 0.0..6.0,
    ) {
        let axisymmetric = axisymmetric || FLOWS[flow].contains("rotating");
        let time = ["scheme: Steady", "end: 1", "end: 1"][scheme as usize];
        let convection = ["Explicit", "Explicit", "SemiImplicit"][scheme as usize];
        let settings = format!(
            "(grid: (x: (0, 2), y: (-1, 1), cells: ({cells}, {cells}), axisymmetric: {axisymmetric}, \
             refine: [(x: (1.1, 1.5), y: (0, 0.4), levels: 1)]), fluid: (viscosity: 0.002), time: ({time}), \
             method: (degree: {degree}, convection: {convection}))"
        );
        let model = load(&settings, FLOWS[flow]);
        let mut solver = StageSolver::new(&model).unwrap();
        let coordinates = solver.free().start().coordinates;
        let kinematics = &solver.free().kinematics(0.0, &coordinates, &[]).unwrap();
        let curves = model.first_curves(&kinematics.on_grid).unwrap();
        let at_rest = |body: usize| Ok(vec![[0.0; 2]; model.structure(body).rest.len()]);
        let flexures = model.flexures(0.0, &kinematics.on_grid, at_rest).unwrap();
        let placement = solver.place(0.0, coordinates, curves, &flexures, None).unwrap();
        let [x, mut known, predicted] = [0.0, 0.3, 0.5].map(|shift| some_state(&placement, phase + shift));
        Interfaces { model: &model, fields: placement.fields(), kinematics }.start(&mut known);
        known[placement.fields().range(Field::Coordinates)].copy_from_slice(&placement.coordinates);
        let stabilisation = stabilisation(&model);
        let implicit = Implicit {
            alpha: if scheme == 0 { 0.0 } else { 30.0 },
            predicted: &predicted,
            ..Implicit::about(&placement, &stabilisation, 0.0, &known)
        };
        for entry in placement.fields().entries.iter().filter(|entry| !matches!(entry.field, Field::Coordinates | Field::Displacement(_))) {
            let error = tangent_error(&solver, &implicit, &x, entry.range.clone());
            prop_assert!(error < 1e-5, "{error} along {:?}", entry.field);
        }
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn the_fast_solver_matches_a_plain_lu_as_the_walls_move(
        (cells, patch) in grids(9..20), axes in [0.15..0.5_f64, 0.15..0.5], spin in -2.0..2.0, kind in 0..3, isolate: bool,
    ) {
        let motion = Motion::rigid([Expr::t() * 0.3, 0.1.into()], Expr::t() * spin);
        let ellipse = Shape::level_set((Expr::x() / axes[0]).pow(2.0) + (Expr::y() / axes[1]).pow(2.0) - 1.0);
        let mut problem = Problem::new([-1.0, 1.0], [-1.0, 1.0], cells, 1e-3).until(1.0);
        problem = problem.body(Body::new("a", ellipse).motion(motion));
        problem = problem.body(Body::new("b", Shape::disk(0.2)).at(-0.7, -0.9));
        problem.refine = vec![patch];
        problem.method.wall = if kind == 1 { Wall::Shifted } else { Wall::Curved };
        problem.method.convection = if kind == 2 { Convection::SemiImplicit } else { Convection::Explicit };
        let model = Model::new(problem).unwrap();
        let is_near = |cell: usize| crate::plane::norm(model.grid.rect(cell).centre()) < 0.6;
        let tree = crate::fem::layout(&model.grid, is_near, isolate);
        let mut solver = StageSolver::new(&model).unwrap();
        let mut kept = Factors::new(&tree);
        let stabilisation = stabilisation(&model);
        for t in [0.0, 0.05, 0.6] {
            let placement = solver.place(t, Vec::new(), Vec::new(), &[], None).unwrap();
            let noise = rough(placement.fields().len());
            let implicit = Implicit { alpha: 30.0, ..Implicit::about(&placement, &stabilisation, t, &noise) };
            let group = &solver.context.groups[0];
            let mut rhs = Vec::new();
            let [reused, anew] = [&mut kept, &mut Factors::new(&tree)].map(|factors| {
                let factorise = |stage: &Stage| {
                    let task = Task { group, stage, geometry: &placement.geometry, resting: &[] };
                    factors.defect(&task, true, &mut Clock::default())
                };
                rhs = implicit.with_stage(&model, solver.free(), &noise, &group.fields, factorise).unwrap();
                let mut x = vec![0.0; rhs.len()];
                factors.solver.solve(&rhs, &mut x).unwrap();
                x
            });
            let mut plain = vec![0.0; rhs.len()];
            PlainLu::new(kept.solver.system()).unwrap().solve(&rhs, &mut plain).unwrap();
            let size = plain.iter().fold(0.0, |size: f64, x| size.max(x.abs()));
            let gap = reused.iter().zip(&plain).fold(0.0, |gap: f64, (a, b)| gap.max((a - b).abs()));
            prop_assert!(!kept.solver.fell_back && gap < 1e-7 * size, "{gap} of {size}");
            prop_assert!(reused == anew, "what was solved before must not show in the last bit");
        }
    }


    #[test]
    fn shared_cells_and_the_vector_kernel_match_the_plain_form(
        (cells, patch) in grids(3..9), axisymmetric: bool, degree in 2..=6_usize,
    ) {
        let mut problem = Problem::new([0.0, 2.0], [-1.0, 1.0], cells, 1e-3).until(1.0).degree(degree);
        problem = problem.forcing([Expr::x(), Expr::y()]);
        problem = problem.refine([0.5, 0.9], [patch.region.low[1], patch.region.high[1]], patch.levels);
        if axisymmetric && degree % 2 == 0 {
            problem = problem.swirl_forcing(Expr::x() * Expr::y());
        }
        let model = Model::new(Problem { axisymmetric, ..problem }).unwrap();
        let mut solver = StageSolver::new(&model).unwrap();
        let placement = solver.place(0.0, Vec::new(), Vec::new(), &[], None).unwrap();
        let [x, known, predicted] = [0.0, 1.0, 2.0].map(|phase| some_state(&placement,  phase));
        let stabilisation = stabilisation(&model);
        let implicit = Implicit { alpha: 30.0, predicted: &predicted, ..Implicit::about(&placement, &stabilisation, 0.0, &known) };
        let fast = assemble(&solver, &implicit, &x, Wanted::Residual).residual;
        solver.context.groups[0].terms.push((crate::fem::Medium::Fluid, std::sync::Arc::new(NotUniform)));
        let plain = assemble(&solver, &implicit, &x, Wanted::Residual).residual;
        let mut is_fixed = vec![false; x.len()];
        placement.geometry.sides.mark(&model, placement.fields(), false, &mut is_fixed);
        prop_assert!((0..x.len()).all(|k| is_fixed[k] || (fast[k] - plain[k]).abs() < 1e-10));
    }
}

/// It adds nothing, but keeps whole cells from sharing their blocks.
struct NotUniform;

impl crate::fem::Term for NotUniform {
    fn coupling(&self, _: &Model) -> crate::fem::Coupling {
        crate::fem::Coupling::of_flow()
    }
}

/// f(x) = 0 in one unknown, with a new tangent whenever one is asked for.
struct Scalar<F> {
    /// The value and the slope.
    function: F,
    slope: Option<f64>,
    iterates: Vec<f64>,
}

impl<F: Fn(f64) -> Result<[f64; 2]>> super::newton::Equations for Scalar<F> {
    fn parts(&self) -> Vec<Range<usize>> {
        std::iter::once(0..1).collect()
    }

    fn norms(&self, vector: &[f64]) -> Vec<f64> {
        vec![vector[0].abs()]
    }

    /// Nothing, so that only round-off can stop it.
    fn allowed(&self, x: &[f64]) -> Vec<f64> {
        vec![f64::EPSILON * x[0].abs()]
    }

    fn has_tangent(&self) -> bool {
        false
    }

    fn cost_of_tangent(&self) -> f64 {
        0.0
    }

    fn correction(&mut self, x: &mut [f64], renews: bool) -> Result<Vec<f64>> {
        let [value, slope] = (self.function)(x[0])?;
        if renews {
            self.slope = Some(slope);
            self.iterates.push(x[0]);
        }
        Ok(vec![-value / self.slope.unwrap()])
    }

    fn unsettled(&self, _: usize, _: &[f64]) -> Error {
        Error::run("unsettled")
    }
}

fn root(function: impl Fn(f64) -> Result<[f64; 2]>, guess: f64) -> Result<(f64, usize)> {
    let mut equations = Scalar {
        function,
        slope: None,
        iterates: Vec::new(),
    };
    let found = super::newton::solve(&mut equations, vec![guess])?;
    Ok((found[0], equations.iterates.len()))
}

#[test]
fn newton_finds_a_root_to_round_off_in_a_few_tangents_whatever_its_units() {
    for unit in [1e-12, 1.0, 1e9] {
        let function = |x: f64| Ok([(x / unit).powi(3) - 2.0, 3.0 * (x / unit).powi(2) / unit]);
        let (found, tangents) = root(function, 2.0 * unit).unwrap();
        assert!(
            (found / unit - 2_f64.cbrt()).abs() < 1e-14 && tangents <= 7,
            "{found} in {tangents}"
        );
    }
}

#[test]
fn newton_damps_a_step_that_overshoots_and_keeps_to_a_laws_domain() {
    let (found, _) = root(
        |x| Ok([(x - 1.0).atan(), (1.0 + (x - 1.0).powi(2)).recip()]),
        4.0,
    )
    .unwrap();
    assert!((found - 1.0).abs() < 1e-14);
    let logarithm = |x: f64| {
        if x > 0.0 {
            Ok([x.ln(), x.recip()])
        } else {
            Err(Error::run("negative"))
        }
    };
    assert!((root(logarithm, 50.0).unwrap().0 - 1.0).abs() < 1e-14);
    assert!(root(|x| Ok([x * x + 1.0, 2.0 * x]), 0.7).is_err());
}
