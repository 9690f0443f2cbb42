//! A sweep as Slurm job arrays.
//!
//! From Slurm's manual: an array's indices stay below `MaxArraySize`, so a long sweep becomes several arrays. A job that is
//! cancelled, requeued or out of time gets SIGTERM, and SIGKILL after `KillWait`; `exec` lets the first reach the run, which
//! then writes its checkpoint. An array's exit code is only the greatest of its tasks', so each summary.json is read instead.

use super::arguments::Sweep;
use super::sweep::{Plan, run_member};
use super::{note, signals};
use crate::error::{Error, Result};
use crate::output::OutputFolder;
use crate::output::folder::io_error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

/// Slurm's own default for `MaxArraySize`.
const ARRAY_SIZE: usize = 1001;

/// Its standard output, or else what went wrong.
fn ask(command: &mut Command) -> std::result::Result<String, String> {
    let output = command.output().map_err(|error| format!("{error}; is Slurm installed on this machine?"))?;
    let [out, error] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).trim().to_owned());
    if output.status.success() { Ok(out) } else { Err(error) }
}

fn array_size() -> usize {
    let config = ask(Command::new("scontrol").args(["show", "config"])).unwrap_or_default();
    let setting = |name: &str| {
        config
            .split(name)
            .nth(1)?
            .trim_start_matches([' ', '='])
            .split([',', '\n'])
            .next()?
            .trim()
            .parse::<usize>()
            .ok()
    };
    setting("MaxArraySize").unwrap_or(ARRAY_SIZE).min(setting("max_array_tasks").unwrap_or(usize::MAX)).max(1)
}

/// No value that the user varies is in a job script: a task is told only the file that lists its array's folders.
pub fn submit(
    folder: &OutputFolder,
    plan: &mut Plan,
    waiting: &[usize],
    options: &Sweep,
    threads: Option<u16>,
) -> Result<()> {
    if let Some(option) = options
        .sbatch
        .iter()
        .find(|option| option.starts_with("--array") || option.starts_with("-a") || option.starts_with("--wrap"))
    {
        return Err(Error::input(format!(
            "`{option}` is set by the sweep itself; limit the runs that go at once with --jobs"
        )));
    }
    let absolute = |path: &Path| std::path::absolute(path).map_err(|error| io_error("find", path, &error));
    let (out, program) = (absolute(&folder.path)?, absolute(&std::env::current_exe().unwrap_or("ghostfem".into()))?);
    let script =
        "#!/bin/sh\nexec \"$1\" --threads \"${SLURM_CPUS_PER_TASK:-1}\" sweep-task \"$2\" \"$SLURM_ARRAY_TASK_ID\"\n";
    folder.write("slurm/task.sh", script.as_bytes())?;
    for (k, members) in waiting.chunks(array_size()).enumerate() {
        let list = format!("slurm/array-{k}.txt");
        folder.write(
            &list,
            members.iter().map(|&member| format!("{}\n", plan.members[member].folder)).collect::<String>().as_bytes(),
        )?;
        let limit = options.jobs.map_or(String::new(), |jobs| format!("%{jobs}"));
        let mut sbatch = Command::new("sbatch");
        sbatch.current_dir(&out).args(["--parsable", "--job-name=ghostfem", "--requeue", "--open-mode=append"]);
        // Slurm reads a % anywhere in the path as a pattern.
        sbatch.arg(format!("--output={}/slurm/%A_%a.log", out.to_string_lossy().replace('%', "%%")));
        sbatch
            .arg(format!("--array=0-{}{limit}", members.len() - 1))
            .args(threads.map(|threads| format!("--cpus-per-task={threads}")));
        let answer = ask(sbatch.args(&options.sbatch).arg("slurm/task.sh").arg(&program).arg(out.join(&list)));
        let answer = answer.map_err(|why| Error::input(format!("sbatch did not take the sweep: {why}")))?;
        // With several clusters the answer is `job;cluster`.
        let id = answer.split(';').next().unwrap_or_default().to_owned();
        note(&format!("submitted {} runs as job array {id}", members.len()));
        plan.jobs.push((id, members.to_vec()));
        plan.write(folder)?;
    }
    Ok(())
}

pub fn run_task(list: &Path, index: usize) -> Result<()> {
    let folders = std::fs::read_to_string(list).map_err(|error| io_error("read", list, &error))?;
    let folder = folders
        .lines()
        .nth(index)
        .ok_or_else(|| Error::input(format!("{} has no line {}", list.display(), index + 1)))?;
    run_member(&list.ancestors().nth(2).map_or(PathBuf::new(), Path::to_owned).join(folder))
}

/// The file that holds what a member printed.
pub fn log_of(plan: &Plan, member: usize) -> Option<String> {
    plan.jobs.iter().find_map(|(id, members)| {
        Some(format!("slurm/{id}_{}.log", members.iter().position(|&other| other == member)?))
    })
}

/// The members that are still queued or running. While Slurm does not answer, that is all of them.
pub fn unfinished(plan: &Plan) -> Vec<usize> {
    let of_job = |(id, members): &(String, Vec<usize>)| match ask(Command::new("squeue").args([
        "--noheader",
        "--array",
        "--format=%K",
        "--jobs",
        id,
    ])) {
        Ok(tasks) => {
            tasks.lines().filter_map(|task| members.get(task.trim().parse::<usize>().ok()?)).copied().collect()
        }
        // Slurm forgets a job some minutes after its end.
        Err(why) if why.contains("Invalid job id") || why.contains("installed") => Vec::new(),
        Err(why) => {
            note(&format!("warning: squeue did not answer: {why}"));
            members.clone()
        }
    };
    plan.jobs.iter().flat_map(of_job).collect()
}

/// False if a signal ended the wait.
pub fn wait(plan: &Plan) -> bool {
    let (started, mut last) = (Instant::now(), usize::MAX);
    loop {
        let left = unfinished(plan).len();
        if left == 0 {
            return true;
        } else if std::mem::replace(&mut last, left) != left {
            note(&format!("waiting for {left} runs"));
        }
        // Ever less often, to spare the controller.
        let next = Instant::now() + (started.elapsed() / 10).clamp(Duration::from_secs(1), Duration::from_secs(60));
        while Instant::now() < next {
            if signals::stop_requested() {
                return false;
            }
            std::thread::sleep(Duration::from_millis(50));
        }
    }
}
