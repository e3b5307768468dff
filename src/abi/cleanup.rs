//! What the `pthread_cleanup_*` macros call: those of heddle.h, and those of glibc's header that
//! change the cancellation type. The latter are passed on.

use core::ffi::{c_int, c_void};

use super::route::{past, prepare};
use crate::cancel::cleanup::{self, Frame};
use crate::cancel::set_asynchronous;
use crate::sys::unwind::Routine;

/// Room for one cleanup handler. pthread_cleanup_push declares it; its contents are private.
#[repr(C)]
#[allow(non_camel_case_types)]
pub struct heddle_cleanup {
    opaque: [*mut c_void; 10],
}

/// Pushes a cleanup handler. Use pthread_cleanup_push.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn heddle_cleanup_push(
    frame: *mut heddle_cleanup,
    routine: Option<unsafe extern "C" fn(*mut c_void)>,
    argument: *mut c_void,
) {
    prepare();
    // SAFETY: the macros keep the frame on the stack, and pop it as its scope ends.
    unsafe { cleanup::push(frame.cast(), routine, argument) }
}

/// Pops a cleanup handler unless it has gone already, and runs it if `execute` is not zero. Use
/// pthread_cleanup_pop.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn heddle_cleanup_pop(frame: *mut heddle_cleanup, execute: c_int) {
    // SAFETY: the macros keep the frame on the stack, and pop it as its scope ends.
    unsafe { cleanup::pop(frame.cast(), execute != 0) }
}

/// Defers cancellation and pushes a cleanup handler. Use pthread_cleanup_push_defer_np.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn heddle_cleanup_push_defer(
    frame: *mut heddle_cleanup,
    routine: Option<unsafe extern "C" fn(*mut c_void)>,
    argument: *mut c_void,
) {
    prepare();
    let frame = frame.cast::<Frame>();
    // SAFETY: the macros keep the frame on the stack, and pop it as its scope ends.
    unsafe {
        (*frame).was_asynchronous = set_asynchronous(false);
        cleanup::push(frame, routine, argument);
    }
}

/// Pops a cleanup handler and restores the cancellation type. Use
/// pthread_cleanup_pop_restore_np.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn heddle_cleanup_pop_restore(frame: *mut heddle_cleanup, execute: c_int) {
    let frame = frame.cast::<Frame>();
    // SAFETY: the macros keep the frame on the stack, and pop it as its scope ends.
    unsafe {
        cleanup::pop(frame, execute != 0);
        set_asynchronous((*frame).was_asynchronous);
    }
}

/// glibc's `__pthread_unwind_buf_t`.
type UnwindBuffer = c_void;

/// Behind glibc's `pthread_cleanup_push_defer_np`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn __pthread_register_cancel_defer(buffer: *mut UnwindBuffer) {
    past!(__pthread_register_cancel_defer(buffer))
}

/// Behind glibc's `pthread_cleanup_pop_restore_np`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn __pthread_unregister_cancel_restore(buffer: *mut UnwindBuffer) {
    past!(__pthread_unregister_cancel_restore(buffer))
}

/// Behind `pthread_cleanup_push_defer_np` in headers older than glibc 2.3.3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn _pthread_cleanup_push_defer(
    buffer: *mut c_void,
    routine: Routine,
    argument: *mut c_void,
) {
    past!(_pthread_cleanup_push_defer(buffer, routine, argument))
}

/// Behind `pthread_cleanup_pop_restore_np` in those headers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn _pthread_cleanup_pop_restore(buffer: *mut c_void, execute: c_int) {
    past!(_pthread_cleanup_pop_restore(buffer, execute))
}
