//! Walls that come together: free ones are held apart, and prescribed ones are refused.

use crate::support::*;

#[test]
fn a_moving_wall_pushes_a_free_body_ahead() {
    let script = "let shapes = [disk(0.25), rectangle(0.5, 0.3), plate(0.5)]; let shape = shapes[params.a];
        body(\"free\", #{ shape: shape, motion: free(#{ mass: 0.2, moves: [\"y\"] }) });
        body(\"pusher\", #{ shape: shape, at: [0, -0.62], motion: translate(0, 1) });
        monitor(\"speed\", |flow| flow.body_velocity(\"free\")[1]);
        monitor(\"lead\", |flow| flow.position(\"free\")[1] - flow.position(\"pusher\")[1] - [0.5, 0.3, 0][params.a]);";
    let bench = Bench::new(&square(12, 0.5, "end: 0.55"), script);
    for shape in 0..3 {
        let run = bench.run(&[&format!("params.a={shape}")]);
        assert!(
            run.get("lead") > 0.015 && run.get("speed") > 0.5,
            "{shape}: {}",
            run.0
        );
    }
}

#[test]
fn contact_holds_its_range_whatever_pushes() {
    let script = "body(\"post\", #{ shape: disk(0.3), at: [0.35, 0] });
        body(\"cell\", #{ shape: disk(0.3), at: [-0.37, 0], motion: free(#{ density: 1, moves: [\"x\"], contact: #{ range: 0.1 } }) });
        if params.a == 0 {
            boundary(\"all\", velocity([1, 0])); boundary(\"right\", outflow());
        } else {
            load(\"cell\", |b| #{ x: params.a });
        }
        monitor(\"gap\", |flow| -0.25 - flow.position(\"cell\")[0]);
        report(|run| #{ least: run.series(\"gap\").min() });";
    for (viscosity, load) in [(1e4, 0.0), (1e4, 1e8), (1.0, 1e4)] {
        let run = Bench::new(&square(12, viscosity, "end: 2"), script)
            .run(&[&format!("params.a={load:e}")]);
        assert!(
            run.get("least") > 0.03 && run.get("gap") < 0.1,
            "{viscosity} {load}: {}",
            run.0
        );
    }
}

#[test]
fn a_free_plate_stops_edge_on_and_flat_on() {
    let script = "body(\"floor\", #{ shape: plate(1.2), at: [0, -0.3] });
        body(\"falling\", #{ shape: plate(0.4).rotated(params.a), motion: free(#{ mass: 1, moves: [\"y\"] }) });
        monitor(\"gap\", |flow| flow.position(\"falling\")[1] + 0.3 - 0.2 * sin(params.a));";
    let bench = Bench::new(&square(12, 0.01, "end: 1"), script);
    for angle in ["0", "1.5707963267948966"] {
        let gap = bench
            .run(&[&format!("params.a={angle}"), "fluid.gravity=(0, -10)"])
            .get("gap");
        assert!(gap > 0.015 && gap < 0.05, "{angle}: {gap}");
    }
}

#[test]
fn a_prescribed_thin_wall_passes_through_nothing() {
    let all = [
        ("plate(0.5)", "disk(0.2)", "t = 0.28"),
        ("plate(0.5)", "plate(0.5).rotated(PI / 2)", "t = 0.48"),
        ("plate(0.5)", "plate(0.5).moved(0, 0.03)", "t = 0.23"),
        (
            "plate(0.5).rotated(PI / 2)",
            "plate(0.3).rotated(PI / 2)",
            "t = 0.73",
        ),
    ];
    for (moving, standing, when) in all {
        let script = format!(
            "body(\"a\", #{{ shape: {moving}, at: [-0.6, 0.03], motion: translate(1, 0) }}); body(\"b\", #{{ shape: {standing}, at: [0.13, 0] }});"
        );
        Bench::new(&square(12, 0.1, "end: 1"), &script)
            .fails(1, &["`a` collides with body `b`", when]);
    }
}

#[test]
fn no_tracer_crosses_a_paddle() {
    let script = "body(\"vessel\", #{ shape: disk(0.95).outside() });
        let paddle = [plate(2), rectangle(2, 0.004).moved(0, -0.002)][params.a];
        body(\"paddle\", #{ shape: paddle, motion: spin(1) });
        let places = [];
        for k in 0..19 { places.push([0.1 * k - 0.9, 0.001]); places.push([0.949 * cos(0.16 * k + 0.01), 0.949 * sin(0.16 * k + 0.01)]); }
        tracers(\"dots\", places);
        monitor(\"strays\", |flow| flow.tracers(\"dots\").filter(|at| at[1] * cos(flow.t) < at[0] * sin(flow.t) || hypot(at[0], at[1]) > 0.95).len());
        report(|run| #{ most: run.series(\"strays\").max() });";
    let bench = Bench::new(&square(12, 0.02, "end: 1.5"), script);
    for paddle in ["params.a=0", "params.a=1"] {
        assert_eq!(bench.run(&[paddle]).get("most"), 0.0);
    }
}
