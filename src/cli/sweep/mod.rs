//! `ghostfem sweep`.
//!
//! Each member is first copied out as a case that stands alone, so that editing the original cannot change a member that
//! is still queued. It is then run by a process of its own, here or on Slurm, which resumes whatever it finds.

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

pub fn command(options: &Sweep, threads: Option<u16>) -> Result<()> {
    let out = options.target.out(&options.target.open(&[])?, "");
    if options.gather {
        let plan = Plan::read(&out)?;
        return gather::gather(&OutputFolder::open(&out)?, &plan, &slurm::unfinished(&plan));
    }
    let (mut plan, inputs) = Plan::new(options)?;
    signals::stop_requested();
    let folder = OutputFolder::open(&out)?;
    let queued = Plan::read(&out).ok().filter(|earlier| !slurm::unfinished(earlier).is_empty());
    if let Some(earlier) = queued {
        if !options.slurm || earlier.members != plan.members {
            let jobs = earlier.job_ids().join(" ");
            return Err(Error::input(format!(
                "an earlier sweep in {} is still on Slurm; wait for it, end it with `scancel {jobs}`, or use another --out",
                out.display()
            )));
        }
        note("this sweep is on Slurm already, and is not submitted again");
        plan = earlier;
    } else {
        plan.write_inputs(&folder, &inputs)?;
        let waiting: Vec<usize> = (0..plan.members.len()).filter(|&k| plan.members[k].is_waiting(&out)).collect();
        note(&format!("{} runs, {} to do", plan.members.len(), waiting.len()));
        plan.write(&folder)?;
        if options.slurm {
            slurm::submit(&folder, &mut plan, &waiting, options, threads)?
        } else {
            run_here(&folder, &plan, &waiting, options.jobs, threads)?
        }
    }
    if options.slurm && (options.detach || !slurm::wait(&plan)) {
        let [case, out] =
            [&options.target.case, &out].map(|path| shell_words::quote(&path.to_string_lossy()).into_owned());
        let advice =
            format!("the jobs go on; collect their results with\n  ghostfem sweep {case} --out {out} --gather");
        return options.detach.then(|| note(&advice)).ok_or_else(|| Error::interrupted(advice));
    }
    let gathered = gather::gather(&folder, &plan, &[]);
    if signals::stop_requested() {
        Err(Error::interrupted("interrupted; the same command goes on from here"))
    } else {
        gathered
    }
}

/// Runs the member whose input is in `folder`.
pub fn run_member(folder: &Path) -> Result<()> {
    run(&Case::open(&folder.join(plan::INPUT), &[])?, folder, Start::ResumeIfSame)?.1
}

fn run_here(
    folder: &OutputFolder,
    plan: &Plan,
    waiting: &[usize],
    jobs: Option<u16>,
    threads: Option<u16>,
) -> Result<()> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let jobs = jobs.map_or(cores / threads.map_or(1, usize::from), usize::from).min(waiting.len()).max(1);
    let threads = threads.map_or(cores / jobs, usize::from).max(1);
    let start = |k: usize| {
        let (member, program) = (&plan.members[k], std::env::current_exe().unwrap_or("ghostfem".into()));
        let log = folder.claim(&format!("{}/log.txt", member.folder))?;
        let log = std::fs::OpenOptions::new()
            .create(true)
            .append(true)
            .open(&log)
            .map_err(|error| io_error("write", &log, &error))?;
        let mut command = Command::new(&program);
        command.args(["--threads", &threads.to_string(), "sweep-member", "--"]).arg(folder.path.join(&member.folder));
        command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(log)
            .spawn()
            .map_err(|error| io_error("start", &program, &error))
    };
    let (mut queue, mut running, mut done, mut fault) = (waiting.iter(), Vec::<(usize, Child)>::new(), 0, Ok(()));
    let mut stopping = false;
    loop {
        if (signals::stop_requested() || fault.is_err()) && !std::mem::replace(&mut stopping, true) {
            running.iter_mut().for_each(|(_, child)| signals::terminate(child));
        }
        if let Some(&k) = (running.len() < jobs && !stopping).then(|| queue.next()).flatten() {
            note(&format!("starting {}", plan.label(k)));
            fault = start(k).map(|child| running.push((k, child)));
            continue;
        } else if running.is_empty() {
            return fault;
        }
        std::thread::sleep(std::time::Duration::from_millis(20));
        running.retain_mut(|(k, child)| {
            let Some(exit) = child.try_wait().transpose() else { return true };
            let status = match exit.ok().and_then(|exit| exit.code()) {
                Some(0) => "finished",
                Some(130) => "interrupted",
                _ => "failed",
            };
            done += 1;
            note(&format!("[{done}/{}] {}: {status}", waiting.len(), plan.label(*k)));
            false
        });
    }
}
