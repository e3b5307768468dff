//! Other libraries that wrap a cancellation point.
//!
//! heddle makes these system calls itself, which would bypass a wrapper that comes after it in the
//! search order. So such a wrapper is given the call instead. It passes it on to glibc, and that
//! one function then cancels as glibc's does.

use core::ffi::c_void;
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use super::stderr;
use super::symbols::{self, Symbols};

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
        if past_heddle
            && let Some(symbols) = object.symbols()
            // A second copy of heddle is not a wrapper.
            && !is_heddle(&symbols)
            && adopt(&symbols, wrappers)
        {
            warn_if_bypassed(&symbols, object.name());
        }
        past_heddle |= object.contains(link as *const () as usize);
        true
    });
}

fn is_heddle(symbols: &Symbols) -> bool {
    !symbols.lookup("heddle_version").is_null()
}

/// Whether another copy of heddle comes before this one in the search order.
#[cfg(feature = "observe")]
pub fn is_behind_a_copy() -> bool {
    let mut is_behind = false;
    symbols::each_object(&mut |object| {
        let is_own = object.contains(link as *const () as usize);
        is_behind |= !is_own && object.symbols().is_some_and(|it| is_heddle(&it));
        !is_own
    });
    is_behind
}

/// Records the wrappers that one object has, and says whether it has any.
fn adopt(symbols: &Symbols, wrappers: &[&[&Wrapper]]) -> bool {
    let mut any = false;
    for wrapper in wrappers.iter().copied().flatten() {
        let address = symbols.lookup_unversioned(wrapper.name);
        any |= !address.is_null();
        if wrapper.address().is_null() {
            wrapper.address.store(address, Relaxed);
        }
    }
    any
}

/// A wrapper of a lock or a timed wait cannot be given its calls: it would pass heddle's objects
/// on to glibc.
fn warn_if_bypassed(symbols: &Symbols, library: &[u8]) {
    let mut names = [
        "pthread_cond_timedwait",
        "sem_timedwait",
        "pthread_mutex_lock",
    ]
    .into_iter();
    if let Some(name) = names.find(|name| !symbols.lookup(name).is_null()) {
        stderr::line(&[
            b"heddle: ",
            library,
            b" is loaded after heddle, so its ",
            name.as_bytes(),
            b" is bypassed; put it first in LD_PRELOAD",
        ]);
    }
}
