//! Rwlocks within one process: taking one while nobody has to wait, and releasing it.
//!
//! Readers are counted in the [state word](super::state). After a run of reads with no write, the
//! lock becomes *biased*, and readers use [slots](super::slots) instead. A writer ends that by
//! moving the readers in slots into the count. There is no inner lock, so nothing here waits.
//!
//! Every lock acquires from the state word, and every unlock releases to it or to a slot.

use super::super::plea::Plea;
use super::super::tuning::SLOT_ROWS;
use super::role::{PREFER_WRITER_NONRECURSIVE, Role};
use super::slots::{self, Tag};
use super::state::*;
use super::windows::Windows;
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use crate::sys::atomic::{AtomicU32, AtomicU64, AtomicUsize};
use crate::sys::errno::{EINVAL, EPERM, Result};
use crate::sys::futex::{Futex, Scope};
use crate::sys::{address, fork, hint, tenure, thread};

/// The read locks that a revoker counts beforehand.
const ADVANCE: u64 = SLOT_ROWS as u64 * ONE_READER;

#[derive(Default)]
#[repr(C)]
pub struct Private {
    pub(super) state: AtomicU64,
    pub(super) windows: Windows,
    /// The writer's [`tenure`], and its thread id where debuggers look for it.
    tenure: AtomicUsize,
    writer: AtomicU32,
    /// Zero; see [`RwLock`](super::RwLock).
    pub(super) home: AtomicU32,
    pub(super) spare: AtomicU32,
    /// Tells this lock from earlier ones at its address. Set once, before the first bias.
    ticket: AtomicU32,
    /// The highest real-time priority among the waiting readers. A hint.
    pub(super) reader_rank: AtomicU32,
    /// A starving writer's.
    pub(super) plea: Plea,
    pub(super) kind: AtomicU32,
    /// Zero, or while a reader starves, how many nanoseconds writers give it to wake up. A hint.
    pub(super) owed_to_readers: AtomicU32,
}

impl Private {
    /// For a lock that is all zero.
    #[inline(always)]
    pub fn init(&self, kind: u32) {
        self.state.store(USED, Relaxed);
        self.kind.store(kind, Relaxed);
    }

    /// Takes a read lock if that needs no thought.
    #[inline(always)]
    pub fn read_at_once(&self) -> bool {
        // Acquire: the ticket comes with the bias.
        let state = self.state.load(Acquire);
        if state & BIASED != 0 {
            return self.read_biased(state);
        }
        hint::out_of_line();
        !is_read_mostly(state) && self.read_counted(state, state + ONE_READ)
    }

    #[inline(always)]
    fn read_biased(&self, state: u64) -> bool {
        let tag = self.tag();
        if tag.enter() {
            // SeqCst: see `Tag::enter`.
            if self.state.load(SeqCst) & BIASED == 0 {
                hint::out_of_line();
                // If our slot has gone with the bias, we have been counted.
                if tag.leave() {
                    return false;
                }
            }
            self.note_entry(Role::Reader);
            return true;
        }
        hint::out_of_line();
        thread::reader_row().is_some() && self.read_counted(state, state)
    }

    #[inline(always)]
    fn read_counted(&self, state: u64, new: u64) -> bool {
        if state & (WRITER | READERS_DUE | WAITING) != 0 {
            hint::out_of_line();
            if state & (WRITER | READERS_DUE) != 0 || !self.writers_can_wait(state) {
                return false;
            }
        }
        let entered = has_room(state) && self.replace(state, new + ONE_READER);
        if entered {
            self.note_entry(Role::Reader);
        }
        entered
    }

    /// Spares a reader the clock. Writers that readers starve show as a plea, or as a run of reads.
    #[inline(always)]
    fn writers_can_wait(&self, state: u64) -> bool {
        rank(state) == 0 && !self.prefers_writers() && !self.plea.is_raised()
    }

    /// Takes the write lock if that needs no thought.
    #[inline(always)]
    pub fn write_at_once(&self) -> bool {
        let state = self.state.load(Relaxed);
        let entered = is_free(state)
            && state & READERS_DUE == 0
            && !self.plea.is_raised()
            && self.replace(state, with_writer(state));
        if entered {
            self.note_entry(Role::Writer);
        }
        entered
    }

    /// Acquire for an entry. Release publishes the ticket with a bias.
    #[inline(always)]
    pub(super) fn replace(&self, old: u64, new: u64) -> bool {
        let replaced = self.state.compare_exchange(old, new, AcqRel, Relaxed);
        replaced.is_ok()
    }

    #[inline(always)]
    pub(super) fn note_entry(&self, role: Role) {
        match role {
            Role::Reader => thread::count_reads(self.address(), 1),
            Role::Writer => {
                self.writer.store(thread::tid(), Relaxed);
                tenure::begin(&self.tenure);
            }
        }
    }

    /// `state` with one more reader, and biased if that is due.
    pub(super) fn with_reader(&self, state: u64) -> u64 {
        let state = state + ONE_READER;
        if !is_read_mostly(state) {
            return state + ONE_READ;
        }
        if state & (WAITERS | REVOKING) != 0 {
            return state;
        }
        slots::join();
        if self.ticket.load(Acquire) == 0 {
            let ticket = slots::draw_ticket(self.address());
            // Acquire, here and above: a rival's ticket must come with our bias too.
            let _ = self.ticket.compare_exchange(0, ticket, AcqRel, Acquire);
        }
        state | BIASED
    }

    #[inline(always)]
    pub fn unlock(&self) -> Result {
        let (address, state) = (self.address(), self.state.load(Acquire));
        if state & BIASED != 0 && self.tag().leave() {
            thread::count_reads(address, -1);
            return Ok(());
        }
        hint::out_of_line();
        if state & WRITER == 0 {
            thread::count_reads(address, -1);
            return self.release(state, ONE_READER, READERS);
        }
        if self.writer.load(Relaxed) != thread::tid() {
            return self.unlock_if_inherited(state);
        }
        self.stop_writing(state)
    }

    #[cold]
    #[inline(never)]
    fn unlock_if_inherited(&self, state: u64) -> Result {
        if !self.is_mine() {
            return Err(EPERM);
        }
        self.stop_writing(state)
    }

    #[inline(always)]
    fn stop_writing(&self, state: u64) -> Result {
        self.writer.store(0, Relaxed);
        self.release(state, WRITER, WRITER)
    }

    /// Subtracts `held` from the `holders` field of the state, which was lately `state`.
    #[inline(always)]
    fn release(&self, state: u64, held: u64, holders: u64) -> Result {
        let subtract = || (self.state).compare_exchange(state, state - held, Release, Relaxed);
        if state & ASLEEP == 0 && state & holders != 0 && subtract().is_ok() {
            return Ok(());
        }
        self.release_and_wake(held, holders)
    }

    #[cold]
    #[inline(never)]
    fn release_and_wake(&self, held: u64, holders: u64) -> Result {
        let release = |state| match held {
            _ if state & holders == 0 => None,
            WRITER => Some(with_writer_woken(self.without_writers_bar(state - held))),
            _ => Some(with_writer_woken(state - held)),
        };
        loop {
            match self.update_and_wake(release) {
                Ok(()) => return Ok(()),
                // The read lock is in another thread's slot.
                Err(state) if state & BIASED != 0 => self.revoke(),
                // Nothing says that this memory is a rwlock at all.
                Err(0) => return Err(EINVAL),
                Err(_) => return Err(EPERM),
            }
        }
    }

    /// `state` just after a writer has gone, with the readers woken unless they are still barred.
    pub(super) fn without_writers_bar(&self, state: u64) -> u64 {
        let go_last = || self.prefers_writers() && self.reader_rank.load(Relaxed) == 0;
        match state & WRITER != 0 || state & WAITING != 0 && go_last() {
            true => state,
            false => with_readers_woken(state),
        }
    }

    /// Updates the state, and wakes the sleepers whose flag that has cleared. After the update, which
    /// may be a release, it touches nothing. Both kinds are woken, so neither depends on the other.
    pub(super) fn update_and_wake(
        &self,
        mut update: impl FnMut(u64) -> Option<u64>,
    ) -> core::result::Result<(), u64> {
        let (readers, writers) = (self.futex(Role::Reader), self.futex(Role::Writer));
        let mut new = 0;
        let keep = |state| update(state).inspect(|&state| new = state);
        let cleared = self.state.fetch_update(Release, Relaxed, keep)? & !new;
        if cleared & READERS_ASLEEP != 0 {
            readers.wake_all();
        }
        if cleared & WRITERS_ASLEEP != 0 {
            writers.wake_one();
        }
        Ok(())
    }

    /// Ends the bias, unless another thread has. The revoker first counts a read lock for every
    /// slot, so that an unlock never has to wait for it, and in the end releases those left over.
    #[cold]
    pub(super) fn revoke(&self) {
        self.forget_parents_threads();
        let begin = |state| (state & BIASED != 0).then(|| (state & !BIASED | REVOKING) + ADVANCE);
        // SeqCst: see `Tag::enter`.
        if self.state.fetch_update(SeqCst, Acquire, begin).is_ok() {
            self.finish_revoking(self.tag().collect());
        }
    }

    fn finish_revoking(&self, moved: u64) {
        let (tag, left_over) = (self.tag(), ADVANCE - moved * ONE_READER);
        // A stray unlock may have taken one. The release passes on what the slots gave us.
        let finish =
            |state: u64| (state & !(REVOKING | STREAK) | USED) - left_over.min(state & READERS);
        let _ = self.update_and_wake(|state| Some(with_writer_woken(finish(state))));
        if moved > 0 {
            tag.sweep();
        }
    }

    /// The first thread of a forked child to come here drops the waiters, and finishes a revocation.
    /// One that came through the fork in a signal handler is woken, and announces itself again.
    pub(super) fn forget_parents_threads(&self) {
        let ours = fork::stamp(GENERATION);
        let mut was_revoking = false;
        let renewed = self.update_and_wake(|state| {
            was_revoking = state & REVOKING != 0;
            (state & GENERATION != ours).then_some(state & !(GENERATION | WAITERS) | ours)
        });
        if renewed.is_err() {
            return;
        }
        self.owed_to_readers.store(0, Relaxed);
        self.plea.withdraw();
        if was_revoking {
            self.finish_revoking(self.tag().count_marks() + self.tag().collect());
        }
    }

    pub(super) fn has_biased_readers(&self, state: u64) -> bool {
        state & BIASED != 0 && (state & READERS != 0 || self.tag().is_in_a_slot())
    }

    #[inline(always)]
    pub(super) fn is_mine(&self) -> bool {
        let writer = self.writer.load(Relaxed);
        writer == thread::tid() || tenure::is_inherited(writer, self.tenure.load(Relaxed))
    }

    pub fn prefers_writers(&self) -> bool {
        self.kind.load(Relaxed) == PREFER_WRITER_NONRECURSIVE
    }

    pub(super) fn futex(&self, role: Role) -> Futex {
        match role {
            Role::Reader => Futex::low_half(&self.state, Scope::Private),
            Role::Writer => Futex::high_half(&self.state, Scope::Private),
        }
    }

    #[inline(always)]
    pub(super) fn address(&self) -> usize {
        address::of(self)
    }

    #[inline(always)]
    fn tag(&self) -> Tag {
        Tag::new(self.address(), self.ticket.load(Relaxed))
    }
}
