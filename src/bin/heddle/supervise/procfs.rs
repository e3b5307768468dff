//! What `/proc` says about the program's processes. Any of them may vanish at any moment.

use std::fs;
use std::ops::Range;
use std::path::Path;

use crate::recording::Process;

/// One thread, as the kernel sees it.
pub struct Task {
    pub id: u32,
    pub name: String,
    state: char,
    flags: u32,
}

impl Task {
    pub fn read(pid: u32, id: u32) -> Option<Self> {
        // `ID (NAME) STATE`, five more fields, and the flags. A name may hold anything.
        let stat = read(format!("/proc/{pid}/task/{id}/stat"))?;
        let (name, rest) = stat.split_once('(')?.1.rsplit_once(") ")?;
        Some(Self {
            id,
            name: name.to_owned(),
            state: rest.chars().next()?,
            flags: rest.split(' ').nth(6)?.parse().ok()?,
        })
    }

    /// Whether it sleeps, and in a futex wait as far as this user is allowed to know.
    pub fn is_blocked(&self) -> bool {
        // An interrupted futex wait with a timeout resumes as `restart_syscall`.
        let waits = [libc::SYS_futex, libc::SYS_restart_syscall];
        let is_wait = |call: String| waits.iter().any(|it| call.starts_with(&format!("{it} ")));
        let call = format!("/proc/{0}/task/{0}/syscall", self.id);
        self.state == 'S' && read(call).is_none_or(is_wait)
    }

    /// It may have let go of its memory already.
    pub fn is_ending(&self) -> bool {
        const PF_EXITING: u32 = 4;
        self.flags & PF_EXITING != 0
    }

    fn has_ended(&self) -> bool {
        matches!(self.state, 'Z' | 'X')
    }
}

pub fn task_ids(pid: u32) -> Vec<u32> {
    let entries = fs::read_dir(format!("/proc/{pid}/task")).into_iter();
    let entries = entries.flatten().flatten();
    entries
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .collect()
}

/// The threads that have not ended.
pub fn tasks(pid: u32) -> Vec<Task> {
    let tasks = task_ids(pid).into_iter();
    let tasks = tasks.filter_map(|id| Task::read(pid, id));
    tasks.filter(|task| !task.has_ended()).collect()
}

/// Every process below this one, parents first.
pub fn descendants() -> Vec<u32> {
    let mut found = vec![std::process::id()];
    let mut next = 0;
    while let Some(&pid) = found.get(next) {
        for id in task_ids(pid) {
            let children = read(format!("/proc/{pid}/task/{id}/children")).unwrap_or_default();
            found.extend(children.split(' ').flat_map(str::parse::<u32>));
        }
        next += 1;
    }
    found.split_off(1)
}

/// The recorded process id, if it means that process here: it may be from another namespace.
pub fn confirmed_pid(process: &Process) -> Option<u32> {
    let memory = SharedMemory::of(process.pid)?;
    memory.includes(process.file()).then_some(process.pid)
}

/// The signals for which the process has a handler.
pub fn caught_signals(pid: u32) -> Option<Vec<i32>> {
    let status = read(format!("/proc/{pid}/status"))?;
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigCgt:"))?;
    let mask = u64::from_str_radix(mask.trim(), 16).ok()?;
    Some((1..=64).filter(|bit| mask >> (bit - 1) & 1 != 0).collect())
}

/// The memory that a process shares with others.
pub struct SharedMemory(Vec<Mapping>);

struct Mapping {
    addresses: Range<u64>,
    start: FilePosition,
    path: String,
}

/// A byte of shared memory, named alike in every process that maps it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct FilePosition {
    device: String,
    inode: u64,
    offset: u64,
}

impl SharedMemory {
    /// `None` if the process has ended, or may not be inspected.
    pub fn of(pid: u32) -> Option<Self> {
        // A main thread that has ended no longer shows the process's memory.
        let maps = task_ids(pid).into_iter().find_map(|id| {
            read(format!("/proc/{pid}/task/{id}/maps")).filter(|maps| !maps.is_empty())
        })?;
        Some(Self(maps.lines().filter_map(shared_mapping).collect()))
    }

    pub fn position(&self, address: u64) -> Option<FilePosition> {
        let mapping = self.0.iter().find(|map| map.addresses.contains(&address))?;
        Some(FilePosition {
            offset: mapping.start.offset + (address - mapping.addresses.start),
            ..mapping.start.clone()
        })
    }

    /// Whether `path` is mapped, or a file below it.
    pub fn includes(&self, path: &Path) -> bool {
        let mut files = self.0.iter().map(|mapping| Path::new(&mapping.path));
        files.any(|file| file.starts_with(path))
    }
}

/// Reads `START-END rw-s OFFSET DEVICE INODE PATH`.
fn shared_mapping(line: &str) -> Option<Mapping> {
    let hex = |digits| u64::from_str_radix(digits, 16).ok();
    let mut fields = line.splitn(6, ' ');
    let (start, end) = fields.next()?.split_once('-')?;
    fields.next()?.ends_with('s').then_some(())?;
    Some(Mapping {
        addresses: hex(start)?..hex(end)?,
        start: FilePosition {
            offset: hex(fields.next()?)?,
            device: fields.next()?.to_owned(),
            inode: fields.next()?.parse().ok()?,
        },
        path: fields.next().unwrap_or_default().trim_start().to_owned(),
    })
}

fn read(path: String) -> Option<String> {
    Some(String::from_utf8_lossy(&fs::read(path).ok()?).into_owned())
}
