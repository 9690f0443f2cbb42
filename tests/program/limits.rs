//! A case cannot hang the program, exhaust the machine, or reach outside its folder.

use crate::support::*;

#[cfg(unix)]
#[track_caller]
fn refused_under_a_memory_cap(bench: &Bench, words: &str) {
    let output = bench
        .command(
            "sh",
            &["-c", "ulimit -v 3000000; exec \"$0\" run case", PROGRAM],
        )
        .output()
        .unwrap();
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
        (
            "let k = 0; while k < 3 { let m = oscillate([0, 0.1], 1); }",
            "endless loop",
        ),
        ("let a = [0]; loop { a = [a, a]; }", "too large"),
        (
            "let s = \"x\"; s.pad(100000, 'x'); s.replace(\"x\", s);",
            "too large",
        ),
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
        &Bench::new(
            &settings.replace("a: 0", &format!("a: {}", "[".repeat(100_000))),
            "",
        ),
        "nested",
    );
}

#[test]
fn a_case_reads_only_its_own_folders() {
    let bench = |script: &str| {
        Bench::new(&square(8, 1.0, STEADY), script)
            .with("other.csv", "0,0\n1,0\n0,1\n")
            .with("other.rhai", "")
    };
    bench("outline(\"../other.csv\");").fails(2, &["outside the case's folder"]);
    bench("import \"../other\" as other;").fails(2, &["outside the case's folder"]);
    bench("report(|run| run.save_csv(\"../x.csv\", [\"a\"], []));").fails(2, &["plain file name"]);
    #[cfg(unix)]
    {
        let linked = bench("outline(\"link.csv\");");
        std::os::unix::fs::symlink(linked.path("other.csv"), linked.path("case/link.csv")).unwrap();
        linked.fails(2, &["outside the case's folder"]);
        let linked = Bench::empty()
            .with("other.ron", square(8, 1.0, STEADY))
            .with("case/case.rhai", "");
        std::os::unix::fs::symlink(linked.path("other.ron"), linked.path("case/case.ron")).unwrap();
        linked.fails(2, &["outside the case's folder"]);
        let finished = bench("").with("elsewhere/keep", "");
        finished.run(&[]);
        std::os::unix::fs::symlink(finished.path("elsewhere"), finished.path("out/case/post"))
            .unwrap();
        finished.expect(2, &["post", "out/case", "--script", "other.rhai"]);
        assert_eq!(finished.path("elsewhere").read_dir().unwrap().count(), 1);
    }
}

#[test]
fn a_shared_script_opens_its_folder_only_to_itself() {
    let wedge = "0,0\n0.6,0\n0,0.6\n";
    for folder in ["", "sibling/"] {
        let bench = Bench::new(
            &square(12, 1.0, STEADY).replace(
                "params",
                &format!("script: \"../{folder}any.rhai\", params"),
            ),
            "",
        )
        .with(
            &format!("{folder}any.rhai"),
            "body(\"b\", #{ shape: outline(\"wedge.csv\") });",
        )
        .with(&format!("{folder}wedge.csv"), wedge)
        .with(&format!("{folder}private.csv"), wedge);
        bench.run(&[]);
        let prying = bench.with("case/core/motions.rhai", "outline(\"private.csv\");");
        assert!(
            stderr(&prying.call(&["run", "case"])).contains("only what the scripts there name")
        );
        assert!(!prying.path("out/case/case/private.csv").exists());
    }
}

#[test]
fn long_lists_and_many_closures_are_no_endless_loop() {
    let written: String = (0..5000)
        .map(|k| format!("all.push(|x| x + k + {k});\n"))
        .collect();
    let script = format!(
        "let pairs = []; for k in 0..100000 {{ pairs.push([k, 1]); }}
        let all = []; for k in 0..30000 {{ all.push(|x| x + k); }} let k = 1; {written}
        let count = pairs.len + all.len; monitor(\"count\", |flow| count);"
    );
    assert_eq!(
        Bench::new(&square(4, 1.0, STEADY), &script)
            .run(&[])
            .get("count"),
        135_000.0
    );
}

#[test]
fn memory_is_judged_by_what_slurm_allots() {
    let bench = Bench::new(&square(200, 1.0, STEADY), "");
    let output = bench
        .command(PROGRAM, &["run", "case"])
        .env("SLURM_MEM_PER_NODE", "200")
        .output()
        .unwrap();
    assert!(
        stderr(&output).contains("offers 0.21 GB"),
        "{}",
        stderr(&output)
    );
}

#[test]
fn the_adaptive_step_foresees_a_short_pulse() {
    let script = "boundary(\"all\", periodic()); monitor(\"u\", |flow| flow.velocity(0, 0)[0]);
        forcing(|x, y, t| [exp(-((t - params.a) / 0.02)**2) / (0.02 * sqrt(PI)), 0]);";
    for moment in ["params.a=5.1", "params.a=5.3"] {
        assert_near(
            Bench::new(&square(4, 0.1, "end: 10"), script)
                .run(&[moment])
                .get("u"),
            1.0,
            1e-3,
        );
    }
}

#[test]
fn the_adaptive_step_foresees_a_lid_and_a_body_that_start_late() {
    let bump = "sin(PI * min(max((t - 1.23) / 0.1, 0), 1))**2";
    let lid = format!(
        "boundary(\"top\", velocity(|x, y, t| [{bump}, 0])); body(\"b\", #{{ shape: disk(0.4) }});"
    );
    for script in [
        lid,
        format!("body(\"b\", #{{ shape: disk(0.4), motion: rigid(|t| [0.01 * {bump}, 0], 0) }});"),
    ] {
        let script = script
            + "monitor(\"u\", |flow| flow.velocity(0, 0.9)[0]); report(|run| #{ peak: run.series(\"u\").at(1.29) });";
        let bench = Bench::new(&square(16, 0.1, "end: 4"), &script);
        let fixed = bench.run(&["time.step=0.002", "time.end=1.4"]).get("peak");
        assert_near(bench.run(&[]).get("peak") / fixed, 1.0, 0.01);
    }
}
