//! Waiting at barriers.

use super::shake::{self, Moment};
use super::thread::watch;
use crate::sync::barrier::{Arrival, Barrier};
use crate::sys::errno::Result;

/// `pass` waits for the other threads.
#[inline(never)]
pub fn arrive(barrier: &Barrier, pass: impl FnOnce() -> Result<Arrival>) -> Result<Arrival> {
    shake::dawdle(Moment::BeforeWait);
    let Some(wait) = watch(|watch| watch.begin_wait(watch.counted_claim(barrier, false))) else {
        return pass();
    };
    let outcome = wait.during(pass);
    watch(|watch| match outcome {
        Ok(Arrival::Earlier) => watch.end_wait(&wait, true),
        _ => watch.forget_wait(&wait),
    });
    shake::dawdle(Moment::AfterWake);
    outcome
}
