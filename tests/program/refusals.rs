//! What cannot be right is refused, with the cause, the place and the remedy.

use crate::support::*;

fn bench(script: &str) -> Bench {
    Bench::new(&square(16, 0.1, "end: 1, step: 0.05"), script)
}

#[test]
fn impossible_problems_are_bad_input() {
    let all: [(&str, &[&str]); 12] = [
        (
            "body(\"a\", #{ shape: disk(0.3), parent: \"a\" });",
            &["case.rhai:1", "its own ancestor"],
        ),
        (
            "body(\"speck\", #{ shape: disk(0.004), at: [0.03, 0.04] });",
            &["`speck`", "refine"],
        ),
        (
            "boundary(\"left\", velocity([1, 0]));",
            &["case.rhai:1", "net inflow of 2", "outflow()"],
        ),
        (
            "body(\"balloon\", #{ shape: disk(0.3), motion: stretch(|t| [1 + t, 1 + t]) });",
            &["`balloon`", "volume"],
        ),
        (
            "body(\"all\", #{ shape: disk(3) });",
            &["no fluid", ".outside()"],
        ),
        (
            "\nforcing(|x, y| [sqrt(x), 0]);",
            &["case.rhai:2", "not finite at (-0.99"],
        ),
        (
            "\ninitial(|x, y| [ln(y), 0]);",
            &["case.rhai:2", "not finite at"],
        ),
        (
            "body(\"b\", #{ shape: level_set(|x, y| sqrt(x + 0.53) + y**2 - 0.7) });",
            &["case.rhai:1", "not finite at"],
        ),
        (
            "boundary(\"left\", periodic());",
            &["case.rhai:1", "\"right\""],
        ),
        (
            "body(\"b\", #{ shape: disk(0.3) }); monitor(\"p\", |flow| flow.pressure(0, 0));",
            &["inside body `b`"],
        ),
        (
            "body(\"b\", #{ shape: polygon([[0, 0], [0.5, 0.5], [0.5, 0], [0, 0.6]]) });",
            &["crosses itself"],
        ),
        (
            "body(\"b\", #{ shape: disk(0.3), at: [0, -0.9], motion: free(#{ density: 2 }) });",
            &["wholly inside"],
        ),
    ];
    all.iter()
        .for_each(|(script, words)| bench(script).fails(2, words));
}

#[test]
fn a_body_that_may_not_do_what_is_meant_is_announced() {
    let sheet = "body(\"sheet\", #{ shape: level_set(|x, y, t| y - 0.1 * sin(PI * (x - t))) });";
    assert!(
        bench(sheet)
            .run(&["time.end=0.1"])
            .warns("slides along itself")
    );
    assert!(
        bench("body(\"lost\", #{ shape: disk(0.3), at: [5, 0] });")
            .run(&[])
            .warns("`lost` has no wall")
    );
}

#[test]
fn a_run_that_cannot_go_on_fails_and_keeps_its_last_good_state() {
    let all: [(&str, &[&str]); 5] = [
        (
            "body(\"a\", #{ shape: disk(0.3), at: [-0.5, 0], motion: translate(1, 0) }); body(\"b\", #{ shape: disk(0.3), at: [0.4, 0] });",
            &["`a` collides with body `b`"],
        ),
        (
            "body(\"a\", #{ shape: disk(0.3), motion: translate(0, -1) });",
            &["`a`", "t = 0.7"],
        ),
        (
            "forcing(|x, y, t| [sqrt(0.5 - t), 0]);",
            &["case.rhai:1", "not finite"],
        ),
        (
            "boundary(\"top\", velocity(|x, y, t| [exp(exp(20 * t) / 20), 0]));",
            &["diverged"],
        ),
        (
            "monitor(\"m\", |flow| ln(0.42 - flow.t));",
            &["monitor `m`"],
        ),
    ];
    for (script, words) in all {
        let bench = bench(script);
        bench.fails(1, words);
        assert!(
            bench.text("out/case/summary.json").contains("\"failed\"")
                && bench.text("out/case/flow.pvd").contains("flow_00001"),
            "{script}"
        );
        assert!(
            bench.text("out/case/monitors.csv").lines().count() > 2
                && !bench.text("out/case/monitors.csv").contains("NaN")
        );
    }
}

#[test]
fn misspellings_get_a_suggestion() {
    let all = [
        ("body(\"b\", #{ shape: disc(0.3) });", "`disk`"),
        ("body(\"b\", #{ shap: disk(0.3) });", "`shape`"),
        ("boundary(\"lfet\", slip());", "`left`"),
        (
            "body(\"wing\", #{ shape: disk(0.3) }); monitor(\"f\", |flow| flow.force(\"wign\")[0]);",
            "`wing`",
        ),
        (
            "monitor(\"drag\", |flow| 1); report(|run| #{ m: run.series(\"darg\").mean() });",
            "`drag`",
        ),
        ("field(\"f\", |p| p.presure);", "`pressure`"),
        ("import \"enrgy\" as e;", "`energy`"),
        (
            "import \"energy\" as e; monitor(\"k\", |flow| e::kinetik(flow));",
            "`kinetic`",
        ),
        ("let radius = 1; let r = raduis;", "`radius`"),
    ];
    all.iter().for_each(|(script, word)| {
        bench(script).fails(2, &["case.rhai:1", &format!("did you mean {word}")])
    });
    let settings = square(8, 0.1, "end: 1");
    let edits = [
        (
            "viscosity",
            "viscocity",
            "case.ron:3: unknown field `viscocity`; did you mean `viscosity`",
        ),
        ("end: 1", "scheme: Imex", "case.ron:4"),
        ("1e-1", "NaN", "case.ron:3: `fluid.viscosity`"),
        ("(8, 8)", "(0, 8)", "case.ron:2"),
        ("a: 0", "a: disk", "double quotes"),
    ];
    edits.iter().for_each(|(from, to, words)| {
        Bench::new(&settings.replace(from, to), "").fails(2, &[words])
    });
    assert!(
        stderr(&Bench::empty().call(&["run", "moving-vortex", "--set", "params.omga=1"]))
            .contains("did you mean `omega`")
    );
}

#[test]
fn natural_guesses_are_told_what_to_write() {
    let all = [
        ("body(\"b\", #{ shape: circle(0.3) });", "`disk(r)`"),
        (
            "body(\"b\", #{ shape: disk(0.3).translate(0.1, 0) });",
            ".moved(dx, dy)",
        ),
        (
            "body(\"b\", #{ shape: disk(0.3), motion: spin(1) + translate(0.1, 0) });",
            "motion.and(other)",
        ),
        ("boundary(\"top\", slip);", "`slip()`"),
        ("boundary(\"top\", symmetry());", "`slip()`"),
        ("let rho = fluid.density;", "`flow.density`"),
        ("monitor(\"u\", |flow| flow.velocity(0, 0).x);", "`[0]`"),
        (
            "monitor(\"m\", |flow| flow.moment(\"b\"));",
            "flow.torque(body)",
        ),
        ("report(|run| #{ end: run.t });", "`run.flow.t`"),
    ];
    all.iter()
        .for_each(|(script, remedy)| bench(script).fails(2, &["case.rhai:1", remedy]));
    Bench::new(&square(4, 0.5, "end: params.a"), "")
        .fails(2, &["case.ron:", "belong in the script"]);
}

#[test]
fn a_force_that_ripples_is_announced() {
    let script =
        "body(\"b\", #{ shape: ellipse(0.5, 0.06).rotated(-0.2), motion: translate(0, 0.5) });
        boundary(\"all\", velocity([1, 0.5])); boundary(\"right\", outflow()); initial([1, 0.5]);";
    let bench = Bench::new(&square(24, 0.002, "end: 0.5"), script);
    assert!(bench.run(&[]).warns("ripple") && !bench.run(&["grid.follow.body=b"]).warns("ripple"));
}

#[test]
fn a_jump_in_place_is_announced() {
    let warns = |body: &str, words: &str| {
        bench(&format!("body(\"b\", #{{ {body} }});"))
            .run(&["time.end=0.2"])
            .warns(words)
    };

    assert!(warns(
        "shape: disk(0.3), motion: rigid(|t| [if t > 0.11 { 0.05 } else { 0 }, 0], 0)",
        "jumps to another place at t = 0.11"
    ));
    assert!(!warns(
        "shape: disk(0.3), motion: rigid([0, 0], |t| atan2(sin(3 + t), cos(3 + t)))",
        "jumps"
    ));
}

#[test]
fn a_source_has_no_stream_function() {
    let script = "body(\"b\", #{ shape: disk(0.3), wall: velocity(|x, y| [x, y]) }); boundary(\"all\", outflow());
        monitor(\"psi\", |flow| flow.stream(1, 1));";
    bench(script).fails(2, &["`b`", "no stream function"]);
}
