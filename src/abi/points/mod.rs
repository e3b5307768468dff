//! The cancellation points that are one system call.
//!
//! Each makes the call that glibc would make, so seccomp filters see no difference. System headers
//! declare them; heddle.h does not. Optional arguments are named here: on Linux they arrive in
//! the same registers either way.

/// Exports functions whose bodies make a system call with the caller's own arguments. Each defers
/// to another library's [`Wrapper`] of the same name, and `WRAPPERS` lists those.
macro_rules! points {
    ($(fn $name:ident($($argument:ident: $type:ty),* $(,)?) -> $result:ty $body:block)*) => {
        pub const WRAPPERS: &[&$crate::sys::chain::Wrapper] = &[$(&$name::WRAPPER),*];
        $(
            mod $name {
                use $crate::sys::chain::Wrapper;
                pub static WRAPPER: Wrapper = Wrapper::of(stringify!($name));
            }

            #[unsafe(no_mangle)]
            pub unsafe extern "C" fn $name($($argument: $type),*) -> $result {
                type Function = unsafe extern "C" fn($($type),*) -> $result;
                let wrapper = $name::WRAPPER.address();
                // SAFETY: a wrapper has this function's signature. The kernel checks the
                // arguments, and the function's contract covers what they point to.
                unsafe {
                    if !wrapper.is_null() {
                        let wrapper = core::mem::transmute::<*mut _, Function>(wrapper);
                        return wrapper($($argument),*);
                    }
                    $body
                }
            }
        )*
    };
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

use crate::sys::chain::Wrapper;

pub const CHAINED: &[&[&Wrapper]] = &[
    files::WRAPPERS,
    messages::WRAPPERS,
    polls::WRAPPERS,
    sockets::WRAPPERS,
    transfers::WRAPPERS,
    waits::WRAPPERS,
    super::join::WRAPPERS,
];

/// For the `_chk` variants: ends the program as glibc does if a buffer is too small.
#[inline(always)]
fn check_fits(wanted: usize, room: usize) {
    unsafe extern "C" {
        safe fn __chk_fail() -> !;
    }
    if wanted > room {
        __chk_fail();
    }
}

/// The address of a value that the kernel may change, or null.
#[inline(always)]
fn address_of<T>(value: &mut Option<T>) -> *mut T {
    value.as_mut().map_or(ptr::null_mut(), ptr::from_mut)
}
