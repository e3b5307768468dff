//! The one place where a cancellable system call is made.
//!
//! The stub looks for a request and then enters the kernel. From the test up to that instruction
//! is the *window*. A thread interrupted inside it has had no effect yet, even if it was blocked:
//! to restart a call, the kernel winds the thread back to the instruction. Once past it, the call
//! has a result, and the result is returned.
//!
//! Meanwhile the stub keeps its stack pointer among the thread's `Marks`. A requester
//! announces itself and then reads those; the thread writes one and then reads the announcement.
//! Both have a full fence in between, on the way in and on the way out. So a thread that is sent
//! the signal always knows of it before it leaves, and one that is not never blocks. Each
//! processor's `arch::window` says why its stub has the fences that it has.

use core::ffi::c_long;
use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::{AtomicUsize, fence};

use super::arch;
use super::cancel_word::{self, CancelWord, PENDING};
use super::errno::Result;
use super::syscall::{self, Arguments};
use super::thread;

/// What the stub returns in place of making the call. No system call can return it.
const REFUSED: c_long = c_long::MIN;

arch::window::stub!(pending = PENDING, refused = REFUSED,);

// Labels: only their addresses are used.
unsafe extern "C" {
    fn heddle_window_open();
    fn heddle_window_shut();
    fn heddle_window_refuse();
}

/// Makes a system call, or returns `None` if a cancellation request stopped it from having any
/// effect.
///
/// # Safety
/// The arguments must be valid for the call.
#[inline(always)]
pub unsafe fn call(number: c_long, arguments: Arguments) -> Option<Result<usize>> {
    // SAFETY: by the caller's promise, and the calling thread exists.
    unsafe {
        let word = cancel_word::place(thread::handle());
        if !CancelWord::read(word).is_receptive() {
            return Some(syscall::call(number, arguments));
        }
        let (me, spare) = (thread::current(), AtomicUsize::new(0));
        let watched = (me.marks.free_place().unwrap_or(&spare), &me.announced, word);
        // A process with one thread has no requester to fence against.
        let raw = arch::window::enter(number, arguments, watched, !thread::is_alone());
        // Between clearing the mark and the caller's look at the announcement.
        if !thread::is_alone() {
            fence(SeqCst);
        }
        (raw != REFUSED).then(|| syscall::decode(raw))
    }
}

fn address(label: unsafe extern "C" fn()) -> usize {
    label as usize
}

/// If a signal interrupted the window itself, makes the stub refuse its call.
pub fn refuse(interrupted: &mut libc::ucontext_t) {
    let pc = arch::window::resumes_at(interrupted);
    if (address(heddle_window_open)..address(heddle_window_shut)).contains(&pc) {
        arch::window::resume_at(interrupted, address(heddle_window_refuse));
    }
}

/// Whether a signal interrupted another handler, which may return into a window.
pub fn lies_beneath(interrupted: &libc::ucontext_t) -> bool {
    (thread::current().marks).any_but(arch::window::stack_of(interrupted))
}
