//! System calls that bypass libc: they cannot be interposed or cancelled, and leave `errno` alone.

use core::arch::asm;
use core::ffi::{c_int, c_long};

use super::errno::{Errno, Result};

pub type Arguments = [usize; 6];

/// Widens up to six integers and pointers to [`Arguments`].
macro_rules! args {
    ($($argument:expr),* $(,)?) => { $crate::sys::syscall::padded([$($argument as usize),*]) };
}
pub(crate) use args;

#[inline(always)]
pub fn padded<const N: usize>(given: [usize; N]) -> Arguments {
    let mut all = [0; 6];
    all[..N].copy_from_slice(&given);
    all
}

/// Makes a system call.
///
/// # Safety
/// The arguments must be valid for the call.
#[inline(always)]
pub unsafe fn call(number: c_long, arguments: Arguments) -> Result<usize> {
    let [a, b, c, d, e, f] = arguments;
    let raw;
    // SAFETY: this is the kernel's calling convention; the caller vouches for the rest.
    unsafe {
        asm!(
            "syscall",
            inlateout("rax") number => raw,
            in("rdi") a, in("rsi") b, in("rdx") c, in("r10") d, in("r8") e, in("r9") f,
            lateout("rcx") _, lateout("r11") _,
            options(nostack),
        );
    }
    decode(raw)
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
