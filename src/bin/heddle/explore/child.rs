//! The process that was started for a run.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::sys::wait::{WaitPidFlag, waitpid};
use nix::unistd::Pid;

use crate::processes;
use crate::supervise::Ending;

pub struct Child {
    pub pid: Pid,
    ending: Option<Ending>,
}

impl Child {
    pub fn new(pid: Pid) -> Self {
        Self { pid, ending: None }
    }

    pub fn ending(&mut self) -> Option<Ending> {
        self.reap(libc::WNOHANG);
        self.ending
    }

    fn reap(&mut self, flags: libc::c_int) {
        if self.ending.is_some() {
            return;
        }
        let mut status = 0;
        // SAFETY: `status` can be written. nix's wrapper fails on real-time signals.
        if unsafe { libc::waitpid(self.pid.as_raw(), &mut status, flags) } > 0 {
            self.ending = Some(ExitStatus::from_raw(status).into());
        }
    }

    /// Says whether it had any.
    pub fn end_with_descendants(&mut self) -> bool {
        if self.ending.is_none() && kill(self.pid, Signal::SIGKILL).is_ok() {
            self.reap(0);
        }
        let mut were_any = false;
        while waitpid(None, Some(WaitPidFlag::WNOHANG)) != Err(nix::Error::ECHILD) {
            let mut victims = processes::offspring();
            were_any |= !victims.is_empty();
            victims.retain(|&pid| kill(Pid::from_raw(pid.cast_signed()), Signal::SIGKILL).is_ok());
            if victims.is_empty() {
                break;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        were_any
    }
}
