//! Condition variables within one process: a queue of waiters, and a log in front of it.
//!
//! A signal takes a particular waiter off the queue, so no later arrival can have it instead, and
//! that waiter never touches the condition variable again.
//!
//! A latch guards the queue, but neither an arrival nor a signal ever waits for it. An arrival adds
//! itself to the log. So does a signal that finds the latch taken. The latch's holder replays the
//! log, in order, before it lets go. Only a waiter that gives up, and `destroy`, wait for the latch;
//! a real-time signaller offers its holder one courtesy.

use core::ptr;

use super::super::tuning::{COURTESY, MOST_SIGNALS};
use super::super::wait::{self, Terms};
use super::queue::Queue;
use super::waiter::{Claimed, Waiter};
use crate::cancel;
use crate::sys::atomic::AtomicU64;
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sys::deadline::{Clock, Deadline};
use crate::sys::errno::{EBUSY, Result};
use crate::sys::futex::{Futex, Scope};
use crate::sys::{address, fork, thread};

#[repr(C)]
pub struct Waiters {
    /// | bits  | field        | meaning                                                       |
    /// |-------|--------------|---------------------------------------------------------------|
    /// | 0     | `LATCHED`    | a thread is working on the queue                              |
    /// | 1     | `SLEEPERS`   | whoever next lets go of the latch must wake them all          |
    /// | 2     | `QUEUED`     | the queue may have waiters; if clear, its pointer is void     |
    /// | 3-47  | `ARRIVAL`    | the log's latest waiter, packed, which links the rest         |
    /// | 48-55 | `SIGNALS`    | signals since that arrival; only with `LATCHED`               |
    /// | 56-63 | `GENERATION` | the fork generation; in any other, the word counts as zero    |
    ///
    /// It is zero when idle. Taking the latch or the log acquires what the last holder and the
    /// arrivals released.
    state: AtomicU64,
    queue: Queue,
}

const LATCHED: u64 = 1;
const SLEEPERS: u64 = 2;
const QUEUED: u64 = 4;
const ARRIVAL: u64 = ONE_SIGNAL - 8;
const ONE_SIGNAL: u64 = 1 << address::BITS;
const SIGNALS: u64 = 0xff * ONE_SIGNAL;
const GENERATION: u64 = 0xff << 56;
const LOG: u64 = ARRIVAL | SIGNALS;
const ANY_WAITER: u64 = QUEUED | ARRIVAL;

const _: () = assert!(MOST_SIGNALS <= SIGNALS / ONE_SIGNAL);

/// `state` as this process should read it, and stamped for writing back.
#[inline]
fn ours(state: u64) -> u64 {
    let generation = fork::stamp(GENERATION);
    match state & GENERATION == generation {
        true => state,
        false => generation,
    }
}

fn signals(state: u64) -> u64 {
    (state & SIGNALS) / ONE_SIGNAL
}

fn with_signals(state: u64, more: u64) -> u64 {
    state & !SIGNALS | (MOST_SIGNALS.min(signals(state) + more) * ONE_SIGNAL)
}

/// The state once a thread has the latch, and has taken the log.
fn latched(state: u64) -> u64 {
    state & !LOG | LATCHED | QUEUED
}

impl Waiters {
    pub fn new() -> Self {
        Self {
            state: AtomicU64::new(0),
            queue: Queue::new(),
        }
    }

    /// Arrives, calls `unlock`, and waits. A wake-up that comes together with a timeout or a
    /// cancellation request wins, so none is lost.
    #[inline]
    pub fn wait(&self, terms: Terms, unlock: impl FnOnce()) -> Result {
        let node = Waiter::new(address::of(self));
        let packed = address::pack(&node);
        // SAFETY: it is the node. The queue compares pointers, so all must be the same one.
        let me = unsafe { &*address::unpack::<Waiter>(packed) };
        let arrive = |state| {
            let state = ours(state);
            me.previous.set(address::unpack(state & ARRIVAL));
            me.signals_before.set(signals(state));
            Some(state & !LOG | packed)
        };
        let park = || {
            let _ = self.state.fetch_update(Release, Relaxed, arrive);
            unlock();
            me.park(terms)
        };
        let outcome = cancel::protect(park, || _ = self.leave(me));
        if self.leave(me) { Ok(()) } else { outcome }
    }

    /// Makes sure that `me` is off the queue, and says whether it was signalled.
    #[inline]
    fn leave(&self, me: &Waiter) -> bool {
        let signalled = me.stop();
        // If a signal handler has forked meanwhile, the child's queue does not have it.
        if !signalled && me.generation == fork::generation() {
            self.with_latch(|_| self.queue.remove(me));
        }
        signalled
    }

    /// Whether there is certainly no waiter. One that matters to a signaller has arrived before
    /// unlocking the mutex. Acquire: the last to leave has finished with the memory.
    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        self.state.load(Acquire) == 0
    }

    #[cfg(feature = "observe")]
    pub fn has_waiters(&self) -> bool {
        ours(self.state.load(Relaxed)) & ANY_WAITER != 0
    }

    pub fn signal(&self) {
        self.notify(1);
    }

    pub fn broadcast(&self) {
        self.notify(MOST_SIGNALS);
    }

    #[inline(never)]
    fn notify(&self, count: u64) {
        // A real-time caller may have preempted the holder, which would then never see to its signal.
        if self.state.load(Relaxed) & LATCHED != 0 && thread::priority() > 0 {
            let end = Deadline::after(Clock::Monotonic, COURTESY);
            self.sleep_if(LATCHED, Terms::new(Some(end), false));
        }
        let post = |state| match ours(state) {
            state if state & ANY_WAITER == 0 => None,
            state if state & LATCHED == 0 => Some(latched(state)),
            state => Some(with_signals(state, count)),
        };
        // Release: if the job is left to the holder, this was our last use of the memory.
        if let Ok(old) = self.state.fetch_update(AcqRel, Relaxed, post)
            && old & LATCHED == 0
        {
            self.serve(with_signals(old, count), |_| ());
        }
    }

    /// Fails if threads are waiting. They are woken as well, because a caller that ignores the
    /// error frees the memory, and a waiter that timed out later would write to it.
    #[inline(always)]
    pub fn destroy(&self) -> Result {
        if self.is_idle() { Ok(()) } else { self.evict() }
    }

    #[cold]
    fn evict(&self) -> Result {
        let mut outcome = Ok(());
        loop {
            if self.with_latch(|claimed| self.queue.claim(u64::MAX, claimed)) {
                outcome = Err(EBUSY);
            }
            // The rest have timed out or been cancelled, and are about to take themselves off.
            if !self.sleep_if(LATCHED | QUEUED, Terms::FOREVER) {
                return outcome;
            }
        }
    }

    /// Waits for the latch, and runs `body` under it with every waiter in the queue.
    #[inline(never)]
    fn with_latch<T>(&self, body: impl FnOnce(&mut Claimed) -> T) -> T {
        let take = |state| Some(ours(state)).filter(|state| state & LATCHED == 0);
        loop {
            match (self.state).fetch_update(Acquire, Relaxed, |state| take(state).map(latched)) {
                Ok(old) => return self.serve(ours(old), body),
                Err(_) => _ = self.sleep_if(LATCHED, Terms::FOREVER),
            }
        }
    }

    /// If any of `bits` is set, sleeps until a thread lets go of the latch, and returns true.
    fn sleep_if(&self, bits: u64, terms: Terms) -> bool {
        let mark = |state| (ours(state) & bits != 0).then_some(state | SLEEPERS);
        // Acquire: as in `is_idle`.
        let marked = self.state.fetch_update(Acquire, Acquire, mark);
        if let Ok(state) = marked {
            let _ = wait::sleep(self.futex(), (state | SLEEPERS) as u32, terms);
        }
        marked.is_ok()
    }

    /// For the thread that has just taken the latch in `state`: replays the log, runs `body`, lets
    /// go, and wakes whoever has been signalled.
    #[inline(always)]
    fn serve<T>(&self, state: u64, body: impl FnOnce(&mut Claimed) -> T) -> T {
        let mut claimed = Claimed::none();
        if state & QUEUED == 0 {
            self.queue.forget();
        }
        self.replay(state, &mut claimed);
        let result = body(&mut claimed);
        self.let_go(&mut claimed);
        claimed.wake();
        result
    }

    fn let_go(&self, claimed: &mut Claimed) {
        let futex = self.futex();
        loop {
            let has_work =
                |state| state & ARRIVAL != 0 || state & SIGNALS != 0 && self.queue.has_listeners();
            let mut again = false;
            let step = |state| {
                again = has_work(state);
                Some(match again {
                    true => latched(state),
                    false if self.queue.is_empty() => 0,
                    false => state & (GENERATION | QUEUED),
                })
            };
            let (Ok(old) | Err(old)) = self.state.fetch_update(AcqRel, Relaxed, step);
            if !again {
                if old & SLEEPERS != 0 {
                    futex.wake_all();
                }
                return;
            }
            self.replay(old, claimed);
        }
    }

    /// Applies the log that `state` held, oldest first.
    fn replay(&self, state: u64, claimed: &mut Claimed) {
        let mut signal = |count| {
            let most = if count < MOST_SIGNALS {
                count
            } else {
                u64::MAX
            };
            self.queue.claim(most, claimed);
        };
        let mut earlier = address::unpack::<Waiter>(state & ARRIVAL);
        let mut later = ptr::null();
        // SAFETY: a waiter stays from its arrival until it has been woken or has removed itself.
        unsafe {
            while let Some(waiter) = earlier.as_ref() {
                waiter.next.set(later);
                (earlier, later) = (waiter.previous.get(), waiter);
            }
            while let Some(waiter) = later.as_ref() {
                later = waiter.next.get();
                signal(waiter.signals_before.get());
                self.queue.insert(waiter);
            }
        }
        signal(signals(state));
    }

    fn futex(&self) -> Futex {
        Futex::low_half(&self.state, Scope::Private)
    }
}
