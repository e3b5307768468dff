use std::cell::Cell;

use super::mutex::Locked;
use super::sync::cond::native::Sequence;
use super::sync::cond::private::Waiters;
use crate::platform::kernel;
use crate::scenario::{CANCELLABLE, FOREVER, Freeable, Scenario, timed};
use crate::sync::wait::Terms;
use crate::sys::errno::Result;

/// The two algorithms, behind one face.
trait Cond: 'static {
    fn make() -> Self;
    fn wait(&self, terms: Terms, unlock: impl FnOnce()) -> Result;
    fn signal(&self);
    fn broadcast(&self);
    fn destroy(&self);
}

impl Cond for Waiters {
    fn make() -> Self {
        Self::new()
    }
    fn wait(&self, terms: Terms, unlock: impl FnOnce()) -> Result {
        self.wait(terms, unlock)
    }
    fn signal(&self) {
        kernel::without_sleeping(|| self.signal());
    }
    fn broadcast(&self) {
        kernel::without_sleeping(|| self.broadcast());
    }
    fn destroy(&self) {
        self.destroy().unwrap();
    }
}

impl Cond for Sequence {
    fn make() -> Self {
        Self::new()
    }
    fn wait(&self, terms: Terms, unlock: impl FnOnce()) -> Result {
        self.wait(terms, unlock)
    }
    fn signal(&self) {
        self.signal();
    }
    fn broadcast(&self) {
        self.broadcast();
    }
    fn destroy(&self) {}
}

/// Items, counted by the mutex's data, and the threads that take them.
struct Shop<C> {
    mutex: Locked,
    cond: Freeable<C>,
    taken: Cell<u32>,
}

impl<C: Cond> Shop<C> {
    fn new() -> Self {
        Self {
            mutex: Locked::new(),
            cond: Freeable::new(C::make()),
            taken: Cell::new(0),
        }
    }

    /// Waits for an item. After an error it takes none, even if there is one.
    fn take_on(&self, terms: Terms) -> Result {
        let mut outcome = self.mutex.lock(FOREVER);
        while outcome.is_ok() && self.taken.get() == self.mutex.data.get() {
            outcome = self.cond.wait(terms, || self.mutex.unlock());
            self.mutex.lock(FOREVER).unwrap();
        }
        self.taken
            .set(self.taken.get() + u32::from(outcome.is_ok()));
        self.mutex.unlock();
        outcome
    }

    fn take(&self) {
        self.take_on(FOREVER).unwrap();
    }

    /// Replaces the item if it gets it, so that the other taker has one either way.
    fn borrow(&self, terms: Terms) {
        if self.take_on(terms).is_ok() {
            self.offer();
        }
    }

    fn stock(&self, items: u32) {
        self.mutex.lock(FOREVER).unwrap();
        (0..items).for_each(|_| _ = self.mutex.data.increment());
        self.mutex.unlock();
    }

    fn offer(&self) {
        self.stock(1);
        self.cond.signal();
    }

    fn close(&self) {
        self.stock(2);
        self.cond.broadcast();
        self.cond.destroy();
        self.cond.free();
    }

    fn all_taken(&self) {
        assert_eq!(self.taken.get(), self.mutex.data.get());
    }
}

fn each_signal_wakes_a_waiter<C: Cond>() {
    Scenario::new(Shop::<C>::new)
        .thread(Shop::take)
        .thread(Shop::take)
        .thread(|shop| (0..2).for_each(|_| shop.offer()))
        .check(Shop::all_taken);
}

fn timeout_swallows_no_signal<C: Cond>() {
    Scenario::new(Shop::<C>::new)
        .thread(|shop| shop.borrow(timed()))
        .thread(Shop::take)
        .thread(|shop| {
            kernel::pass_deadline();
            shop.offer();
        })
        .check(Shop::all_taken);
}

fn cancellation_swallows_no_signal<C: Cond>() {
    Scenario::new(Shop::<C>::new)
        .thread(|shop| shop.borrow(CANCELLABLE))
        .thread(Shop::take)
        .thread(|shop| {
            kernel::cancel();
            shop.offer();
        })
        .check(Shop::all_taken);
}

fn spurious_wake_ups<C: Cond>() {
    Scenario::new(Shop::<C>::new)
        .thread(Shop::take)
        .thread(Shop::offer)
        .thread(|_| kernel::wake_spuriously())
        .check(Shop::all_taken);
}

fn freed_after_broadcast<C: Cond>() {
    Scenario::new(Shop::<C>::new)
        .thread(Shop::take)
        .thread(Shop::take)
        .thread(Shop::close)
        .check(Shop::all_taken);
}

fn freed_while_a_waiter_times_out<C: Cond>() {
    Scenario::new(Shop::<C>::new)
        .thread(|shop| _ = shop.take_on(timed()))
        .thread(|shop| {
            kernel::pass_deadline();
            shop.close();
        })
        .preemptions(4)
        .check(|shop| assert!(shop.taken.get() <= 1));
}

macro_rules! for_both {
    ($($model:ident),*) => {
        mod private {
            $(#[test] fn $model() { super::$model::<super::Waiters>() })*
        }
        mod native {
            $(#[test] fn $model() { super::$model::<super::Sequence>() })*
        }
    };
}

for_both!(
    each_signal_wakes_a_waiter,
    timeout_swallows_no_signal,
    cancellation_swallows_no_signal,
    spurious_wake_ups,
    freed_after_broadcast,
    freed_while_a_waiter_times_out
);

/// A waiter frees the condition variable while its signaller may still be inside `signal`.
#[test]
fn freed_by_the_signalled_waiter() {
    Scenario::new(|| {
        let shop = Shop::<Waiters>::new();
        shop.mutex.lock(FOREVER).unwrap();
        shop
    })
    .thread(|shop| {
        shop.cond.wait(FOREVER, || shop.mutex.unlock()).unwrap();
        shop.cond.free();
    })
    .thread(Shop::offer)
    .preemptions(4)
    .check(|shop| assert_eq!(shop.mutex.data.get(), 1));
}

/// Signallers that meet at the latch leave their signals to each other.
#[test]
fn signals_left_in_the_log() {
    Scenario::new(Shop::<Waiters>::new)
        .thread(Shop::take)
        .thread(|shop| {
            shop.offer();
            shop.take();
        })
        .thread(Shop::offer)
        .fresh_loads()
        .preemptions(3)
        .check(Shop::all_taken);
}

/// While an idle signal holds the latch, the log fills with more signals than it can count.
#[test]
fn a_full_log() {
    Scenario::new(Shop::<Waiters>::new)
        .thread(Shop::take)
        .thread(Shop::take)
        .thread(|shop| Cond::signal(&*shop.cond))
        .thread(|shop| (0..2).for_each(|_| shop.offer()))
        .fresh_loads()
        .preemptions(1)
        .check(Shop::all_taken);
}

/// A signal that is left in the log belongs to those who came before it, whatever their priority.
#[test]
fn a_later_waiter_takes_no_earlier_signal() {
    Scenario::new(Shop::<Waiters>::new)
        .thread(|shop| {
            shop.take();
            kernel::cancel();
        })
        .thread(|shop| {
            shop.mutex.lock(FOREVER).unwrap();
            let _ = shop.cond.wait(timed(), || shop.mutex.unlock());
        })
        .thread(|shop| {
            shop.mutex.lock(FOREVER).unwrap();
            kernel::pass_deadline();
            shop.mutex.data.increment();
            // One is for the timed waiter, if it is still there.
            (0..2).for_each(|_| Cond::signal(&*shop.cond));
            kernel::this_thread().priority.set(1);
            while shop.cond.wait(CANCELLABLE, || shop.mutex.unlock()).is_ok() {
                shop.mutex.lock(FOREVER).unwrap();
            }
        })
        .fresh_loads()
        .check(Shop::all_taken);
}
