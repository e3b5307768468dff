//! What the `pthread_cleanup_*` macros call: those of heddle.h, and those of glibc's header that
//! change the cancellation type.

use core::ffi::{c_int, c_void};

use crate::cancel::{self, cleanup};
use crate::sys::unwind::{Anchor, Routine};
use crate::sys::{arch, glibc};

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
    // SAFETY: the macros keep the frame on the stack, and pop it as its scope ends.
    unsafe { cleanup::push_defer(frame.cast(), routine, argument) }
}

/// Pops a cleanup handler and restores the cancellation type. Use
/// pthread_cleanup_pop_restore_np.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn heddle_cleanup_pop_restore(frame: *mut heddle_cleanup, execute: c_int) {
    // SAFETY: the macros keep the frame on the stack, and pop it as its scope ends.
    unsafe { cleanup::pop_restore(frame.cast(), execute != 0) }
}

/// glibc's `__pthread_unwind_buf_t`, as far as the saved type.
#[repr(C)]
pub struct UnwindBuffer {
    glibc: [usize; arch::glibc::UNWIND_BUFFER_WORDS],
    was_asynchronous: c_int,
}

/// Behind glibc's `pthread_cleanup_push_defer_np`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn __pthread_register_cancel_defer(buffer: *mut UnwindBuffer) {
    // SAFETY: glibc's macro passes its buffer, and pops it later.
    unsafe {
        (*buffer).was_asynchronous = cancel::set_asynchronous(false).into();
        glibc::__pthread_register_cancel(buffer.cast());
    }
}

/// Behind glibc's `pthread_cleanup_pop_restore_np`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn __pthread_unregister_cancel_restore(buffer: *mut UnwindBuffer) {
    // SAFETY: glibc's macro passes the buffer that it registered.
    unsafe {
        glibc::__pthread_unregister_cancel(buffer.cast());
        cancel::set_asynchronous((*buffer).was_asynchronous != 0);
    }
}

/// Behind `pthread_cleanup_push_defer_np` in headers older than glibc 2.3.3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn _pthread_cleanup_push_defer(
    anchor: *mut Anchor,
    routine: Routine,
    argument: *mut c_void,
) {
    // SAFETY: the macro keeps the anchor on the stack, and pops it later.
    unsafe {
        (*anchor).was_asynchronous = cancel::set_asynchronous(false).into();
        Anchor::set(anchor, routine, argument);
    }
}

/// Behind `pthread_cleanup_pop_restore_np` in those headers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn _pthread_cleanup_pop_restore(anchor: *mut Anchor, execute: c_int) {
    // SAFETY: the macro passes the anchor that it pushed.
    unsafe {
        glibc::_pthread_cleanup_pop(anchor, execute);
        cancel::set_asynchronous((*anchor).was_asynchronous != 0);
    }
}
