//! The system calls that recording makes.

use core::ffi::c_int;

use super::table::write_text;
use crate::layout::Text;
use crate::sys::errno::{EINVAL, Result};
use crate::sys::signal::MASK_SIZE;
use crate::sys::syscall::{self, args};

pub const ANONYMOUS: c_int = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
pub const NO_FILE: c_int = -1;

/// # Safety
/// With `MAP_FIXED`, the memory at `place` must be ours.
pub unsafe fn map<T>(place: *mut T, flags: c_int, file: c_int) -> Result<*mut T> {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    // SAFETY: by the caller's promise.
    let address = unsafe {
        syscall::call(
            libc::SYS_mmap,
            args![place, size_of::<T>(), access, flags, file, 0],
        )
    };
    Ok(address? as *mut T)
}

pub fn advise<T>(place: *mut T, advice: c_int) -> Result<usize> {
    // SAFETY: no advice given here changes this process's memory.
    unsafe { syscall::call(libc::SYS_madvise, args![place, size_of::<T>(), advice]) }
}

pub fn close(file: c_int) {
    // SAFETY: callers close only what they have just opened.
    let _ = unsafe { syscall::call(libc::SYS_close, args![file]) };
}

/// # Safety
/// `path` must end in a zero.
pub unsafe fn open_folder<T>(path: *const T, flags: c_int) -> Result<c_int> {
    let flags = flags | libc::O_DIRECTORY | libc::O_CLOEXEC;
    // SAFETY: by the caller's promise.
    let folder = unsafe { syscall::call(libc::SYS_openat, args![libc::AT_FDCWD, path, flags]) };
    Ok(folder? as c_int)
}

/// Whether 8 bytes can be read. The kernel reads a new signal mask, and so fails with `EFAULT`,
/// before it rejects `how`.
pub fn is_readable(address: usize) -> bool {
    const BAD_HOW: i32 = -1;
    let arguments = args![BAD_HOW, address, 0, MASK_SIZE];
    // SAFETY: the call fails either way, and changes nothing.
    unsafe { syscall::call(libc::SYS_rt_sigprocmask, arguments) == Err(EINVAL) }
}

pub fn write_own_name(text: &Text<16>) {
    let mut name = [0u8; 16];
    // SAFETY: the kernel writes at most 16 bytes.
    let _ = unsafe { syscall::call(libc::SYS_prctl, args![libc::PR_GET_NAME, name.as_mut_ptr()]) };
    write_text(text, name);
}
