//! Waiting at barriers.

use super::observer::watch;
use super::shake::{self, Moment};
use super::unless_observed;
use crate::sync::barrier::{Arrival, Barrier};
use crate::sys::errno::Result;

#[inline(always)]
pub fn arrive(barrier: &Barrier) -> Result<Arrival> {
    unless_observed!(barrier.wait(), observe_arrival(barrier))
}

#[cold]
#[inline(never)]
fn observe_arrival(barrier: &Barrier) -> Result<Arrival> {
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
