//! Inspects a process that was started without heddle's command.

mod refusal;
mod watchdog;

use std::collections::{BTreeSet, HashSet};
use std::thread;

use anyhow::Result;
use serde::Serialize;

pub use self::watchdog::Watchdog;
use crate::analysis::graph::Graph;
use crate::analysis::snapshot::{PATIENCE, Snapshot};
use crate::analysis::stall::{self, Stall};
use crate::analysis::{account, deadlock, look};
use crate::findings::{Account, Finding, text};
use crate::processes::{self, SharedMemory};
use crate::report::{ERROR, WARNING, counted};
use crate::symbols::Symbols;

/// How many processes are inspected at most: the one asked for, and holders of its shared locks.
const MOST_PROCESSES: usize = 16;
/// A signal can break into a cycle just as it is being confirmed.
const MOST_LOOKS: usize = 4;

#[derive(Serialize)]
pub struct Inspection {
    pub accounts: Vec<Account>,
    /// Deadlocks.
    pub findings: Vec<Finding>,
    /// Stalls. A process may be parked on purpose, until it is killed.
    pub warnings: Vec<Finding>,
}

/// `id` is that of the process, or of one of its threads.
pub fn process(id: u32) -> Result<Inspection> {
    let pid = refusal::process_of(id)?;
    let symbols = &mut Symbols::default();
    let mut snapshots = look_around(pid, &[], symbols)?;
    let mut findings = Vec::new();
    let newest = snapshots.iter().map(|it| it.taken.elapsed()).min();
    thread::sleep(PATIENCE.saturating_sub(newest.unwrap_or_default()));
    for _ in 1..MOST_LOOKS {
        snapshots = look_around(pid, &snapshots, symbols)?;
        let graph = Graph::of(&snapshots);
        findings = deadlock::find(&graph, symbols);
        if findings.len() >= graph.cycles().len() {
            break;
        }
    }
    let graph = Graph::of(&snapshots);
    let stall = findings
        .is_empty()
        .then(|| stall::find(&graph, &snapshots[0], symbols));
    let stall = stall
        .flatten()
        .map(|(Stall::Certain(it) | Stall::UnlessSignalled(it))| it);
    Ok(Inspection {
        accounts: account::of(&snapshots, symbols),
        findings: findings.into_iter().map(|it| it.finding).collect(),
        warnings: stall.into_iter().collect(),
    })
}

/// Looks at the process, and at those that it waits for through shared memory.
fn look_around(pid: u32, earlier: &[Snapshot], symbols: &mut Symbols) -> Result<Vec<Snapshot>> {
    let mut look = |pid| look::at_process(pid, earlier.iter().find(|it| it.pid == pid), symbols);
    let mut snapshots = vec![look(pid).map_err(|error| refusal::explain(pid, &error))?];
    let mut next = 0;
    while let Some(snapshot) = snapshots.get(next) {
        for other in other_holders(snapshot) {
            if snapshots.len() < MOST_PROCESSES && snapshots.iter().all(|it| it.pid != other) {
                snapshots.extend(look(other));
            }
        }
        next += 1;
    }
    Ok(snapshots)
}

/// A thread id means nothing in another PID namespace, so a holder must also have the lock mapped.
fn other_holders(snapshot: &Snapshot) -> BTreeSet<u32> {
    let waits = snapshot.threads.iter().filter_map(|it| it.wait);
    let locks = waits.filter_map(|it| {
        Some((
            it.owner?.thread(),
            snapshot.shared_position(it.claim.address)?,
        ))
    });
    let locks = HashSet::<_>::from_iter(locks);
    let holders = locks.into_iter().filter_map(|(owner, lock)| {
        let pid = processes::process_of(owner)?;
        SharedMemory::of(pid)?.address(&lock).map(|_| pid)
    });
    holders.collect()
}

impl Inspection {
    pub fn text(&self) -> String {
        let mut text = String::from_iter(self.accounts.iter().map(text::account));
        text.extend(self.findings.iter().map(text::error));
        text += &text::hint(&self.findings, &self.accounts);
        let conclusion = match (self.findings.len(), self.warnings.first()) {
            (0, None) => "no deadlock was seen".to_owned(),
            (0, Some(stall)) => format!("{WARNING}{}{WARNING:#}", stall.message),
            (count, _) => format!(
                "{ERROR}{}{ERROR:#}",
                counted(count as u64, "deadlock", "deadlocks")
            ),
        };
        format!("{text}heddle inspect: {conclusion}\n")
    }
}
