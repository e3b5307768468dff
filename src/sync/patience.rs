//! The waiting policy: whether to poll before sleeping, and how.
//!
//! A sleep and its wake-up cost microseconds of CPU and tens of microseconds of delay, so polling
//! pays when the event comes sooner than that. Each thread keeps an [`Account`] of whether it does,
//! separately for each kind of wait. Nothing here affects correctness.

use super::account::{Account, Ending, event_limit};
pub use super::awaited::Awaited;
use super::wait::Terms;
use super::yielding;
use crate::sys::deadline::{MICROSECOND, MILLISECOND};
use crate::sys::errno::Result;
use crate::sys::{clock, sched, settings, thread};

/// The first interval between polls of a lock. A signalled waiter often finds its mutex about to be
/// unlocked, so that one is short.
const MUTEX_PAUSES: u32 = 2;
const RWLOCK_PAUSES: u32 = 32;
/// The longest interval.
const LAST_PAUSES: u32 = 128;

/// How a thread polls for an event while it may not yield.
const UNYIELDING_PAUSES: u32 = 8;
const UNYIELDING_LIMIT: i64 = 10 * MICROSECOND;

/// If a yield takes longer than this, the rest is another thread's time.
const YIELD_COST: i64 = 2 * MICROSECOND;

/// What is charged even if the clock is too coarse to show it, in nanoseconds.
const LEAST_YIELD_COST: i64 = 200;
const LEAST_PAUSE_COST: i64 = 5;
/// What a yield can lose. A thread whose deadline is nearer does not risk it.
const TIME_SLICE: i64 = 4 * MILLISECOND;
/// How long a thread goes on yielding to others before it sleeps.
const LONGEST_LINGER: i64 = 250 * MICROSECOND;

/// What one thread has learnt about one kind of wait.
#[derive(Clone, Copy)]
struct Habit {
    account: Account,
    /// While positive, the thread polls closely before its first yield. Otherwise it counts the
    /// waits until it tries that again.
    closeness: i8,
    /// Waits that it may still end without a yield. Two threads that keep each other busy would
    /// otherwise leave the rest on their CPUs to wait for the end of a time slice.
    turn: u8,
}

const CLOSENESS_PER_SUCCESS: i8 = 3;
const CLOSEST: i8 = 12;
const ALOOF: i8 = -100;
/// A turn after a yield that another thread took up, and after one that none did.
const SHORT_TURN: u8 = 8;
const LONG_TURN: u8 = u8::MAX;

impl Habit {
    fn of(awaited: Awaited) -> Self {
        let (balance, [unpaid, payday, closeness, turn]) =
            thread::current().habits[awaited as usize].get();
        Self {
            account: Account {
                balance,
                unpaid,
                payday,
            },
            closeness: closeness as i8,
            turn,
        }
    }

    fn keep(self, awaited: Awaited) {
        let Account {
            balance,
            unpaid,
            payday,
        } = self.account;
        let bytes = [unpaid, payday, self.closeness as u8, self.turn];
        thread::current().habits[awaited as usize].set((balance, bytes));
    }

    fn polls_closely(self) -> bool {
        self.closeness > 0 && self.turn > 0
    }

    fn needed_no_yield(&mut self) {
        self.closeness = (self.closeness + CLOSENESS_PER_SUCCESS).min(CLOSEST);
        self.turn -= 1;
    }

    /// Polling closely did not help, and may have held up a thread that needed this CPU.
    fn needed_to_yield(&mut self, ending: Ending) {
        self.turn = if ending == Ending::SharedCpu {
            SHORT_TURN
        } else {
            LONG_TURN
        };
        self.closeness = match self.closeness {
            ..=0 => self.closeness + 1,
            1 => ALOOF,
            _ => self.closeness - 1,
        };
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
    if !settings::SPIN.is_on() {
        return block();
    }
    let remaining = terms.deadline.map_or(i64::MAX, |end| end.remaining());
    if remaining <= 0 {
        return block();
    }
    let mut habit = Habit::of(awaited);
    let outcome = if habit.account.is_in_credit() {
        let limit = habit.account.lock_limit();
        let (spent, ending) = match awaited {
            Awaited::Lock => back_off(MUTEX_PAUSES, LAST_PAUSES, limit, ready),
            Awaited::RwLock => back_off(RWLOCK_PAUSES, LAST_PAUSES, limit, ready),
            Awaited::Gap => back_off(1, 1, limit, ready),
            _ => linger(awaited, remaining > TIME_SLICE, &mut habit, ready),
        };
        habit.account.polled(spent, ending, awaited.is_event());
        if ending == Ending::Failed {
            block()
        } else {
            Ok(())
        }
    } else {
        let start = clock::now();
        let outcome = block();
        habit.account.slept(start, clock::now(), awaited.is_event());
        outcome
    };
    habit.keep(awaited);
    outcome
}

/// The nanoseconds that polling took, and how it ended.
type Polled = (i64, Ending);

/// Polls a lock at quadrupling intervals, leaving its cache line to the holder in between.
fn back_off(mut pauses: u32, last: u32, limit: i64, ready: &mut dyn FnMut() -> bool) -> Polled {
    // The first attempt mostly succeeds, and is not worth a look at the clock.
    sched::pauses(pauses);
    if ready() {
        return (0, Ending::KeptCpu);
    }
    let (start, mut spent) = (clock::now(), 0);
    while spent < limit {
        pauses = last.min(pauses * 4);
        sched::pauses(pauses);
        // Before the attempt, so as not to read the clock with the lock held.
        spent = (clock::now() - start)
            .max(spent + i64::from(pauses) * LEAST_PAUSE_COST)
            .min(limit);
        if ready() {
            return (spent, Ending::KeptCpu);
        }
    }
    (spent, Ending::Failed)
}

/// Polls for an event: closely at first, then offering the CPU to whoever may be bringing it.
fn linger(
    awaited: Awaited,
    may_yield: bool,
    habit: &mut Habit,
    ready: &mut dyn FnMut() -> bool,
) -> Polled {
    const CLOSE_POLLS: u32 = 64;
    for _ in 0..CLOSE_POLLS * u32::from(habit.polls_closely()) {
        sched::pause();
        if ready() {
            habit.needed_no_yield();
            return (0, Ending::KeptCpu);
        }
    }
    let (start, limit) = (clock::now(), event_limit());
    let (mut now, mut spent) = (start, 0);
    // A signal handler should end a semaphore's wait, and goes unnoticed until the thread sleeps.
    let longest = if awaited == Awaited::Token {
        limit
    } else {
        LONGEST_LINGER
    };
    while spent < limit && now - start < longest {
        if !may_yield || !yielding::is_allowed(now) {
            // Briefly, as whoever brings the event may be waiting for this CPU.
            let (more, ending) = back_off(
                UNYIELDING_PAUSES,
                UNYIELDING_PAUSES,
                UNYIELDING_LIMIT,
                ready,
            );
            if ending != Ending::Failed {
                habit.needed_to_yield(Ending::KeptCpu);
            }
            return (spent + more, ending);
        }
        let before = now;
        now = yielding::offer_cpu(before);
        spent += (now - before).clamp(LEAST_YIELD_COST, YIELD_COST);
        if ready() {
            let ending = if now - start > spent {
                Ending::SharedCpu
            } else {
                Ending::KeptCpu
            };
            habit.needed_to_yield(ending);
            return (spent, ending);
        }
    }
    (spent, Ending::Failed)
}
