//! Finds a process in which every thread waits, and nothing is left to wake one.

use std::collections::HashSet;

use super::snapshot::{Snapshot, Waiter};
use crate::findings::{Category, Finding, Narrator, Role, Step};
use crate::processes::{SharedMemory, caught_signals, signal_name};
use crate::recording::{Claim, Kind};
use crate::report::listed;
use crate::symbols::Symbols;

/// Signals that only a running thread brings about, and the two that glibc keeps for itself.
const CANNOT_ARRIVE: [i32; 10] = [
    libc::SIGILL,
    libc::SIGTRAP,
    libc::SIGABRT,
    libc::SIGBUS,
    libc::SIGFPE,
    libc::SIGSEGV,
    libc::SIGPIPE,
    libc::SIGSYS,
    32,
    33,
];

pub enum Stall {
    Certain(Finding),
    /// A signal handler could end it, since `sem_post` may be called from one.
    UnlessSignalled(Finding),
}

pub fn find(snapshot: &Snapshot, symbols: &mut Symbols) -> Option<Stall> {
    if !snapshot.is_at_rest() {
        return None;
    }
    let pid = snapshot.process.pid;
    let waits = || snapshot.waiters.iter().map(|waiter| waiter.wait);
    let shared = SharedMemory::of(pid)?;
    if waits().any(|wait| shared.position(wait.address).is_some()) {
        return None;
    }
    let mut handlers = caught_signals(pid)?;
    handlers.retain(|signal| !CANNOT_ARRIVE.contains(signal));

    let mut finding = describe(snapshot, &mut Narrator::new(snapshot.process, symbols));
    if handlers.is_empty() || waits().all(|wait| wait.kind() != Kind::Semaphore) {
        return Some(Stall::Certain(finding));
    }
    finding.message = "every thread waits, and only a signal can wake one".to_owned();
    finding.notes.push(format!(
        "this is not counted as a finding, because the program handles {}, and a handler may \
         post a semaphore",
        listed(handlers.into_iter().map(signal_name))
    ));
    Some(Stall::UnlessSignalled(finding))
}

fn describe(snapshot: &Snapshot, narrator: &mut Narrator) -> Finding {
    let mut waiters = Vec::from_iter(&snapshot.waiters);
    // Joins come last: they are the effect.
    waiters.sort_by_key(|it| (it.wait.kind(), it.wait.address, it.wait.stack));
    let mut steps = Vec::new();
    let mut notes = Vec::new();
    let same_object = |a: &&Waiter, b: &&Waiter| a.wait.address == b.wait.address;
    for waiters in waiters.chunk_by(same_object) {
        for group in waiters.chunk_by(|a, b| a.wait == b.wait) {
            steps.push(group_step(snapshot, narrator, group));
        }
        let wait = waiters[0].wait;
        let causes = causes(snapshot, narrator, wait);
        if causes.is_empty() && wait.kind().is_lock() {
            notes.push(format!(
                "no thread of this process holds {}; was it locked when the process was forked?",
                narrator.object(wait)
            ));
        }
        steps.extend(causes);
    }
    let message = match waiters.len() {
        1 => "the only thread waits, and nothing can wake it".to_owned(),
        2 => "both threads wait, and nothing can wake them".to_owned(),
        count => format!("all {count} threads wait, and nothing can wake them"),
    };
    let mut finding = narrator.finding(Category::Stall, message, steps);
    finding.notes = notes;
    finding
}

fn group_step(snapshot: &Snapshot, narrator: &mut Narrator, group: &[&Waiter]) -> Step {
    let mut step = snapshot.wait_step(narrator, group[0]);
    if group.len() > 1 {
        let ids = group.iter().map(|waiter| waiter.thread.id);
        let awaited = snapshot.awaited(narrator, group[0].wait);
        step.message = format!("threads {} wait {awaited}", listed(ids.clone()));
        step.threads = ids.map(|id| narrator.thread(id)).collect();
    }
    step
}

/// Who holds the lock, or whose signal came too early.
fn causes(snapshot: &Snapshot, narrator: &mut Narrator, wait: Claim) -> Vec<Step> {
    let mut steps = Vec::new();
    let mut shown = HashSet::new();
    for thread in &snapshot.threads {
        for &hold in thread.holds.iter().filter(|hold| hold.excludes(wait)) {
            if shown.insert(hold.stack) {
                steps.push(narrator.holds(thread.id, hold));
            }
        }
    }
    if let Some(signaller) = snapshot.process.unheard_signal(wait) {
        let deed = "sent it the last signal that found no waiter";
        steps.push(narrator.step(Role::Context, signaller, wait, deed));
    }
    if let Some(poster) = snapshot.process.last_post(wait) {
        steps.push(narrator.step(Role::Context, poster, wait, "was the last to post it"));
    }
    steps
}
