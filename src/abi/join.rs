//! The joins that have no time limit. They are glibc's; heddle passes them on, so that
//! the observing build can see a deadlock that runs through one.

use core::ffi::{c_int, c_void};
use core::mem;

use libc::pthread_t;

use super::objects::join;
use crate::sys::chain::Wrapper;
use crate::sys::glibc;

static PTHREAD_JOIN: Wrapper = Wrapper::of("pthread_join");
static THRD_JOIN: Wrapper = Wrapper::of("thrd_join");
pub const WRAPPERS: &[&Wrapper] = &[&PTHREAD_JOIN, &THRD_JOIN];

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pthread_join(thread: pthread_t, result: *mut *mut c_void) -> c_int {
    // SAFETY: the caller's contract is glibc's.
    unsafe { forward(&PTHREAD_JOIN, glibc::pthread_join, thread, result) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn thrd_join(thread: pthread_t, result: *mut c_int) -> c_int {
    // SAFETY: the caller's contract is glibc's.
    unsafe { forward(&THRD_JOIN, glibc::thrd_join, thread, result) }
}

#[inline(always)]
unsafe fn forward<T>(
    wrapper: &Wrapper,
    in_glibc: unsafe fn(pthread_t, *mut T) -> c_int,
    thread: pthread_t,
    result: *mut T,
) -> c_int {
    type Join<T> = unsafe extern "C" fn(pthread_t, *mut T) -> c_int;
    // SAFETY: a wrapper has glibc's signature, and null becomes `None`.
    join(thread, move || unsafe {
        match mem::transmute::<*mut c_void, Option<Join<T>>>(wrapper.address()) {
            Some(wrapper) => wrapper(thread, result),
            None => in_glibc(thread, result),
        }
    })
}
