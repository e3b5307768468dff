//! Mutexes, rwlocks and spin locks, and the lifetime of every object.

use super::point::{self, Listener, Wakening};
use super::stage::STAGE;
use super::step::{Awaited, Step};
use super::time;
use crate::layout::{Action, Kind, Manner, Phase};
use crate::observe::claim::Claim;
use crate::observe::subject::{Lock, Subject, Unlock};
use crate::observe::thread::watch;
use crate::observe::{lifetime, lock};
use crate::sync::mutex::Mutex;
use crate::sync::rwlock::RwLock;
use crate::sync::spin::SpinLock;
use crate::sys::cancel_word::CancelWord;
use crate::sys::deadline::{Clock, Deadline};
use crate::sys::errno::{EBUSY, EOWNERDEAD, ETIMEDOUT, Result};

/// A lock, as the scheduler waits for it.
pub trait Awaitable: Unlock {
    /// Whether to try again. `is_notified` says that it has been unlocked since the last try.
    fn may_be_free(&self, is_notified: bool) -> bool;
}

impl Awaitable for Mutex {
    fn may_be_free(&self, _: bool) -> bool {
        match self.robust_holder() {
            Some(holder) => STAGE.with_id(holder).is_none(),
            None => !self.is_locked(),
        }
    }
}

impl Awaitable for RwLock {
    fn may_be_free(&self, is_notified: bool) -> bool {
        is_notified
    }
}

impl Awaitable for SpinLock {
    fn may_be_free(&self, _: bool) -> bool {
        self.is_free()
    }
}

/// A way of taking a lock whose waits are the scheduler's.
#[derive(Clone, Copy)]
pub(super) struct Scheduled<L>(pub L, pub Step);

impl<L: Lock<Subject: Awaitable>> Scheduled<L> {
    pub fn new(lock: L) -> Self {
        let action = match lock.manner().has(Manner::READ) {
            true => Action::ReadLock,
            false => Action::Lock,
        };
        Self(lock, Step::on(action, lock.subject()))
    }

    pub fn record(self, outcome: Result) -> Result {
        let phase = match outcome {
            Ok(()) | Err(EOWNERDEAD) => Phase::Done,
            Err(ETIMEDOUT) => Phase::TimedOut,
            Err(_) => Phase::Failed,
        };
        point::record(self.1, phase, None);
        outcome
    }

    /// The id of a thread whose hold is in the way, unless the lock is one that is handed over.
    fn holder(self) -> Option<u32> {
        watch(|watch| {
            let (manner, address) = (self.0.manner(), self.1.address);
            let life = watch.life(self.0.subject());
            let object = watch.known_object(manner.kind(), address);
            let stack = 0;
            let (thread, hold) = watch.holder(Claim {
                address,
                life,
                stack,
                manner,
            })?;
            let both_read =
                manner.has(Manner::READ) && Claim::read(&hold.claim).manner.has(Manner::READ);
            let is_handed_over = object.is_some_and(|it| it.is_handed_over(life));
            (!both_read && !is_handed_over).then_some(thread)
        })?
    }

    fn is_behind_a_writer(self) -> bool {
        let writes = |it: &super::player::Player| {
            let next = it.next.get();
            it.awaited().is_some() && next.action == Action::Lock && next.address == self.1.address
        };
        self.1.action == Action::ReadLock
            && self.0.manner().has(Manner::WRITERS_FIRST)
            && point::scheduling(|_| STAGE.players().any(writes)) == Some(true)
    }

    /// What the lock says to a caller that holds it already, and will not wait.
    fn relock(self) -> Option<Result> {
        let is_held = watch(|watch| watch.hold_at(self.1.address).is_some())?;
        let past = Deadline::given(Clock::Monotonic, Some(&super::kernel::NO_TIME));
        let outcome = (is_held && L::Subject::KIND != Kind::Spin).then(|| self.0.lock(past));
        outcome.filter(|&it| it != Err(ETIMEDOUT))
    }
}

impl<L: Lock<Subject: Awaitable>> Lock for Scheduled<L> {
    type Subject = L::Subject;

    fn subject(&self) -> &L::Subject {
        self.0.subject()
    }

    fn manner(self) -> Manner {
        self.0.manner()
    }

    fn try_lock(self) -> Result {
        if self.is_behind_a_writer() {
            return Err(EBUSY);
        }
        self.0.try_lock()
    }

    fn at_once(self, deadline: Option<Deadline>) -> Result {
        if self.is_behind_a_writer() {
            return Err(EBUSY);
        }
        self.0.at_once(deadline)
    }

    fn lock(self, deadline: Option<Deadline>) -> Result {
        let Self(lock, step) = self;
        if let Some(outcome) = self.relock() {
            return outcome;
        }
        let moment = time::of(deadline)?;
        let may_be_cancelled = CancelWord::own().is_asynchronous();
        loop {
            let outcome = self.try_lock();
            if outcome != Err(EBUSY) {
                return outcome;
            }
            let listen = |me| {
                let holder = self.holder().and_then(|id| STAGE.with_id(id));
                (
                    Listener::new(me, step.address),
                    holder.map(|it| it.number.get().into()),
                )
            };
            let Some((listener, holder)) = point::scheduling(listen) else {
                return lock.lock(deadline);
            };
            let is_ready = || lock.subject().may_be_free(listener.is_notified());
            let awaited = Awaited {
                blocker: &|| self.holder().filter(|_| !may_be_cancelled),
                ..Awaited::new(&is_ready, moment)
            };
            let wakening = point::wait(step, &awaited, holder);
            listener.stop();
            if wakening == Wakening::TimedOut {
                // Readers may have been waiting behind this writer.
                point::scheduling(|_| point::notify_all(step.address));
                return Err(ETIMEDOUT);
            }
        }
    }
}

#[inline(never)]
pub fn lock<L: Lock<Subject: Awaitable>>(lock: L, deadline: Option<Deadline>) -> Result {
    let lock = Scheduled::new(lock);
    point::point(lock.1);
    lock.record(lock::lock(lock, deadline))
}

#[inline(never)]
pub fn try_lock<L: Lock<Subject: Awaitable>>(lock: L) -> Result {
    let lock = Scheduled::new(lock);
    point::point(lock.1);
    lock.record(lock::try_lock(lock))
}

#[inline(never)]
pub fn unlock(lock: &impl Unlock) -> Result {
    let step = Step::on(Action::Unlock, lock);
    point::point(step);
    let outcome = lock::unlock(lock);
    point::scheduling(|me| {
        point::notify_all(step.address);
        point::record_for(me, step, phase_of(outcome), None);
    });
    point::point_after(step);
    outcome
}

fn phase_of(outcome: Result) -> Phase {
    outcome.map_or(Phase::Failed, |()| Phase::Done)
}

/// The point before an `init`, or a `destroy` that cannot fail.
#[inline(never)]
pub fn before<S: Subject>(action: Action, object: *const S) {
    let step = Step::on(action, object);
    point::point(step);
    point::record(step, Phase::Done, None);
}

/// The object does not know of the threads that wait for it in the scheduler.
#[inline(never)]
pub fn destroy<S: Subject>(object: &S, destroy: impl FnOnce(&S) -> Result) -> Result {
    let step = Step::on(Action::Destroy, object);
    point::point(step);
    let is_awaited = |_| {
        let is_awaited = !S::KIND.is_lock() && STAGE.listeners(step.address).next().is_some();
        if S::KIND == Kind::Cond {
            point::notify_all(step.address);
        }
        is_awaited
    };
    let outcome = lifetime::destroy(object, |object| match point::scheduling(is_awaited) {
        Some(true) => Err(EBUSY),
        _ => destroy(object),
    });
    point::record(step, phase_of(outcome), None);
    outcome
}
