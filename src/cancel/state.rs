//! A thread's own view of cancellation: its state, its type, and acting on a request.

use core::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use core::sync::atomic::{AtomicU32, fence};

use super::cleanup::protect;
use crate::sys::cancel_word::{self, CancelWord};
use crate::sys::latch::Latch;
use crate::sys::{glibc, signal, syscall, thread};

/// Whether a cancellation point should act.
#[inline(always)]
pub fn is_due() -> bool {
    CancelWord::own().is_due()
}

#[inline(always)]
pub fn is_asynchronous() -> bool {
    CancelWord::own().is_asynchronous()
}

/// Runs `body` while no request is being made by another thread, or by a signal handler.
pub fn between_requests<T>(body: impl FnOnce() -> T) -> T {
    static REQUESTS: Latch = Latch(AtomicU32::new(0));
    signal::all_blocked(|| {
        let _ = REQUESTS.lock();
        let result = body();
        REQUESTS.unlock();
        result
    })
}

/// Waits for a requester that has announced itself. Afterwards its request is pending, and its
/// signal cannot interrupt what the thread does next.
#[inline(always)]
pub fn settle() {
    #[cold]
    #[inline(never)]
    fn wait(requester: u32) {
        let clear = || {
            let announced = &thread::current().announced;
            let _ = announced.compare_exchange(requester, 0, Relaxed, Relaxed);
        };
        match syscall::getpid() {
            pid if pid == requester => between_requests(clear),
            // The requester did not come through the fork.
            pid if pid == thread::tid() => clear(),
            // After `vfork` this is still the parent's record.
            _ => {}
        }
    }
    match thread::current().announced.load(Relaxed) {
        0 => {}
        requester => wait(requester),
    }
}

/// Acts on the pending request. Returns only if glibc declines.
#[cold]
pub fn act() {
    // A thread that has seen the request must see the announcement that came before it.
    fence(Acquire);
    settle();
    drop_reminder();
    // SAFETY: no frame of this library needs cleaning up, other than through `protect`.
    unsafe { glibc::pthread_testcancel() };
}

/// A cancellation point.
#[inline]
pub fn test() {
    if is_due() {
        act();
    }
}

/// Enables or disables cancellation, and returns whether it was enabled.
pub fn set_enabled(enabled: bool) -> bool {
    note_exit();
    // Before 2.41, a thread that is cancelled as it enables has no PTHREAD_CANCELED for its joiner.
    match enabled && !CancelWord::own().is_receptive() {
        true => deferring(|| change_state(enabled)),
        false => change_state(enabled),
    }
}

#[inline(never)]
fn change_state(enabled: bool) -> bool {
    let was_enabled = cancel_word::set_enabled(enabled);
    if enabled || was_enabled {
        thread::current().will_tell.store(!enabled, Relaxed);
    }
    if enabled != was_enabled {
        // Either a requester sees the new state, or we see its announcement.
        fence(SeqCst);
        settle();
        drop_reminder();
        remind_window();
    }
    was_enabled
}

/// A signal that waits for a handler to return would interrupt any call that sets a mask.
fn drop_reminder() {
    if thread::current().has_reminder.replace(false) {
        signal::discard();
    }
}

/// For a signal handler: the call beneath it may not have been sent the signal for a request.
pub fn remind_window() {
    if is_due() && thread::current().marks.any_open() {
        signal::send(thread::tid());
    }
}

/// Sets the cancellation type, and returns whether it was asynchronous.
pub fn set_asynchronous(asynchronous: bool) -> bool {
    note_exit();
    cancel_word::set_asynchronous(asynchronous)
}

/// POSIX has cleanup handlers start disabled and deferred, which older glibc leaves undone. No
/// request acts on an exiting thread anyway, so it is soon enough to do that when a handler looks.
#[inline(never)]
fn note_exit() {
    if CancelWord::own().is_exiting() && !thread::current().has_noted_exit.replace(true) {
        cancel_word::set_asynchronous(false);
        cancel_word::set_enabled(false);
    }
}

/// Runs `body` out of reach of asynchronous cancellation, which acts when it is done.
#[inline(always)]
pub fn deferring<T>(body: impl FnOnce() -> T) -> T {
    if !is_asynchronous() {
        return body();
    }
    let deferred = || {
        cancel_word::set_asynchronous(false);
        let result = body();
        cancel_word::set_asynchronous(true);
        result
    };
    protect(deferred, restore_type)
}

/// `longjmp` out of a wait must not change the type.
fn restore_type() {
    if !CancelWord::own().is_exiting() {
        cancel_word::set_asynchronous(true);
    }
}
