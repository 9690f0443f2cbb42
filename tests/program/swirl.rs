//! Swirl on solids of revolution, against closed forms.

use crate::support::*;
use std::f64::consts::PI;

fn settings(cells: usize, viscosity: f64, time: &str) -> String {
    format!(
        "(grid: (x: (0, 1), y: (-1, 1), cells: ({cells}, {}), axisymmetric: true), fluid: (viscosity: {viscosity}), time: ({time}), method: (degree: 4))",
        2 * cells
    )
}

const SHELL: &str = r#"body("shell", #{ shape: disk(0.9).outside(), at: [0, 0.03] });
    report(|run| #{ torque: run.flow.torque("ball"), outer: run.flow.torque("shell"), w: run.flow.swirl(0.6, 0.03),
        spin: run.flow.body_spin("ball"), angle: run.flow.angle("ball") });"#;

/// In creeping flow the torque is −8π μ Ω a³ b³/(b³ − a³), and w = Ω r (b³/r³ − 1)/(b³/a³ − 1) at the equator.
#[test]
fn a_sphere_that_spins_in_a_sphere_has_its_torque() {
    let script = SHELL.to_owned()
        + r#"body("ball", #{ shape: disk(0.4), at: [0, 0.03], wall: rotating(2) });"#;
    let found = Bench::new(&settings(10, 100.0, STEADY), &script).run(&[]);
    let resistance = 0.4_f64.powi(-3) - 0.9_f64.powi(-3);
    let torque = 8.0 * PI * 100.0 * 2.0 / resistance;
    assert_near(found.get("torque"), -torque, 1e-4 * torque);
    assert_near(found.get("outer"), torque, 1e-4 * torque);
    assert_near(
        found.get("w"),
        1.2 * (0.6_f64.powi(-3) - 0.9_f64.powi(-3)) / resistance,
        1e-4,
    );
    assert_eq!(found.get("spin"), 2.0);
}

/// A slip length ℓ adds 3ℓ/a⁴ to 1/a³.
#[test]
fn a_free_ball_with_a_slip_length_turns_under_a_torque() {
    let script = SHELL.to_owned()
        + r#"body("ball", #{ shape: disk(0.4), at: [0, 0.03], wall: slip(0.1), motion: free(#{ density: 2, moves: ["angle"] }) });
        load("ball", |p| #{ angle: 50 });"#;
    let found = Bench::new(&settings(10, 100.0, STEADY), &script).run(&[]);
    let resistance = 0.4_f64.powi(-3) + 0.3 * 0.4_f64.powi(-4) - 0.9_f64.powi(-3);
    assert_near(found.get("spin"), 50.0 * resistance / (800.0 * PI), 1e-4);
    assert_near(found.get("torque"), -50.0, 1e-6);
}

/// It is so heavy that the fluid keeps up, and its spin dies as exp(−c t/I), with I = (8π/15) ρ a⁵.
#[test]
fn a_heavy_ball_spins_down() {
    let script = SHELL.to_owned()
        + r#"body("ball", #{ shape: disk(0.4), at: [0, 0.03], motion: free(#{ density: 1e4, velocity: #{ angle: 1 } }) });"#;
    let found = Bench::new(&settings(6, 100.0, "end: 1"), &script).run(&["method.degree=3"]);
    let rate = 15.0 * 100.0 / (0.4_f64.powi(-3) - 0.9_f64.powi(-3)) / (1e4 * 0.4_f64.powi(5));
    assert_near(found.get("spin"), (-rate).exp(), 1e-3);
    assert_near(found.get("angle"), (1.0 - (-rate).exp()) / rate, 1e-3);
}

/// A free ball and a drop take up the turn of their vessel, and the pressure is ρ Ω² r²/2.
#[test]
fn all_that_is_in_a_turning_vessel_turns_with_it() {
    let script = r#"boundary("all", rotating(3));
        body("ball", #{ shape: disk(0.3), at: [0, 0.4], motion: free(#{ density: 1 }) });
        body("ring", #{ shape: plate(0.3), at: [0.6, 0.1], wall: rotating(3) });
        fluid("drop", #{ shape: disk(0.3), at: [0, -0.5], viscosity: 3, tension: 1 });
        initial(|x, y| [0, 0, 3 * x]);
        report(|run| #{ spin: run.flow.body_spin("ball"), w: run.flow.swirl(0.2, -0.5), torque: run.flow.torque("right"),
            head: run.flow.pressure(0.9, 0) - run.flow.pressure(0.1, 0), shear: run.flow.greatest(|p| p.shear_rate) });"#;
    let found = Bench::new(&settings(6, 1.0, "end: 1.5"), script).run(&["method.degree=3"]);
    assert_near(found.get("spin"), 3.0, 1e-3);
    assert_near(found.get("w"), 0.6, 1e-3);
    assert_near(found.get("head"), 3.6, 1e-2);
    assert_near(found.get("torque"), 0.0, 1e-2);
    assert_near(found.get("shear"), 0.0, 0.1);
}

/// Between radii 1 and 2, w = (4/r − r)/3 for a rate of 1, and a unit length bears the torque 16π μ/3.
#[test]
fn sides_turn_and_bear_torques() {
    let settings = "(grid: (x: (1, 2), y: (0, 1), cells: (4, 2), axisymmetric: true), fluid: (viscosity: 0.1, density: 2), time: (scheme: Steady), method: (degree: 5))";
    let script = r#"boundary("left", velocity([0, 0, 1])); boundary("top", periodic()); boundary("bottom", periodic());
        report(|run| #{ w: run.flow.swirl(1.5, 0.3), inner: run.flow.torque("left"), momentum: run.flow.integral(|p| p.w) });"#;
    let found = Bench::new(settings, script).run(&[]);
    assert_near(found.get("w"), (4.0 / 1.5 - 1.5) / 3.0, 1e-7);
    assert_near(found.get("inner"), -16.0 * PI * 0.2 / 3.0, 1e-4);
    assert_near(found.get("momentum"), 10.0 * PI / 9.0, 1e-7);
}

/// Lamb and Oseen's vortex spreads as w = (1 − exp(−r²/4νt))/r.
#[test]
fn a_vortex_spreads_with_every_kind_of_convection() {
    let script = r#"fn w(x, t) { (1 - exp(-x * x / (0.1 + 0.2 * t))) / max(x, 1e-9) }
        initial(|x, y| [0, 0, w(x, 0)]);
        boundary("right", velocity(|x, y, t| [0, 0, w(x, t)])); boundary("top", slip()); boundary("bottom", slip());
        report(|run| #{ error: run.flow.swirl(0.3, 0.2) - w(0.3, 1), u: run.flow.velocity(0.3, 0.2)[0] });"#;
    for convection in ["Explicit", "SemiImplicit"] {
        let found = Bench::new(&settings(4, 0.05, "end: 1"), script)
            .run(&[&format!("method.convection={convection}")]);
        assert_near(found.get("error"), 0.0, 3e-4);
        assert_near(found.get("u"), 0.0, 1e-4);
    }
}

#[test]
fn swirl_that_is_not_solved_for_is_refused_by_name() {
    let round = settings(4, 1.0, "end: 1");
    for (settings, script, word) in [
        (
            &square(8, 1.0, STEADY),
            r#"boundary("top", rotating(1));"#,
            "`grid.axisymmetric`",
        ),
        (
            &square(8, 1.0, STEADY),
            "forcing(|p| [p.w, 0]);",
            "only a solid of revolution",
        ),
        (
            &round,
            r#"boundary("top", rotating(|p| p.x));"#,
            "use `velocity`",
        ),
        (
            &round,
            r#"body("b", #{ shape: disk(0.4), wall: rotating(1), motion: free(#{ density: 2, moves: ["angle"] }) });"#,
            "is `rotating`",
        ),
        (
            &round,
            r#"boundary("top", rotating(1)); body("b", #{ shape: plate(0.4), at: [0.5, 0], motion: beam(#{ bending: 1 }) });"#,
            "`b`",
        ),
    ] {
        let output = Bench::new(settings, script).call(&["check", "case"]);
        assert!(
            output.status.code() == Some(2) && stderr(&output).contains(word),
            "{}",
            stderr(&output)
        );
    }
}
