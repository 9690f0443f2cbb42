//! The memory that this process may use.

use std::path::Path;

/// In bytes: the least of the machine's memory, the limits of the control groups that the process
/// is in, what Slurm has allotted to it, and the limit on its address space.
pub fn memory() -> f64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let text = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let address_space = text("/proc/self/limits").lines().find_map(|line| {
        line.strip_prefix("Max address space")?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    });
    let groups = group_limit(&text("/proc/self/cgroup"), Path::new("/sys/fs/cgroup"));
    let all = [
        Some(system.total_memory()),
        groups,
        slurm_allotment(),
        address_space,
    ];
    all.into_iter()
        .flatten()
        .filter(|&bytes| bytes > 0)
        .min()
        .map_or(f64::INFINITY, |bytes| bytes as f64)
}

/// The least limit on the way from the process's own groups up to the root, in either version of
/// the hierarchy.
fn group_limit(membership: &str, root: &Path) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let limit = |group: &Path| {
            std::fs::read_to_string(mount.join(group).join(file))
                .ok()?
                .trim()
                .parse()
                .ok()
        };
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(limit)
            .min()
    };
    membership.lines().filter_map(of_line).min()
}

/// Slurm may enforce `--mem` by polling, with no control group to show it.
fn slurm_allotment() -> Option<u64> {
    let number = |name: &str| std::env::var(name).ok()?.parse::<u64>().ok();
    let per_processor = || number("SLURM_MEM_PER_CPU")?.checked_mul(number("SLURM_CPUS_ON_NODE")?);
    number("SLURM_MEM_PER_NODE")
        .or_else(per_processor)?
        .checked_mul(1 << 20)
}

#[test]
fn the_limit_of_a_job_above_the_processs_own_group_is_found() {
    let root = tempfile::tempdir().unwrap();
    let files = [
        ("slurm/job_7/memory.max", "2000\n"),
        ("slurm/job_7/step_0/memory.max", "max\n"),
        ("memory/slurm/job_8/memory.limit_in_bytes", "3000\n"),
        ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
    ];
    for (file, text) in files {
        std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
        std::fs::write(root.path().join(file), text).unwrap();
    }
    assert_eq!(
        group_limit("0::/slurm/job_7/step_0/task_0\n", root.path()),
        Some(2000)
    );
    assert_eq!(
        group_limit("5:cpu:/x\n4:memory:/slurm/job_8/step_0\n", root.path()),
        Some(3000)
    );
    assert_eq!(group_limit("0::/\n", root.path()), None);
}
