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
        [[1.0, 0.0], [0.5, 0.1], [0.0, 0.0], [0.0, 0.0], [0.5, -0.05], [1.0, 0.0]]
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
        assert!(table::outline(text, "f").unwrap_err().to_string().starts_with(place), "{text}");
    }
    assert!(table::motion("t,x,angel\n0,0,0\n1,1,1\n", "f").unwrap_err().to_string().contains("did you mean `angle`"));
    assert!(table::motion("t,x\n0,0\n1,1\n1,2\n", "f").unwrap_err().to_string().starts_with("f:4"));
}

#[test]
fn every_encoding_gives_the_same_text() {
    let text = "é – x\ny\n";
    let utf16 = |order: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{text}").encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let forms = [
        format!("\u{feff}{text}").into_bytes(),
        b"\xe9 \x96 x\r\ny\r".to_vec(),
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
    ];
    forms.iter().for_each(|bytes| assert_eq!(text::decode(bytes), text));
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
        let settings = Case::builtin(name, &changes.map(|change| change.parse().unwrap())).unwrap().settings;
        assert_eq!(Settings::parse(&settings.to_ron(), name).unwrap(), settings);
        assert!(settings.to_ron().contains("0.3333333333333333") && settings.time.step.is_none());
    }
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn no_table_panics_or_gives_a_number_that_is_not_finite(text in "(t,x\n|x;y\n|3 2\n)?([-0-9.,;\t \n\n\"eEd#|−]|inf|1 2\n|0,5;1\n){0,40}") {
        prop_assert!(table::outline(&text, "f").unwrap_or_default().as_flattened().iter().all(|value| value.is_finite()));
        prop_assert!(table::motion(&text, "f").unwrap_or_default().0.is_sorted());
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
