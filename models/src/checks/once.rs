use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::cancel::cleanup::{UNWINDING, Unwound};
use crate::platform::kernel;
use crate::scenario::{Data, Scenario};
use crate::sync::once::Once;
use crate::sys::atomic::AtomicU32;

struct Setup {
    once: Once,
    runs: Data,
    /// How many more calls of the routine will be unwound.
    failures: Cell<u32>,
}

impl Setup {
    fn failing(failures: u32) -> Self {
        Self {
            once: Once(AtomicU32::new(0)),
            runs: Data::default(),
            failures: Cell::new(failures),
        }
    }

    /// Returns the runs that the caller can see, unless it was unwound.
    fn call(&self) -> Option<u32> {
        extern "C" fn routine() {
            // SAFETY: set below, and the execution's state outlives its threads.
            let setup = unsafe { &*CURRENT.get() };
            setup.runs.increment();
            UNWINDING.set(setup.failures.get() > 0);
            setup.failures.update(|failures| failures.saturating_sub(1));
        }
        CURRENT.set(self);
        let returned = catch_unwind(AssertUnwindSafe(|| self.once.call(routine)));
        returned
            .map_err(|cause| assert!(cause.is::<Unwound>()))
            .ok()
            .map(|()| self.runs.get())
    }
}

std::thread_local!(static CURRENT: Cell<*const Setup> = const { Cell::new(std::ptr::null()) });

#[test]
fn runs_once_and_is_seen() {
    let caller = |setup: &Setup| assert_eq!(setup.call(), Some(1));
    Scenario::new(|| Setup::failing(0))
        .thread(caller)
        .thread(caller)
        .thread(|setup| {
            kernel::wake_spuriously();
            assert_eq!(setup.call(), Some(1));
        })
        .check(caller);
}

#[test]
fn a_waiter_takes_over_from_an_unwound_routine() {
    let caller = |setup: &Setup| assert!(matches!(setup.call(), None | Some(2)));
    Scenario::new(|| Setup::failing(1))
        .thread(caller)
        .thread(caller)
        .thread(caller)
        .check(|setup| assert_eq!(setup.runs.get(), 2));
}
