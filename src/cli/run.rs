//! `ghostfem run`.

use super::progress::Progress;
use super::stability::Study;
use super::start_from::{self, Origin};
use super::{aligned, arguments, note, resume, say, shown, signals, until};
use crate::case::Case;
use crate::clock::{Clock, Phase};
use crate::error::{Error, ErrorKind, Result, rounded, unknown};
use crate::measure::Errors;
use crate::output::store::CHECKPOINTS;
use crate::output::summary::{self, Status, Summary};
use crate::output::{OutputFolder, Record, Recorder};
use crate::problem::{Model, Scheme};
use crate::script::{self, Loaded};
use crate::time::Simulation;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

const CHECKPOINT_EVERY: Duration = Duration::from_secs(120);

/// What to do with the results that are in the output folder.
#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    Afresh,
    Resume,
    /// Resume if they are of this very case, else start afresh.
    ResumeIfSame,
}

pub fn command(options: &arguments::Run) -> Result<()> {
    let mut case = options.target.open(&[])?;
    let out = options.target.out(&case, "");
    let stored = std::fs::read_to_string(out.join("case").join("case.ron"))
        .ok()
        .filter(|_| options.resume);
    if let Some(stored) = &stored {
        if let Some(change) = case.earlier_default(stored) {
            note("this run began with the scheme Imex3, and goes on with it");
            case = options.target.open(&[change])?;
        }
        case = case.fitted_to_run(stored)?;
    }
    if case.is_at_degree_two() {
        note(&format!(
            "`{}` runs at degree 2, on the grid that it has for that",
            case.name
        ));
    }
    let stored =
        stored.and_then(|stored| crate::case::Settings::parse(&stored, "").ok()?.start_from);
    let kept = stored.map(|_| out.join("case").join(start_from::FOLDER));
    if let Some(path) = kept.or(options.start_from.clone()).or(case.origin()?) {
        case.start_from(path, start_from::FOLDER);
    }
    let (summary, outcome) = run(
        &case,
        &out,
        if options.resume {
            Start::Resume
        } else {
            Start::Afresh
        },
    )?;
    present(&summary, &out, options.json);
    outcome
}

pub fn present(summary: &Summary, out: &Path, json: bool) {
    if json {
        say(&summary.to_json());
    } else if summary.status == Status::Finished && !summary.values().is_empty() {
        let verdict = |name: &String| {
            summary.expect.get(name).map_or(String::new(), |verdict| {
                format!(
                    "{}: {}",
                    if verdict.met { "met" } else { "MISSED" },
                    verdict.expected
                )
            })
        };
        say(&aligned(
            &summary
                .values()
                .iter()
                .map(|(name, value)| {
                    vec![
                        name.clone(),
                        shown(*value, 8),
                        [summary.qualifier(name), verdict(name)]
                            .join("  ")
                            .trim()
                            .to_owned(),
                    ]
                })
                .collect::<Vec<_>>(),
        ));
    }
    if summary.status == Status::Finished {
        let [page, frames] =
            ["report.html", "flow.pvd"].map(|file| out.join(file).display().to_string());
        note(&format!(
            "finished in {} s; open {page}, or {frames} in ParaView",
            rounded(summary.seconds, 3)
        ));
    }
}

/// Everything that can be checked without solving or writing.
pub fn prepare(case: &Case) -> Result<(Loaded, Simulation, Option<Origin>)> {
    prepare_with(case, None)
}

pub fn prepare_with(
    case: &Case,
    study: Option<&Study>,
) -> Result<(Loaded, Simulation, Option<Origin>)> {
    case.problem()?
        .check_memory()
        .map_err(|error| case.placed(error))?;
    let mut loaded = script::load(case)?;
    loaded.problem.goals.is_assessed = case.is_assessed;
    if let Some(study) = study {
        study.fit(&mut loaded)?;
    }
    if let Some(until) = &case.settings.time.until {
        until::check(until, &loaded.observers.monitor_names())
            .map_err(|error| error.at(&case.place_of("time.until")))?;
    }
    let origin = case
        .origin()?
        .map(|path| start_from::read(&path))
        .transpose()?;
    let checked = || {
        let simulation = Simulation::start(
            &Model::new(loaded.problem.clone())?,
            origin.as_ref().map(|origin| &origin.flow),
        )?;
        if let Some(mut names) = Recorder::rehearse(
            &loaded.observers,
            simulation.flow(),
            &[],
            loaded.problem.scheme != Scheme::Steady,
        )? {
            let exact = loaded.problem.exact.as_ref();
            names.extend(loaded.observers.monitor_names());
            let numbers = names.len();
            names.extend(
                Errors::NAMES
                    .into_iter()
                    .filter(|&name| {
                        exact.is_some_and(|exact| name != "pressure_l2" || exact.pressure.is_some())
                    })
                    .map(str::to_owned),
            );
            // A report may name its values after what it finds, so with one a strange name is only
            // a miss at the end.
            let may_appear = |name: &String| {
                loaded.observers.has_reports()
                    && (crate::error::nearest(name, &names).is_none()
                        || loaded
                            .files
                            .values()
                            .any(|text| text.contains(name.as_str()))
                        || name.contains(char::is_numeric))
            };
            let goals = &loaded.problem.goals.names;
            if let Some(name) = goals
                .iter()
                .find(|name| !names[..numbers].contains(name) && !may_appear(name))
            {
                return Err(
                    Error::input(unknown("monitor or report", name, &names[..numbers]))
                        .at(&case.place_of("grid.adapt.goals")),
                );
            }
            if let Some(name) = case
                .settings
                .expect
                .keys()
                .find(|name| !names.contains(name) && !may_appear(name))
            {
                return Err(
                    Error::input(unknown("report, monitor or error", name, &names))
                        .at(&case.place_of(&format!("expect.{name}"))),
                );
            }
        }
        Ok(simulation)
    };
    let simulation = checked().map_err(|error| {
        loaded
            .observers
            .with_cause(error)
            .with_kind(ErrorKind::Input)
    })?;
    Ok((loaded, simulation, origin))
}

/// The outer error is one found before solving. Otherwise there is a summary, with what stopped the
/// run if anything did.
pub fn run(case: &Case, out: &Path, start: Start) -> Result<(Summary, Result<()>)> {
    run_with(case, out, start, None)
}

/// The same, with the modes that a `study` asks for.
pub fn run_with(
    case: &Case,
    out: &Path,
    start: Start,
    study: Option<&Study>,
) -> Result<(Summary, Result<()>)> {
    let started = Clock::default().start();
    let (loaded, mut simulation, origin) = prepare_with(case, study)?;
    signals::stop_requested();
    simulation.interrupt_with(signals::stop_requested);
    let folder = Arc::new(OutputFolder::open(out)?);
    let sources = case.standalone_files(&loaded.files);
    let texts = sources
        .iter()
        .map(|(name, text)| (name.clone(), text.clone().into_bytes()));
    let copies = texts.chain(origin.into_iter().flat_map(|origin| origin.files));
    let copies: Vec<(String, Vec<u8>)> = copies
        .map(|(name, bytes)| (format!("case/{name}"), bytes))
        .collect();
    Recorder::FILES
        .into_iter()
        .chain(CHECKPOINTS)
        .chain(copies.iter().map(|(name, _)| name.as_str()))
        .try_for_each(|name| folder.check_free(name))?;
    let record = begin(case, &loaded, &folder, start, &mut simulation)?;
    copies
        .into_iter()
        .try_for_each(|(name, bytes)| folder.write(&name, &bytes))?;
    let mut recorder = Recorder::new(&folder, &loaded.observers, simulation.flow(), record)?;
    simulation.clock().stop(Phase::SetUp, started);
    note(&format!(
        "{}: {} unknowns",
        case.settings.title,
        simulation.unknowns()
    ));

    if loaded.problem.scheme != Scheme::Steady && !loaded.problem.goals.names.is_empty() {
        note(
            "in time the grid is refined wherever the goals read the flow, but only `ghostfem converge` gives their uncertainties",
        );
    }
    let mut summary = Summary::new(&case.settings.title);
    let mut outcome = solve(case, &loaded, &folder, &mut simulation, &mut recorder);
    let flow = simulation.flow().clone();
    let last_frame = if flow.time() > 0.0 || simulation.is_finished() {
        recorder.add_frame(&flow, simulation.clock())
    } else {
        Ok(())
    };
    outcome = outcome
        .and(last_frame)
        .and_then(|()| recorder.conclude(&flow, Vec::new(), &mut summary, simulation.clock()));
    summary.warnings = simulation
        .warnings()
        .into_iter()
        .map(str::to_owned)
        .collect();
    if let (Some(until), Ok(())) = (&case.settings.time.until, &outcome)
        && loaded.problem.scheme != Scheme::Steady
        && !until::holds(until, &loaded.observers.monitor_names(), &recorder.record)
    {
        summary.warnings.push(until::shortfall(until));
    }
    let mut modes = Vec::new();
    if let (Some(study), Ok(())) = (study, &outcome) {
        outcome = study
            .conclude(&simulation, &folder, &mut summary)
            .map(|found| modes = found);
    }
    (
        summary.time,
        summary.steps,
        summary.substeps,
        summary.unknowns,
    ) = (
        flow.time(),
        simulation.state().steps,
        simulation.state().parts_taken,
        simulation.unknowns(),
    );
    let shown = simulation.warnings().len();
    let writing = simulation.clock().start();
    outcome = outcome.map_err(|error| loaded.observers.with_cause(error));
    recorder.summarise(&mut summary);
    summary
        .uncertainty
        .clone_from(&simulation.state().uncertainties);
    set_status(&mut summary, case, &mut outcome);
    outcome = outcome.and(recorder.write_report(&flow, &summary, &modes, &sources));
    set_status(&mut summary, case, &mut outcome);
    summary.warnings[shown..]
        .iter()
        .for_each(|warning| note(&format!("warning: {warning}")));
    simulation.clock().stop(Phase::Report, writing);
    // What is left went on checkpoints and the terminal.
    let finished = simulation.clock().stop(Phase::Output, started);
    let work = simulation.work();
    let amounts = [
        ("factorisation_flops", work.factor_flops),
        ("substitution_flops", work.solve_flops),
        ("substitution_bytes", work.solve_bytes),
    ];
    summary.solver_work = amounts
        .into_iter()
        .map(|(name, amount)| (name.to_owned(), amount.round()))
        .collect();
    summary.seconds_by_phase = simulation
        .clock()
        .seconds()
        .map(|(name, seconds)| (name.to_owned(), seconds))
        .collect();
    summary.seconds = (finished.at - started.at).as_secs_f64();
    outcome = outcome
        .and(folder.write(summary::FILE, summary.to_json().as_bytes()))
        .and(folder.forget_absent());
    set_status(&mut summary, case, &mut outcome);
    Ok((summary, outcome))
}

/// Once solving has begun, no fault is bad input any more.
fn set_status(summary: &mut Summary, case: &Case, outcome: &mut Result<()>) {
    if let Err(error) = outcome {
        let interrupted = error.kind() == ErrorKind::Interrupted;
        *error = error.clone().with_kind(if interrupted {
            ErrorKind::Interrupted
        } else {
            ErrorKind::Run
        });
        (summary.status, summary.error) = (
            if interrupted {
                Status::Interrupted
            } else {
                Status::Failed
            },
            Some(error.to_string()),
        );
    }
    summary.judge(&case.settings);
}

/// Restores the checkpoint, or sets the old results aside.
fn begin(
    case: &Case,
    loaded: &Loaded,
    folder: &OutputFolder,
    start: Start,
    simulation: &mut Simulation,
) -> Result<Record> {
    if let Some(checkpoint) = if start == Start::Afresh {
        None
    } else {
        resume::newest(&folder.path)?
    } {
        match resume::check_same(&checkpoint, &case.standalone_settings(), &loaded.files) {
            Ok(()) => {
                note(&format!(
                    "resuming from t = {}",
                    rounded(checkpoint.frame.t, 6)
                ));
                return checkpoint.restore(simulation);
            }
            Err(error) if start == Start::Resume => return Err(error),
            Err(_) => {}
        }
    } else if start == Start::Resume {
        note(&format!(
            "warning: {} has no checkpoint to resume from, so the run starts at t = 0",
            folder.path.display()
        ));
    }
    if folder.set_aside()? {
        note(&format!(
            "the earlier results are now in {}",
            folder.path.join("previous").display()
        ));
    }
    Ok(Record::default())
}

fn solve(
    case: &Case,
    loaded: &Loaded,
    folder: &OutputFolder,
    simulation: &mut Simulation,
    recorder: &mut Recorder,
) -> Result<()> {
    let output = &case.settings.output;
    let steady = loaded.problem.scheme == Scheme::Steady;
    let mut progress = Progress::new(
        simulation.flow().time(),
        if steady { 0.0 } else { loaded.problem.end },
    );
    let save = |simulation: &mut Simulation, recorder: &mut Recorder| {
        recorder.flush()?;
        resume::save(
            folder,
            &case.standalone_settings(),
            &loaded.files,
            simulation,
            &recorder.record,
        )?;
        Ok(Instant::now())
    };
    if !steady && recorder.record.frames.is_empty() {
        recorder.add_frame(&simulation.flow().clone(), simulation.clock())?;
    }
    let names = loaded.observers.monitor_names();
    let mut saved = Instant::now();
    loop {
        progress.warn(&simulation.warnings());
        let before = simulation.flow().time();
        let is_met = |until| until::is_met(until, &names, &recorder.record);
        if simulation.is_finished() || case.settings.time.until.as_ref().is_some_and(is_met) {
            return save(simulation, recorder).map(drop);
        } else if signals::stop_requested() {
            save(simulation, recorder)?;
            return Err(Error::interrupted(format!(
                "interrupted at t = {}; go on with --resume",
                rounded(before, 6)
            )));
        }
        if let Err(error) = simulation.step() {
            progress.warn(&simulation.warnings());
            if simulation.has_halted() && !steady {
                save(simulation, recorder)?;
            }
            return Err(error);
        }
        let flow = simulation.flow().clone();
        recorder.add_step(&flow, simulation.clock())?;
        // Round-off must not put a step that ends on a multiple just short of it.
        let reaches_multiple = |every: f64| {
            (flow.time() / every * (1.0 + 1e-10)).floor() > (before / every * (1.0 + 1e-10)).floor()
        };
        if output.every.is_some_and(reaches_multiple) {
            recorder.add_frame(&flow, simulation.clock())?;
        }
        if !simulation.is_finished()
            && output
                .checkpoint_every
                .map_or(saved.elapsed() > CHECKPOINT_EVERY, reaches_multiple)
        {
            saved = save(simulation, recorder)?;
        }
        progress.update(flow.time(), simulation.state().steps);
    }
}
