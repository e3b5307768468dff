use super::sync::mutex::plain::Plain;
use super::sync::plea::Plea;
use crate::platform::kernel::{self, Naps};
use crate::scenario::{CANCELLABLE, Data, FOREVER, Freeable, Scenario, timed};
use crate::sync::wait::Terms;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicU16, AtomicU32};
use crate::sys::errno::Result;
use crate::sys::futex::{Futex, Scope};

pub struct Locked {
    fields: Freeable<(AtomicU32, Plea)>,
    pub data: Data,
}

impl Locked {
    pub fn new() -> Self {
        Self::with_plea(0)
    }

    /// As a fork, or a stopped waiter, leaves it.
    fn with_stale_plea() -> Self {
        Self::with_plea(1)
    }

    fn with_plea(plea: u16) -> Self {
        Self {
            fields: Freeable::new((AtomicU32::new(0), Plea(AtomicU16::new(plea)))),
            data: Data::default(),
        }
    }

    fn plain(&self) -> Plain<'_> {
        let (word, plea) = &*self.fields;
        let scope = Scope::Private;
        Plain { word, plea, scope }
    }

    pub fn lock(&self, terms: Terms) -> Result {
        if self.plain().lock_at_once() {
            Ok(())
        } else {
            self.plain().lock_contended(terms)
        }
    }

    pub fn unlock(&self) {
        kernel::without_sleeping(|| self.plain().unlock());
    }

    fn count_on(&self, terms: Terms) {
        if self.lock(terms).is_ok() {
            self.data.increment();
            self.unlock();
        }
    }

    fn count(&self) {
        self.count_on(FOREVER);
    }

    fn count_twice(&self) {
        self.count();
        self.count();
    }

    fn count_if_free(&self) {
        if kernel::without_sleeping(|| self.plain().try_lock()) {
            self.data.increment();
            self.unlock();
        }
    }

    /// A peer that follows glibc's protocol, and knows nothing of pleas.
    fn count_as_glibc(&self) {
        let word = &self.fields.0;
        let futex = Futex::new(word, Scope::Private);
        let mut seen = (word.compare_exchange(0, 1, Acquire, Relaxed)).unwrap_or_else(|seen| seen);
        if seen == 1 {
            seen = word.swap(2, Acquire);
        }
        while seen != 0 {
            let _ = futex.wait(2, None, false);
            seen = word.swap(2, Acquire);
        }
        self.data.increment();
        if word.swap(0, Release) > 1 {
            futex.wake_one();
        }
    }

    /// The second of two threads frees the mutex as soon as it has unlocked it.
    fn count_then_free(&self) {
        self.lock(FOREVER).unwrap();
        let last = self.data.increment() == 2;
        self.unlock();
        if last {
            self.fields.free();
        }
    }

    fn is_idle_after(&self, least: u32) {
        assert!(self.plain().is_free());
        assert!(!self.plain().plea.is_raised());
        assert!(self.data.get() >= least);
    }
}

/// Every waiter that loses pleads. A courtesy may then run its length, but nobody may depend on that.
fn starving(make: fn() -> Locked) -> Scenario<Locked> {
    Scenario::new(make).slow().naps(Naps::Alone)
}

#[test]
fn three_threads() {
    Scenario::new(Locked::new)
        .thread(Locked::count)
        .thread(Locked::count)
        .thread(Locked::count)
        .preemptions(3)
        .check(|lock| lock.is_idle_after(3));
}

#[test]
fn beside_glibc() {
    for third in [Locked::count, Locked::count_as_glibc] {
        starving(Locked::new)
            .thread(|lock| (0..2).for_each(|_| lock.count_as_glibc()))
            .thread(Locked::count)
            .thread(third)
            .fresh_loads()
            .preemptions(3)
            .check(|lock| lock.is_idle_after(4));
    }
}

#[test]
fn pleading_with_a_barger() {
    starving(Locked::new)
        .thread(|lock| (0..3).for_each(|_| lock.count()))
        .thread(Locked::count_twice)
        .preemptions(4)
        .check(|lock| lock.is_idle_after(5));
}

#[test]
fn pleading_with_a_real_time_thread() {
    starving(Locked::new)
        .special_thread(|thread| thread.priority.set(1), Locked::count_twice)
        .thread(Locked::count_twice)
        .thread(Locked::count)
        .fresh_loads()
        .preemptions(3)
        .check(|lock| lock.is_idle_after(5));
}

#[test]
fn a_stale_plea_is_withdrawn() {
    starving(Locked::with_stale_plea)
        .thread(Locked::count)
        .check(|lock| lock.is_idle_after(1));
}

#[test]
fn giving_way_beside_threads_that_do_not() {
    for third in [Locked::count_if_free, Locked::count_as_glibc, |_: &_| {
        kernel::pass_deadline();
    }] {
        starving(Locked::with_stale_plea)
            .thread(Locked::count)
            .thread(Locked::count_as_glibc)
            .thread(third)
            .check(|lock| assert!(lock.data.get() >= 2));
    }
}

#[test]
fn a_waiter_times_out() {
    starving(Locked::new)
        .thread(|lock| {
            lock.count();
            lock.lock(FOREVER).unwrap();
            kernel::pass_deadline();
            lock.unlock();
        })
        .thread(|lock| lock.count_on(timed()))
        .thread(Locked::count)
        .fresh_loads()
        .preemptions(3)
        .check(|lock| lock.is_idle_after(2));
}

#[test]
fn a_waiter_is_cancelled() {
    starving(Locked::new)
        .thread(|lock| {
            lock.count();
            kernel::cancel();
        })
        .thread(|lock| lock.count_on(CANCELLABLE))
        .thread(Locked::count)
        .fresh_loads()
        .preemptions(3)
        .check(|lock| lock.is_idle_after(2));
}

#[test]
fn spurious_wake_ups() {
    starving(Locked::new)
        .thread(Locked::count_twice)
        .thread(Locked::count)
        .thread(|_| kernel::wake_spuriously())
        .check(|lock| lock.is_idle_after(3));
}

#[test]
fn no_access_after_release() {
    for make in [Locked::new, Locked::with_stale_plea] {
        starving(make)
            .thread(Locked::count_then_free)
            .thread(Locked::count_then_free)
            .preemptions(4)
            .check(|lock| assert_eq!(lock.data.get(), 2));
    }
}
