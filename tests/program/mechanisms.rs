//! Bodies that deform, are mounted on others or are rooted in walls.

use crate::support::*;

#[test]
fn a_deformation_that_is_rigid_gives_the_rigid_motions_loads() {
    for shape in ["ellipse(0.5, 0.3)", "plate(0.9)"] {
        let torque = |motion: &str| {
            let script = format!(
                "body(\"b\", #{{ shape: {shape}, at: [0.03, 0.02], motion: {motion} }}); monitor(\"m\", |flow| flow.torque(\"b\"));"
            );
            Bench::new(&square(14, 0.2, "end: 0.3, step: 0.05"), &script)
                .run(&[])
                .get("m")
        };
        assert_near(
            torque("deform(|x, y, t| [x * cos(t) - y * sin(t), x * sin(t) + y * cos(t)])")
                / torque("spin(1)"),
            1.0,
            1e-4,
        );
    }
}

/// With no force from outside, a heavy body's pivot takes back all that its deformation moves.
#[test]
fn a_free_body_keeps_its_momentum_as_it_deforms() {
    let script = "let turn = |t| 0.3 * t * t;
        let map = |x, y, t| [x * cos(turn.call(t)) - y * sin(turn.call(t)), x * sin(turn.call(t)) + y * cos(turn.call(t))];
        let motion = if params.a == 0 { deform(map) } else { deform(|x, y, t| [x, y + 0.4 * t * x * x]) };
        body(\"b\", #{ shape: disk(0.4), motion: motion.and(free(#{ density: 1e4 })) });
        monitor(\"y\", |flow| flow.position(\"b\")[1]); monitor(\"angle\", |flow| flow.angle(\"b\"));";
    let bench = Bench::new(&square(12, 0.01, "end: 1, step: 0.1"), script);
    assert_near(bench.run(&[]).get("angle"), -0.3, 1e-4);
    assert_near(bench.run(&["params.a=1"]).get("y"), -0.4 * 0.04, 2e-5);
}

#[test]
fn a_map_that_folds_or_swells_is_refused() {
    let bench = |map: &str| {
        Bench::new(
            &square(12, 0.1, "end: 1, step: 0.1"),
            &format!("body(\"b\", #{{ shape: disk(0.4),\nmotion: deform({map}) }});"),
        )
    };
    bench("|x, y, t| [x - 9 * x**3, y]").fails(2, &["case.rhai:2", "folds"]);
    bench("|x, y, t| [x * (1 + t), y]").fails(2, &["`b`", "volume"]);
}

#[test]
fn a_child_that_is_fixed_to_a_free_parent_moves_as_one_body_with_it() {
    let fall = |bodies: &str| {
        let script = format!(
            "{bodies} monitor(\"angle\", |flow| flow.angle(\"a\")); monitor(\"y\", |flow| flow.position(\"a\")[1]);"
        );
        let run = Bench::new(&square(20, 0.1, "end: 0.4, step: 0.04"), &script)
            .run(&["fluid.gravity=(0,-2)"]);
        [run.get("angle"), run.get("y")]
    };
    let whole = fall(
        "body(\"a\", #{ shape: disk(0.3).union(disk(0.15).moved(0.6, 0)), at: [-0.2, 0], motion: free(#{ density: 3 }) });",
    );
    let parts = fall(
        "body(\"b\", #{ shape: disk(0.15), parent: \"a\", at: [0.6, 0] });
        body(\"a\", #{ shape: disk(0.3), at: [-0.2, 0], motion: free(#{ density: 3 }) });",
    );
    assert!(whole[0].abs() > 1e-3);
    (0..2).for_each(|k| assert_near(parts[k], whole[k], 1e-6));
}

/// In a fluid of no account, two hinged rods keep their energy.
#[test]
fn a_double_pendulum_keeps_its_energy() {
    let script = "let rod = plate(0.4).moved(0.2, 0); let hinge = free(#{ mass: 1e6, moves: [\"angle\"] });
        body(\"a\", #{ shape: rod, motion: hinge }); body(\"b\", #{ shape: rod, parent: \"a\", at: [0.4, 0], motion: hinge });
        monitor(\"kinetic\", |flow| {
            let w = flow.body_spin(\"b\"); let v = flow.body_velocity(\"b\"); let q = flow.angle(\"b\");
            flow.body_spin(\"a\")**2 * 0.16 / 6 + w * w * 0.16 / 24 + ((v[0] - 0.2 * w * sin(q))**2 + (v[1] + 0.2 * w * cos(q))**2) / 2
        });
        monitor(\"fallen\", |flow| -0.6 * sin(flow.angle(\"a\")) - 0.2 * sin(flow.angle(\"b\")));";
    let run =
        Bench::new(&square(10, 0.1, "end: 1, step: 0.025"), script).run(&["fluid.gravity=(0,-1)"]);
    assert_near(run.get("kinetic") / run.get("fallen"), 1.0, 1e-3);
}

#[test]
fn a_load_is_felt_as_a_spring_is_and_a_stop_does_not_bounce() {
    let height = |options: &str, more: &str| {
        let script = format!(
            "body(\"b\", #{{ shape: disk(0.3), motion: free(#{{ density: 2, moves: [\"y\"], {options} }}) }}); {more}
            monitor(\"y\", |flow| flow.position(\"b\")[1]); report(|run| #{{ low: run.series(\"y\").min() }});"
        );
        Bench::new(&square(10, 0.05, "end: 1, step: 0.04"), &script).run(&["fluid.gravity=(0,-5)"])
    };
    assert_near(
        height("", "load(\"b\", |b| #{ y: -9 * b.y - b.v });").get("y"),
        height("stiffness: #{ y: 9 }, damping: #{ y: 1 }", "").get("y"),
        1e-6,
    );
    let stopped = height("limits: #{ y: [-0.1, 1] }", "");
    assert!(
        stopped.get("low") > -0.1001 && stopped.get("y") < -0.0999,
        "{}",
        stopped.0
    );
}

#[test]
fn a_leaf_may_be_rooted_in_a_wall_and_a_piston_may_cross_a_side() {
    let leaf = "body(\"floor\", #{ shape: level_set(|x, y| y + 0.7) });
        body(\"leaf\", #{ shape: rectangle(0.2, 1).moved(0, 0.4), at: [0, -0.71], motion: pitch(0.2, 1, 0) });
        boundary(\"left\", outflow()); boundary(\"right\", outflow()); monitor(\"m\", |flow| flow.torque(\"leaf\") * flow.body_spin(\"leaf\"));";
    assert!(
        Bench::new(&square(16, 1.0, "end: 0.1, step: 0.025"), leaf)
            .run(&[])
            .get("m")
            < 0.0
    );
    let piston = "body(\"piston\", #{ shape: rectangle(2, 0.5), at: [-1.45, 0.01], motion: translate(1, 0) });
        boundary(\"right\", outflow()); monitor(\"q\", |flow| flow.flux(\"right\"));";
    assert_near(
        Bench::new(&square(16, 1.0, "end: 0.2, step: 0.05"), piston)
            .run(&[])
            .get("q"),
        0.5,
        1e-6,
    );
}
