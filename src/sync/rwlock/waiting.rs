//! Waiting for a private rwlock, and who goes before whom.
//!
//! The kernel keeps the queues. A woken thread is not given the lock: it tries again, so a slow one
//! holds nobody up. Turns come from *courtesies*, in which a thread that could enter naps instead.
//!
//! No wake-up is lost, because a thread sets its `ASLEEP` flag in the very state that keeps it out,
//! and every change that could let it in clears the flag and wakes. Readers are woken all at once.
//! Writers are woken one at a time, and that one sets the flag again or wakes the next.

use core::cell::Cell;

use super::super::patience::{self, Awaited};
use super::super::plea::Pleader;
use super::super::tuning::COURTESY;
use super::super::wait::{self, Sleep, Terms};
use super::private::Private;
use super::role::Role::{self, Reader, Writer};
use super::state::*;
use crate::cancel;
use crate::sys::atomic::Ordering::Relaxed;
use crate::sys::errno::{EAGAIN, EBUSY, EDEADLK, ETIMEDOUT, Result};
use crate::sys::{fork, thread};

/// One thread's call.
struct Caller<'a> {
    lock: &'a Private,
    role: Role,
    priority: u32,
    /// It has set its `ASLEEP` flag at some time.
    has_waited: Cell<bool>,
    /// It is one of the `WAITING`.
    is_counted: Cell<bool>,
}

/// Whether a caller offers courtesies.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Manner {
    Polite,
    /// It will not wait, or has napped in vain.
    Insistent,
}

/// Why a caller has not entered.
#[derive(Clone, Copy)]
enum Obstacle {
    /// Something that ends with a wake-up.
    Barred,
    /// A courtesy, of so many nanoseconds.
    Courtesy(i64),
    TooManyReaders,
}

impl Private {
    /// Takes the lock after the attempt at once has failed. Without `terms`, it does not wait.
    #[cold]
    pub fn lock_contended(&self, role: Role, terms: Option<Terms>) -> Result {
        self.forget_parents_waiters();
        let me = Caller {
            lock: self,
            role,
            priority: thread::priority(),
            has_waited: Cell::new(false),
            is_counted: Cell::new(false),
        };
        let manner = terms.map_or(Manner::Insistent, |_| Manner::Polite);
        match (me.attempt(manner), terms) {
            (None, _) => Ok(()),
            (Some((_, Obstacle::TooManyReaders)), _) => Err(EAGAIN),
            (_, None) => Err(EBUSY),
            _ if self.is_mine() => Err(EDEADLK),
            (_, Some(terms)) => {
                let ready = || me.attempt(Manner::Polite).is_none();
                patience::wait(Awaited::RwLock, terms, ready, || me.block(terms))
            }
        }
    }

    fn forget_parents_waiters(&self) {
        let ours = u64::from(fork::generation()) << GENERATION.trailing_zeros() & GENERATION;
        let renew =
            |state| (state & GENERATION != ours).then_some(state & !(GENERATION | WAITERS) | ours);
        let _ = self.state.fetch_update(Relaxed, Relaxed, renew);
    }
}

impl Caller<'_> {
    /// Enters, or returns the state that kept it out and why.
    fn attempt(&self, manner: Manner) -> Option<(u64, Obstacle)> {
        let lock = self.lock;
        loop {
            let state = lock.state.load(Relaxed);
            let obstacle = match self.role {
                Reader => self.reader_obstacle(state, manner),
                Writer if state & BIASED != 0 => {
                    lock.revoke();
                    continue;
                }
                Writer => self.writer_obstacle(state, manner),
            };
            if let Some(obstacle) = obstacle {
                return Some((state, obstacle));
            }
            let entered = match self.role {
                Reader => lock.with_reader(state),
                Writer if self.has_waited.get() => with_writer(self.gone(state)) | WRITERS_ASLEEP,
                Writer => with_writer(state),
            };
            if lock.replace(state, entered) {
                lock.note_entry(self.role);
                return None;
            }
        }
    }

    fn reader_obstacle(&self, state: u64, manner: Manner) -> Option<Obstacle> {
        let lock = self.lock;
        // If it holds a read lock already, the writers are waiting for it.
        let may_be_nested = || !is_free(state) && thread::reads_held(lock.address()) > 0;
        let pause = match () {
            _ if state & WRITER != 0 => return Some(Obstacle::Barred),
            _ if !has_room(state) => return Some(Obstacle::TooManyReaders),
            _ if state & WAITING == 0 || self.priority > rank(state) => None,
            _ if lock.prefers_writers() => return Some(Obstacle::Barred),
            _ if may_be_nested() => None,
            _ if self.priority > 0 => return Some(Obstacle::Barred),
            _ if manner == Manner::Insistent => None,
            // It was woken together with a real-time writer.
            _ if rank(state) > 0 && is_free(state) && self.has_waited.get() => Some(COURTESY),
            _ => lock.windows.pause(is_free(state)),
        };
        pause.map(Obstacle::Courtesy)
    }

    fn writer_obstacle(&self, state: u64, manner: Manner) -> Option<Obstacle> {
        if !is_free(state) {
            return Some(Obstacle::Barred);
        }
        // Among ordinary threads it is the turn of readers that a write unlock has woken.
        let least_rank = u32::from(!self.lock.prefers_writers());
        let readers_go_first = state & READERS_DUE != 0
            && self.priority < self.lock.reader_rank.load(Relaxed).max(least_rank);
        let writer_starves = || !self.has_waited.get() && self.lock.plea.binds();
        (manner == Manner::Polite && (readers_go_first || writer_starves()))
            .then_some(Obstacle::Courtesy(COURTESY))
    }

    fn block(&self, terms: Terms) -> Result {
        let pleader = Pleader::new(&self.lock.plea);
        let finish = |has_entered| {
            pleader.finish();
            self.finish(has_entered);
        };
        let mut outcome = cancel::protect(|| self.wait(terms, &pleader), || finish(false));
        if outcome == Err(ETIMEDOUT) && self.attempt(Manner::Insistent).is_none() {
            outcome = Ok(());
        }
        finish(outcome.is_ok());
        outcome
    }

    fn wait(&self, terms: Terms, pleader: &Pleader) -> Result {
        let futex = self.lock.futex(self.role);
        let mut last = Sleep::Skipped;
        loop {
            let manner = match last {
                Sleep::Woken | Sleep::Skipped => Manner::Polite,
                Sleep::Elapsed | Sleep::Interrupted => Manner::Insistent,
            };
            if last == Sleep::Elapsed && is_free(self.lock.state.load(Relaxed)) {
                match self.role {
                    Reader => self.lock.windows.use_up_grace(),
                    Writer => self.lock.plea.withdraw(),
                }
            }
            let Some((state, obstacle)) = self.attempt(manner) else {
                return Ok(());
            };
            if self.role == Writer && last == Sleep::Woken {
                pleader.has_lost();
            }
            last = match (obstacle, self.announce(state)) {
                (Obstacle::TooManyReaders, _) => return Err(EAGAIN),
                (_, None) => Sleep::Skipped,
                (Obstacle::Barred, Some(half)) => wait::sleep(futex, half, terms)?,
                (Obstacle::Courtesy(nanos), Some(half)) => wait::nap(futex, half, terms, nanos)?,
            };
        }
    }

    /// Says that the caller is going to sleep, if the lock is still in `state`. Returns the value
    /// of its futex.
    fn announce(&self, state: u64) -> Option<u32> {
        let lock = self.lock;
        let counted = with_writer_counted(state);
        let counted = counted.filter(|_| self.role == Writer && !self.is_counted.get());
        let new = match self.role {
            Reader => state | READERS_ASLEEP,
            Writer => with_writer_asleep(counted.unwrap_or(state), self.priority),
        };
        if self.role == Reader && self.priority > lock.reader_rank.load(Relaxed) {
            lock.reader_rank.store(self.priority, Relaxed);
        } else if self.role == Writer && state & WAITING == 0 {
            lock.windows.restart();
        }
        let update = |current| (current == state).then_some(new);
        lock.update_and_wake(update).ok()?;
        self.has_waited.set(true);
        self.is_counted
            .set(self.is_counted.get() || counted.is_some());
        Some(match self.role {
            Reader => new as u32,
            Writer => (new >> u32::BITS) as u32,
        })
    }

    /// Takes back what [`Self::announce`] said.
    fn finish(&self, has_entered: bool) {
        let lock = self.lock;
        match self.role {
            Reader if self.priority == lock.reader_rank.load(Relaxed) => {
                lock.reader_rank.store(0, Relaxed);
            }
            Writer if self.has_waited.get() && has_entered => lock.windows.restart(),
            Writer if self.has_waited.get() => {
                // It may have been given a wake-up, or leave the rank stale: the next must look.
                lock.state.fetch_or(WRITERS_ASLEEP, Relaxed);
                let leave = |state| match self.gone(state) & !WRITERS_ASLEEP {
                    state if state & (WAITING | WRITER) == 0 => Some(with_readers_woken(state)),
                    state => Some(state),
                };
                let _ = lock.update_and_wake(leave);
            }
            _ => {}
        }
    }

    fn gone(&self, state: u64) -> u64 {
        without_waiting_writer(state, self.priority, self.is_counted.get())
    }
}
