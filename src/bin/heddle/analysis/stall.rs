//! Finds a process in which every thread waits, and nothing is left to wake one.

use std::collections::HashSet;

use super::graph::Graph;
use super::rest::{self, Rest};
use super::snapshot::{Snapshot, Thread, Wait};
use super::wording::grouped;
use crate::findings::{Category, Finding, Narrator, Step};
use crate::processes::signal_name;
use crate::report::listed;
use crate::symbols::Symbols;

pub enum Stall {
    Certain(Finding),
    /// A signal handler could end it.
    UnlessSignalled(Finding),
}

pub fn find(graph: &Graph, snapshot: &Snapshot, symbols: &mut Symbols) -> Option<Stall> {
    let rest = rest::of(graph, snapshot)?;
    let mut finding = describe(snapshot, &mut Narrator::new(snapshot, symbols));
    let Rest::UnlessSignalled(handlers) = rest else {
        return Some(Stall::Certain(finding));
    };
    finding.message = "every thread waits, and only a signal can wake one".to_owned();
    finding.notes.push(format!(
        "this is not counted as a finding, because the program handles {}, and a handler may \
         post a semaphore or otherwise end a wait",
        listed(handlers.into_iter().map(signal_name))
    ));
    Some(Stall::UnlessSignalled(finding))
}

pub(super) fn describe(snapshot: &Snapshot, narrator: &mut Narrator) -> Finding {
    // Blocking calls come first, as the cause, and joins last: they are the effect.
    let object = |it: &&Thread| it.wait.map(|it| (it.kind(), it.claim.address)).ok_or(it.id);
    let mut threads = Vec::from_iter(&snapshot.threads);
    threads.sort_by_key(|it| object(it).ok());
    let mut steps = Vec::new();
    let mut notes = Vec::new();
    for waiters in grouped(threads, object) {
        steps.extend(snapshot.steps(narrator, &waiters));
        let Some(wait) = waiters[0].wait else {
            continue;
        };
        let holders = holders(snapshot, narrator, wait);
        let names_its_holder = wait.is_recorded() || wait.owner.is_some();
        if holders.is_empty() && wait.kind().is_lock() && names_its_holder {
            notes.push(format!(
                "no thread of this process holds {}; was it locked when the process was forked?",
                narrator.object(wait.claim)
            ));
        }
        steps.extend(holders);
        steps.extend(snapshot.past_waker(narrator, wait));
    }
    let message = match snapshot.threads.len() {
        1 => "the only thread waits, and nothing can wake it".to_owned(),
        2 => "both threads wait, and nothing can wake them".to_owned(),
        count => format!("all {count} threads wait, and nothing can wake them"),
    };
    let mut finding = narrator.finding(Category::Stall, message, steps);
    finding.notes = notes;
    finding
}

/// One for each place where the lock was taken, even if it is one that is handed over.
fn holders(snapshot: &Snapshot, narrator: &mut Narrator, wait: Wait) -> Vec<Step> {
    let mut steps = Vec::new();
    let mut shown = HashSet::new();
    for thread in &snapshot.threads {
        let is_owner = wait
            .owner
            .is_some_and(|it| it.thread() == thread.inner_id());
        let owned = wait.owners_hold().filter(|_| is_owner);
        let holds = thread.holds().iter().filter(|it| it.excludes(wait.claim));
        for hold in holds
            .copied()
            .chain(owned)
            .filter(|it| shown.insert(it.stack))
        {
            steps.push(narrator.holds(thread.id, hold));
        }
    }
    steps
}
