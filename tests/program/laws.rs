//! Laws that read the solution.

use crate::support::*;

/// The shear flow u = a y has the shear rate a. With the surface's Γ and the state s, all the fields are in the element space,
/// so only the error in time is left.
#[test]
fn every_law_at_once_keeps_third_order_in_time() {
    let script = "let a = |t| 2 + sin(2 * t); let c = |y, t| 1 + 0.5 * y * y * cos(t);
        let flow = |x, y, t| [a.call(t) * y, 0];
        boundary(\"all\", velocity(flow)); boundary(\"left\", periodic()); boundary(\"right\", periodic()); initial(flow);
        exact(#{ velocity: flow });
        viscosity(|p| 0.1 * p.shear_rate * (1 + p.c - c.call(p.y, p.t)));
        forcing(|p| [2 * cos(2 * p.t) * p.y + (p.c - c.call(p.y, p.t)) * p.y + (p.s - sin(p.t)) - (p.u - a.call(p.t) * p.y), 0]);
        scalar(\"c\", #{ diffusivity: |p| 0.1 * (1 + p.u - a.call(p.t) * p.y), initial: |x, y| c.call(y, 0),
            source: |p| -0.5 * p.y**2 * sin(p.t) - 0.1 * cos(p.t) - p.c**2 + c.call(p.y, p.t)**2,
            on: #{ top: flux(|p| 0.1 * cos(p.t) + c.call(1, p.t) - p.c), bottom: flux(|p| 0.1 * cos(p.t) + exp(p.t)) } });
        surface(\"G\", #{ on: \"bottom\", from: \"c\", initial: 1, rate: |p| p.G * p.c / c.call(1, p.t) });
        state(\"s\", #{ rate: |flow| cos(flow.t) * flow.velocity(0, 0.5)[0] / (0.5 * a.call(flow.t)) });
        monitor(\"error\", |flow| abs(flow.s - sin(flow.t)) + abs(flow.adsorbed(\"G\", \"bottom\") / 2 - exp(flow.t)) + abs(flow.value(\"c\", 0, 0.3) - c.call(0.3, flow.t)));";
    let bench = Bench::new(&square(3, 0.2, "end: 0.4"), script);
    let [coarse, fine] = ["time.step=0.04", "time.step=0.02"].map(|step| bench.run(&[step]));
    for name in ["velocity_l2", "error"] {
        assert!(
            order(coarse.get(name), fine.get(name)) > 2.7,
            "{name}: {} then {}",
            coarse.get(name),
            fine.get(name)
        );
    }
}

#[test]
fn stiff_laws_set_no_limit_on_the_step() {
    let reaction = "let rate = |p| 1e6 * (p.b - 2 * p.a * p.a);
        scalar(\"a\", #{ diffusivity: 0.01, initial: |x, y| 1 + 0.5 * x, source: rate });
        scalar(\"b\", #{ diffusivity: 0.01, source: |p| -rate.call(p) });
        monitor(\"total\", |flow| flow.amount(\"a\") + flow.amount(\"b\"));
        monitor(\"found\", |flow| flow.value(\"b\", 0, 0) / flow.value(\"a\", 0, 0)**2 / 2);";
    let porous = "boundary(\"all\", periodic()); forcing(|p| [1e8 * (1 - p.u), -1e8 * p.v]); monitor(\"found\", |flow| flow.velocity(0, 0)[0]);";
    // A channel's resistance is 0.3.
    let windkessel = "import \"control\" as control; boundary(\"left\", pressure(1)); control::windkessel(\"P\", \"right\", 300, 1e-9);
        monitor(\"found\", |flow| flow.flux(\"right\") * 300.3);";
    for script in [reaction, porous, windkessel] {
        let run = Bench::new(&square(6, 0.1, "end: 1, step: 0.1"), script).run(&[]);
        assert!(
            (run.get("found") - 1.0).abs() < 1e-3 && run.0["substeps"].as_u64() < Some(20),
            "{}",
            run.0
        );
        assert!(script != reaction || (run.get("total") - 4.0).abs() < 1e-6);
    }
}

#[test]
fn slip_lengths_tensions_and_robin_walls_give_their_closed_forms() {
    let channel = |floor: &str| {
        format!(
            "boundary(\"left\", periodic()); boundary(\"right\", periodic()); boundary(\"top\", velocity([1, 0])); {floor}
            monitor(\"u\", |flow| flow.velocity(0.1, 0)[0]); monitor(\"shear\", |flow| flow.force(\"top\")[0] / 2);"
        )
    };
    let solid = |wall: &str| {
        format!("body(\"floor\", #{{ shape: level_set(|x, y| y + 0.9), wall: {wall} }});")
    };
    for (floor, slope) in [
        ("boundary(\"bottom\", slip(0.5));".to_owned(), 0.4),
        (solid("slip(0.6)"), 0.4),
        (solid("tension(|p| 0.1 * p.x)"), -0.2),
    ] {
        for law in ["", "viscosity(|p| 0.5 + 0 * p.u);"] {
            let run = Bench::new(&square(4, 0.5, STEADY), &(channel(&floor) + law)).run(&[]);
            assert_near(run.get("u"), 1.0 - slope, 1e-7);
            assert_near(run.get("shear"), -0.5 * slope, 1e-7);
        }
    }
    let robin = "scalar(\"T\", #{ diffusivity: 2, on: #{ left: value(1), right: flux(|p| -3 * p.T) } });
        monitor(\"in\", |flow| flow.transfer(\"T\", \"left\")); monitor(\"out\", |flow| flow.transfer(\"T\", \"right\"));
        monitor(\"least\", |flow| flow.least(|p| p.T)); monitor(\"crest\", |flow| flow.greatest(|p| p.T - (p.x - 0.3)**2 - p.y**2));";
    let run = Bench::new(&square(4, 1.0, STEADY), robin).run(&[]);
    for (name, exact) in [
        ("in", 1.5),
        ("out", -1.5),
        ("least", 0.25),
        ("crest", 0.547_656_25),
    ] {
        assert_near(run.get(name), exact, 1e-7);
    }
}

#[test]
fn a_mean_pressure_gradient_acts_on_bodies_too() {
    let script = "body(\"d\", #{ shape: disk(0.3), motion: free(#{ density: 1 }) }); pressure_gradient([-0.1, 0]);
        monitor(\"u\", |flow| flow.body_velocity(\"d\")[0]);";
    let settings = square(12, 0.01, "end: 0.5, step: 0.05");
    assert!(Bench::new(&settings, script).run(&[]).get("u").abs() < 1e-8);
    assert!(
        Bench::new(&settings, &script.replace("pressure_gradient", "forcing"))
            .run(&[])
            .warns("pressure_gradient")
    );
}

#[test]
fn a_law_that_fails_is_an_error_with_its_line_place_and_time() {
    let bench = |script: &str| Bench::new(&square(4, 0.1, "end: 1, step: 0.1"), script);
    bench("\nviscosity(|p| 0.1 - p.t + 0 * p.u);")
        .fails(1, &["case.rhai:2", "must be positive", "t = 0.1"]);
    bench("scalar(\"c\", #{ diffusivity: 1, initial: 1,\nsource: |p| sqrt(0.35 - p.t) * p.c });")
        .fails(1, &["case.rhai:2", "not finite at (", "t = 0.35"]);
    bench("scalar(\"heat\", #{ diffusivity: 1 });\nforcing(|p| [0, p.haet]);")
        .fails(2, &["case.rhai:2", "`haet`", "`heat`"]);
    bench("forcing(|p| [p.nx, 0]);").fails(2, &["only a wall has a normal"]);
    bench("boundary(\"top\", velocity(|p| [p.u, 0]));").fails(2, &["may read only"]);
}
