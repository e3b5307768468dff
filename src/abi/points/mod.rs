//! The cancellation points that are one system call.
//!
//! Each makes the call that glibc would make, so seccomp filters see no difference. System headers
//! declare them; heddle.h does not. Optional arguments are named here: on Linux they arrive in
//! the same registers either way.

/// Exports functions whose bodies make a system call with the caller's own arguments.
macro_rules! points {
    ($(fn $name:ident($($argument:ident: $type:ty),* $(,)?) -> $result:ty $body:block)*) => {$(
        $crate::abi::route::export!($name);

        unsafe extern "C" fn $name($($argument: $type),*) -> $result {
            // SAFETY: the kernel checks the arguments, and the function's contract covers what
            // they point to.
            unsafe { $body }
        }
    )*};
}

/// Gives `make` a system call's number and arguments. `arch::NAME` stands for one that differs
/// between processors.
macro_rules! with {
    ($make:ident, arch::$function:ident $(, $argument:expr)*) => {
        $crate::sys::arch::syscall::$function(
            |number, arguments| super::$make(number, arguments) $(, $argument)*
        )
    };
    ($make:ident, $number:ident $(, $argument:expr)*) => {
        super::$make(libc::$number, $crate::sys::syscall::args![$($argument),*])
    };
}

/// A system call as a cancellation point, with `Result` for its outcome.
macro_rules! try_call {
    ($($call:tt)*) => { with!(try_call, $($call)*) };
}

/// The same, with -1 and `errno` for an error.
macro_rules! call {
    ($($call:tt)*) => { with!(call, $($call)*) as _ };
}

mod files;
mod messages;
mod polls;
mod sockets;
mod transfers;
mod waits;

use core::ffi::c_long;
use core::ptr;

use super::{objects, or_errno};
use crate::sys::errno::Result;
use crate::sys::glibc;
use crate::sys::syscall::Arguments;

#[inline(never)]
unsafe fn try_call(number: c_long, arguments: Arguments) -> Result<usize> {
    // SAFETY: the caller vouches for the arguments.
    unsafe { objects::syscall(number, arguments) }
}

/// After a system call the processor mispredicts every return. So where it can, this leaves no frame
/// to return through.
#[inline(always)]
unsafe fn call(number: c_long, arguments: Arguments) -> isize {
    #[inline(never)]
    unsafe fn in_registers(
        a: usize,
        b: usize,
        c: usize,
        d: usize,
        e: usize,
        number: c_long,
    ) -> isize {
        // SAFETY: the caller vouches for the arguments.
        or_errno(unsafe { objects::syscall(number, [a, b, c, d, e, 0]) })
    }
    // SAFETY: as above.
    unsafe {
        match arguments {
            [a, b, c, d, e, 0] => in_registers(a, b, c, d, e, number),
            _ => or_errno(try_call(number, arguments)),
        }
    }
}

/// For the `_chk` variants: ends the program as glibc does if a buffer is too small.
#[inline(always)]
fn check_fits(wanted: usize, room: usize) {
    if wanted > room {
        // SAFETY: it has no preconditions.
        unsafe { glibc::__chk_fail() }
    }
}

/// The address of a value that the kernel may change, or null.
#[inline(always)]
fn address_of<T>(value: &mut Option<T>) -> *mut T {
    value.as_mut().map_or(ptr::null_mut(), ptr::from_mut)
}
