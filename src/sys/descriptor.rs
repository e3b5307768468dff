//! Where things are in glibc's thread descriptor. glibc publishes the offsets for debuggers.

use core::ptr;
use core::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::Relaxed};

use super::symbols::Symbols;
use super::{arch, glibc, robust};

/// The 32-bit fields that heddle reads.
#[derive(Clone, Copy)]
pub enum Field {
    Priority,
    CancelHandling,
}

const NAMES: [&str; 2] = [
    "_thread_db_pthread_schedparam_sched_priority",
    "_thread_db_pthread_cancelhandling",
];

/// A field's size in bits, its number of elements, and its offset.
type Description = [u32; 3];

/// Stands for a description that this glibc does not have.
static MISSING: Description = [0; 3];

/// Null until resolved. They are read only when needed, as that pages in libc's read-only data.
static DESCRIPTIONS: [AtomicPtr<Description>; 2] = [const { AtomicPtr::new(ptr::null_mut()) }; 2];

/// The thread id is needed on the fastest path, so it starts where every release has had it.
static TID_OFFSET: AtomicUsize = AtomicUsize::new(arch::glibc::TID_OFFSET);

#[inline(always)]
pub fn tid_offset() -> usize {
    TID_OFFSET.load(Relaxed)
}

#[inline]
pub fn offset_of(field: Field) -> Option<usize> {
    let description = &DESCRIPTIONS[field as usize];
    if description.load(Relaxed).is_null() {
        glibc::resolve();
    }
    offset_in(description.load(Relaxed))
}

fn offset_in(description: *const Description) -> Option<usize> {
    // SAFETY: it is null, `MISSING`, or a constant in libc.
    match unsafe { description.as_ref() } {
        Some(&[u32::BITS, 1, offset]) => Some(offset as usize),
        _ => None,
    }
}

pub fn resolve(libc: &Symbols) {
    for (name, description) in NAMES.iter().zip(&DESCRIPTIONS) {
        let found = libc.lookup(name).cast::<Description>();
        let missing = ptr::from_ref(&MISSING).cast_mut();
        description.store(if found.is_null() { missing } else { found }, Relaxed);
    }
    if robust::List::behind_tid().is_none()
        && let Some(offset) = offset_in(libc.lookup("_thread_db_pthread_tid").cast())
    {
        TID_OFFSET.store(offset, Relaxed);
    }
}
