//! A case cannot hang the program, exhaust the machine, or reach outside its folder.

use crate::support::*;

#[cfg(unix)]
#[track_caller]
fn refused_under_a_memory_cap(bench: &Bench, words: &str) {
    let output = bench.command("sh", &["-c", "ulimit -v 3000000; exec \"$0\" run case", PROGRAM]).output().unwrap();
    assert!(
        output.status.code() == Some(2) && stderr(&output).contains(words),
        "{words}: {} {}",
        output.status,
        stderr(&output)
    );
}

#[cfg(unix)]
#[test]
fn runaway_input_ends_with_a_message() {
    let settings = square(4, 1.0, STEADY);
    let nested = format!("let a = {}1{};", "(".repeat(50_000), ")".repeat(50_000));
    let all = [
        ("loop {}", "endless loop"),
        ("forcing(|x, y| { while x < 5 {} [0, 0] });", "endless loop"),
        ("fn f(n) { f(n + 1) } f(0);", "recursion"),
        ("let a = [0]; loop { a += a; }", "too large"),
        ("let a = []; a.pad(2000000000, 0);", "too large"),
        ("let s = \"x\"; loop { s += s; }", "too large"),
        ("let s = disk(1); loop { s = s.union(s); }", "at most"),
        ("import \"a\" as a;", "circular"),
        (&nested, "nested"),
    ];
    for (script, words) in all {
        refused_under_a_memory_cap(
            &Bench::new(&settings, script)
                .with("case/a.rhai", "import \"b\" as b;")
                .with("case/b.rhai", "import \"a\" as a;"),
            words,
        );
    }
    refused_under_a_memory_cap(&Bench::new(&square(3000, 1.0, STEADY), ""), "GB of memory");
    refused_under_a_memory_cap(
        &Bench::new(&settings.replace("a: 0", &format!("a: {}", "[".repeat(100_000))), ""),
        "nested",
    );
}

#[test]
fn a_case_reads_only_its_own_folders() {
    let bench = |script: &str| {
        Bench::new(&square(8, 1.0, STEADY), script).with("other.csv", "0,0\n1,0\n0,1\n").with("other.rhai", "")
    };
    bench("outline(\"../other.csv\");").fails(2, &["outside the case's folder"]);
    bench("import \"../other\" as other;").fails(2, &["outside the case's folder"]);
    bench("report(|run| run.save_csv(\"../x.csv\", [\"a\"], []));").fails(2, &["plain file name"]);
    #[cfg(unix)]
    {
        let linked = bench("outline(\"link.csv\");");
        std::os::unix::fs::symlink(linked.path("other.csv"), linked.path("case/link.csv")).unwrap();
        linked.fails(2, &["outside the case's folder"]);
    }
}

#[test]
fn the_adaptive_step_foresees_a_short_pulse() {
    let script = "boundary(\"all\", periodic()); monitor(\"u\", |flow| flow.velocity(0, 0)[0]);
        forcing(|x, y, t| [exp(-((t - params.a) / 0.02)**2) / (0.02 * sqrt(PI)), 0]);";
    for moment in ["params.a=5.1", "params.a=5.3"] {
        assert_near(Bench::new(&square(4, 0.1, "end: 10"), script).run(&[moment]).get("u"), 1.0, 1e-3);
    }
}

#[test]
fn the_adaptive_step_foresees_a_lid_and_a_body_that_start_late() {
    let bump = "sin(PI * min(max((t - 1.23) / 0.1, 0), 1))**2";
    let lid = format!("boundary(\"top\", velocity(|x, y, t| [{bump}, 0])); body(\"b\", #{{ shape: disk(0.4) }});");
    for script in [lid, format!("body(\"b\", #{{ shape: disk(0.4), motion: rigid(|t| [0.01 * {bump}, 0], 0) }});")] {
        let script = script
            + "monitor(\"u\", |flow| flow.velocity(0, 0.9)[0]); report(|run| #{ peak: run.series(\"u\").at(1.29) });";
        let bench = Bench::new(&square(8, 0.1, "end: 4"), &script);
        let fixed = bench.run(&["time.step=0.002", "time.end=1.4"]).get("peak");
        assert_near(bench.run(&[]).get("peak") / fixed, 1.0, 0.01);
    }
}
