//! `longjmp` and its relatives. They are glibc's; heddle looks on, because a signal handler can
//! leave a cancellation point by one.

use core::ffi::c_int;

use super::route::past;
use crate::cancel;
use crate::sys::arch::glibc::JumpBuffer;

macro_rules! jumps {
    ($(fn $name:ident($buffer:ident: *mut JumpBuffer, $value:ident: c_int);)*) => {$(
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name($buffer: *mut JumpBuffer, $value: c_int) {
            // SAFETY: the caller passes a buffer that `setjmp` has filled.
            unsafe { cancel::before_jump($buffer) };
            past!($name($buffer, $value))
        }
    )*};
}

jumps! {
    fn longjmp(buffer: *mut JumpBuffer, value: c_int);
    fn _longjmp(buffer: *mut JumpBuffer, value: c_int);
    fn siglongjmp(buffer: *mut JumpBuffer, value: c_int);
    fn __longjmp_chk(buffer: *mut JumpBuffer, value: c_int);
}
