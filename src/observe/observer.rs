//! What a thread keeps to itself about its own recording.

use core::cell::Cell;

use super::dice::Dice;
use super::stack::Recent;
use crate::layout;

/// All zero in a forked child.
#[repr(C)]
pub struct Observer {
    /// The `pthread_t` that this belongs to.
    pub owner: Cell<libc::pthread_t>,
    pub slot: Cell<Option<&'static layout::Thread>>,
    /// Set while the thread is recording, so that a signal handler does not.
    pub busy: Cell<bool>,
    /// Locks held for which there was no room.
    pub untracked: Cell<u32>,
    /// The stack of the condition wait in which the thread was cancelled.
    pub cancelled_at: Cell<u32>,
    /// The scheduler's record of the thread, and what it wants called at the thread's end.
    pub player: Cell<*const ()>,
    pub before_end: Cell<Option<fn()>>,
    pub dice: Dice,
    pub recent: Recent,
}
