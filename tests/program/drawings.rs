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

/// What `check` says of a drawing, on both its streams.
fn checked(file: &str, text: &[u8], options: &str) -> String {
    let script =
        format!("body(\"b\", #{{ shape: outline(\"{file}\", #{{ {options} }}).scaled(0.05) }});");
    let bench = Bench::new(&square(8, 1.0, STEADY), &script);
    std::fs::write(bench.path(&format!("case/{file}")), text).unwrap();
    let output = bench.call(&["check", "case"]);
    String::from_utf8_lossy(&output.stdout).into_owned() + &stderr(&output)
}

fn assert_says(said: &str, words: &[&str]) {
    assert!(
        words.iter().all(|own| said.contains(own)),
        "{words:?} in\n{said}"
    );
}

const PLATE: &str = "0 LWPOLYLINE 70 1 10 0 20 0 10 10 20 0 10 10 20 10 10 0 20 10";

#[test]
fn a_dxf_gives_what_it_shows_or_says_what_it_left_out() {
    let tables = "0 ENDSEC 0 SECTION 2 TABLES 0 LAYER 2 Off 62 -7 0 LAYER 2 cold 70 1 0 LAYER 2 axes 6 CENTER2 0 ENDSEC
        0 SECTION 2 BLOCKS 0 BLOCK 2 Dot 0 CIRCLE 10 5 20 5 40 1 0 ENDBLK 0 BLOCK 2 far 70 4 0 ENDBLK";
    let all: [(&str, &[&str]); 12] = [
        ("0 INSERT 2 DOT", &["area 96.8584", "left out nothing"]),
        ("0 INSERT 2 dot 8 COLD", &["area 100,", "frozen"]),
        ("0 INSERT 2 dot 8 off", &["area 100,", "off"]),
        (
            "0 CIRCLE 10 5 20 5 40 1 60 1",
            &["area 100,", "invisible CIRCLE"],
        ),
        (
            "0 LINE 8 axes 10 -1 20 5 11 11 21 5",
            &["area 100,", "warning", "centre line"],
        ),
        ("0 INSERT 2 far 0 REGION", &["warning", "`far`", "REGION"]),
        ("0 ARC 10 5 20 5 40 3 50 90 51 90", &["area 100,"]),
        (
            "0 ELLIPSE 10 5 20 5 11 2 21 0 40 0.5 41 0 42 6.28318531",
            &["area 93.7168"],
        ),
        (
            "0 LWPOLYLINE 70 1 10 1 20 1 42 1e-16 10 3 20 1 42 2e-9 10 3 20 3",
            &["area 98,"],
        ),
        (
            "0 LWPOLYLINE 70 1 10 1 20 1 10 3 20 1",
            &["area 100,", "enclose nothing"],
        ),
        // Each quarter is a cubic with tangents of 3/2 the radius, and the area is 61/20 of its square.
        (
            "0 SPLINE 70 1 11 7 21 5 11 5 21 7 11 3 21 5 11 5 21 3",
            &["area 87.8,"],
        ),
        (
            "0 CIRCLE 10 -5 20 -5 40 1 210 0 220 0.6 230 0.8",
            &["area 97.4867", "from above"],
        ),
    ];
    for (entity, words) in all {
        assert_says(
            &checked("a.dxf", dxf(&[PLATE, entity, tables]).as_bytes(), ""),
            words,
        );
    }
    let escaped = dxf(&[PLATE, "8 W\\U+00E4nde 0 CIRCLE 40 1"]);
    assert_says(
        &checked("a.dxf", escaped.as_bytes(), "layer: \"wände\""),
        &["area 100,"],
    );
    assert_says(
        &checked("a.dxf", dxf(&[PLATE, "67 1"]).as_bytes(), ""),
        &["error", "paper space"],
    );
}

#[test]
fn a_binary_dxf_is_read_with_codes_of_either_length() {
    for width in [1, 2] {
        let mut bytes = b"AutoCAD Binary DXF\r\n\x1a\0".to_vec();
        for pair in dxf(&[PLATE]).lines().collect::<Vec<_>>().chunks(2) {
            let code: u16 = pair[0].parse().unwrap();
            bytes.extend(&code.to_le_bytes()[..width]);
            match code {
                70 => bytes.extend(pair[1].parse::<i16>().unwrap().to_le_bytes()),
                10 | 20 => bytes.extend(pair[1].parse::<f64>().unwrap().to_le_bytes()),
                _ => bytes.extend(pair[1].bytes().chain([0])),
            }
        }
        assert_says(&checked("a.dxf", &bytes, ""), &["area 100,"]);
        assert_says(
            &checked("a.dxf", &bytes[..bytes.len() - 30], ""),
            &["cut short"],
        );
    }
}

#[test]
fn an_svg_gives_what_it_shows_or_says_what_it_left_out() {
    let square = "<rect id='a' x='1' y='1' width='4' height='4'/>";
    let all: [(&str, &str, &[&str]); 13] = [
        (
            "<rect width='10' height='10' fill='none'/>",
            "",
            &["area 16,", "no paint"],
        ),
        (
            "<rect width='100%' height='100%' fill='white'/>",
            "",
            &["area 16,", "warning", "background"],
        ),
        (
            "<style>g > .x { visibility: hidden }</style><g><circle class='x' cx='3' cy='3' r='1'/></g>",
            "",
            &["area 16,"],
        ),
        (
            "<switch><circle systemLanguage='de' cx='3' cy='3' r='1'/><path d='M6 6h2v2'/><circle r='9'/></switch>",
            "",
            &["area 18,"],
        ),
        (
            "<svg x='6' y='6' width='2' height='4' viewBox='0 0 8 8'><rect width='8' height='8'/></svg>",
            "",
            &["area 20,", "from (1, -9)"],
        ),
        (
            "<symbol id='s' viewBox='0 0 1 1'><rect width='1' height='1'/></symbol><use href='#s' x='6' width='3' height='3'/>",
            "",
            &["area 25,"],
        ),
        (
            "<rect width='1' height='2' style='transform: translate(9px, 60%) rotate(0.25turn)'/>",
            "",
            &["area 18,", "(1, -7) to (9, -1)"],
        ),
        (
            "<rect x='6' width='2' height='2' rx='0' ry='1'/>",
            "",
            &["area 20,"],
        ),
        ("<use href='#a' x='5'/>", "id: \"a\"", &["area 16,"]),
        (
            "<circle cx='3' cy='3' r='1'/>",
            "",
            &["area 12.8584", "shown filled"],
        ),
        (
            "<clipPath id='c'><rect width='9' height='9'/></clipPath><path clip-path='url(#c)' d='M6 6h3v1z'/>",
            "",
            &["area 17.5,"],
        ),
        (
            "<clipPath id='c'><rect width='9' height='9'/></clipPath><path clip-path='url(#c)' d='M6 6h4v1z'/>",
            "",
            &["error", "`clip-path`"],
        ),
        ("<path d='M0 6Q2 6 4 7V8Q2 6 0 6z'/>", "", &["area 17.3333"]),
    ];
    for (elements, options, words) in all {
        let text = format!(
            "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 10 10'>{elements}{square}</svg>"
        );
        assert_says(&checked("a.svg", text.as_bytes(), options), words);
    }
}

#[test]
fn a_title_with_an_x_is_no_header() {
    let foil = "CLARK X\n0.5 0\n0.2 0.1\n-0.2 0.1\n-0.5 0\n-0.2 -0.1\n0.2 -0.1\n";
    assert_near(bench("a.dat", foil, "").run(&[]).get("area"), 0.14, 1e-9);
}

#[test]
fn loops_that_touch_at_a_corner_leave_no_gap_to_refine() {
    let svg = r#"<svg xmlns="http://www.w3.org/2000/svg"><path d="M-0.5 -0.5H0.01V0.02H-0.5Z M0.01 0.02H0.5V0.6H0.01Z"/></svg>"#;
    let summary = bench("squares.svg", svg, "").run(&[]);
    assert_near(summary.get("area"), 0.51 * 0.52 + 0.49 * 0.58, 1e-6);
    assert!(
        !summary.0["warnings"].to_string().contains("gap"),
        "{}",
        summary.0["warnings"]
    );
}
