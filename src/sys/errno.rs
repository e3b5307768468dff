//! Error codes.

use core::ffi::c_int;
use core::num::NonZeroI32;

/// A POSIX error code. It is never zero, so `Result<(), Errno>` is the C return value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Errno(NonZeroI32);

pub type Result<T = ()> = core::result::Result<T, Errno>;

macro_rules! codes {
    ($($name:ident)*) => { $(pub const $name: Errno = Errno(NonZeroI32::new(libc::$name).unwrap());)* };
}

codes! {
    EAGAIN EBUSY ECANCELED EDEADLK EINTR EINVAL ENOSYS ENOTRECOVERABLE ENOTSUP EOVERFLOW
    EOWNERDEAD EPERM ESRCH ETIMEDOUT
}

impl Errno {
    /// Interprets the return value of a function that returns its error.
    #[inline]
    pub fn check(code: c_int) -> Result {
        NonZeroI32::new(code).map_or(Ok(()), |code| Err(Self(code)))
    }

    #[inline]
    pub fn code(self) -> c_int {
        self.0.get()
    }

    /// Stores this code in the thread's `errno`.
    pub fn set(self) {
        // SAFETY: glibc returns the address of the calling thread's own variable.
        unsafe { *libc::__errno_location() = self.code() }
    }
}

/// Runs `body`, and leaves `errno` as it was.
pub fn preserved<T>(body: impl FnOnce() -> T) -> T {
    // SAFETY: glibc returns the address of the calling thread's own variable.
    unsafe {
        let saved = *libc::__errno_location();
        let result = body();
        *libc::__errno_location() = saved;
        result
    }
}
