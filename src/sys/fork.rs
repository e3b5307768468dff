//! Telling a forked child from its parent.
//!
//! Whatever refers to a waiting thread is stamped with the generation, and is void in any other.

use core::ffi::{c_int, c_void};
use core::ptr;
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::syscall::getpid;
use super::thread;

/// | bits  | field                                  |
/// |-------|----------------------------------------|
/// | 0-15  | the generation                         |
/// | 16-31 | calls to `fork` in progress            |
/// | 32-63 | the process in which they were started |
///
/// Fork handlers that were registered before ours run in the child first, and they use locks.
/// So while a fork is in progress, a thread works out for itself which side it is on. One word,
/// hence no ordering.
static STATE: AtomicU64 = AtomicU64::new(0);
const ONE_FORK: u64 = 1 << 16;
const FORKS: u64 = 0xffff * ONE_FORK;
const PID_SHIFT: u32 = 32;

/// A thread's `fork_role`: one of these, or its thread id while it is forking.
const UNKNOWN: u32 = 0;
/// It was running outside any fork, so it is not a thread that a child's handler has created.
const BYSTANDER: u32 = u32::MAX;

/// How many forks lie between the first process and this one.
#[inline]
pub fn generation() -> u16 {
    let state = STATE.load(Relaxed);
    if state & FORKS != 0 {
        return generation_during_fork(state);
    }
    thread::current().fork_role.set(BYSTANDER);
    state as u16
}

#[cold]
#[inline(never)]
fn generation_during_fork(state: u64) -> u16 {
    let in_new_child = match thread::current().fork_role.get() {
        BYSTANDER => false,
        UNKNOWN => u64::from(getpid()) != state >> PID_SHIFT,
        tid => tid != thread::tid(),
    };
    (state as u16).wrapping_add(in_new_child.into())
}

extern "C" fn before() {
    let pid = u64::from(getpid()) << PID_SHIFT;
    let _ = STATE.fetch_update(Relaxed, Relaxed, |state| {
        Some(pid | (u64::from(state as u32) + ONE_FORK))
    });
    thread::current().fork_role.set(thread::tid());
}

extern "C" fn in_parent() {
    thread::current().fork_role.set(BYSTANDER);
    STATE.fetch_sub(ONE_FORK, Relaxed);
}

extern "C" fn in_child() {
    let parent = STATE.load(Relaxed) as u16;
    STATE.store(parent.wrapping_add(1).into(), Relaxed);
    thread::current().fork_role.set(BYSTANDER);
}

/// Registers the fork handlers.
pub fn watch() {
    type Handler = extern "C" fn();
    unsafe extern "C" {
        fn __register_atfork(a: Handler, b: Handler, c: Handler, module: *mut c_void) -> c_int;
    }
    // SAFETY: the library is never unloaded. Without a module, the handlers outlive destructors.
    unsafe { __register_atfork(before, in_parent, in_child, ptr::null_mut()) };
}
