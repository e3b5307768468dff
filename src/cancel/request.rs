//! Asking a thread to cancel itself, and the signal that makes it notice.

use core::ffi::{c_int, c_void};
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicPtr, fence};

use super::state;
use crate::sys::cancel_word::{self, CancelWord};
use crate::sys::errno::{Errno, Result};
use crate::sys::thread::{self, Other};
use crate::sys::{glibc, signal, syscall, window};

/// The handler that glibc installed, once ours has taken its place.
static GLIBC_HANDLER: AtomicPtr<()> = AtomicPtr::new(ptr::null_mut());

/// Requests the cancellation of a thread.
///
/// # Safety
/// `target` must not have been joined, or have ended while detached.
pub unsafe fn request(target: libc::pthread_t) -> Result {
    // SAFETY: by the caller's promise.
    if unsafe { Other::new(target) }.tid() == 0 {
        return Ok(());
    }
    state::deferring(|| {
        // The loader's allocator may pass a point, and nothing may unwind past the latch.
        let was_enabled = cancel_word::set_enabled(false);
        load_unwinder();
        // SAFETY: by the caller's promise.
        let outcome = state::between_requests(|| unsafe { deliver(target) });
        cancel_word::set_enabled(was_enabled);
        outcome
    })
}

/// glibc loads libgcc_s at the first request. That takes the loader's lock, which another
/// requester may hold, so it must not happen between requests.
fn load_unwinder() {
    static LOADED: AtomicBool = AtomicBool::new(false);
    // Relaxed: glibc publishes the unwinder itself.
    if !LOADED.load(Relaxed) {
        // SAFETY: an empty backtrace writes nothing.
        glibc::preserving_errno(|| unsafe { glibc::backtrace(&mut ptr::null_mut(), 0) });
        LOADED.store(true, Relaxed);
    }
}

unsafe fn deliver(target: libc::pthread_t) -> Result {
    // SAFETY: by the caller's promise.
    let (other, word) = unsafe { (Other::new(target), cancel_word::place(target)) };
    let tid = other.tid();
    // The fence: a thread whose mark is not seen here will see the request that was.
    let will_notice = || {
        fence(SeqCst);
        !other.marks().any_open()
    };
    if tid == 0 || CancelWord::read(word).is_pending() && will_notice() {
        return Ok(());
    }
    other.announced().store(syscall::getpid(), Relaxed);
    // One side of the handshake that `window` describes.
    fence(SeqCst);
    // Anywhere else, a signal could only cause an `EINTR` that the program does not expect.
    let needs_signal = other.marks().any_open() && wants_signal(other, CancelWord::read(word));
    // SAFETY: as above. From here on the target can end, and free its memory.
    Errno::check(unsafe { glibc::pthread_cancel(target) })?;
    if wrap_handler() && needs_signal {
        signal::send(tid);
    }
    Ok(())
}

/// For a thread that entered a window while enabled. A handler on top of it may have disabled
/// cancellation since; if glibc did that, heddle will not hear of the end, and must signal now.
fn wants_signal(thread: Other, word: CancelWord) -> bool {
    let can_wait = word.is_disabled() && thread.will_tell().load(Relaxed);
    !word.is_exiting() && !can_wait
}

/// Puts our handler in front of glibc's, and says whether there is one. glibc installs its own at
/// the first request for a thread that is still running.
fn wrap_handler() -> bool {
    let Some(installed) = signal::handler().map(|handler| handler as *mut ()) else {
        return false;
    };
    if GLIBC_HANDLER.load(Relaxed).is_null() {
        // Release: before any thread can enter `on_signal`.
        GLIBC_HANDLER.store(installed, Release);
    }
    // Asked each time, because a child may have been forked just here.
    if GLIBC_HANDLER.load(Relaxed) == installed {
        signal::replace_handler(on_signal);
    }
    true
}

unsafe extern "C" fn on_signal(number: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: this handler was installed after the address of glibc's had been stored.
    let theirs: signal::Handler = unsafe { core::mem::transmute(GLIBC_HANDLER.load(Acquire)) };
    // SAFETY: the kernel's arguments. It does not return if the thread is asynchronous, or at one of
    // glibc's points.
    unsafe { theirs(number, info, context) };

    // SAFETY: the kernel passes the interrupted context, which is ours until we return.
    let interrupted = unsafe { &mut *context.cast::<libc::ucontext_t>() };
    let word = CancelWord::own();
    if !word.is_pending() || !wants_signal(thread::me(), word) {
        return;
    }
    window::refuse(interrupted);
    if window::lies_beneath(interrupted) {
        // The other handler will return to the system call, past the test. Fire again then.
        signal::block_in(interrupted);
        thread::current().has_reminder.set(true);
        signal::send(thread::tid());
    }
}
