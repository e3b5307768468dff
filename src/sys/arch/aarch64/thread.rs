//! The thread pointer, and the record `heddle_thread` in initial-exec TLS.

use core::arch::asm;
use core::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

/// A `pthread_t` is the start of glibc's descriptor, and the thread pointer its end. The size
/// changes between releases.
static DESCRIPTOR_SIZE: AtomicUsize = AtomicUsize::new(0);

pub(super) fn measure_descriptor(own_handle: libc::pthread_t) {
    DESCRIPTOR_SIZE.store(thread_pointer() - own_handle as usize, Relaxed);
}

#[inline(always)]
fn thread_pointer() -> usize {
    let pointer;
    // SAFETY: reads a register that never changes within a thread.
    unsafe {
        asm!("mrs {}, tpidr_el0", out(reg) pointer, options(pure, nomem, nostack, preserves_flags));
    }
    pointer
}

/// The calling thread's `pthread_t`.
#[inline(always)]
pub fn handle() -> libc::pthread_t {
    (thread_pointer() - DESCRIPTOR_SIZE.load(Relaxed)) as libc::pthread_t
}

/// The address of the calling thread's `heddle_thread`. This works before anything has been learnt.
#[inline(always)]
pub fn own_record() -> usize {
    let offset: usize;
    // SAFETY: reads a word that the loader wrote once.
    unsafe {
        asm!(
            "adrp {0}, :gottprel:heddle_thread",
            "ldr {0}, [{0}, :gottprel_lo12:heddle_thread]",
            out(reg) offset,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    thread_pointer().wrapping_add(offset)
}

/// The 32 bits at `offset` from the calling thread's `pthread_t`.
///
/// # Safety
/// glibc's thread descriptor must have such a field there.
#[inline(always)]
pub unsafe fn read_descriptor(offset: usize) -> u32 {
    // SAFETY: by the caller's promise.
    unsafe { AtomicU32::from_ptr((handle() as usize + offset) as *mut u32) }.load(Relaxed)
}
