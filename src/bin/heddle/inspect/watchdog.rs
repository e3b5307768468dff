//! Ends the command if it gets stuck itself. Reading a process can block in the kernel, on the very
//! lock or file system that the process hangs on.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{io, process, thread};

use crate::{exit, processes, report};

const ROUND: Duration = Duration::from_secs(1);
/// The command is stuck if this many further looks find it in the very same system call.
const IDLE_ROUNDS: u32 = 3;

/// Watches the main thread until it is dropped.
pub struct Watchdog {
    _leash: Sender<()>,
}

impl Watchdog {
    pub fn start(pid: u32) -> io::Result<Self> {
        let (leash, held) = mpsc::channel();
        thread::Builder::new().spawn(move || {
            let main = process::id();
            let halt = || {
                processes::glimpses(main, |_| None)
                    .find(|it| it.id == main)?
                    .halt
            };
            let (mut before, mut idle) = (None, 0);
            while idle < IDLE_ROUNDS {
                if held.recv_timeout(ROUND) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
                let now = halt();
                idle = if now.is_some() && now == before {
                    idle + 1
                } else {
                    0
                };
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
