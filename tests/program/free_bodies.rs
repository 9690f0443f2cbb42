//! Bodies that the fluid moves.

use crate::support::*;
use std::f64::consts::PI;

const WATCH: &str = "monitor(\"x\", |flow| flow.position(\"b\")[0]); monitor(\"y\", |flow| flow.position(\"b\")[1]);
    monitor(\"v\", |flow| flow.body_velocity(\"b\")[1]); monitor(\"angle\", |flow| flow.angle(\"b\")); monitor(\"fx\", |flow| flow.force(\"b\")[0]);";

const SPRUNG: &str = "body(\"b\", #{ shape: ellipse(0.4, 0.25).moved(0.1, 0), motion: free(#{ density: params.a, stiffness: #{ y: 6, angle: 0.2 } }) });
        forcing(|x, y, t| [0, 6 * (1 - x**2) * sin(3 * t)**2]);";

fn bench(cells: usize, viscosity: f64, time: &str, script: &str) -> Bench {
    Bench::new(
        &square(cells, viscosity, time),
        &format!("{script} {WATCH}"),
    )
}

#[test]
fn light_and_heavy_disks_start_with_the_added_mass_of_potential_flow() {
    // In a vessel of twice its radius a disk's added mass is (4 + 1)/(4 − 1) times the displaced mass.
    let script = "body(\"b\", #{ shape: disk(0.45), motion: free(#{ density: params.a }) }); body(\"vessel\", #{ shape: disk(0.9).outside() });";
    for density in [0.01, 0.5, 3.0, 1000.0] {
        let run = bench(40, 1e-6, "end: 0.1, step: 0.02", script)
            .run(&[&format!("params.a={density}"), "fluid.gravity=(0, -1)"]);
        assert_near(
            run.get("v") / (0.1 * (1.0 - density) / (density + 5.0 / 3.0)),
            1.0,
            0.06,
        );
    }
}

#[test]
fn coupling_is_at_least_second_order_in_time() {
    let script = SPRUNG;
    for (scheme, density) in [
        ("time.scheme=Imex3", "params.a=0.1"),
        ("time.scheme=Imex3", "params.a=5"),
        ("time.scheme=Bdf2", "params.a=1"),
    ] {
        let [a, b, c] = ["0.1", "0.05", "0.025"].map(|step| {
            bench(20, 0.1, "end: 0.8", script)
                .run(&[scheme, density, &format!("time.step={step}")])
                .get("y")
        });
        assert!(
            order((a - b).abs(), (b - c).abs()) > 1.8,
            "{scheme} {density}: {a} {b} {c}"
        );
    }
}

#[test]
fn a_heavy_pendulum_has_the_period_that_its_shape_gives() {
    let script = "body(\"b\", #{ shape: rectangle(0.4, 0.6).moved(0, -0.3), motion: free(#{ density: 1e5, moves: [\"angle\"], displacement: #{ angle: 0.02 } }) });
        report(|run| #{ frequency: run.series(\"angle\").frequency() });";
    let run = bench(16, 0.01, "end: 3, step: 0.04", script).run(&["fluid.gravity=(0, -10)"]);
    assert_near(
        2.0 * PI * run.get("frequency") / (3.0_f64 / (0.52 / 12.0 + 0.09)).sqrt(),
        1.0,
        1e-3,
    );
}

#[test]
fn a_driven_pivot_swings_a_free_angle() {
    // The pivot accelerates at 1 across a heavy body whose centroid is 0.3 behind it: I θ'' = −m 0.3.
    let script = "body(\"b\", #{ shape: disk(0.3).moved(0.3, 0), motion: [rigid(|t| [0, t**2 / 2], 0), free(#{ density: 1e6, moves: [\"angle\"] })] });";
    assert_near(
        bench(16, 0.01, "end: 0.1, step: 0.02", script)
            .run(&[])
            .get("angle"),
        -0.005 * 0.3 / 0.135,
        1e-5,
    );
}

#[test]
fn in_a_steady_flow_the_spring_bears_the_drag() {
    let script =
        "body(\"b\", #{ shape: disk(0.3), motion: free(#{ density: 2, moves: [\"x\"], stiffness: #{ x: 20 } }) });
        boundary(\"left\", velocity(|x, y| [1 - y**2, 0])); boundary(\"right\", outflow());";
    let run = bench(20, 0.1, STEADY, script).run(&[]);
    assert!(run.get("x") > 0.05);
    assert_near(run.get("fx") / (20.0 * run.get("x")), 1.0, 1e-4);
}

#[test]
fn disks_come_to_rest_on_the_floor_and_on_each_other() {
    let disk = |name: &str, y: f64| {
        format!(
            "body(\"{name}\", #{{ shape: disk(0.25), at: [0, {y}], motion: free(#{{ density: params.a, moves: [\"y\"] }}) }});"
        )
    };
    for (script, density, height) in [
        (disk("b", -0.3), "params.a=1000", -0.75),
        (
            disk("a", -0.55) + disk("b", 0.15).as_str(),
            "params.a=3",
            -0.25,
        ),
    ] {
        let run = bench(20, 0.05, "end: 3", &script).run(&[density, "fluid.gravity=(0, -10)"]);
        assert!(
            (0.0..0.2).contains(&(run.get("y") - height))
                && run.get("v").abs() < 0.02
                && run.warns("repulsion"),
            "{}",
            run.0
        );
    }
}

const STREAM: &str = "boundary(\"all\", slip()); boundary(\"left\", velocity([1, 0])); boundary(\"right\", outflow());";

#[test]
fn an_impulsive_start_takes_a_neutral_body_with_it_unless_the_flow_is_given() {
    let script =
        format!("{STREAM} body(\"b\", #{{ shape: disk(0.3), motion: free(#{{ density: 1 }}) }});");
    assert_near(
        bench(16, 0.01, "end: 0.1, step: 0.02", &script)
            .run(&[])
            .get("x"),
        0.1,
        1e-6,
    );
    assert!(
        bench(
            16,
            0.01,
            "end: 0.1, step: 0.02",
            &format!("{script} initial([1, 0]);")
        )
        .run(&[])
        .get("x")
            < 0.05
    );
}

#[test]
fn the_adaptive_step_follows_a_small_vibration_in_a_stream() {
    // The body is so heavy that it rings as in a vacuum, at 30 radians in unit time.
    let spring = "free(#{ density: 1e5, moves: [\"y\"], stiffness: #{ y: 9e3 * PI * 900 }, displacement: #{ y: 1e-4 } })";
    let run = |motion: &str| {
        let script = format!(
            "{STREAM} initial([1, 0]); body(\"b\", #{{ shape: disk(0.3), motion: {motion} }});"
        );
        bench(12, 0.1, "end: 1", &script).run(&[])
    };
    assert_near(run(spring).get("y") / 1e-4, 30_f64.cos(), 0.01);
    assert!(run("oscillate([0, 1e-4], 5)").0["steps"].as_u64().unwrap() > 5 * 30);
}

#[test]
fn a_jump_in_velocity_is_refused_where_a_free_coordinate_would_feel_it() {
    let script = |moves: &str| {
        format!(
            "body(\"b\", #{{ shape: disk(0.3), motion: rigid(|t| [max(t - 0.0613, 0), 0], 0).and(free(#{{ density: 3, moves: [\"{moves}\"] }})) }});"
        )
    };
    bench(12, 0.1, "end: 0.1, step: 0.02", &script("x")).fails(2, &["`b`", "jumps at t = 0.0613"]);
    bench(12, 0.1, "end: 0.1, step: 0.02", &script("y")).run(&[]);
    let hinged = "body(\"a\", #{ shape: disk(0.2), motion: rigid(|t| [max(t - 0.0613, 0), 0], 0) });
        body(\"b\", #{ shape: plate(0.4).moved(0.2, 0).rotated(-1.5), parent: \"a\", at: [0, -0.3], motion: free(#{ mass: 1, moves: [\"angle\"] }) });";
    bench(12, 0.1, "end: 0.1, step: 0.02", hinged).fails(2, &["`b`", "by `a`", "t = 0.0613"]);
}

#[test]
fn a_side_with_a_velocity_bears_a_body_and_an_outlet_warns() {
    let run = |floor: &str| {
        let script = format!(
            "boundary(\"bottom\", {floor}); body(\"b\", #{{ shape: disk(0.3), at: [0, -0.5], motion: free(#{{ density: 3 }}) }});"
        );
        bench(16, 0.05, "end: 0.7", &script).run(&["fluid.gravity=(0, -10)"])
    };
    assert_near(run("velocity([0.1, 0])").get("y"), -0.64, 0.06);
    assert!(run("outflow()").warns("reached an outflow side"));
}

#[test]
fn a_steady_pendulum_hangs_down_or_says_that_it_does_not() {
    let run = |centre: &str| {
        let script = format!(
            "body(\"b\", #{{ shape: disk(0.25).moved({centre}), motion: free(#{{ density: 3, moves: [\"angle\"] }}) }});"
        );
        bench(20, 0.1, "scheme: Steady", &script).run(&["fluid.gravity=(0, -1)"])
    };
    assert_near(
        run("0.4, 0.2").get("angle"),
        -PI / 2.0 - 0.5_f64.atan(),
        1e-4,
    );
    assert!(run("0, 0.4").warns("a push would take them away"));
}

#[test]
fn a_steady_flow_does_not_spin_a_slip_disk() {
    let script = "boundary(\"top\", velocity([1, 0])); monitor(\"spin\", |flow| flow.body_spin(\"b\"));
        body(\"b\", #{ shape: disk(0.3), at: [0.03, 0.1], wall: slip(), motion: free(#{ density: 1, moves: [\"angle\"] }) });";
    assert_eq!(
        bench(16, 0.1, "scheme: Steady", script)
            .run(&[])
            .get("spin"),
        0.0
    );
}

/// The grid follows the body, or the ripple of its cuts would hide so small an error.
#[test]
fn the_default_scheme_is_third_order_for_a_free_body() {
    let follow = "grid.follow=(body: \"b\", turns: true)";
    for density in ["params.a=0.1", "params.a=5"] {
        let [a, b, c] = ["time.step=0.05", "time.step=0.025", "time.step=0.0125"].map(|step| {
            bench(20, 0.1, "end: 0.8", SPRUNG)
                .run(&[follow, density, step])
                .get("y")
        });
        assert!(
            order((a - b).abs(), (b - c).abs()) > 2.6,
            "{density}: {a} {b} {c}"
        );
    }
}
