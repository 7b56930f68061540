//! How much memory the process uses, and how much the machine, its cgroups and its resource limits allow.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// In bytes.
#[derive(Default)]
pub(super) struct Usage {
    resident: u64,
    /// The address space, whether it is used or not.
    pub(super) reserved: u64,
}

impl Usage {
    pub(super) fn now() -> Usage {
        let (Ok(process), Ok(mut system)) = (sysinfo::get_current_pid(), System::new()) else {
            return Usage::default();
        };
        let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[process]), false, memory);
        let usage =
            |process: &sysinfo::Process| Usage { resident: process.memory(), reserved: process.virtual_memory() };
        system.process(process).map(usage).unwrap_or_default()
    }

    pub(super) fn resident_mib(&self) -> u64 {
        self.resident >> 20
    }

    /// An allocation that fails aborts the process, so there must be room left for a large table to double.
    pub(super) fn crowds_address_space(&self) -> bool {
        address_space().is_some_and(|limit| self.reserved + self.resident / 2 > limit)
    }
}

/// The bytes that `ulimit -v` and `ulimit -d` allow, if either is set. Stacks count towards both.
pub(super) fn address_space() -> Option<u64> {
    static LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| {
        let table = read_to_string("/proc/self/limits").ok()?;
        let soft_limit = |name: &str| {
            let values = table.lines().find_map(|line| line.strip_prefix(name))?;
            values.split_whitespace().next()?.parse().ok()
        };
        ["Max address space", "Max data size"].into_iter().filter_map(soft_limit).min()
    });
    *LIMIT
}

pub(super) fn usable_mib() -> u64 {
    let machine = System::new().ok().map(|mut system| {
        system.refresh_memory();
        system.total_memory()
    });
    let limits = [machine, cgroup_limit(Path::new("/proc/self")), address_space()];
    limits.into_iter().flatten().filter(|&bytes| bytes > 0).min().unwrap_or(u64::MAX) >> 20
}

/// The least limit on the process's cgroup and those above it. `sysinfo` finds none if the cgroup itself has no memory
/// controller, although those above it still bind.
fn cgroup_limit(process: &Path) -> Option<u64> {
    let memberships = read_to_string(process.join("cgroup")).ok()?;
    let mounts = read_to_string(process.join("mountinfo")).ok()?;
    mounts.lines().filter_map(|mount| limit_under(mount, &memberships)).min()
}

/// `mount` is a line of `mountinfo`.
fn limit_under(mount: &str, memberships: &str) -> Option<u64> {
    let (place, file_system) = mount.split_once(" - ")?;
    // Version 2 has one hierarchy, whose line names no controller.
    let (controller, file) = match file_system.split(' ').next()? {
        "cgroup2" => ("", "memory.max"),
        "cgroup" => ("memory", "memory.limit_in_bytes"),
        _ => return None,
    };
    let cgroup = memberships.lines().find_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        controllers.split(',').any(|other| other == controller).then_some(path)
    })?;
    let mut paths = place.split(' ').skip(3);
    let (root, mount_point) = (paths.next()?, Path::new(paths.next()?));
    // A container may see its own cgroup at the mount point, under another name.
    let below = Path::new(cgroup).strip_prefix(root).unwrap_or(Path::new(""));
    let limit = |cgroup: &Path| read_to_string(mount_point.join(cgroup).join(file)).ok()?.trim().parse().ok();
    below.ancestors().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use std::fs;

    #[test]
    fn the_least_limit_from_the_own_cgroup_upwards_counts() {
        let versions = [("cgroup2", "0:", "memory.max"), ("cgroup", "4:cpu,memory", "memory.limit_in_bytes")];
        for (file_system, hierarchy, file) in versions {
            let folder = tempfile::tempdir().unwrap();
            let write = |path: &str, text: &str| fs::write(folder.path().join(path), text).unwrap();
            fs::create_dir_all(folder.path().join("job/step/task")).unwrap();
            write("cgroup", &format!("7:pids:/other\n{hierarchy}:/host/job/step/task\n"));
            write("mountinfo", &format!("36 32 0:33 /host {} rw - {file_system} none rw\n", folder.path().display()));
            write(&format!("job/step/{file}"), "max\n");
            assert_eq!(super::cgroup_limit(folder.path()), None);
            write(&format!("job/{file}"), "5000\n");
            assert_eq!(super::cgroup_limit(folder.path()), Some(5000));
            write(&format!("job/step/task/{file}"), "3000\n");
            assert_eq!(super::cgroup_limit(folder.path()), Some(3000));
        }
    }
}
