//! How much memory this process may use.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use rustix::process::{Resource, getrlimit};

/// For systems that do not tell what is free.
const ASSUMED_FREE: u64 = 8 << 30;
/// The program's own code, stacks and small allocations.
const OVERHEAD: u64 = 24 << 20;

/// Where the two versions of control groups keep their limits: the top of the tree, and the files.
const CGROUP_V2: (&str, &[&str]) = ("/sys/fs/cgroup", &["memory.max", "memory.high"]);
const CGROUP_V1: (&str, &[&str]) = ("/sys/fs/cgroup/memory", &["memory.limit_in_bytes"]);

/// What is free on the machine and within the [`limit`].
pub fn available() -> u64 {
    let free = || {
        let text = fs::read_to_string("/proc/meminfo").ok()?;
        text.split_once("MemAvailable:")?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    free().map_or(ASSUMED_FREE, |kib| kib << 10).min(limit())
}

/// The most that buffers may take before an allocation fails or the system ends the process.
pub fn limit() -> u64 {
    static LIMIT: LazyLock<u64> = LazyLock::new(|| {
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let of_group = cgroup_limit(&groups, |path| fs::read_to_string(path).ok());
        of_group
            .into_iter()
            .chain(address_limit())
            .min()
            .unwrap_or(u64::MAX)
            .saturating_sub(OVERHEAD)
    });
    *LIMIT
}

/// That of `ulimit -v` or `ulimit -d`, which count memory that is only reserved too.
pub fn address_limit() -> Option<u64> {
    [Resource::As, Resource::Data].into_iter().filter_map(|limit| getrlimit(limit).current).min()
}

/// The lowest limit on the process's own group and those above it. A container sees its own group
/// as the top, whatever path `groups` gives.
fn cgroup_limit(groups: &str, read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let own = |controller: &str| {
        let mut lines = groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
        let found =
            lines.find(|(controllers, _)| controllers.split(',').any(|it| it == controller));
        Path::new(found.map_or("", |(_, path)| path.trim_start_matches('/')))
    };
    let mut limits = Vec::new();
    for (own, (top, names)) in [(own(""), CGROUP_V2), (own("memory"), CGROUP_V1)] {
        for group in own.ancestors().map(|group| Path::new(top).join(group)) {
            let texts = names.iter().filter_map(|name| read(&group.join(name)));
            limits.extend(texts.filter_map(|text| text.trim().parse::<u64>().ok()));
        }
    }
    limits.into_iter().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_with(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        cgroup_limit(groups, |path| {
            let found =
                files.iter().find(|(name, _)| path == Path::new("/sys/fs/cgroup").join(name));
            found.map(|(_, text)| format!("{text}\n"))
        })
    }

    #[test]
    fn the_lowest_limit_of_the_own_group_and_those_above_counts() {
        let files = [
            ("memory.max", "900"),
            ("a/memory.high", "500"),
            ("a/b/memory.max", "max"),
            ("c/memory.max", "1"),
        ];
        assert_eq!(limit_with("0::/a/b\n", &files), Some(500));
        assert_eq!(limit_with("0::/outside/the/container\n", &files), Some(900));
        assert_eq!(limit_with("0::/a/b\n", &files[2..]), None);
    }

    #[test]
    fn version_1_has_a_tree_of_its_own() {
        let files = [
            ("memory/job/memory.limit_in_bytes", "700"),
            ("memory/other/memory.limit_in_bytes", "1"),
        ];
        assert_eq!(limit_with("5:cpu:/other\n4:blkio,memory:/job\n0::/\n", &files), Some(700));
    }
}
