//! Signals: their names, and which of them a process handles.

use nix::sys::signal::Signal;
use procfs::process::Status;

use super::read::{self, Lossy};

pub fn signal_name(number: i32) -> String {
    Signal::try_from(number).map_or(format!("signal {number}"), |signal| signal.to_string())
}

/// Signals that only a running thread brings about, and the two that glibc keeps for itself.
const CANNOT_ARRIVE: [i32; 10] = [
    libc::SIGILL,
    libc::SIGTRAP,
    libc::SIGABRT,
    libc::SIGBUS,
    libc::SIGFPE,
    libc::SIGSEGV,
    libc::SIGPIPE,
    libc::SIGSYS,
    32,
    33,
];

/// The signals whose handlers could run while every thread of the process sleeps.
pub fn caught_signals(pid: u32) -> Option<Vec<i32>> {
    let Lossy::<Status>(status) = read::process(pid)?.read("status").ok()?;
    let is_caught = |signal: &i32| status.sigcgt >> (signal - 1) & 1 != 0;
    let can_arrive = |signal: &i32| !CANNOT_ARRIVE.contains(signal);
    Some((1..=64).filter(is_caught).filter(can_arrive).collect())
}
