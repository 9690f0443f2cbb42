use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_ghostfem");
pub const STEADY: &str = "scheme: Steady";

/// A working folder with a case in `case/`.
pub struct Bench(tempfile::TempDir);

/// The settings of a box from −1 to 1 each way.
pub fn square(cells: usize, viscosity: f64, time: &str) -> String {
    format!(
        "(\ngrid: (x: (-1, 1), y: (-1, 1), cells: ({cells}, {cells})),\nfluid: (viscosity: {viscosity:e}),\ntime: ({time}),\nparams: (a: 0),\n)"
    )
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

pub fn order(coarse: f64, fine: f64) -> f64 {
    (coarse / fine).log2()
}

#[track_caller]
pub fn assert_near(found: f64, exact: f64, within: f64) {
    assert!(
        (found - exact).abs() <= within,
        "{found} is not within {within} of {exact}"
    );
}

pub struct Summary(pub Value);

impl Summary {
    /// A report, error or monitor.
    #[track_caller]
    pub fn get(&self, name: &str) -> f64 {
        ["report", "errors", "monitors"]
            .iter()
            .find_map(|part| self.0[part][name].as_f64())
            .unwrap_or_else(|| panic!("no {name} in {}", self.0))
    }

    pub fn warns(&self, words: &str) -> bool {
        self.0["warnings"].to_string().contains(words)
    }
}

impl Bench {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn new(settings: &str, script: &str) -> Self {
        Self::empty()
            .with("case/case.ron", settings)
            .with("case/case.rhai", script)
    }

    pub fn with(self, file: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        std::fs::write(self.path(file), contents).unwrap();
        self
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    pub fn text(&self, file: &str) -> String {
        std::fs::read_to_string(self.path(file)).unwrap_or_default()
    }

    /// One thread each, since the tests already run side by side.
    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .args(arguments)
            .env("RAYON_NUM_THREADS", "1")
            .env_remove("GHOSTFEM_PATH");
        command
    }

    pub fn call(&self, arguments: &[&str]) -> Output {
        self.command(PROGRAM, arguments).output().unwrap()
    }

    /// Its standard output, once it has ended with this status.
    #[track_caller]
    pub fn expect(&self, status: i32, arguments: &[&str]) -> String {
        let output = self.call(arguments);
        assert_eq!(output.status.code(), Some(status), "{}", stderr(&output));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn run_case(&self, case: &str, changes: &[&str]) -> Summary {
        let arguments: Vec<&str> = ["run", case, "--json"]
            .into_iter()
            .chain(changes.iter().flat_map(|change| ["--set", change]))
            .collect();
        Summary(serde_json::from_str(&self.expect(0, &arguments)).unwrap())
    }

    #[track_caller]
    pub fn run(&self, changes: &[&str]) -> Summary {
        self.run_case("case", changes)
    }

    /// The run must end with this status, and with a message that has all these words.
    #[track_caller]
    pub fn fails(&self, status: i32, words: &[&str]) {
        let output = self.call(&["run", "case"]);
        let message = stderr(&output);
        assert!(
            output.status.code() == Some(status) && words.iter().all(|word| message.contains(word)),
            "wanted {status} {words:?}, got {}: {message}",
            output.status
        );
        assert!(status != 2 || !self.path("out/case/monitors.csv").exists());
    }
}

#[track_caller]
pub fn builtin(case: &str, changes: &[&str]) -> Summary {
    Bench::empty().run_case(case, changes)
}
