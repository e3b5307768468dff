//! Threads, and the children that they have started.

use procfs::ProcError;
use procfs::process::{ProcState, Stat, StatFlags, Syscall};

use super::read;

/// One thread, as the kernel sees it.
pub struct Task {
    pub id: u32,
    pub name: String,
    state: ProcState,
    flags: StatFlags,
}

impl Task {
    pub fn read(pid: u32, id: u32) -> Option<Self> {
        let thread = read::process(pid)?.task_from_tid(id.cast_signed()).ok()?;
        Self::from_stat(thread.stat().ok()?)
    }

    fn from_stat(stat: Stat) -> Option<Self> {
        Some(Self {
            id: stat.pid.cast_unsigned(),
            state: stat.state().ok()?,
            flags: StatFlags::from_bits_truncate(stat.flags),
            name: stat.comm,
        })
    }

    /// Whether it sleeps, and in a futex wait as far as this user is allowed to know.
    pub fn is_blocked(&self) -> bool {
        // An interrupted futex wait with a timeout resumes as `restart_syscall`.
        const WAITS: [i64; 2] = [libc::SYS_futex, libc::SYS_restart_syscall];
        let is_in_wait = || match read::process(self.id).map(|thread| thread.syscall()) {
            Some(Ok(Syscall::Blocked { syscall_number, .. })) => WAITS.contains(&syscall_number),
            // `procfs` cannot parse the line of a thread that sleeps outside any system call.
            Some(Ok(_) | Err(ProcError::InternalError(_))) => false,
            Some(Err(_)) | None => true,
        };
        self.state == ProcState::Sleeping && is_in_wait()
    }

    /// It may have let go of its memory already.
    pub fn is_ending(&self) -> bool {
        self.flags.contains(StatFlags::PF_EXITING)
    }

    fn has_ended(&self) -> bool {
        matches!(self.state, ProcState::Zombie | ProcState::Dead)
    }
}

/// The threads that have not ended.
pub fn tasks(pid: u32) -> Vec<Task> {
    let tasks = read::threads(pid).filter_map(|thread| Task::from_stat(thread.stat().ok()?));
    tasks.filter(|task| !task.has_ended()).collect()
}

/// Every process below this one, parents first.
pub fn descendants() -> Vec<u32> {
    let mut found = vec![std::process::id()];
    let mut next = 0;
    while let Some(&pid) = found.get(next) {
        found.extend(read::threads(pid).flat_map(|thread| thread.children().unwrap_or_default()));
        next += 1;
    }
    found.split_off(1)
}
