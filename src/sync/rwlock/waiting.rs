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
use super::super::tuning::{COURTESY, LONGEST_COURTESY};
use super::super::wait::{self, Sleep, Terms};
use super::private::Private;
use super::role::Role::{self, Reader, Writer};
use super::state::*;
use crate::cancel;
use crate::sys::atomic::Ordering::Relaxed;
use crate::sys::errno::{EAGAIN, EBUSY, EDEADLK, ETIMEDOUT, Result};
use crate::sys::thread;

/// One thread's call.
struct Caller<'a> {
    lock: &'a Private,
    role: Role,
    priority: u32,
    /// It will not wait, or no longer.
    is_trying: Cell<bool>,
    /// It has set its `ASLEEP` flag at some time.
    has_waited: Cell<bool>,
    /// It is one of the `WAITING`.
    is_counted: Cell<bool>,
    /// It is a reader that has set `owed_to_readers`.
    is_starving: Cell<bool>,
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
        self.forget_parents_threads();
        let me = Caller {
            lock: self,
            role,
            priority: thread::priority(),
            is_trying: Cell::new(terms.is_none()),
            has_waited: Cell::new(false),
            is_counted: Cell::new(false),
            is_starving: Cell::new(false),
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
}

impl Caller<'_> {
    /// Enters, or returns the state that kept it out and why.
    fn attempt(&self, manner: Manner) -> Option<(u64, Obstacle)> {
        let lock = self.lock;
        loop {
            let state = lock.state.load(Relaxed);
            let obstacle = match self.role {
                Reader => self.reader_obstacle(state, manner),
                // A try that is bound to fail must not leave a revocation that others depend on.
                Writer if self.is_trying.get() && lock.has_biased_readers(state) => {
                    Some(Obstacle::Barred)
                }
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
                // The readers' turn lasts until one that starves has had it.
                Reader if self.owed() > 0 && !self.is_starving.get() => lock.with_reader(state),
                Reader => lock.with_reader(state & !READERS_DUE),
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
        // It has been woken together with a writer that may rank higher.
        let is_outranked = self.has_waited.get()
            && is_free(state)
            && (state & RANK_STALE != 0 || rank(state) > self.priority);
        let pause = match () {
            _ if state & WRITER != 0 => return Some(Obstacle::Barred),
            _ if !has_room(state) => return Some(Obstacle::TooManyReaders),
            _ if state & WAITING == 0 => None,
            _ if self.priority <= rank(state) && lock.prefers_writers() => {
                return Some(Obstacle::Barred);
            }
            _ if may_be_nested() => None,
            _ if (1..=rank(state)).contains(&self.priority) => return Some(Obstacle::Barred),
            _ if manner == Manner::Insistent => None,
            _ if is_outranked => Some(COURTESY),
            _ if self.priority > 0 => None,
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
        match manner {
            // glibc would have handed the lock to that reader.
            _ if self.is_trying.get() => {
                (readers_go_first && self.owed() > 0).then_some(Obstacle::Barred)
            }
            Manner::Insistent => None,
            _ if readers_go_first => Some(Obstacle::Courtesy(self.owed().max(COURTESY))),
            _ => writer_starves().then_some(Obstacle::Courtesy(COURTESY)),
        }
    }

    fn owed(&self) -> i64 {
        self.lock.owed_to_readers.load(Relaxed).into()
    }

    fn block(&self, terms: Terms) -> Result {
        let pleader = Pleader::new(&self.lock.plea);
        let finish = |has_entered| self.finish(&pleader, has_entered);
        let mut outcome = cancel::protect(|| self.wait(terms, &pleader), || finish(false));
        self.is_trying.set(true);
        if outcome == Err(ETIMEDOUT) && self.attempt(Manner::Insistent).is_none() {
            outcome = Ok(());
        }
        finish(outcome.is_ok());
        outcome
    }

    fn wait(&self, terms: Terms, pleader: &Pleader) -> Result {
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
            if self.role == Reader && last == Sleep::Woken && pleader.is_starving() {
                self.is_starving.set(true);
                let doubled = LONGEST_COURTESY.min(2 * self.owed().max(COURTESY));
                self.lock.owed_to_readers.store(doubled as u32, Relaxed);
            }
            let sleep = || self.sleep(state, obstacle, pleader.since, terms);
            if self.role == Reader || last != Sleep::Woken {
                last = sleep()?;
                continue;
            }
            // Readers that come and go would each wake it in vain, so it looks for a gap. Its plea
            // costs them only their fast path, and so need not wait until it starves.
            match state & READERS {
                0 => pleader.has_lost(),
                _ => pleader.plead(),
            }
            let mut slept = None;
            let ready = || self.attempt(Manner::Polite).is_none();
            patience::wait(Awaited::Gap, terms, ready, || {
                sleep().map(|how| slept = Some(how))
            })?;
            let Some(how) = slept else { return Ok(()) };
            last = how;
        }
    }

    fn sleep(&self, state: u64, obstacle: Obstacle, since: i64, terms: Terms) -> Result<Sleep> {
        let futex = self.lock.futex(self.role);
        match (obstacle, self.announce(state, since)) {
            (Obstacle::TooManyReaders, _) => Err(EAGAIN),
            (_, None) => Ok(Sleep::Skipped),
            (Obstacle::Barred, Some(half)) => wait::sleep(futex, half, terms),
            (Obstacle::Courtesy(nanos), Some(half)) => wait::nap(futex, half, terms, nanos),
        }
    }

    /// Says that the caller is going to sleep, if the lock is still in `state`. Returns the value
    /// of its futex.
    fn announce(&self, state: u64, since: i64) -> Option<u32> {
        let lock = self.lock;
        let counted = with_writer_counted(state);
        let counted = counted.filter(|_| self.role == Writer && !self.is_counted.get());
        let new = match self.role {
            Reader => state | READERS_ASLEEP,
            Writer => with_writer_asleep(counted.unwrap_or(state), self.priority),
        };
        if self.role == Reader && self.priority > lock.reader_rank.load(Relaxed) {
            lock.reader_rank.store(self.priority, Relaxed);
        } else if self.role == Writer {
            lock.windows.start(since, state & WAITING == 0);
        }
        // Noted first: a caller that is unwound here must not stay counted.
        let (was_counted, had_waited) = (self.is_counted.get(), self.has_waited.replace(true));
        self.is_counted.set(was_counted || counted.is_some());
        if (lock.update_and_wake(|current| (current == state).then_some(new))).is_err() {
            self.is_counted.set(was_counted);
            self.has_waited.set(had_waited);
            return None;
        }
        Some((new >> if self.role == Writer { u32::BITS } else { 0 }) as u32)
    }

    /// Takes back what [`Self::announce`] said.
    fn finish(&self, pleader: &Pleader, has_entered: bool) {
        let lock = self.lock;
        pleader.finish();
        if self.role == Writer {
            let had_windows = lock.windows.stop(pleader.since);
            if !has_entered && self.has_waited.get() {
                self.give_up_writing(had_windows || self.priority > 0);
            }
            return;
        }
        if self.is_starving.get() {
            lock.owed_to_readers.store(0, Relaxed);
        }
        if self.priority > 0 && self.priority == lock.reader_rank.load(Relaxed) {
            lock.reader_rank.store(0, Relaxed);
            // The others state their ranks again.
            let _ = lock.update_and_wake(|state| Some(state & !READERS_ASLEEP));
        }
    }

    /// Passes on a wake-up that it may have been given: through the holder's unlock, or else at once.
    /// If it has been speaking for the other writers, the next is woken to speak for itself. Either
    /// wake changes the word, which alone stops a writer on its way to sleep.
    fn give_up_writing(&self, has_led: bool) {
        let (lock, writers) = (self.lock, self.lock.futex(Writer));
        let mut is_held = false;
        let _ = lock.update_and_wake(|state| {
            let state = lock.without_writers_bar(self.gone(state)) ^ (NUDGE * u64::from(has_led));
            is_held = !is_free(state) && state & BIASED == 0;
            Some(state & !WRITERS_ASLEEP | (WRITERS_ASLEEP * u64::from(is_held)))
        });
        if has_led || !is_held {
            writers.wake_one();
        }
    }

    fn gone(&self, state: u64) -> u64 {
        without_waiting_writer(state, self.priority, self.is_counted.get())
    }
}
