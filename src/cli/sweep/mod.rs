//! `ghostfem sweep`.
//!
//! Each member is first copied out as a case that stands alone, so that editing the original cannot
//! change a member that is still queued. It is then run by a process of its own, here or on Slurm,
//! which resumes whatever it finds.

mod gather;
mod plan;

pub use plan::Plan;

use super::arguments::Sweep;
use super::run::{Start, run};
use super::{note, signals, slurm};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::OutputFolder;
use crate::output::folder::io_error;
use std::path::Path;
use std::process::{Child, Command, Stdio};

/// Does something with the output folder of each run that has finished, and gathers again.
pub fn for_finished_members(
    out: &Path,
    task: impl Fn(std::path::PathBuf) -> Result<()>,
) -> Result<()> {
    let plan = Plan::read(out)?;
    let folder = OutputFolder::open(out)?;
    let is_finished = |member: &&plan::Member| {
        member
            .summary(out)
            .is_some_and(|own| own.status == crate::output::summary::Status::Finished)
    };
    plan.members
        .iter()
        .filter(is_finished)
        .try_for_each(|member| task(out.join(&member.folder)))?;
    gather::gather(&folder, &plan, &slurm::unfinished(&plan, out)?)
}

pub fn command(options: &Sweep, threads: Option<u16>) -> Result<()> {
    let case = options.target.open(&[])?;
    let out = options.target.out(&case, "");
    if options.gather {
        let plan = Plan::read(&out)?;
        return gather::gather(
            &OutputFolder::open(&out)?,
            &plan,
            &slurm::unfinished(&plan, &out)?,
        );
    }
    let stored = Plan::read(&out)
        .ok()
        .and_then(|earlier| earlier.first_input(&out));
    let (mut plan, inputs) = Plan::new(
        options,
        stored.and_then(|stored| case.earlier_default(&stored)),
    )?;
    signals::stop_requested();
    let folder = OutputFolder::open(&out)?;
    let earlier = Plan::read(&out).ok();
    let queued = earlier
        .as_ref()
        .map_or(Ok(Vec::new()), |earlier| slurm::unfinished(earlier, &out))?;
    if let Some(earlier) = earlier.filter(|_| !queued.is_empty()) {
        if !options.slurm || earlier.members != plan.members {
            return Err(Error::input(format!(
                "an earlier sweep in {} is still on Slurm; wait for it, end it with `{}`, or use another --out",
                out.display(),
                slurm::cancel_command(&earlier)
            )));
        }
        note("this sweep is on Slurm already, and what is queued is not submitted again");
        plan = earlier;
    } else {
        plan.write_inputs(&folder, &inputs)?;
        plan.write(&folder)?;
    }
    let is_to_do = |&k: &usize| plan.members[k].is_waiting(&out) && !plan.is_submitted(k);
    let mut waiting: Vec<usize> = (0..plan.members.len()).filter(is_to_do).collect();
    note(&format!(
        "{} runs, {} to do",
        plan.members.len(),
        waiting.len()
    ));
    if options.slurm {
        let submitter = slurm::Submitter::new(&folder, options, threads)?;
        submitter.submit(&mut plan, &mut waiting)?;
        if options.detach || !submitter.wait(&mut plan, &mut waiting)? {
            return leave_on_slurm(options, &out, waiting.len());
        }
    } else {
        run_here(&folder, &plan, &waiting, options.jobs, threads)?;
    }
    let gathered = gather::gather(&folder, &plan, &[]);
    if signals::stop_requested() {
        Err(Error::interrupted(
            "interrupted; the same command goes on from here",
        ))
    } else {
        gathered
    }
}

/// Says how to go on with a sweep that is still on Slurm.
fn leave_on_slurm(options: &Sweep, out: &Path, left_out: usize) -> Result<()> {
    let [case, out] = [&options.target.case, out]
        .map(|path| shell_words::quote(&path.to_string_lossy()).into_owned());
    let advice = format!(
        "the jobs go on; collect their results with\n  ghostfem sweep {case} --out {out} --gather"
    );
    if left_out > 0 {
        note(&format!(
            "warning: Slurm's limit on submitted jobs left out {left_out} runs; the same command submits them once there is room"
        ));
    }
    options
        .detach
        .then(|| note(&advice))
        .ok_or_else(|| Error::interrupted(advice))
}

/// Runs the member whose input is in `folder`.
pub fn run_member(folder: &Path) -> Result<()> {
    run(
        &Case::open(&folder.join(plan::INPUT), &[])?,
        folder,
        Start::ResumeIfSame,
    )?
    .1
}

fn run_here(
    folder: &OutputFolder,
    plan: &Plan,
    waiting: &[usize],
    jobs: Option<u16>,
    threads: Option<u16>,
) -> Result<()> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let jobs = jobs
        .map_or(cores / threads.map_or(1, usize::from), usize::from)
        .min(waiting.len())
        .max(1);
    let threads = threads.map_or(cores / jobs, usize::from).max(1);
    let start = |k: usize| {
        let member = &plan.members[k];
        let program = std::env::current_exe().unwrap_or("ghostfem".into());
        let log = folder.claim(&format!("{}/log.txt", member.folder))?;
        let log = std::fs::OpenOptions::new()
            .create(true)
            .append(true)
            .open(&log)
            .map_err(|error| io_error("write", &log, &error))?;
        let mut command = Command::new(&program);
        command
            .args(["--threads", &threads.to_string(), "sweep-member", "--"])
            .arg(folder.path.join(&member.folder));
        command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(log)
            .spawn()
            .map_err(|error| io_error("start", &program, &error))
    };
    let mut queue = waiting.iter();
    let mut running = Vec::<(usize, Child)>::new();
    let mut done = 0;
    let mut fault = Ok(());
    let mut stopping = false;
    loop {
        if (signals::stop_requested() || fault.is_err()) && !std::mem::replace(&mut stopping, true)
        {
            running
                .iter_mut()
                .for_each(|(_, child)| signals::terminate(child));
        }
        if let Some(&k) = (running.len() < jobs && !stopping)
            .then(|| queue.next())
            .flatten()
        {
            note(&format!("starting {}", plan.label(k)));
            fault = start(k).map(|child| running.push((k, child)));
            continue;
        } else if running.is_empty() {
            return fault;
        }
        std::thread::sleep(std::time::Duration::from_millis(20));
        running.retain_mut(|(k, child)| {
            let Some(exit) = child.try_wait().transpose() else {
                return true;
            };
            let status = match exit.ok().and_then(|exit| exit.code()) {
                Some(0) => "finished",
                Some(130) => "interrupted",
                _ => "failed",
            };
            done += 1;
            note(&format!(
                "[{done}/{}] {}: {status}",
                waiting.len(),
                plan.label(*k)
            ));
            false
        });
    }
}
