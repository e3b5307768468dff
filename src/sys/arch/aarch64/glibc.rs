//! Layouts and values that glibc chooses for each processor.

use core::hint::black_box;

/// Where every release has had the thread id and the cancel word, counted from a `pthread_t`.
pub const TID_OFFSET: usize = 0xd0;
pub const CANCEL_WORD_OFFSET: usize = 0x108;

/// A spin lock that is free, and one of the values that mean held.
pub const SPIN_FREE: u32 = 0;
pub const SPIN_HELD: u32 = 1;

unsafe extern "C" {
    /// The loader's secret, with which glibc mangles the pointers that it saves.
    static __pointer_chk_guard: usize;
}

core::arch::global_asm!(".weak __pointer_chk_guard");

/// The start of a `jmp_buf`.
#[repr(C)]
pub struct JumpBuffer {
    other_registers: [usize; 13],
    mangled_stack: usize,
}

impl JumpBuffer {
    /// The stack pointer that a jump restores, or zero if that cannot be told.
    pub fn stack(&self) -> usize {
        // SAFETY: the address is null, or that of a word which never changes.
        let guard = unsafe { black_box(&raw const __pointer_chk_guard).as_ref() };
        guard.map_or(0, |guard| self.mangled_stack ^ guard)
    }
}
