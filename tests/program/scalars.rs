//! Transported concentrations.

use crate::support::*;

#[test]
fn a_scalar_is_third_order_round_a_moving_body() {
    // A wave carried by a uniform stream, decaying by diffusion, and fed by a source.
    let script = "let c = |x, y, t| sin(3 * (x - t)) * cos(2 * y) * exp(-1.3 * t) + t**2;
        body(\"b\", #{ shape: disk(0.35), at: [-0.2, 0], motion: [translate(0.5, 0.2), spin(1)] }); manufactured(#{ velocity: [1, 0] });
        scalar(\"c\", #{ diffusivity: 0.1, initial: c, source: |x, y, t| 2 * t, on: #{ all: value(c), b: value(c), top: flux(|x, y, t| -0.2 * sin(3 * (x - t)) * sin(2) * exp(-1.3 * t)) } });
        report(|run| #{ miss: sqrt(run.flow.integral(|p| (p.c - c.call(p.x, p.y, p.t))**2)) });";
    for scheme in ["time.scheme=Imex3", "time.scheme=Bdf3"] {
        let [coarse, fine] = [16, 32].map(|cells| {
            Bench::new(&square(cells, 0.1, "end: 0.5, step_per_h: 0.25"), script)
                .run(&[scheme])
                .get("miss")
        });
        assert!(order(coarse, fine) > 2.7, "{scheme}: {coarse} {fine}");
    }
}

#[test]
fn a_front_at_a_cell_peclet_number_of_100_has_no_gross_wiggles() {
    let script = "import \"samples\" as samples; manufactured(#{ velocity: [1, 0] });
        scalar(\"c\", #{ diffusivity: 0.001, on: #{ left: value(1), right: value(0) } });
        monitor(\"high\", |flow| samples::greatest(|x| flow.value(\"c\", x, 0.1), -1, 1).value);
        monitor(\"low\", |flow| -samples::greatest(|x| -flow.value(\"c\", x, 0.1), -1, 1).value);
        report(|run| #{ top: run.series(\"high\").after(0.3).max(), bottom: run.series(\"low\").after(0.3).min() });";
    let run = Bench::new(&square(20, 1.0, "end: 3, step: 0.05"), script).run(&[]);
    assert!(
        run.get("top") < 1.1 && run.get("bottom") > -0.1 && run.get("high") < 1.01,
        "{}",
        run.0
    );
}

#[test]
fn dissolved_plus_adsorbed_is_constant_while_walls_move_and_stretch() {
    let script = "body(\"b\", #{ shape: disk(0.35), motion: [oscillate([0.2, 0.1], 1), stretch(|t| [1 + t / 2, 1 / (1 + t / 2)])] });
        scalar(\"c\", #{ diffusivity: 0.02, initial: |x, y| 2 + x, on: #{ b: adsorb(0.3, 0.01) } });
        scalar(\"even\", #{ diffusivity: 0.02, initial: 1 });
        monitor(\"total\", |flow| flow.amount(\"c\") + flow.adsorbed(\"c\", \"b\")); monitor(\"uneven\", |flow| flow.integral(|p| (p.even - 1)**2));";
    for scheme in ["Imex3", "Imex2", "Bdf2", "Bdf3"] {
        let run = Bench::new(&square(16, 0.05, "end: 0.6, step: 0.025"), script)
            .run(&[&format!("time.scheme={scheme}")]);
        let start = 2.0 * (4.0 + std::f64::consts::PI * 0.35 * (0.6 - 0.35));
        assert_near(run.get("total") / start, 1.0, 1e-8);
        assert!(run.get("uneven") < 1e-12, "{}", run.0);
    }
}

#[test]
fn a_moving_wall_takes_nothing_from_a_pocket_that_it_does_not_touch() {
    let script = "body(\"b\", #{ shape: disk(0.2), at: [-0.55, 0], motion: oscillate([0.05, 0.2], 1) }); body(\"dam\", #{ shape: rectangle(0.3, 3) });
        scalar(\"c\", #{ diffusivity: 0.02, initial: |x, y| 2 + y * y });
        monitor(\"right\", |flow| flow.integral(|p| if p.x > 0 { p.c } else { 0 }));";
    let run = Bench::new(&square(20, 0.05, "end: 0.5, step: 0.025"), script).run(&[]);
    assert_near(run.get("right"), 0.85 * (4.0 + 2.0 / 3.0), 1e-11);
}

#[test]
fn a_stretched_wall_dilutes_what_it_holds() {
    // With next to no diffusion, what is adsorbed stays on the wall while its length grows by a
    // tenth. No grid resolves the layer beside it, so the value ripples along the wall.
    let script = "body(\"b\", #{ shape: disk(0.4), motion: stretch(|t| [1 + t, 1 + t]) }); boundary(\"all\", outflow());
        scalar(\"c\", #{ diffusivity: 1e-6, initial: 1, on: #{ b: adsorb(100) } });
        monitor(\"mean\", |flow| flow.adsorbed(\"c\", \"b\") / (100 * 0.88 * PI));";
    let run = Bench::new(&square(40, 0.1, "end: 0.1, step: 0.005"), script).run(&[]);
    assert_near(run.get("mean"), 1.0 / 1.1, 2e-4);
    assert!(run.warns("thinner than the cells"));
}

#[test]
fn a_scalar_goes_round_a_periodic_box() {
    let script = "boundary(\"all\", periodic()); initial([2, 0]);
        scalar(\"c\", #{ diffusivity: 0.01, initial: |x, y| cos(PI * x) }); monitor(\"c\", |flow| flow.value(\"c\", 0, 0));";
    assert_near(
        Bench::new(&square(12, 0.1, "end: 1, step: 0.02"), script)
            .run(&[])
            .get("c"),
        (-0.01 * std::f64::consts::PI.powi(2)).exp(),
        1e-3,
    );
}

#[test]
fn an_adsorbing_wall_carries_a_wave_in_and_out_at_its_ends() {
    let script = "boundary(\"all\", slip()); boundary(\"left\", velocity([1, 0])); boundary(\"right\", outflow()); initial([1, 0]);
        scalar(\"c\", #{ diffusivity: 0.1, initial: |x, y| x, on: #{ left: value(|x, y, t| x - t), right: flux(0.1), bottom: adsorb(0.5) } });
        monitor(\"c\", |flow| flow.value(\"c\", 0.5, 0));";
    assert_near(
        Bench::new(&square(8, 0.1, "end: 1, step: 0.05"), script)
            .run(&[])
            .get("c"),
        -0.5,
        1e-9,
    );
}

#[test]
fn a_uniform_scalar_stays_so_at_a_wall_that_blows_or_swells() {
    let blowing = "wall: velocity(|x, y| [0.5 * x, 0.5 * y])";
    let swelling = "motion: stretch(|t| [1 + 0.3 * sin(6 * t), 1 + 0.3 * sin(6 * t)])";
    for (wall, held, grid) in [
        (blowing, 0.5, "grid.axisymmetric=false"),
        (
            blowing,
            0.5,
            "grid=(x: (0, 1), y: (-1, 1), cells: (12, 24), axisymmetric: true)",
        ),
        (swelling, 0.0, "time.scheme=Bdf2"),
    ] {
        let script = format!(
            "boundary(\"all\", outflow()); body(\"b\", #{{ shape: disk(0.4), {wall} }});
            scalar(\"c\", #{{ diffusivity: 0.1, initial: 1, on: #{{ b: if {held} > 0 {{ adsorb({held}) }} else {{ flux(0) }} }} }});
            monitor(\"c\", |flow| flow.value(\"c\", 0.55, 0));"
        );
        assert_near(
            Bench::new(&square(24, 0.1, "end: 0.4, step: 0.02"), &script)
                .run(&[grid])
                .get("c"),
            1.0,
            2e-3,
        );
    }
}

#[test]
fn the_adaptive_step_does_not_mind_a_scalars_zero() {
    let script =
        "scalar(\"c\", #{ diffusivity: 0.1, initial: params.a, source: |x, y, t| 8 * cos(8 * t) });
        monitor(\"c\", |flow| flow.value(\"c\", 0, 0) - params.a);";
    assert_near(
        Bench::new(&square(4, 0.1, "end: 10"), script)
            .run(&["params.a=300"])
            .get("c"),
        80_f64.sin(),
        1e-3,
    );
}

#[test]
fn each_pocket_needs_a_value_for_a_steady_scalar() {
    let script = "body(\"ring\", #{ shape: disk(0.8).minus(disk(0.4)) }); scalar(\"c\", #{ diffusivity: 1, on: #{ left: value(1) } });";
    Bench::new(&square(20, 0.1, "scheme: Steady"), script).fails(2, &["no steady level"]);
}

#[test]
fn a_scalar_is_stable_wherever_fluid_enters_with_no_value() {
    let inlet = "boundary(\"all\", slip()); boundary(\"left\", velocity([1, 0])); boundary(\"right\", outflow());";
    let backflow = "boundary(\"all\", slip()); boundary(\"left\", outflow()); boundary(\"right\", velocity([1, 0]));";
    let blowing = "body(\"b\", #{ shape: disk(0.3), wall: velocity(|x, y| [3 * x, 3 * y]) }); boundary(\"all\", outflow());";
    for flow in [inlet, backflow, blowing] {
        let script = format!(
            "{flow} scalar(\"c\", #{{ diffusivity: params.a, initial: |x, y| 1 + 0.01 * sin(40 * x * y + 17 * y) }});
            monitor(\"off\", |flow| flow.greatest(|p| abs(p.c - 1)));"
        );
        for diffusivity in ["params.a=0", "params.a=1e-4"] {
            assert!(
                Bench::new(&square(6, 0.5, "end: 20, step: 0.1"), &script)
                    .run(&[diffusivity])
                    .get("off")
                    < 0.05,
                "{flow}"
            );
        }
    }
}

#[test]
fn a_thin_layer_and_a_front_are_announced() {
    let layer = "body(\"b\", #{ shape: disk(0.25) }); scalar(\"c\", #{ diffusivity: params.a, on: #{ b: value(1) } });";
    let bench = Bench::new(&square(16, 0.02, "end: 1, step: 0.1"), layer);
    assert!(
        bench
            .run(&["params.a=1e-5"])
            .warns("layer thinner than the cells")
            && !bench.run(&["params.a=0.1"]).warns("`c`")
    );
    let front = "boundary(\"all\", periodic()); initial([1, 0]); scalar(\"c\", #{ diffusivity: 0, initial: |x, y| if abs(x) < 0.45 { 1 } else { 0 } });";
    assert!(
        Bench::new(&square(8, 0.02, "end: 0.5, step: 0.05"), front)
            .run(&[])
            .warns("layer thinner than the cells")
    );
}

#[test]
fn the_traps_capture_converges() {
    let captured = |cells| builtin("oscillating-trap", &[cells, "time.end=0.5"]).get("captured");
    let [coarse, fine] = ["grid.cells=(24,48)", "grid.cells=(36,72)"].map(captured);
    assert_near(coarse / fine, 1.0, 0.002);
}

#[test]
fn a_node_in_the_solid_beside_finer_cells_is_no_overshoot() {
    let run = builtin("heated-cylinder", &[]);
    assert!(!run.warns("overshoots"), "{}", run.0);
}

#[test]
fn a_hot_wall_in_cold_fluid_does_not_stall_the_adaptive_step() {
    let script =
        "body(\"pipe\", #{ shape: disk(0.3) }); scalar(\"T\", #{ diffusivity: 0.07, on: #{ pipe: value(1) } });
        monitor(\"heat\", |flow| flow.amount(\"T\"));";
    let bench = Bench::new(&square(12, 0.05, "end: 0.02"), script);
    let (adaptive, fixed) = (bench.run(&[]), bench.run(&["time.step=2e-4"]));
    assert!(
        adaptive.0["substeps"].as_u64() < Some(100),
        "{}",
        adaptive.0
    );
    assert_near(adaptive.get("heat") / fixed.get("heat"), 1.0, 0.01);
}

#[test]
fn a_dye_that_hardly_diffuses_stays_bounded_round_a_moving_wall_at_a_higher_degree() {
    let script = "body(\"vessel\", #{ shape: disk(0.95).outside() });
        body(\"rod\", #{ shape: disk(0.15), motion: rigid(|t| [0.5 * cos(t), 0.5 * sin(t)], 0) });
        scalar(\"c\", #{ diffusivity: 1e-5, initial: |x, y| 0.5 + 0.5 * tanh(y / 0.05) });
        monitor(\"variance\", |flow| flow.integral(|p| (p.c - 0.5)**2));
        report(|run| #{ growth: run.series(\"variance\").max() / run.series(\"variance\").values()[0] });";
    let run = Bench::new(&square(12, 1.0, "end: 4, step: 0.025"), script).run(&["method.degree=3"]);
    assert!(run.get("growth") < 1.01, "{}", run.0);
}

#[test]
fn a_dye_ahead_of_a_piston_is_as_accurate_at_any_short_step() {
    // The cut pieces are all alike, and pass slowly through every thickness.
    let script = "let dye = |x, t| sin(8 * (x - t));
        body(\"piston\", #{ shape: level_set(|x, y| x), at: [-0.7, 0], motion: rigid(|t| [t, 0], 0) });
        boundary(\"all\", velocity([1, 0])); boundary(\"right\", outflow()); initial([1, 0]);
        scalar(\"c\", #{ diffusivity: 1e-9, initial: |x, y| dye.call(x, 0) });
        monitor(\"error\", |flow| sqrt(flow.integral(|p| (p.c - dye.call(p.x, flow.t))**2)));
        report(|run| #{ worst: run.series(\"error\").max() });";
    let bench = Bench::new(&square(10, 1.0, "end: 0.4"), script);
    for (degree, most) in [("method.degree=2", 0.025), ("method.degree=3", 0.004)] {
        for step in ["time.step=0.001", "time.step=0.004", "time.step=0.008"] {
            let worst = bench
                .run(&[degree, step, "grid.y=(0,0.4)", "grid.cells=(10,2)"])
                .get("worst");
            assert!(worst < most, "{degree}, {step}: {worst}");
        }
    }
}

#[test]
fn a_scalar_stays_within_what_its_data_allow() {
    let flow = "boundary(\"all\", slip()); boundary(\"left\", velocity([1, 0])); boundary(\"right\", outflow()); initial([1, 0]);
        body(\"b\", #{ shape: disk(0.3), at: [0, 0.02] });
        monitor(\"beyond\", |flow| flow.greatest(|p| abs(p.c - 288.5)) - 0.5); report(|run| #{ most: run.series(\"beyond\").max() });";
    let all = [
        "on: #{ left: value(|x, y| if y > 0.1 { 289 } else { 288 }) }",
        "on: #{ left: value(288), b: value(289) }",
        "on: #{ left: value(288), b: flux(|p| 10 * (289 - p.c)) }",
        "on: #{ left: value(289) }, source: |p| if p.y > 0.1 { 30 * (288 - p.c) } else { 0 }",
    ];
    for data in all {
        let script =
            format!("{flow} scalar(\"c\", #{{ diffusivity: 1e-3, initial: 288, {data} }});");
        for (time, degree) in [("end: 0.5", 2), ("end: 0.2", 4), (STEADY, 3)] {
            let run = Bench::new(&square(8, 0.1, time), &script)
                .run(&[&format!("method.degree={degree}")]);
            assert!(run.get("most") < 0.01, "{data}, {time}: {}", run.0);
        }
    }
}

/// Two slabs in series, the first of which holds half as much as the fluid at equilibrium.
#[test]
fn a_partition_lets_the_fluid_pass_the_value_on_a_side() {
    let script = "body(\"slab\", #{ shape: rectangle(1.2, 3), at: [-0.7, 0] });
        scalar(\"c\", #{ diffusivity: 1, on: #{ left: value(1), right: value(0), slab: conducts(#{ diffusivity: 10, partition: 0.5 }) } });
        monitor(\"most\", |flow| flow.greatest(|p| p.c));";
    let run = Bench::new(&square(8, 1.0, STEADY), script).run(&[]);
    let flux = 2.0 / (0.9 / 5.0 + 1.1);
    assert_near(run.get("most"), 1.1 * flux, 1e-5);
}

/// Its crests are on its bounds at all times.
#[test]
fn a_smooth_wave_keeps_its_order_at_its_bounds() {
    let script = "boundary(\"all\", periodic()); initial([1, 0.5]);
        let wave = |x, y, t| sin(PI * (x - t)) * cos(PI * (y - t / 2));
        scalar(\"c\", #{ diffusivity: 0, initial: |x, y| wave.call(x, y, 0) });
        monitor(\"error\", |flow| sqrt(flow.integral(|p| (p.c - wave.call(p.x, p.y, p.t))**2)));";
    let [coarse, fine] = [6, 12].map(|cells| {
        Bench::new(&square(cells, 0.1, "end: 0.2, step: 0.005"), script)
            .run(&["method.degree=3"])
            .get("error")
    });
    assert!(order(coarse, fine) > 3.5, "{coarse} {fine}");
}
