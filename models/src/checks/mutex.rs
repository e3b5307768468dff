use crate::platform::kernel;
use crate::scenario::{CANCELLABLE, Data, FOREVER, Freeable, Scenario, timed};
use crate::sync::deferred::Deferred;
use crate::sync::mutex::private::Word;
use crate::sync::wait::Terms;
use crate::sys::atomic::{AtomicU32, AtomicUsize};
use crate::sys::errno::Result;
use crate::sys::latch::Latch;

/// The state of a free lock that has had a sleeper lately.
const CAREFUL: u32 = 32;

pub struct Locked {
    pub word: Freeable<Word>,
    pub data: Data,
}

impl Locked {
    /// A lock that turns quiet after `care` unlocks.
    fn with(care: u32) -> Self {
        let word = Word {
            state: AtomicU32::new(if care > 0 { CAREFUL } else { 0 }),
            others: Default::default(),
            care: AtomicU32::new(care),
            deferred: Deferred(AtomicUsize::new(0)),
        };
        Self {
            word: Freeable::new(word),
            data: Data::default(),
        }
    }

    fn quiet() -> Self {
        Self::with(0)
    }

    pub fn careful() -> Self {
        Self::with(255)
    }

    pub fn lock(&self, terms: Terms) -> Result {
        if self.word.try_lock() {
            Ok(())
        } else {
            self.word.lock_contended(terms)
        }
    }

    pub fn unlock(&self) {
        self.word.unlock();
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

    /// The second of two threads frees the mutex as soon as it has unlocked it.
    fn count_then_free(&self) {
        self.lock(FOREVER).unwrap();
        let last = self.data.increment() == 2;
        self.unlock();
        if last {
            self.word.free();
        }
    }

    fn is_free_after(&self, least: u32) {
        assert!(self.word.try_lock());
        assert!(self.data.get() >= least);
    }
}

fn three(make: fn() -> Locked) -> Scenario<Locked> {
    let scenario = Scenario::new(make).thread(Locked::count);
    scenario.thread(Locked::count).thread(Locked::count)
}

#[test]
fn plain_store_unlock() {
    three(Locked::quiet)
        .may_nap()
        .check(|lock| lock.is_free_after(3));
}

#[test]
fn careful_unlock_needs_no_timeout() {
    three(Locked::careful).check(|lock| lock.is_free_after(3));
}

#[test]
fn turning_quiet() {
    let scenario = three(|| Locked::with(1));
    scenario.may_nap().check(|lock| lock.is_free_after(3));
}

#[test]
fn hand_off() {
    three(Locked::careful)
        .slow()
        .check(|lock| lock.is_free_after(3));
}

#[test]
fn hand_off_past_a_barger() {
    Scenario::new(Locked::careful)
        .thread(Locked::count_twice)
        .thread(Locked::count_twice)
        .slow()
        .preemptions(3)
        .check(|lock| lock.is_free_after(4));
}

#[test]
fn hand_off_with_a_real_time_thread() {
    Scenario::new(Locked::careful)
        .special_thread(|thread| thread.priority = 1, Locked::count_twice)
        .thread(Locked::count)
        .thread(Locked::count)
        .slow()
        .check(|lock| lock.is_free_after(4));
}

#[test]
fn hand_off_to_a_waiter_that_times_out() {
    Scenario::new(Locked::careful)
        .thread(|lock| {
            lock.lock(FOREVER).unwrap();
            kernel::pass_deadline();
            lock.unlock();
        })
        .thread(|lock| lock.count_on(timed()))
        .thread(Locked::count)
        .slow()
        .check(|lock| lock.is_free_after(1));
}

#[test]
fn hand_off_to_a_waiter_that_is_cancelled() {
    Scenario::new(Locked::careful)
        .thread(Locked::count)
        .thread(|lock| lock.count_on(CANCELLABLE))
        .thread(|_| kernel::cancel())
        .slow()
        .preemptions(3)
        .check(|lock| lock.is_free_after(1));
}

#[test]
fn spurious_wake_ups() {
    Scenario::new(Locked::careful)
        .thread(Locked::count)
        .thread(Locked::count)
        .thread(|_| kernel::wake_spuriously())
        .slow()
        .check(|lock| lock.is_free_after(2));
}

#[test]
fn no_access_after_release() {
    let two = |make| {
        let scenario = Scenario::new(make).thread(Locked::count_then_free);
        scenario.thread(Locked::count_then_free).preemptions(4)
    };
    let counted = |lock: &Locked| assert_eq!(lock.data.get(), 2);
    two(Locked::quiet).may_nap().check(counted);
    two(Locked::careful).check(counted);
    two(Locked::careful).slow().check(counted);
}

#[test]
fn latch() {
    fn count((latch, data): &(Latch, Data)) {
        let _ = latch.lock();
        data.increment();
        latch.unlock();
    }
    Scenario::new(|| (Latch(AtomicU32::new(0)), Data::default()))
        .thread(count)
        .thread(count)
        .thread(count)
        .check(|(_, data)| assert_eq!(data.get(), 3));
}
