//! Explains a process that the scheduler has halted, and whose waits are so known to last.

use std::time::{Duration, Instant};

use super::deadlock::{self, Deadlock};
use super::graph::Graph;
use super::snapshot::{LONG, Snapshot, Thread};
use super::{look, stall};
use crate::findings::{Finding, Narrator};
use crate::processes::{State, caught_signals};
use crate::recording::{Kind, Process};
use crate::symbols::Symbols;

/// How long the threads are given to fall asleep.
const SETTLING: Duration = Duration::from_secs(1);

pub struct Halted([Snapshot; 1]);

/// What could still end a stall.
pub enum Hope {
    Signals(Vec<i32>),
    SharedObject,
}

impl Halted {
    pub fn look_at(process: &Process, symbols: &mut Symbols) -> Self {
        let start = Instant::now();
        let runs = |it: &Thread| (it.glimpse.as_ref()).is_some_and(|it| it.state == State::Running);
        let mut snapshot = look::at_recorded(process, None, symbols);
        while snapshot.threads.iter().any(runs) && start.elapsed() < SETTLING {
            std::thread::sleep(Duration::from_millis(1));
            snapshot = look::at_recorded(process, None, symbols);
        }
        snapshot.threads.iter_mut().for_each(|it| it.waited = LONG);
        Self([snapshot])
    }

    pub fn snapshots(&self) -> &[Snapshot] {
        &self.0
    }

    pub fn deadlocks(&self, symbols: &mut Symbols) -> Vec<Deadlock> {
        deadlock::find(&Graph::of(&self.0), symbols)
    }

    /// For when no thread of the process can wake another.
    pub fn stall(&self, symbols: &mut Symbols) -> (Finding, Option<Hope>) {
        let [snapshot] = &self.0;
        let finding = stall::describe(snapshot, &mut Narrator::new(snapshot, symbols));
        let mut waits = snapshot.threads.iter().filter_map(Thread::wait_for_object);
        if (waits.clone()).any(|it| snapshot.shared_position(it.claim.address).is_some()) {
            return (finding, Some(Hope::SharedObject));
        }
        let may_be_posted = waits.any(|it| it.kind() == Kind::Semaphore);
        let handlers = caught_signals(snapshot.pid).filter(|it| may_be_posted && !it.is_empty());
        (finding, handlers.map(Hope::Signals))
    }
}
