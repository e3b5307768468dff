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
    EAGAIN EBUSY ECANCELED EDEADLK EFAULT EINTR EINVAL ENOSYS ENOTRECOVERABLE ENOTSUP
    EOVERFLOW EOWNERDEAD EPERM ESRCH ETIMEDOUT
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
}
