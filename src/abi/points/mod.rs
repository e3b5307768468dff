//! The cancellation points that are one system call.
//!
//! Each makes the call that glibc would make, so seccomp filters see no difference. System headers
//! declare them; heddle.h does not. Optional arguments are named here: on Linux they arrive in
//! the same registers either way.

/// Exports functions whose bodies make a system call with the caller's own arguments.
macro_rules! points {
    ($(fn $name:ident($($argument:ident: $type:ty),* $(,)?) -> $result:ty $body:block)*) => {$(
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name($($argument: $type),*) -> $result {
            // Out of line, or the compiler may reuse a register that holds an argument of a
            // library's unrelated function of this name.
            #[inline(never)]
            unsafe extern "C" fn serve($($argument: $type),*) -> $result {
                // SAFETY: the kernel checks the arguments, and the function's contract covers what
                // they point to.
                unsafe { $body }
            }
            $crate::abi::route::route!($name($($argument),*));
            // SAFETY: by the caller's promise.
            unsafe { serve($($argument),*) }
        }
    )*};
}

/// A system call as a cancellation point, with `Result` for its outcome. `arch::NAME` stands for
/// one that differs between processors.
macro_rules! try_call {
    (arch::$function:ident $(, $argument:expr)*) => {
        $crate::sys::arch::syscall::$function(
            |number, arguments| $crate::cancel::syscall(number, arguments) $(, $argument)*
        )
    };
    ($number:ident $(, $argument:expr)*) => {
        $crate::cancel::syscall(libc::$number, $crate::sys::syscall::args![$($argument),*])
    };
}

/// The same, with -1 and `errno` for an error.
macro_rules! call {
    ($($call:tt)*) => { $crate::abi::or_errno(try_call!($($call)*)) as _ };
}

mod files;
mod messages;
mod polls;
mod sockets;
mod transfers;
mod waits;

use core::ptr;

use crate::sys::glibc;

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
