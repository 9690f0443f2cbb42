//! The command line.

use crate::case::{Case, Override};
use crate::error::Result;
use clap::{Args, Parser, Subcommand};
use std::path::{Path, PathBuf};

/// Incompressible flow round moving bodies, with no meshing.
#[derive(Parser)]
#[command(
    name = "ghostfem",
    version,
    after_help = "Examples:
  ghostfem new wing                      write a small case to edit
  ghostfem check wing                    see its grid and what it will need
  ghostfem run wing                      then open out/wing/report.html, or flow.pvd in ParaView
  ghostfem sweep wing --vary params.frequency=0.5,1,2
  ghostfem doc naca                      look up a script function

Exit status: 0 success, 1 a failed run or a missed expectation, 2 bad input, 130 interrupted."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Threads for each run [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a case
    #[command(after_help = "Examples:
  ghostfem run moving-vortex
  ghostfem run my-case --set 'grid.cells=(64,64)' --set params.omega=2 --out out/fine
  ghostfem run my-case --resume --set time.end=20
  ghostfem run my-case --start-from out/my-case --set method.degree=4 --out out/finer")]
    Run(Run),
    /// Validate a case, say what it will need, and draw its grid and bodies
    #[command(after_help = "Example:\n  ghostfem check my-case --set 'grid.cells=(200,100)'")]
    Check(Target),
    /// List the built-in cases
    List,
    /// Write a case to edit
    #[command(
        after_help = "Examples:\n  ghostfem new my-case\n  ghostfem new my-foil --from flapping-foil"
    )]
    New(New),
    /// Run a case ever more finely, and give each number's order, best estimate and uncertainty
    #[command(after_help = "Examples:
  ghostfem converge heated-cylinder
  ghostfem converge moving-vortex --cells 16,32,64
  ghostfem converge heated-cavity --degrees 2,3,4
  ghostfem converge heated-cylinder --tolerances 1e-2,1e-3,1e-4")]
    Converge(Converge),
    /// Find a case's steady flow and its least stable modes
    #[command(after_help = "Examples:
  ghostfem stability my-case --modes 6
  ghostfem stability my-case --find fluid.viscosity=0.018,0.025")]
    Stability(Stability),
    /// Run cases and check their `expect`
    #[command(
        after_help = "Examples:\n  ghostfem verify --quick\n  ghostfem verify cylinder-steady my-cases/"
    )]
    Verify(Verify),
    /// Run a case once for each combination of values, here or on Slurm
    #[command(after_help = "Examples:
  ghostfem sweep my-case --vary fluid.viscosity=1,0.1,0.01 --jobs 3
  ghostfem sweep my-case --vary params.frequency=1,2 --vary 'grid.cells=(32,32),(64,64)'
  ghostfem sweep my-case --vary params.frequency=1,2 --slurm --detach -- --time=2:00:00 --cpus-per-task=4
  ghostfem sweep my-case --gather

The same command again goes on from where a sweep stopped.")]
    Sweep(Sweep),
    #[command(hide = true)]
    SweepMember { folder: PathBuf },
    #[command(hide = true)]
    SweepTask { plan: PathBuf, index: usize },
    /// Evaluate new monitors, fields and reports on the frames of a run, without solving again
    #[command(after_help = "Example:\n  ghostfem post out/my-case --script extra.rhai")]
    Post(Post),
    /// Print what a script function does
    #[command(
        after_help = "Examples:\n  ghostfem doc\n  ghostfem doc oscillate\n  ghostfem doc my_shape --case my-case"
    )]
    Doc(Doc),
    /// Print a shell's completions
    #[command(
        after_help = "Example:\n  ghostfem completions bash > ~/.local/share/bash-completion/completions/ghostfem"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Target {
    /// A case's folder, a .ron file, or the name of a built-in case
    pub case: PathBuf,
    /// The output folder [default: out/<case>]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace a field of case.ron by a RON value; may be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    pub set: Vec<Override>,
}

impl Target {
    /// The case with `more` overrides after those of `--set`.
    pub fn open(&self, more: &[Override]) -> Result<Case> {
        Case::open(&self.case, &[&self.set, more].concat())
    }

    pub fn out(&self, case: &Case, suffix: &str) -> PathBuf {
        self.out
            .clone()
            .unwrap_or_else(|| Path::new("out").join(format!("{}{suffix}", case.name)))
    }
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub target: Target,
    /// Go on from the output folder's checkpoint
    #[arg(long)]
    pub resume: bool,
    /// Start at t = 0 from the last state of another run, on any grid and degree
    #[arg(long, value_name = "OUT")]
    pub start_from: Option<PathBuf>,
    /// Print the summary on standard output, and nothing else there
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct New {
    /// The folder to make
    pub folder: PathBuf,
    /// Copy this case
    #[arg(long, value_name = "CASE")]
    pub from: Option<PathBuf>,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("varied"))]
pub struct Converge {
    #[command(flatten)]
    pub target: Target,
    /// The numbers of cells along x; those along y keep the case's ratio
    #[arg(long, group = "varied", value_delimiter = ',', value_name = "N,N,…")]
    pub cells: Vec<u32>,
    /// The values of `method.degree`
    #[arg(
        long,
        alias = "degree",
        group = "varied",
        value_delimiter = ',',
        value_name = "K,K,…"
    )]
    pub degrees: Vec<u32>,
    /// The tolerances of `grid.adapt`
    #[arg(
        long,
        alias = "tolerance",
        group = "varied",
        value_delimiter = ',',
        value_name = "E,E,…"
    )]
    pub tolerances: Vec<f64>,
    /// The fixed time steps
    #[arg(
        long,
        alias = "step",
        group = "varied",
        value_delimiter = ',',
        value_name = "DT,DT,…"
    )]
    pub steps: Vec<f64>,
    /// How many times as far from the bodies the sides of a `far_field` are
    #[arg(
        long,
        alias = "box",
        group = "varied",
        value_delimiter = ',',
        value_name = "F,F,…"
    )]
    pub boxes: Vec<f64>,
}

#[derive(Args)]
pub struct Stability {
    #[command(flatten)]
    pub target: Target,
    /// How many modes to find
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u16).range(1..=40))]
    pub modes: u16,
    /// Modes that go as exp(i B z) across a plane flow, or as exp(i B θ) round the axis
    #[arg(
        long,
        value_name = "B",
        default_value_t = 0.0,
        allow_negative_numbers = true
    )]
    pub wavenumber: f64,
    /// Find where between two values of a field the greatest growth is zero
    #[arg(long, value_name = "PATH=LOW,HIGH")]
    pub find: Option<Override>,
    /// Print the summary on standard output, and nothing else there
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Verify {
    /// Cases, or folders to search for cases [default: all built-in cases]
    pub cases: Vec<PathBuf>,
    /// Pass over the cases marked `slow`
    #[arg(long)]
    pub quick: bool,
    /// The folder for the cases' output folders
    #[arg(long, value_name = "DIR", default_value = "out/verify")]
    pub out: PathBuf,
    /// Replace a field of every case.ron; may be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    pub set: Vec<Override>,
}

#[derive(Args)]
pub struct Sweep {
    #[command(flatten)]
    pub target: Target,
    /// A field and its values, split at the commas outside brackets; may be repeated
    #[arg(long, value_name = "PATH=A,B,…", required_unless_present = "gather")]
    pub vary: Vec<Override>,
    /// How many runs go at once [default: one a core here, no limit on Slurm]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub jobs: Option<u16>,
    /// Submit the runs as a Slurm job array, wait for them, and gather
    #[arg(long)]
    pub slurm: bool,
    /// Submit and do not wait; gather later with --gather
    #[arg(long, requires = "slurm", alias = "no-wait")]
    pub detach: bool,
    /// Only write sweep.csv and the plots from the runs as they are now
    #[arg(long, conflicts_with = "slurm")]
    pub gather: bool,
    /// Accepted for symmetry with `run`: a sweep always resumes
    #[arg(long, hide = true)]
    pub resume: bool,
    /// Options for sbatch
    #[arg(last = true, value_name = "SBATCH OPTIONS", requires = "slurm")]
    pub sbatch: Vec<String>,
}

#[derive(Args)]
pub struct Post {
    /// The output folder of a run, or of a sweep
    pub run: PathBuf,
    /// A script of monitors, fields and reports
    #[arg(long, value_name = "FILE")]
    pub script: PathBuf,
    /// Where the new results go [default: <RUN>/post]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Print the summary on standard output, and nothing else there
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Doc {
    /// A function or a plugin [default: list them all]
    pub name: Option<String>,
    /// Look in this case's plugins too
    #[arg(long, value_name = "DIR", default_value = ".")]
    pub case: PathBuf,
    /// Print the reference page of the built-in functions
    #[arg(long, conflicts_with = "name")]
    pub markdown: bool,
    /// Print the pvbatch script that turns an output folder into pictures and an animation
    #[arg(long, conflicts_with_all = ["name", "markdown"])]
    pub paraview: bool,
}
