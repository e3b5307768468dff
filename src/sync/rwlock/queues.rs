//! Waiting for a private rwlock, and waking those that do.
//!
//! A woken thread is not given the lock. It stays queued and tries again, so that running threads
//! can barge and no convoy forms; [`order`](super::order) says who must not.
//!
//! No wake-up is lost because, while any thread is queued, either the lock is held with `WAKE`
//! set, or one of them is awake; and each waiter that was awake sets `WAKE` again and rouses those
//! that can go, before it leaves or goes back to sleep.

use core::ptr;

use super::super::patience::Awaited;
use super::super::queue::Claimed;
use super::super::wait::Terms;
use super::order::{self, Details, Node, ORDINARY, Queues, Role, STARVING, Verdict};
use super::private::Private;
use super::state::*;
use crate::cancel;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::clock;
use crate::sys::deadline::MILLISECOND;
use crate::sys::errno::{EAGAIN, EBUSY, EINVAL, EPERM, ETIMEDOUT, Errno, Result};

/// How long the first in a queue may keep losing to newcomers.
const STARVATION: i64 = MILLISECOND;

/// The waiter that is awake may be stopped in a signal handler, as garbage collectors stop threads.
/// So the others look for themselves after this long, and then ever more rarely.
const LOOK_AGAIN: i64 = 50 * MILLISECOND;
const LOOK_AGAIN_GROWTH: i64 = 3;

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
        let me = &order::node(ptr::from_ref(self) as usize, role);
        let mut failure = terms.is_none().then_some(EBUSY);
        let mut occasion = Occasion::Arrived;
        let (mut now, mut first_woken) = (me.details.since, None);
        loop {
            let mut claimed = Claimed::none();
            let step = self.with_queues(|queues| {
                match occasion {
                    // SAFETY: every way out of this function removes the waiter.
                    Occasion::Arrived => unsafe { queues.of(me).insert(me) },
                    _ => me.rearm(),
                }
                if occasion == Occasion::Woken && now - *first_woken.get_or_insert(now) > STARVATION
                {
                    queues.promote(me);
                }
                self.step(queues, me, occasion, failure, &mut claimed)
            });
            let nap = match step {
                Step::Done(outcome) => {
                    claimed.wake();
                    return outcome;
                }
                Step::Park(Some(nap)) => nap,
                Step::Park(None) => LOOK_AGAIN + LOOK_AGAIN_GROWTH * (now - me.details.since),
            };
            let park = || {
                claimed.wake();
                me.park(Awaited::Turn, terms.unwrap_or(Terms::FOREVER), Some(nap))
            };
            failure = cancel::protect(park, || self.abandon(me)).err();
            occasion = if me.stop() {
                Occasion::Woken
            } else {
                Occasion::Stirred
            };
            now = clock::now();
        }
    }

    /// Tries to enter. If that fails, leaves with `failure` if there is one, or prepares to sleep.
    fn step(
        &self,
        queues: &Queues,
        me: &Node,
        occasion: Occasion,
        failure: Option<Errno>,
        claimed: &mut Claimed<Details>,
    ) -> Step {
        let last_chance = matches!(failure, Some(EBUSY | ETIMEDOUT));
        let step = match (self.try_queued(queues, me, occasion, last_chance), failure) {
            (Step::Park(_), Some(error)) => Step::Done(Err(error)),
            (step, _) => step,
        };
        if let Step::Done(_) = step {
            self.depart(queues, me, claimed);
        } else if occasion != Occasion::Arrived {
            queues.rouse(self.state.load(Relaxed), Some(me), claimed);
        }
        step
    }

    fn try_queued(
        &self,
        queues: &Queues,
        me: &Node,
        occasion: Occasion,
        last_chance: bool,
    ) -> Step {
        // A starving waiter that has left the lock free for a whole nap is not coming.
        let ignored = if occasion == Occasion::Stirred {
            STARVING
        } else {
            ORDINARY
        };
        loop {
            let state = self.publish(queues);
            let entered = match me.details.role {
                Role::Writer if is_free(state) && queues.lets_writer_in(me, ignored) => {
                    with_writer(state)
                }
                Role::Writer => return Step::Park(None),
                Role::Reader if state & WRITER != 0 => {
                    me.details.held_back_until.set(None);
                    return Step::Park(None);
                }
                Role::Reader if !has_room(state) => return Step::Done(Err(EAGAIN)),
                Role::Reader if self.may_be_nested(state) => state + ONE_READER,
                Role::Reader => {
                    match queues.judge_reader(me, occasion == Occasion::Woken, last_chance) {
                        Verdict::Enter => state + ONE_READER,
                        Verdict::Wait => return Step::Park(None),
                        Verdict::WaitFor(nanos) => return Step::Park(Some(nanos)),
                    }
                }
            };
            if self
                .state
                .compare_exchange(state, entered, Acquire, Relaxed)
                .is_ok()
            {
                return Step::Done(Ok(()));
            }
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
        queues.rouse(self.publish(queues), None, claimed);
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
            queues.end_write_phase();
        }
        queues.rouse(0, None, claimed);
        let obsolete = WAKE | WRITER_QUEUED & !queues.flags();
        self.state.fetch_and(!obsolete, Relaxed) & !obsolete
    }
}
