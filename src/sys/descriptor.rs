//! Where things are in glibc's thread descriptor. glibc publishes the offsets for debuggers.

use core::ptr;
use core::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::Relaxed};

use super::arch;
use super::symbols::{Name, Symbols};

/// A field's size in bits, its number of elements, and its offset.
type Description = [u32; 3];

/// It is read only when needed, as that pages in libc's read-only data.
static PRIORITY: AtomicPtr<Description> = AtomicPtr::new(ptr::null_mut());

/// These are needed on the fastest paths, so they start where every release has had them.
static TID: AtomicUsize = AtomicUsize::new(arch::glibc::TID_OFFSET);
static CANCEL_WORD: AtomicUsize = AtomicUsize::new(arch::glibc::CANCEL_WORD_OFFSET);

#[inline(always)]
pub fn tid_offset() -> usize {
    TID.load(Relaxed)
}

#[inline(always)]
pub fn cancel_word_offset() -> usize {
    CANCEL_WORD.load(Relaxed)
}

#[inline]
pub fn priority_offset() -> Option<usize> {
    offset_in(PRIORITY.load(Relaxed))
}

/// Where the description puts a 32-bit field.
fn offset_in(description: *const Description) -> Option<usize> {
    // SAFETY: it is null, or a constant in libc.
    match unsafe { description.as_ref() } {
        Some(&[u32::BITS, 1, offset]) => Some(offset as usize),
        _ => None,
    }
}

pub fn resolve(libc: &Symbols) {
    let describe = |name: &'static str| {
        libc.lookup(Name::new(name.as_bytes()))
            .cast::<Description>()
    };
    let priority = describe("_thread_db_pthread_schedparam_sched_priority");
    PRIORITY.store(priority, Relaxed);
    for (place, name) in [
        (&TID, "_thread_db_pthread_tid"),
        (&CANCEL_WORD, "_thread_db_pthread_cancelhandling"),
    ] {
        if let Some(offset) = offset_in(describe(name)) {
            place.store(offset, Relaxed);
        }
    }
}
