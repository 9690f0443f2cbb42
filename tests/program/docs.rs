//! Every example in the docs runs.

use crate::support::*;

fn pages() -> Vec<(String, String)> {
    let pages = std::fs::read_dir(repository("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([repository("README.md")]);
    pages
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .map(|path| {
            (
                path.display().to_string(),
                std::fs::read_to_string(path).unwrap(),
            )
        })
        .collect()
}

#[test]
fn the_reference_page_is_made_from_the_doc_comments() {
    let page = std::fs::read_to_string(repository("docs/functions.md")).unwrap();
    assert!(
        page == Bench::empty().expect(0, &["doc", "--markdown"]),
        "run `ghostfem doc --markdown > docs/functions.md`"
    );
    assert!(
        page.split("\n### ")
            .skip(1)
            .all(|entry| entry.contains("```rhai"))
    );
}

/// A block that starts with `// FILE` is saved there. Otherwise a `ron` block sets the case, and a `rhai` block is run as
/// its script. The `ghostfem` lines of a `console` block are run too.
#[test]
fn every_example_runs() {
    for (page, text) in pages() {
        let usual = square(20, 0.1, "end: 0.1, step: 0.02");
        let mut bench = Bench::new(&usual, "")
            .with("case/points.csv", "x,y\n-0.5,0\n0.5,0\n0,0.6\n")
            .with("case/path.csv", "t,x\n0,0\n1,0.5\n");
        for (language, code) in text
            .split("```")
            .skip(1)
            .step_by(2)
            .filter_map(|block| block.split_once('\n'))
        {
            let file = code
                .lines()
                .next()
                .and_then(|line| line.strip_prefix("// "))
                .filter(|name| !name.contains(' '));
            println!("{page}:\n{code}");
            match (language, file) {
                ("ron" | "rhai", Some(file)) => bench = bench.with(file, code),
                ("ron", None) => bench = bench.with("case/case.ron", code),
                ("rhai", None) => {
                    bench = bench.with("case/case.rhai", code);
                    bench.run(&["time.end=0.1"]);
                    // Each function's example stands alone.
                    if page.ends_with("functions.md") {
                        bench = bench.with("case/case.ron", &usual);
                    }
                }
                ("console", _) => {
                    for line in code
                        .lines()
                        .filter_map(|line| line.strip_prefix("$ ghostfem "))
                    {
                        bench.expect(
                            0,
                            &shell_words::split(line)
                                .unwrap()
                                .iter()
                                .map(String::as_str)
                                .collect::<Vec<_>>(),
                        );
                    }
                }
                _ => {}
            }
        }
    }
}
