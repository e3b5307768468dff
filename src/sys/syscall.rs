//! System calls that bypass libc: they cannot be interposed or cancelled, and leave `errno` alone.

use core::ffi::{c_int, c_long};

use super::arch;
pub use super::arch::arguments::{Arguments, padded};
use super::errno::{Errno, Result};

/// Widens up to six integers and pointers to [`Arguments`].
macro_rules! args {
    ($($argument:expr),* $(,)?) => { $crate::sys::syscall::padded([$($argument as usize),*]) };
}
pub(crate) use args;

/// Makes a system call.
///
/// # Safety
/// The arguments must be valid for the call.
#[inline(always)]
pub unsafe fn call(number: c_long, arguments: Arguments) -> Result<usize> {
    // SAFETY: by the caller's promise.
    decode(unsafe { arch::syscall::enter(number, arguments) })
}

/// Tells the kernel's errors from its results.
#[inline(always)]
pub fn decode(raw: c_long) -> Result<usize> {
    const MAX_ERRNO: c_long = 4095;
    if (-MAX_ERRNO..0).contains(&raw) {
        Errno::check(-raw as c_int)?;
    }
    Ok(raw as usize)
}

pub fn getpid() -> u32 {
    // SAFETY: the call takes no arguments.
    unsafe { call(libc::SYS_getpid, args![]) }.unwrap_or(0) as u32
}
