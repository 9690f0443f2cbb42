//! No run is lost, and a resumed one cannot be told from an unbroken one.

use crate::support::*;
use std::process::{Child, Stdio};

const SCRIPT: &str = "
    body(\"free\", #{ shape: ellipse(0.3, 0.2), at: [0, 0.2], motion: free(#{ density: 2 }) });
    boundary(\"top\", velocity([1, 0])); scalar(\"c\", #{ diffusivity: 0.01, initial: |x, y| x });
    monitor(\"torque\", |flow| flow.torque(\"free\")); monitor(\"c\", |flow| flow.value(\"c\", 0.7, 0.7));";

fn bench(time: &str) -> Bench {
    Bench::new(
        &square(16, 0.05, time).replace(
            "params",
            "output: (every: 0.1, checkpoint_every: 0.15), params",
        ),
        SCRIPT,
    )
}

#[track_caller]
fn assert_same_results(bench: &Bench, a: &str, b: &str) {
    let frames = bench
        .text(&format!("{a}/flow.pvd"))
        .matches("<DataSet")
        .count();
    for file in [
        "monitors.csv",
        "flow.pvd",
        "bodies.pvd",
        "report.html",
        &format!("frames/flow_{:05}.vtu", frames - 1),
    ] {
        assert!(
            bench.text(&format!("{a}/{file}")) == bench.text(&format!("{b}/{file}")),
            "{file} differs"
        );
    }
}

/// Starts a run, and waits until it has taken this many steps in all.
fn started(bench: &Bench, rows: usize) -> Child {
    let mut child = bench
        .command(PROGRAM, &["run", "case", "--resume"])
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while bench.text("out/case/monitors.csv").lines().count() <= rows {
        assert!(
            child.try_wait().unwrap().is_none(),
            "the run ended too soon"
        );
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child
}

#[cfg(unix)]
#[test]
fn signals_and_torn_checkpoints_change_nothing() {
    use rustix::process::{Pid, Signal, kill_process};
    for time in [
        "end: 4",
        "end: 4, step: 0.04, scheme: Bdf3",
        "end: 4, step: 0.04, scheme: Imex2",
    ] {
        let bench = bench(time);
        bench.expect(0, &["run", "case", "--out", "whole"]);
        for (rows, signal, status) in [
            (1, Signal::KILL, None),
            (8, Signal::INT, Some(130)),
            (17, Signal::KILL, None),
            (26, Signal::TERM, Some(130)),
        ] {
            let mut child = started(&bench, rows);
            kill_process(Pid::from_child(&child), signal).unwrap();
            assert_eq!(child.wait().unwrap().code(), status);
        }
        assert!(
            bench
                .text("out/case/summary.json")
                .contains("\"interrupted\"")
        );
        let bench = bench.with("out/case/checkpoint.bin", "GHOSTCHK torn");
        bench.expect(0, &["run", "case", "--resume"]);
        assert_same_results(&bench, "whole", "out/case");
    }
}

#[cfg(unix)]
#[test]
fn a_full_disk_fails_the_run_and_loses_nothing() {
    let bench = bench("end: 0.6, step: 0.05");
    bench.expect(0, &["run", "case", "--out", "whole"]);
    bench.expect(0, &["run", "case", "--set", "time.end=0.25"]);
    let output = bench
        .command(
            "sh",
            &["-c", "ulimit -f 20; exec \"$0\" run case --resume", PROGRAM],
        )
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(1) && stderr(&output).contains("cannot write"),
        "{}",
        stderr(&output)
    );
    bench.expect(0, &["run", "case", "--resume"]);
    assert_same_results(&bench, "whole", "out/case");
}

#[test]
fn only_the_end_may_change_and_a_forgotten_resume_loses_nothing() {
    let bench = bench("end: 0.2, step: 0.05")
        .with("out/case/notes.txt", "mine")
        .with("out/case/frames/mine.txt", "mine");
    bench.expect(0, &["run", "case"]);
    let first = bench.text("out/case/monitors.csv");
    assert!(
        stderr(&bench.call(&["run", "case", "--resume", "--set", "fluid.viscosity=1"]))
            .contains("viscosity: 0.05` has changed")
    );
    let bench = bench.with(
        "case/case.rhai",
        format!("{SCRIPT} forcing(|x, y| [y, 0]);"),
    );
    bench.expect(2, &["run", "case", "--resume"]);
    assert_eq!(bench.text("out/case/monitors.csv"), first);
    bench.expect(0, &["run", "case"]);
    assert_eq!(bench.text("out/case/previous/monitors.csv"), first);
    bench.expect(
        0,
        &[
            "run",
            "out/case/previous/case",
            "--out",
            "out/case/previous",
            "--resume",
            "--set",
            "time.end=0.3",
        ],
    );
    bench.expect(0, &["run", "case"]);
    assert_eq!(
        bench.text("out/case/previous/monitors.csv"),
        bench.text("out/case/monitors.csv")
    );
    assert!(
        bench.text("out/case/notes.txt") == "mine"
            && bench.text("out/case/frames/mine.txt") == "mine"
    );
}

#[test]
fn a_folder_is_not_shared_and_a_strangers_file_is_not_replaced() {
    let bench = bench("end: 100").with("taken/monitors.csv", "mine");
    let mut child = started(&bench, 1);
    let second = bench.call(&["run", "case"]);
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(second.status.code() == Some(2) && stderr(&second).contains("another run"));
    bench.expect(2, &["run", "case", "--out", "taken"]);
    assert_eq!(bench.text("taken/monitors.csv"), "mine");
}

#[test]
fn the_copy_of_a_case_repeats_it_and_output_settings_change_no_result() {
    let bench = bench("end: 0.3");
    bench.expect(
        0,
        &[
            "run",
            "case",
            "--threads",
            "2",
            "--set",
            "grid.cells=(37,31)",
        ],
    );
    bench.expect(
        0,
        &["run", "out/case/case", "--threads", "2", "--out", "again"],
    );
    assert_same_results(&bench, "again", "out/case");
    bench.expect(
        0,
        &[
            "run",
            "out/case/case",
            "--threads",
            "2",
            "--out",
            "sparse",
            "--set",
            "output=()",
        ],
    );
    assert_eq!(
        bench.text("sparse/monitors.csv"),
        bench.text("again/monitors.csv")
    );
}

/// `tests/frozen/format-1` is an output folder that every later release must open.
#[test]
fn the_frozen_runs_resume_and_are_postprocessed() {
    resume_and_postprocess("tests/frozen/format-1");
    resume_and_postprocess("tests/frozen/format-2");
    resume_and_postprocess("tests/frozen/format-3");
    resume_and_postprocess("tests/frozen/format-3-elastic");
    resume_and_postprocess("tests/frozen/format-3-swirl");
    resume_and_postprocess("tests/frozen/format-3-long-steps");
}

#[test]
fn a_mean_of_format_2_goes_on() {
    let bench = with_frozen("tests/frozen/format-2-average");
    let arguments = [
        "run",
        "old/case",
        "--out",
        "old",
        "--resume",
        "--set",
        "time.end=0.2",
        "--json",
    ];
    let resumed = Summary(serde_json::from_str(&bench.expect(0, &arguments)).unwrap());
    assert_near(resumed.get("mean"), 0.6 * 0.3 + 0.1, 1e-9);
}

/// With a copy of a frozen output folder in `old`.
fn with_frozen(folder: &str) -> Bench {
    let mut files = vec![
        "checkpoint.bin",
        "summary.json",
        "case/case.ron",
        "case/case.rhai",
        "frames/state_00000.bin",
        "frames/state_00001.bin",
    ];
    // A steady run has one frame.
    files.retain(|file| repository(folder).join(file).exists());
    let copy = |bench: Bench, file: &&str| {
        bench.with(
            &format!("old/{file}"),
            std::fs::read(repository(folder).join(file)).unwrap(),
        )
    };
    files
        .iter()
        .fold(Bench::empty(), copy)
        .with("old/.ghostfem", files.join("\n"))
}

fn resume_and_postprocess(folder: &str) {
    let bench = with_frozen(folder).with(
        "extra.rhai",
        "monitor(\"y\", |flow| flow.position(\"disk\")[1]);",
    );
    let stored = Summary(serde_json::from_str(&bench.text("old/summary.json")).unwrap());
    assert_eq!(
        Summary(
            serde_json::from_str(
                &bench.expect(0, &["post", "old", "--script", "extra.rhai", "--json"])
            )
            .unwrap()
        )
        .get("y"),
        stored.get("y")
    );
    let resumed = bench.call(&[
        "run",
        "old/case",
        "--out",
        "old",
        "--resume",
        "--set",
        "time.end=0.3",
        "--json",
    ]);
    assert!(
        stderr(&resumed).contains("resuming from t = 0.2"),
        "{}",
        stderr(&resumed)
    );
    assert_near(
        Summary(serde_json::from_slice(&resumed.stdout).unwrap()).get("y"),
        bench.run_case("old/case", &[]).get("y"),
        1e-3,
    );
}

#[test]
fn a_frozen_steady_run_keeps_its_uncertainties() {
    let bench = with_frozen("tests/frozen/format-3-goals");
    let stored: serde_json::Value = serde_json::from_str(&bench.text("old/summary.json")).unwrap();
    let resumed = bench.expect(
        0,
        &["run", "old/case", "--out", "old", "--resume", "--json"],
    );
    let resumed: serde_json::Value = serde_json::from_str(&resumed).unwrap();
    assert!(
        stored["uncertainty"]["drag"].is_f64() && resumed["uncertainty"] == stored["uncertainty"]
    );
}
