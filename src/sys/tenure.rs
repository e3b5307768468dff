//! Ownership that survives `fork`.
//!
//! A lock names its holder by thread id, which a fork changes. So a thread remembers the ids that
//! it has had. That is not enough for a lock in shared memory, which the parent can take afterwards
//! under the old id; so each taking is numbered, and the child owns only those from before the fork.
//!
//! A thread finds out about a fork by its new id, so this needs no fork handler.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU32, AtomicUsize};

use super::thread::{self, Thread};

/// An id that a thread has had, and the number of its last tenure under it.
struct Former {
    tid: AtomicU32,
    last: AtomicUsize,
}

/// A ring of the latest. Only the thread that came through the fork has any, so it alone uses these.
static FORMER: [Former; 32] = [const {
    Former {
        tid: AtomicU32::new(0),
        last: AtomicUsize::new(0),
    }
}; 32];

/// Numbers the tenure of a lock that the calling thread has just taken, in that lock's `place`.
#[inline(always)]
pub fn begin(place: &AtomicUsize) {
    let me = thread::current();
    if me.known_tid.get() != thread::tid() {
        return begin_first(place);
    }
    number(me, place);
}

/// Apart from [`begin`], whose callers then have no registers to save.
#[cold]
#[inline(never)]
fn begin_first(place: &AtomicUsize) {
    number(up_to_date(), place);
}

#[inline(always)]
fn number(me: &Thread, place: &AtomicUsize) {
    me.tenures.set(me.tenures.get().wrapping_add(1));
    place.store(me.tenures.get(), Relaxed);
}

/// Whether the calling thread began this tenure before a `fork`, when its id was `owner`.
#[inline(never)]
pub fn is_inherited(owner: u32, tenure: usize) -> bool {
    let mut former = FORMER.iter().take(up_to_date().former_tids.get() as usize);
    former.any(|was| was.tid.load(Relaxed) == owner && tenure <= was.last.load(Relaxed))
}

fn up_to_date() -> &'static Thread {
    let (me, tid) = (thread::current(), thread::tid());
    let old = me.known_tid.replace(tid);
    if old != tid && old != 0 {
        let count = me.former_tids.get();
        let former = &FORMER[count as usize % FORMER.len()];
        former.tid.store(old, Relaxed);
        former.last.store(me.tenures.get(), Relaxed);
        me.former_tids.set(count.saturating_add(1));
    }
    me
}
