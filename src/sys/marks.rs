//! A thread's record of the cancellation windows that it is in.
//!
//! Signal handlers nest windows, and the coroutines that a handler switches between interleave
//! them. When in doubt the record says that one is open: a needless signal is better than a lost
//! request.

use core::cell::Cell;
use core::ops::Range;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicUsize};

use super::signal;

#[repr(C)]
pub struct Marks {
    /// The stack pointer of each open window, or zero.
    stacks: [AtomicUsize; 4],
    /// Set for good once `stacks` may be incomplete.
    has_lost_track: AtomicBool,
    /// Whether a jump has ever left a window. Only the thread itself looks at this and the next.
    has_jumped_out: Cell<bool>,
    /// The start and the end of the alternate stack that the latest jump off one has left.
    left_behind: Cell<(usize, usize)>,
}

impl Marks {
    /// Where the next window keeps its stack pointer, if there is room.
    #[inline(always)]
    pub fn free_place(&self) -> Option<&AtomicUsize> {
        let free = self.stacks.iter().find(|place| place.load(Relaxed) == 0);
        if free.is_none() {
            self.has_lost_track.store(true, Relaxed);
        }
        free
    }

    /// Whether the thread may be in a window, or in a signal handler on top of one.
    #[inline]
    pub fn any_open(&self) -> bool {
        self.any_but(0)
    }

    /// The same, leaving out the window at `stack`. SeqCst: for a requester.
    #[inline]
    pub fn any_but(&self, stack: usize) -> bool {
        let mut stacks = self.stacks.iter().map(|place| place.load(SeqCst));
        stacks.any(|open| open != 0 && open != stack) || self.has_lost_track.load(SeqCst)
    }

    #[inline]
    pub fn heeds_jumps(&self) -> bool {
        (self.has_jumped_out.get() || self.any_open()) && !self.has_lost_track.load(Relaxed)
    }

    /// Shuts the windows that a jump leaves. Says whether it may lead back into one instead.
    pub fn jump(&self, from: usize, to: usize) -> bool {
        let is_below = |place: &AtomicUsize| (1..from).contains(&place.load(Relaxed));
        // Otherwise the addresses are in the order of one stack, and the kernel need not be asked.
        let alternate = match to < from || self.stacks.iter().any(is_below) {
            true => signal::alternate_stack_in_use(),
            false => None,
        };
        let is_in = |(start, end), stack| start < stack && stack < end;
        let goes_back = is_in(self.left_behind.get(), to) && !is_in(self.left_behind.get(), from);
        match alternate {
            Some(bounds @ (start, end)) if !is_in(bounds, to) => {
                self.shut(start..end);
                self.shut(1..to);
                self.left_behind.set(bounds);
            }
            _ if from <= to && !goes_back => self.shut(from..to),
            // This is a switch of stacks, which can resume a handler that has jumped out.
            _ => self.has_lost_track.store(true, Relaxed),
        }
        self.has_lost_track.load(Relaxed)
    }

    fn shut(&self, left: Range<usize>) {
        for place in &self.stacks {
            if left.contains(&place.load(Relaxed)) {
                place.store(0, Relaxed);
                self.has_jumped_out.set(true);
            }
        }
    }
}
