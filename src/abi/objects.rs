//! What stands behind the exports: `sync`'s own types, or in the observing build wrappers of them
//! that have the same methods.

#[cfg(not(feature = "observe"))]
pub use self::lean::*;
#[cfg(feature = "observe")]
pub use crate::observe::objects::*;

#[cfg(not(feature = "observe"))]
mod lean {
    pub use crate::cancel::{request, syscall};
    pub use crate::sync::barrier::Barrier;
    pub use crate::sync::cond::Cond;
    pub use crate::sync::mutex::Mutex;
    pub use crate::sync::once::Once;
    pub use crate::sync::rwlock::RwLock;
    pub use crate::sync::semaphore::Semaphore;
    pub use crate::sync::spin::SpinLock;

    /// Destroys an object that holds nothing. As in glibc, the pointer may be null or dangle.
    #[inline(always)]
    pub fn discard<T>(_object: *const T) {}

    /// Comes before a thread looks at its own cancellation state, or changes it.
    #[inline(always)]
    pub fn before_own_cancellation() {}

    /// `join` waits for `thread` with no time limit.
    #[inline(always)]
    pub fn join<T>(_thread: libc::pthread_t, join: impl FnOnce() -> T) -> T {
        join()
    }
}
