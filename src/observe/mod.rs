//! What `heddle check`, `profile` and `shake` need from inside the program. The library only
//! records, in the [`format`] that the command reads; the command draws the conclusions.
//!
//! The exports call `sync` through the functions of this module. Each tests one flag, and goes
//! straight on unless the command has asked for a recording.
//!
//! Nothing here takes a lock, allocates, sets `errno` or is a cancellation point. A call that
//! cannot be recorded is made all the same, so a misuse is recorded only on positive evidence,
//! and never because a record is missing.

mod barrier;
mod claim;
mod cond;
#[allow(dead_code, reason = "the command uses the rest")]
mod format;
mod holds;
mod join;
mod lifetime;
mod lock;
mod misuse;
mod observer;
mod once;
mod order;
mod profile;
mod semaphore;
mod session;
mod shake;
mod stack;
mod subject;
mod table;
mod wait;

use core::sync::atomic::Ordering::Relaxed;

pub use self::barrier::arrive;
pub use self::cond::{broadcast, signal, wait};
pub use self::join::join;
pub use self::lifetime::{destroy, discard, init};
pub use self::lock::{lock, try_lock, unlock};
pub use self::once::call_once;
pub use self::semaphore::{post, take_token};
use self::session::Session;

/// Chooses between a call and its observed form, which must be out of line.
macro_rules! unless_observed {
    ($plain:expr, $observed:expr) => {
        if $crate::observe::session::is_off() {
            $plain
        } else {
            $observed
        }
    };
}
use unless_observed;

/// Starts the recording, so that the command knows of a process even if it takes no lock.
pub fn construct() {
    // At once, since a daemon's child may soon lose the right to create its file.
    extern "C" fn in_child() {
        Session::get();
    }
    if Session::at_start_up().is_some() {
        // SAFETY: the library is never unloaded.
        unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
    }
}

pub extern "C" fn destruct() {
    if let Some(session) = Session::get() {
        session.recording().header.exiting.store(1, Relaxed);
    }
}
