//! A thread's place in the recording, from its first call to its end.

use core::cell::Cell;
use core::ffi::c_void;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::sync::atomic::{AtomicU32, compiler_fence};

use super::format::{self, Recording};
use super::session::{self, Mode, Session};
use super::shake::Dice;
use super::stack::Recent;
use super::table::write_text;
use crate::sys::syscall::{self, args};
use crate::sys::thread::{self, Registers};

/// What only the thread itself needs. All zero in a forked child.
#[repr(C)]
pub struct Observer {
    /// The `pthread_t` that this belongs to.
    owner: Cell<libc::pthread_t>,
    slot: Cell<Option<&'static format::Thread>>,
    /// Set while the thread is recording, so that a signal handler does not.
    busy: Cell<bool>,
    /// Locks held for which there was no room.
    pub untracked: Cell<u32>,
    /// The stack of the condition wait in which the thread was cancelled.
    pub cancelled_at: Cell<u32>,
    pub dice: Dice,
    recent: Recent,
}

/// The calling thread's right to write to the recording.
#[derive(Clone, Copy)]
pub struct Watch {
    pub observer: &'static Observer,
    pub thread: &'static format::Thread,
}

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

impl Watch {
    #[inline(always)]
    fn existing() -> Option<Self> {
        // SAFETY: only `enrol` sets the pointer, to memory that stays mapped.
        let observer = unsafe { thread::current().observer.get().cast::<Observer>().as_ref() }?;
        let thread = observer.slot.get()?;
        (observer.owner.get() == thread::handle()).then_some(Self { observer, thread })
    }

    #[inline(always)]
    fn session(self) -> Session {
        // SAFETY: an observer is part of a session.
        unsafe { Session::assume() }
    }

    #[inline(always)]
    pub fn recording(self) -> &'static Recording {
        self.session().recording()
    }

    /// Every thread that is being observed.
    pub fn threads(self) -> impl Iterator<Item = &'static format::Thread> {
        let used = self.recording().header.thread_slots.load(Relaxed) as usize;
        let slots = self.recording().threads.iter().take(used);
        slots.filter(|slot| slot.id.load(Acquire) != 0)
    }

    #[inline(always)]
    pub fn stack(self) -> u32 {
        self.observer
            .recent
            .capture(self.session(), Registers::here())
    }

    /// Otherwise it is checking, with or without shaking.
    #[inline(always)]
    pub fn is_profiling(self) -> bool {
        session::mode() == Mode::Profile
    }

    fn record_name(self) {
        let id = self.thread.id.load(Relaxed);
        if let Some((_, name)) = self.recording().names.intern(id.into(), |_| {}) {
            write_own_name(name);
        }
    }
}

#[cold]
#[inline(never)]
fn enrol() {
    let record = thread::current();
    if record.unobserved.replace(true) {
        return;
    }
    compiler_fence(SeqCst);
    let Some(session) = Session::get() else {
        return record.unobserved.set(false);
    };
    let Recording {
        header, threads, ..
    } = session.recording();
    // Acquire: pairs with the release of the slot by a thread that has ended.
    let take = |slot: &format::Thread| {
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
    slot.handle.store(thread::handle(), Relaxed);
    Watch {
        observer,
        thread: slot,
    }
    .record_name();
    if session::mode() == Mode::Shake {
        observer.dice.seed(&session.scratch().births);
    }
    call_at_end(1);
    record.observer.set(ptr::from_ref(observer).cast());
    compiler_fence(SeqCst);
    record.unobserved.set(false);
}

pub fn write_own_name(text: &format::Text<16>) {
    let mut name = [0u8; 16];
    // SAFETY: the kernel writes at most 16 bytes.
    let _ = unsafe { syscall::call(libc::SYS_prctl, args![libc::PR_GET_NAME, name.as_mut_ptr()]) };
    write_text(text, name);
}

/// The key whose destructor hears of a thread's end.
static KEY: AtomicU32 = AtomicU32::new(u32::MAX);
/// glibc allocates to set a later key, and the caller may be the allocator.
const KEYS_WITHOUT_ALLOCATION: u32 = 32;
/// glibc runs four rounds of destructors. A thread whose first call comes from one has missed one.
const LAST_ROUND: usize = 3;

pub fn watch_thread_ends() {
    let mut key = 0;
    // SAFETY: the pointer is valid, and the library is never unloaded.
    if unsafe { libc::pthread_key_create(&mut key, Some(end)) } == 0 {
        KEY.store(key, Relaxed);
    }
}

fn call_at_end(round: usize) {
    let key = KEY.load(Relaxed);
    if key < KEYS_WITHOUT_ALLOCATION {
        // SAFETY: the key is ours, and its value is only a number.
        unsafe { libc::pthread_setspecific(key, ptr::without_provenance(round)) };
    }
}

/// Other keys' destructors may still release locks, so this puts itself off to a late round.
unsafe extern "C" fn end(round: *mut c_void) {
    if round.addr() < LAST_ROUND {
        return call_at_end(round.addr() + 1);
    }
    watch(Watch::report_stranded_locks);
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
