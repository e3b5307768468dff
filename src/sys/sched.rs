//! The scheduler.

use core::ffi::c_int;

use super::errno::{Errno, Result};
use super::syscall::{self, args};

/// The lowest and the highest real-time priority.
pub const MIN_PRIORITY: u32 = 1;
pub const MAX_PRIORITY: u32 = 99;

/// How often to poll for something that takes a running thread a few instructions.
pub const BRIEF_POLLS: u32 = 40;

/// Tells the processor that this is a polling loop.
#[inline(always)]
pub fn pause() {
    core::hint::spin_loop();
}

/// Offers the CPU to another thread.
pub fn yield_now() {
    // SAFETY: the call takes no arguments.
    let _ = unsafe { syscall::call(libc::SYS_sched_yield, args![]) };
}

/// The policy and priority that the program gave a thread, whatever it has been raised to since.
#[derive(Clone, Copy)]
pub struct Assigned {
    policy: c_int,
    pub priority: u32,
}

impl Assigned {
    pub fn to_this_thread() -> Result<Self> {
        let mut policy = 0;
        let mut parameters = libc::sched_param { sched_priority: 0 };
        // SAFETY: both pointers are valid. glibc answers from its own record after the first call.
        Errno::check(unsafe {
            libc::pthread_getschedparam(libc::pthread_self(), &mut policy, &mut parameters)
        })?;
        let priority = parameters.sched_priority as u32;
        Ok(Self { policy, priority })
    }

    /// Runs the calling thread at `priority`, without changing what is assigned to it.
    pub fn run_at(self, priority: u32) -> Result {
        let parameters = libc::sched_param {
            sched_priority: priority as c_int,
        };
        let arguments = args![0, self.policy, &raw const parameters];
        // SAFETY: the pointer is valid.
        unsafe { syscall::call(libc::SYS_sched_setscheduler, arguments) }.map(|_| ())
    }
}
