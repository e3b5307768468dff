//! The process that was started for a run.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use nix::sys::signal::{Signal, kill};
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

    pub fn end(&mut self) {
        if self.ending.is_none() && kill(self.pid, Signal::SIGKILL).is_ok() {
            self.reap(0);
        }
    }
}

/// Ends the processes that a run has left, and says whether there were any.
pub fn end_orphans(mould: Option<Pid>) -> bool {
    let mould = mould.map(|pid| pid.as_raw().cast_unsigned());
    let mut were_any = false;
    while processes::has_children_but(mould) {
        let mut victims = processes::offspring();
        victims.retain(|&pid| Some(pid) != mould);
        were_any = true;
        victims.retain(|&pid| kill(Pid::from_raw(pid.cast_signed()), Signal::SIGKILL).is_ok());
        if victims.is_empty() {
            break;
        }
        for pid in victims {
            Child::new(Pid::from_raw(pid.cast_signed())).reap(0);
        }
    }
    were_any
}
