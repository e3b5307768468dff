//! The memory accesses of a program that was built with `-fsanitize=thread`.

use core::sync::atomic::Ordering::Relaxed;

use super::point;
use super::stage::trace;
use super::step::Step;
use crate::layout::{Action, Phase};

/// A loop that writes no further above its stack pointer than this writes only to its own locals.
const FRAMES: usize = 1024;

/// The point before an access.
pub fn access(action: Action, address: usize, size: usize) {
    let step = Step {
        detail: u8::try_from(size).unwrap_or(0),
        ..Step::new(action, address as u64)
    };
    point::point(step);
    point::scheduling(|me| {
        trace().is_instrumented.store(1, Relaxed);
        point::record_for(me, step, Phase::Done, None);
        let is_local = address.wrapping_sub((&raw const step).addr()) < FRAMES;
        if action == Action::Write && !is_local {
            me.spinning.note_change();
        }
    });
}

/// For an atomic operation that has left another value than it found.
pub fn changed() {
    point::scheduling(|me| me.spinning.note_change());
}
