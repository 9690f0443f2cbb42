//! Steps beyond the limit of explicit convection.

use crate::support::*;

/// A vortex in a stream, with a patch of cells that it has no need of.
const SETTINGS: &str = "(grid: (x: (-1, 1), y: (-1, 1), cells: (6, 6), refine: [(x: (0.1, 0.12), y: (0.1, 0.12), levels: 5)]), fluid: (viscosity: 0.002), time: (end: 1), method: (degree: 4), output: (checkpoint_every: 0.5))";
const VORTEX: &str = r#"manufactured(#{ velocity: |x, y, t| [1 + 0.3 * sin(x - t) * cos(y), -0.3 * cos(x - t) * sin(y)] });
    monitor("u", |flow| flow.velocity(0.11, 0.11)[0]);"#;

#[test]
fn the_smallest_cell_does_not_set_the_step() {
    let bench = Bench::new(SETTINGS, VORTEX);
    let long = bench.run(&[]);
    let explicit = bench.run(&["time.cfl=1", "time.end=0.1"]);
    assert!(
        steps(&long) < 2.5 * steps(&explicit),
        "{} {}",
        steps(&long),
        steps(&explicit)
    );
    assert!(long.get("velocity_l2") < 1e-5);
}

#[test]
fn a_run_with_long_steps_resumes_to_the_same_bytes() {
    let bench = Bench::new(SETTINGS, VORTEX);
    bench.run(&[]);
    let whole = bench.text("out/case/monitors.csv");
    std::fs::write(bench.path("out/case/checkpoint.bin"), "torn").unwrap();
    let resumed = bench.call(&["run", "case", "--resume"]);
    assert!(
        stderr(&resumed).contains("resuming from t = 0.5"),
        "{}",
        stderr(&resumed)
    );
    assert_eq!(bench.text("out/case/monitors.csv"), whole);
}

/// With a small patch of very fine cells, the disturbance of a cylinder's wake grows as `stability` says.
#[test]
fn long_steps_do_not_damp_a_wake_that_begins_to_swing() {
    assert_wake_grows_truly("disk(0.5)");
}

/// The box round this body is far thicker than the part that sheds.
#[test]
fn long_steps_find_the_wake_of_a_part_of_a_body() {
    assert_wake_grows_truly(
        "disk(0.5).union(rectangle(20, 1).moved(4, 4.2)).union(rectangle(20, 1).moved(4, -4.2))",
    );
}

fn assert_wake_grows_truly(shape: &str) {
    let settings = "(grid: (x: (-4, 12), y: (-4, 4), cells: (16, 8), refine: [(x: (-1, 1), y: (-1, 1), levels: 1), (x: (0, 0.01), y: (1, 1.01), levels: 5)]), fluid: (viscosity: 0.015), time: (end: 60), method: (degree: 3))";
    let script = r#"body("c", #{ shape: SHAPE, wall: sliding(|x, y, t| [-1e-6 * y * exp(-t), 1e-6 * x * exp(-t)]) });
        boundary("all", slip()); boundary("left", velocity([1, 0])); boundary("right", outflow());
        monitor("v", |flow| flow.velocity(3, 0)[1]);"#;
    let bench = Bench::new(settings, &script.replace("SHAPE", shape));
    let modes: serde_json::Value = serde_json::from_str(&bench.expect(
        0,
        &[
            "stability",
            "case",
            "--json",
            "--modes",
            "1",
            "--out",
            "modes",
        ],
    ))
    .unwrap();
    bench.expect(0, &["run", "case", "--start-from", "modes"]);
    let text = bench.text("out/case/monitors.csv");
    let rows: Vec<Vec<f64>> = text
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|own| own.parse().unwrap()).collect())
        .collect();
    let extremes: Vec<&Vec<f64>> = rows
        .windows(3)
        .filter(|own| own[1][0] > 25.0 && (own[1][1] - own[0][1]) * (own[2][1] - own[1][1]) < 0.0)
        .map(|own| &own[1])
        .collect();
    let swing = |k: usize| (extremes[k + 1][1] - extremes[k][1]).abs();
    let growth = (swing(4) / swing(0)).ln() / (extremes[4][0] - extremes[0][0]);
    assert!(rows.len() < 1500, "{}", rows.len());
    assert_near(
        growth,
        modes["eigenvalues"][0]["growth"].as_f64().unwrap(),
        2e-3,
    );
}

/// Taylor and Green's vortices drift across a patch of fine cells, in fluid that is all but inviscid.
const DRIFTING: &str = r#"boundary("all", periodic());
    let u = |x, y, t| {
        let size = 0.5 * exp(-8 * PI * PI * 1e-5 * t);
        let a = 2 * PI * (x - t);
        let b = 2 * PI * (y - 0.5 * t);
        [1 + size * sin(a) * cos(b), 0.5 - size * cos(a) * sin(b)]
    };
    initial(u);
    exact(#{ velocity: u });"#;
const PATCHED: &str = "(grid: (x: (0, 1), y: (0, 1), cells: (8, 8), refine: [(x: (0.49, 0.51), y: (0.24, 0.26), levels: 3)]), fluid: (viscosity: 1e-5), time: (end: 1), method: (degree: 4))";

fn steps(summary: &Summary) -> f64 {
    summary.0["substeps"].as_f64().unwrap()
}

#[test]
fn long_steps_are_stable_without_viscosity_and_follow_their_tolerance() {
    let bench = Bench::new(PATCHED, DRIFTING);
    let explicit = bench.run(&["time.cfl=1"]);
    let [loose, tight] =
        ["time.tolerance=1e-3", "time.tolerance=1e-4"].map(|own| bench.run(&[own]));
    assert!(5.0 * steps(&loose) < steps(&explicit), "{}", steps(&loose));
    assert!(loose.get("velocity_l2") < 3e-3, "{}", loose.0);
    assert!(
        4.0 * tight.get("velocity_l2") < loose.get("velocity_l2"),
        "{}",
        tight.0
    );
}

/// With no tolerance given they are held to the error of the cells, so that more cells still give a better result.
#[test]
fn long_steps_do_not_spoil_a_fine_grid() {
    let bench = Bench::new(PATCHED, DRIFTING);
    let uniform = ["grid.cells=(16,16)", "grid.refine=[]", "time.end=0.3"];
    let [own, plain] =
        ["time.end=0.3", "time.cfl=1"].map(|change| bench.run(&[&uniform[..], &[change]].concat()));
    assert!(
        own.get("velocity_l2") < 2.0 * plain.get("velocity_l2"),
        "{}",
        own.0
    );
}

/// A potential vortex that goes with its disk solves the equations at any viscosity.
#[test]
fn a_wall_goes_further_in_a_step_where_the_fluid_is_viscous() {
    let bench = Bench::new("", "");
    let run = |change: &str| {
        let settings = [
            "grid.cells=(64,64)",
            "fluid.viscosity=0.2",
            "time=(end: 1, tolerance: 5e-4)",
            "expect={}",
            change,
        ];
        let mut arguments = vec!["run", "moving-vortex", "--json"];
        arguments.extend(settings.iter().flat_map(|&own| ["--set", own]));
        Summary(serde_json::from_str(&bench.expect(0, &arguments)).unwrap())
    };
    let [long, plain] = ["time.end=1", "time.cfl=2"].map(run);
    assert!(
        1.4 * steps(&long) < steps(&plain),
        "{} {}",
        steps(&long),
        steps(&plain)
    );
    assert!(
        long.get("velocity_l2") < 1.5 * plain.get("velocity_l2"),
        "{}",
        long.0
    );
}

/// In a stream, where fine cells would set the step, a heavy body's swing dies away as it does in short steps.
#[test]
fn long_steps_do_not_damp_a_body_that_swings() {
    let settings = r#"(grid: (x: (-8, 8), y: (-8, 8), cells: (4, 4), follow: (body: "c"), adapt: (levels: 5, tolerance: 0.03), refine: [(x: (0, 0.01), y: (1, 1.01), levels: 7)]), fluid: (viscosity: 0.01), time: (end: 10), method: (degree: 3))"#;
    let script = r#"body("c", #{ shape: disk(0.5), refine: 5, motion: free(#{ mass: 200, moves: ["y"], stiffness: #{ y: 800 }, velocity: #{ y: 0.1 } }) });
        boundary("all", far_field([1, 0])); initial([1, 0]);
        monitor("swing", |flow| hypot(2 * flow.position("c")[1], flow.body_velocity("c")[1]));"#;
    let bench = Bench::new(settings, script);
    let [long, plain] = [&[][..], &["time.cfl=1.3"]].map(|changes| bench.run(changes));
    assert!(
        steps(&long) < 0.5 * steps(&plain),
        "{} {}",
        steps(&long),
        steps(&plain)
    );
    // A third of the tolerance in each of twenty radians.
    assert_near(
        long.get("swing") / plain.get("swing"),
        1.0,
        20.0 * 2.5e-4 / 3.0,
    );
}

/// Each has a patch of fine cells in a stream that quickens, and must come out as it does in short steps without the patch.
#[test]
fn long_steps_work_with_the_other_features() {
    let features = [
        (
            "",
            r#"scalar("c", #{ diffusivity: 0.01, initial: |x, y| sin(x + y) }); forcing(|p| [0.2 * p.c, 0]);"#,
        ),
        ("", "viscosity(|p| 0.01 / (1 + 0.1 * p.shear_rate));"),
        (
            ", axisymmetric: true",
            r#"body("b", #{ shape: disk(0.3), at: [0, 1] });"#,
        ),
        (
            "",
            r#"body("b", #{ shape: plate(0.6).rotated(1.3), at: [0.9, 1] });"#,
        ),
        (
            "",
            r#"body("b", #{ shape: disk(0.25), at: [1, 1], wall: slip(0.1), motion: free(#{ mass: 50, moves: ["y"] }) });"#,
        ),
        (
            "",
            r#"body("b", #{ shape: plate(0.5).rotated(1.4), at: [1.1, 1.1], motion: beam(#{ mass: 0.1, bending: 1 }) });"#,
        ),
    ];
    for (grid, feature) in features {
        let settings = format!(
            "(grid: (x: (0, 2), y: (0, 4), cells: (8, 16), refine: [(x: (0.6, 0.61), y: (2.6, 2.61), levels: 7)]{grid}), \
             fluid: (viscosity: 0.01), time: (end: 0.6, tolerance: 5e-4))"
        );
        let script = format!(
            r#"boundary("all", slip()); boundary("bottom", velocity(|x, y, t| [0, 1 + 0.3 * t * cos(x)])); boundary("top", outflow());
            initial([0, 1]); monitor("v", |flow| flow.velocity(0.6, 1.6)[1]); {feature}"#
        );
        let bench = Bench::new(&settings, &script);
        let long = bench.run(&[]);
        let plain = bench.run(&["grid.refine=[]", "time=(end: 0.6, step: 0.01)"]);
        // The fluid crosses 300 of the finest cells.
        assert!(steps(&long) < 120.0, "{feature}: {}", steps(&long));
        assert_near(long.get("v"), plain.get("v"), 4e-3);
    }
}

#[test]
fn check_allows_for_long_steps() {
    let bench = Bench::new(SETTINGS, VORTEX);
    let text = bench.expect(0, &["check", "case"]);
    let count = text
        .split("adaptive: about ")
        .nth(1)
        .unwrap()
        .split(',')
        .next()
        .unwrap();
    let ratio = count.parse::<f64>().unwrap() / steps(&bench.run(&[]));
    assert!((0.5..2.0).contains(&ratio), "{text}");
}

#[test]
fn long_steps_do_not_pass_over_a_pulse_that_a_state_sets_off() {
    let settings = "(grid: (x: (0, 1), y: (0, 1), cells: (16, 16)), fluid: (viscosity: 1e-4), time: (end: 18, tolerance: 2.5e-4), method: (degree: 3))";
    let script = r#"boundary("all", periodic()); initial([1, 0]);
        state("s", #{ rate: |flow| 1 });
        forcing(|p| [0, 0.5 * exp(-((p.s - 8) / 0.04)**2)]);
        monitor("v", |flow| flow.velocity(0.5, 0.5)[1]);"#;
    let summary = Bench::new(settings, script).run(&[]);
    assert_near(
        summary.get("v"),
        0.5 * 0.04 * std::f64::consts::PI.sqrt(),
        3e-4,
    );
}
