//! A sweep as Slurm job arrays.
//!
//! From Slurm's manual: an array's indices stay below `MaxArraySize`, so a long sweep becomes
//! several arrays, and each task counts against `MaxSubmitJobs`. A job that is cancelled, requeued
//! or out of time gets SIGTERM, and SIGKILL after `KillWait`; `exec` lets the first reach the run,
//! which then writes its checkpoint. An array's exit code is only the greatest of its tasks', so
//! each summary.json is read instead.

use super::arguments::Sweep;
use super::sweep::Plan;
use super::{note, signals};
use crate::error::{Error, Result};
use crate::output::OutputFolder;
use crate::output::folder::io_error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

/// Slurm's own default for `MaxArraySize`.
const ARRAY_SIZE: usize = 1001;

/// Why one of Slurm's programs gave no answer.
enum Failure {
    NotStarted(std::io::Error),
    /// With what it printed.
    Refused(String),
}

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::NotStarted(error) => write!(f, "{error}; is Slurm installed on this machine?"),
            Self::Refused(why) => f.write_str(why),
        }
    }
}

impl Failure {
    fn mentions(&self, words: &[&str]) -> bool {
        matches!(self, Self::Refused(why) if words.iter().any(|word| why.contains(word)))
    }

    /// Whether fewer jobs might be taken. Slurm says so only in words.
    fn is_queue_limit(&self) -> bool {
        self.mentions(&[
            "MaxSubmit",
            "SubmitJobs",
            "job submit limit",
            "temporarily un",
            "MaxJobCount",
            "job queue full",
        ])
    }
}

/// Its standard output.
fn ask(command: &mut Command) -> std::result::Result<String, Failure> {
    let output = command.output().map_err(Failure::NotStarted)?;
    let [out, error] = [output.stdout, output.stderr]
        .map(|bytes| String::from_utf8_lossy(&bytes).trim().to_owned());
    if output.status.success() {
        Ok(out)
    } else {
        Err(Failure::Refused(error))
    }
}

/// The number and the cluster in what `sbatch --parsable` printed: `number` or `number;cluster`.
fn number_and_cluster(job: &str) -> (&str, Option<&str>) {
    job.split_once(';')
        .map_or((job, None), |(number, cluster)| (number, Some(cluster)))
}

/// An option of sbatch's, less any `--quiet`, which would hide the job's number.
fn without_quiet(option: &str) -> Option<String> {
    /// The short options that take no value, and so may share one dash.
    const FLAGS: &str = "HOQsvW";
    if option.len() >= "--qu".len() && "--quiet".starts_with(option) {
        return None;
    }
    let Some(letters) = option.strip_prefix('-') else {
        return Some(option.to_owned());
    };
    let rest = letters.trim_start_matches(|letter| FLAGS.contains(letter));
    let flags = letters[..letters.len() - rest.len()].replace('Q', "");
    (letters.is_empty() || !flags.is_empty() || !rest.is_empty()).then(|| format!("-{flags}{rest}"))
}

fn array_size() -> usize {
    let config = ask(Command::new("scontrol").args(["show", "config"])).unwrap_or_default();
    let setting = |name: &str| {
        let value = config.split(name).nth(1)?.trim_start_matches([' ', '=']);
        value
            .split([',', '\n'])
            .next()?
            .trim()
            .parse::<usize>()
            .ok()
    };
    setting("MaxArraySize")
        .unwrap_or(ARRAY_SIZE)
        .min(setting("max_array_tasks").unwrap_or(usize::MAX))
        .max(1)
}

/// Submits a sweep's members, and waits for them.
pub struct Submitter<'a> {
    folder: &'a OutputFolder,
    options: &'a Sweep,
    threads: Option<u16>,
    out: PathBuf,
    program: PathBuf,
    array_size: usize,
}

impl<'a> Submitter<'a> {
    pub fn new(folder: &'a OutputFolder, options: &'a Sweep, threads: Option<u16>) -> Result<Self> {
        let is_ours = |option: &&String| {
            ["--array", "-a", "--wrap"]
                .iter()
                .any(|ours| option.starts_with(ours))
        };
        if let Some(option) = options.sbatch.iter().find(is_ours) {
            return Err(Error::input(format!(
                "`{option}` is set by the sweep itself; limit the runs that go at once with --jobs"
            )));
        }
        let absolute =
            |path: &Path| std::path::absolute(path).map_err(|error| io_error("find", path, &error));
        let program = absolute(&std::env::current_exe().unwrap_or("ghostfem".into()))?;
        Ok(Self {
            folder,
            options,
            threads,
            out: absolute(&folder.path)?,
            program,
            array_size: array_size(),
        })
    }

    /// Takes members off the front of `waiting` for as long as Slurm accepts them.
    ///
    /// No value that the user varies is in a job script: a task is told only the file that lists
    /// its array's folders.
    pub fn submit(&self, plan: &mut Plan, waiting: &mut Vec<usize>) -> Result<()> {
        let script = "#!/bin/sh\nexec \"$1\" --threads \"${SLURM_CPUS_PER_TASK:-1}\" sweep-task \"$2\" \"$SLURM_ARRAY_TASK_ID\"\n";
        let mut size = self.array_size;
        while !waiting.is_empty() {
            let members = &waiting[..size.min(waiting.len())];
            let list = format!("slurm/array-{}.txt", plan.jobs.len());
            let folders: String = members
                .iter()
                .map(|&member| format!("{}\n", plan.members[member].folder))
                .collect();
            self.folder.write("slurm/task.sh", script.as_bytes())?;
            self.folder.write(&list, folders.as_bytes())?;
            match ask(&mut self.sbatch(plan, &list, members.len())) {
                Ok(answer) => {
                    let has_number =
                        |line: &&str| number_and_cluster(line).0.parse::<u64>().is_ok();
                    let Some(job) = answer.lines().rfind(has_number).map(str::to_owned) else {
                        return Err(Error::input(
                            "sbatch gave no job number, so the sweep cannot follow its runs; drop the option that hides it, such as `--test-only`, and look for any jobs with `squeue --name ghostfem`",
                        ));
                    };
                    note(&format!(
                        "submitted {} runs as job array {}",
                        members.len(),
                        number_and_cluster(&job).0
                    ));
                    plan.jobs
                        .push((job, waiting.drain(..members.len()).collect()));
                    plan.write(self.folder)?;
                }
                Err(failure) if failure.is_queue_limit() && members.len() > 1 => {
                    size = members.len() / 2
                }
                Err(failure) if failure.is_queue_limit() && !plan.jobs.is_empty() => break,
                Err(failure) => {
                    return Err(Error::input(format!(
                        "sbatch did not take the sweep: {failure}"
                    )));
                }
            }
        }
        Ok(())
    }

    fn sbatch(&self, plan: &Plan, list: &str, tasks: usize) -> Command {
        let mut sbatch = Command::new("sbatch");
        sbatch.current_dir(&self.out).args([
            "--parsable",
            "--job-name=ghostfem",
            "--requeue",
            "--open-mode=append",
        ]);
        // Slurm reads a % anywhere in the path as a pattern.
        sbatch.arg(format!(
            "--output={}/slurm/%A_%a.log",
            self.out.to_string_lossy().replace('%', "%%")
        ));
        let limit = self
            .options
            .jobs
            .map_or(String::new(), |jobs| format!("%{jobs}"));
        sbatch.arg(format!("--array=0-{}{limit}", tasks - 1));
        sbatch
            .args(
                self.threads
                    .map(|threads| format!("--cpus-per-task={threads}")),
            )
            .args(
                self.options
                    .sbatch
                    .iter()
                    .filter_map(|own| without_quiet(own)),
            );
        // Each array has its own limit, so they must go one after another for it to be the sweep's.
        if let Some((job, members)) = plan.jobs.last().filter(|_| self.options.jobs.is_some())
            && queued_tasks(job, members).map_or(true, |tasks| !tasks.is_empty())
        {
            sbatch.arg(format!(
                "--dependency=afterany:{}",
                number_and_cluster(job).0
            ));
        }
        sbatch
            .arg("slurm/task.sh")
            .arg(&self.program)
            .arg(self.out.join(list));
        sbatch
    }

    /// Submits what is `waiting` as room is made. False if a signal ended the wait.
    pub fn wait(&self, plan: &mut Plan, waiting: &mut Vec<usize>) -> Result<bool> {
        let started = Instant::now();
        let mut last = usize::MAX;
        loop {
            let queued = unfinished(plan, &self.out)?.len();
            let left = queued + waiting.len();
            if left == 0 {
                return Ok(true);
            } else if std::mem::replace(&mut last, left) != left || queued == 0 {
                note(&format!("waiting for {left} runs"));
                self.submit(plan, waiting)?;
            }
            // Ever less often, to spare the controller.
            let next = Instant::now()
                + (started.elapsed() / 10).clamp(Duration::from_secs(1), Duration::from_secs(60));
            while Instant::now() < next {
                if signals::stop_requested() {
                    return Ok(false);
                }
                std::thread::sleep(Duration::from_millis(50));
            }
        }
    }
}

/// The folder of the member that one task of an array runs.
pub fn task_folder(list: &Path, index: usize) -> Result<PathBuf> {
    let folders = std::fs::read_to_string(list).map_err(|error| io_error("read", list, &error))?;
    let missing = || Error::input(format!("{} has no line {}", list.display(), index + 1));
    let folder = folders.lines().nth(index).ok_or_else(missing)?;
    Ok(list
        .ancestors()
        .nth(2)
        .map_or(PathBuf::new(), Path::to_owned)
        .join(folder))
}

/// The file that holds what a member printed.
pub fn log_of(plan: &Plan, member: usize) -> Option<String> {
    plan.jobs.iter().rev().find_map(|(job, members)| {
        let task = members.iter().position(|&other| other == member)?;
        Some(format!("slurm/{}_{task}.log", number_and_cluster(job).0))
    })
}

/// The command that ends a sweep's jobs.
pub fn cancel_command(plan: &Plan) -> String {
    let cluster = plan
        .jobs
        .iter()
        .find_map(|(job, _)| number_and_cluster(job).1);
    let numbers: Vec<&str> = plan
        .jobs
        .iter()
        .map(|(job, _)| number_and_cluster(job).0)
        .collect();
    format!(
        "scancel {}{}",
        cluster.map_or(String::new(), |name| format!("--clusters={name} ")),
        numbers.join(" ")
    )
}

fn queued_tasks(job: &str, members: &[usize]) -> std::result::Result<Vec<usize>, Failure> {
    let (number, cluster) = number_and_cluster(job);
    let mut squeue = Command::new("squeue");
    // The user's own filters would hide jobs.
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("SQUEUE_"))
    {
        squeue.env_remove(name);
    }
    squeue.args([
        "--noheader",
        "--all",
        "--array",
        "--format=%K",
        "--jobs",
        number,
    ]);
    match ask(squeue.args(cluster.map(|name| format!("--clusters={name}")))) {
        Ok(tasks) => Ok(tasks
            .lines()
            .filter_map(|task| members.get(task.trim().parse::<usize>().ok()?))
            .copied()
            .collect()),
        // Slurm forgets a job some minutes after its end.
        Err(failure) if failure.mentions(&["Invalid job id"]) => Ok(Vec::new()),
        Err(failure) => Err(failure),
    }
}

/// The members that are still queued or running. While Slurm does not answer, that is all that have
/// not finished.
pub fn unfinished(plan: &Plan, out: &Path) -> Result<Vec<usize>> {
    let mut all = Vec::new();
    for (job, members) in &plan.jobs {
        let not_done = || {
            members
                .iter()
                .copied()
                .filter(|&member| plan.members[member].is_waiting(out))
        };
        match queued_tasks(job, members) {
            Ok(tasks) => all.extend(tasks),
            Err(_) if not_done().next().is_none() => {}
            Err(failure @ Failure::NotStarted(_)) => {
                return Err(Error::run(format!(
                    "cannot tell whether job array {} has ended, because squeue did not start: {failure} Gather where \
                     squeue works, or delete {} if the jobs are known to be over",
                    number_and_cluster(job).0,
                    out.join("sweep.json").display()
                )));
            }
            Err(failure) => {
                note(&format!("warning: squeue did not answer: {failure}"));
                all.extend(not_done());
            }
        }
    }
    Ok(all)
}
