//! A process that waits at the start of the program, and copies itself for each run.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use nix::unistd::Pid;

use super::child::Child;
use super::futex;
use super::plan::PlanFile;
use crate::recording::Process;

/// How often to see whether it has been killed.
const PAUSE: Duration = Duration::from_millis(20);

pub struct Mould {
    child: Child,
    process: Process,
}

impl Mould {
    pub fn new(child: Child, process: Process) -> Self {
        Self { child, process }
    }

    pub fn pid(&self) -> Pid {
        self.child.pid
    }

    /// Starts a run under the plan as it stands, unless the mould has ended.
    pub fn cast(&mut self, plan: &PlanFile) -> Option<Child> {
        let latest = self.process.latest_copy();
        // Two runs in a row never have one id.
        let before = latest.load(Relaxed);
        plan.ask_for_copy();
        while latest.load(Relaxed) == before {
            futex::wait(latest, before, PAUSE);
            if latest.load(Relaxed) == before && self.child.ending().is_some() {
                return None;
            }
        }
        Some(Child::new(Pid::from_raw(
            latest.load(Relaxed).cast_signed(),
        )))
    }
}

impl Drop for Mould {
    fn drop(&mut self) {
        self.child.end();
    }
}
