//! Copies the process for each run of a search, which spares a run the kernel's and the loader's work.
//!
//! The first process stays in the stand-in's constructor, which comes before all others. Each copy is a child of
//! the command, and starts as a forked child does, except that no fork handler runs.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::kernel;
use super::stage::plan;
use crate::layout::{Plan, State, Trace};
use crate::sys::errno::Result;
use crate::sys::futex::{Futex, Scope};
use crate::sys::syscall::{self, args};
use crate::sys::{descriptor, thread};

/// If the plan wants a mould, returns only in the copies.
pub fn become_one(trace: &Trace) {
    if !plan().has(Plan::MOULD) || !thread::is_alone() {
        return;
    }
    kernel::end_with_parent();
    let orders = &plan().copies_wanted;
    let mut made = orders.load(Relaxed);
    trace.state.store(State::Mould as u8, Release);
    loop {
        // Acquire: the plan for the run was written before.
        while orders.load(Acquire) == made {
            let _ = Futex::new(orders, Scope::Shared).wait(made, None, false);
        }
        made = made.wrapping_add(1);
        match copy() {
            Ok(0) => return,
            Ok(pid) => trace.latest_copy.store(pid as u32, Relaxed),
            // SAFETY: the call takes an integer. The command starts the program afresh.
            Err(_) => _ = unsafe { syscall::call(libc::SYS_exit_group, args![1]) },
        }
        Futex::new(&trace.latest_copy, Scope::Shared).wake_all();
    }
}

/// Does for glibc what its own `_Fork` would: gives it the new id, and keeps its robust list.
fn copy() -> Result<usize> {
    use libc::{CLONE_CHILD_CLEARTID, CLONE_CHILD_SETTID, CLONE_PARENT, SIGCHLD};
    let flags = CLONE_PARENT | CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID | SIGCHLD;
    let id = thread::handle() as usize + descriptor::tid_offset();
    let (mut list, mut size) = (0usize, 0usize);
    // SAFETY: the kernel writes a word to each of the three. Processors differ on which of the last
    // two arguments of `clone` is that place, and ignore the other.
    unsafe {
        let _ = syscall::call(
            libc::SYS_get_robust_list,
            args![0, &raw mut list, &raw mut size],
        );
        let pid = syscall::call(libc::SYS_clone, args![flags, 0, 0, id, id])?;
        if pid == 0 {
            let _ = syscall::call(libc::SYS_set_robust_list, args![list, size]);
        }
        Ok(pid)
    }
}
