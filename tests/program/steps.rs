//! The step controller, Newton's iteration and the stabilisation, on flows whose answers are known.

use crate::support::*;

fn case(grid: &str, viscosity: f64, time: &str, degree: usize, script: &str) -> Bench {
    let settings = format!(
        "(grid: ({grid}), fluid: (viscosity: {viscosity:e}), time: ({time}), method: (degree: {degree}), params: (a: 0))"
    );
    Bench::new(&settings, script)
}

fn steps(run: &Summary) -> u64 {
    run.0["steps"].as_u64().unwrap()
}

const CHANNEL: &str = r#"boundary("left", periodic()); boundary("right", periodic());"#;

#[test]
fn an_oscillator_keeps_its_amplitude_and_errs_in_proportion_to_the_tolerance() {
    let script = r#"state("q", #{ initial: 1, rate: |flow| flow.r }); state("r", #{ rate: |flow| -flow.q });
        monitor("loss", |flow| 1 - hypot(flow.q, flow.r));"#;
    let bench = Bench::new(&square(2, 1.0, "end: 62.83"), script);
    assert_near(bench.run(&[]).get("loss"), 0.0, 0.02);
    let [loose, tight] =
        ["time.tolerance=1e-4", "time.tolerance=1e-5"].map(|set| bench.run(&[set]).get("loss"));
    assert_near(loose / tight, 10.0, 4.0);
}

/// Two hinged plates in a very light fluid, in their slow normal mode.
#[test]
fn a_double_pendulum_is_not_damped_by_its_steps() {
    let script = r#"let l = 3 - 6 / sqrt(7); let ratio = (1.5 - 4 * l / 3) / (l / 2); let period = 2 * PI / sqrt(25 * l);
        let link = plate(0.4).moved(0.2, 0).rotated(-PI / 2);
        body("a", #{ shape: link, at: [0.01, 0.41], motion: free(#{ mass: 1, moves: ["angle"], displacement: #{ angle: 0.05 } }) });
        body("b", #{ shape: link, parent: "a", at: [0, -0.4], motion: free(#{ mass: 1, moves: ["angle"], displacement: #{ angle: 0.05 * (ratio - 1) } }) });
        monitor("a", |flow| flow.angle("a") / 0.05);
        report(|run| #{ amplitude: run.series("a").after(9.5 * period).max() });"#;
    let run = Bench::new(&square(8, 0.02, "end: 15"), script)
        .run(&["fluid.density=1e-5", "fluid.gravity=(0,-10)"]);
    assert_near(run.get("amplitude"), 1.0, 0.02);
    assert!(steps(&run) < 1200, "{}", steps(&run));
}

#[test]
fn a_short_pulse_is_found() {
    let pulse = "exp(-((t - 6.3) / 0.002)**2) / (0.002 * sqrt(PI))";
    for script in [
        format!(
            r#"scalar("c", #{{ diffusivity: 1, source: |x, y, t| {pulse} }}); monitor("gain", |flow| flow.amount("c") / 4);"#
        ),
        format!(
            r#"boundary("all", periodic()); forcing(|x, y, t| [{pulse}, 0]); monitor("gain", |flow| flow.velocity(0, 0)[0]);"#
        ),
    ] {
        assert_near(
            Bench::new(&square(2, 1.0, "end: 10"), &script)
                .run(&[])
                .get("gain"),
            1.0,
            2e-3,
        );
    }
}

#[test]
fn the_step_follows_a_surface_reaction() {
    let script = r#"body("a", #{ shape: disk(0.4) }); surface("G", #{ on: "a", initial: 1, rate: |p| -20 * p.G });
        monitor("g", |flow| flow.adsorbed("G", "a") / (0.8 * PI));
        report(|run| #{ ratio: run.series("g").at(0.2) / exp(-4) });"#;
    assert_near(
        Bench::new(&square(8, 1.0, "end: 10"), script)
            .run(&[])
            .get("ratio"),
        1.0,
        0.01,
    );
}

#[test]
fn the_step_keeps_the_variance_of_a_blob() {
    let script = r#"boundary("all", periodic()); initial([1, 0]);
        scalar("c", #{ diffusivity: 0, initial: |x, y| exp(-50 * sin(PI * x)**2 / PI**2) });
        monitor("square", |flow| flow.integral(|p| p.c**2));
        report(|run| #{ kept: run.series("square").min() / run.series("square").max() });"#;
    let run = case(
        "x: (0, 1), y: (0, 1), cells: (16, 2)",
        0.01,
        "end: 1",
        4,
        script,
    )
    .run(&[]);
    assert_near(run.get("kept"), 1.0, 0.005);
}

#[test]
fn a_stratified_fluid_rests_in_a_few_steps_whatever_the_zero_of_its_temperature() {
    let script = r#"import "buoyancy" as buoyancy; let zero = params.a;
        scalar("T", #{ diffusivity: 1e-7, initial: |x, y| zero + 10 * y, on: #{ top: value(zero + 10), bottom: value(zero) } });
        forcing(buoyancy::boussinesq("T", zero + 5, 2e-4, [0, -9.81]));
        monitor("speed", |flow| flow.greatest(|p| hypot(p.u, p.v)));"#;
    for zero in ["params.a=0", "params.a=288", "params.a=1e6"] {
        let run = case(
            "x: (0, 2), y: (0, 1), cells: (8, 4)",
            1e-6,
            "end: 30",
            3,
            script,
        )
        .run(&[zero]);
        assert!(run.get("speed") < 1e-9 && steps(&run) < 40, "{}", run.0);
    }
}

#[test]
fn an_exchange_comes_to_rest_at_its_equilibrium() {
    let script = r#"body("a", #{ shape: disk(0.4) }); scalar("c", #{ diffusivity: 1, initial: 1 });
        surface("G", #{ on: "a", from: "c", rate: |p| 2 * p.c - 3 * p.G });
        monitor("ratio", |flow| flow.adsorbed("G", "a") / (0.8 * PI) / flow.value("c", 0.7, 0.7));"#;
    let run = Bench::new(&square(5, 0.1, "end: 12, step: 0.5"), script).run(&["method.degree=4"]);
    assert_near(run.get("ratio"), 2.0 / 3.0, 1e-5);
}

/// The first integral of c″ = q c/(K + c) gives the uptake.
#[test]
fn a_saturating_uptake_never_passes_its_pole() {
    let script = r#"scalar("c", #{ diffusivity: 1, initial: 1, source: |p| -50 * p.c / (0.001 + p.c), on: #{ left: value(1) } });
        report(|run| #{ uptake: run.flow.transfer("c", "left") / 0.125, least: run.flow.least(|p| p.c) });"#;
    let exact = (100.0 * (1.0 - 0.001 * 1001_f64.ln())).sqrt();
    for time in ["end: 0.3", "end: 0.3, step: 0.05", STEADY] {
        let run = case(
            "x: (0, 1), y: (0, 0.125), cells: (32, 2)",
            1.0,
            time,
            2,
            script,
        )
        .run(&[]);
        assert_near(run.get("uptake"), exact, 0.005);
        assert!(run.get("least") > -1e-3);
    }
}

#[test]
fn a_bingham_fluid_has_buckinghams_flow_rate() {
    let script = format!(
        r#"{CHANNEL} pressure_gradient([-1, 0]); viscosity(|p| 1 + params.a / sqrt(p.shear_rate**2 + 1e-10));
        monitor("q", |flow| flow.flux("right"));"#
    );
    for (cells, stress) in [(16, 0.5), (64, 0.5), (21, 0.37), (30, 0.8)] {
        let grid = format!("x: (0, 1), y: (-1, 1), cells: (2, {cells})");
        let run = case(&grid, 1.0, STEADY, 3, &script).run(&[&format!("params.a={stress}")]);
        assert_near(
            run.get("q"),
            2.0 / 3.0 * (1.0 - 1.5 * stress + 0.5 * stress * stress * stress),
            1e-4,
        );
    }
}

#[test]
fn a_failure_names_its_field_and_place() {
    // Beyond Frank-Kamenetskii's 0.878 there is no steady state.
    let script = r#"scalar("T", #{ diffusivity: 1, source: |p| 2 * exp(p.T), on: #{ left: value(0), right: value(0) } });"#;
    Bench::new(&square(8, 1.0, STEADY), script).fails(1, &["scalar `T` near ("]);
}

#[test]
fn a_state_may_set_the_pressure_gradient() {
    let script = format!(
        r#"{CHANNEL} state("G", #{{ rate: |flow| 2 - flow.flux("right") }}); pressure_gradient(|p| [-p.G, 0]);
        monitor("G", |flow| flow.G);"#
    );
    for time in ["end: 30", STEADY] {
        assert_near(
            Bench::new(&square(4, 1.0, time), &script).run(&[]).get("G"),
            3.0,
            1e-5,
        );
    }
}

#[test]
fn a_still_wall_carries_no_species() {
    let script = r#"body("a", #{ shape: plate(0.8).rotated(0.4) }); boundary("top", velocity(|x, y| [(1 - x**2)**2, 0]));
        surface("G", #{ on: "a", initial: 1 });
        monitor("drift", |flow| flow.wall("a").reduce(|most, w| max(most, abs(w.G - 1)), 0));"#;
    let run = Bench::new(&square(12, 0.2, "end: 1, step: 0.05"), script).run(&["method.degree=3"]);
    assert_near(run.get("drift"), 0.0, 1e-6);
}

#[test]
fn a_law_is_not_swayed_by_the_nominal_viscosity() {
    let script = r#"boundary("top", velocity(|x, y| [1 - x**4, 0])); viscosity(|p| 0.0001 + 0 * p.u);
        body("b", #{ shape: disk(0.3) }); monitor("e", |flow| flow.integral(|p| p.u**2 + p.v**2));"#;
    let [thick, thin] = [1.0, 1e-4].map(|nominal| {
        Bench::new(&square(8, nominal, "end: 3"), script)
            .run(&[])
            .get("e")
    });
    assert_eq!(thick, thin);
}

/// Powers of two change no digit.
#[test]
fn a_run_is_the_same_in_other_units() {
    let run = |length: f64, time: f64| {
        let speed = length / time;
        let script = format!(
            r#"let l = {length:e}; body("b", #{{ shape: disk(0.3 * l), motion: free(#{{ density: 2 }}) }});
            boundary("top", velocity(|x, y| [{speed:e} * (1 - (x / l)**2)**2, 0]));
            scalar("c", #{{ diffusivity: 0.01 * l * {speed:e}, initial: |x, y| x / l, source: |p| -p.c**3 / {time:e} }});
            monitor("x", |flow| flow.position("b")[0] / l); monitor("c", |flow| flow.value("c", 0.5 * l, 0.6 * l));"#
        );
        let grid = format!(
            "x: ({:e}, {length:e}), y: ({0:e}, {length:e}), cells: (10, 10)",
            -length
        );
        case(
            &grid,
            0.01 * length * speed,
            &format!("end: {:e}", 2.0 * time),
            2,
            &script,
        )
        .run(&[])
    };
    let [plain, other] = [run(1.0, 1.0), run(2_f64.powi(-14), 2_f64.powi(10))];
    assert_eq!(steps(&plain), steps(&other));
    for name in ["x", "c"] {
        assert_near(other.get(name) / plain.get(name), 1.0, 1e-6);
    }
}

#[test]
fn round_off_does_not_grow_behind_a_moving_wall_at_degree_6() {
    let case = repository("benches/cases/uniform-flow");
    for viscosity in ["fluid.viscosity=1e-4", "fluid.viscosity=1e-3"] {
        let run = builtin(case.to_str().unwrap(), &[viscosity, "time.end=4"]);
        assert!(run.get("worst") < 1e-8 && !run.warns("ripple"), "{}", run.0);
    }
}

#[test]
fn an_oscillation_far_faster_than_the_run_is_not_taken_for_a_jump() {
    let script = r#"state("q", #{ initial: 1, rate: |flow| 600 * flow.r - 10 * flow.q });
        state("r", #{ rate: |flow| -600 * flow.q - 10 * flow.r });
        monitor("size", |flow| hypot(flow.q, flow.r)); report(|run| #{ ratio: run.series("size").at(0.1) / exp(-1) });"#;
    assert_near(
        Bench::new(&square(2, 1.0, "end: 1000"), script)
            .run(&[])
            .get("ratio"),
        1.0,
        0.02,
    );
}
