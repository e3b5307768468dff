//! Applies every check to one run: hangs as they happen, the rest as each process ends.

use std::collections::{BTreeSet, HashSet};
use std::io::Write;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::verdict::Verdict;
use crate::analysis::snapshot::History;
use crate::analysis::stall::{self, Stall};
use crate::analysis::{deadlock, misuse, order};
use crate::findings::{Finding, Fingerprint, Narrator, Suppressions, text};
use crate::launch::Launch;
use crate::recording::{Dropped, Process};
use crate::supervise::{self, Mode, Watcher};
use crate::symbols::Symbols;

/// How long a program may wait for a signal before the user is shown what it waits on.
const QUIET: Duration = Duration::from_secs(5);

pub struct Checker<'a> {
    suppressions: &'a Suppressions,
    symbols: Symbols,
    history: History,
    deadline: Option<Instant>,
    seen: HashSet<Fingerprint>,
    /// What was suppressed, or shown as a warning.
    set_aside: HashSet<Fingerprint>,
    /// The locks of each deadlock, by process. Their order needs no report of its own.
    deadlocked: HashSet<(u32, BTreeSet<u64>)>,
    findings: Vec<Finding>,
    dropped: Vec<Dropped>,
    suppressed: u64,
    processes: u64,
    threads: u64,
    hung: bool,
    timed_out: bool,
}

impl<'a> Checker<'a> {
    pub fn new(suppressions: &'a Suppressions, time_limit: Option<Duration>) -> Self {
        Self {
            suppressions,
            symbols: Symbols::default(),
            history: History::default(),
            deadline: time_limit.and_then(|limit| Instant::now().checked_add(limit)),
            seen: HashSet::new(),
            set_aside: HashSet::new(),
            deadlocked: HashSet::new(),
            findings: Vec::new(),
            dropped: Vec::new(),
            suppressed: 0,
            processes: 0,
            threads: 0,
            hung: false,
            timed_out: false,
        }
    }

    pub fn run(mut self, launch: &Launch, mode: Mode) -> Result<Verdict> {
        let mut outcome = supervise::run(launch, mode, &mut self)?;
        outcome.bypasses.retain(|it| !self.suppressions.allow(it));
        Ok(Verdict {
            ending: outcome.ending,
            ended_by_heddle: self.hung || self.timed_out,
            timed_out: self.timed_out,
            interrupted: outcome.interrupted,
            processes: self.processes,
            threads: self.threads,
            findings: self.findings,
            suppressed: self.suppressed,
            dropped: [outcome.dropped, self.dropped].concat(),
            bypasses: outcome.bypasses,
        })
    }

    /// Says whether the finding counts, be it new or not.
    fn add(&mut self, finding: Finding) -> bool {
        let fingerprint = finding.fingerprint();
        if self.suppressions.hide(&finding) {
            self.suppressed += u64::from(self.set_aside.insert(fingerprint));
            return false;
        }
        if self.seen.insert(fingerprint) {
            self.findings.push(finding);
        }
        true
    }

    fn add_misuses(&mut self, process: &Process) {
        let misuses = process.misuses();
        if misuses.is_empty() {
            return;
        }
        let mut narrator = Narrator::new(process, &mut self.symbols);
        let findings = Vec::from_iter(misuses.iter().map(|it| misuse::describe(&mut narrator, it)));
        for finding in findings {
            self.add(finding);
        }
    }

    fn add_inversions(&mut self, process: &Process) {
        let nestings = process.nestings();
        let mut search = order::search(&nestings, &process.handed_over());
        (search.cycles).retain(|it| !self.deadlocked.contains(&(process.pid, it.addresses())));
        for cycle in search.cycles {
            let finding = cycle.describe(&mut Narrator::new(process, &mut self.symbols));
            self.add(finding);
        }
        if search.unsearched > 0 {
            self.dropped.push(Dropped {
                pid: process.pid,
                what: "steps in the search among lock orders",
                limit: order::COMPARISONS as usize,
                count: search.unsearched,
            });
        }
    }

    /// Goes to standard error at once, since the user is looking at a program that seems hung.
    fn warn(&mut self, finding: &Finding) {
        if !self.suppressions.hide(finding) && self.set_aside.insert(finding.fingerprint()) {
            let _ = anstream::stderr().write_all(text::warning(finding).as_bytes());
        }
    }
}

impl Watcher for Checker<'_> {
    fn inspect(&mut self, running: &[Process]) -> ControlFlow<()> {
        let snapshots = self.history.update(running);
        let mut hangs = Vec::new();
        for found in deadlock::find(&snapshots, &mut self.symbols) {
            self.deadlocked.insert((found.finding.pid, found.addresses));
            hangs.push(found.finding);
        }
        for snapshot in if hangs.is_empty() { &*snapshots } else { &[] } {
            match stall::find(snapshot, &mut self.symbols) {
                Some(Stall::Certain(finding)) => hangs.push(finding),
                Some(Stall::UnlessSignalled(finding))
                    if snapshot.waiters.iter().all(|it| it.waited > QUIET) =>
                {
                    self.warn(&finding);
                }
                _ => {}
            }
        }
        if !hangs.is_empty() {
            // A misuse is often the cause, so it comes first.
            running.iter().for_each(|it| self.add_misuses(it));
        }
        for finding in hangs {
            self.hung |= self.add(finding);
        }
        self.timed_out = !self.hung && self.deadline.is_some_and(|it| it < Instant::now());
        if self.hung || self.timed_out {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn ended(&mut self, process: &Process) {
        self.processes += u64::from(process.threads_seen() > 0);
        self.threads += process.threads_seen();
        self.add_misuses(process);
        self.add_inversions(process);
    }
}
