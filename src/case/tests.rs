use super::*;
use crate::testing::seeded;
use proptest::prelude::*;

const TRIANGLE: [[f64; 2]; 3] = [[0.5, -0.25], [1.5, 0.0], [0.0, 1e-3]];

#[test]
fn an_outline_reads_the_same_however_it_was_saved() {
    let forms = [
        "x,y\n0.5,-0.25\n1.5,0\n0,1e-3\n",
        "0.5 -0.25\n\n1.5   0\n  0\t.001",
        "My wing, second try\n\nY;X;\n−0,25;0,5;\n0;1,5;\n;;\n1E-3;0;\n",
        "sep=;\n\"X (m)\";\"Y (m)\";name\n\"0,5\";\"-0,25\";a\n1,5;0;b\n0;0,001;c\n",
        "# x y\n0,5 -0,25\n1,5 0\n0 1,0D-03\n",
        "n\tx\ty\n1\t0.5\t-0.25\n2\t1.5\t0\n3\t0\t0.001\n",
        "NACA 0012\n0.5, -0.25\n1.5, 0\n0, 0.001\n",
        "\"0,5\",\"-0,25\"\n\"1,5\",0\n0,\"0,001\"\n",
    ];
    for form in forms {
        assert_eq!(table::outline(form, "f").unwrap(), TRIANGLE, "{form}");
    }
    let lednicer = "E 387\n 3. 3.\n\n0 0\n0.5 0.1\n1 0\n\n0 0\n0.5 -0.05\n1 0\n";
    assert_eq!(
        table::outline(lednicer, "f").unwrap(),
        [
            [1.0, 0.0],
            [0.5, 0.1],
            [0.0, 0.0],
            [0.0, 0.0],
            [0.5, -0.05],
            [1.0, 0.0]
        ]
    );
}

#[test]
fn a_faulty_table_is_refused_at_its_line() {
    for (text, place) in [
        ("x,y\n0,1\n2,abc\n", "f:3"),
        ("x,y\nabc,1\n2,3\n", "f:2"),
        ("0,1\n0,5,0,25\n", "f:2"),
        ("x;y\n1.5;2\n1,234;3\n", "f:3"),
        ("x,y\n1,2\n3,NaN\n", "f:3"),
        ("x,y\n1,2\n#DIV/0!,3\n", "f:3"),
        ("", "f:1"),
    ] {
        assert!(
            table::outline(text, "f")
                .unwrap_err()
                .to_string()
                .starts_with(place),
            "{text}"
        );
    }
    assert!(
        table::motion("t,x,angel\n0,0,0\n1,1,1\n", "f")
            .err()
            .unwrap()
            .to_string()
            .contains("did you mean `angle`")
    );
    assert!(
        table::motion("t,x\n0,0\n1,1\n1,2\n", "f")
            .err()
            .unwrap()
            .to_string()
            .starts_with("f:4")
    );
}

/// The two sides of a foil, each from the nose.
fn sides() -> [Vec<[f64; 2]>; 2] {
    [0.25, -0.125].map(|height| {
        (0..=8)
            .map(|k| f64::from(k) / 8.0)
            .map(|x| [x, height * x * (1.0 - x)])
            .collect()
    })
}

fn listed(points: &[[f64; 2]]) -> String {
    points
        .iter()
        .map(|[x, y]| format!("{x:.4}  {y:.9}\n"))
        .collect()
}

#[test]
fn an_airfoil_reads_the_same_in_every_form_that_collections_have() {
    let [upper, lower] = sides();
    let round: Vec<[f64; 2]> = upper.iter().rev().chain(&lower[1..]).copied().collect();
    let selig = listed(&round);
    let up = listed(&upper);
    let down = listed(&lower);
    let forms = [
        format!("Foil\n{selig}\nDrawn for a glider, span 1,5 m\n12 % thick\n1997\n"),
        format!("Foil\n{selig}Thickness 12\nhttp://example.org/foil\n0.3 0.4\n"),
        format!("Foil\n-2.0 3.0 -2.5 3.5\n{selig}"),
        format!("Foil\n{up}{down}"),
        format!("Foil\nUpper side\n{up}Lower side\n{down}\nby hand\n"),
        format!(
            "Foil\n9. 8.\n\n{up}\n{}\nA note\n",
            listed(&lower[1..]).replace("0.1250  -0.013671875", "0.0625 -0.01")
        ),
        format!("```text\n{selig}```\n"),
    ];
    for (k, form) in forms.iter().enumerate() {
        let mut points = table::outline(form, "f").unwrap();
        points.dedup();
        if k == 5 {
            points[9] = round[9];
        }
        assert_eq!(points, round, "{form}");
    }
    let flap = listed(
        &round
            .iter()
            .map(|[x, y]| [1.1 + 0.25 * x, *y])
            .collect::<Vec<_>>(),
    );
    for between in ["999.0 999.0\n", "\n", "Flap\n", ""] {
        let error = table::outline(&format!("Wing\n{selig}{between}{flap}"), "f").unwrap_err();
        assert!(
            error.to_string().contains("several elements"),
            "{between}: {error}"
        );
    }
    for damage in ["0.5000  abc", "0.5 0.06 0.1", "O.5 0.06", "NaN NaN"] {
        let error = table::outline(&selig.replace("0.5000  0.062500000", damage), "f").unwrap_err();
        assert!(error.to_string().starts_with("f:5"), "{damage}: {error}");
    }
}

#[test]
fn a_motions_units_belong_to_their_own_columns() {
    let exact = |t: f64| 2.9 + t;
    let wrapped = |t: f64| (exact(t).to_degrees() + 180.0) % 360.0 - 180.0;
    let forms: [(&str, &dyn Fn(f64) -> String); 7] = [
        ("t,angle (rad),heading (deg)", &|t| {
            format!("{t},{},7", exact(t))
        }),
        ("t (ms),angle (rev)", &|t| {
            format!("{},{}", 1e3 * t, exact(t) / std::f64::consts::TAU)
        }),
        ("t,angle°", &|t| format!("{t},{}", wrapped(t))),
        ("# t [s] angle [deg]", &|t| format!("{t} {}", wrapped(t))),
        ("time_ms;angle_deg", &|t| {
            format!("{};{}", 1e3 * t, exact(t).to_degrees())
        }),
        ("mass A\nt_{1},angle_{1},frame", &|t| {
            format!("{t},{},3", exact(t))
        }),
        ("t,angle\ns,deg", &|t| format!("{t},{}", wrapped(t))),
    ];
    for (header, row) in forms {
        let rows: String = (0..6).map(|k| row(0.1 * f64::from(k)) + "\n").collect();
        let found = table::motion(&format!("{header}\n{rows}"), "f").unwrap();
        assert!(
            (found.times[5] - 0.5).abs() < 1e-12 && (found.columns[2][5] - 3.4).abs() < 1e-12,
            "{header}"
        );
    }
    for (header, unit) in [
        ("t,x (mm)", "`mm`"),
        ("t/min,x", "`min`"),
        ("t,angle [gon]", "`gon`"),
        ("t,y_px", "`px`"),
    ] {
        assert!(
            table::motion(&format!("{header}\n0,0\n1,1\n"), "f")
                .err()
                .unwrap()
                .to_string()
                .contains(unit)
        );
    }
    assert_eq!(
        table::motion("t,angle (rev)\n0,0\n1,1\n", "f")
            .unwrap()
            .columns[2][1],
        std::f64::consts::TAU
    );
}

#[test]
fn every_encoding_gives_the_same_text() {
    let text = "é – x\ny\n";
    let utf16 = |order: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{text}")
            .encode_utf16()
            .flat_map(order)
            .collect::<Vec<u8>>()
    };
    let forms = [
        format!("\u{feff}{text}").into_bytes(),
        b"\xe9 \x96 x\r\ny\r".to_vec(),
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
    ];
    forms
        .iter()
        .for_each(|bytes| assert_eq!(text::decode(bytes), text));
}

#[test]
fn settings_survive_being_written_out() {
    let changes = [
        "params.name=\"a \\\" b\"",
        "params.list=[0.1, 1e-300, 3, (a: true)]",
        "params.third=0.3333333333333333",
        "time.cfl=0.5",
    ];
    for name in builtin_names() {
        let settings = Case::builtin(name, &changes.map(|change| change.parse().unwrap()))
            .unwrap()
            .settings;
        assert_eq!(Settings::parse(&settings.to_ron(), name).unwrap(), settings);
        assert!(settings.to_ron().contains("0.3333333333333333") && settings.time.step.is_none());
    }
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn no_table_panics_or_gives_a_number_that_is_not_finite(text in "(t,x\n|x;y\n|3 2\n)?([-0-9.,;\t \n\n\"eEd#|−]|inf|1 2\n|0,5;1\n){0,40}") {
        prop_assert!(table::outline(&text, "f").unwrap_or_default().as_flattened().iter().all(|value| value.is_finite()));
        prop_assert!(table::motion(&text, "f").unwrap_or_default().times.is_sorted());
    }

    #[test]
    fn no_override_panics_and_what_is_accepted_can_be_stored(
        path in "(grid|time|fluid|params|expect|output)(\\.(x|cells|refine|end|step|cfl|viscosity|start|every|0|9)){0,2}",
        value in "([-()\\[\\]{},:\"'0-9e.“/*# ]|NaN|inf|1e308|Some|x:|99999999999){0,9}",
    ) {
        prop_assert!(!split_values(&value).is_empty());
        if let Ok(case) = Case::builtin("moving-vortex", &[Override { path, value }]) {
            prop_assert_eq!(Settings::parse(&case.settings.to_ron(), "").unwrap(), case.settings);
        }
    }
}
