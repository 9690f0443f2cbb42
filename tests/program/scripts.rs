//! Scripts mean what a mathematician takes them to mean, or say why not.

use crate::support::*;
use proptest::prelude::*;

fn bench(script: &str) -> Bench {
    Bench::new(&square(6, 1.0, STEADY), script)
}

#[test]
fn notation_has_its_mathematical_value_direct_and_traced() {
    let all = [
        ("1/2", 0.5),
        ("{ let k = 7; k /= 2; k }", 3.5),
        ("[5, 6, 7][4/2]", 7.0),
        ("-x**2", -9.0),
        ("-2**2", -4.0),
        ("2**-x**2 * 512", 1.0),
        ("1 - -x**2", 10.0),
        ("18/-x**2", -2.0),
        ("-(x - 1)**2", -4.0),
        ("-[x][0].abs()**2", -9.0),
        ("(-x)**2", 9.0),
        ("2**3**2", 512.0),
        ("2**-1", 0.5),
        ("10**20", 1e20),
        ("x**-2", 1.0 / 9.0),
        ("sin(1)", 1f64.sin()),
        (".5 + 1.e-3 + 2. + 1E1", 12.501),
        ("if 1e-20 * x > 0.0 { 1 } else { 0 }", 1.0),
        ("if x * 1e-20 == 0 { 1 } else { 0 }", 0.0),
        ("if x<-0.2 { 1 } else { 0 }", 0.0),
        ("max(1e-20, 2e-20) * 1e20", 2.0),
        ("min(x, 2)", 2.0),
        ("{ let θ = x; −θ }", -3.0),
        ("{ let s = 0; for k in 1..=3 { s += k * x; } s }", 18.0),
        (
            "{ let all = []; for k in 1..=3 { all.push(|z| k * z); } all[0].call(x) }",
            3.0,
        ),
        (
            "{ let all = []; let k = 1; while k < 4 { all.push(|z| k * z); k += 1; } all[1].call(x) }",
            6.0,
        ),
        ("twice(x) + PI * params.a", 6.0),
    ];
    // The second form has x as a symbol, whose value is 3 all over the box.
    let monitors = all.iter().enumerate().map(|(k, (text, _))| {
        format!("let f = |x| {text}; monitor(\"d{k}\", |flow| f.call(3)); monitor(\"t{k}\", |flow| flow.integral(|p| f.call(3 + p.t)) / 4);\n")
    });
    let run = bench(&format!(
        "fn twice(PI) {{ 2 * PI }}\n{}",
        monitors.collect::<String>()
    ))
    .run(&[]);
    for (k, (text, exact)) in all.iter().enumerate() {
        for found in [run.get(&format!("d{k}")), run.get(&format!("t{k}"))] {
            assert!(
                (found - exact).abs() <= 1e-12 * exact.abs(),
                "{text} gave {found}"
            );
        }
    }
    assert!(!run.warns("traced"), "{}", run.0);
}

/// An expression of `x`, which is 3, as its text and its value.
fn expressions() -> impl Strategy<Value = (String, f64)> {
    let atoms = [
        ("x", 3.0),
        (".5", 0.5),
        ("2.", 2.0),
        ("m?.a", 3.0),
        ("m.list?[1]", 2.0),
        ("own(x)", 1.5),
        ("other::half(x)", 1.5),
        ("`a${-x**2}`.len", 3.0),
        ("if ({ x }) > 0 { 2 } else { 1 }", 2.0),
        ("switch 1 { 1 => 2, _ => 3 }", 2.0),
        ("loop { break 2 }", 2.0),
        ("#{ b: 2 }.b", 2.0),
    ];
    let powers = (prop::sample::select(atoms.to_vec()), 0..4).prop_map(
        |((text, value), form): ((_, f64), _)| match form {
            0 => (format!("1 * {text}"), value),
            1 => (format!("-{text}**2"), -value * value),
            2 => (format!("2**-{text}**2"), (-value * value).exp2()),
            _ => (format!("−{text}/2"), -value / 2.0),
        },
    );
    powers.prop_recursive(2, 6, 2, |inner| {
        (inner.clone(), inner, any::<bool>()).prop_map(|((a, x), (b, y), nested)| {
            if nested {
                (format!("-({a})**2 + {b}"), y - x * x)
            } else {
                (format!("{a} - ({b})"), x - y)
            }
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn an_expression_has_one_value_in_every_context(all in prop::collection::vec(expressions(), 20)) {
        let contexts = [
            "@",
            "parse_float(`${@}`)",
            "parse_float(`${ `${ { @ } }` }`)",
            "[0, @][1]",
            "#{ k: @ }?.k",
            "(|| @).call()",
            "() ?? @",
            "if x > 0 { @ } else { 0 }",
            "switch 1 { 1 => @, _ => 0 }",
            "[1].map(|k| @)[0]",
            "loop { break @; }",
        ];
        let mut script = "import \"other\" as other; fn own(z) { z / 2 } let x = 3; let m = #{ a: 3, list: [1, 2] };\n".to_owned();
        for (k, (text, _)) in all.iter().enumerate() {
            for (j, context) in contexts.iter().enumerate() {
                script += &format!("monitor(\"{k} {j}\", |flow| ({}));\n", context.replace('@', text));
            }
        }
        let run = bench(&script).with("case/other.rhai", "fn half(z) { z / 2 }").run(&[]);
        for (k, (text, exact)) in all.iter().enumerate() {
            for (j, context) in contexts.iter().enumerate() {
                let found = run.get(&format!("{k} {j}"));
                prop_assert!((found - exact).abs() <= 1e-12 * (1.0 + exact.abs()), "{text} in {context} gave {found}");
            }
        }
    }
}

#[test]
fn a_noisy_motion_is_announced_and_can_be_smoothed() {
    let rows: String = (0..=200)
        .map(|k| {
            (
                f64::from(k) / 200.0,
                1e-3 * (f64::from(k * k) * 12.9898).sin(),
            )
        })
        .map(|(t, noise)| format!("{t},{}\n", 0.1 * (6.0 * t).sin() + noise))
        .collect();
    let run = |options: &str| {
        let script = format!(
            "body(\"b\", #{{ shape: disk(0.4), motion: tabulated(\"path.csv\"{options}) }});
            monitor(\"miss\", |flow| flow.body_velocity(\"b\")[0] - 0.6 * cos(6 * flow.t));
            report(|run| #{{ rms: run.series(\"miss\").rms() }});"
        );
        Bench::new(&square(10, 1.0, "end: 1, step: 0.043"), &script)
            .with("case/path.csv", format!("t,x\n{rows}"))
            .run(&[])
    };
    let (raw, smooth) = (run(""), run(", #{ smooth: true }"));
    assert!(
        raw.warns("noisy")
            && raw.get("rms") > 0.05
            && !smooth.warns("noisy")
            && smooth.get("rms") < 0.015,
        "{}",
        smooth.0
    );
}

#[test]
fn what_has_no_clear_value_is_refused_with_the_fix() {
    let all = [
        ("forcing(|x, y| [x^2, 0]);", "`**`"),
        (
            "forcing(|x, y| [if 0.0 < x < 1.0 { 1 } else { 0 }, 0]);",
            "&&",
        ),
        ("forcing(|x, y| [log(x + 2), 0]);", "`ln`"),
        ("let f = |x| x; forcing(|x, y| [f(x), 0]);", "f.call("),
        ("forcing(|x, y| [2x, 0]);", "2 * x"),
        ("let b = params.typo;", "`typo`"),
        (
            "let n = 0; forcing(|x, y| { n += 1; [n, 0] });",
            "cannot change `n`",
        ),
        ("let a = [1]; let f = || push(a, 2);", "cannot change `a`"),
        (
            "let a = [[1]]; let f = || a[0].push(2);",
            "cannot change `a`",
        ),
        (
            "let a = #{ b: [1] }; [1].for_each(|| a?.b.push(2));",
            "cannot change `a`",
        ),
        (
            "let a = [2, 1]; let f = || { sort(a); };",
            "cannot change `a`",
        ),
        (
            "fn grow() { this += 1; } let a = 1; let f = || `${a.grow()}`;",
            "cannot change `a`",
        ),
        ("let s = `${2^3}`;", "`**`"),
        ("forcing(|x, y| x);", "`[a, b]`"),
        ("forcing(|x| [x, 0]);", "|x, y|"),
        ("forcing(|x, y| [t, 0]);", "|x, y, t|"),
        ("let default = 1;", "reserved"),
        (
            "body(\"b\", #{ shape: disk(-1) });",
            "radius must be positive",
        ),
        ("monitor(\"u\", |flow| flow.velocity(0, 0));", "one number"),
        ("params.a = 1;", "constant"),
    ];
    all.iter().for_each(|(script, fix)| {
        bench(&format!("// A comment.\n{script}")).fails(2, &["case.rhai:2", fix])
    });
}

#[test]
fn a_formula_that_cannot_be_traced_is_interpreted() {
    for factor in [
        "switch to_int(floor(x / 9 + 0.5)) { 0 => 1, _ => 2 }",
        "if type_of(x) == \"f64\" { 1 } else { 2 }",
    ] {
        let run = bench(&format!("manufactured(#{{ velocity: |x, y| [y**2 * ({factor}), 0] }}); monitor(\"u\", |flow| flow.velocity(0.2, 0.5)[0]);")).run(&[]);
        assert!(run.warns("could not be traced"));
        assert_near(run.get("u"), 0.25, 1e-6);
    }
}

#[test]
fn a_user_adds_a_plugin_of_each_kind_with_no_rebuild() {
    let script = "import \"egg\" as egg; import \"orbit\" as orbit; import \"lid\" as lid; import \"area\" as area;
        fn size() { 99 }
        body(\"egg\", #{ shape: egg::shape(), motion: orbit::circling(orbit::SPEED) });
        boundary(\"top\", lid::sliding(3)); area::watch();
        monitor(\"u\", |flow| flow.velocity(0, 1)[0]); monitor(\"x\", |flow| flow.position(\"egg\")[0]);";
    let bench = Bench::new(&square(16, 1.0, "end: 0.1, step: 0.05"), script)
        .with("case/egg.rhai", "private fn size() { 0.4 }\n/// A round egg.\nfn shape() { level_set(|x, y| hypot(x, y) - size()) }")
        .with("case/plugins/orbit.rhai", "export const SPEED = 2;\nfn size() { 0.1 }\nfn circling(w) { rigid(|t| [size() * sin(w * t), size() * (1 - cos(global::SPEED * t))], 0) }")
        .with("library/lid.rhai", "import \"profiles\" as p; fn sliding(u) { velocity(p::modulated(|x, y, t| [u, 0], |t| 1)) }")
        .with("library/area.rhai", "fn watch() { monitor(\"area\", |flow| flow.integral(|p| 1)); }");
    let output = bench
        .command(PROGRAM, &["run", "case"])
        .env("GHOSTFEM_PATH", bench.path("library"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    // The copy has the plugins in it, so it needs no path.
    let run = bench.run_case("out/case/case", &[]);
    assert_near(run.get("area"), 4.0 - 0.16 * std::f64::consts::PI, 1e-7);
    assert_near(run.get("u"), 3.0, 1e-12);
    assert_near(run.get("x"), 0.1 * 0.2f64.sin(), 1e-15);
    assert!(
        bench
            .expect(0, &["doc", "shape", "--case", "case"])
            .contains("A round egg.")
    );
}

#[test]
fn files_as_people_save_them_give_the_same_run() {
    let settings = square(16, 1.0, "end: 0.2, step: 0.1");
    let script = "// café\nbody(\"b\", #{ shape: outline(\"p.csv\"), motion: tabulated(\"m.csv\") });\nmonitor(\"f\", |flow| -flow.force(\"b\")[0]);";
    let plain = Bench::new(&settings, script)
        .with("case/p.csv", "x,y\n-0.5,-0.5\n0.5,-0.5\n0,0.5\n")
        .with(
            "case/m.csv",
            "t,x,y,angle\n0,0,0,0\n0.1,0.01,0,0\n0.2,0.04,0,0\n",
        );
    let utf16: Vec<u8> = format!(
        "\u{feff}{}",
        settings.replace('\n', "\r\n").replace("-1,", "−1,")
    )
    .encode_utf16()
    .flat_map(u16::to_le_bytes)
    .collect();
    let pasted = script.replace("\"f\"", "“f”").replace("-flow", "–flow");
    let saved = Bench::empty().with("case/case.ron", utf16).with(
        "case/case.rhai",
        encoding_rs::WINDOWS_1252.encode(&pasted).0,
    );
    let saved = saved
        .with(
            "case/p.csv",
            "\u{feff}Wedge\r\nY;X\r\n0,5;0\r\n\r\n-0,5;0,5\r\n-0,5;-0,5\r\n0,5;0\r\n",
        )
        .with(
            "case/m.csv",
            "X (m)\tTime (s)\n0\t0\n0,01\t0,1\n0,04\t0,2\n",
        );
    assert_eq!(plain.run(&[]).get("f"), saved.run(&[]).get("f"));
}
