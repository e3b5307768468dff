//! Waiting for a private rwlock: who may enter, and who is woken.
//!
//! A woken thread is not given the lock. It stays queued and tries again, so that running threads
//! can barge and no convoy forms. Order comes from ranks instead: nobody passes a higher rank.
//!
//! No wake-up is lost because, while any thread is queued, either the lock is held with `WAKE`
//! set, or one of them is awake; and each waiter that was awake sets `WAKE` again and rouses those
//! that can go, before it leaves or goes back to sleep.

use core::ptr;

use super::super::patience::Awaited;
use super::super::queue::{Claimed, Queue, Waiter};
use super::super::wait::Terms;
use super::private::Private;
use super::state::*;
use crate::cancel;
use crate::sys::atomic::Guarded;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::deadline::MILLISECOND;
use crate::sys::errno::{EAGAIN, EBUSY, EINVAL, EPERM, ETIMEDOUT, Errno, Result};
use crate::sys::{clock, thread};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Reader,
    Writer,
}

/// Ranks. A real-time thread's is `STARVING` plus its priority.
const ORDINARY: u32 = 0;
const STARVING: u32 = 1;

/// How long the first in a queue may keep losing to newcomers.
const STARVATION: i64 = MILLISECOND;

/// The waiter that is awake may be stopped in a signal handler, as garbage collectors stop threads.
/// So the others look for themselves after this long, and then ever more rarely.
const LOOK_AGAIN: i64 = 50 * MILLISECOND;

pub struct Details {
    role: Role,
    since: i64,
    /// When a reader that a waiting writer holds back may go all the same.
    held_back_until: Guarded<Option<i64>>,
}

type Node = Waiter<Details>;

#[repr(C)]
pub struct Queues {
    readers: Queue<Details>,
    writers: Queue<Details>,
}

impl Queues {
    pub fn new() -> Self {
        Self {
            readers: Queue::new(),
            writers: Queue::new(),
        }
    }

    pub fn forget(&self) {
        self.readers.forget();
        self.writers.forget();
    }

    fn of(&self, waiter: &Node) -> &Queue<Details> {
        match waiter.details.role {
            Role::Reader => &self.readers,
            Role::Writer => &self.writers,
        }
    }

    /// The bits of the state word that describe the queues.
    fn flags(&self) -> u64 {
        let flags = |first: Option<&Node>| match first {
            None => 0,
            Some(first) => {
                let ranked = if first.rank.get() > ORDINARY {
                    RANKED
                } else {
                    0
                };
                ranked | if first.is_waiting() { WAKE } else { 0 }
            }
        };
        let writer_queued = if self.writers.is_empty() {
            0
        } else {
            WRITER_QUEUED
        };
        flags(self.readers.first()) | flags(self.writers.first()) | writer_queued
    }

    /// Whether no waiter comes before `writer`, counting none whose rank is `ignored` or lower.
    fn lets_writer_in(&self, writer: &Node, ignored: u32) -> bool {
        let rank = writer.rank.get().max(ignored);
        let passes = |first: &Node| ptr::eq(first, writer) || first.rank.get() <= ignored;
        self.writers.first().is_none_or(passes)
            && self
                .readers
                .first()
                .is_none_or(|first| first.rank.get() <= rank)
    }

    /// The waiting writer that `reader` should let go first, if any.
    fn writer_ahead_of(&self, reader: &Node) -> Option<&Node> {
        self.writers
            .first()
            .filter(|writer| writer.rank.get() >= reader.rank.get())
    }
}

/// How long a writer that has waited for `age` still holds new readers back.
///
/// The default kind prefers readers: programs may count on them getting in. So the writer holds
/// them back only in windows, which grow with its wait until they outlast the readers inside, and
/// which take up half of the time.
fn window_left(age: i64) -> i64 {
    const FIRST_WINDOW: i64 = 1 << 22;
    const LONGEST_PERIOD: i64 = 1 << 29;
    if age < FIRST_WINDOW {
        return FIRST_WINDOW - age;
    }
    let period = LONGEST_PERIOD.min(1 << age.ilog2());
    let left = period - (age & (period - 1));
    if left <= period / 2 { left } else { 0 }
}

/// Why a waiter is trying to enter.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Occasion {
    Arrived,
    Woken,
    /// Its sleep ended by itself.
    Stirred,
}

/// The outcome of one try under the latch.
enum Step {
    Done(Result),
    /// Sleep, for at most this many nanoseconds if the reason ends by itself.
    Park(Option<i64>),
}

impl Private {
    /// Queues for the lock. Without `terms`, asks once and fails with `EBUSY`.
    pub(super) fn enter_by_queues(&self, role: Role, terms: Option<Terms>) -> Result {
        let rank = match thread::priority() {
            0 => ORDINARY,
            priority => STARVING + priority,
        };
        let details = Details {
            role,
            since: clock::now(),
            held_back_until: Guarded::new(None),
        };
        let me = &Waiter::new(rank, details);
        let mut failure = terms.is_none().then_some(EBUSY);
        let mut step = self.with_queues(|queues| {
            // SAFETY: every way out of this function removes the waiter.
            unsafe { queues.of(me).insert(me) };
            self.step(queues, me, Occasion::Arrived, failure)
        });
        let (mut now, mut first_woken) = (me.details.since, None);
        loop {
            let (next, claimed) = step;
            let nap = match next {
                Step::Done(outcome) => {
                    claimed.wake();
                    return outcome;
                }
                Step::Park(nap) => nap.unwrap_or(LOOK_AGAIN + 3 * (now - me.details.since)),
            };
            let park = || {
                claimed.wake();
                me.park(Awaited::Turn, terms.unwrap_or(Terms::FOREVER), Some(nap))
            };
            failure = cancel::protect(park, || self.abandon(me)).err();
            let woken = me.stop();
            now = clock::now();
            let starving = woken && now - *first_woken.get_or_insert(now) > STARVATION;
            step = self.with_queues(|queues| {
                me.rearm();
                if starving {
                    self.promote(queues, me);
                }
                let occasion = if woken {
                    Occasion::Woken
                } else {
                    Occasion::Stirred
                };
                self.step(queues, me, occasion, failure)
            });
        }
    }

    /// Tries to enter. If that fails, leaves with `failure` if there is one, or prepares to sleep.
    fn step(
        &self,
        queues: &Queues,
        me: &Node,
        occasion: Occasion,
        failure: Option<Errno>,
    ) -> (Step, Claimed<Details>) {
        // A reader on its last chance is let in wherever glibc would have let it in.
        let last_chance = matches!(failure, Some(EBUSY | ETIMEDOUT));
        let woken = occasion == Occasion::Woken;
        let ignored = if occasion == Occasion::Stirred {
            STARVING
        } else {
            ORDINARY
        };
        let step = loop {
            let state = self.publish(queues);
            let entered = match me.details.role {
                Role::Writer if is_free(state) && queues.lets_writer_in(me, ignored) => {
                    with_writer(state)
                }
                Role::Writer => break Step::Park(None),
                Role::Reader if state & WRITER != 0 => {
                    me.details.held_back_until.set(None);
                    break Step::Park(None);
                }
                Role::Reader if !has_room(state) => break Step::Done(Err(EAGAIN)),
                Role::Reader => match self.hold_back(queues, me, state, woken, last_chance) {
                    Some(park) => break park,
                    None => state + ONE_READER,
                },
            };
            if self
                .state
                .compare_exchange(state, entered, Acquire, Relaxed)
                .is_ok()
            {
                break Step::Done(Ok(()));
            }
        };
        let step = match (step, failure) {
            (Step::Park(_), Some(error)) => Step::Done(Err(error)),
            (step, _) => step,
        };
        let mut claimed = Claimed::none();
        if let Step::Done(_) = step {
            self.depart(queues, me, &mut claimed);
        } else if occasion != Occasion::Arrived {
            self.rouse(queues, self.state.load(Relaxed), Some(me), &mut claimed);
        }
        (step, claimed)
    }

    /// Decides whether a reader that could enter should wait for a writer instead.
    fn hold_back(
        &self,
        queues: &Queues,
        me: &Node,
        state: u64,
        woken: bool,
        last_chance: bool,
    ) -> Option<Step> {
        let writer = queues.writer_ahead_of(me)?;
        if self.may_be_nested(state) {
            return None;
        }
        if self.prefers_writers() || me.rank.get() > STARVING {
            return Some(Step::Park(None));
        }
        // Readers and writers take turns, so a reader that was woken has had its wait.
        if last_chance || woken && writer.rank.get() <= STARVING {
            return None;
        }
        let now = clock::now();
        let held_back_until = &me.details.held_back_until;
        let until = held_back_until.get();
        let until = until.unwrap_or_else(|| now + window_left(now - writer.details.since));
        held_back_until.set(Some(until));
        (now < until).then_some(Step::Park(Some(until - now)))
    }

    /// Lets the first of a queue, which keeps losing, go before newcomers.
    fn promote(&self, queues: &Queues, me: &Node) {
        let is_first = queues
            .of(me)
            .first()
            .is_some_and(|first| ptr::eq(first, me));
        let may_starve = me.details.role == Role::Reader && self.prefers_writers();
        if is_first && !may_starve {
            me.rank.set(me.rank.get().max(STARVING));
        }
    }

    fn abandon(&self, me: &Node) {
        me.stop();
        let mut claimed = Claimed::none();
        self.with_queues(|queues| self.depart(queues, me, &mut claimed));
        claimed.wake();
    }

    fn depart(&self, queues: &Queues, me: &Node, claimed: &mut Claimed<Details>) {
        queues.of(me).remove(me);
        self.rouse(queues, self.publish(queues), None, claimed);
    }

    /// Brings the state word up to date with the queues, and returns it. A release that comes
    /// later sees `WAKE`; one that came earlier shows in the result.
    fn publish(&self, queues: &Queues) -> u64 {
        let flags = queues.flags();
        let refused = if flags != 0 { BIASED } else { 0 };
        loop {
            let update = |state| (state & refused == 0).then_some(state & !QUEUES | flags);
            match self.state.fetch_update(Relaxed, Relaxed, update) {
                Ok(state) => return state & !QUEUES | flags,
                Err(_) => _ = self.revoke_and_set(flags),
            }
        }
    }

    /// Claims the waiters, other than the caller, that could enter a lock in `state`.
    fn rouse(
        &self,
        queues: &Queues,
        state: u64,
        me: Option<&Node>,
        claimed: &mut Claimed<Details>,
    ) {
        if state & WRITER != 0 {
            return;
        }
        let is_other = |waiter: &Node| me.is_none_or(|me| !ptr::eq(me, waiter));
        // If the first reader is awake, it will see to the rest.
        let mut reader_awake = queues
            .readers
            .first()
            .is_some_and(|first| !first.is_waiting());
        let mut next = queues.readers.first().filter(|_| !reader_awake);
        while let Some(reader) = next {
            next = queues.readers.after(reader);
            let has_no_timer = reader.details.held_back_until.get().is_none();
            let may_pass = !self.prefers_writers() && reader.rank.get() <= STARVING && has_no_timer;
            if is_other(reader) && (may_pass || queues.writer_ahead_of(reader).is_none()) {
                claimed.claim(reader);
                reader_awake = true;
            }
        }
        if let Some(writer) = queues.writers.first().filter(|writer| is_other(writer))
            && is_free(state)
            && queues.lets_writer_in(writer, ORDINARY)
            && (!reader_awake || writer.rank.get() > ORDINARY)
        {
            claimed.claim(writer);
        }
    }

    /// Subtracts `held` from the state word when that takes the latch first: to wake waiters, or
    /// because the read lock is in another thread's slot.
    ///
    /// The latch cannot be touched after the release, so waiters are claimed before it, and the
    /// release fails if another has set `WAKE` since.
    #[cold]
    pub(super) fn release_by_queues(&self, held: u64) -> Result {
        let mut claimed = Claimed::none();
        let mut state = self.state.load(Relaxed);
        let outcome = loop {
            let holders = state & (WRITER | READERS);
            if holders == 0 && state & (BIASED | REVOKING) != 0 {
                state = self.with_queues(|_| self.revoke());
            } else if state == 0 {
                // Nothing says that this memory is a rwlock at all.
                break Err(EINVAL);
            } else if holders == 0 || (holders == WRITER) != (held == WRITER) {
                break Err(EPERM);
            } else if holders == held && state & WAKE != 0 {
                state = self.with_queues(|queues| self.prepare_release(queues, held, &mut claimed));
            } else {
                match self
                    .state
                    .compare_exchange(state, state - held, Release, Relaxed)
                {
                    Ok(_) => break Ok(()),
                    Err(changed) => state = changed,
                }
            }
        };
        claimed.wake();
        outcome
    }

    fn prepare_release(&self, queues: &Queues, held: u64, claimed: &mut Claimed<Details>) -> u64 {
        if held == WRITER {
            // The readers that were held back for this writer have had their wait.
            let mut next = queues.readers.first();
            while let Some(reader) = next.filter(|reader| reader.is_waiting()) {
                reader.details.held_back_until.set(None);
                next = queues.readers.after(reader);
            }
        }
        self.rouse(queues, 0, None, claimed);
        self.state.fetch_and(!WAKE, Relaxed) & !WAKE
    }
}
