//! Describing a model: some shared state, and a few threads.

use std::cell::UnsafeCell;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::rc::Rc;

use crate::platform::kernel::{self, Machine, Naps, Thread};
use crate::sync::wait::Terms;
use crate::sys::deadline::{Clock, Deadline, MILLISECOND};

/// Interleavings are explored up to this many preemptions, unless `LOOM_MAX_PREEMPTIONS` is set.
const PREEMPTIONS: usize = 2;
const STACK_SIZE: usize = 1 << 15;

/// A wait that nothing but its event ends.
pub const FOREVER: Terms = Terms::FOREVER;
/// A wait that [`kernel::cancel`] ends.
pub const CANCELLABLE: Terms = Terms::new(None, true);

/// A wait that [`kernel::pass_deadline`] ends.
pub fn timed() -> Terms {
    let deadline = Deadline::given(Clock::Realtime, Some(&kernel::DEADLINE));
    Terms::new(deadline, false)
}

type Body<T> = (fn(&mut Thread), fn(&T));

pub struct Scenario<T> {
    make: fn() -> T,
    threads: Vec<Body<T>>,
    machine: Machine,
    preemptions: usize,
}

impl<T: 'static> Scenario<T> {
    pub fn new(make: fn() -> T) -> Self {
        Self {
            make,
            threads: Vec::new(),
            machine: Machine {
                tick: 0,
                stale_loads: true,
                naps: Naps::Never,
            },
            preemptions: PREEMPTIONS,
        }
    }

    pub fn thread(self, body: fn(&T)) -> Self {
        self.special_thread(|_| (), body)
    }

    pub fn special_thread(mut self, adjust: fn(&mut Thread), body: fn(&T)) -> Self {
        self.threads.push((adjust, body));
        self
    }

    /// Makes time fly, so that every waiter is starving.
    pub fn slow(mut self) -> Self {
        self.machine.tick = 2 * MILLISECOND;
        self
    }

    pub fn naps(mut self, naps: Naps) -> Self {
        self.machine.naps = naps;
        self
    }

    /// Makes every load see the latest value, which keeps a large model tractable. Missing
    /// orderings still show, as races on [`Data`].
    pub fn fresh_loads(mut self) -> Self {
        self.machine.stale_loads = false;
        self
    }

    pub fn preemptions(mut self, preemptions: usize) -> Self {
        self.preemptions = preemptions;
        self
    }

    /// Runs every interleaving, and `finally` after each.
    pub fn check(self, finally: fn(&T)) {
        let mut model = loom::model::Builder::new();
        model.preemption_bound.get_or_insert(self.preemptions);
        model.max_branches = 10_000;
        model.check(move || {
            kernel::boot(self.threads.len(), self.machine);
            kernel::become_thread(Thread::new(self.threads.len()));
            let shared = Rc::new((self.make)());
            let start = |(index, &(adjust, body)): (usize, &Body<T>)| {
                let shared = shared.clone();
                let run = move || {
                    let mut thread = Thread::new(index);
                    adjust(&mut thread);
                    kernel::become_thread(thread);
                    body(&shared);
                    kernel::exit_thread();
                };
                let builder = loom::thread::Builder::new().stack_size(STACK_SIZE);
                let run = Unchecked(run);
                builder.spawn(move || run.call()).unwrap()
            };
            let threads: Vec<_> = self.threads.iter().enumerate().map(start).collect();
            threads
                .into_iter()
                .for_each(|thread| thread.join().unwrap());
            finally(&shared);
        });
    }
}

struct Unchecked<F>(F);

// SAFETY: loom runs all the threads of a model on one of the system's.
unsafe impl<F> Send for Unchecked<F> {}

impl<F: FnOnce()> Unchecked<F> {
    fn call(self) {
        self.0();
    }
}

/// Data that a primitive should protect. loom fails on any two accesses that are not ordered.
#[derive(Default)]
pub struct Data(loom::cell::Cell<u32>);

impl Data {
    pub fn get(&self) -> u32 {
        self.0.get()
    }

    pub fn increment(&self) -> u32 {
        self.0.set(self.get() + 1);
        self.get()
    }
}

/// An object that one thread frees while others may still be returning from it.
pub struct Freeable<T>(UnsafeCell<ManuallyDrop<T>>);

impl<T> Freeable<T> {
    pub fn new(object: T) -> Self {
        Self(UnsafeCell::new(ManuallyDrop::new(object)))
    }

    /// Any later access to one of its atomics fails the model.
    pub fn free(&self) {
        // SAFETY: dropping a model's atomics only marks them.
        unsafe { ManuallyDrop::drop(&mut *self.0.get()) }
    }
}

impl<T> Deref for Freeable<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the memory stays, and its atomics notice if they have been dropped.
        unsafe { &*self.0.get() }
    }
}
