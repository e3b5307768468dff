//! heddle's own process-shared rwlock. It holds no pointers, so there is no queue: every release
//! that finds sleepers wakes them all, and the scheduler picks among them.

use super::super::patience::{self, Awaited};
use super::super::wait::{self, Sleep, Terms};
use super::role::{PREFER_WRITER_NONRECURSIVE, Role};
use super::windows::Windows;
use crate::cancel;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicU32, AtomicU64};
use crate::sys::deadline::MILLISECOND;
use crate::sys::errno::{EAGAIN, EBUSY, EDEADLK, EPERM, ETIMEDOUT, Result};
use crate::sys::futex::{Futex, Scope};
use crate::sys::{address, clock, thread};

/// The value of `home` that marks this layout, version 1.
pub const NATIVE: u32 = u32::from_le_bytes(*b"hds1");

#[repr(C)]
pub struct Native {
    /// | bits  | field                                                                      |
    /// |-------|----------------------------------------------------------------------------|
    /// | 0     | `WRITER`: write-locked                                                     |
    /// | 1     | `SLEEPERS`: whoever clears it wakes them all                               |
    /// | 2-31  | read locks                                                                 |
    /// | 32-63 | waiting writers; too many delays readers, too few lets them go first       |
    ///
    /// The low half is the futex word. Locking acquires what unlocking released.
    state: AtomicU64,
    /// A process that leaves this zero, as early releases do, earns its writers no windows.
    windows: Windows,
    unused: [u32; 2],
    writer_tid: AtomicU32,
    pub(super) home: AtomicU32,
    spare: [u32; 4],
    kind: AtomicU32,
}

const WRITER: u64 = 1;
const SLEEPERS: u64 = 2;
const ONE_READER: u64 = 4;
const ONE_WAITING: u64 = 1 << 32;
const WAITING: u64 = !(ONE_WAITING - 1);
const HOLDERS: u64 = !(WAITING | SLEEPERS);

/// How long a reader gives way before it looks again. A writer that has not taken a free lock by
/// then has been killed.
const GIVE_WAY: i64 = 20 * MILLISECOND;

/// How far a reader still respects waiting writers.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Manner {
    Polite,
    /// It will not wait, or has waited already.
    Insistent,
    /// It has seen nothing happen for `GIVE_WAY`.
    Disbelieving,
}

fn one_fewer_waiting(state: u64) -> u64 {
    state.checked_sub(ONE_WAITING).unwrap_or(state)
}

impl Native {
    pub fn new(kind: u32) -> Self {
        Self {
            state: AtomicU64::new(0),
            windows: Windows::default(),
            unused: [0; 2],
            writer_tid: AtomicU32::new(0),
            home: AtomicU32::new(NATIVE),
            spare: [0; 4],
            kind: AtomicU32::new(kind),
        }
    }

    /// Without `terms`, it does not wait.
    pub fn lock(&self, role: Role, terms: Option<Terms>) -> Result {
        let enter = |manner| match role {
            Role::Reader => self.read(manner),
            Role::Writer => self.write(|state| state),
        };
        let Some(terms) = terms else {
            return enter(Manner::Insistent);
        };
        match enter(Manner::Polite) {
            Err(EBUSY) if self.writer_tid.load(Relaxed) == thread::tid() => return Err(EDEADLK),
            Err(EBUSY) => {}
            outcome => return outcome,
        }
        let block = || match role {
            Role::Reader => self.block_reader(terms),
            Role::Writer => self.block_writer(terms),
        };
        let ready = || enter(Manner::Polite).is_ok();
        match patience::wait(Awaited::RwLock, terms, ready, block) {
            Err(ETIMEDOUT) => enter(Manner::Insistent).or(Err(ETIMEDOUT)),
            outcome => outcome,
        }
    }

    /// For how long a reader gives way to waiting writers, if it does.
    fn gives_way(&self, state: u64, manner: Manner) -> Option<i64> {
        let is_free = state & HOLDERS == 0;
        match self.prefers_writers() {
            _ if state & WAITING == 0 => None,
            true => (manner != Manner::Disbelieving || !is_free).then_some(GIVE_WAY),
            false if manner != Manner::Polite || thread::reads_held(self.address()) > 0 => None,
            false => self.windows.pause(is_free).map(|pause| pause.min(GIVE_WAY)),
        }
    }

    fn keeps_reader_out(&self, state: u64, manner: Manner) -> bool {
        state & WRITER != 0 || self.gives_way(state, manner).is_some()
    }

    fn read(&self, manner: Manner) -> Result {
        let is_full = |state| state & HOLDERS == HOLDERS & !WRITER;
        let enter = |state| {
            let stale = manner == Manner::Disbelieving && state & HOLDERS == 0;
            let kept = if stale { state & !WAITING } else { state };
            (!self.keeps_reader_out(state, manner) && !is_full(state)).then(|| kept + ONE_READER)
        };
        let entered = self.state.fetch_update(Acquire, Relaxed, enter);
        entered.map_err(|state| if is_full(state) { EAGAIN } else { EBUSY })?;
        thread::count_reads(self.address(), 1);
        Ok(())
    }

    fn block_reader(&self, terms: Terms) -> Result {
        let mut manner = Manner::Polite;
        loop {
            match self.read(manner) {
                Err(EBUSY) => {}
                outcome => return outcome,
            }
            let Some(state) = self.mark(|state| self.keeps_reader_out(state, manner)) else {
                continue;
            };
            if self.keeps_reader_out(state, Manner::Disbelieving) {
                wait::sleep(self.futex(), state as u32, terms)?;
                manner = Manner::Insistent;
            } else if let Some(pause) = self.gives_way(state, manner) {
                let nap = wait::nap(self.futex(), state as u32, terms, pause)?;
                let in_vain = nap == Sleep::Elapsed && self.state.load(Relaxed) == state;
                manner = match state & HOLDERS {
                    0 if in_vain && pause == GIVE_WAY => Manner::Disbelieving,
                    0 => {
                        self.windows.use_up_grace();
                        Manner::Insistent
                    }
                    _ => Manner::Polite,
                };
            }
        }
    }

    fn write(&self, adjust: fn(u64) -> u64) -> Result {
        let enter = |state| (state & HOLDERS == 0).then(|| adjust(state) | WRITER);
        let entered = self.state.fetch_update(Acquire, Relaxed, enter);
        entered.map_err(|_| EBUSY)?;
        self.writer_tid.store(thread::tid(), Relaxed);
        Ok(())
    }

    fn block_writer(&self, terms: Terms) -> Result {
        let since = clock::now();
        let block = || {
            while self.write(one_fewer_waiting).is_err() {
                self.windows.start(since, false);
                if let Some(state) = self.mark(|state| state & HOLDERS != 0) {
                    wait::sleep(self.futex(), state as u32, terms)?;
                }
            }
            self.windows.stop(since);
            Ok(())
        };
        let give_up = || {
            let futex = self.futex();
            let leave = |state| Some(one_fewer_waiting(state) & !SLEEPERS);
            let _ = self.state.fetch_update(Relaxed, Relaxed, leave);
            self.windows.stop(since);
            futex.wake_all();
        };
        // An older writer may have been killed. One that lives is woken, and says so again.
        self.windows.start(since, true);
        if self.state.fetch_add(ONE_WAITING, Relaxed) & WAITING != 0 {
            self.futex().wake_all();
        }
        cancel::protect(block, give_up).inspect_err(|_| give_up())
    }

    /// Sets `SLEEPERS` and returns the state, if that still keeps the caller out.
    fn mark(&self, keeps_out: impl Fn(u64) -> bool) -> Option<u64> {
        let mark = |state| keeps_out(state).then_some(state | SLEEPERS);
        let marked = self.state.fetch_update(Relaxed, Relaxed, mark);
        marked.ok().map(|state| state | SLEEPERS)
    }

    pub fn unlock(&self) -> Result {
        let futex = self.futex();
        let held = if self.writer_tid.load(Relaxed) == thread::tid() {
            self.writer_tid.store(0, Relaxed);
            WRITER
        } else {
            thread::count_reads(self.address(), -1);
            ONE_READER
        };
        let release = |state: u64| match state & HOLDERS {
            holders if holders == held => Some(state & WAITING),
            holders => (holders > held).then(|| state - held),
        };
        let old = self.state.fetch_update(Release, Relaxed, release);
        let old = old.map_err(|_| EPERM)?;
        if old & HOLDERS == held && old & SLEEPERS != 0 {
            futex.wake_all();
        }
        Ok(())
    }

    fn prefers_writers(&self) -> bool {
        self.kind.load(Relaxed) == PREFER_WRITER_NONRECURSIVE
    }

    fn address(&self) -> usize {
        address::of(self)
    }

    fn futex(&self) -> Futex {
        Futex::low_half(&self.state, Scope::Shared)
    }
}
