//! Tells a thread that goes round a loop, changing nothing, from one that works.

use core::cell::Cell;

use super::step::Step;

/// The longest loop that is recognised, in steps.
const LOOP: usize = 16;
/// A thread gives way after repeating this many steps. The number doubles each time, up to a limit,
/// because a loop that only reads may yet be computing something.
const REPEATS: u32 = 8;
const MOST_DOUBLINGS: u32 = 7;

pub struct Spinning {
    /// The steps since the thread last changed anything.
    recent: [Cell<Step>; LOOP],
    count: Cell<usize>,
    repeats: Cell<u32>,
    doublings: Cell<u32>,
}

impl Spinning {
    pub const fn new() -> Self {
        Self {
            recent: [const { Cell::new(Step::NONE) }; LOOP],
            count: Cell::new(0),
            repeats: Cell::new(0),
            doublings: Cell::new(0),
        }
    }

    pub fn note_change(&self) {
        self.count.set(0);
        self.repeats.set(0);
        self.doublings.set(0);
    }

    /// Whether the thread should give way before it takes `step`.
    pub fn gives_way(&self, step: Step) -> bool {
        let count = self.count.get();
        if !self.recent.iter().take(count).any(|it| it.get() == step) {
            self.recent[count % LOOP].set(step);
            self.count.set(count + 1);
            self.repeats.set(0);
            return false;
        }
        self.repeats.update(|it| it + 1);
        let is_due = self.repeats.get() >= REPEATS << self.doublings.get();
        if is_due {
            self.repeats.set(0);
            self.doublings.update(|it| MOST_DOUBLINGS.min(it + 1));
        }
        is_due
    }
}
