//! Signals: their names, and which of them a process handles.

use nix::sys::signal::Signal;
use procfs::process::Status;

use super::read::{self, Lossy};

pub fn signal_name(number: i32) -> String {
    Signal::try_from(number).map_or(format!("signal {number}"), |signal| signal.to_string())
}

/// The signals for which the process has a handler.
pub fn caught_signals(pid: u32) -> Option<Vec<i32>> {
    let Lossy::<Status>(status) = read::process(pid)?.read("status").ok()?;
    let is_caught = |signal: &i32| status.sigcgt >> (signal - 1) & 1 != 0;
    Some((1..=64).filter(is_caught).collect())
}
