//! The model's kernel: threads, clocks and futex queues.
//!
//! A deadline on the real-time clock is a caller's, and passes when a thread of the model says so.
//! One on the monotonic clock is an algorithm's own nap, and passes only when no thread can run;
//! a model says in [`Naps`] how far it lets itself be rescued by one.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use loom::sync::{Condvar, Mutex, MutexGuard};

use super::sys::atomic::{AtomicU64, Row};
use super::sys::deadline::{Clock, Deadline, SECOND};
use super::sys::errno::{EAGAIN, ECANCELED, ETIMEDOUT, Result};
use super::sys::futex::Futex;

/// When callers' deadlines fall.
pub const DEADLINE: libc::timespec = libc::timespec {
    tv_sec: 1_000_000_000,
    tv_nsec: 0,
};
const TABLE_WORDS: usize = 8;

#[derive(Default)]
pub struct Thread {
    pub index: usize,
    pub priority: Cell<u32>,
    pub cancellable: bool,
    pub reads_held: Cell<u32>,
    pub reader_row: Cell<Option<Row>>,
    /// Whether its last write was SeqCst, and no SeqCst load has followed yet.
    pub has_ordered_write: Cell<bool>,
    must_not_sleep: Cell<bool>,
    woken: Condvar,
    outcome: Cell<Option<Result>>,
}

impl Thread {
    pub fn new(index: usize) -> Self {
        Self {
            index,
            ..Self::default()
        }
    }
}

struct Sleeper {
    thread: Rc<Thread>,
    futex: Futex,
    deadline: Option<Deadline>,
    cancellable: bool,
}

#[derive(Default)]
struct Queue {
    sleepers: Vec<Sleeper>,
    running: usize,
    cancelled: bool,
}

#[derive(Clone, Copy)]
pub struct Machine {
    /// How far the monotonic clock moves each time that it is read.
    pub tick: i64,
    /// Whether a load may return any value that the memory model allows, or only the latest.
    pub stale_loads: bool,
    pub naps: Naps,
}

/// When an algorithm's own timer may be all that ends a wait. Otherwise it is a lost wake-up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Naps {
    Never,
    /// If no thread without a timer is asleep too.
    Alone,
    Always,
}

struct Kernel {
    queue: Mutex<Queue>,
    monotonic: Cell<i64>,
    realtime: Cell<i64>,
    machine: Machine,
    /// The words of static tables. They are made before the threads, and given out on first use.
    words: Vec<AtomicU64>,
    keys: RefCell<Vec<(usize, usize, usize)>>,
}

// loom runs all the threads of a model on one of the system's.
std::thread_local!(static KERNEL: RefCell<Option<Rc<Kernel>>> = const { RefCell::new(None) });
loom::thread_local!(static THREAD: RefCell<Option<Rc<Thread>>> = RefCell::new(None));

/// Starts an execution.
pub fn boot(threads: usize, machine: Machine) {
    let kernel = Rc::new(Kernel {
        queue: Mutex::new(Queue {
            running: threads,
            ..Queue::default()
        }),
        monotonic: Cell::new(SECOND),
        realtime: Cell::new(0),
        machine,
        words: (0..TABLE_WORDS).map(|_| AtomicU64::new(0)).collect(),
        keys: RefCell::default(),
    });
    KERNEL.set(Some(kernel));
}

fn kernel() -> Rc<Kernel> {
    KERNEL.with_borrow(|kernel| kernel.clone().unwrap())
}

pub fn has_stale_loads() -> bool {
    kernel().machine.stale_loads
}

pub fn become_thread(thread: Thread) {
    THREAD.with(|this| this.replace(Some(Rc::new(thread))));
}

pub fn this_thread() -> Rc<Thread> {
    THREAD.with(|this| this.borrow().clone().unwrap())
}

pub fn exit_thread() {
    let kernel = kernel();
    kernel.stop_running(&mut kernel.lock());
}

pub fn table_word(key: (usize, usize, usize)) -> &'static AtomicU64 {
    let kernel = kernel();
    let mut keys = kernel.keys.borrow_mut();
    let index = keys
        .iter()
        .position(|&known| known == key)
        .unwrap_or_else(|| {
            keys.push(key);
            keys.len() - 1
        });
    // SAFETY: the kernel lasts until the next execution begins.
    unsafe { &*std::ptr::from_ref(&kernel.words[index]) }
}

pub fn read_clock(clock: Clock) -> i64 {
    let kernel = kernel();
    match clock {
        Clock::Realtime => kernel.realtime.get(),
        Clock::Monotonic => kernel
            .monotonic
            .replace(kernel.monotonic.get() + kernel.machine.tick),
    }
}

pub fn wait(futex: Futex, expected: u32, deadline: Option<Deadline>, cancellable: bool) -> Result {
    let (kernel, thread) = (kernel(), this_thread());
    assert!(!thread.must_not_sleep.get(), "waited for another thread");
    let mut queue = kernel.lock();
    if cancellable && queue.cancelled {
        return Err(ECANCELED);
    }
    if futex.value() != Some(expected) {
        return Err(EAGAIN);
    }
    if deadline.is_some_and(|end| end.clock == Clock::Realtime && end.remaining() <= 0) {
        return Err(ETIMEDOUT);
    }
    let outranked = |sleeper: &Sleeper| sleeper.thread.priority < thread.priority;
    let place = queue.sleepers.iter().position(outranked);
    let place = place.unwrap_or(queue.sleepers.len());
    let sleeper = Sleeper {
        thread: thread.clone(),
        futex,
        deadline,
        cancellable,
    };
    queue.sleepers.insert(place, sleeper);
    kernel.stop_running(&mut queue);
    loop {
        match thread.outcome.take() {
            Some(outcome) => return outcome,
            None => queue = thread.woken.wait(queue).unwrap(),
        }
    }
}

/// Runs `first` and wakes up to `most` sleepers, as one step.
pub fn wake(futex: Futex, most: usize, first: impl FnOnce()) {
    let kernel = kernel();
    let mut queue = kernel.lock();
    first();
    queue.end_sleeps(most, Ok(()), |sleeper| sleeper.futex == futex);
}

/// Moves the sleepers of `from` to `to`, if its word holds `expected`.
pub fn requeue(from: Futex, expected: u32, to: Futex) -> bool {
    let kernel = kernel();
    let mut queue = kernel.lock();
    let holds = from.value() == Some(expected);
    let sleepers = queue.sleepers.iter_mut();
    for sleeper in sleepers.filter(|sleeper| holds && sleeper.futex == from) {
        sleeper.futex = to;
    }
    holds
}

/// Runs a call that must return even if every other thread has been stopped.
pub fn without_sleeping<T>(call: impl FnOnce() -> T) -> T {
    this_thread().must_not_sleep.set(true);
    let result = call();
    this_thread().must_not_sleep.set(false);
    result
}

/// Wakes every sleeper for no reason.
pub fn wake_spuriously() {
    kernel().lock().end_sleeps(usize::MAX, Ok(()), |_| true);
}

/// Lets callers' deadlines pass, and with them any naps.
pub fn pass_deadline() {
    let kernel = kernel();
    let mut queue = kernel.lock();
    kernel.realtime.set(DEADLINE.tv_sec * SECOND);
    queue.end_sleeps(usize::MAX, Err(ETIMEDOUT), |sleeper| {
        sleeper.deadline.is_some()
    });
}

/// Cancels every thread that waits cancellably, now or later.
pub fn cancel() {
    let kernel = kernel();
    let mut queue = kernel.lock();
    queue.cancelled = true;
    queue.end_sleeps(usize::MAX, Err(ECANCELED), |sleeper| sleeper.cancellable);
}

impl Kernel {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap()
    }

    fn stop_running(&self, queue: &mut Queue) {
        queue.running -= 1;
        if queue.running > 0 || queue.sleepers.is_empty() {
            return;
        }
        let nap = |sleeper: &Sleeper| sleeper.deadline.filter(|end| end.clock == Clock::Monotonic);
        let shortest = queue
            .sleepers
            .iter()
            .filter_map(nap)
            .map(Deadline::remaining)
            .min();
        let shortest = shortest.expect("lost wake-up: every thread sleeps for good");
        self.monotonic.set(self.monotonic.get() + shortest.max(0));
        let is_allowed = match self.machine.naps {
            Naps::Never => false,
            Naps::Alone => queue.sleepers.iter().all(|sleeper| nap(sleeper).is_some()),
            Naps::Always => true,
        };
        assert!(is_allowed, "lost wake-up: only a timeout ended the wait");
        queue.end_sleeps(usize::MAX, Err(ETIMEDOUT), |sleeper| {
            nap(sleeper).is_some_and(|end| end.remaining() <= 0)
        });
    }
}

impl Queue {
    fn end_sleeps(&mut self, most: usize, outcome: Result, which: impl Fn(&Sleeper) -> bool) {
        let mut ended = 0;
        self.sleepers.retain(|sleeper| {
            let ends = ended < most && which(sleeper);
            if ends {
                ended += 1;
                sleeper.thread.outcome.set(Some(outcome));
                sleeper.thread.woken.notify_one();
            }
            !ends
        });
        self.running += ended;
    }
}
