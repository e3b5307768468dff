//! The start and the end of a process.

use core::sync::atomic::Ordering::Relaxed;

use super::explore;
use super::table::write_text;
use super::thread::session;
use crate::layout::Header;
use crate::sys::{chain, family, fork};

/// Starts the recording, so that the command knows of a process even if it takes no lock.
pub fn construct() {
    if let Some(session) = session() {
        note_what_goes_unseen(&session.recording().header);
        // At once, since a daemon's child may soon lose the right to create its file.
        extern "C" fn in_child() {
            self::session();
        }
        fork::register(None, None, in_child);
    }
}

fn note_what_goes_unseen(header: &Header) {
    if chain::is_behind_a_copy() {
        return header.bypassed.store(1, Relaxed);
    }
    let mut used = 0;
    family::describe(&mut |parts| {
        let separator: &[u8] = if used == 0 { b"" } else { b"; " };
        let bytes = [separator]
            .into_iter()
            .chain(parts.iter().copied())
            .flatten();
        let rest = header.stepped_aside.get(used..).unwrap_or_default();
        write_text(rest, bytes.copied().inspect(|_| used += 1));
    });
}

#[used]
#[unsafe(link_section = ".fini_array")]
static DESTRUCTOR: extern "C" fn() = destruct;

extern "C" fn destruct() {
    if let Some(session) = session() {
        if explore::is_on() {
            explore::process::exiting();
        }
        session.recording().header.exiting.store(1, Relaxed);
    }
}
