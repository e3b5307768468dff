//! What a process has open.

use std::fs;
use std::path::PathBuf;

use procfs::process::{FDInfo, FDPermissions, FDTarget};

use super::{read, tasks};

/// A path, or the kernel's description, such as `pipe:[1234]`.
pub fn target(thread: u32, descriptor: u32) -> Option<PathBuf> {
    fs::read_link(format!("/proc/{thread}/fd/{descriptor}")).ok()
}

/// Whether `descriptor` is a pipe of which this process has both ends, and no other has any.
///
/// Another user's processes cannot be searched. They are taken to have it only if they descend
/// from this one.
pub fn is_private_pipe(pid: u32, thread: u32, descriptor: u32) -> bool {
    let opened = read::process(thread).and_then(|it| it.fd_from_fd(descriptor as i32).ok());
    let Some(FDTarget::Pipe(pipe)) = opened.map(|it| it.target) else {
        return false;
    };
    let ends = |id: u32| {
        let all = read::process(id)?.fd().ok()?.flatten();
        let same = all.filter(|it| matches!(it.target, FDTarget::Pipe(other) if other == pipe));
        Some(FDPermissions::from_iter(same.map(|it: FDInfo| it.mode())))
    };
    let descendants = tasks::descendants(pid);
    let lacks_it = |other: u32| match ends(other) {
        Some(ends) => ends.is_empty(),
        None => !descendants.contains(&other),
    };
    let others = procfs::process::all_processes().into_iter().flatten();
    let mut others = others.flatten().map(|it| it.pid.cast_unsigned());
    ends(thread).is_some_and(|it| it.contains(FDPermissions::READ | FDPermissions::WRITE))
        && others.all(|other| other == pid || lacks_it(other))
}
