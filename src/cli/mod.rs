//! The `ghostfem` program.

mod arguments;
mod check;
mod converge;
mod doc;
mod new;
mod post;
mod progress;
mod resume;
mod run;
mod signals;
mod slurm;
mod stability;
mod start_from;
mod sweep;
mod trial;
mod until;
mod verify;

use crate::case::{Case, subjects};
use crate::error::{Error, ErrorKind, Result};
use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use std::io::Write;
use std::process::ExitCode;

/// Scripts and formulas recurse, within limits that this covers many times over.
const STACK_BYTES: usize = 64 << 20;

/// Runs the command line. This is the program's entry point and no part of the library.
#[doc(hidden)]
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(arguments.threads.map_or(0, usize::from))
        .stack_size(STACK_BYTES)
        .build();
    // Each task has its own thread, and the solver's small dense products must not start more.
    faer::set_global_parallelism(faer::Par::Seq);
    let pool = pool.map_err(|error| {
        Error::run(format!(
            "cannot start the threads: {error}; try --threads 1"
        ))
    });
    match pool.and_then(|pool| pool.install(|| execute(arguments))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            note(&if error.kind() == ErrorKind::Interrupted {
                error.to_string()
            } else {
                format!("error: {error}")
            });
            ExitCode::from(match error.kind() {
                ErrorKind::Run => 1,
                ErrorKind::Input => 2,
                ErrorKind::Interrupted => 130,
            })
        }
    }
}

fn execute(Arguments { command, threads }: Arguments) -> Result<()> {
    match command {
        Command::Run(options) => run::command(&options),
        Command::Check(target) => check::command(&target),
        Command::List => list(),
        Command::New(options) => new::command(&options),
        Command::Converge(options) => converge::command(&options),
        Command::Stability(options) => stability::command(&options),
        Command::Verify(options) => verify::command(&options),
        Command::Sweep(options) => sweep::command(&options, threads),
        Command::SweepMember { folder } => sweep::run_member(&folder),
        Command::SweepTask { plan, index } => sweep::run_member(&slurm::task_folder(&plan, index)?),
        Command::Post(options) => post::command(&options),
        Command::Doc(options) => doc::command(&options),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "ghostfem", &mut script);
            say(&String::from_utf8_lossy(&script));
            Ok(())
        }
    }
}

fn list() -> Result<()> {
    let row = |(subject, name): (&str, &str)| {
        let Case { name, settings, .. } = Case::builtin(name, &[])?;
        Ok(vec![
            name,
            subject.to_owned(),
            settings.title + if settings.slow { " (slow)" } else { "" },
        ])
    };
    say(&aligned(&subjects().map(row).collect::<Result<Vec<_>>>()?));
    Ok(())
}

/// Writes a result to standard output, which may be a pipe that has been closed.
fn say(text: &str) {
    let _ = writeln!(std::io::stdout(), "{}", text.trim_end_matches('\n'));
}

/// Writes progress or a warning to standard error.
fn note(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// Rows of cells as columns of text.
fn aligned(rows: &[Vec<String>]) -> String {
    let width = |k: usize| {
        rows.iter()
            .filter_map(|row| row.get(k))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
            .min(200)
    };
    let line = |row: &Vec<String>| {
        row.iter()
            .enumerate()
            .map(|(k, cell)| format!("{cell:<0$}  ", width(k)))
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    };
    rows.iter().map(line).collect()
}

fn shown(value: Option<f64>, digits: usize) -> String {
    value.map_or("missing".into(), |value| {
        crate::error::rounded(value, digits)
    })
}
