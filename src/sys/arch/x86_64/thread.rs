//! The thread pointer, and the record `heddle_thread` in initial-exec TLS.

use core::arch::asm;

/// The calling thread's `pthread_t`, which is its thread pointer.
#[inline(always)]
pub fn handle() -> libc::pthread_t {
    let pointer;
    // SAFETY: the first word of the thread's control block points to itself and never changes.
    unsafe {
        asm!("mov {}, fs:0", out(reg) pointer, options(pure, nomem, nostack, preserves_flags));
    }
    pointer
}

/// The address of the calling thread's `heddle_thread`.
#[inline(always)]
pub fn own_record() -> usize {
    let offset: usize;
    // SAFETY: reads a word that the loader wrote once.
    unsafe {
        asm!(
            "mov {}, [rip + heddle_thread@GOTTPOFF]",
            out(reg) offset,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    (handle() as usize).wrapping_add(offset)
}

/// The 32 bits at `offset` from the calling thread's `pthread_t`.
///
/// # Safety
/// glibc's thread descriptor must have such a field there.
#[inline(always)]
pub unsafe fn read_descriptor(offset: usize) -> u32 {
    let field;
    // SAFETY: by the caller's promise.
    unsafe {
        asm!(
            "mov {:e}, fs:[{}]",
            lateout(reg) field,
            in(reg) offset,
            options(pure, readonly, nostack, preserves_flags),
        );
    }
    field
}

/// The secret with which glibc mangles the pointers that it saves.
#[inline(always)]
pub fn read_pointer_guard() -> usize {
    let guard;
    // SAFETY: the thread's control block has this word, which never changes.
    unsafe {
        asm!("mov {}, fs:0x30", out(reg) guard, options(pure, nomem, nostack, preserves_flags));
    }
    guard
}
