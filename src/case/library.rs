//! The cases and plugins that are built into the program.

use include_dir::{Dir, include_dir};
use std::path::{Path, PathBuf};

static CASES: Dir = include_dir!("$CARGO_MANIFEST_DIR/cases");
static PLUGINS: Dir = include_dir!("$CARGO_MANIFEST_DIR/plugins");

pub fn builtin_names() -> Vec<&'static str> {
    CASES
        .dirs()
        .filter(|dir| CASES.contains(dir.path().join("case.ron")))
        .filter_map(|dir| dir.path().to_str())
        .collect()
}

/// Each built-in case's subject and name, in the order in which to show them.
pub fn subjects() -> impl Iterator<Item = (&'static str, &'static str)> {
    let lines = case_file(Path::new("subjects.txt"))
        .unwrap_or_default()
        .lines()
        .filter_map(|line| line.split_once(':'));
    lines.flat_map(|(subject, names)| names.split_whitespace().map(move |name| (subject, name)))
}

#[test]
fn each_case_has_one_subject() {
    let (mut listed, mut all): (Vec<_>, _) =
        (subjects().map(|(_, name)| name).collect(), builtin_names());
    listed.sort_unstable();
    all.sort_unstable();
    assert_eq!(listed, all);
}

/// Where the settings are that a case was released with, if it has gone to a higher degree since.
/// The paper's choices need them, and so do runs that began with them.
pub(super) fn at_degree_two(name: &str) -> Option<PathBuf> {
    Some(Path::new("degree-2").join(format!("{name}.ron"))).filter(|path| CASES.contains(path))
}

pub(super) fn case_file(path: &Path) -> Option<&'static str> {
    CASES.get_file(path)?.contents_utf8()
}

/// Each one's name, as `import` has it, and text.
pub fn builtin_plugins() -> impl Iterator<Item = (String, &'static str)> {
    let files = PLUGINS.dirs().flat_map(Dir::files).chain(PLUGINS.files());
    files.filter_map(|file| {
        Some((
            file.path()
                .to_str()?
                .strip_suffix(".rhai")?
                .replace('\\', "/"),
            file.contents_utf8()?,
        ))
    })
}
