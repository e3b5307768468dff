//! Whether polling pays, for one thread and one kind of wait.
//!
//! Polling is charged, and a poll that succeeds earns what the sleep would have cost. A thread
//! polls only while it is in credit. One that is not gets a small allowance for each short sleep,
//! which lets it try again now and then; long sleeps earn nothing, so an idle thread never polls.

use crate::sys::deadline::MICROSECOND;
use crate::sys::wake_time;

/// A sleep takes about three times the CPU time of its wake call, with the caches that go cold.
const WAKES_PER_SLEEP: i64 = 3;
/// One in a hand-off also keeps the other side waiting for as long again.
const WAKES_PER_HAND_OFF: i64 = 2 * WAKES_PER_SLEEP;
/// A sleep that only lets another thread have the same CPU is much cheaper.
const WAKES_PER_SWITCH: i64 = 2;
const ALLOWANCES_PER_WAKE: i64 = 12;
/// Allowances are paid by the clock, so that threads which wait for each other try at the same time.
const PAY_PERIOD: i64 = 1 << 24;
/// A new account, or one that has been full, need not wait for that. Its first short sleeps earn one
/// poll of a lock, or several of an event: two threads that sleep in turn take a few tries to stop.
const OPENING_SLEEPS: u8 = 32;
const SLEEPS_PER_EVENT_POLL: u8 = 8;
const SLEEPS_BEFORE_LOCK_POLL: u8 = 4;
const OPENING: u8 = 0;
/// Savings see a thread through a few failures, but not through a change in the program's ways.
const MOST_SAVINGS: i64 = 1000 * MICROSECOND;
/// From a wake call until a thread runs on a CPU that was idle.
const WAKE_UP: i64 = 40 * MICROSECOND;
/// A holder that takes longer has probably lost its CPU, perhaps to the poller.
const LONGEST_LOCK_POLL: i64 = 30 * MICROSECOND;

#[derive(Clone, Copy)]
pub struct Account {
    /// Nanoseconds.
    pub balance: i32,
    /// Short sleeps whose allowance is still to be paid.
    pub unpaid: u8,
    /// The number of the period in which it last was, wrapping; or `OPENING`.
    pub payday: u8,
}

/// How a poll ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Failed,
    /// It succeeded, and another thread had the CPU meanwhile.
    SharedCpu,
    /// It succeeded, where a sleep would have left the CPU idle.
    KeptCpu,
}

/// The most that a thread spends on one wait for an event. It must outlast a wake-up, or two threads
/// that have both started to sleep would never get back to polling.
pub fn event_limit() -> i64 {
    WAKE_UP + WAKES_PER_HAND_OFF * wake_time::typical()
}

impl Account {
    pub fn is_in_credit(self) -> bool {
        self.balance > 0
    }

    /// The most that a thread spends on one wait for a lock. This it cannot overdraw.
    pub fn lock_limit(self) -> i64 {
        LONGEST_LOCK_POLL.min(self.balance.into())
    }

    pub fn polled(&mut self, spent: i64, ending: Ending, is_event: bool) {
        let wakes = match ending {
            Ending::Failed => 0,
            Ending::SharedCpu => WAKES_PER_SWITCH,
            Ending::KeptCpu if is_event => WAKES_PER_HAND_OFF,
            Ending::KeptCpu => WAKES_PER_SLEEP,
        };
        self.add(wakes * wake_time::typical() - spent);
        if i64::from(self.balance) == MOST_SAVINGS {
            (self.unpaid, self.payday) = (0, OPENING);
        }
    }

    pub fn slept(&mut self, start: i64, end: i64, is_event: bool) {
        // The sleep includes a wake-up, and perhaps that of the thread which it waited for.
        if end - start > 2 * event_limit() {
            return;
        }
        self.unpaid = self.unpaid.saturating_add(1);
        let period = ((end / PAY_PERIOD) as u8).max(OPENING + 1);
        if self.payday == OPENING && self.unpaid <= OPENING_SLEEPS {
            self.add(match is_event {
                true if self.unpaid.is_multiple_of(SLEEPS_PER_EVENT_POLL) => event_limit(),
                false if self.unpaid == SLEEPS_BEFORE_LOCK_POLL => LONGEST_LOCK_POLL,
                _ => 0,
            });
        } else if period != self.payday {
            self.add(i64::from(self.unpaid) * wake_time::typical() / ALLOWANCES_PER_WAKE);
            (self.unpaid, self.payday) = (0, period);
        }
    }

    fn add(&mut self, amount: i64) {
        self.balance = (i64::from(self.balance) + amount).clamp(-MOST_SAVINGS, MOST_SAVINGS) as i32;
    }
}
