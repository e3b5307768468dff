//! How long it takes to wake a thread: a microsecond or two on bare metal, and ten times that under
//! a busy hypervisor. The waiting policy prices a sleep by it.

use core::sync::atomic::AtomicI64;
use core::sync::atomic::Ordering::Relaxed;

use super::deadline::MICROSECOND;
use super::{clock, settings, thread};

const SHORTEST: i64 = MICROSECOND;
const LONGEST: i64 = 10 * MICROSECOND;
/// A thread times one wake in so many.
const SAMPLING: u8 = 8;
/// A sample moves the estimate up by this fraction, or down by three times as much. So it settles at
/// the lower quartile, below the wakes in which the caller lost its CPU.
const STEP: i64 = 16;

/// Nanoseconds. A hint, so a race may lose a sample.
#[repr(align(64))]
struct Estimate(AtomicI64);

static ESTIMATE: Estimate = Estimate(AtomicI64::new(4 * MICROSECOND));

pub fn typical() -> i64 {
    ESTIMATE.0.load(Relaxed)
}

/// Runs `wake`, which says whether it found a sleeper.
#[inline(always)]
pub fn measure(wake: impl FnOnce() -> bool) {
    let wakes = &thread::current().wakes;
    wakes.set(wakes.get().wrapping_add(1));
    let is_sample = wakes.get().is_multiple_of(SAMPLING) && settings::SPIN.is_on();
    let start = is_sample.then(clock::now);
    if let (true, Some(start)) = (wake(), start) {
        let old = typical();
        let steps = if clock::now() - start > old { 1 } else { -3 };
        (ESTIMATE.0).store((old + steps * old / STEP).clamp(SHORTEST, LONGEST), Relaxed);
    }
}
