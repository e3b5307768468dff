//! Rwlocks within one process: taking and releasing one while nobody has to wait.
//!
//! Readers are counted in the state word. After a run of reads with no write, the lock becomes
//! *biased*, and readers use [slots](super::slots) instead. A writer ends that by moving the
//! readers in slots into the count. Waiting is in [`queues`](super::queues).
//!
//! Every lock acquires from the state word, and every unlock releases to it or to a slot.

use core::ptr;

use super::super::patience::{self, Awaited};
use super::super::wait::Terms;
use super::order::{Queues, Role};
use super::slots::{self, Tag};
use super::state::*;
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use crate::sys::atomic::{self, AtomicU32, AtomicU64};
use crate::sys::errno::{EBUSY, EDEADLK, EPERM, Result};
use crate::sys::latch::{LastHeld, Latch};
use crate::sys::thread;

/// Reads in a row that make a lock biased.
const STREAK_FOR_BIAS: u64 = 16 * STREAK_STEP;

#[repr(C)]
pub struct Private {
    pub(super) state: AtomicU64,
    latch: Latch,
    pub(super) spare: AtomicU32,
    /// The writer's serial number, and its thread id where debuggers look for it.
    writer: AtomicU64,
    writer_tid: AtomicU32,
    /// Zero; see [`RwLock`](super::RwLock).
    pub(super) home: AtomicU32,
    pub(super) queues: Queues,
}

impl Private {
    pub fn new(kind: u32) -> Self {
        Self {
            state: AtomicU64::new(USED),
            latch: Latch(AtomicU32::new(0)),
            spare: AtomicU32::new(0),
            writer: AtomicU64::new(0),
            writer_tid: AtomicU32::new(0),
            home: AtomicU32::new(0),
            queues: Queues::new(kind),
        }
    }

    /// Frees the slots of any readers that are left.
    pub fn destroy(&self) {
        self.end_bias();
    }

    /// Whether readers may be using slots.
    pub fn is_biased(&self) -> bool {
        self.state.load(Relaxed) & BIASED != 0
    }

    fn end_bias(&self) {
        if self.is_biased() {
            self.with_queues(|_| self.revoke());
        }
    }

    /// Takes a read lock if that needs no thought.
    #[inline(always)]
    pub fn read_at_once(&self) -> bool {
        let state = self.state.load(Relaxed);
        let entered = if state & BIASED != 0 {
            let tag = self.tag(state);
            // If the bias has gone and so has our slot, we have been counted.
            tag.enter() && (self.state.load(SeqCst) & BIASED != 0 || !tag.leave())
                || thread::reader_row().is_some() && self.read_counted(state, state)
        } else {
            state & STREAK < STREAK_FOR_BIAS && self.read_counted(state, state + STREAK_STEP)
        };
        if entered {
            thread::count_reads(1);
        }
        entered
    }

    /// Takes a read lock if no thread has a better claim, making the lock biased if that is due.
    fn read_unopposed(&self) -> bool {
        slots::join();
        if self.read_at_once() {
            return true;
        }
        let state = self.state.load(Relaxed);
        let is_due = state & STREAK >= STREAK_FOR_BIAS && state & (REVOKING | WAKE) == 0;
        let new = match state & TICKET {
            _ if state & BIASED == 0 && state & STREAK < STREAK_FOR_BIAS => return false,
            _ if !is_due => state,
            0 => state | BIASED | slots::draw_ticket(ptr::from_ref(self) as usize),
            _ => state | BIASED,
        };
        let entered = self.read_counted(state, new);
        if entered {
            thread::count_reads(1);
        }
        entered
    }

    /// Changes the state to `new` with one reader more.
    #[inline(always)]
    fn read_counted(&self, state: u64, new: u64) -> bool {
        state & (WRITER | WRITER_QUEUED | RANKED) == 0
            && has_room(state)
            && self
                .state
                .compare_exchange(state, new + ONE_READER, Acquire, Relaxed)
                .is_ok()
    }

    /// Takes the write lock if that needs no thought.
    #[inline(always)]
    pub fn write_at_once(&self) -> bool {
        let state = self.state.load(Relaxed);
        let entered = is_free(state)
            && state & RANKED == 0
            && self
                .state
                .compare_exchange(state, with_writer(state), Acquire, Relaxed)
                .is_ok();
        if entered {
            self.note_entry(Role::Writer);
        }
        entered
    }

    /// Takes the lock after the attempt at once has failed. Without `terms`, it does not wait.
    #[cold]
    pub fn lock_contended(&self, role: Role, terms: Option<Terms>) -> Result {
        let queue = |terms| {
            self.enter_by_queues(role, terms)
                .inspect(|()| self.note_entry(role))
        };
        if role == Role::Reader
            && (self.read_unopposed() || self.read_past_writers(terms.is_none()))
        {
            return Ok(());
        }
        let state = self.state.load(Relaxed);
        let Some(terms) = terms else {
            let held_against_us = match role {
                Role::Reader => WRITER,
                Role::Writer => WRITER | READERS,
            };
            return if state & held_against_us != 0 {
                Err(EBUSY)
            } else {
                queue(None)
            };
        };
        if self.is_mine() {
            return Err(EDEADLK);
        }
        let at_once = || match role {
            Role::Reader => self.read_unopposed(),
            Role::Writer => {
                self.end_bias();
                self.write_at_once()
            }
        };
        if role == Role::Writer && state & BIASED != 0 && at_once() {
            return Ok(());
        }
        patience::wait(Awaited::RwLock, terms, at_once, || queue(Some(terms)))
    }

    /// Takes a read lock that waiting writers have no right to delay, without the latch.
    fn read_past_writers(&self, trying: bool) -> bool {
        let enter = |state| {
            let unhindered = trying && !self.queues.prefers_writers() && state & RANKED == 0;
            let passes = state & WRITER_QUEUED != 0 && self.may_be_nested(state) || unhindered;
            (passes && state & WRITER == 0 && has_room(state)).then(|| state + ONE_READER)
        };
        let entered = self.state.fetch_update(Acquire, Relaxed, enter).is_ok();
        if entered {
            self.note_entry(Role::Reader);
        }
        entered
    }

    #[inline(always)]
    fn note_entry(&self, role: Role) {
        match role {
            Role::Reader => thread::count_reads(1),
            Role::Writer => {
                self.writer.store(thread::serial(), Relaxed);
                self.writer_tid.store(thread::tid(), Relaxed);
            }
        }
    }

    #[inline(always)]
    pub fn unlock(&self) -> Result {
        let state = self.state.load(Relaxed);
        if state & BIASED != 0 && self.tag(state).leave() {
            thread::count_reads(-1);
            return Ok(());
        }
        self.unlock_counted()
    }

    #[inline(never)]
    fn unlock_counted(&self) -> Result {
        let mut state = self.state.load(Relaxed);
        let held = if state & WRITER == 0 {
            thread::count_reads(-1);
            ONE_READER
        } else if self.is_mine() {
            self.writer.store(0, Relaxed);
            self.writer_tid.store(0, Relaxed);
            WRITER
        } else {
            return Err(EPERM);
        };
        while state & WAKE == 0 && state & (WRITER | READERS) != 0 {
            match self
                .state
                .compare_exchange(state, state - held, Release, Relaxed)
            {
                Ok(_) => return Ok(()),
                Err(changed) => state = changed,
            }
        }
        self.release_by_queues(held)
    }

    /// Ends the bias, and returns the state. The latch must be held.
    pub(super) fn revoke(&self) -> u64 {
        self.revoke_and_set(0)
    }

    /// The same, setting queue `flags` at once so that no reader can bring the bias back first.
    pub(super) fn revoke_and_set(&self, flags: u64) -> u64 {
        let begin =
            |state| (state & BIASED != 0).then_some(state & !(BIASED | STREAK) | REVOKING | flags);
        // SeqCst: see `Tag::enter`.
        match self.state.fetch_update(SeqCst, Acquire, begin) {
            Ok(state) => {
                atomic::fence_after_update();
                self.finish_revoking(state)
            }
            Err(state) => state,
        }
    }

    fn finish_revoking(&self, state: u64) -> u64 {
        let tag = self.tag(state);
        let moved = tag.collect();
        let change = (moved * ONE_READER).wrapping_sub(REVOKING);
        // AcqRel: passes on what was acquired from the readers that have left their slots.
        let state = self.state.fetch_add(change, AcqRel).wrapping_add(change);
        if moved > 0 {
            tag.sweep();
        }
        state
    }

    /// Runs `body` under the latch.
    pub(super) fn with_queues<T>(&self, body: impl FnOnce(&Queues) -> T) -> T {
        if self.latch.lock() == LastHeld::BeforeFork {
            self.queues.forget();
            let state = self.state.fetch_and(!QUEUES, Relaxed);
            if state & REVOKING != 0 {
                self.finish_revoking(state);
            }
            self.tag(state).sweep();
        }
        let result = body(&self.queues);
        self.latch.unlock();
        result
    }

    /// Whether the caller may already hold a read lock, and so must not be kept out by a writer
    /// that is waiting for it.
    pub(super) fn may_be_nested(&self, state: u64) -> bool {
        !self.queues.prefers_writers() && state & READERS != 0 && thread::reads_held() > 0
    }

    fn is_mine(&self) -> bool {
        self.writer.load(Relaxed) == thread::serial()
    }

    #[inline(always)]
    fn tag(&self, state: u64) -> Tag {
        Tag::new(ptr::from_ref(self) as usize, state)
    }
}
