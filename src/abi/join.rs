//! The joins that have no time limit. They are glibc's; heddle passes them on, so that
//! the observing build can see a deadlock that runs through one.

use core::ffi::{c_int, c_void};

use libc::pthread_t;

use super::objects::join;
use super::route::{export, past, prepare};
use crate::sys::glibc;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pthread_join(thread: pthread_t, result: *mut *mut c_void) -> c_int {
    prepare();
    join(thread, || past!(pthread_join(thread, result)))
}

export!(thrd_join);

unsafe extern "C" fn thrd_join(thread: pthread_t, result: *mut c_int) -> c_int {
    // SAFETY: the caller's contract is glibc's.
    join(thread, || unsafe { glibc::thrd_join(thread, result) })
}
