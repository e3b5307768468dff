//! Watches the running processes for waits that do not end.

use std::collections::{BTreeSet, HashSet};
use std::mem;

use super::ledger::Ledger;
use crate::analysis::graph::Graph;
use crate::analysis::long_wait::LongWaits;
use crate::analysis::snapshot::{LONG, Snapshot};
use crate::analysis::stall::{self, Stall};
use crate::analysis::{deadlock, look};
use crate::findings::Finding;
use crate::recording::Process;
use crate::symbols::Symbols;

/// Of the processes that have ended.
const MOST_KEPT: usize = 8;

/// The locks of each deadlock, by process. Their order needs no report of its own.
pub type Deadlocked = HashSet<(u32, BTreeSet<u64>)>;

#[derive(Default)]
pub struct Hangs {
    pub latest: Vec<Snapshot>,
    earlier: Vec<Snapshot>,
    /// The last sight of processes that ended in a long wait.
    pub ended_stuck: Vec<Snapshot>,
    long_waits: LongWaits,
    pub deadlocked: Deadlocked,
}

impl Hangs {
    /// Returns the deadlocks and stalls, and warns of what may become one.
    pub fn look(
        &mut self,
        running: &[Process],
        ledger: &mut Ledger,
        symbols: &mut Symbols,
    ) -> Vec<Finding> {
        self.earlier = mem::take(&mut self.latest);
        for process in running {
            let earlier = of_process(&self.earlier, process);
            self.latest
                .push(look::at_recorded(process, earlier, symbols));
        }
        let mut hangs = Vec::new();
        if (self.latest.iter()).all(|it| it.lasting_waits().next().is_none()) {
            return hangs;
        }
        let graph = Graph::of(&self.latest);
        for found in deadlock::find(&graph, symbols) {
            self.deadlocked.insert((found.finding.pid, found.addresses));
            hangs.push(found.finding);
        }
        let mut at_rest = Vec::new();
        for snapshot in if hangs.is_empty() { &*self.latest } else { &[] } {
            match stall::find(&graph, snapshot, symbols) {
                Some(Stall::Certain(finding)) => hangs.push(finding),
                Some(Stall::UnlessSignalled(finding)) => {
                    at_rest.push(snapshot.pid);
                    if snapshot.has_waited(LONG) {
                        ledger.warn(finding);
                    }
                }
                None => {}
            }
        }
        if hangs.is_empty() {
            for warning in self.long_waits.find(&graph, &at_rest, symbols) {
                ledger.warn(warning);
            }
        }
        hangs
    }

    pub fn note_ended(&mut self, process: &Process) {
        let last = of_process(self.undisturbed(), process).filter(|it| it.has_ended_stuck());
        let last = last.filter(|_| self.ended_stuck.len() < MOST_KEPT).cloned();
        self.ended_stuck.extend(last);
    }

    /// The program as it was before a signal, which may have struck during the latest look.
    pub fn undisturbed(&self) -> &[Snapshot] {
        if self.earlier.is_empty() {
            &self.latest
        } else {
            &self.earlier
        }
    }
}

fn of_process<'a>(snapshots: &'a [Snapshot], process: &Process) -> Option<&'a Snapshot> {
    let file = Some(process.file());
    (snapshots.iter()).find(|it| it.recording.as_ref().map(Process::file) == file)
}
