//! `pthread_once`

use core::ffi::c_int;

use super::aliases;
use super::objects::Once;
use super::route::route;

/// Calls `routine` unless a call with this `once` has returned already, and waits for one that
/// is running. A call that is cancelled or throws does not count.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_once(once: &Once, routine: extern "C" fn()) -> c_int {
    route!(pthread_once(once, routine));
    once.call(routine);
    0
}

aliases! {
    fn __pthread_once(once: &Once, routine: extern "C" fn()) = pthread_once;
}
