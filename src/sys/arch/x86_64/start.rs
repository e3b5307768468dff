//! What is learnt when the library starts.

use core::ffi::{c_ulong, c_void};

/// Nothing here varies.
#[inline(always)]
pub fn learn(_own_handle: impl FnOnce() -> libc::pthread_t, _auxv: impl Fn(c_ulong) -> c_ulong) {}

/// Calls an `ifunc` resolver as the loader would.
///
/// # Safety
/// One must be at `address`.
pub unsafe fn call_resolver(address: usize) -> *mut c_void {
    // SAFETY: by the caller's promise.
    unsafe { core::mem::transmute::<usize, extern "C" fn() -> *mut c_void>(address)() }
}
