//! Outlines from DXF and SVG.

use crate::support::*;
use std::f64::consts::PI;

fn bench(file: &str, text: &str, options: &str) -> Bench {
    let script = format!(
        "body(\"b\", #{{ shape: outline(\"{file}\", #{{ {options} }}) }});
        monitor(\"area\", |flow| 4 - flow.integral(|p| 1)); monitor(\"moment\", |flow| -flow.integral(|p| p.y));"
    );
    Bench::new(&square(12, 1.0, STEADY), &script).with(&format!("case/{file}"), text)
}

fn dxf(entities: &[&str]) -> String {
    let pairs = format!("0 SECTION 2 ENTITIES {} 0 ENDSEC 0 EOF", entities.join(" "));
    pairs
        .split_whitespace()
        .map(|word| format!("{word}\r\n"))
        .collect()
}

#[test]
fn a_dxf_keeps_its_curves_holes_and_layers_in_any_order() {
    let slot = [
        "0 LINE 8 part 10 0.3 20 0.3 11 -0.3 21 0.3",
        "0 CIRCLE 8 hole 10 0 20 0 40 0.15",
        "0 ARC 8 part 10 0.3 20 0 40 0.3 50 270 51 90",
        "0 LINE 8 part 10 0.3 20 -0.3 11 -0.3 21 -0.3",
        "0 ARC 8 part 10 0.3 20 0 40 0.3 50 270 51 90 210 0 220 0 230 -1",
    ];
    let bulging = [
        "0 LWPOLYLINE 90 4 70 1 10 -0.3 20 -0.3 10 0.3 20 -0.3 42 1 10 0.3 20 0.3 10 -0.3 20 0.3 42 1",
    ];
    let ellipse = ["0 ELLIPSE 10 0 20 0 11 0.4 21 0.3 40 0.5 41 0 42 6.283185307179586"];
    let quarter = [
        "0 SPLINE 70 12 71 2 40 0 40 0 40 0 40 1 40 1 40 1 41 1 41 0.7071067811865476 41 1 10 0.6 20 0 30 0 10 0.6 20 0.6 30 0 10 0 20 0.6 30 0",
        "0 LWPOLYLINE 90 3 70 0 10 0.6 20 0 10 0 20 0 10 0 20 0.6",
    ];
    let whole = 0.36 + 0.09 * PI;
    let all: [(&[&str], _, _); 5] = [
        (&slot, "", whole - 0.0225 * PI),
        (&slot, "layer: \"part\"", whole),
        (&bulging, "", whole),
        (&ellipse, "", 0.125 * PI),
        (&quarter, "", 0.09 * PI),
    ];
    for (entities, options, area) in all {
        assert_near(
            bench("a.dxf", &dxf(entities), options).run(&[]).get("area"),
            area,
            1e-6,
        );
    }
    bench("a.dxf", &dxf(&slot[1..]), "").fails(2, &["a.dxf", "gap of 0.6", "(0.3, 0.3)"]);
    bench("a.dxf", &dxf(&slot), "layer: \"prat\"").fails(2, &["`prat`", "`part`"]);
    bench("a.dxf", "not a drawing", "").fails(2, &["a.dxf", "DXF"]);
}

#[test]
fn an_svg_has_its_transforms_and_points_up() {
    let text =
        "<svg xmlns='http://www.w3.org/2000/svg' width='20mm' viewBox='0 0 2 2'><defs><circle id='dot' r='1'/></defs>
        <g transform='translate(0,-0.5) scale(0.1)'><rect id='box' x='-3' y='-2' width='6' height='4' rx='1'/></g>
        <use id='copy' href='#dot' transform='matrix(0.2 0 0 0.1 0.5 0.5)'/>
        <path id='lens' d='m-0.8 0.5q0.3 0.3 0.6 0a0.3 0.3 0 0 0-0.6 0z'/></svg>";
    let [rounded, copy, lens] = [0.24 - 0.01 * (4.0 - PI), 0.02 * PI, 0.06 + 0.045 * PI];
    for (options, area) in [
        ("id: \"copy\"", copy),
        ("id: \"lens\"", lens),
        ("", rounded + copy + lens),
    ] {
        assert_near(
            bench("a.svg", text, options).run(&[]).get("area"),
            area,
            1e-6,
        );
    }
    assert_near(
        bench("a.svg", text, "id: \"box\"").run(&[]).get("moment"),
        0.5 * rounded,
        1e-6,
    );
    bench("a.svg", "<svg><g id='a'><use href='#a'/></g></svg>", "").fails(2, &["a.svg", "nested"]);
}
