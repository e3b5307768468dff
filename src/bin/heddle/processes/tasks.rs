//! Threads, and the children that they have started.

use procfs::process::{ProcState, Stat, StatFlags, Status};

use super::read::{self, Lossy};

/// One thread, as the kernel sees it.
pub struct Task {
    pub id: u32,
    pub name: String,
    state: ProcState,
    flags: StatFlags,
}

impl Task {
    pub fn read(pid: u32, id: u32) -> Option<Self> {
        Self::from_stat(read::thread(pid, id)?.stat().ok()?)
    }

    fn from_stat(stat: Stat) -> Option<Self> {
        Some(Self {
            id: stat.pid.cast_unsigned(),
            state: stat.state().ok()?,
            flags: StatFlags::from_bits_truncate(stat.flags),
            name: stat.comm,
        })
    }

    /// It may have let go of its memory already.
    pub fn is_ending(&self) -> bool {
        self.flags.contains(StatFlags::PF_EXITING)
    }

    pub fn is_kernels(&self) -> bool {
        self.flags.contains(StatFlags::PF_KTHREAD)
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

/// The process that a thread belongs to.
pub fn process_of(thread: u32) -> Option<u32> {
    let Lossy::<Status>(status) = read::process(thread)?.read("status").ok()?;
    Some(status.tgid.cast_unsigned())
}

/// Where the head of a thread's list of robust mutexes lies.
pub fn robust_list(thread: u32) -> Option<u64> {
    let (mut head, mut size) = (0_u64, 0_usize);
    // SAFETY: the kernel writes one word to each of the two.
    let result = unsafe {
        libc::syscall(
            libc::SYS_get_robust_list,
            thread,
            &raw mut head,
            &raw mut size,
        )
    };
    (result == 0).then_some(head)
}

/// Every process below `pid`, parents first.
pub fn descendants(pid: u32) -> Vec<u32> {
    let mut found = vec![pid];
    let mut next = 0;
    while let Some(&pid) = found.get(next) {
        found.extend(read::threads(pid).flat_map(|thread| thread.children().unwrap_or_default()));
        next += 1;
    }
    found.split_off(1)
}
