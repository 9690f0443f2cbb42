//! The commands other than `run`.

use crate::support::*;

const COUETTE: &str =
    "boundary(\"all\", velocity(|x, y| [params.a * y, 0])); initial(|x, y| [params.a * y, 0]);
    monitor(\"u\", |flow| flow.velocity(0, 0.5)[0]); report(|run| #{ root: sqrt(params.a) });";

fn column(table: &str, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let index = reader
        .headers()
        .unwrap()
        .iter()
        .position(|header| header == name)
        .unwrap_or_else(|| panic!("no {name} in {table}"));
    reader
        .records()
        .map(|record| record.unwrap()[index].to_owned())
        .collect()
}

fn numbers(table: &str, name: &str) -> Vec<f64> {
    column(table, name)
        .iter()
        .map(|cell| cell.parse().unwrap())
        .collect()
}

#[test]
fn every_built_in_case_can_be_copied_and_checked() {
    let bench = Bench::empty();
    for name in bench
        .expect(0, &["list"])
        .lines()
        .map(|line| line.split(' ').next().unwrap())
    {
        bench.expect(0, &["new", name, "--from", name]);
        assert!(
            bench
                .expect(0, &["check", name, "--set", "time.end=0.001"])
                .contains("unknowns")
                && bench
                    .text(&format!("out/{name}/check.svg"))
                    .contains("<path")
        );
    }
    bench.expect(2, &["new", "starter"]);
    assert!(bench.expect(0, &["completions", "bash"]).contains("sweep"));
}

#[test]
fn check_measures_bodies_gaps_and_travel() {
    let script = "body(\"a\", #{ shape: disk(0.3), at: [-0.4, 0], motion: translate(0, 0.5) }); body(\"b\", #{ shape: rectangle(0.4, 1.2), at: [0.25, 0] });";
    let text =
        Bench::new(&square(20, 1.0, "end: 0.5, step: 0.05"), script).expect(0, &["check", "case"]);
    assert!(
        [
            "6 × 6 cells across",
            "0.25 cells a step",
            "1.5 cells, at",
            "10 of 0.05"
        ]
        .iter()
        .all(|words| text.contains(words)),
        "{text}"
    );
}

#[test]
fn verify_fails_on_a_miss_and_run_does_not() {
    let bench = Bench::new(&square(4, 1.0, STEADY), COUETTE);
    bench.expect(
        0,
        &[
            "verify",
            ".",
            "--set",
            "params.a=4",
            "--set",
            "expect={\"u\": (value: 2, within: 1e-9), \"root\": (min: 1.9)}",
        ],
    );
    assert!(
        bench
            .expect(1, &["verify", "case", "--set", "expect.u=(min: 1)"])
            .contains("MISSED")
    );
    bench.expect(0, &["run", "case", "--set", "expect.u=(min: 1)"]);
}

#[test]
fn converge_gives_the_order() {
    let bench = Bench::empty();
    bench.expect(
        0,
        &[
            "converge",
            "kim-moin-disk",
            "--cells",
            "16,24",
            "--set",
            "time.end=0.1",
            "--out",
            "c",
        ],
    );
    assert_near(
        column(&bench.text("c/converge.csv"), "velocity_h1_order")[1]
            .parse()
            .unwrap(),
        2.0,
        0.2,
    );
    assert!(bench.text("c/converge.svg").contains("velocity_l2"));
}

#[test]
fn a_sweep_goes_on_past_failures_and_resumes() {
    let bench = Bench::new(&square(4, 1.0, "end: 0.1, step: 0.05"), COUETTE);
    let arguments = [
        "sweep",
        "case",
        "--vary",
        "params.a=4,-1,9",
        "--vary",
        "grid.cells=(4,4),(0,3)",
        "--jobs",
        "2",
    ];
    bench.expect(1, &arguments);
    let table = bench.text("out/case/sweep.csv");
    assert!(
        table.starts_with("params.a,grid.cells,status,u,root\n"),
        "{table}"
    );
    assert_eq!(
        column(&table, "status"),
        [
            "finished", "failed", "failed", "failed", "finished", "failed"
        ]
    );
    assert_eq!(column(&table, "root"), ["2.0", "", "", "", "3.0", ""]);
    assert!(
        stderr(&bench.call(&arguments)).contains("6 runs, 1 to do")
            && bench.text("out/case/sweep.svg").contains("params.a")
    );
    let bench = bench.with("case/case.rhai", COUETTE.replace("sqrt", "abs"));
    bench.expect(0, &arguments[..4]);
    assert_eq!(
        numbers(&bench.text("out/case/sweep.csv"), "root"),
        [4.0, 1.0, 9.0]
    );
    bench.expect(2, &["sweep", "case", "--vary", "fluid.viscocity=1,2"]);
}

#[test]
fn post_measures_stored_frames_as_the_run_would_have() {
    let extra = "import \"energy\" as energy; import \"samples\" as samples; import \"phase\" as phase;
        monitor(\"again\", |flow| flow.torque(\"disk\")); monitor(\"enstrophy\", |flow| energy::enstrophy(flow)); field(\"double\", |p| [2 * p.u, p.v]);
        report(|run| { samples::wall(run, \"wall\", \"disk\"); samples::line(run, \"line.csv\", [0.3, -0.9], [0.3, 0.9], 10); #{ old: run.series(\"torque\").at(0.75) } });";
    let bench = Bench::empty()
        .with("extra.rhai", extra)
        .with("bad.rhai", "forcing([1, 0]);");
    let run = bench.run_case("moving-vortex", &["output.every=0.25"]);
    let post = Summary(
        serde_json::from_str(&bench.expect(
            0,
            &[
                "post",
                "out/moving-vortex",
                "--script",
                "extra.rhai",
                "--json",
            ],
        ))
        .unwrap(),
    );
    assert_eq!(post.get("again"), run.get("torque"));
    assert_eq!(
        numbers(&bench.text("out/moving-vortex/post/monitors.csv"), "again")[2],
        post.get("old")
    );
    // The exact shear stress on the disk is −2 ν ω.
    numbers(&bench.text("out/moving-vortex/post/wall.csv"), "shear")
        .iter()
        .for_each(|&shear| assert_near(shear, -0.08, 0.015));
    assert_eq!(
        column(&bench.text("out/moving-vortex/post/line.csv"), "u")
            .iter()
            .filter(|cell| cell.is_empty())
            .count(),
        3
    );
    bench.expect(2, &["post", "out/moving-vortex", "--script", "bad.rhai"]);
}

#[test]
fn vortex_centres_are_found_where_they_are() {
    let script = "import \"vortices\" as vortices; report(|run| vortices::summary(run, 25));
        manufactured(#{ velocity: |x, y| [sin(PI * x) * cos(PI * y), -cos(PI * x) * sin(PI * y)] });";
    let bench = Bench::new(&square(20, 1.0, STEADY), script);
    assert_eq!(bench.run(&[]).get("vortices"), 4.0);
    for (name, size) in [
        ("x", 0.5),
        ("y", 0.5),
        ("stream", std::f64::consts::FRAC_1_PI),
    ] {
        numbers(&bench.text("out/case/vortices.csv"), name)
            .iter()
            .for_each(|value| assert_near(value.abs(), size, 1e-3));
    }
}

#[test]
fn users_text_stays_text() {
    let bench = Bench::new(
        &square(4, 1.0, "end: 0.1, step: 0.05"),
        "monitor(\"<b>,\\\"x\\\"\", |flow| 1); monitor(\"=1+1\", |flow| 2); field(\"<b>&\", |p| 1); monitor(\"-2+3\", |flow| -1); monitor(\"+A1\", |flow| 1); report(|run| #{ \"a\\x01b\": 1 });",
    );
    bench.run(&["title=</title><b>$body"]);
    assert!(
        !bench.text("out/case/report.html").contains("<b>")
            && !bench.text("out/case/frames/flow_00001.vtu").contains("<b>")
    );
    assert_eq!(
        numbers(&bench.text("out/case/monitors.csv"), "<b>,\"x\""),
        [1.0, 1.0]
    );
    assert_eq!(
        numbers(&bench.text("out/case/monitors.csv"), "'=1+1"),
        [2.0, 2.0]
    );
    assert_eq!(
        numbers(&bench.text("out/case/monitors.csv"), "'-2+3"),
        [-1.0, -1.0]
    );
    assert_eq!(
        numbers(&bench.text("out/case/monitors.csv"), "'+A1"),
        [1.0, 1.0]
    );
    bench.expect(
        0,
        &[
            "sweep",
            "case",
            "--vary",
            "fluid.viscosity=1,2",
            "--out",
            "sweep",
        ],
    );
    assert!(
        bench.text("sweep/sweep.svg").contains("ab")
            && !bench.text("sweep/sweep.svg").contains('\u{1}')
    );
}

#[test]
fn check_gives_a_turned_bodys_own_size_and_a_free_ones_inertia() {
    let script = "body(\"a\", #{ shape: rectangle(1.2, 0.3).rotated(PI / 9), motion: free(#{ density: 10 }) });";
    let text =
        Bench::new(&square(20, 1.0, "end: 0.5, step: 0.05"), script).expect(0, &["check", "case"]);
    assert!(
        text.contains("12 × 3 cells across") && text.contains("mass 3.6, inertia 0.459 "),
        "{text}"
    );
}

#[test]
fn results_that_would_mislead_are_marked() {
    let script = "monitor(\"clock\", |flow| flow.t); report(|run| #{ mean: run.series(\"clock\").after(run.flow.t - 1).mean() });";
    let bench = Bench::new(
        &square(4, 1.0, "end: 0.5, step: 0.25").replacen('(', "(title: \"Re\",", 1),
        script,
    );
    assert!(
        bench.run(&[]).warns("before the run began")
            && !bench.run(&["time.end=1"]).warns("before the run")
    );
    assert!(
        bench
            .run(&["params.Re=1"])
            .warns("no script reads `params.Re`")
    );
    let table = bench.expect(0, &["run", "case"]);
    assert!(
        table
            .lines()
            .all(|line| line.starts_with("clock") == line.ends_with("at t = 0.5")),
        "{table}"
    );
}

#[test]
fn one_refined_box_can_be_changed() {
    let (bench, refine) = (
        Bench::new(&square(4, 1.0, STEADY), COUETTE),
        "grid.refine=[(x: (-1, 1), y: (-1, 1), levels: 1)]",
    );
    let unknowns = |changes: &[&str]| bench.run(changes).0["unknowns"].clone();
    assert_eq!(
        unknowns(&[refine, "grid.refine.0.levels=2"]),
        unknowns(&["grid.cells=(16,16)"])
    );
    bench.expect(
        2,
        &[
            "run",
            "case",
            "--set",
            refine,
            "--set",
            "grid.refine.1.levels=2",
        ],
    );
}

#[test]
fn a_built_in_case_that_has_gone_to_a_higher_degree_still_takes_the_papers_choices_and_its_old_runs()
 {
    let bench = Bench::empty();
    let shifted = bench.run_case("starter", &["method.wall=Shifted", "time.end=0.02"]);
    assert!(
        shifted.0["status"] == "finished"
            && !bench.text("out/starter/case/case.ron").contains("degree")
    );
    let released = std::fs::read_to_string(repository("cases/degree-2/starter.ron")).unwrap();
    let bench = bench.with("old/case.ron", released).with(
        "old/case.rhai",
        include_str!("../../cases/starter/case.rhai"),
    );
    bench.expect(
        0,
        &[
            "run",
            "old",
            "--out",
            "begun",
            "--set",
            "time.end=0.02",
            "--set",
            "time.scheme=Imex3",
        ],
    );
    bench.expect(
        0,
        &[
            "run",
            "starter",
            "--out",
            "begun",
            "--set",
            "time.end=0.04",
            "--resume",
        ],
    );
    assert!(
        bench
            .text("begun/monitors.csv")
            .lines()
            .last()
            .unwrap()
            .starts_with("0.04,")
    );
}
