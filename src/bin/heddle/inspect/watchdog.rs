//! Ends the command if it gets stuck itself. Reading a process can block in the kernel, on the very
//! lock or file system that the process hangs on.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{io, process, thread};

use nix::time::ClockId;

use crate::{exit, report};

const ROUND: Duration = Duration::from_secs(1);
/// The command is stuck if it has done no work in this many rounds.
const IDLE_ROUNDS: u32 = 3;
/// Less processor time than this in a round is the watchdog's own.
const WORK: Duration = Duration::from_millis(1);

/// Watches until it is dropped.
pub struct Watchdog {
    _leash: Sender<()>,
}

impl Watchdog {
    pub fn start(pid: u32) -> io::Result<Self> {
        let (leash, held) = mpsc::channel();
        thread::Builder::new().spawn(move || {
            let used =
                || Duration::from(ClockId::CLOCK_PROCESS_CPUTIME_ID.now().expect("it exists"));
            let (mut before, mut idle) = (used(), 0);
            while idle < IDLE_ROUNDS {
                if held.recv_timeout(ROUND) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
                let now = used();
                idle = if now - before < WORK { idle + 1 } else { 0 };
                before = now;
            }
            report::say(format_args!(
                "cannot inspect process {pid}: a read of its memory or files does not return; \
                 /proc/{pid}/task/*/wchan says where its threads are in the kernel"
            ));
            process::exit(exit::FAILED.into());
        })?;
        Ok(Self { _leash: leash })
    }
}
