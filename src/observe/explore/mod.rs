//! The scheduler of `heddle explore`. It lets one thread run at a time, and decides at every point
//! which runs next.
//!
//! No thread sleeps on the program's objects. One that cannot go on says what it awaits and gives up
//! the turn, and when it is chosen again it takes the object with the ordinary `try`. So a run
//! depends on nothing but the decisions. A call that cannot be scheduled, as from a thread that has
//! ended, is made as it would be under `heddle check`.
//!
//! Each group of files below uses only itself and those after it.

// The start and the end of the process, and the calls.
pub mod locks;
pub mod memory;
pub mod process;
pub mod system;
pub mod threads;
pub mod waits;

// What some of the calls share.
mod descriptors;
mod futexes;
mod mould;
pub mod signals;
pub mod time;

// Points, waits and decisions.
mod absence;
mod alarm;
mod choice;
mod point;
mod scheduler;
mod strategy;

// The threads, the turn and the trace.
mod journal;
mod kernel;
mod player;
mod spinning;
mod stage;
mod step;
mod turn;

/// Whether calls go through the scheduler.
#[inline(always)]
pub fn is_on() -> bool {
    stage::STAGE.is_open()
}
