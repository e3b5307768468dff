//! The one place where a cancellable system call is made.
//!
//! The stub looks for a request and then enters the kernel. From the test up to that instruction
//! is the *window*. A thread interrupted inside it has had no effect yet, even if it was blocked:
//! to restart a call, the kernel winds the thread back to the instruction. Once past it, the call
//! has a result, and the result is returned.
//!
//! Meanwhile the stub keeps its stack pointer in one of the thread's [`Windows`]. A requester
//! announces itself and then reads those; the thread writes one and then reads the announcement.
//! Both have a full fence in between, on the way in and on the way out. So a thread that is sent
//! the signal always knows of it before it leaves, and one that is not never blocks.

use core::ffi::c_long;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicUsize, fence};

use super::arch;
use super::cancel_word::{self, CancelWord, PENDING};
use super::errno::Result;
use super::family::Family;
use super::syscall::{self, Arguments};
use super::thread::{self, Windows};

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
        if !Family::Cancel.is_served() {
            return Some(as_glibc_does(number, arguments));
        }
        let me = thread::current();
        // With every place taken, the thread is signalled anyway.
        let spare = AtomicUsize::new(0);
        let free = me.windows.iter().find(|place| place.load(Relaxed) == 0);
        let watched = (free.unwrap_or(&spare), &me.announced, word);
        // A process with one thread has no requester to fence against.
        let raw = arch::window::enter(number, arguments, watched, !thread::is_alone());
        if !thread::is_alone() {
            fence(SeqCst);
        }
        (raw != REFUSED).then(|| syscall::decode(raw))
    }
}

/// glibc's `pthread_cancel` ends a wait only if the thread is asynchronous meanwhile.
#[cold]
#[inline(never)]
unsafe fn as_glibc_does(number: c_long, arguments: Arguments) -> Result<usize> {
    let was_asynchronous = cancel_word::set_asynchronous(true);
    // SAFETY: the caller vouches for the arguments.
    let outcome = unsafe { syscall::call(number, arguments) };
    cancel_word::set_asynchronous(was_asynchronous);
    outcome
}

/// Whether the thread is in a window, or in a signal handler on top of one.
#[inline]
pub fn any_open(windows: &Windows) -> bool {
    windows.iter().any(|place| place.load(SeqCst) != 0)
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
    let own = arch::window::stack_of(interrupted);
    let mut stacks = thread::current().windows.iter().map(|it| it.load(Relaxed));
    stacks.any(|stack| stack != 0 && stack != own)
}

/// Shuts the windows that a jump from the stack at `from` to that at `to` leaves.
pub fn shut_between(from: usize, to: usize) {
    for place in &thread::current().windows {
        // Wrapping, because the handler may be on an alternate stack, above or below.
        let height = |stack: usize| stack.wrapping_sub(from);
        let stack = place.load(Relaxed);
        if stack != 0 && height(stack) <= height(to) {
            place.store(0, Relaxed);
        }
    }
    fence(SeqCst);
}
