//! The waiting policy: whether to poll before sleeping, and for how long.
//!
//! A sleep and its wake-up cost microseconds of CPU and tens of microseconds of delay, so polling
//! pays when the event comes sooner than that. Each thread learns whether it does, separately for
//! each kind of wait. Nothing here affects correctness.

use core::sync::atomic::AtomicI64;
use core::sync::atomic::Ordering::Relaxed;

pub use super::awaited::Awaited;
use super::wait::Terms;
use crate::sys::deadline::{MICROSECOND, MILLISECOND, SECOND};
use crate::sys::errno::Result;
use crate::sys::{clock, sched, settings, thread};

/// The longest that a thread polls. It must outlast a wake-up, or two threads that have both
/// started to sleep would never get back to polling.
const POLL_LIMIT: i64 = 50 * MICROSECOND;
/// A sleep shorter than this suggests that polling would have paid.
const SHORT_SLEEP: i64 = 100 * MICROSECOND;

/// The first interval between polls of a lock. A signalled waiter often finds its mutex about to be
/// unlocked, so that one is short.
const MUTEX_PAUSES: u32 = 4;
const RWLOCK_PAUSES: u32 = 64;
/// The longest interval.
const LAST_PAUSES: u32 = 256;

/// What one thread has learnt about one kind of wait.
#[derive(Clone, Copy)]
struct Habit {
    /// Rises when polling fails and falls, more slowly, when it succeeds.
    debt: u8,
    /// While positive, the thread polls closely before its first yield. Otherwise it counts the
    /// waits until it tries that again.
    credit: i8,
    /// Short sleeps seen since polling last failed. Long ones do not count, so an idle thread
    /// never polls.
    short_sleeps: u16,
}

const DEBT_PER_FAILURE: u8 = 8;
const MAX_DEBT: u8 = 10 * DEBT_PER_FAILURE;
const CREDIT_PER_SUCCESS: i8 = 3;
const MAX_CREDIT: i8 = 12;
const BANKRUPT: i8 = -100;

impl Habit {
    fn of(awaited: Awaited) -> Self {
        let [debt, credit, low, high] = thread::current().habits[awaited as usize]
            .get()
            .to_le_bytes();
        Self {
            debt,
            credit: credit as i8,
            short_sleeps: u16::from_le_bytes([low, high]),
        }
    }

    fn keep(self, awaited: Awaited) {
        let [low, high] = self.short_sleeps.to_le_bytes();
        let word = u32::from_le_bytes([self.debt, self.credit as u8, low, high]);
        thread::current().habits[awaited as usize].set(word);
    }

    /// Each recent failure doubles the evidence that another try needs.
    fn favours_polling(self) -> bool {
        self.short_sleeps >= 1 << (self.debt / DEBT_PER_FAILURE)
    }

    fn needed_no_yield(&mut self) {
        self.credit = (self.credit.max(0) + CREDIT_PER_SUCCESS).min(MAX_CREDIT);
    }

    /// Polling closely did not help, and may have held up a thread that needed this CPU.
    fn needed_to_yield(&mut self) {
        self.credit = match self.credit {
            ..=0 => self.credit + 1,
            1 => BANKRUPT,
            _ => self.credit - 1,
        };
    }

    fn succeeded(&mut self) {
        self.debt = self.debt.saturating_sub(1);
    }

    fn failed(&mut self) {
        self.debt = (self.debt + DEBT_PER_FAILURE).min(MAX_DEBT);
        self.short_sleeps = 0;
    }
}

/// Waits by calling `ready` until it holds or, if that is not worth while, by calling `block`.
#[inline(always)]
pub fn wait(
    awaited: Awaited,
    terms: Terms,
    mut ready: impl FnMut() -> bool,
    mut block: impl FnMut() -> Result,
) -> Result {
    wait_by_habit(awaited, terms, &mut ready, &mut block)
}

#[inline(never)]
fn wait_by_habit(
    awaited: Awaited,
    terms: Terms,
    ready: &mut dyn FnMut() -> bool,
    block: &mut dyn FnMut() -> Result,
) -> Result {
    if !settings::SPIN.is_on() || terms.has_expired() {
        return block();
    }
    let mut habit = Habit::of(awaited);
    let outcome = if !habit.favours_polling() {
        let start = clock::now();
        let outcome = block();
        habit.short_sleeps += u16::from(clock::now() - start < SHORT_SLEEP);
        outcome
    } else if poll(awaited, &mut habit, ready) {
        habit.succeeded();
        Ok(())
    } else {
        habit.failed();
        block()
    };
    habit.keep(awaited);
    outcome
}

fn poll(awaited: Awaited, habit: &mut Habit, ready: &mut dyn FnMut() -> bool) -> bool {
    match awaited {
        Awaited::Lock => back_off(MUTEX_PAUSES, LAST_PAUSES, ready),
        Awaited::RwLock => back_off(RWLOCK_PAUSES, LAST_PAUSES, ready),
        Awaited::Gap => back_off(1, 1, ready),
        _ => linger(habit, ready),
    }
}

fn pause(count: u32) {
    for _ in 0..count {
        sched::pause();
    }
}

/// Polls a lock at quadrupling intervals, leaving its cache line to the holder in between.
fn back_off(mut pauses: u32, last: u32, ready: &mut dyn FnMut() -> bool) -> bool {
    let end = clock::now() + POLL_LIMIT;
    loop {
        pause(pauses);
        if ready() {
            return true;
        }
        if pauses < last {
            pauses *= 4;
        } else if clock::now() > end {
            return false;
        }
    }
}

/// Polls for an event: closely at first, then offering the CPU to whoever may be bringing it.
fn linger(habit: &mut Habit, ready: &mut dyn FnMut() -> bool) -> bool {
    const CLOSE_POLLS: u32 = 64;
    const PAUSES_FOR_A_YIELD: u32 = 8;
    for _ in 0..if habit.credit > 0 { CLOSE_POLLS } else { 0 } {
        sched::pause();
        if ready() {
            habit.needed_no_yield();
            return true;
        }
    }
    let mut now = clock::now();
    let end = now + POLL_LIMIT;
    while now < end {
        let before = now;
        let yielding = YIELDS.are_allowed(before);
        if yielding {
            sched::yield_now();
        } else {
            pause(PAUSES_FOR_A_YIELD);
        }
        now = clock::now();
        if yielding && now - before > SLOW_YIELD {
            YIELDS.ban(now, now - before);
        }
        if ready() {
            habit.needed_to_yield();
            return true;
        }
    }
    false
}

/// A yield that takes longer than this has given a whole time slice to a busy thread.
const SLOW_YIELD: i64 = MILLISECOND / 2;

/// The process's record of slow yields. It is written only after one, and races are harmless.
#[repr(align(64))]
struct Yields {
    banned_until: AtomicI64,
    /// The length of the last ban.
    ban: AtomicI64,
}

static YIELDS: Yields = Yields {
    banned_until: AtomicI64::new(0),
    ban: AtomicI64::new(0),
};

impl Yields {
    fn are_allowed(&self, now: i64) -> bool {
        now >= self.banned_until.load(Relaxed)
    }

    /// One slow yield may be chance, so the ban is short unless the last has only just ended.
    fn ban(&self, now: i64, lost: i64) {
        const GROWTH: i64 = 64;
        const LONGEST: i64 = 2 * SECOND;
        const RELAPSE: i64 = 10 * MILLISECOND;
        let clean_for = now - lost - self.banned_until.load(Relaxed);
        let last = self.ban.load(Relaxed);
        let ban = match clean_for {
            // Another thread has reported the same slice.
            ..0 => return,
            0..RELAPSE => (last * GROWTH).max(lost),
            _ => lost,
        };
        let ban = ban.min(LONGEST);
        self.ban.store(ban, Relaxed);
        self.banned_until.store(now + ban, Relaxed);
    }
}
