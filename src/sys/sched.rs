//! The scheduler.

use super::errno::{Errno, Result};
use super::syscall::{self, args};
use super::{arch, glibc};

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

pub fn pauses(count: u32) {
    (0..count).for_each(|_| pause());
}

/// Offers the CPU to another thread.
pub fn yield_now() {
    // SAFETY: the call takes no arguments.
    let _ = unsafe { syscall::call(libc::SYS_sched_yield, args![]) };
}

/// The real-time priority that the calling thread was given, whatever it has been raised to
/// since; or zero.
pub fn assigned_priority() -> Result<u32> {
    let mut parameters = libc::sched_param { sched_priority: 0 };
    // SAFETY: both pointers are valid. glibc answers from its own record after the first call.
    Errno::check(unsafe {
        glibc::pthread_getschedparam(arch::thread::handle(), &mut 0, &mut parameters)
    })?;
    Ok(parameters.sched_priority as u32)
}
