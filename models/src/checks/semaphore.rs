use crate::cancel::UNWOUND;
use crate::platform::kernel;
use crate::scenario::{Data, Freeable, Scenario, timed};
use crate::sync::semaphore::Semaphore;
use crate::sys::errno::ETIMEDOUT;
use crate::sys::futex::Scope;

struct Tokens {
    semaphore: Freeable<Semaphore>,
    data: Data,
}

impl Tokens {
    fn with(tokens: u32) -> Self {
        Self {
            semaphore: Freeable::new(Semaphore::new(tokens, Scope::Private).unwrap()),
            data: Data::default(),
        }
    }

    fn take(&self) {
        self.semaphore.wait(None).unwrap();
    }

    fn give(&self) {
        self.semaphore.post().unwrap();
    }

    fn count(&self) {
        self.take();
        self.data.increment();
        self.give();
    }

    fn none_left(&self) {
        assert_eq!(self.semaphore.value(), 0);
    }
}

#[test]
fn excludes() {
    Scenario::new(|| Tokens::with(1))
        .thread(Tokens::count)
        .thread(Tokens::count)
        .thread(Tokens::count)
        .check(|tokens| assert_eq!((tokens.data.get(), tokens.semaphore.value()), (3, 1)));
}

#[test]
fn each_post_wakes_a_waiter() {
    Scenario::new(|| Tokens::with(0))
        .thread(Tokens::take)
        .thread(Tokens::take)
        .thread(|tokens| {
            tokens.give();
            kernel::wake_spuriously();
            tokens.give();
        })
        .check(Tokens::none_left);
}

#[test]
fn timeout_loses_no_token() {
    Scenario::new(|| Tokens::with(0))
        .thread(|tokens| match tokens.semaphore.wait(timed().deadline) {
            Ok(()) => tokens.give(),
            outcome => assert_eq!(outcome, Err(ETIMEDOUT)),
        })
        .thread(Tokens::take)
        .thread(|tokens| {
            tokens.give();
            kernel::pass_deadline();
        })
        .check(Tokens::none_left);
}

#[test]
fn cancellation_loses_no_token() {
    let victim = |tokens: &Tokens| match tokens.semaphore.wait(None) {
        Ok(()) => tokens.give(),
        outcome => assert_eq!(outcome, UNWOUND),
    };
    Scenario::new(|| Tokens::with(0))
        .special_thread(|thread| thread.cancellable = true, victim)
        .thread(Tokens::take)
        .thread(|tokens| {
            kernel::cancel();
            tokens.give();
        })
        .check(Tokens::none_left);
}

#[test]
fn no_access_after_post() {
    Scenario::new(|| Tokens::with(0))
        .thread(|tokens| {
            tokens.take();
            tokens.data.increment();
            tokens.semaphore.free();
        })
        .thread(|tokens| {
            tokens.data.increment();
            tokens.give();
        })
        .preemptions(4)
        .check(|tokens| assert_eq!(tokens.data.get(), 2));
}
