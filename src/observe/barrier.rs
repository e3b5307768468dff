//! Waiting at barriers.

use super::shake::{self, Moment};
use super::thread::watch;
use crate::sync::barrier::{Arrival, Barrier};
use crate::sys::errno::Result;

#[inline(never)]
pub fn arrive(barrier: &Barrier) -> Result<Arrival> {
    shake::dawdle(Moment::BeforeWait);
    let Some(wait) = watch(|watch| watch.begin_wait(watch.counted_claim(barrier, false))) else {
        return barrier.wait();
    };
    let outcome = wait.during(|| barrier.wait());
    watch(|watch| match outcome {
        Ok(Arrival::Earlier) => watch.end_wait(&wait, true),
        _ => watch.forget_wait(&wait),
    });
    shake::dawdle(Moment::AfterWake);
    outcome
}
