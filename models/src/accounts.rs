//! The shipped accounts of polling, on waits of chosen lengths and a simulated clock.

use crate::sync::account::{Account, Ending, event_limit};
use crate::sys::deadline::{MICROSECOND, MILLISECOND, SECOND};
use crate::sys::wake_time;

struct Waiter {
    account: Account,
    is_event: bool,
    success: Ending,
    now: i64,
    polled: i64,
    sleeps: i64,
}

impl Waiter {
    fn new(is_event: bool) -> Self {
        Self {
            account: Account {
                balance: 0,
                unpaid: 0,
                payday: 0,
            },
            is_event,
            success: Ending::KeptCpu,
            now: SECOND,
            polled: 0,
            sleeps: 0,
        }
    }

    /// Waits for something that comes after `delay`. Says whether it polled.
    fn wait(&mut self, delay: i64) -> bool {
        let start = self.now;
        self.now += delay;
        if !self.account.is_in_credit() {
            self.sleeps += 1;
            self.account.slept(start, self.now, self.is_event);
            return false;
        }
        let limit = match self.is_event {
            true => event_limit(),
            false => self.account.lock_limit(),
        };
        self.polled += delay.min(limit);
        self.sleeps += i64::from(delay > limit);
        let ending = if delay > limit {
            Ending::Failed
        } else {
            self.success
        };
        self.account.polled(delay.min(limit), ending, self.is_event);
        true
    }

    fn repeat(&mut self, count: usize, delay: i64) {
        (0..count).for_each(|_| _ = self.wait(delay));
    }
}

#[test]
fn an_idle_thread_never_polls() {
    for is_event in [false, true] {
        let mut waiter = Waiter::new(is_event);
        waiter.repeat(10_000, MILLISECOND);
        assert_eq!(waiter.polled, 0);
    }
}

#[test]
fn short_waits_sleep_only_at_first() {
    for is_event in [false, true] {
        let mut waiter = Waiter::new(is_event);
        waiter.repeat(10_000, 10 * MICROSECOND);
        assert!(waiter.sleeps <= 8);
    }
}

#[test]
fn a_thread_for_one_request_never_polls() {
    let mut waiter = Waiter::new(true);
    waiter.repeat(3, MICROSECOND);
    waiter.wait(MILLISECOND);
    assert_eq!(waiter.polled, 0);
}

#[test]
fn bursts_on_one_cpu_do_not_pay_for_a_poll_after_each() {
    let mut waiter = Waiter::new(true);
    waiter.success = Ending::SharedCpu;
    let mut polls_in_vain = 0;
    for _ in 0..1000 {
        waiter.repeat(4, 2 * MICROSECOND);
        polls_in_vain += i32::from(waiter.wait(MILLISECOND));
    }
    assert!(polls_in_vain < 100);
}

#[test]
fn polls_that_always_fail_cost_a_tenth_of_a_wake_for_each_sleep() {
    for is_event in [false, true] {
        let mut waiter = Waiter::new(is_event);
        waiter.repeat(100_000, event_limit() + 1);
        assert!(waiter.polled > 0);
        assert!(waiter.polled <= waiter.sleeps * wake_time::typical() / 10);
    }
}

#[test]
fn polls_that_succeed_at_a_loss_are_given_up() {
    let mut waiter = Waiter::new(true);
    waiter.repeat(100_000, event_limit());
    assert!(waiter.sleeps > 95_000);
}

#[test]
fn a_thread_that_falls_idle_soon_stops_polling() {
    let mut waiter = Waiter::new(true);
    waiter.repeat(1_000_000, 0);
    waiter.repeat(10_000, MILLISECOND);
    assert!(waiter.polled <= MILLISECOND + event_limit());
}

#[test]
fn a_thread_that_has_given_up_finds_its_way_back() {
    for is_event in [false, true] {
        let mut waiter = Waiter::new(is_event);
        waiter.repeat(10_000, event_limit() + 1);
        waiter.sleeps = 0;
        waiter.repeat(100_000, 10 * MICROSECOND);
        assert!(waiter.sleeps * 10 * MICROSECOND < 40 * MILLISECOND);
    }
}

#[test]
fn threads_with_different_pasts_try_again_at_the_same_time() {
    let delay = event_limit() + 1;
    let (mut first, mut second) = (Waiter::new(true), Waiter::new(true));
    first.repeat(1000, delay);
    second.now += 377 * delay;
    second.repeat(1000 - 377, delay);
    let (mut tries, mut joint_tries) = (0, 0);
    for _ in 0..10_000 {
        let polls = (first.wait(delay), second.wait(delay));
        tries += i32::from(polls.0);
        joint_tries += i32::from(polls.0 && polls.1);
    }
    assert!(tries > 0 && 2 * joint_tries > tries);
}
