//! The cleanup stack.
//!
//! Each frame is anchored in glibc's unwinder, so its handler runs in stack order with C++
//! destructors and with handlers compiled against glibc's header, whoever starts the unwind.

use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;

use super::state::set_asynchronous;
use crate::sys::thread;
use crate::sys::unwind::{self, Anchor, Routine, trampoline};

/// One handler. It lives in the stack frame of the function that pushed it.
#[repr(C)]
pub struct Frame {
    anchor: Anchor,
    routine: Option<Routine>,
    argument: *mut c_void,
    outer: *mut Frame,
    /// Cleared before the handler runs, so that it runs once.
    linked: bool,
    /// The cancellation type that `pop_restore` restores.
    was_asynchronous: bool,
    /// Whether a C++ exception runs the handler too.
    catches_exceptions: bool,
}

/// Pushes a handler.
///
/// # Safety
/// `frame` must be on this thread's stack, and be popped before its scope ends.
#[inline]
pub unsafe fn push(frame: *mut Frame, routine: Option<Routine>, argument: *mut c_void) {
    let top = &thread::current().cleanup;
    // SAFETY: by the caller's promise. The frame is complete before the unwinder can find it.
    unsafe {
        (*frame).routine = routine;
        (*frame).argument = argument;
        (*frame).outer = top.get().cast();
        (*frame).linked = true;
        (*frame).catches_exceptions = false;
        Anchor::set(frame.cast(), unwound, frame.cast());
    }
    top.set(frame.cast());
}

/// Pops a handler, and runs it if asked to. Does nothing if it has been popped or run already.
///
/// # Safety
/// `frame` must have been pushed by this thread.
#[inline]
pub unsafe fn pop(frame: *mut Frame, execute: bool) {
    // SAFETY: by the caller's promise.
    unsafe {
        if (*frame).linked {
            Anchor::lift(frame.cast());
            finish(frame, execute);
        }
    }
}

/// Defers cancellation, then pushes a handler.
///
/// # Safety
/// As for [`push`].
pub unsafe fn push_defer(frame: *mut Frame, routine: Option<Routine>, argument: *mut c_void) {
    // SAFETY: by the caller's promise.
    unsafe {
        (*frame).was_asynchronous = set_asynchronous(false);
        push(frame, routine, argument);
    }
}

/// Pops a handler, then restores the cancellation type.
///
/// # Safety
/// `frame` must have been pushed by this thread with [`push_defer`].
pub unsafe fn pop_restore(frame: *mut Frame, execute: bool) {
    // SAFETY: by the caller's promise.
    unsafe {
        pop(frame, execute);
        set_asynchronous((*frame).was_asynchronous);
    }
}

#[inline]
unsafe fn finish(frame: *mut Frame, execute: bool) {
    // SAFETY: the frame was pushed, and its routine accepts its argument.
    unsafe {
        (*frame).linked = false;
        thread::current().cleanup.set((*frame).outer.cast());
        if execute && let Some(routine) = (*frame).routine {
            routine((*frame).argument);
        }
    }
}

/// Called by glibc, which lifts the anchor itself. It calls again if a handler exits the thread.
unsafe extern "C" fn unwound(frame: *mut c_void) {
    let frame = frame.cast::<Frame>();
    // SAFETY: the argument of an anchor is its frame, and the stack is still intact.
    unsafe {
        if (*frame).linked {
            finish(frame, true);
        }
    }
}

/// Runs `body`. If cancellation, `pthread_exit` or `longjmp` leaves it, runs `repair`.
#[inline(always)]
pub fn protect<T, R: Fn()>(body: impl FnOnce() -> T, repair: R) -> T {
    with_frame(|_| body(), repair)
}

/// Calls `routine`. If anything but a return leaves it, C++ exceptions included, runs `repair`.
pub fn call_protected(routine: extern "C" fn(), repair: impl Fn()) {
    let body = |frame: *mut Frame| {
        // SAFETY: the frame has just been pushed.
        unsafe { (*frame).catches_exceptions = true };
        heddle_call_protected(routine);
    };
    with_frame(body, repair);
}

#[inline(always)]
fn with_frame<T, R: Fn()>(body: impl FnOnce(*mut Frame) -> T, mut repair: R) -> T {
    unsafe extern "C" fn run<R: Fn()>(repair: *mut c_void) {
        // SAFETY: the argument is the closure in the frame that is being left.
        unsafe { (*repair.cast::<R>())() }
    }
    let mut frame = MaybeUninit::<Frame>::uninit();
    let frame = frame.as_mut_ptr();
    // SAFETY: the frame is on this stack, and is popped below.
    unsafe { push(frame, Some(run::<R>), (&raw mut repair).cast()) };
    let result = body(frame);
    // SAFETY: pushed above.
    unsafe { pop(frame, false) };
    result
}

trampoline!(heddle_call_protected, personality);

/// The unwinder calls this as it passes the frame of [`call_protected`].
extern "C" fn personality(_version: c_int, actions: c_int) -> c_int {
    let mut found = !unwind::is_exception_leaving(actions);
    while !found {
        // Any frames above ours belong to C code that was compiled without exceptions.
        let top = thread::current().cleanup.get().cast::<Frame>();
        // SAFETY: `call_protected` has pushed a frame, and the stack is still intact.
        unsafe {
            found = (*top).catches_exceptions;
            pop(top, found);
        }
    }
    unwind::CONTINUE_UNWIND
}
