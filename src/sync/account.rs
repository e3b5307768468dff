//! Whether polling pays, for one thread and one kind of wait.
//!
//! All polling is charged, and a poll that succeeds earns what the sleep would have cost. A thread
//! polls only while it is in credit. One that is not gets a small allowance for each short sleep,
//! which lets it try again now and then; long sleeps earn nothing, so an idle thread never polls.

use crate::sys::deadline::MICROSECOND;
use crate::sys::wake_time;

/// A sleep takes about three times the CPU time of its wake call, with the caches that go cold. It
/// also keeps whoever waits for this thread waiting for as long again.
const WAKES_PER_SLEEP: i64 = 6;
const ALLOWANCES_PER_WAKE: i64 = 12;
/// Allowances are paid by the clock, so that threads which wait for each other try at the same time.
const PAY_PERIOD: i64 = 1 << 24;
/// Savings see a thread through a few failures, but not through a change in the program's ways.
const MOST_SAVINGS: i64 = 1000 * MICROSECOND;

#[derive(Clone, Copy)]
pub struct Account {
    /// Nanoseconds.
    pub balance: i32,
    /// Short sleeps whose allowance is still to be paid.
    pub unpaid: u8,
    /// The number of the period in which it last was, wrapping; zero in a new thread.
    pub payday: u8,
}

/// The most that a thread spends on one wait. It must outlast a wake-up, or two threads that have
/// both started to sleep would never get back to polling.
pub fn poll_limit() -> i64 {
    40 * MICROSECOND + sleep_cost()
}

fn sleep_cost() -> i64 {
    WAKES_PER_SLEEP * wake_time::typical()
}

impl Account {
    pub fn is_in_credit(self) -> bool {
        self.balance > 0
    }

    pub fn polled(&mut self, spent: i64, has_succeeded: bool) {
        self.add(sleep_cost() * i64::from(has_succeeded) - spent);
    }

    pub fn slept(&mut self, start: i64, end: i64) {
        // The sleep includes a wake-up, and perhaps that of the thread which it waited for.
        if end - start > 2 * poll_limit() {
            return;
        }
        self.unpaid = self.unpaid.saturating_add(1);
        let period = ((end / PAY_PERIOD) as u8).max(1);
        if period != self.payday {
            self.add(i64::from(self.unpaid) * wake_time::typical() / ALLOWANCES_PER_WAKE);
            (self.unpaid, self.payday) = (0, period);
        }
    }

    fn add(&mut self, amount: i64) {
        self.balance = (i64::from(self.balance) + amount).clamp(-MOST_SAVINGS, MOST_SAVINGS) as i32;
    }
}
