//! Says why a process cannot be inspected.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::MetadataExt;

use anyhow::{Context, Error, Result, anyhow, ensure};
use nix::unistd::{Uid, User, geteuid};
use object::LittleEndian;
use object::elf::FileHeader64;
use object::read::elf::FileHeader;

use crate::arch;
use crate::processes::{self, Task};

const YAMA: &str = "/proc/sys/kernel/yama/ptrace_scope";

/// The process that has the thread `id`.
pub fn process_of(id: u32) -> Result<u32> {
    ensure!(
        fs::exists("/proc/self")?,
        "cannot inspect a process: /proc is not mounted"
    );
    let pid = processes::process_of(id).with_context(|| format!("there is no process {id}"))?;
    ensure!(
        is_native(pid).unwrap_or(true),
        "cannot inspect process {pid}: it is not a 64-bit program for {}",
        arch::NAME
    );
    Ok(pid)
}

/// Any other has other system calls and layouts.
fn is_native(pid: u32) -> io::Result<bool> {
    let mut start = [0; size_of::<FileHeader64<LittleEndian>>()];
    File::open(format!("/proc/{pid}/exe"))?.read_exact(&mut start)?;
    let header = FileHeader64::<LittleEndian>::parse(&start[..]);
    Ok(header.is_ok_and(|it| it.e_machine(LittleEndian) == arch::ELF_MACHINE))
}

pub fn explain(pid: u32, error: &io::Error) -> Error {
    let why = match (error.kind(), Task::read(pid, pid)) {
        (_, None) => "it has ended".to_owned(),
        (_, Some(_)) if processes::tasks(pid).iter().all(Task::is_ending) => {
            "it has ended, and its parent has yet to collect it".to_owned()
        }
        (_, Some(task)) if task.is_kernels() => "it is a thread of the kernel".to_owned(),
        (ErrorKind::PermissionDenied, _) => format!("permission denied: {}", missing_right(pid)),
        _ => error.to_string(),
    };
    anyhow!("cannot inspect process {pid}: {why}")
}

/// To read a process takes the right to trace it.
fn missing_right(pid: u32) -> String {
    const REMEDY: &str = "run heddle as root with CAP_SYS_PTRACE, which a container may lack";
    let owner = fs::metadata(format!("/proc/{pid}")).map(|it| Uid::from_raw(it.uid()));
    let scope = fs::read_to_string(YAMA).unwrap_or_default();
    match (owner, scope.trim()) {
        (_, "3") => "kernel.yama.ptrace_scope is 3, so nobody may read a process".to_owned(),
        (Ok(owner), _) if owner != geteuid() => {
            let user = User::from_uid(owner).ok().flatten();
            let user = user.map_or(format!("user {owner}"), |it| it.name);
            format!("it belongs to {user}; {REMEDY}")
        }
        (_, scope @ ("1" | "2")) => {
            format!("kernel.yama.ptrace_scope is {scope}; set it to 0, or {REMEDY}")
        }
        _ => format!("it has more privileges, or has forbidden tracing; {REMEDY}"),
    }
}
