//! The start and the end of a process.

use core::sync::atomic::Ordering::Relaxed;

use super::session::stop_awaiting_environment;
use super::thread::session;
use crate::sys::{chain, fork};

/// Starts the recording, so that the command knows of a process even if it takes no lock.
pub fn construct() {
    // At once, since a daemon's child may soon lose the right to create its file.
    extern "C" fn in_child() {
        session();
    }
    stop_awaiting_environment();
    if let Some(session) = session() {
        let bypassed = chain::is_behind_a_copy().into();
        session.recording().header.bypassed.store(bypassed, Relaxed);
        fork::register(None, None, in_child);
    }
}

#[used]
#[unsafe(link_section = ".fini_array")]
static DESTRUCTOR: extern "C" fn() = destruct;

extern "C" fn destruct() {
    if let Some(session) = session() {
        session.recording().header.exiting.store(1, Relaxed);
    }
}
