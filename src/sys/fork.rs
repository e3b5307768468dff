//! Telling a forked child from its parent, without a system call.
//!
//! Whatever refers to a waiting thread is stamped with the generation, and is void in any other.
//!
//! Fork handlers that were registered before ours run in the child first; they use locks, and may
//! start threads. So while a fork is in progress, a thread finds out which side it is on by looking
//! at the forking threads: only in the child have their thread ids changed.

use core::ptr;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicU32, AtomicU64};

use super::glibc::{self, ForkHandler};
use super::sched;
use super::thread::{self, Other};

/// The generation in the low half, and the number of forks in progress in the high half.
static STATE: AtomicU32 = AtomicU32::new(0);
const ONE_FORK: u32 = 1 << 16;

/// The threads that are forking: zero, or a `pthread_t`. A child in which the id of any of them has
/// changed is recognised, so it matters little if there are more.
static FORKERS: [AtomicU64; 16] = [const { AtomicU64::new(0) }; 16];

/// Threads that are looking at a forker, which must not end and be unmapped meanwhile.
static LOOKING: AtomicU32 = AtomicU32::new(0);

/// How many forks lie between the first process and this one.
#[inline]
pub fn generation() -> u16 {
    match STATE.load(Relaxed) {
        state @ ..ONE_FORK => state as u16,
        _ => generation_during_fork(),
    }
}

/// The generation as it goes in the bits `field` of a state word.
#[inline]
pub fn stamp(field: u64) -> u64 {
    u64::from(generation()) << field.trailing_zeros() & field
}

#[cold]
#[inline(never)]
fn generation_during_fork() -> u16 {
    // SeqCst throughout: a forker that has left its slot sees us, or we do not see it. And if the
    // child's handler has emptied the slots, we see its generation.
    LOOKING.fetch_add(1, SeqCst);
    let in_child = FORKERS.iter().map(|slot| slot.load(SeqCst)).any(|forker| {
        // SAFETY: a thread in a slot exists, or did when this process was forked.
        forker != 0 && has_new_id(unsafe { Other::new(forker) })
    });
    let state = STATE.load(SeqCst);
    let _ = LOOKING.fetch_update(SeqCst, SeqCst, |looking| looking.checked_sub(1));
    (state as u16).wrapping_add((in_child && state >= ONE_FORK).into())
}

/// Relaxed: the slot has published the old id.
fn has_new_id(forker: Other) -> bool {
    forker.forked_as().load(Relaxed) != forker.tid()
}

/// Replaces `old` with `new` in one slot, if one holds it.
fn replace(old: u64, new: u64) {
    let _ = FORKERS
        .iter()
        .any(|slot| slot.compare_exchange(old, new, SeqCst, Relaxed).is_ok());
}

extern "C" fn before() {
    let me = thread::handle();
    // If an earlier handler of a child forks again, only the old id shows that it is a child.
    if FORKERS.iter().all(|slot| slot.load(Relaxed) != me) {
        thread::me().forked_as().store(thread::tid(), Relaxed);
    }
    replace(0, me);
    STATE.fetch_add(ONE_FORK, SeqCst);
}

extern "C" fn in_parent() {
    /// A looker needs a few instructions, but a real-time thread's yield may never reach it.
    const MOST_YIELDS: u32 = 1000;
    // The count is zero in a child that an earlier prepare handler has forked.
    let _ = STATE.fetch_update(SeqCst, SeqCst, |state| state.checked_sub(ONE_FORK));
    replace(thread::handle(), 0);
    let lookers = (0..MOST_YIELDS).take_while(|_| LOOKING.load(SeqCst) > 0);
    lookers.for_each(|_| sched::yield_now());
}

extern "C" fn in_child() {
    let parent = STATE.load(Relaxed) as u16;
    STATE.store(parent.wrapping_add(1).into(), SeqCst);
    FORKERS.iter().for_each(|slot| slot.store(0, SeqCst));
    LOOKING.store(0, SeqCst);
}

/// Registers the fork handlers.
pub fn watch() {
    register(Some(before), Some(in_parent), in_child);
}

/// `pthread_atfork`, which libc itself does not export on every processor.
pub fn register(before: ForkHandler, in_parent: ForkHandler, in_child: extern "C" fn()) {
    // SAFETY: the library is never unloaded. Without a module, the handlers outlive destructors.
    unsafe { glibc::__register_atfork(before, in_parent, Some(in_child), ptr::null_mut()) };
}
