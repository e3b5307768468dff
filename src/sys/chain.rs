//! Other libraries that wrap a cancellation point.
//!
//! heddle makes these system calls itself, which would bypass a wrapper that comes after it in the
//! search order. So such a wrapper is given the call instead. It passes it on to glibc, and that
//! one function then cancels as glibc's does.

use core::ffi::c_void;
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use super::symbols;

/// The definition of a name that lies between heddle's and glibc's, if there is one.
pub struct Wrapper {
    name: &'static str,
    address: AtomicPtr<c_void>,
}

impl Wrapper {
    pub const fn of(name: &'static str) -> Self {
        Self {
            name,
            address: AtomicPtr::new(ptr::null_mut()),
        }
    }

    #[inline(always)]
    pub fn address(&self) -> *mut c_void {
        self.address.load(Relaxed)
    }
}

/// Looks for each of the wrappers.
pub fn link(wrappers: &[&[&Wrapper]]) {
    let mut past_heddle = false;
    symbols::each_object(&mut |object| {
        if object.is_libc() {
            return false;
        }
        if past_heddle && let Some(symbols) = object.symbols() {
            for wrapper in wrappers.iter().copied().flatten() {
                if wrapper.address().is_null() {
                    wrapper.address.store(symbols.lookup(wrapper.name), Relaxed);
                }
            }
        }
        past_heddle |= object.contains(link as *const () as usize);
        true
    });
}
