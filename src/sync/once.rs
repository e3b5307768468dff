//! One-time initialisation.

use super::wait::{self, Terms};
use crate::cancel::cleanup;
use crate::sys::atomic::AtomicU32;
use crate::sys::atomic::Ordering::{Acquire, Release};
use crate::sys::fork;
use crate::sys::futex::{Futex, Scope};

/// | state                    | meaning                                            |
/// |--------------------------|----------------------------------------------------|
/// | `FRESH`                  | the routine has not run, or did not return         |
/// | `RUNNING` and generation | it is running; in any other generation, as `FRESH` |
/// | the same and `SLEEPERS`  | and other threads sleep until it stops             |
/// | `DONE`                   | it has returned                                    |
#[repr(transparent)]
pub struct Once(pub AtomicU32);

const FRESH: u32 = 0;
const RUNNING: u32 = 1;
const DONE: u32 = 2;
const SLEEPERS: u32 = 4;
const GENERATION_SHIFT: u32 = 16;

impl Once {
    #[cfg(not(feature = "observe"))]
    #[inline]
    pub fn call(&self, routine: extern "C" fn()) {
        if !self.is_done() {
            self.run_or_wait(routine, || {}, || {});
        }
    }

    #[inline(always)]
    pub fn is_done(&self) -> bool {
        // Acquire, here and below: pairs with `stop`, and makes the routine's work visible.
        self.0.load(Acquire) == DONE
    }

    #[cfg(feature = "observe")]
    pub fn is_running(&self) -> bool {
        self.0.load(Acquire) & RUNNING != 0
    }

    /// If this thread runs `routine`, it calls `starting` first and `stopping` however that ends.
    #[cold]
    pub fn run_or_wait(&self, routine: extern "C" fn(), starting: impl Fn(), stopping: impl Fn()) {
        let stop = |outcome| {
            stopping();
            self.stop(outcome);
        };
        loop {
            let running = u32::from(fork::generation()) << GENERATION_SHIFT | RUNNING;
            let state = self.0.load(Acquire);
            let replace = |new| {
                self.0
                    .compare_exchange(state, new, Acquire, Acquire)
                    .is_ok()
            };
            if state == DONE {
                return;
            } else if state & !SLEEPERS != running {
                if replace(running) {
                    starting();
                    cleanup::call_protected(routine, || stop(FRESH));
                    return stop(DONE);
                }
            } else if replace(running | SLEEPERS) {
                let _ = wait::sleep(self.futex(), running | SLEEPERS, Terms::FOREVER);
            }
        }
    }

    fn stop(&self, outcome: u32) {
        let futex = self.futex();
        if self.0.swap(outcome, Release) & SLEEPERS != 0 {
            futex.wake_all();
        }
    }

    fn futex(&self) -> Futex {
        Futex::new(&self.0, Scope::Private)
    }
}
