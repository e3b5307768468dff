//! A thread's place in the recording, from its first call to its end.

use core::ffi::c_void;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::sync::atomic::{AtomicU32, compiler_fence};

use super::request::Mode;
use super::session::{self, Session};
use super::watch::Watch;
use crate::layout::{self, Recording};
use crate::sys::{glibc, thread};

/// Runs `record`, unless this thread cannot be observed just now. It must not wait.
#[inline(always)]
pub fn watch<T>(record: impl FnOnce(Watch) -> T) -> Option<T> {
    let watch = Watch::existing().or_else(|| {
        enrol();
        Watch::existing()
    })?;
    if watch.observer.busy.replace(true) {
        return None;
    }
    compiler_fence(SeqCst);
    let result = record(watch);
    compiler_fence(SeqCst);
    watch.observer.busy.set(false);
    Some(result)
}

/// The process's session, started if need be.
pub fn session() -> Option<Session> {
    Session::get(watch_thread_ends)
}

#[cold]
#[inline(never)]
fn enrol() {
    let record = thread::current();
    if record.unobserved.replace(true) {
        return;
    }
    compiler_fence(SeqCst);
    let Some(session) = session() else {
        return record.unobserved.set(false);
    };
    let Recording {
        header, threads, ..
    } = session.recording();
    // Acquire: pairs with the release of the slot by a thread that has ended.
    let take = |slot: &layout::Thread| {
        slot.id.load(Relaxed) == 0
            && slot
                .id
                .compare_exchange(0, thread::tid(), Acquire, Relaxed)
                .is_ok()
    };
    let mut places = (1..).zip(threads.iter().zip(&session.scratch().observers));
    let Some((used, (slot, observer))) = places.find(|(_, (slot, _))| take(slot)) else {
        header.threads_dropped.fetch_add(1, Relaxed);
        return;
    };
    header.thread_slots.fetch_max(used, Relaxed);
    header.threads_seen.fetch_add(1, Relaxed);

    observer.owner.set(thread::handle());
    observer.slot.set(Some(slot));
    observer.busy.set(false);
    observer.untracked.set(0);
    observer.cancelled_at.set(0);
    observer.player.set(ptr::null());
    observer.before_end.set(None);
    slot.handle.store(thread::handle(), Relaxed);
    Watch {
        observer,
        thread: slot,
    }
    .record_name();
    if session::mode() == Mode::Shake {
        observer.dice.seed(session.scratch().births.ordinal());
    }
    call_at_end(1);
    record.observer.set(ptr::from_ref(observer).cast());
    compiler_fence(SeqCst);
    record.unobserved.set(false);
}

/// The key whose destructor hears of a thread's end.
static KEY: AtomicU32 = AtomicU32::new(u32::MAX);
/// glibc allocates to set a later key, and the caller may be the allocator.
const KEYS_WITHOUT_ALLOCATION: u32 = 32;
/// glibc runs four rounds of destructors. A thread whose first call comes from one has missed one.
const LAST_ROUND: usize = 3;

fn watch_thread_ends() {
    let mut key = 0;
    // SAFETY: the pointer is valid, and the library is never unloaded.
    if unsafe { glibc::pthread_key_create(&mut key, end) } == 0 {
        KEY.store(key, Relaxed);
    }
}

/// Has `last` called when the thread has made its last call that can be recorded.
pub fn call_before_end(last: fn()) {
    watch(|watch| watch.observer.before_end.set(Some(last)));
}

fn call_at_end(round: usize) {
    let key = KEY.load(Relaxed);
    if key < KEYS_WITHOUT_ALLOCATION {
        // SAFETY: the key is ours, and its value is only a number.
        unsafe { glibc::pthread_setspecific(key, ptr::without_provenance(round)) };
    }
}

/// Other keys' destructors may still release locks, so this puts itself off to a late round.
unsafe extern "C" fn end(round: *mut c_void) {
    if round.addr() < LAST_ROUND {
        return call_at_end(round.addr() + 1);
    }
    watch(Watch::report_stranded_locks);
    if let Some(last) = watch(|watch| watch.observer.before_end.get()).flatten() {
        last();
    }
    let record = thread::current();
    record.unobserved.set(true);
    compiler_fence(SeqCst);
    if let Some(watch) = Watch::existing() {
        record.observer.set(ptr::null());
        watch.record_name();
        watch.thread.depth.store(0, Relaxed);
        watch.thread.wait.address.store(0, Relaxed);
        watch.thread.id.store(0, Release);
    }
}
