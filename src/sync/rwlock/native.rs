//! heddle's own process-shared rwlock. It holds no pointers, so there is no queue: every release
//! that finds sleepers wakes them all, and the scheduler picks among them.

use super::super::patience::{self, Awaited};
use super::super::wait::{self, Terms};
use super::private::PREFER_WRITER_NONRECURSIVE;
use super::queues::Role;
use crate::cancel;
use crate::sys::atomic::AtomicU32;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::deadline::MILLISECOND;
use crate::sys::errno::{EAGAIN, EBUSY, EDEADLK, EPERM, ETIMEDOUT, Result};
use crate::sys::futex::{Futex, Scope};
use crate::sys::{clock, thread};

/// The value of `home` that marks this layout, version 1.
pub const NATIVE: u32 = u32::from_le_bytes(*b"hds1");

#[repr(C)]
pub struct Native {
    /// | bits | field                                                                          |
    /// |------|--------------------------------------------------------------------------------|
    /// | 0    | `WRITER`: write-locked                                                         |
    /// | 1    | `SLEEPERS`: whoever clears it wakes them all                                   |
    /// | 2    | `WRITER_WAITS`: a hint, which writers set again each time that they are woken  |
    /// | 3-31 | read locks                                                                     |
    ///
    /// Nothing counts waiters, so one that is killed does no lasting harm.
    state: AtomicU32,
    unused: [u32; 5],
    writer_tid: AtomicU32,
    pub(super) home: AtomicU32,
    spare: [u32; 4],
    kind: AtomicU32,
}

const WRITER: u32 = 1;
const SLEEPERS: u32 = 2;
const WRITER_WAITS: u32 = 4;
const ONE_READER: u32 = 8;
const HOLDERS: u32 = !(SLEEPERS | WRITER_WAITS);

/// How long a reader gives way to a waiting writer: on the default kind at most, and on the other
/// if the writer does not take the free lock.
const GIVE_WAY: i64 = 20 * MILLISECOND;

impl Native {
    pub fn new(kind: u32) -> Self {
        Self {
            state: AtomicU32::new(0),
            unused: [0; 5],
            writer_tid: AtomicU32::new(0),
            home: AtomicU32::new(NATIVE),
            spare: [0; 4],
            kind: AtomicU32::new(kind),
        }
    }

    /// Without `terms`, it does not wait.
    pub fn lock(&self, role: Role, terms: Option<Terms>) -> Result {
        let Some(terms) = terms else {
            return self.enter(role, true);
        };
        match self.enter(role, false) {
            Err(EBUSY) if self.writer_tid.load(Relaxed) == thread::tid() => return Err(EDEADLK),
            Err(EBUSY) => {}
            outcome => return outcome,
        }
        let give_up = || self.give_up(role);
        let block = || cancel::protect(|| self.block(role, terms), give_up);
        let ready = || self.enter(role, false).is_ok();
        match patience::wait(Awaited::Lock, terms, ready, block).inspect_err(|_| give_up()) {
            Err(ETIMEDOUT) => self.enter(role, true).or(Err(ETIMEDOUT)),
            outcome => outcome,
        }
    }

    fn block(&self, role: Role, terms: Terms) -> Result {
        let marks = SLEEPERS
            | if role == Role::Writer {
                WRITER_WAITS
            } else {
                0
            };
        let mut patient_until = None;
        loop {
            let insists = patient_until.is_some_and(|until| clock::now() >= until);
            match self.enter(role, insists) {
                Err(EBUSY) => {}
                outcome => return outcome,
            }
            let mark = |state| {
                self.keeps_out(state, role, insists)
                    .then_some(state | marks)
            };
            let Ok(state) = self.state.fetch_update(Relaxed, Relaxed, mark) else {
                continue;
            };
            if self.keeps_out(state, role, true) {
                patient_until = patient_until.filter(|_| !self.prefers_writers());
                wait::sleep(self.futex(), state | marks, terms)?;
            } else {
                patient_until.get_or_insert_with(|| clock::now() + GIVE_WAY);
                wait::nap(self.futex(), state | marks, terms, GIVE_WAY)?;
            }
        }
    }

    fn keeps_out(&self, state: u32, role: Role, insists: bool) -> bool {
        let gives_way = match self.prefers_writers() {
            true => !insists || state & HOLDERS != 0,
            false => !insists && !thread::holds_reads(),
        };
        match role {
            Role::Writer => state & HOLDERS != 0,
            Role::Reader => state & WRITER != 0 || state & WRITER_WAITS != 0 && gives_way,
        }
    }

    fn enter(&self, role: Role, insists: bool) -> Result {
        let mut refusal = EBUSY;
        let enter = |state: u32| match role {
            _ if self.keeps_out(state, role, insists) => None,
            // Other writers that sleep have set `SLEEPERS`, and keep the hint up.
            Role::Writer if state & SLEEPERS != 0 => Some(state | WRITER),
            Role::Writer => Some(WRITER),
            Role::Reader => {
                // A hint that a free lock has outlived was left by a writer that has gone.
                let stale = if insists && state & HOLDERS == 0 {
                    WRITER_WAITS
                } else {
                    0
                };
                let entered = (state & !stale).checked_add(ONE_READER);
                refusal = if entered.is_none() { EAGAIN } else { EBUSY };
                entered
            }
        };
        self.state
            .fetch_update(Acquire, Relaxed, enter)
            .map_err(|_| refusal)?;
        match role {
            Role::Reader => thread::count_reads(1),
            Role::Writer => self.writer_tid.store(thread::tid(), Relaxed),
        }
        Ok(())
    }

    pub fn unlock(&self) -> Result {
        let futex = self.futex();
        let held = if self.writer_tid.load(Relaxed) == thread::tid() {
            self.writer_tid.store(0, Relaxed);
            WRITER
        } else {
            thread::count_reads(-1);
            ONE_READER
        };
        // On the default kind it is the readers' turn after a writer.
        let kept = if held == WRITER && !self.prefers_writers() {
            0
        } else {
            WRITER_WAITS
        };
        let release = |state: u32| match state & HOLDERS {
            holders if holders == held => Some(state & kept),
            holders => (holders > held).then(|| state - held),
        };
        let old = self
            .state
            .fetch_update(Release, Relaxed, release)
            .map_err(|_| EPERM)?;
        if old & HOLDERS == held && old & SLEEPERS != 0 {
            futex.wake_all();
        }
        Ok(())
    }

    fn give_up(&self, role: Role) {
        if role == Role::Writer {
            let futex = self.futex();
            self.state.fetch_and(HOLDERS, Relaxed);
            futex.wake_all();
        }
    }

    fn prefers_writers(&self) -> bool {
        self.kind.load(Relaxed) == PREFER_WRITER_NONRECURSIVE
    }

    fn futex(&self) -> Futex {
        Futex::new(&self.state, Scope::Shared)
    }
}
