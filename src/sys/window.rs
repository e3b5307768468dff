//! The one place where a cancellable system call is made.
//!
//! The stub tests the cancel word and then enters the kernel. From the test up to that
//! instruction is the *window*. A thread interrupted inside it has had no effect yet, even if it
//! was blocked: to restart a call, the kernel winds the thread back to the instruction. Once past
//! it, the call has a result, and the result is returned.

use core::ffi::c_long;
use core::mem::offset_of;
use core::sync::atomic::Ordering::Relaxed;

use super::arch;
use super::errno::Result;
use super::syscall::{self, Arguments};
use super::thread::{self, Thread};

/// Bit of the cancel word: cancellation has been requested.
pub const PENDING: u32 = 1;
/// Bit of the cancel word: requests are held back.
pub const DISABLED: u32 = 2;

/// What the stub returns in place of making the call. No system call can return it.
const REFUSED: c_long = c_long::MIN;

arch::window::stub!(
    cancel = offset_of!(Thread, cancel),
    depth = offset_of!(Thread, window_depth),
    pending = PENDING,
    disabled = DISABLED,
    refused = REFUSED,
);

// Labels: only their addresses are used.
unsafe extern "C" {
    fn heddle_window_open();
    fn heddle_window_shut();
    fn heddle_window_left();
    fn heddle_window_refuse();
}

/// Makes a system call, or returns `None` if a cancellation request stopped it from having any
/// effect.
///
/// # Safety
/// The arguments must be valid for the call.
#[inline(always)]
pub unsafe fn call(number: c_long, arguments: Arguments) -> Option<Result<usize>> {
    // SAFETY: by the caller's promise.
    let raw = unsafe { arch::window::enter(number, arguments) };
    (raw != REFUSED).then(|| syscall::decode(raw))
}

fn address(label: unsafe extern "C" fn()) -> usize {
    label as usize
}

/// If a signal interrupted the window itself, makes the stub refuse its call, and says so.
pub fn refuse(interrupted: &mut libc::ucontext_t) -> bool {
    let pc = arch::window::resumes_at(interrupted);
    let inside = (address(heddle_window_open)..address(heddle_window_shut)).contains(&pc);
    if inside {
        arch::window::resume_at(interrupted, address(heddle_window_refuse));
    }
    inside
}

/// Whether a signal interrupted another handler, which may return into the window.
pub fn lies_beneath(interrupted: &libc::ucontext_t) -> bool {
    let pc = arch::window::resumes_at(interrupted);
    let leaving = (address(heddle_window_shut)..address(heddle_window_left)).contains(&pc);
    thread::current().window_depth.load(Relaxed) > u32::from(leaving)
}
