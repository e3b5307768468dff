//! Ends the command if it gets stuck itself. Reading a process can block in the kernel, on the very
//! lock or file system that the process hangs on.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{io, process, thread};

use nix::time::ClockId;

use crate::{exit, report};

const ROUND: Duration = Duration::from_secs(1);
/// The command is stuck if it has used no processor time in this many rounds.
const IDLE_ROUNDS: u32 = 3;

/// Watches the thread that starts it, until it is dropped.
pub struct Watchdog {
    _leash: Sender<()>,
}

impl Watchdog {
    pub fn start(pid: u32) -> io::Result<Self> {
        let (leash, held) = mpsc::channel();
        let mut clock = 0;
        // SAFETY: `clock` can be written. The call cannot fail for a thread that is running.
        unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock) };
        thread::Builder::new().spawn(move || {
            let used = || ClockId::from_raw(clock).now();
            let (mut before, mut idle) = (used(), 0);
            while idle < IDLE_ROUNDS {
                if held.recv_timeout(ROUND) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
                let now = used();
                idle = if now == before { idle + 1 } else { 0 };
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
